//! Planning without odometry: the plan from the path's start is the command, as it is.

use super::Supervisor;
use super::command::{Active, Purpose};
use super::trouble::Trouble;
use crate::model::refusal::Refusal;
use crate::model::trajectory::Trajectory;
use crate::verify::{Conditions, Escape, Verified, verify};

impl Supervisor {
    /// Makes `plan` the command, if it still holds in the present world.
    pub(super) fn adopt_without_odometry(&mut self, plan: &Verified, start: f64) -> bool {
        let proof = self.prove_whole(Trajectory::clone(plan), start);
        proof.map(|proof| self.activate(Active::proved(start, 0.0, proof, Purpose::Drive))).is_ok()
    }

    /// The car could be anywhere on its plan. All of that is proved again, and the only safe stop is
    /// to stand at its start.
    pub(super) fn cycle_without_odometry(&mut self) {
        let has_changed = std::mem::take(&mut self.inputs.is_new);
        let Some(mut active) = self.motion.active.take() else { return };
        let (start, mut refusal) = (active.start, None);
        if has_changed {
            active.prove_again(start, |whole| {
                self.prove_whole(whole, start).map_err(|r| refusal = Some(r)).ok()
            });
        }
        if active.purpose != Purpose::Drive || refusal.is_none() && self.cause_to_stop().is_none() {
            self.motion.active = Some(active);
            return;
        }
        let standing = Trajectory::standing(&active.state_at(start), &self.setup.vehicle, 0.0);
        let mut stop = match self.prove_whole(standing.clone(), start) {
            Ok(proof) => Active::proved(self.now, 0.0, proof, Purpose::Brake { can_wait: true }),
            Err(_) => Active::emergency(self.now, 0.0, standing),
        };
        stop.trouble = refusal.map(Trouble::Refused);
        self.retry_now();
        self.activate(stop);
    }

    fn prove_whole(&self, trajectory: Trajectory, start: f64) -> Result<Verified, Refusal> {
        let (vehicle, limits, world) =
            (&self.setup.vehicle, &self.setup.limits, &self.world(start));
        verify(
            trajectory,
            &Conditions { vehicle, body: self.setup.body(), limits, world, escape: Escape::Never },
        )
    }
}
