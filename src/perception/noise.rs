//! Dropping lone returns, as from rain, dust and snow.
//!
//! A return counts if two more bear it out: beside it in the same sweep, on one surface with it, or
//! at its place in the last few sweeps. So a wire or a pole with one return a sweep counts from the third.

use std::collections::VecDeque;
use std::sync::Arc;

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::cells::{Cell, Return, cell_of};
use crate::model::geometry::Vec2;

type Point = Vector3<f64>;

/// m beyond which every return counts. Rain is not seen so far off, and returns are sparse.
const RANGE: f64 = 20.0;

/// How many sweeps are compared, the present one included.
const SWEEPS: usize = 4;

/// m: twice the greatest distance between returns that bear each other out.
const SQUARE: f64 = 0.5;

/// m by which a return on a flat surface may lie off the line through its neighbours.
const FLATNESS: f64 = 0.06;

/// The share of their range by which the returns of neighbouring beams part at a corner.
const CORNER: f64 = 0.1;
/// rad within which three neighbouring beams lie.
const NEIGHBOURING_BEAMS: f64 = 0.05;

/// The returns of the last sweeps that their neighbours in the cloud did not bear out.
#[derive(Clone, Debug, Default)]
pub(super) struct NoiseFilter(VecDeque<Arc<FxHashMap<Cell, Vec<Point>>>>);

impl NoiseFilter {
    /// Drops the lone ones among `returns`, which are in the order of their cloud.
    pub fn apply(&mut self, returns: &mut Vec<Return>, sensor: Point) {
        let is_far = |one: &Return| (one.point - sensor).norm_squared() > RANGE * RANGE;
        let mut counts: Vec<bool> = returns.iter().map(is_far).collect();
        for (first, run) in returns.windows(3).enumerate() {
            let [a, b, c] = [0, 1, 2].map(|index| run[index].point - sensor);
            if !counts[first..first + 3].iter().all(|&counts| counts)
                && (are_near(b, a) && are_near(b, c) || is_surface(a, b, c))
            {
                counts[first..first + 3].fill(true);
            }
        }
        // The last return of a surface may lie round its corner.
        let surfaces = counts.clone();
        for (first, pair) in returns.windows(2).enumerate() {
            if surfaces[first] != surfaces[first + 1]
                && (pair[0].point - pair[1].point).norm()
                    <= CORNER * (pair[0].point - sensor).norm()
            {
                counts[first..first + 2].fill(true);
            }
        }
        let mut doubtful = FxHashMap::<Cell, Vec<Point>>::default();
        for (one, _) in returns.iter().zip(&counts).filter(|(_, counts)| !**counts) {
            doubtful.entry(cell_of(one.point.xy(), SQUARE)).or_default().push(one.point);
        }
        self.0.truncate(SWEEPS - 1);
        self.0.push_front(Arc::new(doubtful));
        let mut counts = counts.into_iter();
        returns.retain(|one| counts.next() == Some(true) || self.bears_out(one.point, sensor));
    }

    /// Whether three doubtful returns lie at `point`, which is one of them.
    fn bears_out(&self, point: Point, sensor: Point) -> bool {
        let [x, y] = cell_of(point.xy() - Vec2::repeat(SQUARE / 2.0), SQUARE);
        let squares = [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]];
        let others =
            self.0.iter().flat_map(|sweep| squares.iter().filter_map(|square| sweep.get(square)));
        others.flatten().filter(|&other| are_near(point - sensor, other - sensor)).nth(2).is_some()
    }
}

/// Both are relative to the sensor. Its rings lie farther apart than the beams of one ring.
fn are_near(point: Point, other: Point) -> bool {
    let (range, offset) = (point.xy().norm(), other - point);
    offset.xy().norm_squared() <= (0.05 + 0.01 * range).powi(2)
        && offset.z.abs() <= 0.1 + 0.04 * range
}

/// Whether three neighbouring beams meet a corner, or a flat surface however obliquely.
fn is_surface(a: Point, b: Point, c: Point) -> bool {
    let chord = c - a;
    let is_corner =
        [a, c].iter().all(|end| (end - b).norm_squared() <= CORNER.powi(2) * b.norm_squared());
    let is_flat = || {
        (b - a).dot(&(c - b)) > 0.0
            && (b - a).cross(&chord).norm_squared() <= FLATNESS.powi(2) * chord.norm_squared()
            && chord.norm_squared() <= b.norm_squared() / 4.0
    };
    a.cross(&c).norm() <= NEIGHBOURING_BEAMS * a.dot(&c) && (is_corner || is_flat())
}
