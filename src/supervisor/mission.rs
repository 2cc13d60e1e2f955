//! The route that the car has been given, and its progress along that.

use super::Supervisor;
use super::line::LineEnd;
use super::odometry::Odometry;
use super::operator::Order;
use super::phase::{Change, MissionPhase};
use super::route::RouteProgress;
use super::settings::Setup;
use super::timers::Timer;
use crate::model::geometry::{Pose, length};
use crate::model::itinerary::{Itinerary, Path, StageEnd};
use crate::model::request::GoalTolerance;
use crate::model::vehicle::Gear;

/// The most laps that are read at once, beside the present one and the next.
const MAX_LAPS_AHEAD: f64 = 8.0;

/// What the car is asked to do.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub itinerary: Itinerary,
    /// As in a [`Request`](crate::model::request::Request).
    pub approach: f64,
    /// A zero stands for the supervisor's own.
    pub tolerance: GoalTolerance,
}

impl From<Path> for Assignment {
    fn from(path: Path) -> Self {
        Self { itinerary: path.into(), approach: 0.0, tolerance: GoalTolerance::default() }
    }
}

#[derive(Debug)]
pub(super) struct Mission {
    pub assignment: Assignment,
    pub phase: MissionPhase,
    /// The way to the next stop or the goal, and which of them it is.
    pub asked: RouteProgress,
    pub stage_end: StageEnd,
    /// The line of the last plan that reached the end of that.
    pub planned: Option<RouteProgress>,
    /// Poses of the route that the line goes round, each with when it was last seen to be blocked.
    pub avoided: Vec<(Pose, f64)>,
    /// A goal that came with no path says nothing of where the car is.
    pub needs_odometry: bool,
    /// How often the car has missed the end of this stage.
    pub misses: u32,
    /// The car has entered the approach of its present line well.
    pub is_lined_up: bool,
}

impl Mission {
    /// The next stage of `assignment`, for a `car` if there is one. None if it has no poses.
    pub fn new(assignment: Assignment, car: Option<&Pose>, setup: &Setup) -> Option<Self> {
        let laps_ahead = setup.planned_distance() / length(&assignment.itinerary.path().poses);
        let (path, stage_end) =
            assignment.itinerary.stage(2 + laps_ahead.min(MAX_LAPS_AHEAD) as usize);
        let mut asked = RouteProgress::read(&path, car, setup)?;
        if let StageEnd::Stop(stop) = stage_end {
            asked.end_at(stop.pose);
        }
        car.inspect(|car| asked.begin(car, setup));
        Some(Self {
            assignment,
            phase: MissionPhase::NewGoal,
            asked,
            stage_end,
            planned: None,
            avoided: Vec::new(),
            needs_odometry: false,
            misses: 0,
            is_lined_up: false,
        })
    }

    /// The same without the stops that `car` has passed already.
    fn joined(mut assignment: Assignment, car: Option<&Pose>, setup: &Setup) -> Option<Self> {
        if let Some(car) = car.filter(|_| assignment.itinerary.next_stop().is_some()) {
            let mut lap = RouteProgress::read(assignment.itinerary.path(), Some(car), setup)?;
            lap.begin(car, setup);
            assignment.itinerary.skip_stops_before(lap.driven() - setup.vehicle.width);
        }
        Self::new(assignment, car, setup)
    }

    /// The stage after this one.
    pub fn next_stage(&self, car: &Pose, setup: &Setup) -> Option<Self> {
        let mut assignment = self.assignment.clone();
        assignment.itinerary.advance();
        Self::new(assignment, Some(car), setup)
    }

    /// True if the route has speeds or a corridor.
    pub fn is_bound(&self, setup: &Setup) -> bool {
        self.asked.has_limits() || setup.limits.max_path_deviation.is_finite()
    }

    /// What to plan along, in order of preference. The planned line saves searching for a goal
    /// again. It also serves where a plan has left its path too far to get back, as plans that
    /// move a cusp do, unless the path sets limits that would be lost.
    pub fn guides(&self, setup: &Setup) -> Vec<&RouteProgress> {
        let is_bound = self.is_bound(setup);
        let planned = self.planned.as_ref().filter(|_| self.asked.is_goal() || !is_bound);
        let mut guides: Vec<_> = [&self.asked].into_iter().chain(planned).collect();
        guides.sort_by_key(|route| route.is_goal());
        guides
    }

    /// The approach and the tolerance of this stage's end. A stop has neither.
    pub fn demands(&self) -> (f64, GoalTolerance) {
        let Assignment { approach, tolerance, .. } = self.assignment;
        if self.stage_end == StageEnd::Goal { (approach, tolerance) } else { Default::default() }
    }

    /// True if `other` asks for nothing new. Planners upstream send the same way again and again.
    fn repeats(&self, other: &Self, setup: &Setup) -> bool {
        let (own, theirs) = (&self.assignment, &other.assignment);
        (own.approach, own.tolerance) == (theirs.approach, theirs.tolerance)
            && match own.itinerary.is_plain() && theirs.itinerary.is_plain() {
                true => {
                    self.phase != MissionPhase::GivenUp
                        && self.asked.repeats(&other.asked, &setup.vehicle)
                }
                false => {
                    self.phase != MissionPhase::GivenUp
                        && self.phase != MissionPhase::Arrived
                        && own.itinerary.is_like(&theirs.itinerary)
                }
            }
    }
}

impl Supervisor {
    pub(super) fn phase(&self) -> Option<MissionPhase> {
        self.mission.as_ref().map(|mission| mission.phase)
    }

    pub(super) fn change(&mut self, change: Change) {
        self.mission.iter_mut().for_each(|mission| mission.phase = mission.phase.after(change));
    }

    /// Takes a new route. If it only repeats the present one, the car carries on as it was, and so
    /// keeps its decisions about what to pass and what to wait for.
    pub(super) fn assign(&mut self, assignment: Assignment, goal_needs_odometry: bool) {
        let car = self.inputs.odometry.map(|odometry| odometry.pose);
        let Some(mut new) = Mission::joined(assignment, car.as_ref(), &self.setup) else {
            return self.cancel();
        };
        self.operator.note_route();
        new.needs_odometry = goal_needs_odometry && new.asked.is_goal();
        let vehicle = &self.setup.vehicle;
        let same_goal =
            self.mission.as_ref().filter(|old| old.asked.ends_like(&new.asked, vehicle));
        if let Some(car) = &car {
            if same_goal.is_some_and(|old| old.phase != MissionPhase::Arrived) {
                new.asked.lose_track();
                new.asked.advance(car, None, vehicle);
            }
            if self.mission.as_ref().is_some_and(|old| old.repeats(&new, &self.setup)) {
                self.announce = true;
                return;
            }
        }
        match same_goal.map(|old| old.phase) {
            Some(MissionPhase::NewGoal) => {}
            Some(_) => new.phase = MissionPhase::NewPath,
            None => self.clear_failure(),
        }
        // The old line may break the new path's limits, whatever keeps a new one from coming.
        if car.is_some() && self.motion.line.is_some() && new.is_bound(&self.setup) {
            self.timers.start(Timer::Refused, self.now + self.setup.supervisor.resume_delay);
        }
        self.mission = Some(new);
        self.supersede();
    }

    pub(super) fn cancel(&mut self) {
        self.operator.obey(Order::Cancel);
        self.mission = None;
        self.clear_failure();
        self.supersede();
        // What is left of the line leads to a goal that nobody wants any more.
        self.motion.line.iter_mut().for_each(|line| line.end = LineEnd::BrakingArc);
    }

    /// A resume ends a pause if there is one, and else the wait at a stop.
    pub(super) fn obey(&mut self, order: Order) {
        if order == Order::Resume && self.operator.stop_reason().is_none() {
            self.timers.set(Timer::Stop, self.now);
        }
        self.operator.obey(order);
    }

    /// What went wrong on the way to another goal says nothing about this one.
    pub(super) fn clear_failure(&mut self) {
        self.attempts.failure = None;
        self.timers.clear(Timer::Refused);
    }

    /// Takes a measurement, and moves the progress along the route on.
    pub(super) fn observe(&mut self, odometry: Odometry) {
        let before = self.inputs.odometry.replace(odometry);
        let (vehicle, gear) =
            (self.setup.vehicle, self.gear().filter(|_| !odometry.stands(&self.setup)));
        self.operator
            .note_pose(odometry.pose, self.setup.supervisor.goal_tolerance * vehicle.width);
        if before.is_none() {
            // A path is read for the car that is to drive it.
            let unread = self.mission.take();
            self.mission = unread
                .and_then(|old| Mission::joined(old.assignment, Some(&odometry.pose), &self.setup));
            self.supersede();
        }
        let jumped = before.is_some_and(|before| {
            let driven = before.speed.abs().max(odometry.speed.abs())
                * (odometry.stamp - before.stamp).abs();
            before.pose.distance(&odometry.pose) > driven + vehicle.length() / 2.0
        });
        let Some(mission) = &mut self.mission else { return };
        for route in [&mut mission.asked].into_iter().chain(&mut mission.planned) {
            if jumped {
                route.lose_track();
            }
            route.advance(&odometry.pose, gear, &vehicle);
        }
    }

    /// The gear that the car is meant to be in, if its line was made for this route.
    pub(super) fn gear(&self) -> Option<Gear> {
        let line = self.motion.line.as_ref().filter(|line| line.end != LineEnd::BrakingArc);
        line.filter(|_| self.phase() == Some(MissionPhase::Following)).map(|line| line.gear())
    }
}
