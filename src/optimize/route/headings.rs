//! Distinct poses with headings that can be believed.

use crate::geometry::{Pose, Vec2, angle_of, direction, wrap};
use crate::refusal::{Reason, Refusal};
use crate::request::Request;

/// Poses closer than this many wheelbases are the same place.
const SAME_PLACE: f64 = 2e-4;

/// A change of heading in one place beyond this many rad is more than rounding to an angle bin.
const SPIN: f64 = 0.2;

/// The path without repeated positions. Headings that do not describe it are replaced.
pub(super) fn resolve(path: &[Pose], request: &Request) -> Result<Vec<Pose>, Refusal> {
    let tolerance = SAME_PLACE * request.vehicle.wheelbase;
    let ends = [request.start.pose, request.goal];
    let goes_somewhere = path.iter().any(|pose| pose.distance(&path[0]) > tolerance);
    let path = if goes_somewhere { path } else { &ends };
    let (mut poses, mut spin) = (vec![path[0]], None);
    for pose in path {
        let last = poses[poses.len() - 1];
        if pose.distance(&last) > tolerance {
            poses.push(*pose);
        } else if wrap(pose.yaw - last.yaw).abs() > SPIN {
            spin = spin.or(Some(last));
        }
    }
    if !describe_travel(path) {
        return Ok(along_travel(&poses, request.start.pose.yaw));
    }
    spin.map_or(Ok(poses), |pose| Err(Refusal::at(Reason::TurnOnTheSpot, pose)))
}

/// Whether the headings point along the steps, one way or the other. Planners that know no
/// headings send one value throughout, so that is believed only for a straight line.
fn describe_travel(path: &[Pose]) -> bool {
    let (mut along, mut length) = (0.0, 0.0);
    for pair in path.windows(2) {
        let step = pair[1].position() - pair[0].position();
        along += step.dot(&direction(pair[0].yaw + wrap(pair[1].yaw - pair[0].yaw) / 2.0)).abs();
        length += step.norm();
    }
    let inner = &path[1..path.len() - 1];
    let constant = inner.len() > 1 && inner.iter().all(|pose| pose.yaw == inner[0].yaw);
    along >= length * if constant { 0.9999 } else { 0.85 }
}

/// Headings from the positions. The gear changes where a step doubles back on the one before.
fn along_travel(poses: &[Pose], start_yaw: f64) -> Vec<Pose> {
    let mut body = direction(start_yaw);
    let mut gear = 1.0;
    let step = |pair: &[Pose]| {
        let travel = (pair[1].position() - pair[0].position()).normalize();
        gear *= if (travel * gear).dot(&body) < -0.8 { -1.0 } else { 1.0 };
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
