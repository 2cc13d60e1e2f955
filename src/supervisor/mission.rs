//! The route that the car has been given, from its arrival to the car's.

use super::command::Purpose;
use super::line::LineEnd;
use super::{Odometry, Path, RouteProgress, Setup, Supervisor};
use crate::model::vehicle::{Gear, State};

/// s that the controller has to settle at the goal before the last stretch is planned again.
const SETTLE: f64 = 2.0;

/// The multiple of the tolerance for arriving at which a car has left its goal again.
const LEFT: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Mission {
    pub asked: RouteProgress,
    /// The line of the last plan that reached the goal.
    pub planned: Option<RouteProgress>,
    /// The path as it came, until there is a car to read it for.
    unread: Option<Path>,
    /// A goal that came with no path says nothing of where the car is.
    pub needs_odometry: bool,
    pub status: MissionStatus,
}

/// How the line stands to the mission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MissionStatus {
    /// It was made for another goal.
    OtherGoal,
    /// It was made for this goal, but on another path or with other settings.
    Outdated,
    Current,
    Arrived,
}

impl Mission {
    /// What to plan along, in order of preference. The planned line saves searching for a goal
    /// again. It also serves where a plan has left its path too far to get back, as plans that
    /// move a cusp do, unless the path sets limits that would be lost.
    pub fn guides(&self, setup: &Setup) -> Vec<&RouteProgress> {
        let is_bound = self.asked.has_limits() || setup.limits.max_path_deviation.is_finite();
        let planned = self.planned.as_ref().filter(|_| self.asked.is_goal() || !is_bound);
        let mut guides: Vec<_> = [&self.asked].into_iter().chain(planned).collect();
        guides.sort_by_key(|route| route.is_goal());
        guides
    }

    pub fn outdate(&mut self) {
        if self.status == MissionStatus::Current {
            self.status = MissionStatus::Outdated;
        }
    }
}

impl Supervisor {
    /// Takes a new route. If it only repeats the present one, the car carries on as it was, and so
    /// keeps its decisions about what to pass and what to wait for.
    pub(super) fn assign(&mut self, path: Path, needs_odometry: bool) {
        let car = self.odometry.map(|odometry| odometry.pose);
        let Some(mut asked) = RouteProgress::read(&path, car.as_ref(), &self.setup) else {
            return self.cancel();
        };
        self.operator.note_route();
        let vehicle = &self.setup.vehicle;
        if let Some(car) = &car {
            let is_continued = |old: &Mission| {
                old.status != MissionStatus::Arrived && old.asked.ends_like(&asked, vehicle)
            };
            if self.mission.as_ref().is_some_and(is_continued) {
                asked.advance(car, None, vehicle);
            } else {
                asked.begin(car, &self.setup);
            }
            if self.mission.as_ref().is_some_and(|old| old.asked.repeats(&asked, vehicle)) {
                self.announce = true;
                return;
            }
        }
        let status = match self.mission.as_ref().filter(|old| old.asked.ends_like(&asked, vehicle))
        {
            Some(old) if old.status == MissionStatus::OtherGoal => MissionStatus::OtherGoal,
            Some(_) => MissionStatus::Outdated,
            None => {
                self.attempts.forgive();
                MissionStatus::OtherGoal
            }
        };
        let unread = car.is_none().then_some(path);
        self.mission = Some(Mission { asked, planned: None, unread, needs_odometry, status });
        self.attempts.supersede(self.now);
    }

    pub(super) fn cancel(&mut self) {
        self.operator.obey(super::Order::Cancel);
        self.mission = None;
        self.attempts.forgive();
        self.attempts.supersede(self.now);
        // What is left of the line leads to a goal that nobody wants any more.
        self.line.iter_mut().for_each(|line| line.end = LineEnd::Nowhere);
    }

    /// Takes a measurement, and moves the progress along the route on.
    pub(super) fn observe(&mut self, odometry: Odometry) {
        let before = self.odometry.replace(odometry);
        let (vehicle, gear) =
            (&self.setup.vehicle, self.gear().filter(|_| !odometry.stands(&self.setup)));
        self.operator
            .note_pose(odometry.pose, self.setup.supervisor.goal_tolerance * vehicle.width);
        if before.is_none() {
            self.attempts.supersede(self.now);
        }
        let jumped = before.is_some_and(|before| {
            let driven = before.speed.abs().max(odometry.speed.abs())
                * (odometry.stamp - before.stamp).abs();
            before.pose.distance(&odometry.pose) > driven + vehicle.length() / 2.0
        });
        let Some(mission) = &mut self.mission else { return };
        if let Some(read) = mission
            .unread
            .take()
            .and_then(|path| RouteProgress::read(&path, Some(&odometry.pose), &self.setup))
        {
            mission.asked = read;
            mission.asked.begin(&odometry.pose, &self.setup);
        }
        for route in [&mut mission.asked].into_iter().chain(&mut mission.planned) {
            if jumped {
                route.lose_track();
            }
            route.advance(&odometry.pose, gear, vehicle);
        }
    }

    /// The gear that the car is meant to be in, if its line was made for this route.
    pub(super) fn gear(&self) -> Option<Gear> {
        let is_current = self.mission.as_ref()?.status == MissionStatus::Current;
        self.line
            .as_ref()
            .filter(|line| is_current && line.end != LineEnd::Nowhere)
            .map(|line| line.gear())
    }

    /// A car that is taken away from its goal is not to drive back by itself. Returns whether it was.
    pub(super) fn forget_goal_if_left(&mut self, car: &State) -> bool {
        let has_left = |mission: &mut Mission| {
            mission.status == MissionStatus::Arrived
                && self.setup.miss(&car.pose, &mission.asked.goal()) > LEFT
        };
        self.mission.take_if(has_left).is_some()
    }

    /// Ends the mission once the car stands at the goal with nothing left to drive. Returns whether
    /// the line has been given up.
    pub(super) fn notice_arrival(&mut self) -> bool {
        let (Some(car), Some(mission)) = (self.car(), &self.mission) else { return false };
        let (settings, end) =
            (&self.setup.supervisor, self.active.as_ref().map(|active| active.end()));
        let at_rest = car.speed == 0.0 && end.is_none_or(|end| self.now >= end);
        if mission.status == MissionStatus::Arrived || !at_rest || self.staleness().is_some() {
            return false;
        }
        // A short path is still to be driven, unless that has been tried.
        let share = if self.attempts.failure.is_some() { 1.0 } else { 0.1 };
        let negligible = share * settings.goal_tolerance * self.setup.vehicle.width;
        let near = self.setup.miss(&car.pose, &mission.asked.goal()) <= 1.0;
        let at_end = self.line.as_ref().is_some_and(|line| {
            line.end == LineEnd::Goal
                && line.left() <= settings.goal_tolerance * self.setup.vehicle.width
        });
        let driven = mission.status == MissionStatus::Current && at_end;
        let is_drive = self.active.as_ref().is_some_and(|active| active.purpose == Purpose::Drive);
        let leaves = if near
            && (driven
                || mission.guides(&self.setup).iter().any(|route| route.left() <= negligible))
        {
            self.mission.iter_mut().for_each(|mission| mission.status = MissionStatus::Arrived);
            self.attempts.supersede(self.now);
            self.attempts.forgive();
            !(driven && is_drive)
        } else {
            driven && end.is_some_and(|end| self.now > end + SETTLE)
        };
        if leaves {
            self.leave_line(&car);
        }
        leaves
    }
}
