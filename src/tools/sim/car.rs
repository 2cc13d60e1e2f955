//! The simulated car, with the flaws that a controller meets in a real one.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::STEP;
use crate::control::{Actuators, Bicycle, Chassis, Control, Response};
use crate::model::geometry::Pose;
use crate::model::vehicle::{Gear, State, Vehicle};

/// How one car differs from the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flaws {
    /// How it answers, which an MPC is told. With none, that is told what is usual, and the car is
    /// a little worse.
    pub response: Option<Response>,
    /// The share of the commanded acceleration that the car gives.
    pub drive_gain: f64,
    /// s at rest that the gearbox needs.
    pub shift_time: f64,
}

impl Default for Flaws {
    fn default() -> Self {
        Self { response: None, drive_gain: 0.96, shift_time: 0.0 }
    }
}

fn worse_than(usual: Response) -> Response {
    Response {
        delay: 1.2 * usual.delay,
        steering_lag: 1.2 * usual.steering_lag,
        drive_lag: 1.25 * usual.drive_lag,
        steering_gain: 0.99,
        steering_offset: 0.002,
        understeer: 1.44 * usual.understeer,
        yaw_lag: 0.75 * usual.yaw_lag,
    }
}

/// A bicycle with delayed, miscalibrated and noisy actuators, and noisy sensors.
#[derive(Debug)]
pub(super) struct Car {
    bicycle: Bicycle,
    actuators: Actuators,
    /// Sensor noise is in proportion to it.
    width: f64,
    chassis: Chassis,
    flaws: Flaws,
    response: Response,
    /// The gear that it is in, and for how many s it has stood to change it.
    gearbox: (Gear, f64),
    /// Oldest first.
    on_the_way: VecDeque<Control>,
    random: fastrand::Rng,
}

impl Car {
    pub fn new(
        vehicle: &Vehicle,
        actuators: Actuators,
        start: &State,
        flaws: Flaws,
        seed: u64,
    ) -> Self {
        let State { pose, speed, acceleration, curvature } = *start;
        let steering = vehicle.steering_angle(curvature);
        let response =
            flaws.response.unwrap_or_else(|| worse_than(Response::usual(vehicle, &actuators)));
        let control = Control { steering, acceleration, gear: Some(Gear::of(speed)) };
        Self {
            bicycle: response.bicycle(vehicle.wheelbase, actuators.steering_rate, STEP),
            response,
            actuators,
            width: vehicle.width,
            chassis: Chassis { pose, speed, acceleration, steering },
            flaws,
            gearbox: (Gear::of(speed), 0.0),
            on_the_way: vec![control; (response.delay / STEP).round() as usize].into(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Takes a command, and moves on by one [`STEP`] under an earlier one.
    pub fn step(&mut self, control: Control) {
        self.on_the_way.push_back(control);
        let due = self.on_the_way.pop_front().unwrap_or(control);
        let due = self.through_gearbox(due);
        let Actuators { lock, acceleration: most, .. } = self.actuators;
        let steering = self.response.angle_for(due.steering) + self.noise(0.005);
        let acceleration = self.flaws.drive_gain * due.acceleration + self.noise(0.02 * most);
        let felt = Control {
            steering: steering.clamp(-lock, lock),
            acceleration: acceleration.clamp(-most, most),
            ..due
        };
        self.chassis = self.bicycle.step(&self.chassis, &felt, STEP);
    }

    /// A slow gearbox brakes until the car has stood for long enough, and only then shifts.
    fn through_gearbox(&mut self, control: Control) -> Control {
        let (gear, stood) = &mut self.gearbox;
        let Some(wanted) =
            control.gear.filter(|wanted| wanted != gear && self.flaws.shift_time > 0.0)
        else {
            *stood = 0.0;
            return control;
        };
        *stood = if self.chassis.speed == 0.0 { *stood + STEP } else { 0.0 };
        let acceleration = -gear.sign() * self.actuators.acceleration / 2.0;
        let braking = Control { acceleration, gear: Some(*gear), ..control };
        if *stood >= self.flaws.shift_time {
            *gear = wanted;
        }
        braking
    }

    /// Makes a moving car faster at once, as a dip in the road does.
    pub fn push(&mut self, factor: f64) {
        self.chassis.speed *= factor;
    }

    /// Puts the car at rest at `pose`.
    #[cfg(feature = "ros")]
    pub fn place(&mut self, pose: Pose) {
        self.chassis = Chassis { pose, speed: 0.0, acceleration: 0.0, ..self.chassis };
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
            acceleration: acceleration + self.noise(0.005 * self.actuators.acceleration),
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
    use crate::model::vehicle::Limits;

    fn car(speed: f64) -> Car {
        let (vehicle, start) = (Vehicle::default(), State { speed, ..State::default() });
        Car::new(&vehicle, Actuators::of(&vehicle, &Limits::default()), &start, Flaws::default(), 1)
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
        assert!((fastest - 0.7).abs() < 1e-9, "{fastest}");
        assert!((angles[299] - car.actuators.lock).abs() < 1e-3);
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
    fn a_slow_gearbox_shifts_only_after_a_standstill() {
        let mut car = car(1.0);
        car.flaws.shift_time = 1.5;
        let back = Control { steering: 0.0, acceleration: -1.0, gear: Some(Gear::Reverse) };
        let speeds: Vec<f64> = (0..300).map(|_| (car.step(back), car.state().speed).1).collect();
        let stood = speeds.iter().filter(|&&speed| speed == 0.0).count();
        assert!((150..175).contains(&stood) && speeds[299] < -0.3, "{stood} {}", speeds[299]);
    }
}
