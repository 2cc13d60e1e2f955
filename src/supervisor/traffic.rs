//! Holding to a decision among moving obstacles.
//!
//! The best plan passes ahead of an obstacle, or behind it, by as little as it may. The next
//! prediction can undo that, and the next best plan may be the opposite one. So once a prediction
//! has overturned an active trajectory, plans are made wary: their clearance grows by `prediction_doubt` for
//! each second ahead. They are proved again without that growth, so a velocity estimate that
//! wavers by less cannot overturn them.
//!
//! A valid active trajectory is kept, but one that waits for something long gone is no use. A wary plan
//! replaces it once it has been much quicker for `resume_delay`.

use super::{ActiveTrajectory, Report, Supervisor};

/// s that a plan must save to replace a valid active trajectory.
const WORTHWHILE: f64 = 2.0;

/// s between looks for a quicker plan.
const LOOK_PERIOD: f64 = 0.5;

/// What moving obstacles have meant for the mission so far.
#[derive(Debug, Default)]
pub(super) struct Traffic {
    /// A prediction has overturned an active trajectory.
    pub overturned: bool,
    /// When to look for a quicker plan. None if no moving obstacle has shaped the active trajectory.
    pub look_at: Option<f64>,
    quicker_since: Option<f64>,
}

impl Traffic {
    /// Notes that the plan of `report` has become the active trajectory.
    pub fn adopted(&mut self, report: &Report) {
        let crowded = report.world.movers().next().is_some();
        (self.look_at, self.quicker_since) = (crowded.then_some(report.start + LOOK_PERIOD), None);
    }
}

impl Supervisor {
    /// Whether the answer to a look for a quicker plan is to replace the active trajectory.
    pub(super) fn is_worthwhile(&mut self, report: &Report) -> bool {
        let (now, end) = (self.now, self.active.as_ref().map_or(self.now, ActiveTrajectory::end));
        let plan = report.outcome.as_ref().ok().and_then(|outcome| outcome.result.as_ref().ok());
        let traffic = &mut self.traffic;
        if plan.is_some_and(|plan| report.start + plan.duration() + WORTHWHILE <= end) {
            return now
                >= *traffic.quicker_since.get_or_insert(now) + self.setup.supervisor.resume_delay;
        }
        traffic.quicker_since = None;
        traffic.look_at = (now + WORTHWHILE < end).then_some(now + LOOK_PERIOD);
        false
    }
}
