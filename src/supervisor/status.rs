//! What the supervisor is doing, and what keeps it from driving.

use super::command::Purpose;
use super::line::LineEnd;
use super::{Kind, MissionStatus, Supervisor, Tracking};
use crate::model::refusal::{Reason, Refusal};

/// A snapshot for diagnostics.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Status {
    pub activity: Activity,
    /// Why the car is not on its way, if it is not.
    pub trouble: Option<Trouble>,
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
        matches!(self, Self::Driving | Self::Stopping | Self::Stopped)
    }

    /// The name in diagnostics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Driving => "driving",
            Self::Stopping => "stopping",
            Self::Stopped => "stopped",
            Self::Arrived => "arrived",
            Self::Paused => "paused",
            Self::Cancelled => "cancelled",
            Self::Disengaged => "disengaged",
            Self::TakenOver => "taken_over",
        }
    }
}

/// Why there is no trajectory to the goal.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Trouble {
    /// These inputs have not come.
    #[error("waiting for {0}")]
    Missing(String),
    #[error("the odometry is stale")]
    StaleOdometry,
    /// With the name of the sensor.
    #[error("the readings of `{0:.80}` are stale")]
    StaleObstacles(String),
    #[error("the car is inside min_clearance of something, and crawls until it is out")]
    Escaping,
    #[error("the stop takes more jerk than max_jerk, to avoid contact")]
    HardStop,
    /// By the planner, or by the verifier after a change.
    #[error(transparent)]
    Refused(Refusal),
    /// With the panic's message.
    #[error("the planner crashed: {0}")]
    Crashed(String),
}

impl Trouble {
    /// The name in diagnostics, in snake_case.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Missing(_) => "waiting",
            Self::StaleOdometry => "stale_odometry",
            Self::StaleObstacles(_) => "stale_obstacles",
            Self::Escaping => "escaping",
            Self::HardStop => "hard_stop",
            Self::Refused(refusal) => refusal.reason.name(),
            Self::Crashed(_) => "planner_crashed",
        }
    }
}

impl Supervisor {
    pub fn status(&self) -> Status {
        self.withheld.as_ref().map_or_else(|| self.present_status(), |(_, status)| status.clone())
    }

    pub(super) fn present_status(&self) -> Status {
        let (active, mission) = (self.active.as_ref(), self.mission.as_ref());
        let kind = active.map(|active| active.kind(self.can_stop));
        let activity = self.operator.objection().unwrap_or(match (active, mission) {
            (_, Some(mission)) if mission.status == MissionStatus::Arrived => Activity::Arrived,
            (None, _) | (_, None) => Activity::Waiting,
            _ if kind == Some(Kind::Drive) => Activity::Driving,
            (Some(active), _) if self.now < active.end() => Activity::Stopping,
            _ => Activity::Stopped,
        });
        let own = active.and_then(|active| active.trouble.clone());
        let own = own.filter(|own| *own != Trouble::HardStop || activity == Activity::Stopping);
        let refused = self
            .attempts
            .failure
            .clone()
            .filter(|_| kind != Some(Kind::Drive) || self.attempts.is_refused());
        // That the goal is taken says more than that the line to it is blocked.
        let is = |trouble: &Option<Trouble>, reason: Reason| matches!(trouble, Some(Trouble::Refused(refusal)) if refusal.reason == reason);
        let is_goal_taken = is(&own, Reason::PathBlocked) && is(&refused, Reason::GoalInCollision);
        let own = own.filter(|_| !is_goal_taken);
        let escaping = (self.is_escaping && self.is_under_way()).then_some(Trouble::Escaping);
        let trouble = match activity {
            Activity::Cancelled | Activity::Paused | Activity::TakenOver | Activity::Disengaged => {
                self.staleness()
            }
            Activity::Arrived => self.lapse(),
            _ => self.lapse().or(escaping).or(own).or(refused),
        };
        let is_distant = !self.is_escaping
            && active.is_some_and(|active| {
                let braking = self.setup.stopping_time(active.state_at(self.now).speed.abs());
                active.purpose == Purpose::Approach && active.end() - self.now > braking
            });
        let (distance_left, time_left) =
            if activity == Activity::Arrived { (0.0, 0.0) } else { self.left() };
        let emergency = kind == Some(Kind::Emergency) && activity != Activity::Disengaged;
        Status {
            activity,
            trouble,
            emergency,
            is_distant,
            tracking: self.tracking,
            distance_left,
            time_left,
        }
    }

    /// The distance and the time to the goal. What lies beyond the trajectory is taken at top speed.
    fn left(&self) -> (f64, f64) {
        let Some(mission) = &self.mission else { return (f64::NAN, f64::NAN) };
        let line = self.line.as_ref().filter(|_| mission.status == MissionStatus::Current);
        let distance = match line.filter(|line| line.end == LineEnd::Goal) {
            Some(line) => line.left(),
            None => mission
                .guides(&self.setup)
                .iter()
                .find(|route| !route.is_goal())
                .map_or(f64::NAN, |route| route.left()),
        };
        let drive = self.active.as_ref().filter(|active| active.purpose == Purpose::Drive);
        let time = drive.map_or(f64::NAN, |active| {
            let covered = line.map_or(distance, |line| active.reach(line));
            (active.end() - self.now).max(0.0)
                + (distance - covered).max(0.0) / self.setup.limits.max_speed
        });
        (distance, time)
    }
}
