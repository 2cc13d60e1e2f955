//! Cuts a path to the part between the request's start and goal.

use std::f64::consts::PI;

use super::gear_of;
use super::reader::SAME_PLACE;
use crate::model::geometry::{Pose, Segment, wrap};
use crate::model::request::Request;
use crate::model::route::Waypoint;
use crate::model::trajectory::AT_REST;
use crate::model::vehicle::{Gear, Limits, Vehicle};

/// Vehicle lengths short of a lap's start within which a car has the lap before it, not behind it.
const RUN_UP: f64 = 3.0;

/// Vehicle widths by which a place past a loop or a cusp must match better, to be preferred.
const PREFER_EARLIER: f64 = 0.5;

/// Wheelbases of mismatch that are as good as none.
const NEGLIGIBLE: f64 = 0.1;

/// The waypoints from beside the start to beside the goal. There may be fewer than two.
pub(super) fn trim(waypoints: Vec<Waypoint>, request: &Request) -> Vec<Waypoint> {
    let mut waypoints = from_start(waypoints, request);
    waypoints.reverse();
    cut_before(&mut waypoints, &request.goal, None, request);
    waypoints.reverse();
    waypoints
}

/// The waypoints from beside the start on.
pub(super) fn from_start(mut waypoints: Vec<Waypoint>, request: &Request) -> Vec<Waypoint> {
    let gear = (request.start.speed.abs() > AT_REST).then(|| Gear::of(request.start.speed));
    cut_before(&mut waypoints, &request.start.pose, gear, request);
    waypoints
}

pub(super) fn length(waypoints: &[Waypoint]) -> f64 {
    waypoints.windows(2).map(|pair| pair[0].pose.distance(&pair[1].pose)).sum()
}

/// The pose on a step that is nearest to `pose`.
fn foot(step: &[Waypoint], pose: &Pose) -> Pose {
    let line = Segment { a: step[0].pose.position(), b: step[1].pose.position() };
    step[0].pose.along_arc(&step[1].pose, line.nearest_fraction(pose.position()))
}

/// m by which `pose` is off a step, with its heading counted too.
fn mismatch_of(step: &[Waypoint], pose: &Pose, vehicle: &Vehicle) -> f64 {
    let foot = foot(step, pose);
    foot.distance(pose) + vehicle.wheelbase * wrap(foot.yaw - pose.yaw).abs()
}

/// Whether the step after pose `index` is far along the path, and yet leads straight back to its start.
pub(crate) fn starts_a_lap(
    waypoints: &[Waypoint],
    index: usize,
    vehicle: &Vehicle,
    limits: &Limits,
) -> bool {
    let (run_up, mut onward) = (RUN_UP * vehicle.length(), 0.0);
    let mut steps = waypoints[index..].windows(2).take_while(|step| {
        onward += length(step);
        onward - length(step) < run_up
    });
    length(&waypoints[..=index]) > PI / limits.max_curvature + run_up
        && steps.any(|step| mismatch_of(step, &waypoints[0].pose, vehicle) < vehicle.wheelbase)
}

/// Drops what comes before the place that matches `end` in position, heading and `gear`. Of places
/// that match about equally well the first is taken, so that no loop is cut off.
fn cut_before(waypoints: &mut Vec<Waypoint>, end: &Pose, gear: Option<Gear>, request: &Request) {
    if waypoints.len() < 2 {
        return;
    }
    let (vehicle, half_circle) = (&request.vehicle, PI / request.limits.max_curvature);
    let mismatch = |step: &[Waypoint]| {
        let is_opposed = gear.is_some_and(|gear| gear != gear_of(&step[0].pose, &step[1].pose));
        mismatch_of(step, end, vehicle) + if is_opposed { vehicle.width } else { 0.0 }
    };
    let good_enough = |best: f64| 2.0 * best + NEGLIGIBLE * vehicle.wheelbase;
    let mut index = 0;
    if mismatch(waypoints) > good_enough(0.0) {
        let mismatches = waypoints.windows(2).map(mismatch).enumerate();
        let (nearest, best) = mismatches.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        let mut ahead = length(&waypoints[..=nearest]);
        let last_gear = gear_of(&waypoints[nearest].pose, &waypoints[nearest + 1].pose);
        let will_do = |step: &[Waypoint]| {
            let skips = ahead > half_circle || gear_of(&step[0].pose, &step[1].pose) != last_gear;
            ahead -= length(step);
            let slack = if skips { PREFER_EARLIER * vehicle.width } else { 0.0 };
            mismatch(step) <= good_enough(best) + slack
        };
        if !starts_a_lap(waypoints, nearest, vehicle, &request.limits) {
            index = waypoints.windows(2).position(will_do).unwrap_or(0);
        }
    }
    while waypoints
        .get(index + 1..index + 3)
        .is_some_and(|next| mismatch(next) < mismatch(&waypoints[index..]))
    {
        index += 1;
    }
    waypoints[index].pose = foot(&waypoints[index..], end);
    let is_spent = waypoints[index].pose.distance(&waypoints[index + 1].pose)
        <= SAME_PLACE * vehicle.wheelbase;
    waypoints.drain(..index + usize::from(is_spent));
}
