//! The height of the ground round a sensor, found by walking outwards along each of its directions.
//!
//! The lowest return of a cell is ground if a road could climb or fall to it from the last ground,
//! and if it is no bump or pit between its neighbours. Other cells take their ground from those.

use std::hint::select_unpredictable;

use nalgebra::Vector3;

use super::cells::turn_of;

const SECTORS: usize = 128;

/// m: the length of a cell.
const CELL: f32 = 0.5;

/// m by which noise and roughness part the lowest returns of two cells.
const ROUGHNESS: f32 = 0.05;

/// m above its neighbours at which a cell is a bump.
const BUMP: f32 = 0.03;

/// The steepest slope between two rings of a lidar, and across a gap that is too wide to be one.
const SLOPES: [f32; 2] = [0.12, 0.02];

/// m that the ground may climb from one seen place to the next, at most.
const HIGHEST_STEP: f32 = 0.5;

/// sensor heights from the sensor, or m for a low one, within which its first ring meets the ground.
const FIRST_RING: f32 = 4.5;

/// The returns in one cell.
#[derive(Clone, Copy)]
struct Column {
    /// Of the lowest.
    range: f32,
    lowest: f32,
    highest: f32,
}

/// The height above the ground of each of `points`. They and the `sensor` are in a frame whose
/// z = 0 is the ground under the vehicle, and none is farther from the sensor than `reach`.
pub(super) fn heights(points: &[Vector3<f32>], sensor: Vector3<f32>, reach: f32) -> Vec<f32> {
    let rings = (reach / CELL) as usize + 1;
    let place = |point: &Vector3<f32>| {
        let (x, y) = (point.x - sensor.x, point.y - sensor.y);
        let sector = whole(turn_of([x, y]) * SECTORS as f32) % SECTORS as u32;
        sector * rings as u32 + whole((x * x + y * y).sqrt() / CELL).min(rings as u32 - 1)
    };
    let indexes: Vec<u32> = points.iter().map(place).collect();
    let empty = Column { range: 0.0, lowest: f32::INFINITY, highest: f32::NEG_INFINITY };
    let mut columns = vec![empty; SECTORS * rings];
    for (point, &index) in points.iter().zip(&indexes) {
        let (column, x, y) = (&mut columns[index as usize], point.x - sensor.x, point.y - sensor.y);
        // Which is lower is as good as random, so a branch would be slow.
        column.range = select_unpredictable(point.z < column.lowest, x * x + y * y, column.range);
        column.lowest = if point.z < column.lowest { point.z } else { column.lowest };
        column.highest = if point.z > column.highest { point.z } else { column.highest };
    }
    columns.iter_mut().for_each(|column| column.range = column.range.sqrt());
    let mut levels = vec![0.0; columns.len()];
    for (columns, levels) in columns.chunks(rings).zip(levels.chunks_mut(rings)) {
        let is_seen = |column: &Column| column.lowest.is_finite();
        let ground = walk(&Vec::from_iter(columns.iter().copied().filter(is_seen)), sensor.z);
        for (column, level) in columns.iter().zip(levels).filter(|(column, _)| is_seen(column)) {
            *level = level_at(column.range, &ground);
        }
    }
    points.iter().zip(indexes).map(|(point, index)| point.z - levels[index as usize]).collect()
}

/// The whole part of a small positive number, in a way that is done for several at once. Adding this
/// much rounds it, and leaves it in the low bits.
#[inline]
fn whole(value: f32) -> u32 {
    (value - 0.499 + 12_582_912.0).to_bits() & 0xffff
}

/// The range and the height of the ground along one sector, from under the sensor outwards.
fn walk(columns: &[Column], sensor_height: f32) -> Vec<[f32; 2]> {
    let mut ground = vec![[0.0, 0.0]];
    for (number, column) in columns.iter().enumerate() {
        let (last, is_first) = (ground[ground.len() - 1], ground.len() == 1);
        let ring_gap =
            if is_first { FIRST_RING * sensor_height.max(1.0) } else { ring_gap(last[0]) };
        let rise = column.lowest - last[1];
        let next = &columns[number + 1..(number + 4).min(columns.len())];
        let lowest_next = next.iter().map(|next| next.lowest).reduce(f32::min);
        let is_bump = rise > BUMP && lowest_next.is_some_and(|next| column.lowest > next + BUMP);
        let is_pit = rise < -ROUGHNESS
            && next
                .first()
                .is_some_and(|next| (next.lowest - last[1]).abs() < next.lowest - column.lowest);
        let goes_on = next.iter().any(|next| {
            (next.lowest - column.lowest).abs()
                <= step(next.range - column.range, self::ring_gap(column.range))
        });
        let is_flat = column.highest - column.lowest < ROUGHNESS;
        let is_road = if rise < 0.0 {
            -rise <= 2.0 * step(column.range - last[0], f32::INFINITY)
        } else {
            rise <= step(column.range - last[0], ring_gap)
                && (rise <= ROUGHNESS || goes_on || is_flat && !is_first)
                && !(is_first && sensor_height > 0.0 && column.lowest > sensor_height / 2.0)
        };
        if is_road && !is_bump && !is_pit {
            ground.push([column.range, column.lowest]);
        }
    }
    ground
}

/// m: the widest gap between two rings of a sparse lidar at `range`.
fn ring_gap(range: f32) -> f32 {
    1.0 + 0.45 * range
}

/// m that the ground may climb over a `distance`.
fn step(distance: f32, ring_gap: f32) -> f32 {
    (ROUGHNESS + SLOPES[usize::from(distance > ring_gap)] * distance).min(HIGHEST_STEP)
}

/// The top of the `ground` in the cell at `range`.
fn level_at(range: f32, ground: &[[f32; 2]]) -> f32 {
    let next = ground.partition_point(|place| place[0] < range).max(1);
    let (a, Some(b)) = (ground[next - 1], ground.get(next)) else { return ground[next - 1][1] };
    let length = (b[0] - a[0]).max(f32::MIN_POSITIVE);
    let within_cell = (b[1] - a[1]).abs() * CELL / length.max(2.0 * CELL);
    a[1] + (b[1] - a[1]) * (range - a[0]) / length + within_cell
}
