//! A plan must begin in the state that the car is in, and carry the speeds that its path gives.

use super::continuity::close;
use crate::model::path_speeds::PathSpeeds;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;

/// Checks the start's curvature and acceleration, each where a limit keeps it from jumping.
pub(crate) fn check_start(trajectory: &Trajectory, request: &Request) -> Result<(), Refusal> {
    let (Request { start, limits, .. }, first) = (request, trajectory.state_at(0.0));
    let stands = close(start.speed);
    let steers_at_once = stands && limits.max_steering_rate.is_infinite();
    let reason = if !(steers_at_once || close(first.curvature - start.curvature)) {
        Reason::SteeringRate
    } else if !(stands
        || limits.max_jerk.is_infinite()
        || close(first.acceleration - start.acceleration))
    {
        Reason::Jerk
    } else if !carries_path_speeds(trajectory, request) {
        Reason::SpeedZone
    } else {
        return Ok(());
    };
    Err(Refusal::at(reason, start.pose).when(0.0))
}

/// The limits on a curve are proved with it, so it is enough that they are the path's.
fn carries_path_speeds(trajectory: &Trajectory, request: &Request) -> bool {
    let mut speeds = PathSpeeds::new(request);
    trajectory.legs().all(|(_, leg)| speeds.along(leg.gear, &leg.curve) == leg.curve.speed_limits())
}
