//! The car with its controller: points in, odometry out.

use super::STEP;
use super::car::{Car, Flaws};
use super::feedback::Feedback;
use crate::control::{Actuators, Control, Mpc, Reference, Response};
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::supervisor::Odometry;

/// What follows the trajectory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[cfg_attr(feature = "tools", derive(clap::ValueEnum))]
pub(crate) enum FollowerKind {
    /// A model-predictive controller, which goes by time
    #[default]
    Mpc,
    /// Plain feedback on the point that is due
    Time,
    /// Plain feedback on the nearest point, whatever its time
    Position,
}

#[derive(Debug)]
enum Controller {
    Mpc(Box<Mpc>),
    Feedback(Feedback),
}

/// A simulated car that follows whatever it was last sent, and brakes until it is sent something.
#[derive(Debug)]
pub(crate) struct Driver {
    car: Car,
    controller: Controller,
    told: Response,
    period: f64,
    reference: Option<Reference>,
    /// The command, and for how many more steps it holds.
    held: Option<(Control, u32)>,
}

impl Driver {
    /// A car at `start`, which can do what `limits` say. The same seed gives the same noise.
    pub fn new(
        vehicle: Vehicle,
        limits: Limits,
        start: State,
        (follower, flaws): (FollowerKind, Flaws),
        seed: u64,
    ) -> Self {
        let actuators = Actuators::of(&vehicle, &limits);
        let told = flaws.response.unwrap_or_else(|| Response::usual(&vehicle, &actuators));
        let controller = match follower {
            FollowerKind::Mpc => {
                Controller::Mpc(Box::new(Mpc::new(vehicle, actuators, told, &start)))
            }
            plain => {
                Controller::Feedback(Feedback::new(vehicle, plain == FollowerKind::Time, &start))
            }
        };
        let car = Car::new(&vehicle, actuators, &start, flaws, seed);
        Self { car, controller, told, period: actuators.period, reference: None, held: None }
    }

    /// Follows `points`, whose times rise and count from `stamp`.
    pub fn follow(&mut self, stamp: f64, points: Vec<(f64, State)>) {
        if let Controller::Feedback(feedback) = &mut self.controller {
            feedback.follow(stamp, &points);
        }
        self.reference = Reference::new(stamp, points);
    }

    /// Drives from `now` for one [`STEP`].
    pub fn step(&mut self, now: f64) {
        let (control, steps) = self.held.filter(|&(_, steps)| steps > 0).unwrap_or_else(|| {
            let measured = self.car.measure();
            let control = match &mut self.controller {
                Controller::Mpc(mpc) => {
                    let control = mpc.control(now, &measured, self.reference.as_ref());
                    Control { steering: self.told.command_for(control.steering), ..control }
                }
                Controller::Feedback(feedback) => feedback.control(now, &measured),
            };
            (control, (self.period / STEP).round() as u32)
        });
        self.held = Some((control, steps - 1));
        self.car.step(control);
    }

    /// Drives for one [`STEP`] by the command of a controller outside, in place of its own.
    #[cfg(feature = "ros")]
    pub fn obey(&mut self, control: Control) {
        self.car.step(control);
    }

    /// Puts the car at rest at `pose`, with nothing to follow.
    #[cfg(feature = "ros")]
    pub fn place(&mut self, pose: crate::model::geometry::Pose) {
        self.car.place(pose);
        self.follow(0.0, Vec::new());
    }

    /// See [`Car::push`].
    pub fn push(&mut self, factor: f64) {
        self.car.push(factor);
    }

    /// What the sensors say, stamped `now`.
    pub fn odometry(&mut self, now: f64) -> Odometry {
        let (truth, measured) = (self.car.state(), self.car.measure());
        let yaw_rate = truth.speed * truth.curvature + self.car.noise(0.002);
        Odometry { stamp: now, pose: measured.pose, speed: measured.speed, yaw_rate }
    }

    /// The truth.
    pub fn state(&self) -> State {
        self.car.state()
    }

    /// The state that the car has been told to be in at `now`.
    pub fn wanted(&self, now: f64) -> Option<State> {
        self.reference.as_ref().map(|reference| reference.at(now))
    }
}
