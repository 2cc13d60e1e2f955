//! When to ask for a plan, and what to ask.

use super::attempts::{Approach, Purpose};
use super::{ActiveTrajectory, Kind, MissionStatus, PlanJob, Route, Supervisor};
use crate::model::geometry::{Pose, length};
use crate::model::request::Request;
use crate::model::vehicle::State;

/// The most seconds ahead that a slow planner may be asked to join.
const MAX_LEAD: f64 = 5.0;

impl Supervisor {
    /// A job, if one is of use and it is time to try.
    pub(super) fn dispatch(&mut self) -> Option<PlanJob> {
        if !self.attempts.is_due(self.now) || self.hindrance().is_some() {
            return None;
        }
        let ways = self.ways()?;
        let number = self.attempts.refused.min(ways.len() - 1);
        let (purpose, guide) = ways[number];
        let settings = &self.setup.supervisor;
        let lead = (2.0 * self.attempts.overrun).clamp(settings.join_ahead, MAX_LEAD);
        let joined = self.joinable();
        let start = joined.map_or(self.now, |_| self.now + lead);
        let mut request = self.request(guide, joined, start)?;
        if purpose != Purpose::Plain {
            request.limits.clearance_growth += settings.prediction_doubt;
        }
        let approach =
            Approach { purpose, joins: joined.is_some(), is_last: number + 1 == ways.len() };
        let ticket = self.attempts.begin(self.now, approach);
        Some(PlanJob {
            request,
            world: self.world(start),
            settings: self.setup.plan.clone(),
            start,
            ticket,
        })
    }

    /// The ways of planning to try one after another, or None if the active trajectory will do.
    fn ways(&self) -> Option<Vec<(Purpose, &Route)>> {
        let mission = self.mission.as_ref()?;
        let guides = mission.guides();
        match mission.status {
            MissionStatus::Arrived => None,
            MissionStatus::Current if self.kind() == Some(Kind::Drive) => {
                let due = self.odometry.is_some() && self.traffic.look_at? <= self.now;
                due.then(|| vec![(Purpose::Quicker, guides[0])])
            }
            _ => {
                let crowded =
                    self.traffic.overturned && self.perception.world.movers().next().is_some();
                let wary = crowded.then_some((Purpose::ExtraMargin, guides[0]));
                Some(wary.into_iter().chain(guides.iter().map(|&g| (Purpose::Plain, g))).collect())
            }
        }
    }

    /// The active trajectory, if the car is on it and there is some motion to carry on.
    fn joinable(&self) -> Option<&ActiveTrajectory> {
        let (active, odometry) = (self.active.as_ref()?, self.odometry?);
        let idle = self.now >= active.end() && odometry.stands(&self.setup);
        (!idle && !self.is_astray()).then_some(active)
    }

    /// From the `joined` active trajectory at `start`, or else from odometry, or else from the path's start.
    fn request(
        &self,
        guide: &Route,
        joined: Option<&ActiveTrajectory>,
        start: f64,
    ) -> Option<Request> {
        let (mission, vehicle) = (self.mission.as_ref()?, self.setup.vehicle);
        let mut route = guide.clone();
        let state = match (joined, &self.odometry) {
            (Some(active), _) => {
                let gear =
                    active.gear_at(start).filter(|_| mission.status == MissionStatus::Current);
                route.advance(&active.state_at(start).pose, gear, &vehicle);
                active.state_at(start)
            }
            (None, Some(odometry)) => self.measured(odometry),
            (None, None) => State::at_rest(route.start()),
        };
        let mut request = Request::new(vehicle, self.setup.limits, state, mission.asked.goal());
        request.may_escape = self.odometry.is_some();
        request.goal_tolerance = self.setup.planning_tolerance();
        if !route.is_goal() {
            route.fill(&mut request);
        }
        if mission.planned.as_ref().is_some_and(|planned| std::ptr::eq(planned, guide)) {
            self.carry_last_stretch(&mut request);
        }
        Some(request)
    }

    /// On the last stretch of a planned line there is no room to make up even a centimetre. So the
    /// stretch is moved to the car, goal and all, if that ends well within the goal's tolerance.
    fn carry_last_stretch(&self, request: &mut Request) {
        let Some(&from) = request.path.first() else { return };
        let carry = |pose: &Pose| request.start.pose.compose(&from.relative(pose));
        let goal = request.path.last().map_or(request.goal, carry);
        if length(&request.path) < request.vehicle.length()
            && self.setup.miss(&goal, &request.goal) < 0.5
        {
            (request.path, request.goal) = (request.path.iter().map(carry).collect(), goal);
        }
    }
}
