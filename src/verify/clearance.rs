//! The exact body keeps its distance from everything that stands still.
//!
//! While the rear axle drives ds on a curve with |κ| ≤ K, no point of the body moves farther than
//! ds · √((1 + K·y)² + (K·x)²), where (x, y) is its farthest corner. So the exact clearance at one
//! pose proves a known stretch either side of it, and such stretches are laid end to end.
//!
//! A nearly straight span is tried first as a whole, by one box round all that the body sweeps on it.

use super::Conditions;
use super::escape::{Clearances, ESCAPED};
use crate::model::geometry::{Frame, Rect, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::spline::Span;
use crate::model::trajectory::{Curve, Leg, Trajectory};
use crate::model::vehicle::Gear;

/// A pose with less than this many metres to spare proves too short a stretch, and is refused.
pub(super) const RESOLUTION: f64 = 5e-5;

/// The least clearance that a car which starts at `start` must keep, or None if it may not start there.
pub(crate) fn least_clearance(start: &Frame, conditions: &Conditions) -> Option<f64> {
    let usual = conditions.limits.min_clearance;
    let gap = conditions.world.gap(start, conditions.body, usual + 1.0);
    Some(conditions.escape.eased(usual, gap)).filter(|least| gap >= least + RESOLUTION)
}

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    let start = trajectory.state_at(0.0).pose;
    least_clearance(&start.frame(), conditions)
        .ok_or_else(|| Refusal::at(Reason::StartInCollision, start).when(0.0))?;
    let curves = trajectory.legs().map(|(_, leg)| (leg.gear, &leg.curve));
    let Some((number, distance)) = first_obstruction(curves, conditions) else { return Ok(()) };
    let at = |(time, leg): (f64, &Leg)| {
        let pose = leg.curve.frame_at(distance, leg.gear).pose();
        Refusal::at(Reason::PathBlocked, pose).when(time + leg.profile.time_at(distance))
    };
    Err(trajectory.legs().nth(number).map_or(Reason::PathBlocked.into(), at))
}

/// The number of the first curve on which the body comes too near to something that stands still,
/// and the distance along it. The curves must start outside all solids, and keep `max_curvature`.
pub(crate) fn first_obstruction<'a>(
    curves: impl Iterator<Item = (Gear, &'a Curve)>,
    conditions: &Conditions,
) -> Option<(usize, f64)> {
    let mut owed = None;
    curves.enumerate().find_map(|(number, (gear, curve))| {
        let owed =
            owed.get_or_insert_with(|| Clearances::new(curve.frame_at(0.0, gear), conditions));
        let (index, u) = check_curve(gear, curve, owed, conditions).err()?;
        Some((number, curve.distance_to(index) + curve.spans()[index].length_to(u)))
    })
}

/// Fails with the span and the `u` of the first pose that proves nothing.
fn check_curve(
    gear: Gear,
    curve: &Curve,
    owed: &mut Clearances,
    Conditions { vehicle, body, limits, .. }: &Conditions,
) -> Result<(), (usize, f64)> {
    let (body, horizon) = (body.bounds, vehicle.width / 2.0);
    // How far the body may still move on the strength of the last pose that was measured.
    let mut credit = 0.0;
    for (index, span) in curve.spans().iter().enumerate() {
        let frame = |u: f64| curve.body_frame((index, u), gear);
        let swept = swept_box(span, gear, &body);
        if swept.is_some_and(|swept| owed.is_clear(&frame(0.5), &swept, RESOLUTION)) {
            credit = 0.0;
            continue;
        }
        // The limits have been proved already.
        let parameter_speed = span.tangents().iter().map(Vec2::norm).fold(0.0, f64::max);
        let rate =
            parameter_speed * body.sweep_rate(span.bend().curvature.min(limits.max_curvature));
        let mut u = 0.0;
        let mut stride: f64 = 0.0;
        while u + credit / rate < 1.0 {
            u += credit / rate;
            // Hope for nearly as much room as before: a pose that far on proves back to here too.
            let ahead = (0.8 * stride / rate).min(1.0 - u);
            credit = owed.spare(&frame(u + ahead), horizon);
            if credit >= ahead * rate {
                u += ahead;
            } else {
                credit = owed.spare(&frame(u), horizon);
            }
            if credit < RESOLUTION {
                return Err((index, u));
            }
            if credit > ESCAPED && owed.end_if_out(&frame(u)) {
                credit = owed.spare(&frame(u), horizon);
            }
            stride = credit;
        }
        credit -= (1.0 - u) * rate;
    }
    Ok(())
}

/// A box that holds `body` all along `span`, in the body's frame at u = ½. None if the span turns so
/// much that the box would be of little use.
fn swept_box(span: &Span, gear: Gear, body: &Rect) -> Option<Rect> {
    let (middle, corner) = (span.body_frame(0.5, gear), body.centre.abs() + body.half);
    // The body turns by an angle whose tangent is at most this, so sin ≤ slope and 1 − cos ≤ slope²/2.
    let mut slope: f64 = 0.0;
    for tangent in span.tangents().map(|tangent| middle.unrotate(tangent) * gear.sign()) {
        let is_ahead = tangent.y.abs() * corner.x < tangent.x * body.half.y / 2.0;
        slope = slope.max(is_ahead.then(|| tangent.y.abs() / tangent.x)?);
    }
    let turning = corner.yx() * slope + corner * (slope * slope / 2.0);
    let axle = Rect::around(span.bezier().into_iter().map(|point| middle.to_local(point)));
    Some(Rect { centre: axle.centre + body.centre, half: axle.half + body.half + turning })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_swept_box_holds_every_corner_all_along_the_span() {
        let (mut rng, mut boxes) = (fastrand::Rng::with_seed(1), 0);
        let body = Rect::between(Vec2::new(-1.0, -0.9), Vec2::new(3.9, 0.9));
        for case in 0..2000 {
            let (gear, wobble) = ([Gear::Forward, Gear::Reverse][case % 2], rng.f64());
            let point = |i: f64| Vec2::new(2.0 * i, i) + Vec2::new(rng.f64(), rng.f64()) * wobble;
            let span = Span::of_bspline(&[0.0, 1.0, 2.0, 3.0].map(point));
            let Some(swept) = swept_box(&span, gear, &body) else { continue };
            boxes += 1;
            for u in (0..=40).map(|i| f64::from(i) / 40.0) {
                let frame = span.body_frame(0.5, gear).relative(&span.body_frame(u, gear));
                let gaps = body.corners().map(|c| swept.point_contact(frame.to_world(c)).gap);
                assert!(gaps.iter().all(|&gap| gap < 1e-12), "{gaps:?} in case {case}");
            }
        }
        assert!((500..2000).contains(&boxes), "{boxes}");
    }
}
