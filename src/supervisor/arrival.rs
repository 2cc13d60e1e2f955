//! What moves a mission on: reaching and leaving stops, finishing laps, lining up and arriving.

use super::Supervisor;
use super::line::LineEnd;
use super::mission::Mission;
use super::phase::{Change, MissionPhase};
use super::timers::Timer;
use crate::model::geometry::length;
use crate::model::itinerary::StageEnd;
use crate::model::request::GoalTolerance;
use crate::model::vehicle::State;

/// s that the controller has to settle at the goal before the last stretch is planned again.
const SETTLE: f64 = 2.0;

/// The multiple of the tolerance for arriving at which a car has left its goal again.
const LEFT: f64 = 2.0;

/// How often the car tries to reach a goal or to line up for it.
const MAX_ATTEMPTS: u32 = 4;

/// How near its line the car must enter an approach, unless the goal has a tolerance.
const LINED_UP: GoalTolerance = GoalTolerance { position: 0.018, yaw: 0.015 };

/// vehicle widths beyond the clearance that a pose must have, to count as no longer blocked.
const CLEARED: f64 = 0.25;

impl Supervisor {
    /// Moves the mission on as far as the car has got. Returns whether the line has been given up.
    pub(super) fn follow_mission(&mut self) -> bool {
        let (Some(car), Some(phase)) = (self.car(), self.phase()) else { return false };
        if phase == MissionPhase::AtStop && self.timers.has_expired(Timer::Stop, self.now) {
            self.begin_next_stage(&car, Change::LeftStop);
        }
        if !phase.is_under_way() || self.staleness().is_some() {
            return false;
        }
        if self.mission.as_ref().is_some_and(has_finished_a_lap) {
            self.begin_next_stage(&car, Change::LineOutdated);
        }
        self.notice_cleared_route();
        let leaves = self.misses_approach(&car) || self.notice_arrival(&car);
        if leaves {
            self.leave_line(&car);
        }
        leaves
    }

    fn begin_next_stage(&mut self, car: &State, change: Change) {
        let next = |old: Mission| {
            Some(Mission {
                phase: old.phase.after(change),
                ..old.next_stage(&car.pose, &self.setup)?
            })
        };
        self.mission = self.mission.take().and_then(next);
        self.supersede();
    }

    /// A line that goes round something is planned again once that has stayed away.
    fn notice_cleared_route(&mut self) {
        let Some(mission) = &mut self.mission else { return };
        let (world, body) = (&self.inputs.scene.world, self.setup.body());
        let needed = self.setup.limits.min_clearance + CLEARED * self.setup.vehicle.width;
        for (pose, blocked_at) in &mut mission.avoided {
            if world.gap(&pose.frame(), body, needed) < needed {
                *blocked_at = self.now;
            }
        }
        if mission
            .avoided
            .iter()
            .any(|(_, blocked_at)| self.now > blocked_at + self.setup.supervisor.resume_delay)
        {
            mission.avoided.clear();
            self.change(Change::LineOutdated);
        }
    }

    /// True if the car is entering its approach off the line, and so has to try again.
    fn misses_approach(&mut self, car: &State) -> bool {
        let (Some(mission), Some(line)) = (&mut self.mission, &self.motion.line) else {
            return false;
        };
        let (approach, given) = mission.demands();
        let is_entering = line.end == LineEnd::Goal
            && line.is_on_last_leg()
            && line.left() < approach.abs() + 1e-3;
        if approach == 0.0
            || mission.phase != MissionPhase::Following
            || mission.is_lined_up
            || !is_entering
        {
            return false;
        }
        let seen = mission.asked.goal().relative(&car.pose);
        let allowed = |given: f64, usual: f64| if given > 0.0 { given } else { usual };
        mission.is_lined_up = seen.y.abs() <= allowed(given.position, LINED_UP.position)
            && seen.yaw.abs() <= allowed(given.yaw, LINED_UP.yaw);
        let misses = !mission.is_lined_up;
        if misses {
            self.note_miss();
        }
        misses
    }

    fn note_miss(&mut self) {
        let Some(mission) = &mut self.mission else { return };
        mission.misses += 1;
        let change =
            if mission.misses < MAX_ATTEMPTS { Change::Missed } else { Change::OutOfAttempts };
        self.change(change);
    }

    /// Ends the stage once the car stands at its end with nothing left to drive. Returns whether
    /// the line is to be given up.
    fn notice_arrival(&mut self, car: &State) -> bool {
        let Some(mission) =
            self.mission.as_ref().filter(|_| car.speed == 0.0 && !self.is_under_way())
        else {
            return false;
        };
        let ((approach, given), stage_end) = (mission.demands(), mission.stage_end);
        let tolerance = self.setup.arrival_tolerance(given).position;
        let at_end = self.motion.line.as_ref().is_some_and(|line| {
            line.end == LineEnd::Goal && line.left() <= tolerance.max(self.setup.lag_tolerance(0.0))
        });
        let has_driven = mission.phase == MissionPhase::Following && at_end;
        // A short path is still to be driven, unless that has been tried.
        let negligible = tolerance * if self.attempts.failure.is_some() { 1.0 } else { 0.1 };
        let is_there = mission.guides(&self.setup).iter().any(|route| route.left() <= negligible)
            && (approach == 0.0 || mission.misses == 0);
        if self.setup.miss(&car.pose, &mission.asked.goal(), given) > 1.0
            || !(has_driven || is_there)
        {
            let has_settled =
                self.motion.active.as_ref().is_some_and(|active| self.now > active.end() + SETTLE);
            if has_driven && has_settled {
                self.note_miss();
            }
            return has_driven && has_settled;
        }
        match stage_end {
            StageEnd::Stop(stop) => {
                self.timers.set(Timer::Stop, self.now + stop.wait);
                self.change(Change::ReachedStop);
            }
            _ => self.change(Change::ReachedGoal),
        }
        self.supersede();
        self.clear_failure();
        !(has_driven && self.motion.is_driving())
    }

    /// A car that is taken away from its goal is not to drive back by itself. Returns whether it was.
    pub(super) fn forget_goal_if_left(&mut self, car: &State) -> bool {
        let has_left = |mission: &mut Mission| {
            let miss = |tolerance| self.setup.miss(&car.pose, &mission.asked.goal(), tolerance);
            mission.phase == MissionPhase::Arrived
                && miss(mission.demands().1).min(miss(GoalTolerance::default())) > LEFT
        };
        self.mission.take_if(has_left).is_some()
    }
}

fn has_finished_a_lap(mission: &Mission) -> bool {
    mission.stage_end == StageEnd::MoreLaps
        && mission.asked.driven() > 1.02 * length(&mission.assignment.itinerary.path().poses)
}
