//! Points that hang together.

use std::hint::select_unpredictable;

use rustc_hash::FxHashMap;

use super::bitmap::Bitmap;
use super::cells::{cell_of, packed};
use crate::model::geometry::{Rect, Vec2};

/// m: the size of the squares. Points in neighbouring squares hang together.
const SQUARE: f64 = 0.2;

/// m from the viewpoint for each square more that is bridged, since beams spread.
const SPREAD: f64 = 15.0;

/// The most squares that are bridged.
const MOST_BRIDGED: i64 = 2;

/// The points in one square that lie farthest in each of four directions. They stand for the rest.
pub(super) type Square = [Vec2; 4];

pub(super) struct Cluster(pub Vec<Square>);

impl Cluster {
    pub fn points(&self) -> impl Iterator<Item = Vec2> + Clone {
        self.0.as_flattened().iter().copied()
    }

    /// m across the box round it.
    pub fn size(&self) -> f64 {
        2.0 * Rect::around(self.points()).half.norm()
    }
}

/// The `points` lie within 50 m of the `viewpoint`.
pub(super) fn clusters(points: impl Iterator<Item = Vec2>, viewpoint: Vec2) -> Vec<Cluster> {
    let (mut numbers, mut squares) = (FxHashMap::<u64, u32>::default(), Vec::<Square>::new());
    numbers.reserve(points.size_hint().1.unwrap_or(0).min(1 << 20) / 4);
    for point in points {
        let number = *numbers.entry(packed(cell_of(point, SQUARE))).or_insert(squares.len() as u32);
        let Some(square) = squares.get_mut(number as usize) else {
            squares.push([point; 4]);
            continue;
        };
        let is_farther = [
            point.x < square[0].x,
            point.x > square[1].x,
            point.y < square[2].y,
            point.y > square[3].y,
        ];
        for (kept, is_farther) in square.iter_mut().zip(is_farther) {
            *kept = *select_unpredictable(is_farther, &point, &*kept);
        }
    }
    let (mut clusters, mut unclaimed) = (Vec::new(), Bitmap::filled(false));
    squares.iter().for_each(|square| _ = unclaimed.replace(cell_of(square[0], SQUARE), true));
    for &seed in &squares {
        if !unclaimed.replace(cell_of(seed[0], SQUARE), false) {
            continue;
        }
        let (mut members, mut next) = (vec![seed], 0);
        while let Some(point) = members.get(next).map(|square| square[0]) {
            let reach = 1 + (((point - viewpoint).norm() / SPREAD) as i64).min(MOST_BRIDGED);
            let [x, y] = cell_of(point, SQUARE);
            for row in y - reach..y + reach + 1 {
                for cell in (x - reach..x + reach + 1).map(|column| [column, row]) {
                    if unclaimed.replace(cell, false) {
                        members.extend(numbers.get(&packed(cell)).map(|&it| squares[it as usize]));
                    }
                }
            }
            next += 1;
        }
        clusters.push(Cluster(members));
    }
    clusters
}
