//! The default preset's GenCollisionVector(), for the exact body as it sweeps one span.

use super::Shape;
use super::constraints::{SpanOnRoute, Violation, worse};
use super::contacts::{Contacts, SpanContact};
use super::cost::Anchor;
use super::edge_filter::EdgeFilter;
use super::tuning::{LOOK_AHEAD_STEPS, SWERVE_MARGIN};
use crate::model::geometry::{Rect, Vec2, edges};
use crate::model::refusal::Reason;
use crate::model::spline::{Basis, window};
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;

impl Shape<'_> {
    /// Checks the clearance of one span, and adds its anchors if asked to.
    pub(super) fn check_room(
        &mut self,
        place: &SpanOnRoute,
        adds_anchors: bool,
    ) -> Option<Violation> {
        let Problem { request, settings, world, origin, .. } = self.problem;
        let width = request.vehicle.width;
        let body = if settings.swept_volume {
            request.vehicle.body()
        } else {
            Rect { centre: Vec2::zeros(), half: Vec2::repeat(width / 2.0) }
        };
        let span = &self.cost.spans[place.number];
        let (index, length) = (span.index, span.length);
        let (required, pad) = (place.clearance.required, place.clearance.pad(place.route, length));
        let comfort =
            (settings.comfort_margin * width).min(place.clearance.attainable(place.route));
        let wanted = if settings.close_obstacle_penalty { required + comfort } else { 0.0 };
        let look_ahead = wanted.max(required + pad) + LOOK_AHEAD_STEPS * self.resolution.reach;
        let range = if adds_anchors { look_ahead } else { required + pad };
        let run_out =
            if place.gear == Gear::Forward { [place.run[1], place.run[0]] } else { place.run };
        let mut contacts = Contacts::new(body, range, run_out, place.run.map(|run| run == 0.0));

        let middle = &place.frames[1];
        let frames = place.frames.map(|frame| middle.relative(&frame));
        let swept = body.swept(&frames[0], &frames[2]);
        let mut edge_filter = EdgeFilter::new(swept, required + pad, range);
        world.scan(&middle.shifted(origin), &swept, range, |edge| {
            if edge_filter.passes(&edge) {
                contacts.add(&edge, &frames, 0.0);
            }
            range
        });
        edge_filter.held().for_each(|edge| contacts.add(edge, &frames, 0.0));
        if let Some(schedule) = &self.schedule {
            let share =
                |u: f64| (place.run[0] + u * length) / (place.run[0] + length + place.run[1]);
            let times = [0.0, 0.5, 1.0].map(|u| schedule.time_at(place.leg, share(u)));
            for mover in world.movers() {
                let frames = [0, 1, 2]
                    .map(|i| mover.frame_at(times[i]).relative(&place.frames[i].shifted(origin)));
                let extra =
                    mover.clearance(times[2], &request.limits) - required + SWERVE_MARGIN * width;
                let near = range
                    + extra
                    + body.reach()
                    + mover.radius()
                    + (frames[2].origin - frames[0].origin).norm();
                if frames[1].origin.norm() < near {
                    edges(mover.outline()).for_each(|edge| contacts.add(&edge, &frames, extra));
                }
            }
        }

        let (q, mut worst) = (window(&self.controls.points, index), None);
        for &SpanContact { u, contact, vertex, extra } in contacts.touches() {
            let frame = place.curve.body_frame(u, place.gear);
            let on_obstacle = frame.to_world(contact.point - contact.normal * contact.gap);
            let anchor = Anchor {
                span: place.number,
                basis: Basis::at(u),
                arm: contact.point * place.gear.sign(),
                point: vertex.map_or(on_obstacle, |vertex| middle.to_world(vertex)),
                normal: frame.rotate(contact.normal),
                needed: required + extra + pad,
                wanted: wanted + extra,
                is_still: extra == 0.0,
            };
            let gap = (anchor.body_point(&q).0 - anchor.point).dot(&anchor.normal);
            let lack = anchor.needed - pad / 2.0 - gap;
            if lack > 0.0 {
                let reason = if extra > 0.0 { Reason::MovingObstacle } else { Reason::PathBlocked };
                worst = worse(worst, Some(Violation { reason, frame, size: lack / width }));
            }
            if adds_anchors {
                self.cost.anchors.push(anchor);
            }
        }
        worst
    }
}
