//! Cutting and joining. The results are unproved until they pass the verifier.

use super::{AT_REST, Phase, Trajectory};

impl Trajectory {
    /// The part between two times, which are clamped to the duration. It starts at time 0.
    pub(crate) fn between(&self, from: f64, to: f64) -> Self {
        let from = from.max(0.0).min(self.duration());
        let to = to.max(from).min(self.duration());
        let cut = |(start, phase): &(f64, Phase)| {
            phase.between((from - start).max(0.0), (to - start).min(phase.duration()))
        };
        let first = self.phase_index(from);
        let rest = self.phases[first + 1..].iter().take_while(|(start, _)| *start < to);
        Self::new(cut(&self.phases[first]), rest.map(cut))
    }

    /// This trajectory and then `next`, which should start in the state that this one ends in.
    pub(crate) fn then(mut self, next: &Self) -> Self {
        next.phases.iter().for_each(|(_, phase)| self.push(phase.clone()));
        self
    }

    /// Adds a phase. Driving on in the same gear lengthens the last leg.
    pub(super) fn push(&mut self, phase: Phase) {
        let start = self.duration();
        match (self.phases.last_mut(), phase) {
            (Some((_, Phase::Drive(leg))), Phase::Drive(next))
                if leg.gear == next.gear
                    && (leg.profile.end().speed - next.profile.at(0.0).speed).abs()
                        <= 10.0 * AT_REST =>
            {
                leg.curve = leg.curve.then(&next.curve);
                leg.profile.extend(&next.profile, 0.0, f64::INFINITY);
            }
            (_, phase) => self.phases.push((start, phase)),
        }
    }
}
