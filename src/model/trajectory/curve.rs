//! The line that the rear axle follows, addressed by distance.

use crate::model::geometry::{Frame, Vec2};
use crate::model::spline::Span;
use crate::model::vehicle::Gear;

/// Cubic spans, end to end in the direction of travel. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    /// Spans are relative to this point, which keeps them precise at any coordinates.
    origin: Vec2,
    spans: Vec<Span>,
    /// The distance to each span's start, and to the last one's end.
    distances: Vec<f64>,
}

impl Curve {
    pub fn new(origin: Vec2, spans: Vec<Span>) -> Self {
        let mut distances = Vec::with_capacity(spans.len() + 1);
        distances.push(0.0);
        for (index, span) in spans.iter().enumerate() {
            distances.push(distances[index] + span.length_to(1.0));
        }
        Self { origin, spans, distances }
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// The distance to the start of span `index`, or the length for one past the last.
    pub fn distance_to(&self, index: usize) -> f64 {
        self.distances[index]
    }

    pub fn length(&self) -> f64 {
        self.distances[self.spans.len()]
    }

    /// The span and its `u` at `distance`.
    pub fn locate(&self, distance: f64) -> (usize, f64) {
        let index = self.distances[1..self.spans.len()].partition_point(|&d| d <= distance);
        let (span, length) =
            (&self.spans[index], self.distances[index + 1] - self.distances[index]);
        let wanted = (distance - self.distances[index]).max(0.0).min(length);
        // A span can be so short that its length is lost in the sum of those before it.
        let mut u = if length > 0.0 { wanted / length } else { 0.0 };
        for _ in 0..20 {
            let step = (span.length_to(u) - wanted) / span.first(u).norm();
            u = (u - step).clamp(0.0, 1.0);
            if step.abs() < 1e-7 {
                break;
            }
        }
        (index, u)
    }

    /// See [`Span::body_frame`]. This one is in the world.
    pub fn body_frame(&self, (index, u): (usize, f64), gear: Gear) -> Frame {
        self.spans[index].body_frame(u, gear).shifted(self.origin)
    }

    /// The stretch between two distances.
    pub fn between(&self, from: f64, to: f64) -> Self {
        let ((first, u0), (last, u1)) = (self.locate(from), self.locate(to));
        // A stretch too short to have a direction of its own is stretched by a hair.
        let part = |index: usize| {
            let from: f64 = if index == first { u0 } else { 0.0 };
            self.spans[index].part(from, if index == last { u1 } else { 1.0_f64 }.max(from + 1e-9))
        };
        Self::new(self.origin, (first..=last.max(first)).map(part).collect())
    }

    /// This curve and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        let moved = next.spans.iter().map(|span| span.shifted(next.origin - self.origin));
        Self::new(self.origin, self.spans.iter().copied().chain(moved).collect())
    }
}
