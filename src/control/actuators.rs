//! What a car's steering and drive can do: the limits that its user has stated, and no more.

use super::STEP;
use crate::model::vehicle::{Gear, Limits, Vehicle};

/// What the actuators can do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Actuators {
    /// rad
    pub lock: f64,
    /// rad/s
    pub steering_rate: f64,
    /// m/s²: the greater of the next two, by which commands are scaled
    pub acceleration: f64,
    /// m/s² while gaining speed
    drive: f64,
    /// m/s² while losing speed
    brakes: f64,
    /// s between commands, a whole number of steps. Delays and lags are multiples of it, so a model
    /// car is as much quicker than a real one as Froude's scaling has it: by the root of its size.
    pub period: f64,
}

impl Actuators {
    pub fn of(vehicle: &Vehicle, limits: &Limits) -> Self {
        Self {
            lock: vehicle.steering_angle(limits.max_curvature),
            steering_rate: limits.real_steering_rate(),
            acceleration: limits.max_acceleration.max(limits.max_deceleration),
            drive: limits.max_acceleration,
            brakes: limits.max_deceleration,
            period: STEP * (3.0 * vehicle.wheelbase.sqrt()).round().clamp(1.0, 5.0),
        }
    }

    /// The acceleration nearest to `wanted` that can be had in `gear`.
    pub fn limit_acceleration(&self, wanted: f64, gear: Gear) -> f64 {
        gear.sign() * (gear.sign() * wanted).clamp(-self.brakes, self.drive)
    }

    /// The steering angle nearest to `wanted` that can be reached from `last` in one period.
    #[cfg(any(feature = "ros", test))]
    pub fn limit_steering(&self, wanted: f64, last: f64) -> f64 {
        let step = self.steering_rate * self.period;
        wanted.clamp(-self.lock, self.lock).clamp(last - step, last + step)
    }
}
