//! A car that strays from its line into its clearance is slowed, and stays slow for a while.
//!
//! Only an error that the car has driven into counts. One that a jump of the localisation leaves
//! says nothing about the controller.

use super::odometry::Tracking;
use super::settings::Setup;

/// vehicle widths of error from which the car has strayed.
const STRAYED: f64 = 0.05;

/// The share of its speed that it is then held to, and the least such speed in vehicle widths a second.
const SLOWER: (f64, f64) = (0.6, 0.5);

/// vehicle lengths that it must drive before it may speed up again.
const PROBATION: f64 = 40.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Straying {
    /// When the error was last noted, and how many m it was.
    last: (f64, f64),
    /// m of that which came from driving askew.
    driven_error: f64,
    pub limit: Option<StrayingLimit>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct StrayingLimit {
    pub speed: f64,
    /// m by which the car had strayed.
    pub error: f64,
    /// m for which the limit still holds.
    left: f64,
}

impl Straying {
    /// Notes the `tracking` of a car at `speed`. `has_lost_clearance` says whether it is inside a
    /// clearance that its line keeps.
    pub fn note(
        &mut self,
        now: f64,
        (tracking, speed): (Tracking, f64),
        setup: &Setup,
        has_lost_clearance: impl FnOnce() -> bool,
    ) {
        let error = tracking.across.abs();
        let (then, before) = std::mem::replace(&mut self.last, (now, error));
        let driven = speed * (now - then).clamp(0.0, setup.supervisor.odometry_timeout);
        let growth = (error - before).clamp(0.0, 2.0 * driven * tracking.heading.abs());
        self.driven_error = (self.driven_error + growth).min(error);
        self.limit = self.limit.map(|limit| StrayingLimit { left: limit.left - driven, ..limit });
        self.limit.take_if(|limit| limit.left <= 0.0);

        let width = setup.vehicle.width;
        if self.driven_error > STRAYED * width && has_lost_clearance() {
            let speed = self.limit.map_or(speed, |limit| limit.speed.min(speed));
            let left = PROBATION * setup.vehicle.length();
            let speed = (SLOWER.0 * speed).max(SLOWER.1 * width);
            self.limit = Some(StrayingLimit { speed, error, left });
            self.driven_error = 0.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The limit after a car at 5 m/s has had each `(m beside its line, rad askew)` for 0.1 s.
    fn limit(errors: impl Iterator<Item = (f64, f64)>, has_lost_clearance: bool) -> Option<f64> {
        let mut straying = Straying::default();
        for (step, (across, heading)) in (1..).zip(errors) {
            let tracking = Tracking { along: 0.0, across, heading };
            let now = f64::from(step) / 10.0;
            straying.note(now, (tracking, 5.0), &Setup::default(), || has_lost_clearance);
        }
        straying.limit.map(|limit| limit.speed)
    }

    #[test]
    fn driving_into_the_clearance_slows_the_car_for_a_while_and_a_jump_does_not() {
        let drifting = || (1..=6).map(|step| (0.02 * f64::from(step), 0.04));
        let then_straight = |steps| drifting().chain(std::iter::repeat_n((0.0, 0.0), steps));
        assert_eq!(limit(drifting(), false), None);
        assert_eq!(limit(then_straight(380), true), Some(3.0));
        assert_eq!(limit(then_straight(400), true), None);
        assert_eq!(limit([(0.0, 0.0), (0.3, 0.0), (0.28, -0.04)].into_iter(), true), None);
    }
}
