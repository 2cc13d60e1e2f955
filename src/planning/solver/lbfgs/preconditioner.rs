//! A change of variables that makes a cost about equally curved in every direction.
//!
//! Near rest the control points are a tenth as far apart as at speed, so the same sideways move
//! bends the curve a hundred times as much. L-BFGS alone needs thousands of iterations for that.

use crate::planning::solver::control_points::{ControlPoints, SparseGradient};
use crate::planning::solver::{Cost, PointGradient, Terms};

/// The variables of one span: x and y of four control points.
const WIDTH: usize = 8;

/// Added to the Hessian's diagonal, per m². It bounds the first steps where the cost is flat.
const DAMPING: f64 = 0.01;

/// The upper triangular U with UᵀU = H, the cost's Gauss-Newton Hessian. L-BFGS works on U·x.
pub(super) struct Preconditioner {
    /// Row i holds U[i][i..i + WIDTH].
    rows: Vec<[f64; WIDTH]>,
}

impl Preconditioner {
    /// Leaves `size` variables as they are.
    pub fn identity(size: usize) -> Self {
        Self::diagonal(size, 1.0)
    }

    /// For `cost` near `controls`, which have no span that depends on over `WIDTH` variables.
    pub fn of(cost: &impl Cost, controls: &ControlPoints) -> Self {
        let Self { mut rows } = Self::diagonal(controls.variables().len(), DAMPING);
        cost.emit(&controls.points, &mut Hessian { controls, rows: &mut rows });
        for i in 0..rows.len() {
            // No pivot is under the damping, but for rounding.
            let root = rows[i][0].max(DAMPING).sqrt();
            let mut pivot = rows[i].map(|entry| entry / root);
            pivot[0] = root;
            rows[i] = pivot;
            for (offset, row) in rows[i..].iter_mut().enumerate().take(WIDTH).skip(1) {
                for (entry, above) in row.iter_mut().zip(&pivot[offset..]) {
                    *entry -= pivot[offset] * above;
                }
            }
        }
        Self { rows }
    }

    fn diagonal(size: usize, value: f64) -> Self {
        let mut row = [0.0; WIDTH];
        row[0] = value;
        Self { rows: vec![row; size] }
    }

    /// Turns a step of the solver into one of the variables: U⁻¹·step.
    pub fn unscale_step(&self, step: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate().rev() {
            let known: f64 = row[1..].iter().zip(&step[i + 1..]).map(|(u, x)| u * x).sum();
            step[i] = (step[i] - known) / row[0];
        }
    }

    /// Turns a gradient by the variables into the solver's: U⁻ᵀ·gradient.
    pub fn scale_gradient(&self, gradient: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            gradient[i] /= row[0];
            let known = gradient[i];
            gradient[i + 1..].iter_mut().zip(&row[1..]).for_each(|(g, u)| *g -= u * known);
        }
    }
}

/// Sums the upper band of the Gauss-Newton Hessian.
struct Hessian<'a> {
    controls: &'a ControlPoints,
    rows: &'a mut [[f64; WIDTH]],
}

impl Terms for Hessian<'_> {
    fn square(&mut self, span: usize, scale: f64, _: f64, by: impl FnOnce() -> PointGradient) {
        self.controls.chain(span, &by(), |SparseGradient { first, values }| {
            for (i, row) in self.rows[first..].iter_mut().enumerate().take(values.len()) {
                for (entry, slope) in row.iter_mut().zip(&values[i..]) {
                    *entry += 2.0 * scale * scale * values[i] * slope;
                }
            }
        });
    }
}
