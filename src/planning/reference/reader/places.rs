//! Merges the poses of a pause or a crawl, which lie closer together than their noise.

use super::{PathReader, PlaceRun, SAME_PLACE, SPIN};
use crate::model::geometry::{Pose, wrap};

/// Wheelbases within which a standing car's position may wander, though the rest is clean.
const JITTER: f64 = 0.05;

/// Standard deviations within which all but 1 in 3000 noisy poses lie.
const NOISE_RADIUS: f64 = 4.0;

/// Standard deviations by which the farthest of some noisy poses overshoots.
const OVERSHOOT: f64 = 2.0;

/// The share of its length by which a step that was meant may be off an arc: for rounding, and for
/// steering within it.
const MOST_SLIP: f64 = 0.005;
const MOST_STEERING_SLIP: f64 = 0.03;

/// The mean of `count` consecutive poses of the input, from `index` on.
#[derive(Clone, Copy, Debug)]
pub(super) struct MeanPose {
    pub pose: Pose,
    pub index: usize,
    pub count: usize,
}

impl PathReader<'_> {
    /// Whether a car gets from one pose to the other, if need be by steering from lock to lock.
    pub(super) fn is_drivable(&self, from: &Pose, to: &Pose) -> bool {
        let length = from.distance(to);
        let by_steering = (self.limits.max_curvature * length / 4.0).min(MOST_STEERING_SLIP);
        from.slip(to).abs() < (MOST_SLIP + by_steering) * length
    }

    /// m within which poses that are not exact count as one place.
    pub(super) fn merging_radius(&self) -> f64 {
        (NOISE_RADIUS * self.noise).max(JITTER * self.vehicle.wheelbase)
    }

    pub(super) fn places(&self, has_headings: bool) -> Vec<MeanPose> {
        let (radius, is_exact) = (self.merging_radius(), has_headings && self.noise == 0.0);
        let mut places = Vec::with_capacity(self.path.len());
        let mut place = MeanPose { pose: self.path[0], index: 0, count: 1 };
        for (index, pose) in self.path.iter().enumerate().skip(1) {
            let distance = place.pose.distance(pose);
            let is_repeat = distance <= SAME_PLACE * self.vehicle.wheelbase;
            let moves_on = if is_repeat {
                is_exact && wrap(pose.yaw - place.pose.yaw).abs() > SPIN
            } else {
                distance > radius || is_exact && self.is_drivable(&self.path[index - 1], pose)
            };
            if moves_on {
                places
                    .push(std::mem::replace(&mut place, MeanPose { pose: *pose, index, count: 1 }));
                continue;
            }
            place.count += 1;
            if !is_repeat {
                place.pose = place.pose.towards(pose, 1.0 / place.count as f64);
            }
        }
        places.push(place);
        if self.noise == 0.0 {
            let [first, goal] = [self.path[0], self.path[self.path.len() - 1]];
            if places.len() == 1 && first.distance(&goal) > SAME_PLACE * self.vehicle.wheelbase {
                places.push(place);
            }
            let last = places.len() - 1;
            places[0] = MeanPose { pose: first, index: 0, count: 1 };
            places[last] = MeanPose { pose: goal, count: 1, ..places[last] };
        }
        places
    }

    /// A mean falls short of where the car turned back or stopped, so this moves the run's ends out
    /// to there.
    pub(super) fn restore_ends(&self, run: &mut PlaceRun) {
        let last = run.places.len() - 1;
        for (end, inner) in [(0, 1.min(last)), (last, last.saturating_sub(1))] {
            let MeanPose { pose, index, count } = run.places[end];
            let step = pose.position() - run.places[inner].pose.position();
            let Some(outward) = step.try_normalize(0.0).filter(|_| count > 1) else { continue };
            let beyond = |other: &Pose| (other.position() - pose.position()).dot(&outward);
            let farthest = self.path[index..index + count].iter().map(beyond).fold(0.0, f64::max);
            let short_by = (farthest - OVERSHOOT * self.noise).max(0.0);
            run.places[end].pose = Pose::at(pose.position() + outward * short_by, pose.yaw);
        }
    }
}
