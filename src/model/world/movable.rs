//! Things that have been seen to move, or look like people, and so may move in any direction.

use crate::model::geometry::{Frame, Rect, Vec2, edges, encloses};

/// s: the greatest age. A sensor that is older stops the car, and a map that sends only its changes
/// says by its silence that the thing is still there.
const OLDEST: f64 = 1.0;

/// Where such a thing was last seen. It is also in the [`World`](super::World), as a solid.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Movable {
    pub outline: Vec<Vec2>,
    /// s since it was seen there
    pub age: f64,
    /// s for which it is still too soon to say what it will do. Zero or less once it has kept still,
    /// or kept to its prediction, for long enough. Minus infinity if it has never moved.
    pub unsettled_for: f64,
    /// As predicted; zero if it is to stand, or if nothing is known.
    pub velocity: Vec2,
}

impl Movable {
    /// The same sighting, `seconds` later.
    pub fn after(&self, seconds: f64) -> Self {
        Self {
            age: (self.age + seconds).min(OLDEST),
            unsettled_for: self.unsettled_for - seconds,
            ..self.clone()
        }
    }

    pub fn has_moved(&self) -> bool {
        self.unsettled_for.is_finite()
    }

    pub fn is_settled(&self) -> bool {
        self.unsettled_for <= 0.0
    }

    /// The distance from `rect` at `frame`; zero if they overlap.
    pub fn gap(&self, frame: &Frame, rect: &Rect) -> f64 {
        if encloses(&self.outline, frame.to_world(rect.centre)) {
            return 0.0;
        }
        edges(&self.outline)
            .map(|edge| rect.distance(&edge.seen_from(frame)))
            .fold(f64::INFINITY, f64::min)
    }
}
