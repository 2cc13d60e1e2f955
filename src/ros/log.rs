//! Reports on the console, without flooding it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::node::messages::PlanReport;

/// How long a reason stays off the console after it has been on it.
const QUIET: Duration = Duration::from_secs(5);

/// When each reason was last shown.
#[derive(Default)]
pub(super) struct Console(HashMap<String, Instant>);

impl Console {
    pub fn report(&mut self, report: &PlanReport) {
        let PlanReport { reason, detail, duration, length, total_ms, iterations, .. } = report;
        let is_recent = self.0.get(reason).is_some_and(|shown| shown.elapsed() < QUIET);
        // Waiting is reported only when it changes, so it cannot flood.
        if is_recent && report.status != PlanReport::WAITING {
            return;
        }
        self.0.insert(reason.clone(), Instant::now());
        match report.status {
            PlanReport::OK => tracing::info!(
                "ok: {length:.1} m in {duration:.1} s, planned in {total_ms:.2} ms and {iterations} iterations"
            ),
            PlanReport::WAITING => tracing::info!("{detail}"),
            _ => tracing::warn!("{reason}: {detail}"),
        }
    }
}
