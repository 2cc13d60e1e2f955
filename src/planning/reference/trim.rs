//! Cuts a path to the part between the request's start and goal.

use std::f64::consts::PI;

use crate::model::geometry::{Pose, Segment, length, wrap};
use crate::model::request::Request;

/// The poses from beside the start to beside the goal. There may be fewer than two.
pub(super) fn trim(mut poses: Vec<Pose>, request: &Request) -> Vec<Pose> {
    let ends = [request.start.pose, request.goal];
    for end in &ends {
        cut_before(&mut poses, end, request);
        poses.reverse();
    }
    poses
}

/// Drops what comes before the place that matches `end` in position and heading. Of places that
/// match about equally well the first is taken, so that a loop is not cut off.
fn cut_before(poses: &mut Vec<Pose>, end: &Pose, request: &Request) {
    let wheelbase = request.vehicle.wheelbase;
    let foot = |pair: &[Pose]| {
        let line = Segment { a: pair[0].position(), b: pair[1].position() };
        let turn = wrap(pair[1].yaw - pair[0].yaw) * line.nearest_fraction(end.position());
        Pose::at(line.nearest(end.position()), pair[0].yaw + turn)
    };
    let mismatch = |pair: &[Pose]| {
        let foot = foot(pair);
        foot.distance(end) + wheelbase * wrap(foot.yaw - end.yaw).abs()
    };
    let good_enough = |best: f64| 2.0 * best + 0.1 * wheelbase;
    let Some(first) = poses.get(..2).map(mismatch) else { return };
    let mismatches = poses.windows(2).map(mismatch).enumerate();
    let (nearest, best) = if first <= good_enough(0.0) {
        (0, 0.0)
    } else {
        mismatches.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    // A car that has driven a lap stands a little off its start, and exactly on the lap's end.
    let (mut ahead, half_circle) = (length(&poses[..=nearest]), PI / request.limits.max_curvature);
    let will_do = |pair: &[Pose]| {
        let slack = if ahead > half_circle { 0.5 * request.vehicle.width } else { 0.0 };
        ahead -= length(pair);
        mismatch(pair) <= good_enough(best) + slack
    };
    let mut index = poses.windows(2).position(will_do).unwrap_or(0);
    while poses
        .get(index + 1..index + 3)
        .is_some_and(|next| mismatch(next) < mismatch(&poses[index..]))
    {
        index += 1;
    }
    poses[index] = foot(&poses[index..]);
    let is_spent =
        poses[index].distance(&poses[index + 1]) <= super::reader::SAME_PLACE * wheelbase;
    poses.drain(..index + usize::from(is_spent));
}
