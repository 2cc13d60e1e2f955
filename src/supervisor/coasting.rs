//! The line to brake along for a car that has left its active trajectory.

use super::Setup;
use crate::model::geometry::{Vec2, direction, left_of};
use crate::model::spline::Span;
use crate::model::trajectory::{Curve, Leg, Phase, Profile, Trajectory};
use crate::model::vehicle::{Gear, State};

/// The line of a car that holds its speed and its wheels, long enough to brake on.
pub(super) fn coasting(state: &State, setup: &Setup) -> Trajectory {
    let (speed, gear) = (state.speed.abs(), Gear::of(state.speed));
    if speed == 0.0 {
        return Trajectory::standing(state, &setup.vehicle, 0.0);
    }
    let comfort = &setup.plan.optimizer;
    let deceleration = comfort.comfort_acceleration * setup.limits.max_deceleration;
    let length = speed * (comfort.acceleration_ramp + speed / deceleration);
    let travel = direction(state.pose.yaw) * gear.sign();
    let spans = arc(travel, gear.sign() * state.curvature, length);
    let curve = Curve::new(state.pose.position(), spans);
    let mut profile = Profile::starting_at(speed);
    profile.push(curve.length() / speed, 0.0, 0.0);
    Trajectory::new(Phase::Drive(Leg { gear, curve, profile }), [])
}

/// A circular arc from the origin. The spans are alike, so they join in curvature too.
fn arc(travel: Vec2, curvature: f64, length: f64) -> Vec<Span> {
    let count = (length * curvature.abs() / 0.05).ceil().clamp(1.0, 1000.0);
    let (step, turn) = (length / count, length / count * curvature);
    let heading = |turns: f64| {
        let turned = direction(turns * turn);
        (travel * turned.x + left_of(travel) * turned.y) * step
    };
    let chord = 1.0 - turn * turn / 24.0;
    let mut to = Vec2::zeros();
    let span = |index: u32| {
        let (from, index) = (to, f64::from(index));
        to += heading(index + 0.5) * chord;
        Span::hermite(from, heading(index), to, heading(index + 1.0))
    };
    (0..count as u32).map(span).collect()
}
