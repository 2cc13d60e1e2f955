//! Telling returns from the vehicle itself from things that stand very near it.
//!
//! Noise scatters the returns from the body to both sides of its outline. A bollard has none inside.

use rustc_hash::FxHashMap;

use super::seconds;
use crate::model::geometry::{Rect, Vec2};

/// m: the size of the squares in which returns from inside the body are noted. Those in the same
/// square or the next are near each other.
const SQUARE: f64 = 0.25;

/// s for which such a return counts.
const MEMORY: f64 = 1.0;

/// The multiple of `points_body_margin` out to which the scatter's rare tail reaches.
const TAIL: f64 = 2.0;

/// When each square, in the frame of the rear axle, last had a return from just inside the outline.
#[derive(Clone, Debug, Default)]
pub(super) struct OwnBody(FxHashMap<[i64; 2], i64>);

/// Where a point lies.
pub(super) enum Side {
    Inside,
    /// Outside, but near enough to be scatter.
    Close,
    Outside,
}

fn square(point: Vec2) -> [i64; 2] {
    [point.x, point.y].map(|value| (value / SQUARE).floor() as i64)
}

impl OwnBody {
    /// Takes one return.
    pub fn sort(&mut self, point: Vec2, body: &Rect, margin: f64, stamp: i64) -> Side {
        let beyond = ((point - body.centre).abs() - body.half).max();
        if beyond > TAIL * margin {
            return Side::Outside;
        } else if beyond > 0.0 {
            return Side::Close;
        } else if beyond > -TAIL * margin {
            self.0.insert(square(point), stamp);
        }
        Side::Inside
    }

    /// Whether a [`Side::Close`] point is scatter. Ask once all of its cloud has been sorted.
    pub fn scatters_to(&self, point: Vec2, stamp: i64) -> bool {
        let [x, y] = square(point);
        let mut around = (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| [x + dx, y + dy]));
        around.any(|key| self.0.get(&key).is_some_and(|last| seconds(stamp - last).abs() <= MEMORY))
    }
}
