//! Reports on the console, without flooding it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::node::messages::PlanReport;

/// How long a reason stays off the console after it has been on it.
const QUIET: Duration = Duration::from_secs(5);

/// When each reason was last shown.
#[derive(Default)]
pub(super) struct ReportLog(HashMap<String, Instant>);

impl ReportLog {
    pub fn warn(&mut self, reason: &str, detail: &str) {
        if self.is_due(reason) {
            tracing::warn!("{reason}: {detail}");
        }
    }

    fn is_due(&mut self, reason: &str) -> bool {
        let is_due = self.0.get(reason).is_none_or(|shown| shown.elapsed() >= QUIET);
        if is_due {
            self.0.insert(reason.into(), Instant::now());
        }
        is_due
    }

    pub fn report(&mut self, report: &PlanReport) {
        let PlanReport { reason, detail, duration, length, total_ms, iterations, .. } = report;
        // Waiting is reported only when it changes, so it cannot flood.
        if report.status != PlanReport::WAITING && !self.is_due(reason) {
            return;
        }
        match report.status {
            PlanReport::OK => tracing::info!(
                "ok: {length:.1} m in {duration:.1} s, planned in {total_ms:.2} ms and {iterations} iterations"
            ),
            PlanReport::WAITING => tracing::info!("{detail}"),
            _ => tracing::warn!("{reason}: {detail}"),
        }
    }
}
