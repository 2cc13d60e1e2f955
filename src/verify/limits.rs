//! The limits of the drive and the steering, at every instant.
//!
//! The acceleration is linear in time, with exact extremes. The other limits depend on
//! the curve, whose bend is bounded on a span, and on halves of it until the bound settles.

use super::{Conditions, ROUNDING, within};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::{Leg, Phase, Piece, Standstill, Trajectory};

/// How often a span may be halved.
const MAX_DEPTH: u32 = 12;

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    for ((start, leg), (next_start, next)) in trajectory.legs().zip(trajectory.legs().skip(1)) {
        let stopped = start + leg.profile.duration();
        if leg.gear != next.gear
            && !within(conditions.limits.gear_change_time, next_start - stopped + ROUNDING)
        {
            return Err(Refusal::at(Reason::GearChange, next.state_at(0.0).pose).when(stopped));
        }
    }
    for (start, phase) in trajectory.phases() {
        let checked = match phase {
            Phase::Drive(leg) => check_leg(leg, conditions),
            Phase::Stand(stand) => {
                check_standstill(stand, conditions).map_err(|reason| (reason, 0.0))
            }
        };
        checked.map_err(|(reason, time)| {
            Refusal::at(reason, phase.state_at(time).pose).when(start + time)
        })?;
    }
    Ok(())
}

fn require(holds: bool, otherwise: Reason) -> Result<(), Reason> {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn check_standstill(
    stand: &Standstill,
    Conditions { vehicle, limits, .. }: &Conditions,
) -> Result<(), Reason> {
    let curvatures = stand.steering.map(|angle| angle.tan() / stand.wheelbase);
    require(curvatures.iter().all(|k| within(k.abs(), limits.max_curvature)), Reason::Curvature)?;
    let [from, to] = stand.steering;
    let same_car = from == to || stand.wheelbase == vehicle.wheelbase;
    let needed = (to - from).abs() / limits.max_steering_rate;
    require(same_car && within(needed, stand.duration + ROUNDING), Reason::SteeringRate)
}

fn check_leg(leg: &Leg, conditions: &Conditions) -> Result<(), (Reason, f64)> {
    for index in 0..leg.curve.spans().len() {
        let ends = [(0.0, leg.curve.distance_to(index)), (1.0, leg.curve.distance_to(index + 1))];
        check_stretch(leg, index, ends, MAX_DEPTH, conditions)?;
    }
    // A start that is beyond a limit of acceleration must come back within it at the jerk limit.
    let mut is_returning = true;
    leg.profile.pieces().iter().try_for_each(|piece| {
        let (jerk, most) =
            (piece.jerk * piece.from.acceleration.signum(), conditions.limits.max_jerk);
        is_returning &= within(most, -jerk);
        check_piece(piece, is_returning, conditions).map_err(|reason| (reason, piece.start))
    })
}

fn check_piece(
    piece: &Piece,
    is_returning: bool,
    Conditions { limits, .. }: &Conditions,
) -> Result<(), Reason> {
    require(piece.speed_range(0.0, piece.duration).0 >= -1e-7, Reason::Discontinuity)?;
    let [first, last] = [piece.from.acceleration, piece.end().acceleration];
    let allowed = |a: f64| {
        within(a, limits.max_acceleration) && within(-a, limits.max_deceleration)
            || is_returning && a * first > 0.0
    };
    require(allowed(first) && allowed(last), Reason::Acceleration)
}

/// Checks span `index` between two (u, distance) pairs.
fn check_stretch(
    leg: &Leg,
    index: usize,
    [from, to]: [(f64, f64); 2],
    depth: u32,
    conditions: &Conditions,
) -> Result<(), (Reason, f64)> {
    let Conditions { vehicle, limits, .. } = conditions;
    let span = &leg.curve.spans()[index];
    let bend = span.part(from.0, to.0).bend();
    // δ = atan(Lκ), so dδ/dt = v · L · dκ/ds / (1 + L²κ²).
    let steering_per_metre = vehicle.wheelbase * bend.sharpness
        / (1.0 + (vehicle.wheelbase * bend.least_curvature).powi(2));
    let slower_than = |speed| leg.profile.stays_under(speed * (1.0 + ROUNDING), from.1, to.1);
    let reason = if !within(bend.curvature, limits.max_curvature) {
        Reason::Curvature
    } else if !slower_than((limits.max_lateral_acceleration / bend.curvature.abs()).sqrt()) {
        Reason::LateralAcceleration
    } else if !slower_than(limits.max_steering_rate / steering_per_metre.abs()) {
        Reason::SteeringRate
    } else {
        return Ok(());
    };
    if depth == 0 {
        return Err((reason, leg.profile.time_at(from.1)));
    }
    let u = (from.0 + to.0) / 2.0;
    let middle = (u, leg.curve.distance_to(index) + span.length_to(u));
    check_stretch(leg, index, [from, middle], depth - 1, conditions)?;
    check_stretch(leg, index, [middle, to], depth - 1, conditions)
}
