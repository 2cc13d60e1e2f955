//! From a reference path to a proved trajectory, in two stages: the paper's Algorithm 3.
//!
//! The stages are written once, here. A preset is a [`Method`]: it supplies the knots, the terms,
//! the check and the solver that they run with.

use super::Preset;
use super::paper::Paper;
use super::problem::Problem;
use super::reference::ReferenceLeg;
use super::shape::Shape;
use crate::model::geometry::Pose;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::planning::statistics::{Statistics, Trace, timed};
use crate::verify::{Verified, verify_request};

/// The result of a check in the rebound stage.
pub(super) enum CheckResult {
    Done,
    /// Another round should make it pass, or make it better.
    Again,
    /// It fails, and more rounds will not help.
    Stuck(Refusal),
}

/// What a preset supplies to the two stages.
pub(super) trait Method {
    /// Checks the spline, and adds anchors and raises weights where it fails.
    fn check(&mut self) -> CheckResult;

    /// Lowers the rebound cost. Returns the solver's iterations.
    fn descend(&mut self) -> Result<u32, Reason>;

    /// The second stage, with its iterations. None once there is no further `attempt` to make.
    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>>;

    /// Whether a further attempt at the second stage could mend `refusal`.
    fn may_mend(&self, _refusal: &Refusal) -> bool {
        true
    }

    /// Prepares to go on after a failure, if there is a way to.
    fn escalate(&mut self) -> bool {
        false
    }

    /// Returns to the last spline that passed the check, if there was one.
    fn fall_back(&mut self) -> bool {
        false
    }

    fn trace(&self, trace: &mut Trace);
}

/// One optimisation, with the record of its work.
pub(crate) struct Optimizer<'a> {
    pub problem: Problem<'a>,
    /// What the answer is proved against. The problem may aim at a pose near its goal.
    pub asked: &'a Request,
    /// The poses that the answer must pass near.
    pub to_pass: &'a [Pose],
    pub statistics: &'a mut Statistics,
    pub trace: &'a mut Trace,
}

impl Optimizer<'_> {
    /// Fits a spline to `route`, and runs both stages on it.
    pub fn smooth(&mut self, route: &[ReferenceLeg]) -> Result<Verified, Refusal> {
        let problem = self.problem;
        if route.is_empty() {
            return self.prove(Trajectory::standing(
                &problem.request.start,
                &problem.request.vehicle,
                0.1,
            ));
        }
        if problem.settings.preset == Preset::Paper {
            let mut paper =
                timed("rebound", &mut self.statistics.rebound, || Paper::new(problem, route));
            return self.run(&mut paper);
        }
        let mut shape =
            timed("rebound", &mut self.statistics.rebound, || Shape::new(problem, route))?;
        let yielding = self.run(&mut shape);
        self.swerve_if_better(&shape, yielding)
    }

    /// Algorithm 3, with the proof at its end.
    pub(super) fn run(&mut self, method: &mut impl Method) -> Result<Verified, Refusal> {
        let outcome = loop {
            let outcome = match self.rebound(method) {
                Ok(()) => self.refine(method),
                Err(refusal) if matches!(refusal.reason, Reason::Deadline | Reason::Cancelled) => {
                    Err(refusal)
                }
                // The check asks for a little more than the proof does.
                Err(stuck) => self.refine(method).or(Err(stuck)),
            };
            if !(outcome.as_ref().is_err_and(is_mendable) && method.escalate()) {
                break outcome;
            }
        };
        method.trace(self.trace);
        outcome
    }

    /// The first stage alone.
    pub(super) fn settle(&mut self, method: &mut impl Method) -> Result<(), Refusal> {
        loop {
            let outcome = self.rebound(method);
            if !(outcome.as_ref().is_err_and(is_mendable) && method.escalate()) {
                return outcome;
            }
        }
    }

    /// Algorithm 1. If it gets stuck or runs out of time, the last spline that passed will do.
    fn rebound(&mut self, method: &mut impl Method) -> Result<(), Refusal> {
        let Statistics { rebound, rebound_iterations, .. } = &mut *self.statistics;
        let rounds = || loop {
            match method.check() {
                CheckResult::Done => return Ok(()),
                CheckResult::Stuck(refusal) => return Err(refusal),
                CheckResult::Again => self.problem.budget.check()?,
            }
            *rebound_iterations += method.descend()?;
        };
        match timed("rebound", rebound, rounds) {
            Err(refusal) if refusal.reason != Reason::Cancelled && method.fall_back() => Ok(()),
            outcome => outcome,
        }
    }

    fn refine(&mut self, method: &mut impl Method) -> Result<Verified, Refusal> {
        let mut outcome = Err(Reason::Speed.into());
        for attempt in 0.. {
            let Some(refined) =
                timed("refinement", &mut self.statistics.refinement, || method.refine(attempt))
            else {
                break;
            };
            outcome = refined.and_then(|(trajectory, iterations)| {
                self.statistics.refinement_iterations += iterations;
                self.prove(trajectory)
            });
            if !outcome.as_ref().is_err_and(|refusal| method.may_mend(refusal)) {
                break;
            }
            self.problem.budget.check()?;
        }
        outcome
    }

    pub(super) fn prove(&mut self, trajectory: Trajectory) -> Result<Verified, Refusal> {
        let (asked, Problem { world, corridor, settings, .. }) = (self.asked, self.problem);
        timed("verify", &mut self.statistics.verify, || {
            verify_request(trajectory, asked, world, corridor, (self.to_pass, settings.max_detour))
        })
    }
}

/// Whether another shape might do better.
pub(super) fn is_mendable(refusal: &Refusal) -> bool {
    use Reason::*;
    matches!(
        refusal.reason,
        PathBlocked | PathDeviation | Curvature | SteeringRate | LateralAcceleration
    )
}
