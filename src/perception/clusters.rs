//! Points that hang together.

use rustc_hash::FxHashMap;

use super::cells::{Cell, around, cell_of};
use crate::model::geometry::{Rect, Vec2};

/// m: the size of the squares. Points in neighbouring squares hang together.
const SQUARE: f64 = 0.2;

/// m from the viewpoint for each square more that is bridged, since beams spread.
const SPREAD: f64 = 15.0;

/// The most squares that are bridged.
const MOST_BRIDGED: i64 = 2;

/// The points of one cluster, square by square.
pub(super) struct Cluster(pub Vec<Vec<Vec2>>);

impl Cluster {
    pub fn points(&self) -> impl Iterator<Item = Vec2> {
        self.0.iter().flatten().copied()
    }

    /// m across the box round it.
    pub fn size(&self) -> f64 {
        2.0 * Rect::around(self.points()).half.norm()
    }
}

pub(super) fn clusters(points: impl Iterator<Item = Vec2>, viewpoint: Vec2) -> Vec<Cluster> {
    let mut squares = FxHashMap::<Cell, Vec<Vec2>>::default();
    points.for_each(|point| squares.entry(cell_of(point, SQUARE)).or_default().push(point));
    let mut clusters = Vec::new();
    for seed in Vec::from_iter(squares.keys().copied()) {
        let Some(first) = squares.remove(&seed) else { continue };
        let (mut members, mut next) = (vec![first], 0);
        while let Some(point) = members.get(next).map(|square| square[0]) {
            let bridged = (((point - viewpoint).norm() / SPREAD) as i64).min(MOST_BRIDGED);
            let near = around(cell_of(point, SQUARE), 1 + bridged);
            members.extend(near.filter_map(|square| squares.remove(&square)));
            next += 1;
        }
        clusters.push(Cluster(members));
    }
    clusters
}
