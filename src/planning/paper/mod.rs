//! The paper preset: the paper's method, with the repairs that it needs to pass the proof. Legs are
//! optimised together, with their cusps fixed.

mod added_penalties;
mod collision;
mod cost;
mod curvature;
mod fit;
mod penalties;
mod rebound;
mod refinement;
mod repair;
mod settings;
#[cfg(test)]
mod tests;
mod turn;

use added_penalties::DiscPair;
use collision::Checker;
use cost::{CURVATURE_GROWTH, Stage, StageCost, Weights};
use penalties::{CollisionPair, Penalties};
pub(crate) use repair::Repair;
pub use settings::PaperSettings;

use super::Problem;
use super::optimizer::{CheckResult, Method};
use super::reference::ReferenceLeg;
use super::solver::control_points::ControlPoints;
use super::solver::{StopCriteria, lbfgs};
use crate::model::geometry::{Frame, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::planning::statistics::Trace;

/// The share of the curvature limit that samples may reach, leaving room for what lies between them.
const PROVABLE: f64 = 0.998;

/// A solve that makes the curve this many times as long as the reference is discarded. Where the
/// curvature limit cannot be met, its growing weight would blow the curve up without bound.
const MAX_LENGTHENING: f64 = 2.0;

pub(super) struct Paper<'a> {
    problem: Problem<'a>,
    checker: Checker<'a>,
    controls: ControlPoints,
    /// Q^ref
    reference: Vec<Vec2>,
    legs: Vec<TimedLeg>,
    weights: Weights,
    /// Of the first stage.
    rounds: u32,
}

struct TimedLeg {
    /// Δt
    interval: f64,
    anchors: Vec<CollisionPair>,
    disc_anchors: Vec<DiscPair>,
    /// What J_ft pulls each knot towards: the reference, and then the first stage's result.
    targets: Vec<Frame>,
}

impl<'a> Paper<'a> {
    pub fn new(problem: Problem<'a>, route: &[ReferenceLeg]) -> Self {
        let mut controls = ControlPoints::default();
        let starts = [problem.request.start].into_iter().chain(std::iter::repeat(State::default()));
        let add = |(reference_leg, start)| TimedLeg {
            interval: fit::add_leg(&mut controls, reference_leg, &start, problem.request),
            anchors: Vec::new(),
            disc_anchors: Vec::new(),
            targets: Vec::new(),
        };
        let legs = route.iter().zip(starts).map(add).collect();
        Self {
            problem,
            checker: Checker::new(problem),
            reference: controls.points.clone(),
            weights: Weights::new(problem.paper, controls.points.len()),
            controls,
            legs,
            rounds: 0,
        }
    }

    fn uses(&self, repair: Repair) -> bool {
        self.problem.paper.uses(repair)
    }

    fn penalties(&self) -> impl Iterator<Item = (Penalties<'_>, &TimedLeg)> {
        let Problem { paper, request, .. } = self.problem;
        let (limits, wheelbase) = (&request.limits, request.vehicle.wheelbase);
        (self.controls.legs.iter().zip(&self.legs)).map(move |(spans, leg)| {
            (Penalties { leg: spans, interval: leg.interval, paper, limits, wheelbase }, leg)
        })
    }

    /// TrajectoryOptimize()
    fn minimise(&mut self, stage: Stage) -> Result<u32, Reason> {
        let paper = self.problem.paper;
        let stops = StopCriteria {
            gradient: paper.gradient_tolerance,
            cost_change: paper.cost_tolerance,
            iterations: paper.max_iterations,
        };
        let (cost, mut controls) = (StageCost { paper: self, stage }, self.controls.clone());
        let preconditioned = self.uses(Repair::Preconditioning);
        let iterations = lbfgs(&cost, &mut controls, stops, preconditioned, self.problem.budget)?;
        if polygon_length(&controls.points) <= MAX_LENGTHENING * polygon_length(&self.reference) {
            self.controls = controls;
        }
        Ok(iterations)
    }

    /// Takes the present curve as the one that J_ft pulls towards.
    fn set_targets(&mut self) {
        let target = |index| {
            let span = self.controls.span(index);
            let axis = span.first(0.0).try_normalize(0.0).unwrap_or_else(Vec2::x);
            Frame { origin: span.position(0.0), axis }
        };
        for (leg, spans) in self.legs.iter_mut().zip(&self.controls.legs) {
            leg.targets = spans.spans.clone().map(target).collect();
        }
    }

    /// Raises the weight of the curvature limit in each span that breaks it. Returns whether any does.
    fn stiffen_tight_spans(&mut self) -> bool {
        let tight = |(penalties, _): (Penalties, _)| {
            penalties.tighter_than(PROVABLE, &self.controls.points)
        };
        let spans: Vec<usize> = self.penalties().flat_map(tight).collect();
        spans.iter().for_each(|&span| self.weights.curvature[span] *= CURVATURE_GROWTH);
        !spans.is_empty()
    }
}

impl Method for Paper<'_> {
    /// The first round always runs, or a clear reference would come back unsmoothed. After the last,
    /// the verifier has the final word, since the discs are too wide.
    fn check(&mut self) -> CheckResult {
        let is_clear = self.check_collisions();
        if is_clear || self.rounds >= self.problem.paper.max_rounds {
            CheckResult::Done
        } else {
            CheckResult::Again
        }
    }

    fn descend(&mut self) -> Result<u32, Reason> {
        if self.rounds == 0 {
            self.set_targets();
        } else {
            self.stiffen_tight_spans();
        }
        self.rounds += 1;
        self.minimise(Stage::Rebound)
    }

    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>> {
        let Problem { settings, paper, .. } = self.problem;
        if !settings.refinement {
            (attempt == 0).then(|| Ok((self.own_timing(|_| 1.0)?, 0)))
        } else if paper.as_printed {
            (attempt == 0).then(|| self.refine_as_printed())
        } else {
            (attempt < paper.max_rounds).then(|| self.refine_once(attempt))
        }
    }

    fn trace(&self, trace: &mut Trace) {
        let (origin, points) = (self.problem.origin, &self.controls.points);
        let flattened = points.iter().zip(&self.weights.flattening).filter(|(_, w)| **w > 0.0);
        trace.flattened = flattened.map(|(q, _)| origin + q).collect();
        let anchors = self.legs.iter().flat_map(|leg| &leg.anchors);
        trace.pushes =
            anchors.map(|anchor| [origin + anchor.point, origin + points[anchor.index]]).collect();
    }
}

fn polygon_length(points: &[Vec2]) -> f64 {
    points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum()
}
