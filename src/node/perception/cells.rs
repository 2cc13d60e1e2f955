//! Squares of any size, numbered from the origin of a frame.

use crate::model::geometry::Vec2;

/// A column and a row.
pub(super) type Cell = [i64; 2];

#[inline]
pub(super) fn cell_of(point: Vec2, size: f64) -> Cell {
    // `floor` is a call into the C library, and this runs for every point of a cloud.
    let floor = |value: f64| (value as i64).saturating_sub(i64::from(value < value as i64 as f64));
    [floor(point.x / size), floor(point.y / size)]
}

pub(super) fn middle([x, y]: &Cell, size: f64) -> Vec2 {
    Vec2::new(*x as f64 + 0.5, *y as f64 + 0.5) * size
}

/// A cell and those next to it.
pub(super) fn around([x, y]: Cell) -> impl Iterator<Item = Cell> {
    (-1..=1).flat_map(move |dx| (-1..=1).map(move |dy| [x.wrapping_add(dx), y.wrapping_add(dy)]))
}
