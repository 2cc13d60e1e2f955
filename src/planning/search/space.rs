//! Where the exact body may drive.

use std::cell::Cell;

use super::nearby::Nearby;
use super::{Area, Prices, SearchSettings};
use crate::model::geometry::{Arc, Body, Frame, Pose, Segment, Vec2, wrap};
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
    pub body: Body<'a>,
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
        request: &'a Request,
        world: &'a World,
        settings: &SearchSettings,
        area: Option<Area<'a>>,
    ) -> Self {
        let Request { vehicle, limits, start, goal, .. } = request;
        let (origin, body) = (start.pose.position(), request.body());
        let clearance = least_clearance(&start.pose.frame(), &Conditions::of(request, world))
            .unwrap_or(limits.min_clearance);
        let end = |pose: Pose| {
            (
                pose.position() - origin,
                world.clearance(&pose.frame(), body, clearance + vehicle.width) - clearance,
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

    /// A pose in the world, relative to the start's position.
    pub fn local(&self, pose: &Pose) -> Pose {
        Pose::at(pose.position() - self.origin, wrap(pose.yaw))
    }

    /// m of room beyond the clearance, up to `cap`. If there is none, it is just some value under 0.
    pub fn spare(&self, frame: &Frame, cap: f64) -> f64 {
        let (placed, mut least) = (frame.shifted(self.origin), self.clearance + cap);
        // What was nearest last time is likely to be near again, and then rules out most of the rest.
        if let Some(hint) = self.nearest.get() {
            least = least.min(self.body.least_distance(&hint.seen_from(frame)));
        }
        let mut nearest = None;
        if least >= self.clearance {
            self.world.scan(&placed, &self.body.bounds, least, |segment| {
                let distance = self.body.least_distance(&segment);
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

    /// Puts the outlines in `nearby` that matter to a drive of `distance` from `frame`, where there is
    /// `spare` room. False if they are too many.
    pub fn gather(&self, nearby: &mut Nearby, frame: &Frame, spare: f64, distance: f64) -> bool {
        // A step at full lock turns as far as one of `distance` on a circle of radius `scale`.
        let moved = distance * self.body.bounds.sweep_rate(1.0 / self.scale);
        let (reach, mut has_all) = (self.clearance + self.cap(spare, moved) + moved, true);
        nearby.clear();
        self.world.scan(&frame.shifted(self.origin), &self.body.bounds, reach, |outline| {
            has_all = nearby.add(&outline);
            if has_all { reach } else { f64::NEG_INFINITY }
        });
        has_all
    }

    /// The most room that is measured after the body has `moved` from a pose with `spare`.
    fn cap(&self, spare: f64, moved: f64) -> f64 {
        self.body.bounds.half.y.min(spare + moved)
    }

    /// Drives `arc` from a pose with `spare` room for as long as there is `margin`. Returns how far
    /// that is, unsigned, and the room there. `nearby` is from [`Self::gather`].
    pub fn drive(
        &self,
        from: &Frame,
        mut spare: f64,
        arc: &Arc,
        margin: f64,
        nearby: Option<&Nearby>,
    ) -> (f64, f64) {
        let (rate, length) = (self.body.bounds.sweep_rate(arc.curvature.abs()), arc.distance.abs());
        let (mut driven, mut hope) = (0.0, HOPED_ROOM);
        while driven < length {
            // The room at each end of a stride vouches for the part next to it.
            let sure = (spare + margin).max(2e-3 * self.body.bounds.half.y);
            let next = length.min(driven + (sure + hope * spare) / rate);
            let stride = Frame::IDENTITY.driven(next.copysign(arc.distance), arc.curvature);
            let frame = from.compose(&stride);
            let near_end = |(end, spare): &(Vec2, f64)| {
                spare / 2.0 + MARGIN_GROWTH * (frame.origin - end).norm()
            };
            let moved = (next - driven) * rate;
            let (cap, doubtful) = (self.cap(spare, moved), moved - sure);
            let room = match nearby {
                Some(nearby) => {
                    let gaps = self.body.parts().iter().map(|part| nearby.distance(&stride, part));
                    cap.min(gaps.fold(f64::INFINITY, f64::min) - self.clearance)
                }
                None => self.spare(&frame, cap),
            };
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
