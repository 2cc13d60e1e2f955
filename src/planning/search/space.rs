//! Where the exact body may drive, and what driving costs.

use super::curves::Arc;
use crate::model::geometry::{Pose, Rect, Vec2};
use crate::model::request::Request;
use crate::model::world::World;
use crate::verify::Conditions;
use crate::verify::least_clearance;

/// What a metre at full lock costs beyond a straight one.
const TURNING: f64 = 0.3;

/// What turning the wheels to full lock costs, in turning radii.
const STEERING: f64 = 0.05;

/// What a change of gear costs, in turning radii.
const GEAR_CHANGE: f64 = 1.2;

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
    /// The cost of a metre in reverse.
    reverse_toll: f64,
}

impl<'a> FreeSpace<'a> {
    pub fn new(request: &Request, world: &'a World) -> Self {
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
            reverse_toll: (limits.max_speed / limits.max_reverse_speed).clamp(1.1, 2.0),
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
            if room < self.ends.iter().map(near_end).fold(margin, f64::min) {
                break;
            }
            (driven, spare) = (next, room);
        }
        (driven, spare)
    }

    /// The cost, in metres of straight forward driving, of `arc` when it follows `before`.
    pub fn cost(&self, before: &Arc, arc: &Arc) -> f64 {
        let (radius, turning) = (1.0 / self.curvature, arc.curvature.abs() / self.curvature);
        let cell_cost = if arc.distance < 0.0 { self.reverse_toll } else { 1.0 };
        arc.distance.abs() * (cell_cost + TURNING * turning) + self.change(before, arc) * radius
    }

    /// The cost in turning radii of steering and changing gear between two arcs.
    pub fn change(&self, a: &Arc, b: &Arc) -> f64 {
        let steering = STEERING * (a.curvature - b.curvature).abs() / self.curvature;
        match a.distance * b.distance {
            0.0 => 0.0,
            ..0.0 => GEAR_CHANGE + steering,
            _ => steering,
        }
    }
}
