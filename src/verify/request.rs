//! A trajectory must be the one that was asked for.

use super::continuity::close;
use crate::model::geometry::wrap;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::{GoalTolerance, Request};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;

/// Checks that the trajectory leaves from the request's start, and comes to rest at its goal or
/// within the goal's tolerance.
pub(crate) fn check_request(trajectory: &Trajectory, request: &Request) -> Result<(), Refusal> {
    let Request { start, goal, goal_tolerance, .. } = request;
    for (time, wanted, tolerance) in [
        (0.0, *start, GoalTolerance::default()),
        (trajectory.duration(), State::at_rest(*goal), *goal_tolerance),
    ] {
        let state = trajectory.state_at(time);
        let is_there = state.pose.distance(&wanted.pose) < tolerance.position + Request::SAME_POSE;
        let reason = if !(is_there && close(state.speed - wanted.speed)) {
            Reason::Discontinuity
        } else if wrap(state.pose.yaw - wanted.pose.yaw).abs() < tolerance.yaw + Request::SAME_POSE
        {
            continue;
        } else if trajectory.length() > 0.0 {
            Reason::Curvature
        } else {
            Reason::TurnOnTheSpot
        };
        return Err(Refusal::at(reason, wanted.pose).when(time));
    }
    Ok(())
}
