//! What a car's steering and drive can do, given the limits that are planned with.

use super::STEP;
use crate::model::vehicle::{Limits, Vehicle};

/// rad/s, for a car whose limits give no steering rate.
const STEERING_RATE: f64 = 0.7;

/// How far the car's lock and drive exceed the limits that are planned with.
const RESERVE: f64 = 1.15;

/// What the actuators can do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Actuators {
    /// rad
    pub lock: f64,
    /// rad/s
    pub steering_rate: f64,
    /// m/s², either way
    pub acceleration: f64,
    /// s between commands, a whole number of steps. Delays and lags are multiples of it, so a model
    /// car is as much quicker than a real one as Froude's scaling has it: by the root of its size.
    pub period: f64,
}

impl Actuators {
    pub fn of(vehicle: &Vehicle, limits: &Limits) -> Self {
        Self {
            lock: vehicle.steering_angle(RESERVE * limits.max_curvature),
            steering_rate: steering_rate(limits),
            acceleration: RESERVE * limits.max_acceleration.max(limits.max_deceleration),
            period: STEP * (3.0 * vehicle.wheelbase.sqrt()).round().clamp(1.0, 5.0),
        }
    }
}

/// rad/s at which a car with `limits` can steer.
pub(crate) fn steering_rate(limits: &Limits) -> f64 {
    Some(limits.max_steering_rate).filter(|rate| rate.is_finite()).unwrap_or(STEERING_RATE)
}
