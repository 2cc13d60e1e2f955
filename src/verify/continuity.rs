//! The parts of a trajectory must make one motion, which ends at rest.

use super::Conditions;
use crate::model::geometry::wrap;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::{Leg, Phase, SEAM, Trajectory};
use crate::model::vehicle::State;

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    let steers_at_once = conditions.limits.max_steering_rate.is_infinite();
    let mut last: Option<State> = None;
    for (start, phase) in trajectory.phases() {
        let (first, end) = (phase.state_at(0.0), phase.state_at(phase.duration()));
        let before = last.unwrap_or(first);
        let joins = close(before.pose.distance(&first.pose))
            && close(wrap(before.pose.yaw - first.pose.yaw))
            && close(before.speed - first.speed)
            && (close(before.curvature - first.curvature) || steers_at_once && close(first.speed));
        let whole = match phase {
            Phase::Drive(leg) => is_one_motion(leg),
            Phase::Stand(stand) => stand.duration >= 0.0,
        };
        let ends = (phase.duration() + end.pose.distance(&first.pose) + end.curvature).is_finite();
        if !(joins && whole && ends) {
            return Err(Refusal::at(Reason::Discontinuity, first.pose).when(*start));
        }
        last = Some(end);
    }
    match last.filter(|end| !close(end.speed)) {
        Some(end) => Err(Refusal::at(Reason::Discontinuity, end.pose).when(trajectory.duration())),
        None => Ok(()),
    }
}

/// A profile is continuous by construction. It must cover its curve, whose spans must join.
fn is_one_motion(leg: &Leg) -> bool {
    let joined = leg.curve.spans().windows(2).all(|pair| {
        let (a, b) = (&pair[0], &pair[1]);
        close((a.position(1.0) - b.position(0.0)).norm())
            && close((a.first(1.0).normalize() - b.first(0.0).normalize()).norm())
            && close(a.curvature(1.0) - b.curvature(0.0))
    });
    joined && close(leg.profile.end().distance - leg.curve.length())
}

pub(super) fn close(difference: f64) -> bool {
    difference.abs() <= SEAM
}
