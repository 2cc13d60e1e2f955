//! The line that the car is steered along, and how far along it the car is.
//!
//! A line has no times. The planner makes it, and the guard decides how fast and how far it is driven.

use std::collections::VecDeque;

use crate::model::geometry::{Frame, Pose};
use crate::model::refusal::Refusal;
use crate::model::trajectory::{Curve, Trajectory};
use crate::model::vehicle::{Gear, Limits, State};

/// m: a stretch shorter than this is none.
pub(super) const NO_LENGTH: f64 = 1e-6;

/// What lies at the end of a line.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum LineEnd {
    Goal,
    /// So many m more of the route, which have not been planned yet.
    Horizon {
        left: f64,
    },
    /// The same, but the route is blocked `room` m further on.
    Blocked {
        left: f64,
        room: f64,
        cause: Refusal,
    },
    /// The line is only the arc that the car was on, and is good for stopping along.
    BrakingArc,
}

impl LineEnd {
    /// m of the route that lie beyond it.
    pub fn left(&self) -> f64 {
        match self {
            Self::Goal => 0.0,
            Self::Horizon { left } | Self::Blocked { left, .. } => *left,
            Self::BrakingArc => f64::INFINITY,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Line {
    /// The car is on the first. It stands between any two. Never empty.
    legs: VecDeque<(Gear, Curve)>,
    /// m along the first leg to the car.
    pub travelled: f64,
    pub end: LineEnd,
    /// Changes whenever distances along the first leg change their meaning.
    pub number: u64,
    /// Those that it was made for, which may have been changed since.
    pub limits: Limits,
}

impl Line {
    /// The line of a plan. One that only stands gives a line with no length.
    pub fn of(plan: &Trajectory, end: LineEnd, limits: Limits) -> Self {
        let legs: VecDeque<_> = plan.legs().map(|(_, leg)| (leg.gear, leg.curve.clone())).collect();
        if legs.is_empty() {
            return Self { end, ..Self::arc(&plan.state_at(0.0), NO_LENGTH, limits) };
        }
        Self { legs, travelled: 0.0, end, number: 0, limits }
    }

    /// Where a car in `state` would go with its wheels held as they are, whatever the limits say.
    pub fn arc(state: &State, length: f64, mut limits: Limits) -> Self {
        let gear = Gear::of(state.speed);
        let lateral = state.speed.powi(2) * state.curvature.abs();
        limits.max_curvature = limits.max_curvature.max(1.01 * state.curvature.abs());
        limits.max_lateral_acceleration = limits.max_lateral_acceleration.max(1.01 * lateral);
        let legs = [(gear, Curve::arc(&state.pose, gear, state.curvature, length))].into();
        Self { legs, travelled: 0.0, end: LineEnd::BrakingArc, number: 0, limits }
    }

    /// This line up to `distance` along its first leg, and then `next`. A car that `rests` there
    /// may steer or change gear.
    pub fn joined(&self, distance: f64, rests: bool, mut next: Self) -> Self {
        let (gear, curve) = &self.legs[0];
        let from = self.travelled.min(distance);
        if distance - from > NO_LENGTH {
            let head = curve.between(from, distance);
            match next.legs.front_mut().filter(|(next_gear, _)| next_gear == gear && !rests) {
                Some((_, first)) => *first = head.then(first),
                None => next.legs.push_front((*gear, head)),
            }
        }
        next
    }

    pub fn gear(&self) -> Gear {
        self.legs[0].0
    }

    /// m from the car to where it must next stand.
    pub fn left_of_leg(&self) -> f64 {
        self.legs[0].1.length() - self.travelled
    }

    /// m from the car to the end.
    pub fn left(&self) -> f64 {
        self.legs.iter().map(|(_, curve)| curve.length()).sum::<f64>() - self.travelled
    }

    pub fn is_on_last_leg(&self) -> bool {
        self.legs.len() == 1
    }

    /// True if the car must stand at the end of its leg, and then goes on in the same gear.
    pub fn stops_to_steer(&self) -> bool {
        self.legs.get(1).is_some_and(|(gear, _)| *gear == self.gear())
    }

    /// Goes on to the next leg, if there is one.
    pub fn next_leg(&mut self) {
        if !self.is_on_last_leg() {
            self.legs.pop_front();
            (self.travelled, self.number) = (0.0, self.number + 1);
        }
    }

    /// The body's frame `distance` ahead of the car, on the first leg.
    pub fn frame_ahead(&self, distance: f64) -> Frame {
        let (gear, curve) = &self.legs[0];
        curve.frame_at(self.travelled + distance, *gear)
    }

    /// A car at rest on the line beside the real one, with its wheels set for the line.
    pub fn place(&self) -> State {
        let (gear, curve) = &self.legs[0];
        let curvature = curve.curvature_at(self.travelled, *gear);
        State { curvature, ..State::at_rest(self.frame_ahead(0.0).pose()) }
    }

    /// Moves the car's place to the nearest one for `pose`, from where it was.
    pub fn follow(&mut self, pose: &Pose) {
        for _ in 0..8 {
            let step = self.frame_ahead(0.0).to_local(pose.position()).x * self.gear().sign();
            self.travelled = (self.travelled + step).clamp(0.0, self.legs[0].1.length());
            if step.abs() < 1e-9 {
                break;
            }
        }
    }

    /// The next `length` m.
    pub fn ahead(&self, mut length: f64) -> Vec<(Gear, Curve)> {
        let (mut curves, mut from) = (Vec::new(), self.travelled);
        for (gear, curve) in &self.legs {
            let to = curve.length().min(from + length);
            curves.push((*gear, curve.between(from, to)));
            (length, from) = (length - (to - from), 0.0);
            if length <= NO_LENGTH {
                break;
            }
        }
        curves
    }

    /// `length` m of the first leg, from `distance` ahead of the car.
    pub fn stretch(&self, distance: f64, length: f64) -> (Gear, Curve) {
        let (gear, curve) = &self.legs[0];
        (*gear, curve.between(self.travelled + distance, self.travelled + distance + length))
    }

    /// The next `length` m of the first leg, and of the arc that it ends on if it is too short.
    pub fn run_out(&self, length: f64) -> Curve {
        let (gear, curve) = &self.legs[0];
        let within = curve.between(self.travelled, self.travelled + length);
        let beyond = length - self.left_of_leg();
        if beyond <= NO_LENGTH {
            return within;
        }
        let end = curve.length();
        let arc = Curve::arc(
            &curve.frame_at(end, *gear).pose(),
            *gear,
            curve.curvature_at(end, *gear),
            beyond,
        );
        if self.left_of_leg() > NO_LENGTH { within.then(&arc) } else { arc }
    }

    /// m from the car to the place in the next `length` m that is nearest to `pose`, to within `step`.
    pub fn distance_to(&self, pose: &Pose, length: f64, step: f64) -> f64 {
        let (mut best, mut before) = ((f64::INFINITY, 0.0), 0.0);
        for (gear, curve) in self.ahead(length) {
            for distance in (0..=(curve.length() / step) as u32).map(|i| f64::from(i) * step) {
                let gap = (curve.frame_at(distance, gear).origin - pose.position()).norm();
                best = if gap < best.0 { (gap, before + distance) } else { best };
            }
            before += curve.length();
        }
        best.1
    }
}
