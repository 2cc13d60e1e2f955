//! The starts that no trajectory could mend.

use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::world::World;
use crate::verify::{Conditions, least_clearance};

pub(super) fn check(request: &Request, world: &World) -> Result<(), Refusal> {
    let Request { start, limits, .. } = request;
    let over = |value: f64, limit: f64| value > limit * (1.0 + 1e-9);
    let speed = start.speed;
    let reason = if least_clearance(&start.pose.frame(), &Conditions::of(request, world)).is_none()
    {
        Reason::StartInCollision
    } else if over(start.curvature.abs(), limits.max_curvature) {
        Reason::Curvature
    } else if over(speed * speed * start.curvature.abs(), limits.max_lateral_acceleration) {
        Reason::LateralAcceleration
    } else {
        return Ok(());
    };
    Err(Refusal::at(reason, start.pose))
}
