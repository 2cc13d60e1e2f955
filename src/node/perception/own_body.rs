//! Telling returns from the vehicle itself from things that stand very near it.
//!
//! Noise scatters the returns from the body to both sides of its outline. A bollard has none inside.
//! Nor is all that is inside the vehicle's own: someone may step under an overhang or between forks.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Cell, around, cell_of};
use super::seconds;
use crate::model::geometry::{Rect, Vec2};

/// m: the size of the squares in which returns from inside the body are noted. Those in the same
/// square or the next are near each other.
const SQUARE: f64 = 0.25;

/// s for which such a return counts.
const MEMORY: f64 = 1.0;

/// The multiple of `points_body_margin` out to which the scatter's rare tail reaches.
const TAIL: f64 = 2.0;

/// m beyond that scatter within which someone may be about to step inside its outline.
const REACH: f64 = 0.35;

/// s after they were last seen there for which returns from new places are theirs, not the vehicle's.
const VISIT: f64 = 15.0;

/// What has been seen of the body. The squares are in the frame of the rear axle.
#[derive(Clone, Debug, Default)]
pub(super) struct OwnBody {
    /// When each square last had a return from just inside the outline.
    rim: FxHashMap<Cell, i64>,
    /// All that have had returns from the vehicle.
    known: FxHashSet<Cell>,
    /// When something that has moved was last within reach, or inside.
    approached: Option<i64>,
}

/// Where a point lies.
pub(super) enum Side {
    Own,
    /// Outside, but near enough to be scatter.
    Close,
    /// Not the vehicle's, but within [`REACH`] of its outline or inside it.
    WithinReach,
    /// Farther out.
    Foreign,
}

impl OwnBody {
    /// Takes one return.
    #[inline]
    pub fn sort(&mut self, point: Vec2, body: &Rect, margin: f64, stamp: i64) -> Side {
        let beyond = ((point - body.centre).abs() - body.half).max();
        if beyond > TAIL * margin {
            return if beyond > TAIL * margin + REACH { Side::Foreign } else { Side::WithinReach };
        }
        let square = cell_of(point, SQUARE);
        let is_visited = self.approached.is_some_and(|then| seconds(stamp - then).abs() < VISIT);
        if is_visited && !self.known.contains(&square) {
            return Side::WithinReach;
        }
        if beyond > 0.0 {
            return Side::Close;
        }
        self.known.insert(square);
        if beyond > -TAIL * margin {
            self.rim.insert(square, stamp);
        }
        Side::Own
    }

    /// Notes that a point [`Side::WithinReach`] is from something that has moved.
    pub fn approach(&mut self, stamp: i64) {
        self.approached = Some(stamp);
    }

    /// Whether a [`Side::Close`] point is scatter. Ask once all of its cloud has been sorted.
    pub fn scatters_to(&mut self, point: Vec2, stamp: i64) -> bool {
        let square = cell_of(point, SQUARE);
        let is_recent = |last: &i64| seconds(stamp - last).abs() <= MEMORY;
        let is_scatter = around(square).any(|near| self.rim.get(&near).is_some_and(is_recent));
        self.known.extend(is_scatter.then_some(square));
        is_scatter
    }
}
