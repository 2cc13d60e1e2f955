//! Where the car is, and how far that is from where it should be.

use super::settings::Setup;
use crate::model::geometry::{Pose, wrap};
use crate::model::vehicle::State;

/// rad/s at which no vehicle turns.
const MAX_YAW_RATE: f64 = 20.0;

/// One measurement of the middle of the rear axle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Odometry {
    pub stamp: f64,
    pub pose: Pose,
    /// m/s, negative in reverse
    pub speed: f64,
    /// rad/s
    pub yaw_rate: f64,
}

impl Odometry {
    /// False for a glitch, such as some simulators have where the heading wraps round.
    pub fn is_possible_yaw_rate(yaw_rate: f64) -> bool {
        yaw_rate.abs() <= MAX_YAW_RATE
    }

    pub(super) fn stands(&self, setup: &Setup) -> bool {
        self.speed.abs() < setup.supervisor.standstill_speed
    }

    /// The car at `now`, whatever the limits say. What odometry does not tell is taken to be as
    /// `commanded`: the acceleration, and the wheels of a car too slow for its yaw rate to show them.
    pub(super) fn state(&self, now: f64, commanded: &State, setup: &Setup) -> State {
        let supervisor = &setup.supervisor;
        if self.stands(setup) {
            return State { curvature: commanded.curvature, ..State::at_rest(self.pose) };
        }
        let telling = self.speed.abs() > 10.0 * supervisor.standstill_speed;
        let curvature = if telling { self.yaw_rate / self.speed } else { commanded.curvature };
        let acceleration =
            if self.speed * commanded.speed > 0.0 { commanded.acceleration } else { 0.0 };
        let elapsed = (now - self.stamp).clamp(0.0, supervisor.odometry_timeout);
        let speed = self.speed * (1.0 + acceleration * elapsed / self.speed).max(0.5);
        let pose = self.pose.driven((self.speed + speed) / 2.0 * elapsed, curvature);
        State { pose, speed, acceleration, curvature }
    }
}

/// The car's pose as seen from the pose it should have at the same instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tracking {
    /// m towards the nose
    pub along: f64,
    /// m to the left of the line
    pub across: f64,
    /// rad to the left of the line's heading
    pub heading: f64,
}

impl Tracking {
    /// Measured from the circle that `wanted` drives on, so that a car which is merely late in a
    /// bend is not also beside the line and askew.
    pub fn between(wanted: &State, actual: &Pose) -> Self {
        let (Pose { x, y, yaw }, k) = (wanted.pose.relative(actual), wanted.curvature);
        let turn = (k * x).atan2(1.0 - k * y);
        Self {
            along: if turn.abs() > 1e-6 { turn / k } else { x },
            across: (2.0 * y - k * (x * x + y * y)) / (1.0 + (k * x).hypot(1.0 - k * y)),
            heading: wrap(yaw - turn),
        }
    }

    /// The worst of the errors, as a share of its threshold.
    pub(super) fn severity(&self, Setup { vehicle, supervisor, .. }: &Setup) -> f64 {
        let along = self.along / (supervisor.max_longitudinal_error * vehicle.length());
        let across = self.across / (supervisor.max_lateral_error * vehicle.width);
        along.abs().max(across.abs()).max(self.heading.abs() / supervisor.max_heading_error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_car_that_is_late_in_a_bend_is_neither_beside_the_line_nor_askew() {
        let wanted = State { curvature: 0.2, ..State::default() };
        let (angle, radius) = (-0.2_f64, 4.9);
        let inside = Pose::new(radius * angle.sin(), 5.0 - radius * angle.cos(), angle);
        let Tracking { along, across, heading } = Tracking::between(&wanted, &inside);
        assert!((along + 1.0).abs() + (across - 0.1).abs() + heading.abs() < 1e-12);
    }
}
