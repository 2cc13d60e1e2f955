//! The spline's curvature and pace at one point, with their derivatives by the control points.

use crate::model::geometry::{Vec2, left_of};
use crate::model::spline::{Basis, blend};
use crate::planning::solver::{PointGradient, added, spread};

/// The spline's derivatives at one `u`, and what follows from them.
pub(super) struct Local<'a> {
    basis: &'a Basis,
    first: Vec2,
    second: Vec2,
    /// 1 / |r′|
    inverse: f64,
    /// The exact curvature, in place of the paper's clamped one.
    pub curvature: f64,
}

impl<'a> Local<'a> {
    #[inline]
    pub fn at(basis: &'a Basis, q: &[Vec2; 4]) -> Self {
        let (first, second) = (blend(&basis.first, q), blend(&basis.second, q));
        let inverse = 1.0 / first.norm();
        Self { basis, first, second, inverse, curvature: first.perp(&second) * inverse.powi(3) }
    }

    #[inline]
    fn gradient(&self, by_first: Vec2, by_second: Vec2) -> PointGradient {
        added(&spread(&self.basis.first, by_first), &spread(&self.basis.second, by_second))
    }

    #[inline]
    pub fn curvature_gradient(&self) -> PointGradient {
        let (square, cube) = (self.inverse.powi(2), self.inverse.powi(3));
        let by_first = -left_of(self.second) * cube - self.first * (3.0 * self.curvature * square);
        self.gradient(by_first, left_of(self.first) * cube)
    }

    /// How fast |r′| changes with `u`.
    pub fn gain(&self) -> f64 {
        self.first.dot(&self.second) * self.inverse
    }

    pub fn gain_gradient(&self) -> PointGradient {
        self.gradient(left_of(self.first) * self.curvature, self.first * self.inverse)
    }
}
