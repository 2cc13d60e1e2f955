//! Banded normal equations, solved by LDLᵀ in time linear in the route's length.

use crate::planning::solver::control_points::{BAND, NARROW, SparseGradient};

/// H·step = −g, where H and g are sums over linear residuals.
#[derive(Debug, Default)]
pub(super) struct Normal {
    /// Row i holds H[i][i..i + BAND]. Spare rows at the end let every loop run its full length.
    upper: Vec<[f64; BAND]>,
    gradient: Vec<f64>,
    /// Whether a row reaches past `NARROW`.
    wide: Vec<bool>,
    factor: Vec<[f64; BAND]>,
}

impl Normal {
    /// Starts again from H = 0 and g = 0, with so many unknowns.
    pub fn reset(&mut self, size: usize) {
        self.upper.clear();
        self.upper.resize(size + BAND, [0.0; BAND]);
        self.gradient.clear();
        self.gradient.resize(size + BAND, 0.0);
        self.wide.clear();
        self.wide.resize(size, false);
    }

    pub fn add_diagonal(&mut self, diagonal: impl Iterator<Item = f64>) {
        self.upper.iter_mut().zip(diagonal).for_each(|(row, value)| row[0] += value);
    }

    /// Adds the residual `value + row · step` with a weight. A negative one takes it out again.
    #[inline]
    pub fn add(
        &mut self,
        SparseGradient { first, values }: SparseGradient,
        value: f64,
        weight: f64,
    ) {
        if let Ok(values) = values.try_into() {
            self.add_outer::<NARROW>(first, values, value, weight);
        } else {
            let values = &std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0));
            self.add_outer::<BAND>(first, values, value, weight);
            let width = values.iter().rposition(|slope| *slope != 0.0).map_or(0, |last| last + 1);
            self.wide[first..first + width.saturating_sub(NARROW)].fill(true);
        }
    }

    fn add_outer<const WIDTH: usize>(
        &mut self,
        first: usize,
        values: &[f64; WIDTH],
        value: f64,
        weight: f64,
    ) {
        let upper = &mut self.upper[first..first + WIDTH];
        let (gradient, values) = (&mut self.gradient[first..first + WIDTH], *values);
        for i in 0..WIDTH {
            let scaled = weight * values[i];
            gradient[i] += scaled * value;
            for (entry, value) in upper[i].iter_mut().zip(&values[i..]) {
                *entry += scaled * value;
            }
        }
    }

    /// Leaves the minimiser in `step`, padded with `BAND` zeros. False if H is not positive.
    pub fn solve(&mut self, step: &mut Vec<f64>) -> bool {
        self.factor.clone_from(&self.upper);
        step.clear();
        step.extend(self.gradient.iter().map(|slope| -slope));
        for (i, &wide) in self.wide.iter().enumerate() {
            let (rows, rest) = (&mut self.factor[i..], &mut step[i..]);
            if rows[0][0].is_nan() || rows[0][0] <= 0.0 {
                return false;
            }
            if wide { eliminate::<BAND>(rows, rest) } else { eliminate::<NARROW>(rows, rest) }
        }
        for i in (0..self.wide.len()).rev() {
            step[i] -= self.beyond(i, step);
        }
        true
    }

    /// vᵀHv for the H of the last solve and a padded v.
    pub fn energy(&self, v: &[f64]) -> f64 {
        let term = |(i, row): (usize, &[f64; BAND])| row[0] * (v[i] + self.beyond(i, v)).powi(2);
        self.factor[..self.wide.len()].iter().enumerate().map(term).sum()
    }

    /// Row `i` of the factor, right of its diagonal, times `v`. The nearest element comes last,
    /// since in back substitution it is the one just worked out.
    #[inline(always)]
    fn beyond(&self, i: usize, v: &[f64]) -> f64 {
        let (row, v) = (&self.factor[i], &v[i..i + BAND]);
        let sum = |from: usize, to: usize| (from..to).rev().map(|k| row[k] * v[k]).sum::<f64>();
        if self.wide[i] { sum(1, BAND) } else { sum(1, NARROW) }
    }
}

/// Divides the first row by its pivot and clears its unknown from the rows below.
#[inline(always)]
fn eliminate<const WIDTH: usize>(rows: &mut [[f64; BAND]], right: &mut [f64]) {
    let (rows, right) = (&mut rows[..WIDTH], &mut right[..WIDTH]);
    let (pivot, known) = (rows[0], right[0]);
    let inverse = 1.0 / pivot[0];
    for i in 1..WIDTH {
        let ratio = pivot[i] * inverse;
        rows[0][i] = ratio;
        right[i] -= ratio * known;
        for k in 0..WIDTH - i {
            rows[i][k] -= ratio * pivot[i + k];
        }
    }
    right[0] = known * inverse;
}

/// `row · step`, for a step that is padded as [`Normal::solve`] leaves it.
#[inline]
pub(super) fn dot(SparseGradient { first, values }: SparseGradient, step: &[f64]) -> f64 {
    let (values, step) = (values.as_chunks::<NARROW>().0, step[first..].as_chunks::<NARROW>().0);
    let part = |(a, b): (&[f64; NARROW], &[f64; NARROW])| {
        let pair = |k: usize| a[k] * b[k] + a[k + 4] * b[k + 4];
        (pair(0) + pair(2)) + (pair(1) + pair(3))
    };
    values.iter().zip(step).map(part).sum()
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn agrees_with_a_dense_solve() {
        let (mut rng, size) = (fastrand::Rng::with_seed(4), 40);
        let (mut normal, mut step) = (Normal::default(), Vec::new());
        normal.reset(size);
        normal.add_diagonal(vec![0.1; size].into_iter());
        let (mut h, mut g) = (DMatrix::identity(size, size) * 0.1, DVector::zeros(size));
        for count in 0..60 {
            let width = if count % 20 == 0 { rng.usize(9..=BAND) } else { rng.usize(1..=8) };
            let values: [f64; BAND] =
                std::array::from_fn(|k| if k < width { rng.f64() - 0.5 } else { 0.0 });
            let (first, value) = (rng.usize(..=size - width), rng.f64());
            let padded = &values[..width.next_multiple_of(NARROW)];
            normal.add(SparseGradient { first, values: padded }, value, 1.0);
            let dense =
                DVector::from_fn(size, |i, _| *values.get(i.wrapping_sub(first)).unwrap_or(&0.0));
            h += &dense * dense.transpose();
            g += dense * value;
        }
        assert!(normal.solve(&mut step));
        assert!((h * DVector::from_column_slice(&step[..size]) + g).norm() < 1e-10);
    }
}
