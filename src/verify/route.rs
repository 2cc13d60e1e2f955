//! A trajectory leaves out no part of its route.

use crate::model::geometry::{Pose, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Trajectory;

/// Checks that the rear axle comes within `reach` of each pose of `route`, in their order.
pub(crate) fn check_route(
    trajectory: &Trajectory,
    route: &[Pose],
    reach: f64,
) -> Result<(), Refusal> {
    let knots = trajectory.legs().flat_map(|(_, leg)| {
        (0..leg.curve.spans().len()).map(move |index| leg.body_frame(index, 1.0).origin)
    });
    let mut passed = [trajectory.state_at(0.0).pose.position()].into_iter().chain(knots).peekable();
    // Matching each pose to the earliest place that will do leaves the most for those after it.
    for pose in route {
        let is_far = |place: &Vec2| (pose.position() - place).norm_squared() > reach * reach;
        while passed.next_if(is_far).is_some() {}
        passed.peek().ok_or(Refusal::at(Reason::RouteNotFollowed, *pose))?;
    }
    Ok(())
}
