//! Stops, laps and a straight approach: drives from rest to rest, joined and proved as one.

use super::Planner;
use super::problem::Problem;
use super::speed::{self, Timing};
use crate::model::geometry::{Pose, wrap};
use crate::model::invalid::Invalid;
use crate::model::itinerary::{Itinerary, Path, StageEnd};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::{GoalTolerance, Request};
use crate::model::trajectory::{Curve, SpeedLimit, Trajectory};
use crate::model::vehicle::{Gear, State};
use crate::verify::{Conditions, Verified, verify, verify_request};

impl Planner<'_> {
    pub(super) fn plan_stages(&mut self) -> Result<Verified, Refusal> {
        let asked = self.asked;
        if asked.stops.is_empty() && asked.laps == 1 {
            return self.plan_with_approach();
        }
        let poses = asked.path.len() as f64 * f64::from(asked.laps);
        Invalid::unless_within("the poses of all laps", poses, 0.0, Request::MAX_POSES as f64)?;
        let (speeds, deviations) = (asked.path_speeds.clone(), asked.path_deviations.clone());
        let path = Path { poses: asked.path.clone(), speeds, deviations };
        let mut itinerary = Itinerary::new(path, &asked.stops, asked.laps, &asked.vehicle)?;
        let (mut start, mut before) = (asked.start, None::<Trajectory>);
        loop {
            let (path, end) = itinerary.stage(usize::MAX);
            let mut request = Request {
                path: path.poses,
                path_speeds: path.speeds,
                path_deviations: path.deviations,
                ..asked.part(start, asked.goal)
            };
            match end {
                StageEnd::Stop(stop) => request.goal = stop.pose,
                _ => {
                    (request.approach, request.goal_tolerance) =
                        (asked.approach, asked.goal_tolerance)
                }
            }
            let world = &self.world.after(before.as_ref().map_or(0.0, Trajectory::duration));
            let stage = self.elsewhere(&request, world, |planner| planner.plan_with_approach())?;
            let whole =
                before.map_or_else(|| Trajectory::clone(&stage), |before| before.then(&stage));
            let StageEnd::Stop(stop) = end else {
                return verify(whole, &Conditions::of(asked, self.world));
            };
            start = at_rest_after(&whole);
            let wait = if stop.wait.is_finite() { stop.wait } else { 0.0 };
            let wait = wait.max(asked.limits.gear_change_time);
            before = Some(whole.then(&Trajectory::standing(&start, &asked.vehicle, wait)));
            itinerary.advance();
        }
    }

    /// The car lines up, at rest, where the approach begins.
    fn plan_with_approach(&mut self) -> Result<Verified, Refusal> {
        let asked = self.asked;
        if asked.approach == 0.0 {
            return self.plan_drive();
        }
        let exact = Request { goal_tolerance: GoalTolerance::default(), ..asked.clone() };
        super::start::check(asked, self.world)?;
        super::goal::with_room(&exact, self.world)?;
        if asked.limits.top_speed(Gear::of(asked.approach)) == 0.0 {
            return Err(Refusal::at(Reason::ReverseNotAllowed, asked.goal));
        }
        if is_lined_up(asked)
            && let Ok(straight) = self.finish_straight(None)
        {
            return Ok(straight);
        }
        let goal = asked.goal.driven(-asked.approach, 0.0);
        let lining_up = Request { goal, approach: 0.0, ..exact };
        let before = self.elsewhere(&lining_up, self.world, |planner| planner.plan_drive());
        let blocked = |refusal: Refusal| match refusal.reason {
            Reason::GoalInCollision => Refusal::at(Reason::PathBlocked, goal),
            _ => refusal,
        };
        self.finish_straight(Some(&*before.map_err(blocked)?))
    }

    /// `before`, if there is anything to drive first, and then straight to the goal.
    fn finish_straight(&self, before: Option<&Trajectory>) -> Result<Verified, Refusal> {
        let (asked, gear) = (self.asked, Gear::of(self.asked.approach));
        let request = asked.part(before.map_or(asked.start, at_rest_after), asked.goal);
        let length = request.start.pose.distance(&asked.goal);
        let is_near = |(pose, speed): &(&Pose, &f64)| {
            **speed > 0.0 && pose.distance(&asked.goal) <= length + asked.vehicle.length()
        };
        let near = asked.path.iter().zip(&asked.path_speeds).filter(is_near);
        let speed = near.map(|(_, speed)| *speed).fold(f64::INFINITY, f64::min);
        let limit =
            SpeedLimit { from: 0.0, to: length, speed: speed.max(asked.limits.least_path_speed()) };
        let curve = Curve::arc(&request.start.pose, gear, 0.0, length)
            .with_speed_limits(speed.is_finite().then_some(limit).into_iter().collect());

        let shifts = before.is_some_and(|before| before.gear_at(f64::INFINITY) != gear);
        let wait = if shifts { asked.limits.gear_change_time } else { 0.0 };
        let world = &self.world.after(before.map_or(0.0, Trajectory::duration));
        let budget = &self.optimizer_budget();
        let problem = Problem::new(&request, world, self.settings, budget);
        let timing = Timing { margin: problem.traffic_margin(), wait, ..Timing::default() };
        let straight = speed::time(vec![(gear, curve)], &problem, timing)?;
        let standing = Trajectory::standing(&request.start, &asked.vehicle, 0.0);
        let whole = match before {
            Some(before) => before.clone().then(&standing).then(&straight),
            None => straight,
        };
        verify_request(whole, asked, self.world, self.corridor, (&[], 0.0))
    }
}

fn at_rest_after(trajectory: &Trajectory) -> State {
    State { speed: 0.0, acceleration: 0.0, ..trajectory.state_at(f64::INFINITY) }
}

/// Whether the start is on the goal's line, with no path to drive before the approach.
fn is_lined_up(Request { start, goal, approach, path, .. }: &Request) -> bool {
    let Pose { x, y, yaw } = start.pose.relative(goal);
    let left = x * approach.signum();
    let is_on_line = y.abs().max(wrap(yaw).abs()) < Request::SAME_POSE / 2.0;
    is_on_line && left > 0.0 && (path.is_empty() || left <= approach.abs() + Request::SAME_POSE)
}
