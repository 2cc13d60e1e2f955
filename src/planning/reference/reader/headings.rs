//! Whether a path's headings can be believed, and what stands in for them if not.

use std::f64::consts::PI;

use super::{PathReader, PlaceRun};
use crate::model::geometry::{Pose, Vec2, angle_of, direction, wrap};

/// The mean cosine between heading and travel from which headings are believed.
const ALONG_TRAVEL: f64 = 0.85;

/// The same for one heading throughout, which is what planners that know none send.
const STRAIGHT_ALONG: f64 = 0.9999;

/// rad within which a placeholder at the goal agrees with the way that the path arrives.
const AGREES: f64 = 0.05;

/// rad: a turn from one pose to the next that is nearer to half a turn than to none, by far.
const FLIP: f64 = 0.75 * PI;

impl PathReader<'_> {
    /// Whether the headings point along the steps, one way or the other. One heading throughout is
    /// believed only on a straight line that the `car` faces along.
    pub(super) fn has_headings(&self, car: Option<&Pose>) -> bool {
        let [first, .., last] = self.path else { return true };
        match self.placeholder() {
            Some(yaw) => {
                self.alignment(&self.path[1..self.path.len() - 1]) >= STRAIGHT_ALONG
                    && self.alignment(self.path) >= ALONG_TRAVEL
                    && car.is_none_or(|car| (yaw - car.yaw).cos() > 0.0)
            }
            None if self.path.len() == 2 && first.yaw != last.yaw => true,
            None => self.alignment(self.path) >= ALONG_TRAVEL && !self.is_folded(),
        }
    }

    /// Whether a heading flips by half a turn while the path carries on, as those from `atan` do.
    fn is_folded(&self) -> bool {
        self.path.windows(4).any(|near| {
            let flips = wrap(near[2].yaw - near[1].yaw).abs() > FLIP;
            flips && {
                let [a, b, c] = [0, 1, 2].map(|i| near[i + 1].position() - near[i].position());
                let carries_on =
                    |a: Vec2, b: Vec2| a.norm() > self.merging_radius() && a.angle(&b) < PI - FLIP;
                carries_on(a, b) && carries_on(b, c) && carries_on(c, b)
            }
        })
    }

    /// Whether the last heading is meant although the others are not: it differs from them, or the
    /// path, as `read`, heads that way within its last wheelbase.
    pub(super) fn keeps_goal_heading(&self, read: &[(Pose, usize)]) -> bool {
        let [.., before, goal] = self.path else { return true };
        let mut arriving =
            read.iter().rev().take_while(|(pose, _)| pose.distance(goal) <= self.vehicle.wheelbase);
        before.yaw != goal.yaw && (self.path.len() == 3 || self.placeholder().is_some())
            || arriving.any(|(pose, _)| wrap(pose.yaw - goal.yaw).abs() < AGREES)
    }

    /// The heading that all poses but the two ends share, if they do.
    fn placeholder(&self) -> Option<f64> {
        let [_, inner @ .., _] = self.path else { return None };
        (inner.len() > 1 && inner.iter().all(|pose| pose.yaw == inner[0].yaw)).then(|| inner[0].yaw)
    }

    /// The mean |cosine| between heading and travel, over steps that are longer than the noise.
    fn alignment(&self, poses: &[Pose]) -> f64 {
        let (mut along, mut length, mut from) = (0.0, 0.0, &poses[0]);
        let shortest = 2.0 * self.merging_radius();
        for pose in poses {
            let step = pose.position() - from.position();
            if step.norm() > shortest {
                along += step.dot(&direction(from.towards(pose, 0.5).yaw)).abs();
                (length, from) = (length + step.norm(), pose);
            }
        }
        if length > 0.0 { along / length } else { 1.0 }
    }
}

/// Heads each place along the circle through it and its neighbours, and each end along its step.
pub(super) fn from_travel(run: &mut PlaceRun) {
    let step = |from: usize| match run.places.get(from..from.wrapping_add(2)) {
        Some([a, b]) => {
            let step = b.pose.position() - a.pose.position();
            step / step.norm_squared().max(f64::MIN_POSITIVE)
        }
        _ => Vec2::zeros(),
    };
    let tangents: Vec<Vec2> =
        (0..run.places.len()).map(|i| step(i.wrapping_sub(1)) + step(i)).collect();
    for (place, tangent) in run.places.iter_mut().zip(tangents) {
        place.pose.yaw = angle_of(tangent * run.gear.sign());
    }
}
