//! What the supervisor is doing, and what keeps it from driving.

use std::fmt;

use super::Supervisor;
use super::command::{Kind, Purpose};
use super::inputs::CauseToStop;
use super::line::LineEnd;
use super::odometry::Tracking;
use super::phase::MissionPhase;
use super::restrictions::Restriction;
use super::timers::Timer;
use super::trouble::{Severity, Trouble};
use crate::model::itinerary::StageEnd;
use crate::model::refusal::Reason;

/// A snapshot for diagnostics.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Status {
    pub activity: Activity,
    /// Why the car is not on its way, or is slower than its route allows.
    pub trouble: Option<Trouble>,
    /// What holds it below its top speed now.
    pub restriction: Option<Restriction>,
    pub next_stop: Option<NextStop>,
    /// The command is braking at the limit, unproved.
    pub emergency: bool,
    /// The trouble is still so far ahead that the car is not braking for it.
    pub is_distant: bool,
    /// How far the last odometry was from the command.
    pub tracking: Option<Tracking>,
    /// m to the goal; NaN if there is no way to it yet.
    pub distance_left: f64,
    /// s to the goal, if nothing more gets in the way; NaN if that cannot be said.
    pub time_left: f64,
}

impl Status {
    /// The names of the state and of the reason.
    pub fn words(&self) -> [&'static str; 2] {
        [self.activity.name(), self.trouble.as_ref().map_or("ok", Trouble::name)]
    }
}

/// The stop that the car is driving to, or stands at. Both numbers count from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NextStop {
    pub lap: usize,
    pub number: usize,
    /// s; infinite until the car is told to resume.
    pub wait: f64,
}

impl fmt::Display for NextStop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "stop {} of lap {}", self.number, self.lap)?;
        if self.wait.is_finite() { Ok(()) } else { f.write_str(", until ~/resume") }
    }
}

/// What the command is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    /// There is no command, or no route to follow.
    Waiting,
    /// The command leads to the goal, or to the horizon.
    Driving,
    /// The command ends short of the goal.
    Stopping,
    /// It has ended there.
    Stopped,
    /// The car stands at a stop of its route.
    AtStop,
    /// The car stands at the goal.
    Arrived,
    /// The operator has paused it.
    Paused,
    /// The operator has cancelled its route.
    Cancelled,
    /// It is in other hands.
    Disengaged,
    /// It was moved while it was in other hands, and waits to be told to go on.
    TakenOver,
}

impl Activity {
    /// True while the car has a route that it has not finished, and is free to drive it.
    pub fn is_on_its_way(self) -> bool {
        matches!(self, Self::Driving | Self::Stopping | Self::Stopped | Self::AtStop)
    }

    /// The name in diagnostics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Driving => "driving",
            Self::Stopping => "stopping",
            Self::Stopped => "stopped",
            Self::AtStop => "at_stop",
            Self::Arrived => "arrived",
            Self::Paused => "paused",
            Self::Cancelled => "cancelled",
            Self::Disengaged => "disengaged",
            Self::TakenOver => "taken_over",
        }
    }
}

impl Supervisor {
    pub fn status(&self) -> Status {
        self.withheld.clone().unwrap_or_else(|| self.present_status())
    }

    pub(super) fn present_status(&self) -> Status {
        let (active, kind) = (self.motion.active.as_ref(), self.motion.kind());
        let activity = match (self.cause_to_stop(), self.phase(), active) {
            (Some(CauseToStop::Operator(activity)), ..) => activity,
            (_, Some(MissionPhase::Arrived), _) => Activity::Arrived,
            (_, Some(MissionPhase::AtStop), _) => Activity::AtStop,
            (_, None, _) | (_, _, None) => Activity::Waiting,
            _ if kind == Some(Kind::Drive) => Activity::Driving,
            _ if self.is_under_way() => Activity::Stopping,
            _ => Activity::Stopped,
        };
        let emergency = kind == Some(Kind::Emergency) && activity != Activity::Disengaged;
        let trouble = match activity {
            Activity::Cancelled | Activity::Paused | Activity::TakenOver | Activity::Disengaged => {
                self.staleness()
            }
            Activity::Arrived | Activity::AtStop => self.input_fault(),
            _ => self.input_fault().or_else(|| self.trouble_on_the_way()),
        };
        let trouble = trouble.or(emergency.then_some(Trouble::CannotStop));
        let is_distant = active.is_some_and(|active| {
            let braking = self.setup.stopping_time(active.state_at(self.now).speed.abs());
            active.purpose == Purpose::Approach && active.end() - self.now > braking
        });
        let at_once = || {
            trouble
                .clone()
                .filter(|_| kind != Some(Kind::Drive))
                .map(|cause| Restriction::stop(0.0, 0.0, cause))
        };
        let restriction =
            self.motion.binding.clone().or_else(|| (!is_distant).then(at_once).flatten());
        let (distance_left, time_left) =
            if activity == Activity::Arrived { (0.0, 0.0) } else { self.left() };
        Status {
            activity,
            trouble,
            restriction,
            next_stop: self.next_stop(),
            emergency,
            is_distant,
            tracking: self.motion.tracking,
            distance_left,
            time_left,
        }
    }

    /// What matters most to a car whose inputs are good.
    fn trouble_on_the_way(&self) -> Option<Trouble> {
        let mission = self.mission.as_ref()?;
        if mission.phase == MissionPhase::GivenUp {
            return Some(Trouble::GoalMissed(mission.misses));
        }
        if self.timers.has_expired(Timer::NotMoving, self.now) {
            return Some(Trouble::NotMoving);
        }
        let own = self.motion.active.as_ref().and_then(|active| active.trouble.clone());
        let own = own.filter(|own| *own != Trouble::HardStop || self.is_under_way());
        let is_refused =
            self.motion.kind() != Some(Kind::Drive) || self.timers.is_set(Timer::Refused);
        let refused = self.attempts.failure.clone().filter(|_| is_refused);
        let is = |trouble: &Option<Trouble>, reason: Reason| matches!(trouble, Some(Trouble::Refused(refusal)) if refusal.reason == reason);
        // That the goal is taken says more than that the line to it is blocked.
        let is_goal_taken = is(&own, Reason::PathBlocked) && is(&refused, Reason::GoalInCollision);
        let slowed_by = self.motion.binding.as_ref().map(|binding| binding.cause.clone());
        let slowed_by = slowed_by.filter(|cause| cause.severity() != Severity::Route);
        let escaping = slowed_by.clone().filter(|cause| *cause == Trouble::Escaping);
        let recovering =
            self.timers.is_running(Timer::Halt, self.now).then_some(Trouble::Recovering);
        escaping.or(own.filter(|_| !is_goal_taken)).or(refused).or(recovering).or(slowed_by)
    }

    fn next_stop(&self) -> Option<NextStop> {
        let mission = self.mission.as_ref()?;
        let (StageEnd::Stop(stop), Some((lap, number))) =
            (mission.stage_end, mission.assignment.itinerary.next_stop())
        else {
            return None;
        };
        Some(NextStop { lap: lap + 1, number: number + 1, wait: stop.wait })
    }

    /// The distance and the time to the goal. What lies beyond the trajectory is taken at top speed.
    fn left(&self) -> (f64, f64) {
        let Some(mission) = &self.mission else { return (f64::NAN, f64::NAN) };
        let line = self.motion.line.as_ref().filter(|_| mission.phase == MissionPhase::Following);
        let distance = match line.filter(|line| line.end == LineEnd::Goal) {
            Some(line) => line.left(),
            None => mission
                .guides(&self.setup)
                .iter()
                .find(|route| !route.is_goal())
                .map_or(f64::NAN, |route| route.left()),
        };
        let drive = self.motion.active.as_ref().filter(|active| active.purpose == Purpose::Drive);
        let time = drive.map_or(f64::NAN, |active| {
            let covered = line.map_or(distance, |line| active.reach(line));
            (active.end() - self.now).max(0.0)
                + (distance - covered).max(0.0) / self.setup.limits.max_speed
        });
        (distance, time)
    }
}
