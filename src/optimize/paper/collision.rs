//! The paper's collision checks and collision vectors.

use super::curvature::clamped_curvature;
use super::penalties::Anchor;
use crate::geometry::{Frame, Rect, Vec2};
use crate::optimize::Task;
use crate::optimize::net::{Net, Stretch};
use crate::sweep::{Disc, Sweep, Zone};

pub(super) struct Checker<'a> {
    task: Task<'a>,
    sweep: Sweep,
}

impl<'a> Checker<'a> {
    pub fn new(task: Task<'a>) -> Self {
        Self { task, sweep: Sweep::new(&task.request.vehicle, task.paper.discs) }
    }

    /// s_f
    pub fn safe_clearance(&self) -> f64 {
        2.0 * self.sweep.radius
    }

    /// isCircleCollision(), with R_CIRCLE = R_DISC,O.
    pub fn circle_collides(&self, net: &Net, leg: &Stretch) -> bool {
        leg.spans.clone().any(|span| {
            self.hits(Disc { centre: net.span(span).position(0.0), radius: self.sweep.radius })
        })
    }

    /// Ω^coll: the spans in which a disc of the swept volume hits something.
    pub fn colliding_spans<'n>(
        &'n self,
        net: &'n Net,
        leg: &'n Stretch,
    ) -> impl Iterator<Item = usize> + 'n {
        let zones = &Zone::ALL[..if self.task.paper.all_zones { 3 } else { 1 }];
        leg.spans.clone().filter(|_| self.task.settings.swept_volume).filter(move |&index| {
            let (span, sign) = (net.span(index), leg.gear.sign());
            let chord = span.position(1.0) - span.position(0.0);
            let [from, to] = [0.0, 1.0].map(|u| {
                let travel = span.first(u).try_normalize(1e-9).unwrap_or_else(|| chord.normalize());
                Frame { origin: span.position(u), axis: travel * sign }
            });
            let [a, b] = [index, index + 1]
                .map(|i| clamped_curvature(&net.points[i..i + 3], self.task.paper.min_segment).0);
            let curvature = sign * if a.abs() > b.abs() { a } else { b };
            let between =
                zones.iter().flat_map(|&zone| self.sweep.continuous(&from, &to, curvature, zone));
            self.sweep.discrete(from).chain(between).any(|disc| self.hits(disc))
        })
    }

    /// GenCollisionVector(): adds an anchor for each control point in or near an obstacle. Anchors
    /// pile up from round to round, so a point that stays too close is pushed ever harder.
    pub fn add_anchors(
        &self,
        net: &Net,
        leg: &Stretch,
        reference: &[Vec2],
        anchors: &mut Vec<Anchor>,
    ) {
        let sight = if self.task.settings.close_obstacle_penalty {
            self.safe_clearance()
        } else {
            self.sweep.radius
        };
        let free = leg.spans.start + 3..leg.spans.end;
        for (index, &q) in net.points.iter().enumerate().take(free.end).skip(free.start) {
            let pair = if self.task.world.is_solid(self.task.origin + q) {
                self.way_out(q, reference[index]).map(|point| (point, point - q))
            } else {
                self.nearest(q, sight).map(|point| (point, q - point))
            };
            if let Some((point, v)) = pair {
                anchors.extend(v.try_normalize(0.0).map(|direction| Anchor {
                    index,
                    point,
                    direction,
                }));
            }
        }
    }

    fn frame_at(&self, point: Vec2, axis: Vec2) -> Frame {
        Frame { origin: self.task.origin + point, axis }
    }

    fn hits(&self, disc: Disc) -> bool {
        self.task.world.gap(&self.frame_at(disc.centre, Vec2::x()), &Rect::POINT, disc.radius)
            < disc.radius
    }

    /// The nearest point of an obstacle within `reach`.
    fn nearest(&self, point: Vec2, mut reach: f64) -> Option<Vec2> {
        let mut nearest = None;
        self.task.world.scan(&self.frame_at(point, Vec2::x()), &Rect::POINT, reach, |edge| {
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
        self.task.world.scan(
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
