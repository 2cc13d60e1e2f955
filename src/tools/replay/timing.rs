//! How long the plans of a run took, in memory that does not grow with the run.

use crate::node::messages::PlanReport;

/// The stages that are timed.
pub(super) const STAGES: [&str; 6] =
    ["search", "rebound", "refinement", "verify", "optimize", "total"];
/// Beyond this many plans, only every second, fourth and so on is kept.
const MAX_SAMPLES: usize = 4096;

#[derive(Default)]
pub(super) struct PlanTimes {
    count: u64,
    sum: [f64; STAGES.len()],
    max: [f64; STAGES.len()],
    /// The ms of each stage.
    samples: Vec<[f64; STAGES.len()]>,
    /// One plan in 2^`thinning` is kept.
    thinning: u32,
}

impl PlanTimes {
    pub fn add(&mut self, report: &PlanReport) {
        let PlanReport {
            search_ms,
            rebound_ms,
            refinement_ms,
            verify_ms,
            optimize_ms,
            total_ms,
            ..
        } = *report;
        let stages = [search_ms, rebound_ms, refinement_ms, verify_ms, optimize_ms, total_ms];
        for (stage, spent) in stages.into_iter().enumerate() {
            self.sum[stage] += spent;
            self.max[stage] = self.max[stage].max(spent);
        }
        if self.samples.len() == MAX_SAMPLES {
            self.samples = self.samples.iter().step_by(2).copied().collect();
            self.thinning += 1;
        }
        if self.count.trailing_zeros() >= self.thinning {
            self.samples.push(stages);
        }
        self.count += 1;
    }

    /// A stage's mean, 99th percentile and maximum in ms, if anything was timed. Only the
    /// percentile comes from the thinned samples.
    pub fn figures(&self, stage: usize) -> Option<[f64; 3]> {
        let mut spent: Vec<_> = self.samples.iter().map(|sample| sample[stage]).collect();
        spent.sort_by(f64::total_cmp);
        let p99 = spent.get(spent.len() * 99 / 100)?;
        Some([self.sum[stage] / self.count as f64, *p99, self.max[stage]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_its_figures_in_bounded_memory() {
        let mut timing = PlanTimes::default();
        (0..=100_000).for_each(|time| {
            timing.add(&PlanReport { search_ms: time as f64, ..Default::default() })
        });
        let [mean, p99, max] = timing.figures(0).unwrap();
        assert_eq!((mean, max), (50_000.0, 100_000.0));
        assert!((p99 - 99_000.0).abs() < 100.0 && timing.samples.len() <= MAX_SAMPLES);
    }
}
