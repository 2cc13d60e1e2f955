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

    /// For a span of `length` at `distances` from the route's two ends: the clearance that the
    /// proof will ask for, and a pad for what the body may do between the poses that are looked at.
    pub fn at(&self, distances: [f64; 2], length: f64) -> (f64, f64) {
        let required = if distances[0] < self.escape.1 { self.escape.0 } else { self.usual };
        let pad = 0.05 * self.curvature * length * length + 1e-3 * self.width;
        let near_end = |end: usize| self.spare[end] + 2e-3 * distances[end].max(0.0);
        (required, pad.min(near_end(0)).min(near_end(1)))
    }
}
