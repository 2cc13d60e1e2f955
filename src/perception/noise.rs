//! Dropping lone returns, as from rain, dust and snow.
//!
//! A return in a crowd of others counts. Else two more must bear it out: beside it in the same sweep, on one surface with it, or
//! at its place in the last few sweeps. So a wire or a pole with one return a sweep counts from the third.
//! Beyond the range of rain every return counts, but for a lone one that is too far off to brake for yet.

use std::collections::VecDeque;
use std::sync::Arc;

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::cells::{Cell, Return, around, cell_of};
use crate::model::geometry::Vec2;

type Position = Vector3<f64>;

/// m beyond which rain is not seen, and returns are sparse.
const RAIN_RANGE: f64 = 20.0;

/// How many sweeps are compared, the present one included.
const SWEEPS: usize = 4;

/// m: twice the greatest distance between returns that bear each other out.
const SQUARE: f64 = 0.5;

/// So many returns of one sweep in a square of so many m are a crowd. The squares are counted round
/// the sensor, so many along each axis.
const CROWD: (u8, f64) = (5, 0.2);
const COUNTED: usize = 512;

/// m by which a return on a flat surface may lie off the line through its neighbours.
const FLATNESS: f64 = 0.06;

/// The share of their range by which the returns of neighbouring beams part at a corner.
const CORNER: f64 = 0.1;
/// rad within which three neighbouring beams lie.
const NEIGHBOURING_BEAMS: f64 = 0.05;

/// The returns of the last sweeps that their neighbours in the cloud did not bear out.
#[derive(Clone, Debug, Default)]
pub(super) struct NoiseFilter(VecDeque<Arc<FxHashMap<Cell, Vec<Position>>>>);

impl NoiseFilter {
    /// Drops the lone ones among `returns`, which are in the order of their cloud, and says where they were.
    /// The vehicle brakes for nothing that is farther than `braking_range` from the `sensor`.
    pub fn apply(
        &mut self,
        returns: &mut Vec<Return>,
        sensor: Position,
        braking_range: f64,
    ) -> Vec<Vec2> {
        let [rain, braking] =
            [RAIN_RANGE, braking_range.max(RAIN_RANGE)].map(|range| range * range);
        let square = |one: &Return| (one.point - sensor).norm_squared();
        let tally = Tally::of(returns, sensor);
        let is_sure = |one: &Return| match square(one) {
            near if near < rain => tally.at(one, 0) >= CROWD.0,
            far if far >= braking => [0, 1, 2].into_iter().any(|reach| tally.at(one, reach) >= 2),
            _ => true,
        };
        let mut counts: Vec<bool> = returns.iter().map(is_sure).collect();
        for (first, run) in returns.windows(3).enumerate() {
            if !(counts[first] & counts[first + 1] & counts[first + 2]) {
                let [a, b, c] =
                    [run[0].point - sensor, run[1].point - sensor, run[2].point - sensor];
                if are_near(b, a) && are_near(b, c) || is_surface(a, b, c) {
                    counts[first..first + 3].fill(true);
                }
            }
        }
        // The last return of a surface may lie round its corner.
        let surfaces = counts.clone();
        for (first, pair) in returns.windows(2).enumerate() {
            if surfaces[first] != surfaces[first + 1]
                && (pair[0].point - pair[1].point).norm_squared()
                    <= CORNER * CORNER * square(&pair[0])
            {
                counts[first..first + 2].fill(true);
            }
        }
        let mut doubtful = FxHashMap::<Cell, Vec<Position>>::default();
        for (one, _) in
            returns.iter().zip(&counts).filter(|(one, counts)| !**counts && square(one) < rain)
        {
            doubtful.entry(cell_of(one.point.xy(), SQUARE)).or_default().push(one.point);
        }
        self.0.truncate(SWEEPS - 1);
        self.0.push_front(Arc::new(doubtful));
        let mut counts = counts.into_iter();
        let mut dropped = Vec::new();
        returns.retain(|one| {
            let is_kept = counts.next() == Some(true)
                || square(one) < rain && self.bears_out(one.point, sensor);
            if !is_kept {
                dropped.push(one.point.xy());
            }
            is_kept
        });
        dropped
    }

    /// Whether three doubtful returns lie at `point`, which is one of them.
    fn bears_out(&self, point: Position, sensor: Position) -> bool {
        let [x, y] = cell_of(point.xy() - Vec2::repeat(SQUARE / 2.0), SQUARE);
        let squares = [[x, y], [x + 1, y], [x, y + 1], [x + 1, y + 1]];
        let others =
            self.0.iter().flat_map(|sweep| squares.iter().filter_map(|square| sweep.get(square)));
        others.flatten().filter(|&other| are_near(point - sensor, other - sensor)).nth(2).is_some()
    }
}

/// How many returns lie in each square round the sensor.
struct Tally {
    corner: Vec2,
    counts: Vec<u8>,
}

impl Tally {
    fn of(returns: &[Return], sensor: Position) -> Self {
        let corner = sensor.xy().add_scalar(-CROWD.1 * COUNTED as f64 / 2.0);
        let mut tally = Self { corner, counts: vec![0; COUNTED * COUNTED] };
        for one in returns {
            if let Some(index) = Self::index(tally.square(one)) {
                tally.counts[index] = tally.counts[index].saturating_add(1);
            }
        }
        tally
    }

    /// The returns within `reach` squares of `one`. Beyond the squares there may be any number.
    fn at(&self, one: &Return, reach: i64) -> u8 {
        let count = |square| Self::index(square).map_or(u8::MAX, |index| self.counts[index]);
        match reach {
            0 => count(self.square(one)),
            _ => around(self.square(one), reach).map(count).fold(0, u8::saturating_add),
        }
    }

    fn square(&self, one: &Return) -> Cell {
        cell_of(one.point.xy() - self.corner, CROWD.1)
    }

    fn index([x, y]: Cell) -> Option<usize> {
        ((x as usize) < COUNTED && (y as usize) < COUNTED)
            .then(|| y as usize * COUNTED + x as usize)
    }
}

/// Both are relative to the sensor. Its rings lie farther apart than the beams of one ring.
fn are_near(point: Position, other: Position) -> bool {
    let (range, offset) = (point.xy().norm(), other - point);
    offset.xy().norm_squared() <= (0.05 + 0.01 * range).powi(2)
        && offset.z.abs() <= 0.1 + 0.04 * range
}

/// Whether three neighbouring beams meet a corner, or a flat surface however obliquely.
fn is_surface(a: Position, b: Position, c: Position) -> bool {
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
