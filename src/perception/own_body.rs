//! Telling returns from the vehicle itself from things that have come very near it.
//!
//! A return that appears in the body or its margin is the vehicle's own. One that hangs together
//! with something outside, in this sweep or the last, is not: someone may step between forks.

use rustc_hash::FxHashMap;

use super::cells::{Cell, Return, around, cell_of, seconds_between};
use crate::model::geometry::{Body, Frame, Vec2};

/// m: the size of the squares. Returns in the same square or the next hang together.
const SQUARE: f64 = 0.15;

/// s for which a square keeps what it had.
const MEMORY: f64 = 1.0;

/// m beyond the margin to which noise scatters returns from the body.
const SCATTER: f64 = 0.07;

/// When each square last had a return.
#[derive(Clone, Debug, Default)]
struct Squares(FxHashMap<Cell, i64>);

impl Squares {
    fn mark(&mut self, point: Vec2, stamp: i64) {
        self.0.insert(cell_of(point, SQUARE), stamp);
    }

    fn has(&self, point: Vec2, reach: i64) -> bool {
        around(cell_of(point, SQUARE), reach).any(|square| self.0.contains_key(&square))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct OwnBody {
    /// Those of the vehicle, in the frame of the rear axle.
    own: Squares,
    /// Those of other things near it, on the ground.
    foreign: Squares,
}

impl OwnBody {
    /// Drops the vehicle's own among `returns`. Its rear axle is at `axle`.
    pub fn remove(
        &mut self,
        returns: &mut Vec<Return>,
        body: &Body,
        axle: &Frame,
        margin: f64,
        stamp: i64,
    ) {
        for squares in [&mut self.own, &mut self.foreign] {
            squares.0.retain(|_, last| seconds_between(*last, stamp) <= MEMORY);
        }
        let (zone, mut beside) = (margin + SCATTER, Vec::new());
        let mut close = Vec::new();
        let (middle, reach) = (
            axle.to_world(body.bounds.centre),
            body.bounds.half.add_scalar(zone + 3.0 * SQUARE).norm(),
        );
        returns.retain(|one| {
            if (one.point.xy() - middle).norm_squared() > reach * reach {
                return true;
            }
            let local = axle.to_local(one.point.xy());
            let is_near = ((local - body.bounds.centre).abs() - body.bounds.half).max()
                <= zone + 3.0 * SQUARE;
            let gap = if is_near { body.point_distance(local) } else { f64::INFINITY };
            if gap <= zone {
                close.push((*one, local, gap));
            } else if is_near {
                beside.push(one.point.xy());
            }
            gap > zone
        });
        // What is inside the body came there from outside, or is the vehicle's.
        close.retain(|&(one, local, gap)| {
            let is_own =
                gap == 0.0 && (self.own.has(local, 0) || !self.foreign.has(one.point.xy(), 1));
            if is_own {
                self.own.mark(local, stamp);
            }
            !is_own
        });
        beside.into_iter().for_each(|place| self.foreign.mark(place, stamp));
        let mut own = Vec::new();
        close.retain(|&(_, local, gap)| {
            let is_own =
                self.own.has(local, i64::from(gap > 0.0 && gap < SCATTER + margin.min(SQUARE)));
            own.extend((is_own && gap <= margin).then_some(local));
            !is_own
        });
        let mut left = usize::MAX;
        while close.len() < std::mem::replace(&mut left, close.len()) {
            close.retain(|&(one, _, gap)| {
                let is_foreign = gap > margin || self.foreign.has(one.point.xy(), 1);
                if is_foreign {
                    self.foreign.mark(one.point.xy(), stamp);
                    returns.push(one);
                }
                !is_foreign
            });
        }
        own.extend(close.into_iter().map(|(_, local, _)| local));
        own.into_iter().for_each(|local| self.own.mark(local, stamp));
    }
}
