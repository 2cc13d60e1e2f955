//! Squares of any size, numbered from the origin of a frame, and the returns that fall in them.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use crate::model::geometry::{Pose, Vec2};
use crate::model::invalid::Invalid;
use crate::model::world::Grid;

/// Cells of the fine size reach this many of them from the vehicle.
const FINE_CELLS: f64 = 800.0;

/// A column and a row.
pub(super) type Cell = [i64; 2];

#[inline]
pub(super) fn cell_of(point: Vec2, size: f64) -> Cell {
    // `floor` is a call into the C library, and this runs for every point of a cloud.
    let floor = |value: f64| (value as i64).saturating_sub(i64::from(value < value as i64 as f64));
    [floor(point.x / size), floor(point.y / size)]
}

/// A cell and those within `reach` cells of it.
pub(super) fn around([x, y]: Cell, reach: i64) -> impl Iterator<Item = Cell> {
    let column = move |dx| (-reach..=reach).map(move |dy| [x.wrapping_add(dx), y.wrapping_add(dy)]);
    (-reach..=reach).flat_map(column)
}

/// A point of an obstacle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Return {
    pub point: Vector3<f64>,
    /// It is high enough to hide someone, or to be part of them.
    pub is_tall: bool,
}

/// The occupied squares, which are fixed to the ground so that what stands still does not flicker.
/// The key says whether a square is coarse. Each has the return that is most level with the sensor.
pub(super) type Cells = FxHashMap<(Cell, bool), Return>;

/// The key of `place`, for a vehicle at `car` and the fine and the coarse size of a cell.
#[inline]
pub(super) fn key_of(place: Vec2, car: Option<Vec2>, [fine, coarse]: [f64; 2]) -> (Cell, bool) {
    let is_near = car.is_some_and(|car| (place - car).amax() < FINE_CELLS * fine);
    let is_coarse = !is_near && coarse > fine;
    (cell_of(place, if is_coarse { coarse } else { fine }), is_coarse)
}

/// The least grid in which `cells` of a `size` are blocked.
pub(super) fn grid(cells: impl Iterator<Item = Cell> + Clone, size: f64) -> Result<Grid, Invalid> {
    let first = cells.clone().next().unwrap_or_default();
    let (low, high) = cells.clone().fold((first, first), |(low, high), [x, y]| {
        ([low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)])
    });
    let [width, height] =
        [0, 1].map(|axis| (high[axis].abs_diff(low[axis]) as usize).saturating_add(1));
    let origin = Pose::new(low[0] as f64 * size, low[1] as f64 * size, 0.0);
    let mut grid = Grid::new(width, height, size, origin, false)?;
    cells.for_each(|[x, y]| grid.set((x - low[0]) as usize, (y - low[1]) as usize, true));
    Ok(grid.sensed())
}

/// s from the stamp `earlier` to `later`, whichever comes first.
pub(super) fn seconds_between(earlier: i64, later: i64) -> f64 {
    later.abs_diff(earlier) as f64 / 1e9
}
