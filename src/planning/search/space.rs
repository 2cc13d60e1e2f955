//! Where the exact body may drive.

use std::cell::Cell;

use super::{Area, Prices, SearchSettings};
use crate::model::geometry::{Arc, Frame, Pose, Rect, Segment, Vec2};
use crate::model::request::Request;
use crate::model::world::World;
use crate::verify::{Conditions, least_clearance};

/// A stride is tried in the hope that this share of the room at its start is there at its end.
const HOPED_ROOM: f64 = 0.7;

/// The margin that is asked for near an end grows by this much for each metre from it.
const MARGIN_GROWTH: f64 = 0.005;

/// Poses are relative to the start's position.
pub(super) struct FreeSpace<'a> {
    pub world: &'a World,
    pub origin: Vec2,
    pub body: Rect,
    pub curvature: f64,
    /// m that steps and cells are measured in: the turning radius, unless that is tiny
    pub scale: f64,
    pub reverses: bool,
    /// m that the proof will ask for
    pub clearance: f64,
    /// Each end with the room it has to spare. Near it no more can be asked for.
    ends: [(Vec2, f64); 2],
    area: Option<Area<'a>>,
    /// The outline that was last found nearest to the body.
    nearest: Cell<Option<Segment>>,
    pub prices: Prices,
    /// m
    pub shortest_leg: f64,
}

impl<'a> FreeSpace<'a> {
    pub fn new(
        request: &Request,
        world: &'a World,
        settings: &SearchSettings,
        area: Option<Area<'a>>,
    ) -> Self {
        let Request { vehicle, limits, start, goal, .. } = request;
        let (origin, body) = (start.pose.position(), vehicle.body());
        let clearance = least_clearance(&start.pose.frame(), &Conditions::of(request, world))
            .unwrap_or(limits.min_clearance);
        let end = |pose: Pose| {
            (
                pose.position() - origin,
                world.clearance(&pose.frame(), &body, clearance + vehicle.width) - clearance,
            )
        };
        Self {
            world,
            origin,
            body,
            curvature: limits.max_curvature,
            scale: request.manoeuvring_length(),
            reverses: limits.max_reverse_speed > 0.0,
            clearance,
            ends: [start.pose, *goal].map(end),
            area,
            nearest: Cell::new(None),
            prices: Prices::new(request, settings),
            shortest_leg: settings.shortest_leg,
        }
    }

    /// m of room beyond the clearance, up to `cap`. If there is none, it is just some value under 0.
    pub fn spare(&self, frame: &Frame, cap: f64) -> f64 {
        let (placed, mut least) = (frame.shifted(self.origin), self.clearance + cap);
        // What was nearest last time is likely to be near again, and then rules out most of the rest.
        if let Some(hint) = self.nearest.get() {
            least = least.min(self.body.distance(&hint.seen_from(frame)));
        }
        let mut nearest = None;
        if least >= self.clearance {
            self.world.scan(&placed, &self.body, least, |segment| {
                let distance = self.body.distance(&segment);
                if distance < least {
                    (least, nearest) = (distance, Some(segment));
                }
                if least < self.clearance { f64::NEG_INFINITY } else { least }
            });
        }
        if let Some(Segment { a, b }) = nearest {
            self.nearest.set(Some(Segment { a: frame.to_world(a), b: frame.to_world(b) }));
        }
        least - self.clearance
    }

    /// Drives `arc` from a pose with `spare` room for as long as there is `margin`. Returns how far
    /// that is, unsigned, and the room there.
    pub fn drive(&self, from: &Frame, mut spare: f64, arc: &Arc, margin: f64) -> (f64, f64) {
        let (rate, length) = (self.body.sweep_rate(arc.curvature.abs()), arc.distance.abs());
        let (mut driven, mut hope) = (0.0, HOPED_ROOM);
        while driven < length {
            // The room at each end of a stride vouches for the part next to it.
            let sure = (spare + margin).max(2e-3 * self.body.half.y);
            let next = length.min(driven + (sure + hope * spare) / rate);
            let frame = from.driven(next.copysign(arc.distance), arc.curvature);
            let near_end = |(end, spare): &(Vec2, f64)| {
                spare / 2.0 + MARGIN_GROWTH * (frame.origin - end).norm()
            };
            let moved = (next - driven) * rate;
            let cap = (crate::planning::knob(0, 1.0) * self.body.half.y).min(spare + moved);
            let (room, doubtful) = (self.spare(&frame, cap), moved - sure);
            let has_margin = room >= margin || self.ends.iter().any(|end| room >= near_end(end));
            if has_margin && room >= doubtful.min(hope * spare) && self.allows(frame.origin, 0.0) {
                (driven, spare) = (next, room);
            } else if hope > 0.0 && doubtful > 0.0 {
                hope = 0.0;
            } else {
                break;
            }
        }
        (driven, spare)
    }

    /// Whether the rear axle may be within `slack` of `point`.
    pub fn allows(&self, point: Vec2, slack: f64) -> bool {
        self.area.is_none_or(|contains| contains(self.origin + point, slack))
    }
}
