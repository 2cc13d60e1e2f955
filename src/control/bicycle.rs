//! The equations of a car, which the simulated car and its controller fill with different numbers.

use crate::model::geometry::{Pose, direction, wrap};
use crate::model::vehicle::Gear;

/// What a controller asks of the car.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Control {
    /// rad at the front wheel
    pub steering: f64,
    /// m/s², towards the nose
    pub acceleration: f64,
    /// Braking stops the car and does not set it off against its gear. None lifts that rule.
    pub gear: Option<Gear>,
}

/// The car's rear axle and its actuators at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Chassis {
    pub pose: Pose,
    pub speed: f64,
    pub acceleration: f64,
    pub steering: f64,
}

/// A kinematic bicycle whose steering and drive follow their commands with first-order lags.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bicycle {
    pub wheelbase: f64,
    /// s
    pub steering_lag: f64,
    /// s
    pub drive_lag: f64,
    /// rad/s
    pub steering_rate: f64,
    /// rad of steering that the tyres take up for each m/s² sideways.
    pub understeer: f64,
    /// s that the tyres add to the steering's lag for each m/s.
    pub yaw_lag: f64,
}

impl Bicycle {
    pub fn curvature(&self, chassis: &Chassis) -> f64 {
        chassis.steering.tan() / self.effective_wheelbase(chassis.speed)
    }

    /// The steering angle that holds a `curvature` at a `speed`.
    pub fn steering_for(&self, curvature: f64, speed: f64) -> f64 {
        (curvature * self.effective_wheelbase(speed)).atan()
    }

    fn effective_wheelbase(&self, speed: f64) -> f64 {
        self.wheelbase + self.understeer * speed * speed
    }

    /// `from`, after `control` has been held for `dt`.
    pub fn step(&self, from: &Chassis, control: &Control, dt: f64) -> Chassis {
        if dt <= 0.0 {
            return *from;
        }
        let closes = |lag: f64| dt / (lag + dt / 2.0);
        let most = self.steering_rate * dt;
        let lag = self.steering_lag + self.yaw_lag * from.speed.abs();
        let turn = ((control.steering - from.steering) * closes(lag)).clamp(-most, most);
        let change = (control.acceleration - from.acceleration) * closes(self.drive_lag);
        let mut to = Chassis {
            speed: from.speed + (from.acceleration + change / 2.0) * dt,
            acceleration: from.acceleration + change,
            steering: from.steering + turn,
            ..*from
        };
        let against = |speed: f64| control.gear.is_some_and(|gear| gear.sign() * speed < 0.0);
        if against(to.speed) && !against(from.speed) {
            (to.speed, to.acceleration) = (0.0, 0.0);
        }
        let speed = (from.speed + to.speed) / 2.0;
        let midway = Chassis { speed, steering: from.steering + turn / 2.0, ..*from };
        let (yaw, swing) = (from.pose.yaw, self.curvature(&midway) * speed * dt);
        let position = from.pose.position() + direction(yaw + swing / 2.0) * speed * dt;
        Chassis { pose: Pose::at(position, wrap(yaw + swing)), ..to }
    }
}
