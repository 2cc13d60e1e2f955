//! The car with its controller: points in, odometry out.

use super::STEP;
use super::car::Car;
use crate::control::{Actuators, Control, Mpc, Reference};
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::supervisor::Odometry;

/// A simulated car that follows whatever it was last sent, and brakes until it is sent something.
#[derive(Debug)]
pub(crate) struct Driver {
    car: Car,
    mpc: Mpc,
    period: f64,
    reference: Option<Reference>,
    /// The command, and for how many more steps it holds.
    held: Option<(Control, u32)>,
}

impl Driver {
    /// A car at `start`. `limits` are its own: plan for it with [`super::plannable`] of them. The
    /// same seed gives the same noise.
    pub fn new(vehicle: Vehicle, limits: Limits, start: State, seed: u64) -> Self {
        let actuators = Actuators::of(&vehicle, &limits);
        let (car, mpc) =
            (Car::new(&vehicle, actuators, &start, seed), Mpc::new(vehicle, actuators, &start));
        Self { car, mpc, period: actuators.period, reference: None, held: None }
    }

    /// Follows `points`, whose times rise and count from `stamp`.
    pub fn follow(&mut self, stamp: f64, points: Vec<(f64, State)>) {
        self.reference = Reference::new(stamp, points);
    }

    /// Drives from `now` for one [`STEP`].
    pub fn step(&mut self, now: f64) {
        let (control, steps) = self.held.filter(|&(_, steps)| steps > 0).unwrap_or_else(|| {
            let control = self.mpc.control(now, &self.car.measure(), self.reference.as_ref());
            (control, (self.period / STEP).round() as u32)
        });
        self.held = Some((control, steps - 1));
        self.car.step(control);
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
