//! The clearance that the optimiser aims for along the route.

use crate::optimize::Task;
use crate::verify::least_clearance;

#[derive(Clone, Copy, Debug)]
pub(super) struct Clearance {
    usual: f64,
    /// What an escaping car must keep, and for how many metres.
    escape: (f64, f64),
    /// The room to spare at the start and at the goal. They cannot move, so near them no more can
    /// be asked for.
    spare: [f64; 2],
    curvature: f64,
    width: f64,
}

impl Clearance {
    pub fn new(task: &Task) -> Self {
        let (request, usual) = (task.request, task.request.limits.min_clearance);
        let (body, width) = (request.vehicle.body(), request.vehicle.width);
        let at_start =
            least_clearance(&request.start.pose.frame(), &request.conditions(task.world))
                .unwrap_or(usual);
        let spare =
            [(request.start.pose, at_start), (request.goal, usual)].map(|(pose, required)| {
                task.world.clearance(&pose.frame(), &body, usual + width) - required
            });
        let escape = (at_start, 2.0 * request.vehicle.length());
        Self { usual, escape, spare, curvature: request.limits.max_curvature, width }
    }

    /// The clearance that the proof will ask for at `distances` from the route's two ends.
    pub fn required(&self, distances: [f64; 2]) -> f64 {
        if distances[0] < self.escape.1 { self.escape.0 } else { self.usual }
    }

    /// What to add for what the body may do between the poses looked at on a span of `length`.
    pub fn pad(&self, distances: [f64; 2], length: f64) -> f64 {
        let pad = 0.05 * self.curvature * length * length + 1e-3 * self.width;
        pad.min(self.attainable(distances))
    }

    /// About the most room there can be. Steering away from a wall swings the tail towards it, so
    /// the less there is to spare at an end, the more slowly that can grow.
    pub fn attainable(&self, distances: [f64; 2]) -> f64 {
        let near =
            |end: usize| self.spare[end] * (1.0 + (distances[end].max(0.0) / self.width).powi(2));
        near(0).min(near(1))
    }
}
