//! The line that the rear axle follows, addressed by distance.

use crate::model::geometry::{Frame, Pose, Vec2, direction, left_of};
use crate::model::spline::Span;
use crate::model::vehicle::Gear;

/// rad that one span of an arc may turn through.
const ARC_STEP: f64 = 0.05;

/// m
const SHORTEST_ARC: f64 = 1e-6;

/// Cubic spans, end to end in the direction of travel. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    /// Spans are relative to this point, which keeps them precise at any coordinates.
    origin: Vec2,
    spans: Vec<Span>,
    /// The distance to each span's start, and to the last one's end.
    distances: Vec<f64>,
    /// Those that come with the route. They may overlap.
    speed_limits: Vec<SpeedLimit>,
}

/// A speed that may not be passed between two distances along a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SpeedLimit {
    pub from: f64,
    pub to: f64,
    pub speed: f64,
}

impl SpeedLimit {
    pub fn shifted(self, by: f64) -> Self {
        Self { from: self.from + by, to: self.to + by, ..self }
    }
}

impl Curve {
    pub fn new(origin: Vec2, spans: Vec<Span>) -> Self {
        let mut distances = Vec::with_capacity(spans.len() + 1);
        distances.push(0.0);
        for (index, span) in spans.iter().enumerate() {
            distances.push(distances[index] + span.length_to(1.0));
        }
        Self { origin, spans, distances, speed_limits: Vec::new() }
    }

    /// A circular arc from `start`, of this `length`. Its spans are alike, so they join in curvature too.
    pub fn arc(start: &Pose, gear: Gear, curvature: f64, length: f64) -> Self {
        let (travel, curvature) = (direction(start.yaw) * gear.sign(), curvature * gear.sign());
        let length = 1.001 * length.max(SHORTEST_ARC);
        let count = (length * curvature.abs() / ARC_STEP).ceil().clamp(1.0, 1000.0);
        let (step, turn) = (length / count, length / count * curvature);
        // These make a cubic's curvature at its ends that of the arc.
        let (speed, chord) = (1.0 + turn * turn / 48.0, 1.0 - turn * turn / 24.0);
        let heading = |turns: f64| {
            let turned = direction(turns * turn);
            (travel * turned.x + left_of(travel) * turned.y) * step
        };
        let mut to = Vec2::zeros();
        let span = |index: u32| {
            let (from, index) = (to, f64::from(index));
            to += heading(index + 0.5) * chord;
            Span::hermite(from, heading(index) * speed, to, heading(index + 1.0) * speed)
        };
        let whole = Self::new(start.position(), (0..count as u32).map(span).collect());
        whole.between(0.0, length / 1.001)
    }

    pub fn with_speed_limits(self, speed_limits: Vec<SpeedLimit>) -> Self {
        Self { speed_limits, ..self }
    }

    pub fn speed_limits(&self) -> &[SpeedLimit] {
        &self.speed_limits
    }

    /// The body's frame at `distance`.
    pub fn frame_at(&self, distance: f64, gear: Gear) -> Frame {
        self.body_frame(self.locate(distance), gear)
    }

    /// How the wheels are set at `distance`, as [`State`](crate::model::vehicle::State) has it.
    pub fn curvature_at(&self, distance: f64, gear: Gear) -> f64 {
        let (index, u) = self.locate(distance);
        gear.sign() * self.spans[index].curvature(u)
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
        let limits = self.speed_limits.iter().filter(|limit| limit.to > from && limit.from < to);
        Self::new(self.origin, (first..=last.max(first)).map(part).collect())
            .with_speed_limits(limits.map(|limit| limit.shifted(-from)).collect())
    }

    /// This curve and then `next`.
    pub fn then(&self, next: &Self) -> Self {
        let moved = next.spans.iter().map(|span| span.shifted(next.origin - self.origin));
        let length = self.length();
        let own = self.speed_limits.iter().map(|l| SpeedLimit { to: l.to.min(length), ..*l });
        let later = next.speed_limits.iter().map(|l| SpeedLimit { from: l.from.max(0.0), ..*l });
        Self::new(self.origin, self.spans.iter().copied().chain(moved).collect())
            .with_speed_limits(own.chain(later.map(|limit| limit.shifted(length))).collect())
    }
}
