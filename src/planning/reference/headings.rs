//! Distinct poses with headings that can be believed.

use crate::model::geometry::{Pose, Vec2, angle_of, direction, wrap};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;

/// Poses closer than this many wheelbases are the same place.
pub(super) const SAME_PLACE: f64 = 2e-4;

/// A change of heading in one place beyond this many rad is more than rounding to an angle bin.
const SPIN: f64 = 0.2;

/// The path without repeated positions. Headings that do not describe it are replaced.
pub(super) fn resolve(path: &[Pose], request: &Request) -> Result<Vec<Pose>, Refusal> {
    let (ends, wheelbase) = ([request.start.pose, request.goal], request.vehicle.wheelbase);
    let poses = distinct(path, request);
    // Two places say nothing about the way between them that the start and the goal do not.
    let (path, poses) =
        if poses.len() > 2 { (path, poses) } else { (&ends[..], distinct(&ends, request)) };
    if poses.len() > 2 && !describe_travel(path, request) {
        return Ok(filled(&along_travel(&poses, request), 2.0 * wheelbase));
    }
    let mut place = path[0];
    for pose in path {
        if pose.distance(&place) > SAME_PLACE * wheelbase {
            place = *pose;
        } else if wrap(pose.yaw - place.yaw).abs() > SPIN {
            return Err(Refusal::at(Reason::TurnOnTheSpot, place));
        }
    }
    Ok(if poses.len() > 2 { filled(&poses, 8.0 * wheelbase) } else { poses })
}

/// Steps longer than `longest` are between waypoints, not samples of a curve, so they get more
/// poses along the straight line.
fn filled(poses: &[Pose], longest: f64) -> Vec<Pose> {
    let mut filled = vec![poses[0]];
    for pair in poses.windows(2) {
        let (from, step) = (pair[0].position(), pair[1].position() - pair[0].position());
        let parts = if step.norm() > longest { (4.0 * step.norm() / longest).ceil() } else { 1.0 };
        let yaw =
            angle_of(step * step.dot(&(direction(pair[0].yaw) + direction(pair[1].yaw))).signum());
        filled.extend(
            (1..parts as usize).map(|part| Pose::at(from + step * (part as f64 / parts), yaw)),
        );
        filled.push(pair[1]);
    }
    filled
}

/// The first pose at each place.
pub(super) fn distinct(path: &[Pose], request: &Request) -> Vec<Pose> {
    let mut poses = path.to_vec();
    poses.dedup_by(|pose, kept| pose.distance(kept) <= SAME_PLACE * request.vehicle.wheelbase);
    poses
}

/// Whether the headings point along the steps, one way or the other. Planners that know no
/// headings send one value throughout, so that is believed only on a straight line that the car
/// faces along.
fn describe_travel(path: &[Pose], request: &Request) -> bool {
    let (mut along, mut length) = (0.0, 0.0);
    for pair in path.windows(2) {
        let step = pair[1].position() - pair[0].position();
        along += step.dot(&direction(pair[0].yaw + wrap(pair[1].yaw - pair[0].yaw) / 2.0)).abs();
        length += step.norm();
    }
    let inner = &path[1..path.len() - 1];
    if inner.len() > 1 && inner.iter().all(|pose| pose.yaw == inner[0].yaw) {
        along >= 0.9999 * length && (inner[0].yaw - request.start.pose.yaw).cos() > 0.0
    } else {
        along >= 0.85 * length
    }
}

/// Headings from the positions. The gear changes where a step doubles back on the one before.
fn along_travel(poses: &[Pose], request: &Request) -> Vec<Pose> {
    let (mut body, mut gear) = (direction(request.start.pose.yaw), 1.0);
    let step = |pair: &[Pose]| {
        let travel = (pair[1].position() - pair[0].position()).normalize();
        gear *= if (travel * gear).dot(&body) < -0.95 { -1.0 } else { 1.0 };
        body = travel * gear;
        body
    };
    let headings: Vec<Vec2> = poses.windows(2).map(step).collect();
    let mean = |index: usize| {
        headings[index.saturating_sub(1)..headings.len().min(index + 1)].iter().sum()
    };
    poses
        .iter()
        .enumerate()
        .map(|(index, pose)| Pose { yaw: angle_of(mean(index)), ..*pose })
        .collect()
}

/// Gives headings to a `path` that came with none and is driven forwards.
pub(crate) fn head_forwards(path: &mut [Pose]) {
    let mut places: Vec<_> = path.chunk_by_mut(|a, b| a.position() == b.position()).collect();
    for index in 0..places.len() {
        let [before, after] = [index.saturating_sub(1), (index + 1).min(places.len() - 1)];
        let yaw = angle_of(places[after][0].position() - places[before][0].position());
        places[index].iter_mut().for_each(|pose| pose.yaw = yaw);
    }
}
