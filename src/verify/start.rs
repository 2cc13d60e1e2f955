//! A plan must begin in the state that the car is in.

use super::continuity::close;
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
    } else {
        return Ok(());
    };
    Err(Refusal::at(reason, start.pose).when(0.0))
}
