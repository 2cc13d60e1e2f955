//! Where to stop if there is no room for the body at the goal itself.

use std::f64::consts::TAU;

use crate::model::geometry::{Pose, direction};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::{GoalTolerance, Request};
use crate::model::world::World;
use crate::verify::{Conditions, Escape, least_clearance};

/// The poses that are tried within the tolerance: rings round the goal, places on each ring, and
/// shares of the tolerance in heading at each place.
const RINGS: u32 = 8;
const BEARINGS: u32 = 16;
const TURNS: [f64; 5] = [0.0, 0.5, -0.5, 1.0, -1.0];

/// Vehicle widths of room to spare from which a pose is good enough. With none, the car could not
/// steer on its way there.
const ENOUGH_ROOM: f64 = 0.02;

/// The request's goal if the body fits there, or else the nearest pose within its tolerance where it
/// does.
pub(super) fn with_room(request: &Request, world: &World) -> Result<Pose, Refusal> {
    let Request { goal, vehicle, limits, .. } = request;
    let conditions = Conditions { escape: Escape::Never, ..Conditions::of(request, world) };
    let fits = |pose: &Pose| least_clearance(&pose.frame(), &conditions).is_some();
    if fits(goal) {
        return Ok(*goal);
    }
    let GoalTolerance { position, yaw } = request.goal_tolerance.aimed_at();
    let places = (0..=RINGS).flat_map(|ring| {
        let distance = position * f64::from(ring) / f64::from(RINGS);
        // Stopping short comes first.
        (0..if ring == 0 { 1 } else { BEARINGS }).map(move |bearing| {
            let angle = goal.yaw + TAU * f64::from(bearing) / f64::from(BEARINGS);
            goal.position() - direction(angle) * distance
        })
    });
    let poses = TURNS
        .iter()
        .flat_map(|turn| places.clone().map(move |place| Pose::at(place, goal.yaw + turn * yaw)));
    let wanted = limits.min_clearance + ENOUGH_ROOM * vehicle.width;
    let is_roomy = |pose: &Pose| world.gap(&pose.frame(), request.body(), wanted) >= wanted;
    let found = poses.clone().find(is_roomy).or_else(|| poses.clone().find(fits));
    found.ok_or(Refusal::at(Reason::GoalInCollision, *goal))
}
