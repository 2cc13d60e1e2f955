//! Between a leg and the paper's spline, whose knots are evenly spaced in time.

use super::turn::touches_rest;
use crate::model::geometry::{Vec2, left_of};
use crate::model::request::Request;
use crate::model::spline::Span;
use crate::model::trajectory::{AT_REST, Curve, Profile};
use crate::model::vehicle::State;
use crate::planning::reference::ReferenceLeg;
use crate::planning::solver::control_points::{ControlPoints, LegSpans, Rule};

/// The fewest and the most spans of a leg.
const SPANS: (f64, f64) = (8.0, 20_000.0);

/// ParameterizeToBspline(): adds `reference_leg` to `controls` with a trapezoidal speed profile, and returns Δt.
///
/// At rest three control points coincide and the fourth sets the heading, so that one may only
/// slide along the heading.
pub(super) fn add_leg(
    controls: &mut ControlPoints,
    reference_leg: &ReferenceLeg,
    start: &State,
    request: &Request,
) -> f64 {
    let profile = trapezoid(reference_leg, start.speed.abs(), request);
    let nominal = request.vehicle.wheelbase / (2.0 * request.limits.top_speed(reference_leg.gear));
    let spans = (profile.duration() / nominal).ceil().max(SPANS.0).min(SPANS.1) as usize;
    let interval = profile.duration() / spans as f64;
    let sample =
        |knot: usize| reference_leg.frame_at(profile.at(knot as f64 * interval).distance).origin;
    let along = |controls: &mut ControlPoints, end: usize, knot: usize| {
        let frame = reference_leg.ends[end].frame();
        Rule::Along {
            origin: frame.origin,
            axis: frame.axis,
            variable: controls.variable(frame.to_local(sample(knot)).x),
        }
    };
    let mut rules = start_points(&State { pose: reference_leg.ends[0], ..*start }, interval)
        .map(Rule::Fixed)
        .to_vec();
    rules.push(if start.speed.abs() > AT_REST {
        controls.free_point(sample(2))
    } else {
        along(controls, 0, 2)
    });
    rules.extend((3..spans - 2).map(|knot| controls.free_point(sample(knot))));
    rules.push(along(controls, 1, spans - 2));
    rules.extend([Rule::Fixed(reference_leg.ends[1].position()); 3]);
    controls.add_leg(reference_leg.gear, rules);
    interval
}

/// The three control points that give `state` at the first knot.
pub(super) fn start_points(state: &State, interval: f64) -> [Vec2; 3] {
    let frame = state.pose.frame();
    if state.speed.abs() <= AT_REST {
        return [frame.origin; 3];
    }
    let first = frame.axis * (state.speed * interval);
    let second = (frame.axis * state.acceleration
        + left_of(frame.axis) * (state.speed.powi(2) * state.curvature))
        * interval.powi(2);
    [
        frame.origin - first + second / 3.0,
        frame.origin - second / 6.0,
        frame.origin + first + second / 3.0,
    ]
}

fn trapezoid(
    reference_leg: &ReferenceLeg,
    speed: f64,
    Request { limits, .. }: &Request,
) -> Profile {
    let (up, down, length) =
        (limits.max_acceleration, limits.max_deceleration, reference_leg.length());
    let peak = ((2.0 * length * up + speed * speed) * down / (up + down))
        .sqrt()
        .min(limits.top_speed(reference_leg.gear))
        .max(speed);
    let mut profile = Profile::starting_at(speed);
    profile.push((peak - speed) / up, up, 0.0);
    profile.push((length - profile.end().distance - peak * peak / (2.0 * down)) / peak, 0.0, 0.0);
    profile.push(peak / down, -down, 0.0);
    profile
}

/// The leg's curve. A span that ends at rest is straight, and gets an even parameter speed.
pub(super) fn curve(controls: &ControlPoints, leg: &LegSpans, origin: Vec2) -> Curve {
    let regular = |index: usize| {
        let (span, q) = (controls.span(index), &controls.points[index..index + 4]);
        if touches_rest(q) { Span::line(span.position(0.0), span.position(1.0)) } else { span }
    };
    Curve::new(origin, leg.spans.clone().map(regular).collect())
}

/// The spline's own motion along `curve`: pieces of constant jerk that match its distance and
/// speed four times in each span.
pub(super) fn profile(
    controls: &ControlPoints,
    leg: &LegSpans,
    curve: &Curve,
    interval: f64,
) -> Profile {
    let mut profile =
        Profile::starting_at(controls.span(leg.spans.start).first(0.0).norm() / interval);
    let step = interval / 4.0;
    for (number, span) in leg.spans.clone().map(|index| controls.span(index)).enumerate() {
        for u in [0.25, 0.5, 0.75, 1.0] {
            let from = profile.end();
            let ahead =
                curve.distance_to(number) + span.length_to(u) - from.distance - from.speed * step;
            let gained = span.first(u).norm() / interval - from.speed;
            let acceleration = (6.0 * ahead / step - 2.0 * gained) / step;
            profile.push(step, acceleration, 2.0 * (gained / step - acceleration) / step);
        }
    }
    profile
}
