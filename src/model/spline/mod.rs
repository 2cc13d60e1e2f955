//! Uniform cubic B-splines, one span at a time.

mod bernstein;
mod quadrature;
mod span;

pub(crate) use quadrature::{GAUSS_3, GAUSS_5};
pub(crate) use span::Span;

use crate::model::geometry::Vec2;

/// The weights of a span's four control points in its position and derivatives at one `u`: the
/// paper's uᵀM₄.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Basis {
    pub position: [f64; 4],
    pub first: [f64; 4],
    pub second: [f64; 4],
}

impl Basis {
    /// The weights in the third derivative, which is constant on a span.
    pub const THIRD: [f64; 4] = [-1.0, 3.0, -3.0, 1.0];

    pub const fn at(u: f64) -> Self {
        let v = 1.0 - u;
        Self {
            position: [
                v * v * v / 6.0,
                2.0 / 3.0 - u * u * (1.0 - u / 2.0),
                2.0 / 3.0 - v * v * (1.0 - v / 2.0),
                u * u * u / 6.0,
            ],
            first: [-v * v / 2.0, u * (1.5 * u - 2.0), v * (2.0 - 1.5 * v), u * u / 2.0],
            second: [v, 3.0 * u - 2.0, 3.0 * v - 2.0, u],
        }
    }
}

/// The weighted sum of a span's control points.
pub(crate) fn blend(weights: &[f64; 4], q: &[Vec2; 4]) -> Vec2 {
    q[0] * weights[0] + q[1] * weights[1] + q[2] * weights[2] + q[3] * weights[3]
}

/// The control points of span `index`.
pub(crate) fn window(points: &[Vec2], index: usize) -> [Vec2; 4] {
    let q = &points[index..index + 4];
    [q[0], q[1], q[2], q[3]]
}
