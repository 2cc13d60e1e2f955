//! The optimiser's settings: which method, and which parts of it.

use serde::{Deserialize, Serialize};

use crate::model::invalid::Invalid;

/// Which terms and which solver the two stages use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Preset {
    /// The method with this project's changes.
    #[default]
    Default,
    /// The paper's method, with the values and repairs of [`PaperSettings`](super::PaperSettings).
    Paper,
}

/// Settings for either preset. The switches exist for the paper's ablations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct OptimizerSettings {
    /// Which method to use.
    pub preset: Preset,
    /// s for one optimisation; infinite for no deadline
    pub deadline: f64,
    /// vehicle widths to keep beyond `min_clearance` where there is room (default preset)
    pub comfort_margin: f64,
    /// The share of the acceleration limits to use unless more is needed (default preset).
    pub comfort_acceleration: f64,
    /// s over which a change of acceleration is spread (default preset)
    pub acceleration_ramp: f64,
    /// vehicle widths that the trajectory may stray from the path, to smooth it or to pass
    /// something on it (default preset)
    pub max_detour: f64,
    /// m within which to keep to the path, its noise taken out, wherever obstacles and limits
    /// allow; infinite to smooth it freely (default preset)
    pub line_tolerance: f64,
    /// Check and avoid with the swept body, not with a circle at the rear axle.
    pub swept_volume: bool,
    /// Raise local weights wherever the check fails.
    pub flattening: bool,
    /// Push away from obstacles that are near but not hit.
    pub close_obstacle_penalty: bool,
    /// Run the second stage.
    pub refinement: bool,
    /// Penalise motion near or past the limits.
    pub feasibility_penalty: bool,
}

impl Default for OptimizerSettings {
    fn default() -> Self {
        Self {
            preset: Preset::Default,
            deadline: 0.1,
            comfort_margin: 0.25,
            comfort_acceleration: 0.6,
            acceleration_ramp: 0.42,
            max_detour: 1.5,
            line_tolerance: f64::INFINITY,
            swept_volume: true,
            flattening: true,
            close_obstacle_penalty: true,
            refinement: true,
            feasibility_penalty: true,
        }
    }
}

impl OptimizerSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_all_within(&[
            ("optimizer.deadline", self.deadline, 0.0, f64::INFINITY),
            ("optimizer.comfort_margin", self.comfort_margin, 0.0, 2.0),
            ("optimizer.comfort_acceleration", self.comfort_acceleration, 0.05, 1.0),
            ("optimizer.acceleration_ramp", self.acceleration_ramp, 0.05, 5.0),
            ("optimizer.max_detour", self.max_detour, 0.0, 10.0),
            ("optimizer.line_tolerance", self.line_tolerance, 0.001, f64::INFINITY),
        ])
    }
}
