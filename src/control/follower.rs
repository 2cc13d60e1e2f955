//! The MPC for a car that takes a speed and a steering angle, and reports only its odometry.
//!
//! The steering angle and the acceleration are not measured, so the MPC's own model estimates them
//! from the commands. The speed command is the integral of the MPC's acceleration, which takes up
//! slopes and drag. What the yaw rate says of the steering corrects for understeer and calibration.

use super::fit::{Commanded, Measured};
use super::least_speed::LeastSpeed;
use super::monitor::{Finding, Monitor};
use super::{Actuators, Chassis, Control, Mpc, Reference, Response};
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
/// m/s for each s of the period by which a command may always lead the car, so that it sets off.
const LEAST_LEAD: f64 = 8.0;
/// rad; a larger offset is a skid, or a fault of the odometry.
const MAX_OFFSET: f64 = 0.1;
/// m/s, and m/s² sideways, from which an error of the steering is put down to the tyres.
const TYRES: (f64, f64) = (6.0, 0.4);
/// rad for each m/s² by which the understeer may be learnt to differ.
const MAX_UNDERSTEER: f64 = 0.004;
/// s over which the speed's droop is learnt, and the m/s that it may be.
const DROOP: (f64, f64) = (0.7, 0.15);
/// The multiple of the drive's lag for which a droop carries the car on, once the command is zero.
const RUN_ON: f64 = 2.5;
/// m/s below which a yaw rate says too little of the steering.
const TELLING_SPEED: f64 = 0.3;

/// What the car is to do until the next command.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DriveCommand {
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
    /// rad by which the wheels stand farther left than `steering`.
    offset: f64,
    /// The last speed that was wanted.
    speed: f64,
    /// The last steering command, times the steering's gain.
    steering: f64,
    /// m/s, towards the nose, by which the car runs ahead of its commands, as it does on a slope.
    droop: f64,
    least_speed: LeastSpeed,
    monitor: Monitor,
}

impl Follower {
    /// For a car that stands with its wheels straight. A `least_speed` of 0 is learnt.
    pub fn new(vehicle: Vehicle, limits: Limits, response: Response, least_speed: f64) -> Self {
        let actuators = Actuators::of(&vehicle, &limits);
        Self {
            vehicle,
            limits,
            actuators,
            response,
            mpc: Mpc::new(vehicle, actuators, response, &State::default()),
            estimate: Chassis {
                pose: Default::default(),
                speed: 0.0,
                acceleration: 0.0,
                steering: 0.0,
            },
            offset: response.steering_offset,
            speed: 0.0,
            steering: 0.0,
            droop: 0.0,
            least_speed: LeastSpeed::new(least_speed),
            monitor: Monitor::default(),
        }
    }

    /// The likeliest of what is wrong with the car, and the m/s that are safe for all of it.
    pub fn finding(&self) -> Option<(Finding, f64)> {
        let safe = |finding: Finding| (finding, finding.safe_speed(&self.vehicle, &self.limits));
        self.monitor.findings(&self.limits).map(safe).reduce(|a, b| (a.0, a.1.min(b.1)))
    }

    /// Notes that the car has not been doing as it was told, since it is in other hands.
    #[cfg(feature = "ros")]
    pub fn interrupt(&mut self) {
        self.monitor.interrupt();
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
        self.mpc = Mpc::new(self.vehicle, actuators, self.response, &held);
        (self.limits, self.actuators) = (limits, actuators);
    }

    /// s between calls of [`Self::follow`] or [`Self::brake`].
    pub fn period(&self) -> f64 {
        self.actuators.period
    }

    /// The command that follows `reference`.
    pub fn follow(&mut self, now: f64, odometry: &Odometry, reference: &Reference) -> DriveCommand {
        let gear = reference.gear(now + self.mpc.delay()).unwrap_or(Gear::of(self.speed));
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
    ) -> DriveCommand {
        DriveCommand { gear: None, ..self.drive(now, odometry, way, self.slower()) }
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
    ) -> DriveCommand {
        if let Some(odometry) = odometry {
            self.observe(now, odometry);
        }
        let (car, before, last) = (self.estimate, self.mpc.in_effect(), self.mpc.last());
        let control = self.mpc.control(now, &car, reference);
        let sign = control.gear.map_or(0.0, Gear::sign);

        let wanted = reference.map(|reference| reference.at(now + self.mpc.delay()));
        let is_steering = wanted.is_some_and(|wanted| {
            let to_go = self.vehicle.steering_angle(wanted.curvature) - car.steering;
            let rate = (control.steering - last.steering) / self.period();
            to_go.abs() > STEERED && rate * to_go.signum() > self.actuators.steering_rate / 2.0
        });
        let stands = car.speed.abs() < STANDSTILL && self.speed == 0.0;
        let gear = reference.and_then(|reference| reference.gear(now + self.mpc.delay()));

        // A car that does not answer, or is in other hands, must not wind the command up.
        let lead = self.actuators.acceleration
            * (self.mpc.delay() + self.response.drive_lag + self.period());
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
        let drive = DriveCommand {
            speed: self.least_speed.command(speed),
            steering: self.steering / self.response.steering_gain,
            gear,
        };
        self.watch(now, odometry, &drive);
        drive
    }

    fn watch(&mut self, time: f64, odometry: Option<&Odometry>, drive: &DriveCommand) {
        let Some(&Odometry { stamp, speed, yaw_rate, .. }) = odometry else {
            return self.monitor.interrupt();
        };
        let delay = (self.response.delay / self.period()).round() as usize;
        self.least_speed.note(self.speed, speed, delay);
        let command = Commanded { time, speed: self.speed, steering: drive.steering };
        let measured = Measured { time: stamp, speed, yaw_rate };
        self.monitor.note((command, measured), &self.response, (&self.vehicle, &self.limits));
    }

    /// Learns from what the yaw rate shows of the steering. An error in a fast bend is understeer, and
    /// would be wrong on the next straight as an offset.
    fn learn(&mut self, &Odometry { speed, yaw_rate, .. }: &Odometry) {
        let (told, model) = (self.response, *self.mpc.model());
        let mut understeer = model.understeer;
        if speed.abs() > TELLING_SPEED {
            let error = model.steering_for(yaw_rate / speed, speed) - self.estimate.steering;
            let driven = speed.abs() * self.period() / (OFFSET_DISTANCE * self.vehicle.wheelbase);
            let bend = if speed > TYRES.0 { speed * yaw_rate / TYRES.1 } else { 0.0 };
            let step = driven.min(OFFSET_SHARE) * error / (1.0 + bend * bend);
            let learnt = self.offset - told.steering_offset + step;
            self.offset = told.steering_offset + learnt.clamp(-MAX_OFFSET, MAX_OFFSET);
            let learnt = understeer - told.understeer - step * bend / TYRES.1;
            understeer = (told.understeer + learnt.clamp(-MAX_UNDERSTEER, MAX_UNDERSTEER)).max(0.0);
        }
        let delay = told.delay + self.monitor.lateness().unwrap_or(0.0);
        self.mpc.adapt(delay.max(0.0), understeer);
    }

    /// m that a car which runs downhill at `speed` is taken to be ahead, so that it brakes that much
    /// sooner. A speed command cannot go below zero to make up for the slope at the very end.
    fn run_on(&mut self, speed: f64) -> f64 {
        let lag = self.response.drive_lag;
        if self.speed.abs() > TELLING_SPEED {
            let expected = self.speed - self.estimate.acceleration * (self.mpc.delay() + lag);
            let droop = (speed - expected).clamp(-DROOP.1, DROOP.1);
            self.droop += (droop - self.droop) * self.period() / DROOP.0;
        }
        if self.droop * self.speed > 0.0 { RUN_ON * lag * self.droop } else { 0.0 }
    }

    fn observe(&mut self, now: f64, odometry: &Odometry) {
        self.learn(odometry);
        let run_on = self.run_on(odometry.speed);
        let (model, speed, acceleration) =
            (self.mpc.model(), odometry.speed, self.estimate.acceleration);
        let age = (now - odometry.stamp).max(0.0);
        self.estimate.pose =
            odometry.pose.driven(speed * age + run_on, model.curvature(&self.estimate));
        self.estimate.speed = odometry.speed + acceleration * age;
    }
}

#[cfg(test)]
mod tests;
