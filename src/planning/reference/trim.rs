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
    // A route that the supervisor has begun beside the car is not cut by a whole leg, though a later
    // one may happen to pass nearer.
    let is_placed = request.route.is_some()
        && waypoints.first().is_some_and(|first| {
            first.pose.distance(&request.start.pose) < request.vehicle.length()
        });
    let gears = |three: &[Waypoint]| [0, 1].map(|i| gear_of(&three[i].pose, &three[i + 1].pose));
    let mut cusps = waypoints.windows(3).map(gears).enumerate().filter(|(_, [a, b])| a != b);
    let is_on_first_leg =
        waypoints.len() > 1 && gear == Some(gear_of(&waypoints[0].pose, &waypoints[1].pose));
    let last_cusp = is_placed.then(|| cusps.nth(usize::from(!is_on_first_leg))).flatten();
    let later = waypoints.split_off(last_cusp.map_or(waypoints.len(), |(index, _)| index + 2));
    cut_before(&mut waypoints, &request.start.pose, gear, request);
    waypoints.extend(later);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::route::Route;
    use crate::model::vehicle::State;

    #[test]
    fn a_route_that_begins_beside_the_car_keeps_its_shunt_though_its_last_leg_is_nearer() {
        let places = [
            (0.0, 0.0),
            (10.0, 0.0),
            (20.0, 0.0),
            (10.0, 2.0),
            (0.0, 4.0),
            (10.0, 4.0),
            (30.0, 4.0),
        ];
        let waypoints = Vec::from(places.map(|(x, y)| Waypoint::own(Pose::new(x, y, 0.0))));
        let (start, goal) = (State::at_rest(Pose::new(1.0, 4.0, 0.0)), waypoints[6].pose);
        let mut request = Request::new(
            Vehicle::default(),
            Limits::default(),
            State { speed: 2.0, ..start },
            goal,
        );
        let reaches_cusp = |request: &Request| {
            from_start(waypoints.clone(), request).iter().any(|it| it.pose.x == 20.0)
        };
        assert!(!reaches_cusp(&request));
        request.route = Some(Route { waypoints: waypoints.clone(), goal });
        assert!(reaches_cusp(&request));
    }
}
