//! The MPC for a car that takes a speed and a steering angle, and reports only its odometry.
//!
//! The steering angle and the acceleration are not measured, so the MPC's own model estimates them
//! from the commands. The speed command is the integral of the MPC's acceleration, which takes up
//! slopes and drag. What the yaw rate says of the steering corrects for understeer and calibration.

use super::mpc::Response;
use super::{Actuators, Chassis, Control, Mpc, Reference};
use crate::model::vehicle::{Gear, Limits, State, Vehicle};
use crate::supervisor::Odometry;

/// m/s below which the car stands.
const STANDSTILL: f64 = 0.03;
/// The share of the top speed by which a command may exceed the trajectory's, to catch up.
const CATCH_UP: f64 = 0.05;
/// rad from the trajectory's steering angle beyond which a standing car steers before it sets off.
const STEERED: f64 = 0.05;
/// wheelbases driven in which the steering's offset is learnt.
const OFFSET_DISTANCE: f64 = 1.0;
/// The greatest share of it that is learnt in a period. A quicker learner takes an unknown delay
/// for an offset, and makes the car weave.
const OFFSET_SHARE: f64 = 0.015;
/// m/s for each s of the period by which a command may always lead the car, for motors that stall.
const LEAST_LEAD: f64 = 8.0;
/// rad; a larger offset is a skid, or a fault of the odometry.
const MAX_OFFSET: f64 = 0.1;
/// m/s below which a yaw rate says too little of the steering.
const TELLING_SPEED: f64 = 0.3;

/// What the car is to do until the next command.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Drive {
    /// m/s, negative in reverse
    pub speed: f64,
    /// rad at the front wheel
    pub steering: f64,
    /// The gear of the motion that is under way or is to come, if there is any.
    pub gear: Option<Gear>,
}

#[derive(Debug)]
pub(crate) struct Follower {
    vehicle: Vehicle,
    limits: Limits,
    actuators: Actuators,
    response: Response,
    mpc: Mpc,
    /// The car at the next call, by the model.
    estimate: Chassis,
    /// rad by which the car steers farther left than it is told.
    offset: f64,
    /// The last speed command.
    speed: f64,
    /// The last steering command.
    steering: f64,
}

impl Follower {
    /// For a car that stands with its wheels straight.
    pub fn new(vehicle: Vehicle, limits: Limits, response: Response) -> Self {
        let actuators = Actuators::of(&vehicle, &limits);
        Self {
            vehicle,
            limits,
            actuators,
            response,
            mpc: Mpc::with_response(vehicle, actuators, response, &State::default()),
            estimate: Chassis {
                pose: Default::default(),
                speed: 0.0,
                acceleration: 0.0,
                steering: 0.0,
            },
            offset: 0.0,
            speed: 0.0,
            steering: 0.0,
        }
    }

    /// Changes the limits, of a car that may be moving.
    #[cfg(feature = "ros")]
    pub fn limit(&mut self, limits: Limits) {
        let (actuators, last) = (Actuators::of(&self.vehicle, &limits), self.mpc.last());
        let curvature = last.steering.tan() / self.vehicle.wheelbase;
        let held = State {
            speed: self.speed,
            acceleration: last.acceleration,
            curvature,
            ..State::default()
        };
        self.mpc = Mpc::with_response(self.vehicle, actuators, self.response, &held);
        (self.limits, self.actuators) = (limits, actuators);
    }

    /// s between calls of [`Self::follow`] or [`Self::brake`].
    pub fn period(&self) -> f64 {
        self.actuators.period
    }

    /// The command that follows `reference`.
    pub fn follow(&mut self, now: f64, odometry: &Odometry, reference: &Reference) -> Drive {
        let gear = reference.gear(now + self.response.delay).unwrap_or(Gear::of(self.speed));
        let most = reference.top_speed() + CATCH_UP * self.limits.max_speed;
        let most = most.min(self.limits.top_speed(gear));
        self.drive(now, Some(odometry), Some(reference), most.max(self.slower()))
    }

    /// The way to rest along `reference`, for [`Self::brake`].
    pub fn way_to_rest(&self, now: f64, reference: &Reference) -> Reference {
        reference.braking(now, self.estimate.speed, self.limits.max_deceleration)
    }

    /// The command that brakes at the limit. It steers along the `way` if there is one, and by dead
    /// reckoning if there is no odometry.
    pub fn brake(
        &mut self,
        now: f64,
        odometry: Option<&Odometry>,
        way: Option<&Reference>,
    ) -> Drive {
        Drive { gear: None, ..self.drive(now, odometry, way, self.slower()) }
    }

    /// Notes that the last command has straightened the wheels, as a twist of zero does.
    #[cfg(feature = "ros")]
    pub fn straighten(&mut self) {
        self.steering = 0.0;
        self.mpc.amend(Control { steering: self.offset, ..self.mpc.last() });
    }

    /// m/s after one more period of braking at the limit.
    fn slower(&self) -> f64 {
        (self.speed.abs() - self.limits.max_deceleration * self.period()).max(0.0)
    }

    /// The next command, no faster than `most`.
    fn drive(
        &mut self,
        now: f64,
        odometry: Option<&Odometry>,
        reference: Option<&Reference>,
        most: f64,
    ) -> Drive {
        if let Some(odometry) = odometry {
            self.observe(now, odometry);
        }
        let (car, before, last) = (self.estimate, self.mpc.in_effect(), self.mpc.last());
        let control = self.mpc.control(now, &car, reference);
        let sign = control.gear.map_or(0.0, Gear::sign);

        let wanted = reference.map(|reference| reference.at(now + self.response.delay));
        let is_steering = wanted.is_some_and(|wanted| {
            let to_go = self.vehicle.steering_angle(wanted.curvature) - car.steering;
            let rate = (control.steering - last.steering) / self.period();
            to_go.abs() > STEERED && rate * to_go.signum() > self.actuators.steering_rate / 2.0
        });
        let stands = car.speed.abs() < STANDSTILL && self.speed == 0.0;
        let gear = reference.and_then(|reference| reference.gear(now + self.response.delay));

        // A car that does not answer, or is in other hands, must not wind the command up.
        let lead = self.actuators.acceleration
            * (self.response.delay + self.response.drive_lag + self.period());
        let lead = lead.max(LEAST_LEAD * self.period());
        let free = (self.speed + control.acceleration * self.period())
            .clamp(car.speed - lead, car.speed + lead);
        let speed = if self.speed * sign < 0.0 || car.speed * sign < -STANDSTILL {
            // The gear changes only at rest.
            self.slower().copysign(self.speed)
        } else if stands && is_steering || self.speed == 0.0 && gear.is_none() {
            0.0
        } else {
            let faster = self.speed.abs() + self.limits.max_acceleration * self.period();
            sign * (sign * free).min(most).clamp(self.slower(), faster)
        };
        // At a standstill the MPC's braking only holds the car.
        let acceleration =
            if speed == 0.0 && stands { 0.0 } else { (speed - self.speed) / self.period() };
        self.steering =
            self.actuators.limit_steering(control.steering - self.offset, self.steering);
        self.mpc.amend(Control { acceleration, steering: self.steering + self.offset, ..control });
        (self.speed, self.estimate) = (speed, self.mpc.coast(&car, &before));
        Drive { speed, steering: self.steering, gear }
    }

    fn observe(&mut self, now: f64, odometry: &Odometry) {
        let (model, speed) = (self.mpc.model(), odometry.speed);
        let Chassis { steering, acceleration, .. } = self.estimate;
        if speed.abs() > TELLING_SPEED {
            let error = model.steering_for(odometry.yaw_rate / speed, speed) - steering;
            let driven = speed.abs() * self.period() / (OFFSET_DISTANCE * self.vehicle.wheelbase);
            self.offset =
                (self.offset + driven.min(OFFSET_SHARE) * error).clamp(-MAX_OFFSET, MAX_OFFSET);
        }
        let age = (now - odometry.stamp).max(0.0);
        self.estimate.pose = odometry.pose.driven(speed * age, model.curvature(&self.estimate));
        self.estimate.speed = odometry.speed + acceleration * age;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;
    use crate::model::geometry::Pose;

    const RADIUS: f64 = 12.0;
    const SPEED: f64 = 4.0;

    /// Round a circle about (0, `RADIUS`), from rest to `SPEED` in 4 s.
    fn circle() -> Reference {
        let point = |step: u32| {
            let time = f64::from(step) / 20.0;
            let (speed, distance) = if time < SPEED {
                (time, time * time / 2.0)
            } else {
                (SPEED, SPEED * (time - SPEED / 2.0))
            };
            let pose = Pose::default().driven(distance, 1.0 / RADIUS);
            (time, State { pose, speed, acceleration: 0.0, curvature: 1.0 / RADIUS })
        };
        Reference::new(1.0, (0..400).map(point).collect()).unwrap()
    }

    /// Drives a late car whose steering gives 85 % of the angle, and which is blind and must brake
    /// from `blind_from` on. Returns its distance from the circle and its speed, each period.
    fn drive(blind_from: f64) -> Vec<(f64, f64)> {
        drive_within(Limits::default(), blind_from).into_iter().map(|(car, _)| car).collect()
    }

    /// The same under `limits`, with each command too.
    fn drive_within(limits: Limits, blind_from: f64) -> Vec<((f64, f64), Drive)> {
        let (vehicle, reference) = (Vehicle::default(), circle());
        let response = Response { delay: 0.15, steering_lag: 0.2, drive_lag: 0.3 };
        let mut follower = Follower::new(vehicle, limits, response);
        let mut on_the_way = VecDeque::from([Drive::default(); 3]);
        let (mut pose, mut speed, mut steering, mut way) = (Pose::default(), 0.0, 0.0_f64, None);
        let step = |step: u32| {
            let (now, curvature) = (f64::from(step) / 20.0, steering.tan() / vehicle.wheelbase);
            on_the_way.push_back(if now < blind_from {
                let odometry = Odometry { stamp: now, pose, speed, yaw_rate: speed * curvature };
                follower.follow(now, &odometry, &reference)
            } else {
                let way = way.get_or_insert_with(|| follower.way_to_rest(now, &reference));
                follower.brake(now, None, Some(way))
            });
            let (command, drive) = (on_the_way[3], on_the_way.pop_front().unwrap());
            speed += (drive.speed - speed) * 0.15;
            steering += (0.85 * drive.steering - steering) * 0.22;
            pose = pose.driven(speed / 20.0, curvature);
            ((pose.x.hypot(pose.y - RADIUS) - RADIUS, speed), command)
        };
        (0..300).map(step).collect()
    }

    #[test]
    fn no_command_passes_a_stated_limit_however_much_the_car_lags() {
        let limits = Limits {
            max_curvature: 1.0 / RADIUS,
            max_steering_rate: 0.1,
            max_speed: SPEED,
            max_acceleration: 0.8,
            ..Limits::default()
        };
        let commands: Vec<_> = drive_within(limits, 14.0).iter().map(|step| step.1).collect();
        let greatest = |of: fn(&[Drive]) -> f64| commands.windows(2).map(of).fold(0.0, f64::max);
        for (found, limit) in [
            (greatest(|pair| pair[1].steering.tan() / 2.87), 1.0 / RADIUS),
            (greatest(|pair| (pair[1].steering - pair[0].steering).abs() * 20.0), 0.1),
            (greatest(|pair| pair[1].speed), SPEED),
            (greatest(|pair| (pair[1].speed - pair[0].speed) * 20.0), 0.8),
            (greatest(|pair| (pair[0].speed - pair[1].speed) * 20.0), 4.0),
        ] {
            assert!((limit - 1e-6..limit + 1e-9).contains(&found), "{found} for {limit}");
        }
    }

    /// m beside a straight line, each period, of a single-track car with linear tyres. It starts
    /// 0.2 m off, and the follower is `told` one delay while it has the `real` one, in periods.
    fn weave(speed: f64, [told, real]: [usize; 2], [front, rear]: [f64; 2]) -> Vec<f64> {
        const DT: f64 = 0.001;
        let (vehicle, limits) =
            (Vehicle::default(), Limits { max_speed: 20.0, ..Limits::default() });
        let response = Response { delay: told as f64 / 20.0, steering_lag: 0.15, drive_lag: 0.2 };
        let mut follower = Follower::new(vehicle, limits, response);
        (follower.speed, follower.estimate.speed) = (speed, speed);
        let point = |time: f64| {
            (time, State { pose: Pose::new(speed * time, 0.0, 0.0), speed, ..State::default() })
        };
        let line = Reference::new(0.0, (0..30).map(|time| point(time.into())).collect()).unwrap();
        let (half, mut on_the_way) = (vehicle.wheelbase / 2.0, VecDeque::from(vec![0.0; real]));
        let (mut y, mut yaw, mut side, mut yaw_rate, mut steering) = (0.2, 0.0, 0.0, 0.0, 0.0);
        let step = |step: u32| {
            let now = f64::from(step) / 20.0;
            let odometry =
                Odometry { stamp: now, pose: Pose::new(speed * now, y, yaw), speed, yaw_rate };
            on_the_way.push_back(follower.follow(now, &odometry, &line).steering);
            let command = on_the_way.pop_front().unwrap();
            for _ in 0..50 {
                let fore = front / 2.0 * (steering - (side + half * yaw_rate) / speed);
                let aft = rear / 2.0 * (half * yaw_rate - side) / speed;
                side += DT * (fore + aft - speed * yaw_rate);
                yaw_rate += DT * (fore - aft) / half;
                y += DT * (speed * yaw + side - half * yaw_rate);
                yaw += DT * yaw_rate;
                steering += DT * (command - steering) / 0.15;
            }
            y
        };
        (0..500).map(step).collect()
    }

    #[test]
    fn it_settles_on_tyres_with_150_ms_more_or_less_delay_than_it_is_told() {
        // m/s² for each rad of slip: a sports saloon's tyres, and a laden van's.
        for tyres in [[215.0, 215.0], [75.0, 118.0]] {
            for (speed, delays) in [2.0, 5.0, 10.0, 15.0]
                .into_iter()
                .flat_map(|speed| [(speed, [2, 5]), (speed, [5, 2])])
            {
                let aside = weave(speed, delays, tyres);
                let worst =
                    |from: usize| aside[from..].iter().fold(0.0, |most, y| y.abs().max(most));
                assert!(
                    worst(0) < 0.21 && worst(440) < 0.01,
                    "{speed} m/s, {delays:?}, {tyres:?}: {}",
                    worst(440)
                );
            }
        }
    }

    #[test]
    fn a_steering_error_is_learnt() {
        let log = drive(f64::INFINITY);
        assert!(log.iter().all(|(aside, speed)| aside.abs() < 0.1 && *speed < 1.1 * SPEED));
        let (aside, speed) = log[299];
        assert!(aside.abs() < 0.01 && (speed - SPEED).abs() < 0.02, "{aside} {speed}");
    }

    #[test]
    fn without_odometry_it_brakes_at_the_limit_along_the_trajectory() {
        let log = drive(10.0);
        let braked: f64 = log[200..].iter().map(|(_, speed)| speed / 20.0).sum();
        // 2 m of braking, and 0.45 s of the car's lateness.
        assert!((3.0..4.0).contains(&braked) && log[299].1 < 1e-3, "{braked}");
        assert!(log[299].0.abs() < 0.1, "{:?}", log[299]);
    }
}
