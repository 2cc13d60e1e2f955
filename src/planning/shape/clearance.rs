//! The clearance that the optimiser aims for along the route.

use super::tuning::{LEAST_PAD, PAD_PER_BULGE};
use crate::planning::problem::Problem;
use crate::verify::Conditions;
use crate::verify::least_clearance;

#[derive(Clone, Copy, Debug)]
pub(super) struct Clearance {
    usual: f64,
    /// What the proof will ask for: less than the usual while the car escapes.
    pub required: f64,
    /// The room to spare at the start and at the goal. They cannot move, so near them no more can
    /// be asked for.
    spare: [f64; 2],
    curvature: f64,
    width: f64,
}

impl Clearance {
    pub fn new(problem: &Problem) -> Self {
        let (request, usual) = (problem.request, problem.request.limits.min_clearance);
        let (body, width) = (request.body(), request.vehicle.width);
        let at_start =
            least_clearance(&request.start.pose.frame(), &Conditions::of(request, problem.world))
                .unwrap_or(usual);
        let spare =
            [(request.start.pose, at_start), (request.goal, usual)].map(|(pose, required)| {
                problem.world.clearance(&pose.frame(), body, usual + width) - required
            });
        Self { usual, required: at_start, spare, curvature: request.limits.max_curvature, width }
    }

    /// The clearance from a pose on, whose `gap` can be measured up to a given distance. As in the
    /// proof, a car that has escaped must stay out.
    pub fn after(self, gap: impl FnOnce(f64) -> f64) -> Self {
        let is_out = self.required < self.usual && gap(2.0 * self.usual) > self.usual;
        if is_out {
            Self { required: self.usual, spare: [f64::INFINITY, self.spare[1]], ..self }
        } else {
            self
        }
    }

    /// What to add for what the body may do between the poses looked at on a span of `length`.
    pub fn pad(&self, distances: [f64; 2], length: f64) -> f64 {
        let pad = PAD_PER_BULGE * self.curvature * length * length + LEAST_PAD * self.width;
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
