//! A model-predictive controller: one Gauss-Newton step, a quadratic programme, in each period.
//!
//! The unknowns are a steering rate and an acceleration for each block of the horizon. The errors
//! that they lead to are linearised about the last answer, and their squares are minimised within
//! what the actuators can do. The model knows of the delay, the lags and the tyres, but not their true
//! sizes. So the loop must not get quicker with speed: lateral speed and lateral jerk have a cost.

use std::collections::VecDeque;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};
use nalgebra::{DMatrix, DVector};

use super::bicycle::{Bicycle, Chassis, Control};
use super::reference::Reference;
use super::{Actuators, Response};
use crate::model::geometry::Pose;
use crate::model::vehicle::{Gear, State, Vehicle};
use crate::supervisor::Tracking;

/// The horizon's blocks, in periods: 1.7 s in all for a full-size car.
const BLOCKS: [usize; 12] = [1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 5, 5];

/// The most by which it speeds up to catch up, as a factor on the top speed.
const CATCH_UP: f64 = 1.08;

/// A steering rate and an acceleration for each block, as shares of what the actuators can do.
type Controls = DVector<f64>;

#[derive(Debug)]
pub(crate) struct Mpc {
    vehicle: Vehicle,
    actuators: Actuators,
    model: Bicycle,
    inputs: Controls,
    /// The commands that have not taken effect yet, oldest first. Never empty.
    sent: VecDeque<Control>,
    /// s, no more than a period for each of them.
    delay: f64,
}

impl Mpc {
    /// Its steering angles are those of the wheels, whatever their gain and offset.
    pub fn new(vehicle: Vehicle, actuators: Actuators, response: Response, start: &State) -> Self {
        let model = response.bicycle(vehicle.wheelbase, f64::INFINITY, actuators.period);
        let held = Control {
            steering: vehicle.steering_angle(start.curvature),
            acceleration: start.acceleration,
            gear: Some(Gear::of(start.speed)),
        };
        Self {
            vehicle,
            actuators,
            model,
            inputs: Controls::zeros(2 * BLOCKS.len()),
            sent: vec![held; (response.delay / actuators.period).ceil().max(1.0) as usize].into(),
            delay: response.delay,
        }
    }

    #[cfg(any(feature = "ros", test))]
    pub fn model(&self) -> &Bicycle {
        &self.model
    }

    #[cfg(any(feature = "ros", test))]
    pub fn delay(&self) -> f64 {
        self.delay
    }

    /// Changes what it believes of the car. Commands that it has forgotten count as the oldest that it knows.
    #[cfg(any(feature = "ros", test))]
    pub fn adapt(&mut self, delay: f64, understeer: f64) {
        let count = (delay / self.actuators.period).ceil().max(1.0) as usize;
        self.sent.drain(..self.sent.len().saturating_sub(count));
        (self.sent.len()..count).for_each(|_| self.sent.push_front(self.sent[0]));
        (self.delay, self.model.understeer) = (delay, understeer);
    }

    /// The newest command.
    pub fn last(&self) -> Control {
        self.sent[self.sent.len() - 1]
    }

    /// Notes that the car was given `control` in place of the newest command.
    #[cfg(any(feature = "ros", test))]
    pub fn amend(&mut self, control: Control) {
        self.sent.pop_back();
        self.sent.push_back(control);
    }

    /// What the model makes of `chassis` in the next period. `before` was in effect until the newest
    /// command was made.
    #[cfg(any(feature = "ros", test))]
    pub fn coast(&self, chassis: &Chassis, before: &Control) -> Chassis {
        let period = self.actuators.period;
        let rest = self.delay - (self.sent.len() - 1) as f64 * period;
        self.model.step(&self.model.step(chassis, before, rest), &self.sent[0], period - rest)
    }

    /// The command that is taking effect now.
    #[cfg(any(feature = "ros", test))]
    pub fn in_effect(&self) -> Control {
        self.sent[0]
    }

    /// The command for the next period. With no reference, or no answer from the solver, it brakes.
    pub fn control(
        &mut self,
        now: f64,
        measured: &Chassis,
        reference: Option<&Reference>,
    ) -> Control {
        let (last, period) = (self.last(), self.actuators.period);
        let braking = |gear: Option<Gear>, share: f64| {
            -gear.map_or(0.0, Gear::sign) * share * self.actuators.acceleration
        };
        let mut control = Control { acceleration: braking(last.gear, 1.0), ..last };
        if let Some(reference) = reference {
            let mut dt = self.delay - (self.sent.len() - 1) as f64 * period;
            let start = self.sent.iter().fold(*measured, |at, sent| {
                self.model.step(&at, sent, std::mem::replace(&mut dt, period))
            });
            let begins = now + self.delay;
            if let Some(inputs) = self.improve(&start, begins, reference) {
                let gear = reference.gear(begins).or(last.gear);
                // Chasing the sensors' noise would make a waiting car creep.
                let waits =
                    [0.0, 3.0 * period].iter().all(|dt| reference.at(begins + dt).speed == 0.0);
                let holds = waits && start.speed.abs() < period * self.actuators.acceleration;
                let gear =
                    if holds && start.speed != 0.0 { Some(Gear::of(start.speed)) } else { gear };
                control = Control {
                    steering: last.steering + inputs[0] * self.actuators.steering_rate * period,
                    acceleration: if holds {
                        braking(gear, 0.2)
                    } else {
                        self.without_overshoot(
                            inputs[1] * self.actuators.acceleration,
                            &start,
                            gear,
                            reference,
                        )
                    },
                    gear,
                };
                self.inputs = inputs;
            }
        }
        let gear = control.gear.unwrap_or(Gear::of(measured.speed));
        control.acceleration = self.actuators.limit_acceleration(control.acceleration, gear);
        self.sent.pop_front();
        self.sent.push_back(control);
        control
    }

    /// The `wanted` acceleration, but none that takes a late car far over the reference's top speed.
    fn without_overshoot(
        &self,
        wanted: f64,
        car: &Chassis,
        gear: Option<Gear>,
        reference: &Reference,
    ) -> f64 {
        let (sign, period) = (gear.map_or(1.0, Gear::sign), self.actuators.period);
        let settled = sign * (car.speed + car.acceleration * self.model.drive_lag);
        let top = (CATCH_UP * reference.top_speed()).max(period * self.actuators.acceleration);
        sign * (sign * wanted).min((top - settled).max(0.0) / (4.0 * period))
    }

    /// The inputs that minimise the linearised errors from `start`, which is the car at `begins`.
    fn improve(&self, start: &Chassis, begins: f64, reference: &Reference) -> Option<Controls> {
        const NUDGE: f64 = 1e-5;
        // Relative to the car, so that the differences keep their digits at any coordinates.
        let mut time = begins;
        let wanted = BLOCKS.map(|periods| {
            time += periods as f64 * self.actuators.period;
            let state = reference.at(time);
            let steering = self.model.steering_for(state.curvature, state.speed);
            (State { pose: start.pose.relative(&state.pose), ..state }, steering)
        });
        let start = Chassis { pose: Pose::default(), ..*start };
        let errors = self.errors(&start, &wanted, &self.inputs);
        let mut jacobian = DMatrix::zeros(errors.len(), self.inputs.len());
        for (index, mut column) in jacobian.column_iter_mut().enumerate() {
            let mut nudged = self.inputs.clone();
            nudged[index] += NUDGE;
            column.copy_from(&((self.errors(&start, &wanted, &nudged) - &errors) / NUDGE));
        }
        let gradient = jacobian.tr_mul(&(errors - &jacobian * &self.inputs));
        self.solve(&jacobian.tr_mul(&jacobian), &gradient)
    }

    /// The weighted errors at the end of each block, from the `wanted` state and steering angle.
    /// Lengths count in vehicle widths.
    fn errors(&self, start: &Chassis, wanted: &[(State, f64)], inputs: &Controls) -> DVector<f64> {
        let (Vehicle { width, wheelbase, .. }, actuators) = (self.vehicle, self.actuators);
        let (mut car, mut control) = (*start, Control { gear: None, ..self.last() });
        let mut errors = Vec::with_capacity(8 * BLOCKS.len());
        let mut last_steering = None;
        for ((periods, &(ref wanted, steering)), input) in
            BLOCKS.iter().zip(wanted).zip(inputs.as_slice().chunks(2))
        {
            let jolt = input[1] - control.acceleration / actuators.acceleration;
            control.acceleration = input[1] * actuators.acceleration;
            for _ in 0..*periods {
                control.steering += input[0] * actuators.steering_rate * actuators.period;
                car = self.model.step(&car, &control, actuators.period);
            }
            let Tracking { along, across, heading } = Tracking::between(wanted, &car.pose);
            let (speed, period) = (wanted.speed, actuators.period);
            let last = last_steering.replace(steering).unwrap_or(steering);
            let extra_rate =
                input[0] * actuators.steering_rate - (steering - last) / (*periods as f64 * period);
            let weighted = [
                20.0 * across / width,
                heading * (12.0 * wheelbase).hypot(320.0 * speed * period) / width,
                6.0 * along / width,
                60.0 * (car.speed - wanted.speed) * actuators.period / width,
                2.0 * (car.steering - steering),
                4000.0 * extra_rate * speed * speed / wheelbase * period.powi(3) / width,
                0.3 * input[0],
                0.8 * jolt / *periods as f64,
            ];
            errors.extend(weighted.map(|error| error * (*periods as f64).sqrt()));
        }
        errors.into()
    }

    /// Minimises ½ xᵀ·hessian·x + gradientᵀ·x, with each input within ±1 and the wheels within
    /// their lock.
    fn solve(&self, hessian: &DMatrix<f64>, gradient: &DVector<f64>) -> Option<Controls> {
        let (count, Actuators { lock, steering_rate, period, .. }) =
            (gradient.len(), self.actuators);
        let (mut rows, mut bounds) = (Vec::new(), Vec::new());
        let mut within = |row: &[f64], offset: f64, most: f64| {
            for sign in [1.0, -1.0] {
                rows.push(row.iter().map(|value| sign * value).collect::<Vec<_>>());
                bounds.push(most - sign * offset);
            }
        };
        for unit in DMatrix::<f64>::identity(count, count).column_iter() {
            within(unit.as_slice(), 0.0, 1.0);
        }
        let mut turned = vec![0.0; count];
        for (block, periods) in BLOCKS.iter().enumerate() {
            turned[2 * block] = *periods as f64 * period * steering_rate;
            within(&turned, self.last().steering, lock);
        }
        let upper = hessian.upper_triangle().transpose();
        let mut solver = DefaultSolver::new(
            &CscMatrix::from(upper.as_slice().chunks(count)),
            gradient.as_slice(),
            &CscMatrix::from(&rows),
            &bounds,
            &[NonnegativeConeT(bounds.len())],
            DefaultSettings {
                verbose: false,
                tol_gap_abs: 1e-5,
                tol_gap_rel: 1e-6,
                tol_feas: 1e-6,
                iterative_refinement_enable: false,
                ..DefaultSettings::default()
            },
        )
        .ok()?;
        solver.solve();
        let solved =
            matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
        solved.then(|| solver.solution.x.into())
    }
}
