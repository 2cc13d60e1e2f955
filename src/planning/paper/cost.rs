//! The cost of each stage, and the weights that change from round to round.

use super::{Paper, PaperSettings, Repair};
use crate::model::geometry::Vec2;
use crate::planning::solver::{Cost, Terms};

/// The factor on λ_cl. At Table I's value, smoothness draws the curve into what it passes.
const COLLISION_FACTOR: f64 = 5.0;
/// The factor on λ_fs. At Table I's value corners stay too fast, and r_e slows all the rest for them.
const FEASIBILITY_FACTOR: f64 = 10.0;
/// The share of λ_ft in the first stage. With none, the first solve cuts through whatever has no
/// anchor yet.
const REBOUND_FITNESS_SHARE: f64 = 0.25;
/// The first weight of the limit on the exact curvature, per squared share of the limit.
const CURVATURE_WEIGHT: f64 = 10.0;
/// The factor on that weight for each round in which a span breaks the limit.
pub(super) const CURVATURE_GROWTH: f64 = 4.0;
/// The first weight of the steering-rate limit, per squared share of the limit.
const STEERING_WEIGHT: f64 = 10.0;
/// The factor on that weight and on λ_fs for each failed proof after a moving start. From rest a
/// slower drive mends those limits, but a car in motion needs a gentler curve.
pub(super) const MOVING_START_GROWTH: f64 = 2.0;
/// The first weight of a disc's anchor, per m².
const DISC_WEIGHT: f64 = 100.0;
/// The factor on that weight for each round in which a span collides.
pub(super) const DISC_GROWTH: f64 = 2.0;

pub(super) struct Weights {
    /// λ_cl
    collision: f64,
    /// w^fl for each control point, or 0 outside Ω^fl
    pub flattening: Vec<f64>,
    /// λ_ft
    pub fitness: f64,
    /// λ_fs
    pub feasibility: f64,
    /// Of the steering-rate limit.
    pub steering: f64,
    /// Of the limit on the exact curvature, for each span.
    pub curvature: Vec<f64>,
    /// Of the discs' anchors, for each span.
    pub discs: Vec<f64>,
}

impl Weights {
    pub fn new(paper: &PaperSettings, points: usize) -> Self {
        let with = |repair, factor| if paper.uses(repair) { factor } else { 1.0 };
        Self {
            collision: paper.collision_weight * with(Repair::CollisionWeight, COLLISION_FACTOR),
            flattening: vec![0.0; points],
            fitness: paper.fitness_weight,
            feasibility: paper.feasibility_weight * with(Repair::Reallocation, FEASIBILITY_FACTOR),
            steering: STEERING_WEIGHT,
            curvature: vec![CURVATURE_WEIGHT; points],
            discs: vec![DISC_WEIGHT; points],
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// J = λ_sm J_sm + λ_cl J_cl + λ_fl J_fl
    Rebound,
    /// J′ = λ_sm J_sm + λ_ft J_ft + λ_fs J_fs
    Refinement,
}

pub(super) struct StageCost<'a> {
    pub paper: &'a Paper<'a>,
    pub stage: Stage,
}

impl Cost for StageCost<'_> {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms) {
        let Paper { problem, checker, weights, .. } = self.paper;
        let keeps_limits = problem.settings.feasibility_penalty;
        let is_exact = self.paper.uses(Repair::ExactCurvature);
        for (penalties, leg) in self.paper.penalties() {
            penalties.smoothness(points, terms);
            match self.stage {
                Stage::Rebound => {
                    let safe = checker.safe_clearance();
                    penalties.collision(points, &leg.anchors, safe, weights.collision, terms);
                    penalties.flattening(points, &weights.flattening, terms);
                    if self.paper.uses(Repair::ReboundFitness) {
                        let weight = REBOUND_FITNESS_SHARE * weights.fitness;
                        penalties.fitness(points, &leg.targets, weight, terms);
                    }
                }
                Stage::Refinement => {
                    penalties.fitness(points, &leg.targets, weights.fitness, terms);
                    penalties.disc_collision(points, &leg.disc_anchors, &weights.discs, terms);
                    if keeps_limits {
                        penalties.motion_feasibility(points, weights.feasibility, terms);
                    }
                    if keeps_limits && !is_exact {
                        penalties.curvature_feasibility(
                            points,
                            problem.paper.feasibility_weight,
                            terms,
                        );
                    }
                }
            }
            if keeps_limits && is_exact {
                penalties.turning(points, &weights.curvature, weights.steering, terms);
            }
        }
    }
}
