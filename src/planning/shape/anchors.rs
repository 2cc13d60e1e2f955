//! The default preset's GenCollisionVector(), for the exact body as it sweeps one span.

use std::ops::Range;

use super::Shape;
use super::constraints::{SpanOnRoute, Violation, worse};
use super::contacts::{Contacts, SpanContact};
use super::cost::Anchor;
use super::edge_filter::EdgeFilter;
use super::tuning::{STILL_ANCHORED, SWERVE_MARGIN};
use crate::model::geometry::{Body, Frame, Rect, Segment, Vec2, edges};
use crate::model::refusal::Reason;
use crate::model::spline::window;
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;

/// What was found when a span's anchors were made.
#[derive(Clone, Debug)]
pub(super) struct SpanScan {
    frames: [Frame; 3],
    /// m to the nearest obstacle that was looked at closely, or as far as was looked. Like the rest of
    /// the check it guides the shape, and proves nothing.
    gap: f64,
    /// Among those of the cost.
    anchors: Range<usize>,
}

impl SpanScan {
    /// m that any point of `body` is at most from where it was then.
    fn moved(&self, frames: &[Frame; 3], body: &Rect) -> f64 {
        let most = |part: fn(&Frame) -> Vec2| {
            let squares =
                [0, 1, 2].map(|i| (part(&frames[i]) - part(&self.frames[i])).norm_squared());
            squares[0].max(squares[1]).max(squares[2]).sqrt()
        };
        most(|frame| frame.origin) + body.reach() * most(|frame| frame.axis)
    }
}

/// The clearances that one span is checked against, in m.
#[derive(Clone, Copy)]
struct Margins {
    /// What the proof asks for, and what is added for the poses in between.
    required: f64,
    pad: f64,
    /// What would be comfortable.
    wanted: f64,
    /// How far to look.
    range: f64,
}

impl Shape<'_> {
    /// Checks the clearance of one span. If the anchors are being renewed, and the `old` ones are
    /// therefore given, it adds the span's own.
    ///
    /// A span that has moved less than it had to spare is not searched again.
    pub(super) fn check_room(
        &mut self,
        place: &SpanOnRoute,
        old: Option<&[Anchor]>,
    ) -> Option<Violation> {
        let Problem { request, settings, .. } = self.problem;
        let width = request.vehicle.width;
        let square = Rect { centre: Vec2::zeros(), half: Vec2::repeat(width / 2.0) };
        let body = if settings.swept_volume { request.body() } else { Body::from(&square) };
        let length = self.cost.spans[place.number].length;
        let (required, pad) = (place.clearance.required, place.clearance.pad(place.route, length));
        let comfort =
            (settings.comfort_margin * width).min(place.clearance.attainable(place.route));
        let wanted = if settings.close_obstacle_penalty { required + comfort } else { 0.0 };
        let look_ahead = wanted.max(required + pad) + self.resolution.look_ahead();
        let (adds_anchors, first) = (old.is_some(), self.cost.anchors.len());
        if let Some(last) = &mut self.scans[place.number] {
            let moved = last.moved(&place.frames, &body.bounds);
            let is_clear = last.gap - moved > required + pad;
            match old {
                None if is_clear => return None,
                Some(old) if is_clear && moved < STILL_ANCHORED * width => {
                    self.cost.anchors.extend_from_slice(&old[last.anchors.clone()]);
                    last.anchors = first..self.cost.anchors.len();
                    return None;
                }
                _ => {}
            }
        }
        let range = if adds_anchors { look_ahead } else { required + pad };
        let margins = Margins { required, pad, wanted, range };
        let (mut least, mut worst) = (range, None);
        for part in body.parts() {
            least = least.min(self.find_contacts(place, *part, margins));
            let (gap, violation) = self.anchor_contacts(place, margins, adds_anchors);
            (least, worst) = (least.min(gap), worse(worst, violation));
        }
        // Moving obstacles are somewhere else whenever the timing changes.
        if adds_anchors && self.schedule.is_none() {
            let anchors = first..self.cost.anchors.len();
            self.scans[place.number] = Some(SpanScan { frames: place.frames, gap: least, anchors });
        }
        worst
    }

    /// Puts the contacts of one part of the body in `touches`. Returns the least gap of what was not
    /// looked at closely.
    fn find_contacts(&mut self, place: &SpanOnRoute, body: Rect, margins: Margins) -> f64 {
        let Problem { request, world, origin, .. } = self.problem;
        let Margins { required, pad, wanted, range } = margins;
        let run_out =
            if place.gear == Gear::Forward { [place.run[1], place.run[0]] } else { place.run };
        let ends = place.run.map(|run| run == 0.0);
        let mut contacts = Contacts::new(body, range, run_out, ends, &mut self.touches);

        let [before, middle, after] = &place.frames;
        let frames = [middle.relative(before), middle.relative(middle), middle.relative(after)];
        let swept = body.swept(&frames[0], &frames[2]);
        let mut edge_filter = EdgeFilter::new(swept, required + pad, range);
        // What does not push yet only has to check the next step, and one pose will do for that.
        let pushes = if place.run.contains(&0.0) { range } else { wanted.max(required + pad) };
        let mut least = range;
        let mut add = |edge: &Segment| match swept.axis_gap(edge) {
            gap if gap < pushes => contacts.add(edge, &frames, 0.0),
            gap => {
                least = least.min(gap);
                contacts.add_at(1, edge, 0.0);
            }
        };
        world.scan(&middle.shifted(origin), &swept, range, |edge| {
            if edge_filter.passes(&edge) {
                add(&edge);
            }
            range
        });
        edge_filter.held().for_each(add);
        if let Some(schedule) = &self.schedule {
            let length = self.cost.spans[place.number].length;
            let share =
                |u: f64| (place.run[0] + u * length) / (place.run[0] + length + place.run[1]);
            let times = [0.0, 0.5, 1.0].map(|u| schedule.time_at(place.leg, share(u)));
            let limits = &request.limits;
            let top = limits.max_speed.max(limits.max_reverse_speed).max(request.start.speed.abs());
            for (mover, far) in &mut self.movers {
                if far.contains(&times[0]) && far.contains(&times[2]) {
                    continue;
                }
                let frames = [0, 1, 2]
                    .map(|i| mover.frame_at(times[i]).relative(&place.frames[i].shifted(origin)));
                let extra = mover.clearance(times[2], &request.limits) - required
                    + SWERVE_MARGIN * request.vehicle.width;
                let near = range
                    + extra
                    + body.reach()
                    + mover.radius()
                    + (frames[2].origin - frames[0].origin).norm();
                let spare = frames[1].origin.norm() - near;
                if spare < 0.0 {
                    edges(mover.outline()).for_each(|edge| contacts.add(&edge, &frames, extra));
                }
                let closing = top + limits.clearance_growth;
                *far = times[1]..times[1] + mover.time_to_close(times[1], spare.max(0.0), closing);
            }
        }
        least
    }

    /// Makes an anchor of each of the `touches`. Returns their least gap and worst violation.
    fn anchor_contacts(
        &mut self,
        place: &SpanOnRoute,
        Margins { required, pad, wanted, range }: Margins,
        adds_anchors: bool,
    ) -> (f64, Option<Violation>) {
        let q = window(&self.controls.points, self.cost.spans[place.number].index);
        let (mut least, mut worst) = (range, None);
        for &SpanContact { u, contact, vertex, extra } in &self.touches {
            let frame = place.curve.body_frame(u, place.gear);
            let on_obstacle = frame.to_world(contact.point - contact.normal * contact.gap);
            let anchor = Anchor {
                span: place.number,
                u,
                arm: contact.point * place.gear.sign(),
                point: vertex.map_or(on_obstacle, |vertex| place.frames[1].to_world(vertex)),
                normal: frame.rotate(contact.normal),
                needed: required + extra + pad,
                wanted: wanted + extra,
                is_still: extra == 0.0,
            };
            let gap = (anchor.body_point(&q).0 - anchor.point).dot(&anchor.normal);
            least = least.min(gap);
            let lack = anchor.needed - pad / 2.0 - gap;
            if lack > 0.0 {
                let reason = if extra > 0.0 { Reason::MovingObstacle } else { Reason::PathBlocked };
                let size = lack / self.problem.request.vehicle.width;
                worst = worse(worst, Some(Violation { reason, frame, size }));
            }
            if adds_anchors {
                self.cost.anchors.push(anchor);
            }
        }
        (least, worst)
    }
}
