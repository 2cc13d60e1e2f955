//! The candidates for a route, in the order in which they are tried. The first that is proved wins.

use std::borrow::Cow;
use std::time::Instant;

use super::as_given::AsGiven;
use super::budget::Budget;
use super::optimizer::Optimizer;
use super::problem::Problem;
use super::reference::{Route, legs};
use super::repair::Repair;
use super::statistics::timed;
use super::{Planner, Preset};
use crate::model::geometry::Pose;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::AT_REST;
use crate::verify::Verified;

/// The most stretches of one route that are mended.
const MAX_REPAIRS: usize = 16;

/// s that stopping near the goal must save over stopping at it.
const WORTH_A_MISS: f64 = 1.0;

/// Turning radii by which a spline may have to leave the line to smooth a U-turn at full lock.
const SMOOTHING_ROOM: f64 = 0.04;

/// Whether the car may stop to steer.
#[derive(Clone, Copy, PartialEq)]
enum Stops {
    Never,
    WhereNeeded,
}

impl Planner<'_> {
    /// Drives the route that `read` gives, within one `optimizer.deadline`.
    pub(super) fn follow(
        &mut self,
        request: &Request,
        read: impl FnOnce() -> Result<Route, Refusal>,
    ) -> Result<Verified, Refusal> {
        let (began, searched) = (Instant::now(), self.statistics.search);
        let (settings, paper) = (&self.settings.optimizer, &self.settings.paper);
        let budget = &Budget::new(settings.deadline, Reason::Deadline, self.cancel);
        let corridor = self.asked.corridor();
        let (corridor, origin) = (corridor.as_ref(), request.start.pose.position());
        let problem =
            Problem { request, world: self.world, corridor, settings, paper, budget, origin };
        let result = read().and_then(|route| self.follow_with_repairs(problem, &route));
        self.cut_short |= budget.has_run_out();
        self.statistics.optimize +=
            began.elapsed().saturating_sub(self.statistics.search - searched);
        result.map_err(
            |refusal| if self.cancel.is_cancelled() { Reason::Cancelled.into() } else { refusal },
        )
    }

    fn follow_with_repairs(
        &mut self,
        problem: Problem,
        meant: &Route,
    ) -> Result<Verified, Refusal> {
        let (settings, asked_goal) = (&self.settings.search, self.asked.goal);
        let repair = Repair { problem, settings, meant, asked_goal };
        let to_pass = if meant.waypoints[0].is_given { meant.poses() } else { Vec::new() };
        if to_pass.is_empty() || !is_whole_method(&problem) {
            let stops = if is_whole_method(&problem) { Stops::WhereNeeded } else { Stops::Never };
            return self.drive(problem, meant, &to_pass, stops);
        }
        let turned = timed(&mut self.statistics.search, || repair.turned_round(meant));
        let mut route = turned.map_or(Cow::Borrowed(meant), Cow::Owned);
        // A line that is to be held keeps its cusps.
        if problem.settings.line_tolerance.is_infinite()
            && let Some(quicker) =
                timed(&mut self.statistics.search, || repair.without_needless_shunts(&route))
            && let Ok(trajectory) = self.drive(problem, &quicker, &to_pass, Stops::Never)
        {
            return Ok(trajectory);
        }
        let mut outcome = self.drive(problem, &route, &to_pass, Stops::WhereNeeded);
        if let Some(near) = timed(&mut self.statistics.search, || repair.final_approach(&route)) {
            let to_beat = outcome.as_ref().map_or(f64::INFINITY, |t| t.duration() - WORTH_A_MISS);
            let trace = self.trace.clone();
            match self.drive(problem, &near, &to_pass, Stops::WhereNeeded) {
                Ok(trajectory) if trajectory.duration() < to_beat => return Ok(trajectory),
                _ => self.trace = trace,
            }
        }
        for _ in 0..MAX_REPAIRS {
            let Some(place) = outcome.as_ref().err().and_then(trouble) else { break };
            let Some(mended) = timed(&mut self.statistics.search, || repair.past(&route, &place))
            else {
                break;
            };
            route = Cow::Owned(mended);
            match self.drive(problem, &route, &to_pass, Stops::WhereNeeded) {
                // A way round that is of no use says less than what called for it.
                Err(other)
                    if trouble(&other).is_none() && other.reason != Reason::MovingObstacle =>
                {
                    break;
                }
                next => outcome = next,
            }
        }
        outcome.map_err(|refusal| repair.explain(refusal))
    }

    /// The route smoothed, or failing that as given. It must pass near each pose of `to_pass`.
    fn drive(
        &mut self,
        problem: Problem,
        route: &Route,
        to_pass: &[Pose],
        stops: Stops,
    ) -> Result<Verified, Refusal> {
        let mut request = Cow::Borrowed(problem.request);
        if route.goal != request.goal {
            request.to_mut().goal = route.goal;
        }
        let (problem, asked) = (Problem { request: &request, ..problem }, self.asked);
        let runs = route.runs(&request)?;
        self.trace.reference = route.poses();
        let shortest_leg = self.settings.search.shortest_leg;
        let (statistics, trace) = (&mut self.statistics, &mut self.trace);
        let mut optimizer = Optimizer { problem, asked, to_pass, statistics, trace };
        let smooth = |optimizer: &mut Optimizer| {
            let mut legs = legs(&runs, &request)?;
            legs.iter_mut().for_each(|leg| leg.shortest = shortest_leg);
            optimizer.smooth(&legs)
        };
        if runs.is_empty() || stops == Stops::Never {
            return smooth(&mut optimizer);
        }
        let as_given = || AsGiven::new(&runs, route.goal, asked);
        let is_narrow = problem.tube() < SMOOTHING_ROOM / request.limits.max_curvature;
        let exact_first =
            (is_narrow && !to_pass.is_empty()).then(as_given).filter(AsGiven::turns_at_full_lock);
        let outcome = match &exact_first {
            Some(given) => optimizer.drive_as_given(given).or_else(|_| smooth(&mut optimizer)),
            None => smooth(&mut optimizer),
        };
        outcome.or_else(|refusal| {
            if matches!(refusal.reason, Reason::Cancelled | Reason::MovingObstacle) {
                return Err(refusal);
            }
            let given = as_given();
            let mut outcome = Err(refusal.clone());
            if exact_first.is_none() {
                outcome = optimizer.drive_as_given(&given);
            }
            // A stop does nothing about an obstacle, and is no answer to a busy machine.
            let may_help = !matches!(refusal.reason, Reason::PathBlocked | Reason::Deadline);
            if outcome.is_err() && may_help && asked.start.speed.abs() > AT_REST {
                outcome = optimizer.stop_first(route, &given);
            }
            outcome.or(Err(refusal))
        })
    }
}

/// The paper's preset and the ablations are there to be measured, so nothing stands in for them.
fn is_whole_method(Problem { settings, .. }: &Problem) -> bool {
    settings.preset == Preset::Default
        && settings.swept_volume
        && settings.flattening
        && settings.close_obstacle_penalty
        && settings.refinement
        && settings.feasibility_penalty
}

/// Where another way could help.
fn trouble(refusal: &Refusal) -> Option<Pose> {
    use Reason::*;
    refusal.pose.filter(|_| matches!(refusal.reason, PathBlocked | Curvature | PathDeviation))
}
