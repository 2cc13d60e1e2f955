//! Followers of the plain kind that many vehicles have: they steer for the nearest point.

use crate::control::{Chassis, Control};
use crate::model::geometry::wrap;
use crate::model::vehicle::{Gear, State, Vehicle};

/// s that the follower looks ahead, to make up for the car's delay and lag.
const PREVIEW: f64 = 0.25;

/// 1/s: how hard an error of speed, and one of place, is made up.
const GAINS: [f64; 2] = [2.5, 1.0];

/// m that must be left of a leg to set off for it.
const SET_OFF: f64 = 0.08;

/// Takes its speed from the point that is due, or from the one that is nearest.
#[derive(Debug)]
pub(super) struct Feedback {
    vehicle: Vehicle,
    goes_by_time: bool,
    /// The first leg, with the wait before it: each point's time, distance and state.
    points: Vec<(f64, f64, State)>,
    last: Control,
}

impl Feedback {
    pub fn new(vehicle: Vehicle, goes_by_time: bool, start: &State) -> Self {
        let steering = vehicle.steering_angle(start.curvature);
        let last = Control { steering, acceleration: 0.0, gear: Some(Gear::of(start.speed)) };
        Self { vehicle, goes_by_time, points: Vec::new(), last }
    }

    /// Follows `points`, whose times count from `stamp`.
    pub fn follow(&mut self, stamp: f64, points: &[(f64, State)]) {
        let first = points.iter().map(|(_, state)| state.speed).find(|&speed| speed != 0.0);
        self.last.gear = first.map(Gear::of).or(self.last.gear);
        self.points.clear();
        for &(time, state) in
            points.iter().take_while(|(_, state)| state.speed * first.unwrap_or(0.0) >= 0.0)
        {
            let distance = self
                .points
                .last()
                .map_or(0.0, |(_, at, last)| at + last.pose.distance(&state.pose));
            self.points.push((stamp + time, distance, state));
        }
    }

    pub fn control(&mut self, now: f64, car: &Chassis) -> Control {
        let sign = self.last.gear.map_or(1.0, Gear::sign);
        let speed = car.speed * sign;
        let hold = -sign * (1.0 + 3.0 * speed.max(0.0));
        let near =
            self.points.iter().take_while(|(_, distance, _)| *distance < self.vehicle.length());
        let gap = |state: &State| state.pose.distance(&car.pose);
        let Some(&(_, distance, nearest)) = near.min_by(|a, b| gap(&a.2).total_cmp(&gap(&b.2)))
        else {
            return Control { acceleration: hold, ..self.last };
        };
        let error = nearest.pose.relative(&car.pose);
        let place = distance + sign * error.x;
        let ahead = self.at(|point| point.1, place + PREVIEW * speed).1;
        let reach = 0.7 * self.vehicle.wheelbase + 0.7 * speed.abs();
        let heading = wrap(error.yaw - nearest.curvature * error.x);
        let curvature = ahead.curvature - error.y / (reach * reach) - 2.0 * sign * heading / reach;

        let left = self.points[self.points.len() - 1].1 - place;
        let (lag, due, soon) = if self.goes_by_time {
            let (distance, due) = self.at(|point| point.0, now);
            (distance - place, due, self.at(|point| point.0, now + PREVIEW).1)
        } else {
            (0.0, self.at(|point| point.1, place.max(0.0)).1, ahead)
        };
        // A stop that ends within the preview is braked for as it is now.
        let soon = if soon.speed == 0.0 && due.acceleration * sign < 0.0 { due } else { soon };
        let waits = due.speed == 0.0 && (soon.speed == 0.0 || !self.goes_by_time);
        let acceleration = if waits || left < if speed > 0.05 { 0.0 } else { SET_OFF } {
            hold
        } else {
            soon.acceleration + GAINS[0] * (due.speed - car.speed) + sign * GAINS[1] * lag
        };
        self.last =
            Control { steering: self.vehicle.steering_angle(curvature), acceleration, ..self.last };
        self.last
    }

    /// The distance and the rates at which `key` of the points, which rises, is `value`.
    fn at(&self, key: fn(&(f64, f64, State)) -> f64, value: f64) -> (f64, State) {
        let next = self.points.partition_point(|point| key(point) < value);
        let a = &self.points[next.saturating_sub(1)];
        let Some(b) = self.points.get(next) else {
            return (a.1, State { speed: 0.0, acceleration: 0.0, ..a.2 });
        };
        let share = if next > 0 { (value - key(a)) / (key(b) - key(a)) } else { 0.0 };
        let mix = |a: f64, b: f64| a + (b - a) * share;
        let (speed, acceleration) =
            (mix(a.2.speed, b.2.speed), mix(a.2.acceleration, b.2.acceleration));
        (
            mix(a.1, b.1),
            State { speed, acceleration, curvature: mix(a.2.curvature, b.2.curvature), ..a.2 },
        )
    }
}
