//! Cutting, joining and braking. The results are unproved until they pass the verifier.

use super::{AT_REST, Leg, Phase, Profile, Progress, Trajectory};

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

    /// From time 0, brakes to rest along the same line. The acceleration falls at `jerk` (m/s³, may
    /// be infinite) to `-deceleration` and holds. If the first leg ends sooner, it is the answer.
    pub(crate) fn braking(&self, deceleration: f64, jerk: f64) -> Self {
        let (_, phase) = &self.phases[0];
        let leg = match phase {
            Phase::Drive(leg) if leg.profile.at(0.0).speed > AT_REST => leg,
            _ => return self.between(0.0, 0.0),
        };
        let Progress { speed, acceleration, .. } = leg.profile.at(0.0);
        let mut profile = Profile::starting_at(speed);
        if jerk.is_finite() {
            let to_rest =
                (acceleration + (acceleration.powi(2) + 2.0 * jerk * speed).sqrt()) / jerk;
            profile.push(((acceleration + deceleration) / jerk).min(to_rest), acceleration, -jerk);
        }
        profile.push(profile.end().speed / deceleration, -deceleration, 0.0);
        if profile.end().distance >= leg.curve.length() {
            return Self::new(phase.clone(), []);
        }
        let curve = leg.curve.between(0.0, profile.end().distance);
        Self::new(Phase::Drive(Leg { gear: leg.gear, curve, profile }), [])
    }
}
