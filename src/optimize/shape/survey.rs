//! The default preset's collision and feasibility check. It renews the anchors and, wherever the
//! check fails, raises the local weights: incremental path flattening.

use super::Shape;
use super::contacts::{Contacts, Touch};
use super::cost::{Anchor, Leash};
use super::sieve::Sieve;
use crate::geometry::{Frame, Rect, Segment, Vec2, edges};
use crate::optimize::Task;
use crate::optimize::net::Stretch;
use crate::optimize::timing::least_speed;
use crate::refusal::Reason;
use crate::spline::{Basis, Span, window};
use crate::vehicle::Gear;

/// Widths to keep from a moving obstacle beyond its clearance, since the timing will shift.
const SWERVE_MARGIN: f64 = 0.15;

/// Beyond this the normal equations lose their precision.
const MAX_STIFFNESS: f64 = 1e4;

/// What a survey finds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survey {
    /// The worst fault, and its size in vehicle widths or as a share of the limit.
    pub worst: Option<(Reason, Frame, f64)>,
}

impl Survey {
    fn note(&mut self, reason: Reason, frame: &Frame, size: f64) {
        if self.worst.is_none_or(|(_, _, worst)| size > worst) {
            self.worst = Some((reason, *frame, size));
        }
    }
}

/// A span in its place on the route.
struct Place {
    /// Which of the cost's spans.
    number: usize,
    curve: Span,
    /// The body at u = 0, ½ and 1.
    frames: [Frame; 3],
    gear: Gear,
    leg: usize,
    /// m from the start of the leg, and from the span's end to the end of the leg
    run: [f64; 2],
    /// m from the start of the route, and to its end
    route: [f64; 2],
}

impl Shape<'_> {
    /// `raise` is the factor for the stiffness of spans that fail.
    pub(super) fn survey(&mut self, raise: f64) -> Survey {
        self.cost.anchors.clear();
        self.cost.leashes.clear();
        let lengths: Vec<f64> = (self.net.legs.iter())
            .map(|leg| leg.spans.clone().map(|i| self.net.span(i).first(0.5).norm()).sum())
            .collect();
        let total: f64 = lengths.iter().sum();
        let (mut survey, mut number, mut driven) = (Survey::default(), 0, 0.0);
        for (leg, leg_length) in lengths.into_iter().enumerate() {
            let Stretch { gear, spans } = self.net.legs[leg].clone();
            let length = leg_length / spans.len() as f64;
            for index in spans.clone() {
                let curve = self.net.span(index);
                let frames = [0.0, 0.5, 1.0].map(|u| curve.body_frame(u, gear));
                let run =
                    [index - spans.start, spans.end - 1 - index].map(|count| count as f64 * length);
                let place = Place {
                    number,
                    curve,
                    frames,
                    gear,
                    leg,
                    run,
                    route: [driven, total - driven - length],
                };
                self.cost.spans[number].length = length;
                self.cost.spans[number].chord =
                    self.net.points[index + 2] - self.net.points[index + 1];
                self.check_bend(&place, raise, &mut survey);
                self.check_room(&place, raise, &mut survey);
                self.tie_to_reference(&place);
                (number, driven) = (number + 1, driven + length);
            }
        }
        self.aim_wheels();
        survey
    }

    /// The wheels should be as they are at the start, and meet half way at each cusp.
    fn aim_wheels(&mut self) {
        let first = self.net.legs[0].gear.sign() * self.task.request.start.curvature;
        self.cost.spans[0].wheels[0] = Some(first);
        for number in 1..self.cost.spans.len() {
            if let [before, after] = &mut self.cost.spans[number - 1..=number]
                && before.is_last
            {
                // The same steering bends the two legs opposite ways, as seen along each.
                let mean = (self.net.span(before.index).curvature(1.0)
                    - self.net.span(after.index).curvature(0.0))
                    / 2.0;
                (before.wheels[1], after.wheels[0]) = (Some(mean), Some(-mean));
            }
        }
    }

    fn check_bend(&mut self, place: &Place, raise: f64, survey: &mut Survey) {
        let Task { request, settings, .. } = self.task;
        let (limits, span) = (&request.limits, &mut self.cost.spans[place.number]);
        if !settings.feasibility_penalty {
            return;
        }
        // A moving start cannot slow down at once, so there the speed limits the shape.
        let caps = |urgency: f64| {
            let speed =
                if place.leg == 0 { least_speed(request, place.run[0], urgency) } else { 0.0 };
            let curvature =
                limits.max_curvature.min(limits.max_lateral_acceleration / (speed * speed));
            (curvature, limits.max_steering_rate / (request.vehicle.wheelbase * speed))
        };
        let (gentle, hard) = (caps(0.0), caps(1.0));
        span.curvature_cap = gentle.0 * (1.0 - self.headroom);
        span.sharpness_cap = gentle.1 * 0.9;
        let at_knots = place.curve.curvature(0.0).abs().max(place.curve.curvature(1.0).abs());
        if at_knots < 0.8 * hard.0 && hard.1.is_infinite() {
            return;
        }
        let mut bend = place.curve.bend();
        if bend.curvature > hard.0 {
            let quarters =
                [0.0, 0.25, 0.5, 0.75].map(|u| place.curve.part(u, u + 0.25).bend().curvature);
            bend.curvature = quarters.into_iter().fold(0.0, f64::max);
        }
        let least_turn = 1.0 + (request.vehicle.wheelbase * bend.least_curvature).powi(2);
        let too_tight = if hard.0 < limits.max_curvature {
            Reason::LateralAcceleration
        } else {
            Reason::Curvature
        };
        let (reason, ratio) = match (bend.curvature / hard.0, bend.sharpness / least_turn / hard.1)
        {
            (turning, steering) if steering > turning => (Reason::SteeringRate, steering),
            (turning, _) => (too_tight, turning),
        };
        if ratio.is_nan() || ratio > 1.0 {
            survey.note(reason, &place.frames[1], ratio - 1.0);
            stiffen(&mut span.bend_stiffness, raise);
        }
    }

    fn check_room(&mut self, place: &Place, raise: f64, survey: &mut Survey) {
        let Task { request, settings, world, origin, .. } = self.task;
        let width = request.vehicle.width;
        let body = if settings.swept_volume {
            request.vehicle.body()
        } else {
            Rect { centre: Vec2::zeros(), half: Vec2::repeat(width / 2.0) }
        };
        let span = &self.cost.spans[place.number];
        let (index, length) = (span.index, span.length);
        let (required, pad) = self.clearance.at(place.route, length);
        let wanted = if settings.close_obstacle_penalty {
            required + settings.comfort_margin * width
        } else {
            0.0
        };
        let sight = wanted.max(required + pad) + 0.5 * self.reach;
        let run_out =
            if place.gear == Gear::Forward { [place.run[1], place.run[0]] } else { place.run };
        let mut contacts = Contacts::new(body, sight, run_out, place.run.map(|run| run == 0.0));

        let middle = &place.frames[1];
        let frames = place.frames.map(|frame| middle.relative(&frame));
        let swept = body.swept(&frames[0], &frames[2]);
        let mut sieve = Sieve::new(swept, required + pad, sight);
        world.scan(&middle.shifted(origin), &swept, sight, |edge| {
            if sieve.passes(&edge) {
                contacts.add(&edge, &frames, 0.0);
            }
            sight
        });
        sieve.held().for_each(|edge| contacts.add(edge, &frames, 0.0));
        if let Some(schedule) = &self.schedule {
            let share =
                |u: f64| (place.run[0] + u * length) / (place.run[0] + length + place.run[1]);
            let times = [0.0, 0.5, 1.0].map(|u| schedule.time_at(place.leg, share(u)));
            for mover in world.movers() {
                let frames = [0, 1, 2]
                    .map(|i| mover.frame_at(times[i]).relative(&place.frames[i].shifted(origin)));
                let extra =
                    mover.clearance(times[2], &request.limits) - required + SWERVE_MARGIN * width;
                let near = sight
                    + extra
                    + body.reach()
                    + mover.radius()
                    + (frames[2].origin - frames[0].origin).norm();
                if frames[1].origin.norm() < near {
                    edges(mover.outline()).for_each(|edge| contacts.add(&edge, &frames, extra));
                }
            }
        }

        let (q, mut failed) = (window(&self.net.points, index), false);
        for &Touch { u, contact, vertex, extra } in contacts.touches() {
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
            };
            let gap = (anchor.body_point(&q).0 - anchor.point).dot(&anchor.normal);
            let lack = anchor.needed - pad / 2.0 - gap;
            if lack > 0.0 {
                survey.note(
                    if extra > 0.0 { Reason::MovingObstacle } else { Reason::PathBlocked },
                    &frame,
                    lack / width,
                );

                failed = true;
            }
            self.cost.anchors.push(anchor);
        }
        if failed {
            stiffen(&mut self.cost.spans[place.number].wall_stiffness, raise);
        }
    }

    /// The route stays the user's: a knot that nears the edge of the tube round it gets a leash.
    fn tie_to_reference(&mut self, place: &Place) {
        let (line, knot) = (&self.reference[place.leg], place.frames[0].origin);
        let slack = self.task.settings.max_detour * self.task.request.vehicle.width;
        let foot = &mut self.feet[place.number];
        let nearest = |i: usize| Segment { a: line[i].origin, b: line[i + 1].origin }.nearest(knot);
        let distance = |i: usize| (nearest(i) - knot).norm_squared();
        while let Some(nearer) = [foot.wrapping_sub(1), *foot + 1]
            .into_iter()
            .find(|&i| i < line.len() - 1 && distance(i) < distance(*foot))
        {
            *foot = nearer;
        }
        let point = nearest(*foot);
        if let Some(outward) = (knot - point).try_normalize((slack - self.reach).max(1e-9)) {
            self.cost.leashes.push(Leash { span: place.number, point, outward, slack });
        }
    }
}

fn stiffen(stiffness: &mut f64, factor: f64) {
    *stiffness = (*stiffness * factor).min(MAX_STIFFNESS);
}
