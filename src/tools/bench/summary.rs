//! What one variant of the method did on all cases.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Serialize;

use super::variants::{Published, Study};
use super::{BenchScene, Variant};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::model::world::World;
use crate::planning::budget::Cancel;
use crate::planning::statistics::Statistics;
use crate::planning::{Preset, plan};

/// s between the samples that quality is measured on
const PERIOD: f64 = 0.01;

#[derive(Debug, Serialize)]
pub(crate) struct BenchSummary {
    pub preset: Preset,
    pub study: Study,
    pub variant: &'static str,
    /// What the paper reports for this variant.
    pub published: Option<Published>,
    pub cases: usize,
    pub solved: usize,
    /// By reason.
    pub refused: BTreeMap<&'static str, usize>,
    /// Means over the solved cases.
    pub quality: Option<Quality>,
    /// Of both stages: the mean over all cases.
    pub iterations: f64,
    /// By stage, over all cases.
    pub timing_ms: BTreeMap<&'static str, Spread>,
    /// What became of each case.
    #[serde(skip)]
    pub each: Vec<SceneResult>,
}

#[derive(Debug)]
pub(crate) struct SceneResult {
    /// In the order of [`Quality`], or else the reason for the refusal.
    pub figures: Result<[f64; 5], &'static str>,
    pub statistics: Statistics,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Spread {
    pub min: f64,
    pub mean: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Quality {
    pub duration_s: f64,
    pub peak_curvature: f64,
    pub mean_abs_acceleration: f64,
    pub mean_abs_jerk: f64,
    /// The least on each trajectory.
    pub clearance_m: f64,
}

impl BenchSummary {
    /// Plans every case, of which there must be one at least, and calls `tick` after each.
    pub fn measure(variant: &Variant, cases: &[BenchScene], tick: impl Fn()) -> Self {
        let settings = &variant.settings;
        let run = |case: &BenchScene| {
            let outcome = plan(&case.request, &case.world, settings, &Cancel::default());
            let figures = outcome.result.map(|trajectory| figures_of(&trajectory, case));
            tick();
            SceneResult {
                figures: figures.map_err(|refusal| refusal.reason.name()),
                statistics: Statistics { search: case.search, ..outcome.statistics },
            }
        };
        let each: Vec<_> = cases.iter().map(run).collect();
        let statistics: Vec<_> = each.iter().map(|case| case.statistics).collect();
        let figures: Vec<_> = each.iter().filter_map(|case| case.figures.ok()).collect();
        let mut refused = BTreeMap::new();
        for reason in each.iter().filter_map(|case| case.figures.err()) {
            *refused.entry(reason).or_default() += 1;
        }
        let mean =
            |index: usize| figures.iter().map(|row| row[index]).sum::<f64>() / figures.len() as f64;
        let quality = (!figures.is_empty()).then(|| Quality {
            duration_s: mean(0),
            peak_curvature: mean(1),
            mean_abs_acceleration: mean(2),
            mean_abs_jerk: mean(3),
            clearance_m: mean(4),
        });
        let iterations =
            statistics.iter().map(|s| f64::from(s.rebound_iterations + s.refinement_iterations));
        let stage = |time: fn(&Statistics) -> Duration| Spread::of(statistics.iter().map(time));
        let timing_ms = BTreeMap::from([
            ("search", stage(|s| s.search)),
            ("rebound", stage(|s| s.rebound)),
            ("refinement", stage(|s| s.refinement)),
            ("verify", stage(|s| s.verify)),
            ("optimize", stage(|s| s.optimize)),
        ]);
        Self {
            preset: settings.optimizer.preset,
            study: variant.study,
            variant: variant.name,
            published: variant.published,
            cases: cases.len(),
            solved: figures.len(),
            refused,
            quality,
            iterations: iterations.sum::<f64>() / cases.len() as f64,
            timing_ms,
            each,
        }
    }
}

impl Spread {
    fn of(times: impl Iterator<Item = Duration>) -> Self {
        let mut ms: Vec<f64> = times.map(|time| time.as_secs_f64() * 1e3).collect();
        ms.sort_by(f64::total_cmp);
        let percentile = |percent: usize| ms[((ms.len() - 1) * percent).div_ceil(100)];
        Self {
            min: ms[0],
            mean: ms.iter().sum::<f64>() / ms.len() as f64,
            p99: percentile(99),
            max: percentile(100),
        }
    }
}

/// In the order of [`Quality`].
fn figures_of(trajectory: &Trajectory, BenchScene { request, world, .. }: &BenchScene) -> [f64; 5] {
    let states: Vec<State> = trajectory.samples(PERIOD).map(|(_, state)| state).collect();
    let variation = |value: fn(&State) -> f64| {
        states.windows(2).map(|pair| (value(&pair[1]) - value(&pair[0])).abs()).sum::<f64>()
            / trajectory.duration()
    };
    let nearer =
        |least, state: &State| World::clearance(world, &state.pose.frame(), request.body(), least);
    [
        trajectory.duration(),
        states.iter().map(|state| state.curvature.abs()).fold(0.0, f64::max),
        variation(|state| state.speed),
        variation(|state| state.acceleration),
        states.iter().fold(f64::MAX, nearer),
    ]
}
