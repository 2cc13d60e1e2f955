//! The simulated car, with the flaws that a controller meets in a real one.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::STEP;
use super::bicycle::{Bicycle, Chassis, Control};
use crate::geometry::Pose;
use crate::vehicle::{Gear, Limits, State, Vehicle};

/// rad/s, for a car whose limits give no steering rate.
const STEERING_RATE: f64 = 0.7;

/// The share of the steering rate that plans may use. The rest is the controller's.
const PLANNED_STEERING_RATE: f64 = 0.8;

/// How far the car's lock and drive exceed the limits that are planned with.
const RESERVE: f64 = 1.15;

/// Control periods that a command takes to reach the actuators.
const DELAY: f64 = 2.4;

/// What the actuators can do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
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

impl Reach {
    pub fn of(vehicle: &Vehicle, limits: &Limits) -> Self {
        Self {
            lock: vehicle.steering_angle(RESERVE * limits.max_curvature),
            steering_rate: steering_rate(limits),
            acceleration: RESERVE * limits.max_acceleration.max(limits.max_deceleration),
            period: STEP * (3.0 * vehicle.wheelbase.sqrt()).round().clamp(1.0, 5.0),
        }
    }
}

fn steering_rate(limits: &Limits) -> f64 {
    Some(limits.max_steering_rate).filter(|rate| rate.is_finite()).unwrap_or(STEERING_RATE)
}

/// The limits to plan with for a simulated car that has `limits`.
pub(crate) fn plannable(limits: Limits) -> Limits {
    Limits { max_steering_rate: PLANNED_STEERING_RATE * steering_rate(&limits), ..limits }
}

/// A bicycle with delayed, miscalibrated and noisy actuators, and noisy sensors.
#[derive(Debug)]
pub(super) struct Car {
    bicycle: Bicycle,
    reach: Reach,
    /// Sensor noise is in proportion to it.
    width: f64,
    chassis: Chassis,
    /// Oldest first.
    on_the_way: VecDeque<Control>,
    random: fastrand::Rng,
}

impl Car {
    pub fn new(vehicle: &Vehicle, reach: Reach, start: &State, seed: u64) -> Self {
        let State { pose, speed, acceleration, curvature } = *start;
        let steering = vehicle.steering_angle(curvature);
        let control = Control { steering, acceleration, gear: Some(Gear::of(speed)) };
        Self {
            bicycle: Bicycle {
                wheelbase: vehicle.wheelbase,
                steering_lag: 3.6 * reach.period,
                drive_lag: 3.0 * reach.period,
                steering_rate: reach.steering_rate,
                characteristic_speed: 30.0,
            },
            reach,
            width: vehicle.width,
            chassis: Chassis { pose, speed, acceleration, steering },
            on_the_way: vec![control; (DELAY * reach.period / STEP).round() as usize].into(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Takes a command, and moves on by one [`STEP`] under an earlier one.
    pub fn step(&mut self, control: Control) {
        self.on_the_way.push_back(control);
        let due = self.on_the_way.pop_front().unwrap_or(control);
        let Reach { lock, acceleration: most, .. } = self.reach;
        let steering = 0.99 * due.steering + 0.002 + self.noise(0.005);
        let acceleration = 0.96 * due.acceleration + self.noise(0.02 * most);
        let felt = Control {
            steering: steering.clamp(-lock, lock),
            acceleration: acceleration.clamp(-most, most),
            ..due
        };
        self.chassis = self.bicycle.step(&self.chassis, &felt, STEP);
    }

    /// The truth.
    pub fn state(&self) -> State {
        let Chassis { pose, speed, acceleration, .. } = self.chassis;
        State { pose, speed, acceleration, curvature: self.bicycle.curvature(&self.chassis) }
    }

    /// What the sensors say.
    pub fn measure(&mut self) -> Chassis {
        let Chassis { pose, speed, acceleration, steering } = self.chassis;
        let [x, y] = [pose.x, pose.y].map(|value| value + self.noise(0.002 * self.width));
        Chassis {
            pose: Pose::new(x, y, pose.yaw + self.noise(0.001)),
            speed: speed * (1.0 + self.noise(0.003)),
            acceleration: acceleration + self.noise(0.005 * self.reach.acceleration),
            steering: steering + self.noise(0.001),
        }
    }

    /// A draw from a normal distribution, by Box and Muller's method.
    pub fn noise(&mut self, deviation: f64) -> f64 {
        let radius = (-2.0 * (1.0 - self.random.f64()).ln()).sqrt();
        deviation * radius * (TAU * self.random.f64()).cos()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn car(speed: f64) -> Car {
        let (vehicle, start) = (Vehicle::default(), State { speed, ..State::default() });
        Car::new(&vehicle, Reach::of(&vehicle, &Limits::default()), &start, 1)
    }

    #[test]
    fn the_wheels_answer_late_and_no_faster_than_their_rate() {
        let mut car = car(0.0);
        let angles: Vec<f64> = (0..300)
            .map(|_| {
                car.step(Control { steering: 1.5, acceleration: 0.0, gear: None });
                car.chassis.steering
            })
            .collect();
        assert!(angles[11].abs() < 0.005 && angles[14] > 0.01);
        let fastest = angles.windows(2).map(|pair| (pair[1] - pair[0]) / STEP).fold(0.0, f64::max);
        assert!((fastest - STEERING_RATE).abs() < 1e-9, "{fastest}");
        assert!((angles[299] - car.reach.lock).abs() < 1e-3);
    }

    #[test]
    fn braking_stops_the_car_and_does_not_reverse_it() {
        let mut car = car(2.0);
        for _ in 0..200 {
            car.step(Control { steering: 0.0, acceleration: -4.0, gear: Some(Gear::Forward) });
            assert!(car.state().speed >= 0.0);
        }
        assert_eq!(car.state().speed, 0.0);
    }

    #[test]
    fn plans_leave_some_steering_rate_to_the_controller() {
        let slow = Limits { max_steering_rate: 0.3, ..Limits::default() };
        for limits in [Limits::default(), slow] {
            let car = Reach::of(&Vehicle::default(), &limits);
            assert!(plannable(limits).max_steering_rate < car.steering_rate);
            assert!(car.steering_rate <= limits.max_steering_rate.min(STEERING_RATE));
        }
    }
}
