//! The speed controller of a simulated car that a follower node drives.

use crate::control::{Actuators, Control, STEP};
use crate::model::vehicle::{Gear, Limits, Vehicle};
use crate::node::messages::AckermannDrive;

/// s after which a command is void, and the car brakes.
const TIMEOUT: f64 = 0.5;

/// The follower's periods in which a speed error is made up.
const CORRECTION_PERIODS: f64 = 20.0;

pub(super) struct ByWire {
    actuators: Actuators,
    speed: f64,
    steering: f64,
    /// m/s² by which the commanded speed last changed.
    acceleration: f64,
    gear: Gear,
    /// s since the last command.
    age: f64,
}

impl ByWire {
    pub fn new(vehicle: &Vehicle, limits: &Limits) -> Self {
        let actuators = Actuators::of(vehicle, limits);
        Self {
            actuators,
            speed: 0.0,
            steering: 0.0,
            acceleration: 0.0,
            gear: Gear::Forward,
            age: f64::INFINITY,
        }
    }

    pub fn take(&mut self, command: &AckermannDrive) {
        let (speed, steering) = (f64::from(command.speed), f64::from(command.steering_angle));
        if speed.is_finite() && steering.is_finite() {
            self.acceleration = (speed - self.speed) / self.actuators.period;
            (self.speed, self.steering, self.age) = (speed, steering, 0.0);
        }
    }

    pub fn is_commanded(&self) -> bool {
        self.age <= TIMEOUT
    }

    /// What the actuators are asked for in the next [`STEP`], by a car at `speed`.
    pub fn control(&mut self, speed: f64) -> Control {
        self.age += STEP;
        let Actuators { acceleration: most, period, .. } = self.actuators;
        let acceleration = if self.speed == 0.0 || !self.is_commanded() {
            -self.gear.sign() * most * if speed == 0.0 { 0.02 } else { 0.5 }
        } else {
            self.gear = Gear::of(self.speed);
            self.acceleration + (self.speed - speed) / (CORRECTION_PERIODS * period)
        };
        Control { steering: self.steering, acceleration, gear: Some(self.gear) }
    }
}
