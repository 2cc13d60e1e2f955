//! The exact body keeps its distance from everything that stands still.
//!
//! While the rear axle drives ds on a curve with |κ| ≤ K, no point of the body moves farther than
//! ds · √((1 + K·y)² + (K·x)²), where (x, y) is its farthest corner. So the exact clearance at one
//! pose proves a known stretch either side of it, and such stretches are laid end to end.

use super::Conditions;
use crate::model::geometry::{Frame, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::{Leg, Trajectory};

/// A pose with less than this many metres to spare proves too short a stretch, and is refused.
pub(super) const RESOLUTION: f64 = 5e-5;

/// How much closer an escaping car may get, in m. Without some allowance a drive along a wall
/// could not be proved in finitely many steps.
const ESCAPE_ALLOWANCE: f64 = 1e-3;

/// An escaping car is out once it has this many m more than its usual clearance.
pub(super) const ESCAPED: f64 = 1e-2;

/// The clearance to keep, in place of the `usual`, from something that is `gap` away at the start.
pub(crate) fn eased(usual: f64, gap: f64, may_escape: bool) -> f64 {
    if may_escape && gap > 2.0 * ESCAPE_ALLOWANCE {
        usual.min(gap - ESCAPE_ALLOWANCE)
    } else {
        usual
    }
}

/// The clearance that a car which starts at `start` must keep, or None if it may not start there.
pub(crate) fn least_clearance(start: &Frame, conditions: &Conditions) -> Option<f64> {
    let usual = conditions.limits.min_clearance;
    let gap = conditions.world.gap(start, &conditions.vehicle.body(), usual + 1.0);
    Some(eased(usual, gap, conditions.may_escape)).filter(|least| gap >= least + RESOLUTION)
}

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    let start = trajectory.state_at(0.0).pose;
    let mut required = least_clearance(&start.frame(), conditions)
        .ok_or_else(|| Refusal::at(Reason::StartInCollision, start).when(0.0))?;
    for (time, leg) in trajectory.legs() {
        check_leg(leg, &mut required, conditions).map_err(|(index, u)| {
            let distance = leg.curve.distance_to(index) + leg.curve.spans()[index].length_to(u);
            let pose = leg.body_frame(index, u).pose();
            Refusal::at(Reason::PathBlocked, pose).when(time + leg.profile.time_at(distance))
        })?;
    }
    Ok(())
}

/// Fails with the span and the `u` of the first pose that proves nothing.
fn check_leg(leg: &Leg, required: &mut f64, conditions: &Conditions) -> Result<(), (usize, f64)> {
    let Conditions { vehicle, limits, world, .. } = conditions;
    let (body, horizon) = (vehicle.body(), limits.min_clearance + vehicle.width / 2.0);
    // How far the body may still move on the strength of the last pose that was measured.
    let mut credit = 0.0;
    for (index, span) in leg.curve.spans().iter().enumerate() {
        // r′ lies in the hull of its three Bézier points; the limits have been proved already.
        let tangents = [span.first(0.0), span.first(0.0) + span.0[2], span.first(1.0)];
        let parameter_speed = tangents.iter().map(Vec2::norm).fold(0.0, f64::max);
        let rate =
            parameter_speed * body.sweep_rate(span.bend().curvature.min(limits.max_curvature));
        let spare_at = |u: f64, required: f64| {
            world.clearance(&leg.body_frame(index, u), &body, horizon) - required
        };
        let mut u = 0.0;
        let mut stride: f64 = 0.0;
        while u + credit / rate < 1.0 {
            u += credit / rate;
            // Hope for nearly as much room as before: a pose that far on proves back to here too.
            let ahead = (0.8 * stride / rate).min(1.0 - u);
            credit = spare_at(u + ahead, *required);
            if credit >= ahead * rate {
                u += ahead;
            } else {
                credit = spare_at(u, *required);
            }
            if credit < RESOLUTION {
                return Err((index, u));
            }
            if *required + credit > limits.min_clearance + ESCAPED {
                credit -= limits.min_clearance - *required;
                *required = limits.min_clearance;
            }
            stride = credit;
        }
        credit -= (1.0 - u) * rate;
    }
    Ok(())
}
