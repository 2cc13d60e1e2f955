//! `~/report`.

use std::time::Duration;

use crate::node::messages::{self as msg, PlanReport};
use crate::planning::Outcome;
use crate::planning::statistics::Statistics;

impl PlanReport {
    /// A report of something other than a plan.
    pub(super) fn notice(status: u8, reason: &str, detail: String) -> Self {
        Self { status, reason: reason.into(), detail, ..Self::default() }
    }

    /// `index` is the time spent on indexing what is new in its world.
    pub(super) fn of(outcome: &Outcome, concession: Option<&str>, index: Duration) -> Self {
        let (reason, detail) = match concession {
            Some(concession) => ("relaxed", concession),
            None if outcome.cut_short => {
                ("cut_short", "a deadline came, so the plan is the best that was proved by then")
            }
            None => ("ok", ""),
        };
        let verdict = match &outcome.result {
            Ok(trajectory) => Self {
                duration: trajectory.duration(),
                length: trajectory.length(),
                ..Self::notice(Self::OK, reason, detail.into())
            },
            Err(refusal) => Self {
                has_location: refusal.pose.is_some(),
                location: refusal
                    .pose
                    .map(|pose| msg::Point { x: pose.x, y: pose.y, z: 0.0 })
                    .unwrap_or_default(),
                ..Self::notice(Self::REFUSED, refusal.reason.name(), refusal.to_string())
            },
        };
        let work = &outcome.statistics;
        let iterations = work.rebound_iterations + work.refinement_iterations;
        Self { iterations, ..verdict }.timed(index, work)
    }

    /// The same report without what differs from run to run.
    pub(super) fn without_wall_times(&self) -> Self {
        self.clone().timed(Duration::ZERO, &Statistics::default())
    }

    fn timed(self, index: Duration, work: &Statistics) -> Self {
        let ms = |time: Duration| time.as_secs_f64() * 1e3;
        Self {
            index_ms: ms(index),
            search_ms: ms(work.search),
            rebound_ms: ms(work.rebound),
            refinement_ms: ms(work.refinement),
            verify_ms: ms(work.verify),
            optimize_ms: ms(work.optimize),
            total_ms: ms(index + work.search + work.optimize),
            ..self
        }
    }
}
