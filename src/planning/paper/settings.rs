//! The paper's Table I.

use serde::{Deserialize, Serialize};

use super::Repair;
use crate::model::invalid::Invalid;

/// The paper's Table I. Only the paper preset plans with these; `discs` and `all_zones` also
/// set what is drawn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PaperSettings {
    /// Leave out every repair, and run the method as the paper prints it.
    pub as_printed: bool,
    /// Repairs to leave out, so that their effect can be measured.
    #[serde(skip)]
    pub(crate) left_out: &'static [Repair],
    /// N_DISC,O: discs that cover the body
    pub discs: u32,
    /// Check the second and third swept zones too, which the paper's experiments leave out.
    pub all_zones: bool,
    /// L_min, m
    pub min_segment: f64,
    /// λ: the share of a limit at which its penalty starts
    pub elasticity: f64,
    /// iter_max: rounds in each stage
    pub max_rounds: u32,
    /// α: solver iterations in each round
    pub max_iterations: u32,
    /// ε_g
    pub gradient_tolerance: f64,
    /// ε_c
    pub cost_tolerance: f64,
    /// s_A, m/s²
    pub acceleration_scale: f64,
    /// s_J, m/s³
    pub jerk_scale: f64,
    /// λ_sm
    pub smoothness_weight: f64,
    /// λ_cl
    pub collision_weight: f64,
    /// λ_fl
    pub flattening_weight: f64,
    /// λ_ft
    pub fitness_weight: f64,
    /// λ_fs
    pub feasibility_weight: f64,
    /// γ^fl
    pub flattening_growth: f64,
    /// γ^ft
    pub fitness_growth: f64,
}

impl Default for PaperSettings {
    fn default() -> Self {
        Self {
            as_printed: false,
            left_out: &[],
            discs: 5,
            all_zones: false,
            min_segment: 0.1,
            elasticity: 0.8,
            max_rounds: 10,
            max_iterations: 100,
            gradient_tolerance: 1e-2,
            cost_tolerance: 1e-5,
            acceleration_scale: 3.0,
            jerk_scale: 5.0,
            smoothness_weight: 1.0,
            collision_weight: 1.0,
            flattening_weight: 1.0,
            fitness_weight: 2.0,
            feasibility_weight: 5.0,
            flattening_growth: 10.0,
            fitness_growth: 2.0,
        }
    }
}

impl PaperSettings {
    pub(super) fn uses(&self, repair: Repair) -> bool {
        !self.as_printed && !self.left_out.contains(&repair)
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_all_within(&[
            ("paper.discs", self.discs.into(), 1.0, 100.0),
            ("paper.min_segment", self.min_segment, 1e-4, 100.0),
            ("paper.elasticity", self.elasticity, 0.0, 1.0),
            ("paper.max_rounds", self.max_rounds.into(), 1.0, 100.0),
            ("paper.max_iterations", self.max_iterations.into(), 1.0, 1e4),
            ("paper.gradient_tolerance", self.gradient_tolerance, 0.0, 1e3),
            ("paper.cost_tolerance", self.cost_tolerance, 0.0, 1e3),
            ("paper.acceleration_scale", self.acceleration_scale, 1e-3, 1e3),
            ("paper.jerk_scale", self.jerk_scale, 1e-3, 1e3),
            ("paper.smoothness_weight", self.smoothness_weight, 0.0, 1e6),
            ("paper.collision_weight", self.collision_weight, 0.0, 1e6),
            ("paper.flattening_weight", self.flattening_weight, 0.0, 1e6),
            ("paper.fitness_weight", self.fitness_weight, 0.0, 1e6),
            ("paper.feasibility_weight", self.feasibility_weight, 0.0, 1e6),
            ("paper.flattening_growth", self.flattening_growth, 1.0, 100.0),
            ("paper.fitness_growth", self.fitness_growth, 1.0, 100.0),
        ])
    }
}
