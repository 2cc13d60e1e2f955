//! A trajectory must be the one that was asked for.

use super::continuity::close;
use crate::model::geometry::wrap;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;

/// Checks that the trajectory leaves from the request's start and comes to rest at its goal, to within a
/// millimetre and a milliradian.
pub(crate) fn check_request(trajectory: &Trajectory, request: &Request) -> Result<(), Refusal> {
    let Request { start, goal, .. } = request;
    for (time, wanted) in [(0.0, *start), (trajectory.duration(), State::at_rest(*goal))] {
        let state = trajectory.state_at(time);
        let reason =
            if !(state.pose.distance(&wanted.pose) < 1e-3 && close(state.speed - wanted.speed)) {
                Reason::Discontinuity
            } else if wrap(state.pose.yaw - wanted.pose.yaw).abs() < 1e-3 {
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
