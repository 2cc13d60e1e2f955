//! What driving costs: the time it takes, counted in metres of straight forward driving.

use super::SearchSettings;
use crate::model::geometry::{Arc, Pose, wrap};
use crate::model::request::Request;
use crate::model::vehicle::Gear;
use crate::planning::reference::gear_of;

/// What a metre at full lock costs beyond a straight one, once the turn has been smoothed.
const TURNING: f64 = 0.3;

/// What turning the wheels to full lock on the move costs, in turning radii.
const STEERING: f64 = 0.05;

/// The least that a change of gear costs, in turning radii, however quick the car is.
const LEAST_GEAR_CHANGE: f64 = 1.0;

/// The share of a gear change by which a way must be cheaper to replace the one that was given.
const WORTH_A_CHANGE: f64 = 0.25;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Prices {
    radius: f64,
    /// Of turning the wheels by a curvature of 1.
    steering: f64,
    /// Of a metre in reverse.
    pub(super) reverse: f64,
    pub(super) gear_change: f64,
}

impl Prices {
    pub fn new(request: &Request, settings: &SearchSettings) -> Self {
        let limits = &request.limits;
        let (radius, scale) = (1.0 / limits.max_curvature, request.manoeuvring_length());
        // A short drive never reaches the top speed.
        let distance = request.start.pose.distance(&request.goal).max(2.0 * scale);
        let speed = limits.max_speed.min((limits.max_acceleration * distance / 2.0).sqrt());
        let turning_speed = speed.min((limits.max_lateral_acceleration * radius).sqrt());
        let stop_and_go = (turning_speed + turning_speed.min(limits.max_reverse_speed))
            / (limits.max_acceleration + limits.max_deceleration);
        let standing = limits.gear_change_time.max(request.time_to_full_lock());
        Self {
            radius,
            steering: STEERING * scale * radius,
            reverse: settings.reverse_cost * (speed / limits.max_reverse_speed).max(1.0),
            gear_change: (speed * (stop_and_go + standing)).max(LEAST_GEAR_CHANGE * scale),
        }
    }

    /// The cost of `arc` when it follows `before`.
    pub(super) fn of(&self, before: &Arc, arc: &Arc) -> f64 {
        self.of_driving(arc) + self.change(before, arc)
    }

    /// The cost of `arc` alone.
    pub(super) fn of_driving(&self, arc: &Arc) -> f64 {
        let per_metre = if arc.distance < 0.0 { self.reverse } else { 1.0 };
        let turning = TURNING * arc.curvature.abs() * self.radius;
        arc.distance.abs() * (per_metre + turning)
    }

    /// The cost of steering and changing gear between two arcs.
    pub(super) fn change(&self, a: &Arc, b: &Arc) -> f64 {
        let steering = self.steering * (a.curvature - b.curvature).abs();
        match a.distance * b.distance {
            0.0 => 0.0,
            ..0.0 => self.gear_change + steering,
            _ => steering,
        }
    }

    /// What another way must cost less than, to be worth taking in the place of `path`.
    pub fn cost_to_beat(&self, path: &[Pose]) -> f64 {
        let (mut cost, mut before) = (0.0, None::<Gear>);
        for pair in path.windows(2) {
            let gear = gear_of(&pair[0], &pair[1]);
            let distance = gear.sign() * pair[0].distance(&pair[1]);
            let curvature =
                (wrap(pair[1].yaw - pair[0].yaw) / distance).abs().min(1.0 / self.radius);
            cost += self.of_driving(&Arc { distance, curvature });
            cost += if before.replace(gear).is_some_and(|g| g != gear) {
                self.gear_change
            } else {
                0.0
            };
        }
        cost - WORTH_A_CHANGE * self.gear_change
    }
}
