//! The paper's penalties, each under its own name. Each is emitted as the square of its root.

use super::curvature::clamped_curvature;
use crate::model::geometry::{Frame, Vec2, left_of};
use crate::model::spline::{Basis, GAUSS_3, blend, window};
use crate::model::vehicle::Limits;
use crate::planning::PaperSettings;
use crate::planning::solver::control_points::LegSpans;
use crate::planning::solver::{PointGradient, Terms, added, scaled, spread};

/// The {p, v} pair of one control point.
#[derive(Clone, Copy, Debug)]
pub(super) struct CollisionPair {
    pub index: usize,
    pub point: Vec2,
    pub direction: Vec2,
}

/// The penalties of one leg.
#[derive(Clone, Copy)]
pub(super) struct Penalties<'a> {
    pub leg: &'a LegSpans,
    /// Δt
    pub interval: f64,
    pub paper: &'a PaperSettings,
    pub limits: &'a Limits,
    pub wheelbase: f64,
}

impl Penalties<'_> {
    /// The span that holds the points from `first` on, and their `gradient` in it.
    fn in_span<const N: usize>(&self, first: usize, gradient: [Vec2; N]) -> (usize, PointGradient) {
        let span = first.min(self.leg.spans.end - 1);
        let mut padded = [Vec2::zeros(); 4];
        padded[first - span..][..N].copy_from_slice(&gradient);
        (span, padded)
    }

    /// Each control point that has a K, with that K and its gradient.
    fn curvatures<'p>(
        &'p self,
        points: &'p [Vec2],
    ) -> impl Iterator<Item = (usize, f64, (usize, PointGradient))> + 'p {
        (self.leg.spans.start..=self.leg.spans.end).map(|first| {
            let (curvature, gradient) =
                clamped_curvature(&points[first..first + 3], self.paper.min_segment);
            (first + 1, curvature, self.in_span(first, gradient))
        })
    }

    /// J_sm
    pub fn smoothness(&self, points: &[Vec2], terms: &mut impl Terms) {
        let root = self.paper.smoothness_weight.sqrt();
        let acceleration = root / (self.paper.acceleration_scale * self.interval.powi(2));
        let jerk = root / (self.paper.jerk_scale * self.interval.powi(3));
        for span in self.leg.spans.clone() {
            let q = window(points, span);
            let differences = [
                (acceleration, Basis::at(0.0).second),
                (jerk, Basis::THIRD),
                (acceleration, Basis::at(1.0).second),
            ];
            for (scale, weights) in &differences[..2 + usize::from(span + 1 == self.leg.spans.end)]
            {
                let value = blend(weights, &q);
                terms.square(span, *scale, value.x, || spread(weights, Vec2::x()));
                terms.square(span, *scale, value.y, || spread(weights, Vec2::y()));
            }
        }
        for (_, curvature, (span, gradient)) in self.curvatures(points) {
            terms.square(span, root / self.limits.max_curvature, curvature, || gradient);
        }
    }

    /// J_cl, with the safe clearance s_f.
    pub fn collision(
        &self,
        points: &[Vec2],
        anchors: &[CollisionPair],
        safe: f64,
        weight: f64,
        terms: &mut impl Terms,
    ) {
        for anchor in anchors {
            let c = safe - (points[anchor.index] - anchor.point).dot(&anchor.direction);
            let (span, gradient) = self.in_span(anchor.index, [-anchor.direction]);
            emit(terms, span, weight, cubic_then_quadratic(c, safe), || gradient);
        }
    }

    /// J_fl. Points outside Ω^fl have no weight.
    pub fn flattening(&self, points: &[Vec2], weights: &[f64], terms: &mut impl Terms) {
        for (index, curvature, (span, gradient)) in self.curvatures(points) {
            if weights[index] > 0.0 {
                let root = (self.paper.flattening_weight * weights[index]).sqrt();
                terms.square(span, root / self.limits.max_curvature, curvature, || gradient);
            }
        }
    }

    /// J_ft, against the collision-free curve's frame at the start of each span.
    pub fn fitness(&self, points: &[Vec2], targets: &[Frame], weight: f64, terms: &mut impl Terms) {
        let basis = Basis::at(0.0).position;
        for (span, target) in self.leg.spans.clone().zip(targets) {
            let offset = target.to_local(blend(&basis, &window(points, span)));
            terms.square(span, weight.sqrt() / 5.0, offset.x, || spread(&basis, target.axis));
            terms.square(span, weight.sqrt(), offset.y, || spread(&basis, left_of(target.axis)));
        }
    }

    /// The integrals of J_fs, by Gauss-Legendre quadrature.
    pub fn motion_feasibility(&self, points: &[Vec2], weight: f64, terms: &mut impl Terms) {
        for span in self.leg.spans.clone() {
            for (u, share) in GAUSS_3 {
                let basis = Basis::at(u);
                for (ratio, by_first, by_second) in self.ratios(&basis, &window(points, span)) {
                    let gradient = || {
                        added(&spread(&basis.first, by_first), &spread(&basis.second, by_second))
                    };
                    emit(
                        terms,
                        span,
                        weight * share * self.interval,
                        self.near_limit(ratio),
                        gradient,
                    );
                }
            }
        }
    }

    /// The last sum of J_fs, over the clamped curvature K.
    pub fn curvature_feasibility(&self, points: &[Vec2], weight: f64, terms: &mut impl Terms) {
        for (_, curvature, (span, gradient)) in self.curvatures(points) {
            let per_limit = curvature.signum() / self.limits.max_curvature;
            emit(terms, span, weight, self.near_limit(curvature * per_limit), || {
                scaled(&gradient, per_limit)
            });
        }
    }

    /// j_fs of c / c_m
    fn near_limit(&self, ratio: f64) -> (f64, f64) {
        cubic_then_quadratic(ratio - self.paper.elasticity, 1.0 - self.paper.elasticity)
    }

    /// c / c_m for speed, longitudinal and lateral acceleration, each with its derivatives by r′
    /// and r″.
    fn ratios(&self, basis: &Basis, q: &[Vec2; 4]) -> [(f64, Vec2, Vec2); 3] {
        let (first, second) = (blend(&basis.first, q), blend(&basis.second, q));
        let Some(tangent) = first.try_normalize(1e-12) else { return Default::default() };
        let (normal, limits, squared) = (left_of(tangent), self.limits, self.interval.powi(2));
        let (along, across, turning) =
            (second.dot(&tangent), second.dot(&normal), normal / first.norm());
        let speed = 1.0 / (limits.top_speed(self.leg.gear) * self.interval);
        let gaining = 1.0
            / (squared
                * if along >= 0.0 { limits.max_acceleration } else { -limits.max_deceleration });
        let lateral = across.signum() / (squared * limits.max_lateral_acceleration);
        [
            (first.norm() * speed, tangent * speed, Vec2::zeros()),
            (along * gaining, turning * (across * gaining), tangent * gaining),
            (across * lateral, turning * (-along * lateral), normal * lateral),
        ]
    }

    /// The limits exceeding ratio r_e, before its floor of 1.
    pub fn exceeding_ratio(&self, points: &[Vec2]) -> f64 {
        let at = |span: usize, step: u32| {
            let [speed, along, across] =
                self.ratios(&Basis::at(f64::from(step) / 8.0), &window(points, span));
            speed.0.max(along.0.sqrt()).max(across.0.sqrt())
        };
        self.leg
            .spans
            .clone()
            .flat_map(|span| (0..=8).map(move |step| at(span, step)))
            .fold(0.0, f64::max)
    }

    /// isFeasible()
    pub fn is_feasible(&self, points: &[Vec2]) -> bool {
        self.exceeding_ratio(points) <= 1.0
            && self
                .curvatures(points)
                .all(|(_, curvature, _)| curvature.abs() <= self.limits.max_curvature)
    }
}

/// 0 below zero, c³ up to `knee`, and then the parabola that continues it twice differentiably:
/// both j_cl and j_fs. Returns the value and the derivative.
fn cubic_then_quadratic(c: f64, knee: f64) -> (f64, f64) {
    if c <= 0.0 {
        (0.0, 0.0)
    } else if c <= knee {
        (c.powi(3), 3.0 * c * c)
    } else {
        (3.0 * knee * c * (c - knee) + knee.powi(3), 3.0 * knee * (2.0 * c - knee))
    }
}

/// Adds `weight` times a penalty of something with the given `gradient`.
fn emit(
    terms: &mut impl Terms,
    span: usize,
    weight: f64,
    (penalty, derivative): (f64, f64),
    gradient: impl FnOnce() -> PointGradient,
) {
    if penalty > 0.0 {
        let root = penalty.sqrt();
        terms.square(span, weight.sqrt(), root, || scaled(&gradient(), derivative / (2.0 * root)));
    }
}
