//! The default preset's ParameterizeToBspline(): knots evenly spaced in distance.
//!
//! The spline keeps a steady parameter speed through its ends, so heading and curvature stay defined at rest.
//! Coming to rest is left to the time map.

use super::tuning::MIN_SPANS;
use crate::model::geometry::{Frame, Vec2};
use crate::model::request::Request;
use crate::model::trajectory::AT_REST;
use crate::planning::reference::ReferenceLeg;
use crate::planning::solver::control_points::{ControlPoints, End, Scalar};

/// The body's frames along a leg, about `spacing` apart.
pub(super) fn knots(reference_leg: &ReferenceLeg, spacing: f64) -> Vec<Frame> {
    reference_leg.stations((reference_leg.length() / spacing).ceil().max(MIN_SPANS) as usize)
}

/// Control points through `knots`, which hold the body's frames for each leg. Its outer ends are the
/// request's; cusps are free to move.
pub(super) fn fit(
    route: &[ReferenceLeg],
    knots: &[Vec<Frame>],
    request: &Request,
) -> ControlPoints {
    let fixed = |reference_leg: &ReferenceLeg, end: usize| {
        [reference_leg.ends[end].x, reference_leg.ends[end].y, reference_leg.ends[end].yaw]
            .map(Scalar::Fixed)
    };
    let mut controls = ControlPoints::default();
    let mut pose = fixed(&route[0], 0);
    for (index, (reference_leg, knots)) in route.iter().zip(knots).enumerate() {
        let (sign, last) = (reference_leg.gear.sign(), knots.len() - 1);
        let shape = |controls: &mut ControlPoints, [end, next]: [usize; 2], given: Option<f64>| {
            let parameter_speed = (knots[next].origin - knots[end].origin).norm();
            let most = request.limits.max_curvature;
            let curvature =
                (knots[end].axis.perp(&knots[next].axis) / parameter_speed).max(-most).min(most);
            let mut free = |value| Scalar::Variable(controls.variable(value));
            [free(parameter_speed), free(0.0), given.map_or_else(|| free(curvature), Scalar::Fixed)]
        };
        let rolling = index == 0 && request.start.speed.abs() > AT_REST;
        let first = shape(&mut controls, [0, 1], rolling.then_some(sign * request.start.curvature));
        let mut rules = controls.end(End { pose, shape: first, facing: sign }).to_vec();
        rules
            .extend(knots[1..last].windows(3).map(|near| controls.free_point(control_point(near))));
        let shape = shape(&mut controls, [last, last - 1], None);
        pose = if index + 1 == route.len() {
            fixed(reference_leg, 1)
        } else {
            controls.free_pose(&knots[last].pose())
        };
        rules.extend(controls.end(End { pose, shape, facing: -sign }).into_iter().rev());
        controls.add_leg(reference_leg.gear, rules);
    }
    controls
}

/// The control point that takes a B-spline through the middle one of three knots, very nearly.
fn control_point(near: &[Frame]) -> Vec2 {
    near[1].origin - (near[0].origin - near[1].origin * 2.0 + near[2].origin) / 6.0
}
