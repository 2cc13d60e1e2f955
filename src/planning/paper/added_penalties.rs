//! The penalties that the repairs add to the paper's, with the checks that go with them.

use super::penalties::Penalties;
use super::turn::{Turn, touches_rest};
use crate::model::geometry::{Vec2, left_of};
use crate::model::spline::{Basis, blend, window};
use crate::planning::solver::{Terms, added, scaled, spread};

/// The share of the curvature limit at which its penalty starts. Many scenes need nearly full lock.
const CURVATURE_ONSET: f64 = 0.96;

/// The share of the steering-rate limit at which its penalty starts.
const STEERING_ONSET: f64 = 0.9;

/// The places in a span at which its exact curvature is penalised.
const QUARTERS: [Basis; 5] =
    [Basis::at(0.0), Basis::at(0.25), Basis::at(0.5), Basis::at(0.75), Basis::at(1.0)];

/// The {p, v} pair of one disc, at the first knot of `span`.
#[derive(Clone, Copy, Debug)]
pub(super) struct DiscPair {
    pub span: usize,
    /// The disc's centre from the rear axle: along the direction of travel, and to its left.
    pub arm: Vec2,
    pub point: Vec2,
    pub direction: Vec2,
    /// m that the centre should keep from `point`
    pub wanted: f64,
}

impl Penalties<'_> {
    /// Keeps each disc from its anchor, with the weight of its span.
    pub fn disc_collision(
        &self,
        points: &[Vec2],
        anchors: &[DiscPair],
        weights: &[f64],
        terms: &mut impl Terms,
    ) {
        let knot = &QUARTERS[0];
        for &DiscPair { span, arm, point, direction, wanted } in anchors {
            let q = window(points, span);
            let first = blend(&knot.first, &q);
            let Some(axis) = first.try_normalize(1e-9) else { continue };
            let arm = axis * arm.x + left_of(axis) * arm.y;
            let depth = wanted - (blend(&knot.position, &q) + arm - point).dot(&direction);
            terms.hinge(span, weights[span].sqrt(), depth, || {
                let by_first = -left_of(axis) * (arm.perp(&direction) / first.norm());
                added(&spread(&knot.position, -direction), &spread(&knot.first, by_first))
            });
        }
    }

    /// Keeps the exact curvature under its limit, with the weight of each span, and the steering
    /// rate under its own.
    pub fn turning(
        &self,
        points: &[Vec2],
        weights: &[f64],
        steering_weight: f64,
        terms: &mut impl Terms,
    ) {
        let per_curvature = 1.0 / self.limits.max_curvature;
        let per_steering = 1.0 / (self.interval * self.limits.max_steering_rate);
        for (span, turn) in self.turns(points, &QUARTERS) {
            let ratio = turn.curvature * per_curvature;
            terms.hinge(span, weights[span].sqrt(), ratio.abs() - CURVATURE_ONSET, || {
                scaled(&turn.curvature_gradient(), per_curvature.copysign(ratio))
            });
            if per_steering > 0.0 {
                let ratio = turn.steering(self.wheelbase) * per_steering;
                terms.hinge(span, steering_weight.sqrt(), ratio.abs() - STEERING_ONSET, || {
                    scaled(&turn.steering_gradient(self.wheelbase), per_steering.copysign(ratio))
                });
            }
        }
    }

    /// How each span turns at `places`, but for those that touch rest.
    fn turns<'p>(
        &self,
        points: &'p [Vec2],
        places: &'p [Basis],
    ) -> impl Iterator<Item = (usize, Turn<'p>)> + use<'p> {
        let spans = self.leg.spans.clone().map(|span| (span, window(points, span)));
        spans
            .filter(|(_, q)| !touches_rest(q))
            .flat_map(move |(span, q)| places.iter().map(move |basis| (span, Turn::at(basis, &q))))
    }

    /// The spans whose exact curvature is over `share` of the limit.
    pub fn tighter_than(&self, share: f64, points: &[Vec2]) -> Vec<usize> {
        let (places, most) = (sixteenths(), share * self.limits.max_curvature);
        let tight = self.turns(points, &places).filter(|(_, turn)| turn.curvature.abs() > most);
        let mut spans: Vec<usize> = tight.map(|(span, _)| span).collect();
        spans.dedup();
        spans
    }

    /// The highest share of the steering-rate limit. The paper has no such limit.
    pub fn steering_ratio(&self, points: &[Vec2]) -> f64 {
        if self.limits.max_steering_rate.is_infinite() {
            return 0.0;
        }
        let places = sixteenths();
        let turns = self.turns(points, &places);
        let most = turns.map(|(_, turn)| turn.steering(self.wheelbase).abs()).fold(0.0, f64::max);
        most / (self.interval * self.limits.max_steering_rate)
    }
}

fn sixteenths() -> [Basis; 17] {
    std::array::from_fn(|step| Basis::at(step as f64 / 16.0))
}
