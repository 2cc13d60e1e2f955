//! The route that the car has been given, from its arrival to the car's.

use super::{Kind, Route, Supervisor, Traffic};
use crate::model::geometry::Pose;
use crate::model::vehicle::{Gear, Vehicle};

/// s that the controller has to settle at the goal before the last stretch is planned again.
const SETTLE: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Mission {
    pub asked: Route,
    /// The line of the last plan.
    pub planned: Option<Route>,
    /// A goal that came with no path says nothing of where the car is.
    pub needs_odometry: bool,
    pub status: MissionStatus,
}

/// How the active trajectory stands to the mission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MissionStatus {
    /// It was made for another goal.
    OtherGoal,
    /// It was made for this goal, but on another path or with other settings.
    Outdated,
    /// It was made for this mission, or is a stop on the way.
    Current,
    Arrived,
}

impl Mission {
    /// What to plan along, in order of preference. The planned line saves searching for a goal
    /// again. It also serves where a plan has left its path too far to get back, as plans that
    /// move a cusp do.
    pub fn guides(&self) -> Vec<&Route> {
        let mut guides: Vec<_> = [&self.asked].into_iter().chain(&self.planned).collect();
        guides.sort_by_key(|route| route.is_goal());
        guides
    }

    /// See [`Route::advance`].
    pub fn advance(&mut self, pose: &Pose, gear: Option<Gear>, vehicle: &Vehicle) {
        for route in [&mut self.asked].into_iter().chain(&mut self.planned) {
            route.doubt_headings(pose);
            route.advance(pose, gear, vehicle);
        }
    }

    /// The car has jumped, so its progress may have been a false one.
    pub fn lose_track(&mut self) {
        [&mut self.asked].into_iter().chain(&mut self.planned).for_each(Route::lose_track);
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
    pub(super) fn assign(&mut self, poses: Vec<Pose>, needs_odometry: bool) {
        let Some(mut asked) = Route::new(poses) else { return };
        let vehicle = &self.setup.vehicle;
        if let Some(odometry) = &self.odometry {
            asked.doubt_headings(&odometry.pose);
            asked.advance(&odometry.pose, None, vehicle);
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
                (self.last_trouble, self.traffic) = (None, Traffic::default());
                MissionStatus::OtherGoal
            }
        };
        self.mission = Some(Mission { asked, planned: None, needs_odometry, status });
        self.attempts.supersede(self.now);
    }

    /// Ends the mission once the car stands at the goal with nothing left to drive.
    pub(super) fn notice_arrival(&mut self) {
        let (Some(mission), Some(odometry)) = (&self.mission, self.odometry) else { return };
        let (settings, end) = (&self.setup.supervisor, self.active.as_ref().map(|c| c.end()));
        let at_rest = odometry.stands(&self.setup) && end.is_none_or(|end| self.now >= end);
        if mission.status == MissionStatus::Arrived || !at_rest || self.staleness().is_some() {
            return;
        }
        // A short path is still to be driven, unless that has been tried.
        let share = if self.last_trouble.is_some() { 1.0 } else { 0.1 };
        let negligible = share * settings.goal_tolerance * self.setup.vehicle.width;
        let near = self.setup.miss(&odometry.pose, &mission.asked.goal()) <= 1.0;
        let driven = mission.status == MissionStatus::Current && self.kind() == Some(Kind::Drive);
        if near && (driven || mission.guides().iter().any(|r| r.left() <= negligible)) {
            self.mission.iter_mut().for_each(|mission| mission.status = MissionStatus::Arrived);
            self.attempts.supersede(self.now);
            self.last_trouble = None;
            if self.active.is_none() && !self.halted {
                self.restart(&odometry);
            }
        } else if driven && end.is_some_and(|end| self.now > end + SETTLE) {
            self.restart(&odometry);
            self.attempts.prompt(self.now);
        }
    }
}
