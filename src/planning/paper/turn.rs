//! The curve's exact curvature and steering rate, with their gradients.
//!
//! The paper's clamped curvature K is 4/3 of the curvature on a circle, and far under it near rest.

use crate::model::geometry::{Vec2, left_of};
use crate::model::spline::{Basis, blend};
use crate::planning::solver::{PointGradient, added, spread};

/// Whether a span starts or ends at rest. Three of its points then coincide, so it is straight.
pub(super) fn touches_rest(q: &[Vec2]) -> bool {
    q[1] == q[2] && (q[0] == q[1] || q[2] == q[3])
}

/// How the curve turns at one place, which is not at rest.
pub(super) struct Turn<'a> {
    basis: &'a Basis,
    /// r′, r″ and r‴
    derivatives: [Vec2; 3],
    /// 1 / |r′|²
    per_square: f64,
    /// 1 / |r′|³
    per_cube: f64,
    /// κ = (r′ × r″) / |r′|³
    pub curvature: f64,
}

impl<'a> Turn<'a> {
    pub fn at(basis: &'a Basis, q: &[Vec2; 4]) -> Self {
        let derivatives = [&basis.first, &basis.second, &Basis::THIRD].map(|by| blend(by, q));
        let per_square = 1.0 / derivatives[0].norm_squared();
        let per_cube = per_square * per_square.sqrt();
        let curvature = derivatives[0].perp(&derivatives[1]) * per_cube;
        Self { basis, derivatives, per_square, per_cube, curvature }
    }

    pub fn curvature_gradient(&self) -> PointGradient {
        let [by_first, by_second] = self.curvature_by_derivatives();
        added(&spread(&self.basis.first, by_first), &spread(&self.basis.second, by_second))
    }

    /// dδ/du, for the steering angle δ = atan(wheelbase · κ).
    pub fn steering(&self, wheelbase: f64) -> f64 {
        self.steering_per_curvature(wheelbase) * (self.twist() - 3.0 * self.curvature * self.gain())
    }

    pub fn steering_gradient(&self, wheelbase: f64) -> PointGradient {
        let Self { derivatives: [first, second, third], per_square, per_cube, curvature, .. } =
            *self;
        let by_curvature =
            -3.0 * self.gain() - 2.0 * wheelbase * curvature * self.steering(wheelbase);
        let through_curvature = self.curvature_by_derivatives().map(|slope| slope * by_curvature);
        let by_gain = -3.0 * curvature * per_square;
        let by_first = -left_of(third) * per_cube - first * (3.0 * self.twist() * per_square)
            + (second - first * (2.0 * self.gain())) * by_gain
            + through_curvature[0];
        let by_second = first * by_gain + through_curvature[1];
        let scale = self.steering_per_curvature(wheelbase);
        added(
            &added(
                &spread(&self.basis.first, by_first * scale),
                &spread(&self.basis.second, by_second * scale),
            ),
            &spread(&Basis::THIRD, left_of(first) * (per_cube * scale)),
        )
    }

    /// The derivatives of κ by r′ and r″.
    fn curvature_by_derivatives(&self) -> [Vec2; 2] {
        let [first, second, _] = self.derivatives;
        [
            -left_of(second) * self.per_cube - first * (3.0 * self.curvature * self.per_square),
            left_of(first) * self.per_cube,
        ]
    }

    /// (r′ × r‴) / |r′|³
    fn twist(&self) -> f64 {
        self.derivatives[0].perp(&self.derivatives[2]) * self.per_cube
    }

    /// (r′ · r″) / |r′|²: the share by which |r′| grows per unit of u.
    fn gain(&self) -> f64 {
        self.derivatives[0].dot(&self.derivatives[1]) * self.per_square
    }

    /// dδ/dκ
    fn steering_per_curvature(&self, wheelbase: f64) -> f64 {
        wheelbase / (1.0 + (wheelbase * self.curvature).powi(2))
    }
}
