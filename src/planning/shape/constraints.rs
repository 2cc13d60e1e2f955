//! The default preset's collision and feasibility check. It renews the anchors and, wherever the
//! check fails, raises the local weight of the constraint that failed.

use super::Shape;
use super::clearance::Clearance;
use super::tuning::{MAX_STIFFNESS, SHARPNESS_SHARE, SURELY_UNDER_CAP};
use crate::model::geometry::Frame;
use crate::model::refusal::Reason;
use crate::model::spline::Span;
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;
use crate::planning::solver::control_points::LegSpans;
use crate::planning::speed::least_speed;

/// Where the spline fails the check.
#[derive(Clone, Copy, Debug)]
pub(super) struct Violation {
    pub reason: Reason,
    pub frame: Frame,
    /// In vehicle widths, or as a share of the limit.
    pub size: f64,
}

pub(super) fn worse(a: Option<Violation>, b: Option<Violation>) -> Option<Violation> {
    a.into_iter().chain(b).max_by(|a, b| a.size.total_cmp(&b.size))
}

/// A span in its place on the route.
pub(super) struct SpanOnRoute {
    /// Which of the cost's spans.
    pub number: usize,
    pub curve: Span,
    /// The body at u = 0, ½ and 1.
    pub frames: [Frame; 3],
    pub gear: Gear,
    pub leg: usize,
    /// m from the start of the leg, and from the span's end to the end of the leg
    pub run: [f64; 2],
    /// m from the start of the route, and to its end
    pub route: [f64; 2],
    pub clearance: Clearance,
}

impl Shape<'_> {
    /// Returns the worst violation. `raise` is the factor for the stiffness of spans that fail.
    /// Most of the work is in renewing the anchors, which only another step needs.
    pub(super) fn check_constraints(
        &mut self,
        raise: f64,
        renews_anchors: bool,
    ) -> Option<Violation> {
        let old_anchors = renews_anchors.then(|| {
            let room = Vec::with_capacity(self.cost.anchors.len().max(self.cost.spans.len()));
            std::mem::replace(&mut self.cost.anchors, room)
        });
        self.cost.deviation_limits.clear();
        let lengths: Vec<f64> = (self.controls.legs.iter())
            .map(|leg| leg.spans.clone().map(|i| self.controls.span(i).first(0.5).norm()).sum())
            .collect();
        let total: f64 = lengths.iter().sum();
        let (mut worst, mut number, mut driven) = (None, 0, 0.0);
        let (mut clearance, body) = (self.clearance, self.problem.request.body());
        let mut inside = self.corridor_entry;
        for (leg, leg_length) in lengths.into_iter().enumerate() {
            let LegSpans { gear, spans } = self.controls.legs[leg].clone();
            let length = leg_length / spans.len() as f64;
            for index in spans.clone() {
                let curve = self.controls.span(index);
                let frame = |u: f64| curve.body_frame(u, gear);
                let frames = [frame(0.0), frame(0.5), frame(1.0)];
                let run =
                    [index - spans.start, spans.end - 1 - index].map(|count| count as f64 * length);
                let first = frames[0].shifted(self.problem.origin);
                clearance = clearance.after(|cap| self.problem.world.clearance(&first, body, cap));
                let place = SpanOnRoute {
                    number,
                    curve,
                    frames,
                    gear,
                    leg,
                    run,
                    route: [driven, total - driven - length],
                    clearance,
                };
                self.cost.spans[number].length = length;
                self.cost.spans[number].chord =
                    self.controls.points[index + 2] - self.controls.points[index + 1];
                let (bend, room) =
                    (self.check_bend(&place), self.check_room(&place, old_anchors.as_deref()));
                let strays = self.check_corridor(&place, &mut inside);
                let span = &mut self.cost.spans[number];
                for (violation, stiffness) in [
                    (bend, &mut span.bend_stiffness),
                    (room, &mut span.wall_stiffness),
                    (strays, &mut span.corridor_stiffness),
                ] {
                    if violation.is_some() {
                        *stiffness = (*stiffness * raise).min(MAX_STIFFNESS);
                        worst = worse(worst, violation);
                    }
                }
                self.tie_to_line(&place);
                (number, driven) = (number + 1, driven + length);
            }
        }
        self.aim_wheels();
        worst
    }

    /// The wheels should be as they are at the start, and meet half way at each cusp.
    fn aim_wheels(&mut self) {
        let first = self.controls.legs[0].gear.sign() * self.problem.request.start.curvature;
        self.cost.spans[0].wheels[0] = Some(first);
        for number in 1..self.cost.spans.len() {
            if let [before, after] = &mut self.cost.spans[number - 1..=number]
                && before.is_last
            {
                // The same steering bends the two legs opposite ways, as seen along each.
                let mean = (self.controls.span(before.index).curvature(1.0)
                    - self.controls.span(after.index).curvature(0.0))
                    / 2.0;
                (before.wheels[1], after.wheels[0]) = (Some(mean), Some(-mean));
            }
        }
    }

    fn check_bend(&mut self, place: &SpanOnRoute) -> Option<Violation> {
        let Problem { request, settings, .. } = self.problem;
        let (limits, span) = (&request.limits, &mut self.cost.spans[place.number]);
        if !settings.feasibility_penalty {
            return None;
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
        span.curvature_cap = gentle.0 * (1.0 - self.resolution.headroom);
        span.sharpness_cap = gentle.1 * SHARPNESS_SHARE;
        let at_knots = place.curve.curvature(0.0).abs().max(place.curve.curvature(1.0).abs());
        if at_knots < SURELY_UNDER_CAP * hard.0 && hard.1.is_infinite() {
            return None;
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
        (ratio.is_nan() || ratio > 1.0).then_some(Violation {
            reason,
            frame: place.frames[1],
            size: ratio - 1.0,
        })
    }
}
