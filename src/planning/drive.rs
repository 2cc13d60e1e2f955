//! The ways of driving one route, in the order in which they are tried.

use std::borrow::Cow;
use std::time::Instant;

use super::Planner;
use super::as_given::AsGiven;
use super::optimizer::Optimizer;
use super::problem::Problem;
use super::reference::legs;
use crate::model::geometry::Pose;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::route::Route;
use crate::model::trajectory::{
    AT_REST, Curve, Leg, Phase, Profile, Progress, Rates, SpeedChange, Trajectory,
};
use crate::model::vehicle::{Gear, State};
use crate::verify::{Verified, verify_request};

/// Turning radii by which a spline may have to leave the line to smooth a U-turn at full lock.
const SMOOTHING_ROOM: f64 = 0.04;

/// How a route becomes curves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fit {
    /// One smooth spline for each leg: the method proper.
    Spline,
    /// The route's own arcs at full lock, with a stop to steer at both ends of each.
    Arcs,
    /// The same, after a moving car has kept its steering until it stands.
    StopThenArcs,
}

impl Fit {
    pub fn name(self) -> &'static str {
        match self {
            Self::Spline => "spline",
            Self::Arcs => "arcs",
            Self::StopThenArcs => "stop_then_arcs",
        }
    }
}

impl Planner<'_> {
    /// The first fit that is proved. It must pass near each pose of `to_pass`.
    pub(super) fn drive(
        &mut self,
        request: &Request,
        route: &Route,
        to_pass: &[Pose],
    ) -> Result<Verified, Refusal> {
        let fits = [Fit::Spline, Fit::Arcs, Fit::StopThenArcs];
        self.try_fits(
            &fits[..if self.uses_whole_method() { 3 } else { 1 }],
            request,
            route,
            to_pass,
        )
    }

    pub(super) fn smooth_only(
        &mut self,
        request: &Request,
        route: &Route,
        to_pass: &[Pose],
    ) -> Result<Verified, Refusal> {
        self.try_fits(&[Fit::Spline], request, route, to_pass)
    }

    /// If all fail, the spline's refusal says the most.
    fn try_fits(
        &mut self,
        fits: &[Fit],
        request: &Request,
        route: &Route,
        to_pass: &[Pose],
    ) -> Result<Verified, Refusal> {
        let (began, budget) = (Instant::now(), self.optimizer_budget());
        let mut request = Cow::Borrowed(request);
        if route.goal != request.goal {
            request.to_mut().goal = route.goal;
        }
        let (asked, runs) = (self.asked, route.runs(&request)?);
        let problem = Problem::new(&request, self.world, self.settings, &budget);
        let problem = Problem { corridor: self.corridor, runs: &runs, ..problem };
        let as_given = || AsGiven::new(&runs, route.goal, asked);
        let mut fits = fits[..if runs.is_empty() { 1 } else { fits.len() }].to_vec();
        let is_narrow = problem.tube() < SMOOTHING_ROOM / request.limits.max_curvature;
        if fits.len() > 1 && is_narrow && !to_pass.is_empty() && as_given().turns_at_full_lock() {
            fits.swap(0, 1);
        }

        self.trace.reference = route.poses();
        let shortest_leg = self.settings.search.shortest_leg;
        let (statistics, trace) = (&mut self.statistics, &mut self.trace);
        let mut optimizer = Optimizer { problem, asked, to_pass, statistics, trace };
        let mut answer: Result<Verified, Refusal> = Err(Reason::Curvature.into());
        for fit in fits {
            let result = match (fit, answer.as_ref().err().map(|refusal| refusal.reason)) {
                (_, None | Some(Reason::Cancelled | Reason::MovingObstacle)) => break,
                (Fit::Spline, _) => legs(&runs, &request).and_then(|mut legs| {
                    legs.iter_mut().for_each(|leg| leg.shortest = shortest_leg);
                    optimizer.smooth(&legs)
                }),
                (Fit::Arcs, _) => optimizer.drive_as_given(&as_given()),
                (Fit::StopThenArcs, Some(Reason::PathBlocked | Reason::Deadline)) => break,
                (Fit::StopThenArcs, _) if asked.start.speed.abs() <= AT_REST => break,
                (Fit::StopThenArcs, _) => optimizer.stop_first(route, &as_given()),
            };
            if result.is_ok() {
                self.fit = fit;
            }
            if result.is_ok() || fit == Fit::Spline {
                answer = result;
            }
        }
        self.cut_short |= budget.has_run_out();
        self.statistics.optimize += began.elapsed();
        answer
    }

    /// Brakes firmly along the arc that the car is on, and plans the rest from where it stands.
    pub(super) fn brake_first(
        &mut self,
        request: &Request,
        meant: Option<&Route>,
    ) -> Option<Result<Verified, Refusal>> {
        let Request { start, limits, vehicle, goal, goal_tolerance, .. } = self.asked;
        let gear = Gear::of(start.speed);
        let from = Progress::moving(start.speed.abs(), start.acceleration * gear.sign());
        let braking = SpeedChange::new(from, 0.0, Rates::firm(limits));
        let mut profile = Profile::starting_with(from.speed, from.acceleration);
        profile.follow(&braking, braking.duration());
        let curve = Curve::arc(&start.pose, gear, start.curvature, profile.end().distance);
        let mut whole = Trajectory::new(Phase::Drive(Leg { gear, curve, profile }), []);
        let stop = State { speed: 0.0, acceleration: 0.0, ..whole.state_at(f64::INFINITY) };

        if stop.pose.distance(goal) > goal_tolerance.position + Request::SAME_POSE {
            whole = whole.then(&Trajectory::standing(&stop, vehicle, limits.gear_change_time));
            let [asked, request] =
                [self.asked, request].map(|old| Request { start: stop, ..old.clone() });
            let world = &self.world.after(whole.duration());
            let rest = self.elsewhere(&asked, world, |planner| planner.try_strategies(&request));
            whole = whole.then(&*rest.ok()?);
        }
        let max_detour = self.settings.optimizer.max_detour;
        let to_pass = meant.map(|meant| meant.to_pass(request, max_detour)).unwrap_or_default();
        Some(verify_request(whole, self.asked, self.world, self.corridor, (&to_pass, max_detour)))
    }
}
