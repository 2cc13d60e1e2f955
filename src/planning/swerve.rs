//! The choice between giving way to moving obstacles and going round them.

use super::optimizer::Optimizer;
use super::shape::Shape;
use crate::model::refusal::{Reason, Refusal};
use crate::planning::statistics::timed;
use crate::verify::Verified;

/// The shares of the unhindered speed at which a way round moving obstacles is looked for.
const SWERVE_SPEED_SHARES: [f64; 3] = [1.0, 0.7, 0.45];

/// s that a swerve must save. Keeping to the line and giving way is easier for others to read.
const WORTH_A_SWERVE: f64 = 1.0;

impl Optimizer<'_> {
    /// `yielding` gives way to moving obstacles along the shape that the still ones call for. Where
    /// that fails or loses time, this lets the moving ones bend the shape too, and keeps the best.
    pub(super) fn swerve_if_better(
        &mut self,
        shape: &Shape,
        yielding: Result<Verified, Refusal>,
    ) -> Result<Verified, Refusal> {
        let in_traffic = yielding
            .as_ref()
            .map_or_else(|refusal| refusal.reason == Reason::MovingObstacle, |_| true);
        if !in_traffic || self.problem.world.movers().next().is_none() {
            return yielding;
        }
        let Ok(unhindered) = shape.schedule() else {
            return yielding;
        };
        let (mut best, mut trace) = (yielding, self.trace.clone());
        for speed_share in SWERVE_SPEED_SHARES {
            let to_beat =
                best.as_ref().map_or(f64::INFINITY, |best| best.duration() - WORTH_A_SWERVE);
            if unhindered.duration() / speed_share > to_beat {
                break;
            }
            let schedule = unhindered.clone().at_share(speed_share);
            let swerving =
                timed("rebound", &mut self.statistics.rebound, || shape.swerving(schedule))
                    .and_then(|mut shape| self.run(&mut shape));
            if swerving.as_ref().is_ok_and(|swerving| swerving.duration() < to_beat) {
                (best, trace) = (swerving, self.trace.clone());
            }
        }
        *self.trace = trace;
        best.map_err(|refusal| self.problem.budget.check().err().map_or(refusal, Refusal::from))
    }
}
