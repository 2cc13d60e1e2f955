//! Squares of any size, numbered from the origin of a frame, and the returns that fall in them.

use std::hint::select_unpredictable;

use nalgebra::Vector3;

use crate::model::geometry::{Pose, Vec2};
use crate::model::invalid::Invalid;
use crate::model::world::Grid;

/// Cells of the fine size reach this many of them from the vehicle.
const FINE_CELLS: f64 = 800.0;

/// A column and a row.
pub(super) type Cell = [i64; 2];

#[inline]
pub(super) fn cell_of(point: Vec2, size: f64) -> Cell {
    // `floor` is a call into the C library, and this runs for every point of a cloud. Adding this
    // much rounds a number, and leaves it in the low bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let floor = |value: f64| {
        let rounded = value + ROUNDER;
        let whole = rounded.to_bits().wrapping_sub(ROUNDER.to_bits()) as i64;
        whole.wrapping_sub(i64::from(rounded - ROUNDER > value))
    };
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

/// A square that is fixed to the ground, so that what stands still does not flicker, and whether it
/// is of the coarse size.
pub(super) type CellKey = (Cell, bool);

/// The occupied squares. Each has its first return, at the height of the one that is most level with
/// the sensor.
pub(super) type OccupiedCells = Vec<(CellKey, Return)>;

/// The key of `place`, for a vehicle at `car` and the fine and the coarse size of a cell.
#[inline]
pub(super) fn key_of(place: Vec2, car: Option<Vec2>, [fine, coarse]: [f64; 2]) -> CellKey {
    let is_near = car.is_some_and(|car| {
        (place.x - car.x).abs() < FINE_CELLS * fine && (place.y - car.y).abs() < FINE_CELLS * fine
    });
    let is_coarse = !is_near && coarse > fine;
    (cell_of(place, if is_coarse { coarse } else { fine }), is_coarse)
}

/// One word that tells a cell from all others within a billion of it.
#[inline]
pub(super) fn packed([x, y]: Cell) -> u64 {
    (x as u64) << 32 | u64::from(y as u32)
}

/// The squares that hold `returns`, from a sensor at the height `level`.
pub(super) fn flatten(
    returns: &[Return],
    level: f64,
    key_of: impl Fn(Vec2) -> CellKey,
) -> OccupiedCells {
    // Squares that are far apart share a place in this table. So one may be listed twice, which does
    // no harm, and the table stays in the cache.
    const SIDE: usize = 256;
    let mut last_numbers = vec![u32::MAX; SIDE * SIDE];
    let mut cells = OccupiedCells::with_capacity(returns.len());
    for one in returns {
        let key = key_of(one.point.xy());
        let is_same = |((cell, is_coarse), _): &&mut (CellKey, _)| {
            packed(*cell) == packed(key.0) && *is_coarse == key.1
        };
        let number = &mut last_numbers[key.0[1] as usize % SIDE * SIDE + key.0[0] as usize % SIDE];
        let Some((_, kept)) = cells.get_mut(*number as usize).filter(is_same) else {
            *number = cells.len() as u32;
            cells.push((key, *one));
            continue;
        };
        kept.is_tall |= one.is_tall;
        let is_more_level = (one.point.z - level).abs() < (kept.point.z - level).abs();
        kept.point.z = select_unpredictable(is_more_level, one.point.z, kept.point.z);
    }
    cells
}

/// The direction of `offset` as a share of a turn, from 0 to 1 and to within a hundredth of a degree.
/// It saves an arc tangent.
#[inline]
pub(super) fn turn_of([x, y]: [f32; 2]) -> f32 {
    let (wide, high) = (x.abs(), y.abs());
    let (short, long) = if high > wide { (wide, high) } else { (high, wide) };
    let ratio = short / (long + f32::MIN_POSITIVE);
    let square = ratio * ratio;
    let in_octant =
        ratio * (0.159_03 + square * (-0.051_12 + square * (0.023_28 - square * 0.006_2)));
    let in_quadrant = if high > wide { 0.25 - in_octant } else { in_octant };
    let in_half = if x < 0.0 { 0.5 - in_quadrant } else { in_quadrant };
    if y < 0.0 { 1.0 - in_half } else { in_half }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_floor_and_the_quick_angle_agree_with_the_librarys() {
        for step in 0..2000 {
            let (angle, range) = (f64::from(step) * 0.003_141, f64::from(step).powi(2) / 4.0);
            let point = Vec2::new(angle.cos(), angle.sin()) * range;
            assert_eq!(
                cell_of(point, 0.25),
                [point.x, point.y].map(|it| (it * 4.0).floor() as i64)
            );
            let turn = f64::from(turn_of([point.x as f32, point.y as f32]));
            assert!((turn * 360.0 - angle.to_degrees()).abs() < 0.01, "{angle}");
        }
    }
}
