//! The clamped B-spline curvature K.

use crate::model::geometry::{Vec2, left_of};

/// K at the middle one of three control points, with its derivatives by them. It is positive in a
/// left turn.
///
/// With the turn θ = π − α, the paper's (sin α / 6l) · ((1 − cos α) / 8)^(−3/2) is
/// (8 / 3l) · sin(θ/2) / cos²(θ/2), which stays finite on a straight line.
pub(super) fn clamped_curvature(q: &[Vec2], min_segment: f64) -> (f64, [Vec2; 3]) {
    let (before, after) = (q[1] - q[0], q[2] - q[1]);
    let lengths = [before.norm(), after.norm()];
    let shorter = lengths[0].min(lengths[1]);
    if shorter < 1e-12 {
        return (0.0, [Vec2::zeros(); 3]);
    }
    let (t0, t1) = (before / lengths[0], after / lengths[1]);
    let cos = ((t0 + t1).norm() / 2.0).max(1e-4);
    let sin = ((t1 - t0).norm() / 2.0).copysign(t0.perp(&t1));
    let scale = 8.0 / (3.0 * shorter.max(min_segment));
    let curvature = scale * sin / (cos * cos);
    let by_turn = scale * (1.0 + sin * sin) / (2.0 * cos.powi(3));
    let by_length = |length: f64| {
        if length == shorter && shorter > min_segment { -curvature / shorter } else { 0.0 }
    };
    let by_before = -left_of(t0) * (by_turn / lengths[0]) + t0 * by_length(lengths[0]);
    let by_after = left_of(t1) * (by_turn / lengths[1]) + t1 * by_length(lengths[1]);
    (curvature, [-by_before, by_before - by_after, by_after])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_printed_formula() {
        let q = [Vec2::new(-1.0, 0.0), Vec2::zeros(), Vec2::new(1.2, 0.5)];
        let alpha = q[0].angle(&q[2]);
        let printed = alpha.sin() / 6.0 * ((1.0 - alpha.cos()) / 8.0).powf(-1.5);
        assert!((clamped_curvature(&q, 0.1).0 - printed).abs() < 1e-12);
        assert!((clamped_curvature(&q, 2.0).0 - printed / 2.0).abs() < 1e-12);
    }
}
