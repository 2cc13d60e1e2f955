//! The default preset's ParameterizeToBspline(): knots evenly spaced in distance.
//!
//! The spline keeps a steady pace through its ends, so heading and curvature stay defined at rest.
//! Coming to rest is left to the time map.

use crate::geometry::{Frame, Vec2};
use crate::optimize::net::{End, Net, Scalar};
use crate::optimize::route::Guide;
use crate::request::Request;
use crate::trajectory::AT_REST;

/// With fewer spans the two ends of a leg would leave it no freedom.
const MIN_SPANS: f64 = 4.0;

/// The body's frames along a leg, about `spacing` apart.
pub(super) fn knots(guide: &Guide, spacing: f64) -> Vec<Frame> {
    guide.stations((guide.length() / spacing).ceil().max(MIN_SPANS) as usize)
}

/// A net through `knots`, which hold the body's frames for each leg. Its outer ends are the
/// request's; cusps are free to move.
pub(super) fn fit(route: &[Guide], knots: &[Vec<Frame>], request: &Request) -> Net {
    let fixed = |guide: &Guide, end: usize| {
        [guide.ends[end].x, guide.ends[end].y, guide.ends[end].yaw].map(Scalar::Fixed)
    };
    let mut net = Net::default();
    let mut pose = fixed(&route[0], 0);
    for (index, (guide, knots)) in route.iter().zip(knots).enumerate() {
        let (sign, last) = (guide.gear.sign(), knots.len() - 1);
        let shape = |net: &mut Net, [end, next]: [usize; 2], given: Option<f64>| {
            let pace = (knots[next].origin - knots[end].origin).norm();
            let most = request.limits.max_curvature;
            let curvature = (knots[end].axis.perp(&knots[next].axis) / pace).max(-most).min(most);
            let mut free = |value| Scalar::Variable(net.variable(value));
            [free(pace), free(0.0), given.map_or_else(|| free(curvature), Scalar::Fixed)]
        };
        let rolling = index == 0 && request.start.speed.abs() > AT_REST;
        let first = shape(&mut net, [0, 1], rolling.then_some(sign * request.start.curvature));
        let mut rules = net.end(End { pose, shape: first, facing: sign }).to_vec();
        rules.extend(knots[1..last].windows(3).map(|near| net.free_point(control_point(near))));
        let shape = shape(&mut net, [last, last - 1], None);
        pose = if index + 1 == route.len() {
            fixed(guide, 1)
        } else {
            net.free_pose(&knots[last].pose())
        };
        rules.extend(net.end(End { pose, shape, facing: -sign }).into_iter().rev());
        net.add_leg(guide.gear, rules);
    }
    net
}

/// The control point that takes a B-spline through the middle one of three knots, very nearly.
fn control_point(near: &[Frame]) -> Vec2 {
    near[1].origin - (near[0].origin - near[1].origin * 2.0 + near[2].origin) / 6.0
}
