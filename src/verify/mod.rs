//! The proof that a trajectory is safe at every instant.
//!
//! It reads the finished trajectory alone and trusts nothing about how it was made. Each check is
//! written so that a NaN fails it, and where a bound cannot be settled the answer is a refusal.

mod approach;
mod clearance;
mod continuity;
mod corridor;
mod escape;
mod jerk;
mod limits;
mod path_speeds;
mod request;
mod route;
mod speed;
mod start;
mod stopping;
#[cfg(test)]
mod tests;
mod traffic;

use std::ops::Deref;
use std::sync::Arc;

use crate::model::geometry::{Body, Corridor, Pose};
use crate::model::refusal::Refusal;
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Limits, Vehicle};
use crate::model::world::World;

pub(crate) use clearance::{first_obstruction, least_clearance};
pub(crate) use corridor::check_corridor;
pub(crate) use escape::Escape;
use request::check_request;
pub(crate) use route::check_route;
pub(crate) use speed::limit_at_start;
use start::check_start;
pub(crate) use stopping::{AT_REST_SPEED, CanStop, WorstStop};
pub(crate) use traffic::keeps_clear_of;

/// The share by which rounding may take a value past its limit.
const ROUNDING: f64 = 1e-9;

/// A trajectory that keeps its clearance and every limit at every instant, in the world it was
/// proved in, and ends at rest. Only the verifier makes one.
///
/// ```
/// # use ipf_planner::*;
/// # let goal = Pose::new(20.0, 0.0, 0.0);
/// # let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
/// # let settings = PlanSettings::default().without_deadlines();
/// fn send(trajectory: &Verified) {
///     // It dereferences to a `Trajectory`.
///     assert!(trajectory.duration() > 0.0);
/// }
/// send(&plan(&request, &World::default(), &settings, &Cancel::default()).result?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Verified(Arc<Trajectory>);

impl Verified {
    /// The part from `time` on, which the proof covers as it does the whole.
    pub(crate) fn after(&self, time: f64) -> Self {
        if time > 0.0 { Self(Arc::new(self.between(time, f64::INFINITY))) } else { self.clone() }
    }
}

impl Deref for Verified {
    type Target = Trajectory;

    fn deref(&self) -> &Trajectory {
        &self.0
    }
}

/// What a trajectory is proved against.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions<'a> {
    pub vehicle: &'a Vehicle,
    pub body: Body<'a>,
    pub limits: &'a Limits,
    /// Its time 0 is the trajectory's.
    pub world: &'a World,
    pub escape: Escape,
}

impl<'a> Conditions<'a> {
    /// What the answer to `request` is proved against.
    pub fn of(request: &'a Request, world: &'a World) -> Self {
        let Request { vehicle, limits, .. } = request;
        Self { vehicle, body: request.body(), limits, world, escape: Escape::of(request) }
    }
}

/// Proves `trajectory`, or says where and when it fails. Of a still and a moving obstacle in the
/// way, the one met first is reported.
pub(crate) fn verify(trajectory: Trajectory, conditions: &Conditions) -> Result<Verified, Refusal> {
    limits::check(&trajectory, conditions)?;
    continuity::check(&trajectory, conditions)?;
    speed::check(&trajectory, conditions)?;
    jerk::check(&trajectory, conditions.limits)?;
    let hits = [clearance::check(&trajectory, conditions), traffic::check(&trajectory, conditions)];
    let time = |refusal: &Refusal| refusal.time.unwrap_or(0.0);
    match hits.into_iter().filter_map(Result::err).min_by(|a, b| time(a).total_cmp(&time(b))) {
        Some(refusal) => Err(refusal),
        None => Ok(Verified(Arc::new(trajectory))),
    }
}

/// Proves `trajectory`, and that it is the answer to `request`. The `corridor` is the request's. It
/// must pass near each pose of `to_pass`, give or take `max_detour` vehicle widths.
pub(crate) fn verify_request(
    trajectory: Trajectory,
    request: &Request,
    world: &World,
    corridor: Option<&Corridor>,
    (to_pass, max_detour): (&[Pose], f64),
) -> Result<Verified, Refusal> {
    let verified = verify(trajectory, &Conditions::of(request, world))?;
    check_start(&verified, request)?;
    check_request(&verified, request)?;
    approach::check_approach(&verified, request)?;
    path_speeds::check_path_speeds(&verified, request)?;
    corridor.map_or(Ok(()), |corridor| check_corridor(&verified, corridor))?;
    // Smoothing, passing and turning back early all take the car off the route, but no farther.
    let reach = max_detour * request.vehicle.width + request.vehicle.length();
    check_route(&verified, to_pass, reach).map(|()| verified)
}

/// Whether `value` is within `limit`. No NaN is.
fn within(value: f64, limit: f64) -> bool {
    value <= limit * (1.0 + ROUNDING)
}
