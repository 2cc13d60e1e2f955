//! The solvers, and the one form of cost that they share: a sum of squares, each of which depends
//! on the four control points of one span.

mod band;
pub(super) mod control_points;
mod gauss_newton;
mod lbfgs;
mod lewis_overton;

pub(super) use gauss_newton::{GaussNewton, Step};
pub(super) use lbfgs::{StopCriteria, lbfgs};

use crate::model::geometry::Vec2;
use control_points::ControlPoints;

/// The derivatives of something by the four control points of a span.
pub(super) type PointGradient = [Vec2; 4];

/// The gradient of something that depends on one blend of the control points.
#[inline]
pub(super) fn spread(weights: &[f64; 4], slope: Vec2) -> PointGradient {
    [slope * weights[0], slope * weights[1], slope * weights[2], slope * weights[3]]
}

#[inline]
pub(super) fn scaled(x: &PointGradient, by: f64) -> PointGradient {
    [x[0] * by, x[1] * by, x[2] * by, x[3] * by]
}

#[inline]
pub(super) fn added(x: &PointGradient, y: &PointGradient) -> PointGradient {
    [x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3]]
}

/// Takes the terms of a cost. PointGradient are worked out only if it asks for them.
pub(super) trait Terms {
    /// Adds `(scale · value)²`.
    fn square(
        &mut self,
        span: usize,
        scale: f64,
        value: f64,
        gradient: impl FnOnce() -> PointGradient,
    );

    /// Adds `(scale · excess)²` if `excess` is positive.
    fn hinge(
        &mut self,
        span: usize,
        scale: f64,
        excess: f64,
        gradient: impl FnOnce() -> PointGradient,
    ) {
        if excess > 0.0 {
            self.square(span, scale, excess, gradient);
        }
    }

    /// Adds a hinge for each (scale, excess), where all the excesses have one gradient.
    fn hinges(&mut self, span: usize, hinges: &[(f64, f64)], gradient: impl Fn() -> PointGradient) {
        hinges.iter().for_each(|&(scale, excess)| self.hinge(span, scale, excess, &gradient));
    }
}

/// Something to minimise.
pub(super) trait Cost {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms);

    fn value(&self, points: &[Vec2]) -> f64 {
        let mut sum = Sum(0.0);
        self.emit(points, &mut sum);
        sum.0
    }

    /// The value, with the gradient by the control points' variables left in `gradient`.
    fn value_and_gradient(&self, controls: &ControlPoints, gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let mut sum = GradientSum { controls, gradient, value: 0.0 };
        self.emit(&controls.points, &mut sum);
        sum.value
    }
}

struct Sum(f64);

impl Terms for Sum {
    fn square(&mut self, _: usize, scale: f64, value: f64, _: impl FnOnce() -> PointGradient) {
        self.0 += (scale * value).powi(2);
    }
}

struct GradientSum<'a> {
    controls: &'a ControlPoints,
    gradient: &'a mut [f64],
    value: f64,
}

impl Terms for GradientSum<'_> {
    fn square(
        &mut self,
        span: usize,
        scale: f64,
        value: f64,
        gradient: impl FnOnce() -> PointGradient,
    ) {
        self.value += (scale * value).powi(2);
        self.controls.chain(span, &gradient(), |row| {
            for (sum, slope) in self.gradient[row.first..].iter_mut().zip(row.values) {
                *sum += 2.0 * scale * scale * value * slope;
            }
        });
    }
}

/// Asserts that the analytic gradient of `cost` is not zero and matches central differences.
#[cfg(test)]
pub(super) fn assert_gradient(cost: &impl Cost, controls: &ControlPoints) {
    let (mut controls, x) = (controls.clone(), controls.variables().to_vec());
    let mut gradient = vec![0.0; x.len()];
    cost.value_and_gradient(&controls, &mut gradient);
    let size = gradient.iter().fold(0.0, |size: f64, slope| size.max(slope.abs()));
    assert!(size > 0.0, "the term is not active");
    for (index, slope) in gradient.iter().enumerate() {
        let [low, high] = [-1e-6, 1e-6].map(|step| {
            controls.set(
                x.iter()
                    .enumerate()
                    .map(|(i, value)| if i == index { value + step } else { *value }),
            );
            cost.value(&controls.points)
        });
        let numeric = (high - low) / 2e-6;
        assert!(
            (numeric - slope).abs() < 1e-5 * size,
            "variable {index}: {slope} against {numeric}"
        );
    }
}
