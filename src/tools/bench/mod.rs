//! The paper's random-obstacle test, and its tables.

mod scene;
mod summary;
mod tables;

pub(crate) use scene::Case;
pub(crate) use summary::BenchSummary;
pub(crate) use tables::tables;

use crate::planning::{OptimizerSettings, Preset};

/// The whole method, and then the method without one part: a row of the paper's ablation study.
pub(crate) fn variants(
    base: &OptimizerSettings,
    preset: Preset,
) -> [(&'static str, OptimizerSettings); 6] {
    let whole = || OptimizerSettings { preset, ..base.clone() };
    [
        ("whole", whole()),
        ("no swept volume", OptimizerSettings { swept_volume: false, ..whole() }),
        ("no flattening", OptimizerSettings { flattening: false, ..whole() }),
        (
            "no close-obstacle penalty",
            OptimizerSettings { close_obstacle_penalty: false, ..whole() },
        ),
        ("no refinement", OptimizerSettings { refinement: false, ..whole() }),
        ("no feasibility penalty", OptimizerSettings { feasibility_penalty: false, ..whole() }),
    ]
}
