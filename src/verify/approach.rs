//! The last metres run straight along the goal's line, in the gear that was asked for.

use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::Gear;

/// m by which rounding may lengthen the approach into the leg before it.
const SHORTFALL: f64 = 1e-4;

/// A span lies within its Bézier points, and its direction within those of its tangents.
pub(super) fn check_approach(trajectory: &Trajectory, request: &Request) -> Result<(), Refusal> {
    let (goal, gear) = (request.goal.frame(), Gear::of(request.approach));
    let mut left = request.approach.abs() - SHORTFALL;
    let legs: Vec<_> = trajectory.legs().collect();
    for (_, leg) in legs.into_iter().rev() {
        if left <= 0.0 {
            break;
        }
        let last = leg.curve.between((leg.curve.length() - left).max(0.0), f64::INFINITY);
        let origin = last.frame_at(0.0, gear).origin - last.spans()[0].position(0.0);
        let is_straight = last.spans().iter().all(|span| {
            let is_on_line = |point| goal.to_local(origin + point).y.abs() <= Request::SAME_POSE;
            let is_along = |tangent| {
                let seen = goal.unrotate(tangent) * gear.sign();
                seen.y.abs() <= Request::SAME_POSE * seen.x
            };
            span.bezier().into_iter().all(is_on_line) && span.tangents().into_iter().all(is_along)
        });
        if leg.gear != gear || !is_straight {
            return Err(Refusal::at(Reason::Approach, last.frame_at(0.0, leg.gear).pose()));
        }
        left -= leg.curve.length();
    }
    Ok(())
}
