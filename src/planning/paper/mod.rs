//! The paper preset: the method as printed. Legs are optimised together, with their cusps fixed.

mod collision;
mod curvature;
mod fit;
mod penalties;
mod settings;
#[cfg(test)]
mod tests;

use collision::Checker;
use penalties::{CollisionPair, Penalties};
pub use settings::PaperSettings;

use super::optimizer::{CheckResult, Method};
use super::reference::ReferenceLeg;
use super::solver::control_points::ControlPoints;
use super::solver::{Cost, StopCriteria, Terms, lbfgs};
use super::{Problem, speed};
use crate::model::geometry::{Frame, Pose, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::planning::statistics::Trace;

pub(super) struct Paper<'a> {
    problem: Problem<'a>,
    checker: Checker<'a>,
    controls: ControlPoints,
    /// Q^ref
    reference: Vec<Vec2>,
    legs: Vec<TimedLeg>,
    /// w^fl for each control point, or 0 outside Ω^fl
    flattening: Vec<f64>,
    rounds: u32,
}

struct TimedLeg {
    /// Δt
    interval: f64,
    anchors: Vec<CollisionPair>,
    /// The collision-free curve at each knot, once the first stage has found it.
    targets: Vec<Frame>,
}

impl<'a> Paper<'a> {
    pub fn new(problem: Problem<'a>, route: &[ReferenceLeg]) -> Self {
        let mut controls = ControlPoints::default();
        let starts = [problem.request.start].into_iter().chain(std::iter::repeat(State::default()));
        let add = |(reference_leg, start)| TimedLeg {
            interval: fit::add_leg(&mut controls, reference_leg, &start, problem.request),
            anchors: Vec::new(),
            targets: Vec::new(),
        };
        let legs = route.iter().zip(starts).map(add).collect();
        let (reference, flattening) = (controls.points.clone(), vec![0.0; controls.points.len()]);
        Self {
            problem,
            checker: Checker::new(problem),
            controls,
            reference,
            legs,
            flattening,
            rounds: 0,
        }
    }

    fn penalties(&self) -> impl Iterator<Item = (Penalties<'_>, &TimedLeg)> {
        let (paper, limits) = (self.problem.paper, &self.problem.request.limits);
        (self.controls.legs.iter().zip(&self.legs)).map(move |(stretch, leg)| {
            (Penalties { leg: stretch, interval: leg.interval, paper, limits }, leg)
        })
    }

    /// TrajectoryOptimize()
    fn minimise(&mut self, stage: PaperStage) -> Result<u32, Reason> {
        let paper = self.problem.paper;
        let stops = StopCriteria {
            gradient: paper.gradient_tolerance,
            cost_change: paper.cost_tolerance,
            iterations: paper.max_iterations,
        };
        let mut controls = self.controls.clone();
        let iterations =
            lbfgs(&StageCost { paper: self, stage }, &mut controls, stops, self.problem.budget)?;
        self.controls = controls;
        Ok(iterations)
    }

    fn collides(&self) -> bool {
        (self.controls.legs.iter()).any(|leg| {
            self.checker.circle_collides(&self.controls, leg)
                || self.checker.colliding_spans(&self.controls, leg).next().is_some()
        })
    }

    fn is_feasible(&self) -> bool {
        self.penalties().all(|(penalties, _)| penalties.is_feasible(&self.controls.points))
    }

    /// ReAllocationTime(): Δt′ = r_e · Δt. That would slow a moving start too, so it is set again.
    fn reallocate_time(&mut self, headroom: f64) {
        let ratios: Vec<f64> = self
            .penalties()
            .map(|(penalties, _)| penalties.exceeding_ratio(&self.controls.points))
            .collect();
        for ((leg, stretch), ratio) in self.legs.iter_mut().zip(&self.controls.legs).zip(ratios) {
            leg.interval *= (ratio * (1.0 + headroom)).max(1.0);
            let target = |index| {
                let span = self.controls.span(index);
                Frame {
                    origin: span.position(0.0),
                    axis: span.first(0.0).try_normalize(0.0).unwrap_or_else(Vec2::x),
                }
            };
            leg.targets = stretch.spans.clone().map(target).collect();
        }
        let start = self.problem.request.start;
        let start = State { pose: Pose::new(0.0, 0.0, start.pose.yaw), ..start };
        for (index, point) in
            fit::start_points(&start, self.legs[0].interval).into_iter().enumerate()
        {
            self.controls.pin(index, point);
        }
    }

    /// Algorithm 2, but with one round at least, since reallocation alone always passes the check of
    /// speeds and would leave the whole leg as slow as its worst corner. Returns the solver's iterations.
    fn refinement(&mut self) -> Result<u32, Reason> {
        let (mut fitness_weight, mut iterations) = (self.problem.paper.fitness_weight, 0);
        for round in 0..self.problem.paper.max_rounds {
            if self.collides() {
                fitness_weight *= self.problem.paper.fitness_growth;
            } else if round > 0 && self.is_feasible() {
                break;
            }
            iterations += self.minimise(PaperStage::Refinement { fitness_weight })?;
        }
        Ok(iterations)
    }

    fn trajectory(&self) -> Result<Trajectory, Refusal> {
        let curves = self
            .controls
            .legs
            .iter()
            .map(|leg| (leg.gear, fit::curve(&self.controls, leg, self.problem.origin)));
        let mut legs = self.controls.legs.iter().zip(&self.legs);
        speed::assemble(curves.collect(), self.problem.request, |_, curve, _, _| {
            let (stretch, leg) = legs.next().ok_or(Reason::Discontinuity)?;
            Ok(fit::profile(&self.controls, stretch, curve, leg.interval))
        })
    }
}

impl Method for Paper<'_> {
    /// The checks of Algorithm 1. The first round always runs, or a clear reference would come back
    /// unsmoothed. After the last, the verifier has the final word, since the discs are too wide.
    fn check(&mut self) -> CheckResult {
        let Self { problem, checker, controls, reference, legs, flattening, rounds } = self;
        let mut clear = *rounds > 0;
        for (stretch, leg) in controls.legs.iter().zip(legs) {
            if *rounds == 0 || checker.circle_collides(controls, stretch) {
                checker.add_anchors(controls, stretch, reference, &mut leg.anchors);
                clear = false;
                continue;
            }
            let mut indices: Vec<usize> = checker
                .colliding_spans(controls, stretch)
                .flat_map(|span| [span + 1, span + 2])
                .collect();
            indices.dedup();
            clear &= indices.is_empty();
            for index in indices.into_iter().filter(|_| problem.settings.flattening) {
                flattening[index] = flattening[index].max(1.0) * problem.paper.flattening_growth;
            }
        }
        if clear || *rounds >= problem.paper.max_rounds {
            CheckResult::Done
        } else {
            CheckResult::Again
        }
    }

    fn descend(&mut self) -> Result<u32, Reason> {
        self.rounds += 1;
        self.minimise(PaperStage::Rebound)
    }

    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>> {
        (attempt == 0).then(|| {
            let mut iterations = 0;
            if self.problem.settings.refinement && !self.is_feasible() {
                self.reallocate_time(0.0);
                iterations = self.refinement()?;
                // The paper accepts what is still up to 5 % over a limit. The verifier does not.
                self.reallocate_time(0.005);
            }
            Ok((self.trajectory()?, iterations))
        })
    }

    fn trace(&self, trace: &mut Trace) {
        let (origin, points) = (self.problem.origin, &self.controls.points);
        trace.flattened = points
            .iter()
            .zip(&self.flattening)
            .filter(|(_, w)| **w > 0.0)
            .map(|(q, _)| origin + q)
            .collect();
        let anchors = self.legs.iter().flat_map(|leg| &leg.anchors);
        trace.pushes =
            anchors.map(|anchor| [origin + anchor.point, origin + points[anchor.index]]).collect();
    }
}

#[derive(Clone, Copy)]
enum PaperStage {
    /// J = λ_sm J_sm + λ_cl J_cl + λ_fl J_fl
    Rebound,
    /// J′ = λ_sm J_sm + λ_ft J_ft + λ_fs J_fs
    Refinement { fitness_weight: f64 },
}

struct StageCost<'a> {
    paper: &'a Paper<'a>,
    stage: PaperStage,
}

impl Cost for StageCost<'_> {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms) {
        let paper = self.paper;
        for (penalties, leg) in paper.penalties() {
            penalties.smoothness(points, terms);
            match self.stage {
                PaperStage::Rebound => {
                    penalties.collision(
                        points,
                        &leg.anchors,
                        paper.checker.safe_clearance(),
                        terms,
                    );
                    penalties.flattening(points, &paper.flattening, terms);
                }
                PaperStage::Refinement { fitness_weight } => {
                    penalties.fitness(points, &leg.targets, fitness_weight, terms);
                    if paper.problem.settings.feasibility_penalty {
                        penalties.feasibility(points, terms);
                    }
                }
            }
        }
    }
}
