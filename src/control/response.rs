//! How a car answers its commands.

use serde::{Deserialize, Serialize};

use super::{Actuators, Bicycle};
use crate::model::invalid::Invalid;
use crate::model::vehicle::Vehicle;

/// m/s at which an ordinary car's understeer halves its curvature: about 1.2° for each g.
const CHARACTERISTIC_SPEED: f64 = 36.0;

/// s by which its yaw lags the steering, for each m/s.
const YAW_LAG: f64 = 0.008;

/// All times are in s.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Response {
    /// Until the actuators begin to answer.
    pub delay: f64,
    /// The time constant of the steering.
    pub steering_lag: f64,
    /// That of the drive and the brakes.
    pub drive_lag: f64,
    /// The share of the commanded angle that the wheels take.
    pub steering_gain: f64,
    /// rad by which they stand farther left than they are told.
    pub steering_offset: f64,
    /// rad of steering that the tyres take up for each m/s² sideways.
    pub understeer: f64,
    /// s that the tyres add to the steering's lag for each m/s.
    pub yaw_lag: f64,
}

impl Response {
    /// What is usual for a car of this size.
    pub fn usual(vehicle: &Vehicle, Actuators { period, .. }: &Actuators) -> Self {
        Self {
            delay: 2.0 * period,
            steering_lag: 3.0 * period,
            drive_lag: 2.4 * period,
            steering_gain: 1.0,
            steering_offset: 0.0,
            understeer: vehicle.wheelbase / CHARACTERISTIC_SPEED.powi(2),
            yaw_lag: YAW_LAG,
        }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_all_within(&[
            ("follower.delay", self.delay, 0.0, 2.0),
            ("follower.steering_lag", self.steering_lag, 0.0, 2.0),
            ("follower.drive_lag", self.drive_lag, 0.0, 2.0),
            ("follower.steering_gain", self.steering_gain, 0.25, 4.0),
            ("follower.steering_offset", self.steering_offset, -0.2, 0.2),
            ("follower.understeer", self.understeer, 0.0, 0.1),
            ("follower.yaw_lag", self.yaw_lag, 0.0, 0.1),
        ])
    }

    /// The angle that the wheels take on a `command`.
    pub fn angle_for(&self, command: f64) -> f64 {
        self.steering_gain * command + self.steering_offset
    }

    /// The command on which they take an `angle`.
    pub fn command_for(&self, angle: f64) -> f64 {
        (angle - self.steering_offset) / self.steering_gain
    }

    /// The equations of such a car, for steps of `period`. A shorter lag would make those overshoot.
    pub fn bicycle(&self, wheelbase: f64, steering_rate: f64, period: f64) -> Bicycle {
        Bicycle {
            wheelbase,
            steering_lag: self.steering_lag.max(period / 2.0),
            drive_lag: self.drive_lag.max(period / 2.0),
            steering_rate,
            understeer: self.understeer,
            yaw_lag: self.yaw_lag,
        }
    }
}
