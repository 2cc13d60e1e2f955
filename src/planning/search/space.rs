//! Where the exact body may drive.

use super::{Area, Prices, SearchSettings};
use crate::model::geometry::{Arc, Pose, Rect, Vec2};
use crate::model::request::Request;
use crate::model::world::World;
use crate::verify::{Conditions, least_clearance};

/// Poses are relative to the start's position.
pub(super) struct FreeSpace<'a> {
    pub world: &'a World,
    pub origin: Vec2,
    pub body: Rect,
    pub curvature: f64,
    pub reverses: bool,
    /// m that the proof will ask for
    pub clearance: f64,
    /// Each end with the room it has to spare. Near it no more can be asked for.
    ends: [(Vec2, f64); 2],
    area: Option<Area<'a>>,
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
            reverses: limits.max_reverse_speed > 0.0,
            clearance,
            ends: [start.pose, *goal].map(end),
            area,
            prices: Prices::new(request, settings),
            shortest_leg: settings.shortest_leg,
        }
    }

    /// m of room beyond the clearance, up to `cap`.
    pub fn spare(&self, pose: &Pose, cap: f64) -> f64 {
        self.world.clearance(&pose.frame().shifted(self.origin), &self.body, self.clearance + cap)
            - self.clearance
    }

    /// Drives `arc` from a pose with `spare` room for as long as there is `margin`. Returns how far
    /// that is, unsigned, and the room there.
    pub fn drive(&self, from: &Pose, mut spare: f64, arc: &Arc, margin: f64) -> (f64, f64) {
        let (rate, length) = (self.body.sweep_rate(arc.curvature.abs()), arc.distance.abs());
        let width = 2.0 * self.body.half.y;
        let mut driven = 0.0;
        while driven < length {
            let next = length.min(driven + (spare + margin).max(1e-3 * width) / rate);
            let pose = from.driven(next.copysign(arc.distance), arc.curvature);
            let near_end =
                |(end, spare): &(Vec2, f64)| spare / 2.0 + 0.005 * (pose.position() - end).norm();
            let room = self.spare(&pose, width);
            if room < self.ends.iter().map(near_end).fold(margin, f64::min)
                || !self.allows(pose.position(), 0.0)
            {
                break;
            }
            (driven, spare) = (next, room);
        }
        (driven, spare)
    }

    /// Whether the rear axle may be within `slack` of `point`.
    pub fn allows(&self, point: Vec2, slack: f64) -> bool {
        self.area.is_none_or(|contains| contains(self.origin + point, slack))
    }
}
