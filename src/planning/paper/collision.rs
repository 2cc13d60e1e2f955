//! The paper's collision checks and collision vectors.

use super::Repair;
use super::added_penalties::DiscPair;
use super::curvature::clamped_curvature;
use super::penalties::CollisionPair;
use crate::model::geometry::{Frame, Rect, Vec2};
use crate::model::sweep::{Disc, SweptDiscs, sharpest};
use crate::planning::problem::Problem;
use crate::planning::solver::control_points::{ControlPoints, LegSpans};

/// The share of its radius that an anchored disc is asked to keep beyond the clearance. Its penalty
/// is soft, so it always ends a little short.
const DISC_MARGIN: f64 = 0.05;

/// A disc is anchored within this many times the distance that it should keep, so that the solver
/// does not free one disc by pushing another in.
const ANCHOR_RANGE: f64 = 1.5;

pub(super) struct Checker<'a> {
    problem: Problem<'a>,
    sweep: SweptDiscs,
    /// m that every disc must keep from obstacles
    clearance: f64,
}

impl<'a> Checker<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let Problem { request, paper, .. } = problem;
        let sweep = SweptDiscs::new(
            &request.vehicle.enclosing(request.footprint.as_ref()),
            paper.discs,
            paper.all_zones,
        );
        let clearance =
            if paper.uses(Repair::Clearance) { request.limits.min_clearance } else { 0.0 };
        Self { problem, sweep, clearance }
    }

    /// s_f
    pub fn safe_clearance(&self) -> f64 {
        2.0 * self.sweep.radius
    }

    /// isCircleCollision(), with R_CIRCLE = R_DISC,O.
    pub fn circle_collides(&self, controls: &ControlPoints, leg: &LegSpans) -> bool {
        leg.spans.clone().any(|span| {
            self.hits(Disc { centre: controls.span(span).position(0.0), radius: self.sweep.radius })
        })
    }

    /// Ω^coll: the spans in which a disc of the swept volume hits something.
    pub fn colliding_spans<'n>(
        &'n self,
        controls: &'n ControlPoints,
        leg: &'n LegSpans,
    ) -> impl Iterator<Item = usize> + 'n {
        self.swept_spans(leg)
            .filter(|&span| self.discs(controls, leg, span).1.any(|disc| self.hits(disc)))
    }

    /// An anchor for each disc that is near an obstacle.
    pub fn disc_anchors(&self, controls: &ControlPoints, leg: &LegSpans) -> Vec<DiscPair> {
        let mut anchors = Vec::new();
        for span in self.swept_spans(leg) {
            let (body, discs) = self.discs(controls, leg, span);
            anchors.extend(discs.filter_map(|Disc { centre, radius }| {
                let wanted = radius * (1.0 + DISC_MARGIN) + self.clearance;
                let point = self.nearest(centre, ANCHOR_RANGE * wanted)?;
                let is_inside = self.problem.world.is_solid(self.problem.origin + centre);
                let outward = if is_inside { point - centre } else { centre - point };
                let arm = body.to_local(centre) * leg.gear.sign();
                Some(DiscPair { span, arm, point, direction: outward.try_normalize(0.0)?, wanted })
            }));
        }
        anchors
    }

    /// The spans of `leg`, or none in the ablation that has no swept volume.
    fn swept_spans(&self, leg: &LegSpans) -> impl Iterator<Item = usize> {
        leg.spans.clone().filter(|_| self.problem.settings.swept_volume)
    }

    /// The body's frame at the first knot of span `index`, with its D-SV and the span's C-SV.
    fn discs(
        &self,
        controls: &ControlPoints,
        leg: &LegSpans,
        index: usize,
    ) -> (Frame, impl Iterator<Item = Disc>) {
        let (span, sign) = (controls.span(index), leg.gear.sign());
        let chord = span.position(1.0) - span.position(0.0);
        let [from, to] = [0.0, 1.0].map(|u| {
            let travel = span.first(u).try_normalize(1e-9).unwrap_or_else(|| chord.normalize());
            Frame { origin: span.position(u), axis: travel * sign }
        });
        let curvature = sign
            * sharpest([index + 1, index].map(|i| {
                clamped_curvature(&controls.points[i..i + 3], self.problem.paper.min_segment).0
            }));
        (from, self.sweep.discrete(from).chain(self.sweep.continuous(from, to, curvature)))
    }

    /// GenCollisionVector(): adds an anchor for each control point in or near an obstacle. Anchors
    /// pile up from round to round, so a point that stays too close is pushed ever harder.
    pub fn add_anchors(
        &self,
        controls: &ControlPoints,
        leg: &LegSpans,
        reference: &[Vec2],
        anchors: &mut Vec<CollisionPair>,
    ) {
        let range = if self.problem.settings.close_obstacle_penalty {
            self.safe_clearance()
        } else {
            self.sweep.radius
        };
        let free = leg.spans.start + 3..leg.spans.end;
        for (index, &q) in controls.points.iter().enumerate().take(free.end).skip(free.start) {
            let pair = if self.problem.world.is_solid(self.problem.origin + q) {
                self.way_out(q, reference[index]).map(|point| (point, point - q))
            } else {
                self.nearest(q, range).map(|point| (point, q - point))
            };
            if let Some((point, v)) = pair {
                anchors.extend(v.try_normalize(0.0).map(|direction| CollisionPair {
                    index,
                    point,
                    direction,
                }));
            }
        }
    }

    fn frame_at(&self, point: Vec2, axis: Vec2) -> Frame {
        Frame { origin: self.problem.origin + point, axis }
    }

    fn hits(&self, disc: Disc) -> bool {
        let reach = disc.radius + self.clearance;
        self.problem.world.gap(&self.frame_at(disc.centre, Vec2::x()), &Rect::POINT, reach) < reach
    }

    /// The nearest point of an obstacle within `reach`.
    fn nearest(&self, point: Vec2, mut reach: f64) -> Option<Vec2> {
        let mut nearest = None;
        self.problem.world.scan(&self.frame_at(point, Vec2::x()), &Rect::POINT, reach, |edge| {
            let offset = edge.nearest(Vec2::zeros());
            if offset.norm() < reach {
                (reach, nearest) = (offset.norm(), Some(point + offset));
            }
            reach
        });
        nearest
    }

    /// Where the line from `inside` to `reference` first crosses an obstacle's surface.
    fn way_out(&self, inside: Vec2, reference: Vec2) -> Option<Vec2> {
        let (axis, length) =
            ((reference - inside).try_normalize(0.0)?, (reference - inside).norm());
        let mut first = None;
        self.problem.world.scan(
            &self.frame_at(inside, axis),
            &Rect::between(Vec2::zeros(), Vec2::x() * length),
            1e-9,
            |edge| {
                let x = edge.a.lerp(&edge.b, edge.a.y / (edge.a.y - edge.b.y)).x;
                if (0.0..=first.unwrap_or(length)).contains(&x) {
                    first = Some(x);
                }
                1e-9
            },
        );
        first.map(|x| inside + axis * x)
    }
}
