//! The paper preset: the method as printed. Legs are optimised together, with their cusps fixed.

mod collision;
mod curvature;
mod fit;
mod penalties;
#[cfg(test)]
mod tests;

use collision::Checker;
use penalties::{Anchor, Penalties};

use super::net::Net;
use super::route::Guide;
use super::solve::{Cost, Stops, Terms, lbfgs};
use super::{Method, Task, Verdict, timing};
use crate::geometry::{Frame, Pose, Vec2};
use crate::refusal::{Reason, Refusal};
use crate::report::Trace;
use crate::trajectory::Trajectory;
use crate::vehicle::State;

pub(super) struct Paper<'a> {
    task: Task<'a>,
    checker: Checker<'a>,
    net: Net,
    /// Q^ref
    reference: Vec<Vec2>,
    legs: Vec<Leg>,
    /// w^fl for each control point, or 0 outside Ω^fl
    flattening: Vec<f64>,
    rounds: u32,
}

struct Leg {
    /// Δt
    interval: f64,
    anchors: Vec<Anchor>,
    /// The collision-free curve at each knot, once the first stage has found it.
    targets: Vec<Frame>,
}

impl<'a> Paper<'a> {
    pub fn new(task: Task<'a>, route: &[Guide]) -> Self {
        let mut net = Net::default();
        let starts = [task.request.start].into_iter().chain(std::iter::repeat(State::default()));
        let add = |(guide, start)| Leg {
            interval: fit::add_leg(&mut net, guide, &start, task.request),
            anchors: Vec::new(),
            targets: Vec::new(),
        };
        let legs = route.iter().zip(starts).map(add).collect();
        let (reference, flattening) = (net.points.clone(), vec![0.0; net.points.len()]);
        Self { task, checker: Checker::new(task), net, reference, legs, flattening, rounds: 0 }
    }

    fn penalties(&self) -> impl Iterator<Item = (Penalties<'_>, &Leg)> {
        let (paper, limits) = (self.task.paper, &self.task.request.limits);
        (self.net.legs.iter().zip(&self.legs)).map(move |(stretch, leg)| {
            (Penalties { leg: stretch, interval: leg.interval, paper, limits }, leg)
        })
    }

    /// TrajectoryOptimize()
    fn minimise(&mut self, stage: Stage) -> Result<u32, Reason> {
        let paper = self.task.paper;
        let stops = Stops {
            gradient: paper.gradient_tolerance,
            cost_change: paper.cost_tolerance,
            iterations: paper.max_iterations,
        };
        let mut net = self.net.clone();
        let iterations =
            lbfgs(&StageCost { paper: self, stage }, &mut net, stops, self.task.budget)?;
        self.net = net;
        Ok(iterations)
    }

    fn collides(&self) -> bool {
        (self.net.legs.iter()).any(|leg| {
            self.checker.circle_collides(&self.net, leg)
                || self.checker.colliding_spans(&self.net, leg).next().is_some()
        })
    }

    fn is_feasible(&self) -> bool {
        self.penalties().all(|(penalties, _)| penalties.is_feasible(&self.net.points))
    }

    /// ReAllocationTime(): Δt′ = r_e · Δt. That would slow a moving start too, so it is set again.
    fn reallocate_time(&mut self, headroom: f64) {
        let ratios: Vec<f64> = self
            .penalties()
            .map(|(penalties, _)| penalties.exceeding_ratio(&self.net.points))
            .collect();
        for ((leg, stretch), ratio) in self.legs.iter_mut().zip(&self.net.legs).zip(ratios) {
            leg.interval *= (ratio * (1.0 + headroom)).max(1.0);
            let target = |index| {
                let span = self.net.span(index);
                Frame {
                    origin: span.position(0.0),
                    axis: span.first(0.0).try_normalize(0.0).unwrap_or_else(Vec2::x),
                }
            };
            leg.targets = stretch.spans.clone().map(target).collect();
        }
        let start = self.task.request.start;
        let start = State { pose: Pose::new(0.0, 0.0, start.pose.yaw), ..start };
        for (index, point) in
            fit::start_points(&start, self.legs[0].interval).into_iter().enumerate()
        {
            self.net.pin(index, point);
        }
    }

    /// Algorithm 2, but with one round at least, since reallocation alone always passes the check of
    /// speeds and would leave the whole leg as slow as its worst corner. Returns the solver's iterations.
    fn refinement(&mut self) -> Result<u32, Reason> {
        let (mut fitness_weight, mut iterations) = (self.task.paper.fitness_weight, 0);
        for round in 0..self.task.paper.max_rounds {
            if self.collides() {
                fitness_weight *= self.task.paper.fitness_growth;
            } else if round > 0 && self.is_feasible() {
                break;
            }
            iterations += self.minimise(Stage::Refinement { fitness_weight })?;
        }
        Ok(iterations)
    }

    fn trajectory(&self) -> Result<Trajectory, Refusal> {
        let curves = self
            .net
            .legs
            .iter()
            .map(|leg| (leg.gear, fit::curve(&self.net, leg, self.task.origin)));
        let mut legs = self.net.legs.iter().zip(&self.legs);
        timing::assemble(curves.collect(), self.task.request, |_, curve, _, _| {
            let (stretch, leg) = legs.next().ok_or(Reason::Discontinuity)?;
            Ok(fit::profile(&self.net, stretch, curve, leg.interval))
        })
    }
}

impl Method for Paper<'_> {
    /// The checks of Algorithm 1. The first round always runs, or a clear reference would come back
    /// unsmoothed. After the last, the verifier has the final word, since the discs are too wide.
    fn check(&mut self) -> Verdict {
        let Self { task, checker, net, reference, legs, flattening, rounds } = self;
        let mut clear = *rounds > 0;
        for (stretch, leg) in net.legs.iter().zip(legs) {
            if *rounds == 0 || checker.circle_collides(net, stretch) {
                checker.add_anchors(net, stretch, reference, &mut leg.anchors);
                clear = false;
                continue;
            }
            let mut indices: Vec<usize> = checker
                .colliding_spans(net, stretch)
                .flat_map(|span| [span + 1, span + 2])
                .collect();
            indices.dedup();
            clear &= indices.is_empty();
            for index in indices.into_iter().filter(|_| task.settings.flattening) {
                flattening[index] = flattening[index].max(1.0) * task.paper.flattening_growth;
            }
        }
        if clear || *rounds >= task.paper.max_rounds { Verdict::Done } else { Verdict::Again }
    }

    fn descend(&mut self) -> Result<u32, Reason> {
        self.rounds += 1;
        self.minimise(Stage::Rebound)
    }

    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>> {
        (attempt == 0).then(|| {
            let mut iterations = 0;
            if self.task.settings.refinement && !self.is_feasible() {
                self.reallocate_time(0.0);
                iterations = self.refinement()?;
                // The paper accepts what is still up to 5 % over a limit. The verifier does not.
                self.reallocate_time(0.005);
            }
            Ok((self.trajectory()?, iterations))
        })
    }

    fn trace(&self, trace: &mut Trace) {
        let (origin, points) = (self.task.origin, &self.net.points);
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
enum Stage {
    /// J = λ_sm J_sm + λ_cl J_cl + λ_fl J_fl
    Rebound,
    /// J′ = λ_sm J_sm + λ_ft J_ft + λ_fs J_fs
    Refinement { fitness_weight: f64 },
}

struct StageCost<'a> {
    paper: &'a Paper<'a>,
    stage: Stage,
}

impl Cost for StageCost<'_> {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms) {
        let paper = self.paper;
        for (penalties, leg) in paper.penalties() {
            penalties.smoothness(points, terms);
            match self.stage {
                Stage::Rebound => {
                    penalties.collision(
                        points,
                        &leg.anchors,
                        paper.checker.safe_clearance(),
                        terms,
                    );
                    penalties.flattening(points, &paper.flattening, terms);
                }
                Stage::Refinement { fitness_weight } => {
                    penalties.fitness(points, &leg.targets, fitness_weight, terms);
                    if paper.task.settings.feasibility_penalty {
                        penalties.feasibility(points, terms);
                    }
                }
            }
        }
    }
}
