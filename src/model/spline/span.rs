//! One cubic piece of a curve.

use super::{GAUSS_5, bernstein};
use crate::model::geometry::{Frame, Pose, Vec2, direction, wrap};
use crate::model::vehicle::Gear;

/// The curve r(u) = c₀ + c₁u + c₂u² + c₃u³ for u from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span(pub [Vec2; 4]);

/// Bounds that hold at every point of a span.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bend {
    /// |κ| is at least this.
    pub least_curvature: f64,
    /// |κ| is at most this.
    pub curvature: f64,
    /// |dκ/ds| is at most this.
    pub sharpness: f64,
}

impl Span {
    /// The span of a uniform B-spline with control points `q`.
    pub fn of_bspline(q: &[Vec2; 4]) -> Self {
        let (before, after) = (q[0] - q[1], q[2] - q[1]);
        Self([
            q[1] + (before + after) / 6.0,
            (after - before) / 2.0,
            (before + after) / 2.0,
            (q[3] - q[0] - after * 3.0) / 6.0,
        ])
    }

    pub fn line(from: Vec2, to: Vec2) -> Self {
        Self([from, to - from, Vec2::zeros(), Vec2::zeros()])
    }

    /// The span with the given positions and derivatives at its ends.
    pub fn hermite(from: Vec2, leaving: Vec2, to: Vec2, arriving: Vec2) -> Self {
        let chord = to - from;
        Self([
            from,
            leaving,
            chord * 3.0 - leaving * 2.0 - arriving,
            leaving + arriving - chord * 2.0,
        ])
    }

    /// The span from one pose of the body to another. If an arc joins them, it is very nearly that.
    pub fn between(from: &Pose, to: &Pose, gear: Gear) -> Self {
        let parameter_speed =
            gear.sign() * from.distance(to) / (wrap(to.yaw - from.yaw) / 4.0).cos().powi(2);
        let [leaving, arriving] = [from, to].map(|pose| direction(pose.yaw) * parameter_speed);
        Self::hermite(from.position(), leaving, to.position(), arriving)
    }

    /// The Bézier points, in whose hull the span lies.
    pub fn bezier(&self) -> [Vec2; 4] {
        let c = &self.0;
        [c[0], c[0] + c[1] / 3.0, c[0] + (c[1] * 2.0 + c[2]) / 3.0, self.position(1.0)]
    }

    /// The Bézier points of r′, in whose hull that lies.
    pub fn tangents(&self) -> [Vec2; 3] {
        [self.0[1], self.0[1] + self.0[2], self.first(1.0)]
    }

    pub fn position(&self, u: f64) -> Vec2 {
        let c = &self.0;
        c[0] + (c[1] + (c[2] + c[3] * u) * u) * u
    }

    pub fn first(&self, u: f64) -> Vec2 {
        let c = &self.0;
        c[1] + (c[2] * 2.0 + c[3] * (3.0 * u)) * u
    }

    pub fn second(&self, u: f64) -> Vec2 {
        self.0[2] * 2.0 + self.0[3] * (6.0 * u)
    }

    /// Where a car that drives along in `gear` is, and where its nose points.
    #[inline]
    pub fn body_frame(&self, u: f64, gear: Gear) -> Frame {
        let first = self.first(u);
        Frame { origin: self.position(u), axis: first * (gear.sign() / first.norm()) }
    }

    /// Positive where the curve turns left.
    pub fn curvature(&self, u: f64) -> f64 {
        let first = self.first(u);
        first.perp(&self.second(u)) / (first.norm_squared() * first.norm())
    }

    /// The arc length from 0 to `u`.
    pub fn length_to(&self, u: f64) -> f64 {
        u * GAUSS_5.iter().map(|(node, weight)| weight * self.first(node * u).norm()).sum::<f64>()
    }

    /// The stretch from `from` to `to`, as a span of its own.
    pub fn part(&self, from: f64, to: f64) -> Self {
        let h = to - from;
        let second = self.second(from) * (h * h / 2.0);
        Self([self.position(from), self.first(from) * h, second, self.0[3] * (h * h * h)])
    }

    pub fn shifted(mut self, by: Vec2) -> Self {
        self.0[0] += by;
        self
    }

    /// Proved bounds on how the span bends; infinite where r′ may vanish.
    ///
    /// With the polynomials N = r′ × r″ and D = |r′|², κ = N / D^1.5 and
    /// dκ/ds = (N′D − 1.5 N D′) / D³.
    pub fn bend(&self) -> Bend {
        let (a, b, c) = (self.0[1], self.0[2] * 2.0, self.0[3] * 3.0);
        let n = [a.perp(&b), 2.0 * a.perp(&c), b.perp(&c)];
        let d =
            [a.dot(&a), 2.0 * a.dot(&b), b.dot(&b) + 2.0 * a.dot(&c), 2.0 * b.dot(&c), c.dot(&c)];
        let mut change = [0.0; 6];
        for (i, n) in n.iter().enumerate() {
            for (j, d) in d.iter().enumerate().filter(|(j, _)| i + j > 0) {
                change[i + j - 1] += n * d * (i as f64 - 1.5 * j as f64);
            }
        }
        let (d_low, d_high) = bernstein::range(d);
        if d_low <= 0.0 || !change.iter().sum::<f64>().is_finite() {
            return Bend {
                least_curvature: 0.0,
                curvature: f64::INFINITY,
                sharpness: f64::INFINITY,
            };
        }
        let (n_low, n_high) = bernstein::range(n);
        let (change_low, change_high) = bernstein::range(change);
        let (slowest, fastest) = (d_low.sqrt(), d_high.sqrt());
        let sharpness = change_high.max(-change_low) / d_low.powi(3);
        // Where the pace varies, N and D rise together, and it is tighter to go by the two ends.
        let from_ends =
            (self.curvature(0.0).abs() + self.curvature(1.0).abs() + sharpness * fastest) / 2.0;
        Bend {
            least_curvature: n_low.max(-n_high).max(0.0) / (d_high * fastest),
            curvature: (n_high.max(-n_low) / (d_low * slowest)).min(from_ends),
            sharpness,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::spline::{Basis, blend};

    fn random_points(rng: &mut fastrand::Rng) -> [Vec2; 4] {
        [0.0, 1.0, 2.0, 3.0].map(|x| Vec2::new(x + rng.f64() - 0.5, rng.f64() - 0.5))
    }

    #[test]
    fn power_form_agrees_with_the_basis() {
        let q = random_points(&mut fastrand::Rng::with_seed(1));
        let (span, basis) = (Span::of_bspline(&q), Basis::at(0.3));
        assert!((span.position(0.3) - blend(&basis.position, &q)).norm() < 1e-12);
        assert!((span.first(0.3) - blend(&basis.first, &q)).norm() < 1e-12);
        assert!((span.second(0.3) - blend(&basis.second, &q)).norm() < 1e-12);
        assert!((span.part(0.2, 0.6).position(0.25) - span.position(0.3)).norm() < 1e-12);
    }

    #[test]
    fn bend_encloses_every_point() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let span = Span::of_bspline(&random_points(&mut rng)).part(0.0, rng.f64().max(0.01));
            let bend = span.bend();
            for u in (0..=50).map(|i| f64::from(i) / 50.0) {
                let change = (span.curvature(u + 1e-5) - span.curvature(u - 1e-5)) / 2e-5;
                let curvature = span.curvature(u).abs();
                assert!(
                    bend.least_curvature - 1e-9 <= curvature && curvature <= bend.curvature + 1e-9
                );
                assert!(change.abs() / span.first(u).norm() <= bend.sharpness + 1e-5);
            }
        }
    }
}
