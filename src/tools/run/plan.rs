//! One plan of a scenario.

use std::time::{Duration, Instant};

use serde_json::json;

use crate::model::world::World;
use crate::planning::budget::Cancel;
use crate::planning::{Outcome, plan};
use crate::tools::files::{Error, Scenario};

pub(crate) struct Planned {
    pub world: World,
    pub outcome: Outcome,
    /// What indexing the world took.
    index: Duration,
    /// That and the plan.
    pub total: Duration,
}

impl Planned {
    pub fn of(scenario: &Scenario) -> Result<Self, Error> {
        let began = Instant::now();
        let world = scenario.world()?;
        let index = began.elapsed();
        let outcome =
            plan(&scenario.request, &world, &scenario.config.plan_settings(), &Cancel::default());
        Ok(Self { world, outcome, index, total: began.elapsed() })
    }

    /// What `--json` prints.
    pub fn report(&self, warnings: &[String]) -> serde_json::Value {
        let Self { ref outcome, index, total, .. } = *self;
        let mut report = match &outcome.result {
            Ok(trajectory) => json!({
                "status": "ok",
                "duration_s": trajectory.duration(),
                "length_m": trajectory.length(),
                "gear_changes": trajectory.gear_changes().count(),
                "strategy": outcome.strategy,
                "fit": outcome.fit,
            }),
            Err(refusal) => json!({
                "status": refusal.reason.name(),
                "detail": refusal.to_string(),
                "pose": refusal.pose,
                "time_s": refusal.time,
            }),
        };
        report["cut_short"] = outcome.cut_short.into();
        report["warnings"] = warnings.into();
        let spent = &outcome.statistics;
        report["iterations"] =
            json!({"rebound": spent.rebound_iterations, "refinement": spent.refinement_iterations});
        report["timing_ms"] = json!({
            "index": milliseconds(index),
            "search": milliseconds(spent.search),
            "rebound": milliseconds(spent.rebound),
            "refinement": milliseconds(spent.refinement),
            "verify": milliseconds(spent.verify),
            "optimize": milliseconds(spent.optimize),
            "total": milliseconds(total),
        });
        report
    }
}

pub(crate) fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}
