//! The height of the ground round a sensor, found by walking outwards along each of its directions.
//!
//! The lowest return of a cell is ground if a road could climb or fall to it from the last ground,
//! and if it is no bump or pit between its neighbours. Other cells take their ground from those.

use std::f64::consts::{FRAC_PI_4, PI, TAU};

use nalgebra::Vector3;

use crate::model::geometry::Vec2;

const SECTORS: usize = 128;

/// m: the length of a cell.
const CELL: f64 = 0.5;

/// m by which noise and roughness part the lowest returns of two cells.
const ROUGHNESS: f64 = 0.05;

/// m above its neighbours at which a cell is a bump.
const BUMP: f64 = 0.03;

/// The steepest slope between two rings of a lidar, and across a gap that is too wide to be one.
const SLOPES: [f64; 2] = [0.12, 0.02];

/// m that the ground may climb from one seen place to the next, at most.
const HIGHEST_STEP: f64 = 0.5;

/// sensor heights from the sensor, or m for a low one, within which its first ring meets the ground.
const FIRST_RING: f64 = 4.5;

/// The returns in one cell.
#[derive(Clone, Copy)]
struct Column {
    /// Of the lowest.
    range: f64,
    lowest: f64,
    highest: f64,
}

/// The height above the ground of each of `points`. They and the `sensor` are in a frame whose
/// z = 0 is the ground under the vehicle.
pub(super) fn heights(points: &[Vector3<f64>], sensor: Vector3<f64>) -> Vec<f64> {
    let farthest =
        points.iter().map(|point| (point - sensor).xy().norm_squared()).fold(0.0, f64::max);
    let rings = (farthest.sqrt() / CELL) as usize + 1;
    let empty = Column { range: 0.0, lowest: f64::INFINITY, highest: f64::NEG_INFINITY };
    let mut columns = vec![empty; SECTORS * rings];
    let mut file = |point: &Vector3<f64>| {
        let offset = (point - sensor).xy();
        let range = offset.norm();
        let index = sector(offset) * rings + (range / CELL) as usize;
        let column = &mut columns[index];
        if point.z < column.lowest {
            (column.range, column.lowest) = (range, point.z);
        }
        column.highest = column.highest.max(point.z);
        index
    };
    let indexes: Vec<usize> = points.iter().map(&mut file).collect();
    let mut levels = vec![0.0; columns.len()];
    for (columns, levels) in columns.chunks(rings).zip(levels.chunks_mut(rings)) {
        let seen: Vec<Column> =
            columns.iter().copied().filter(|column| column.lowest.is_finite()).collect();
        let ground = walk(&seen, sensor.z);
        seen.iter().for_each(|column| {
            levels[(column.range / CELL) as usize] = level_at(column.range, &ground)
        });
    }
    points.iter().zip(indexes).map(|(point, index)| point.z - levels[index]).collect()
}

/// The sector of a direction, to within a quarter of a degree. It saves an arc tangent.
fn sector(offset: Vec2) -> usize {
    let size = offset.abs();
    let ratio = size.min() / size.max().max(f64::MIN_POSITIVE);
    let in_octant = ratio * (FRAC_PI_4 + 0.273 * (1.0 - ratio));
    let in_quadrant = if size.y > size.x { PI / 2.0 - in_octant } else { in_octant };
    let in_half = if offset.x < 0.0 { PI - in_quadrant } else { in_quadrant };
    let angle = if offset.y < 0.0 { TAU - in_half } else { in_half };
    ((angle * (SECTORS as f64 / TAU)) as usize).min(SECTORS - 1)
}

/// The range and the height of the ground along one sector, from under the sensor outwards.
fn walk(columns: &[Column], sensor_height: f64) -> Vec<[f64; 2]> {
    let mut ground = vec![[0.0, 0.0]];
    for (number, column) in columns.iter().enumerate() {
        let (last, is_first) = (ground[ground.len() - 1], ground.len() == 1);
        let ring_gap =
            if is_first { FIRST_RING * sensor_height.max(1.0) } else { ring_gap(last[0]) };
        let rise = column.lowest - last[1];
        let next = &columns[number + 1..(number + 4).min(columns.len())];
        let lowest_next = next.iter().map(|next| next.lowest).reduce(f64::min);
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
            -rise <= 2.0 * step(column.range - last[0], f64::INFINITY)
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
fn ring_gap(range: f64) -> f64 {
    1.0 + 0.45 * range
}

/// m that the ground may climb over a `distance`.
fn step(distance: f64, ring_gap: f64) -> f64 {
    (ROUGHNESS + SLOPES[usize::from(distance > ring_gap)] * distance).min(HIGHEST_STEP)
}

/// The top of the `ground` in the cell at `range`.
fn level_at(range: f64, ground: &[[f64; 2]]) -> f64 {
    let next = ground.partition_point(|place| place[0] < range).max(1);
    let (a, Some(b)) = (ground[next - 1], ground.get(next)) else { return ground[next - 1][1] };
    let length = (b[0] - a[0]).max(f64::MIN_POSITIVE);
    let within_cell = (b[1] - a[1]).abs() * CELL / length.max(2.0 * CELL);
    a[1] + (b[1] - a[1]) * (range - a[0]) / length + within_cell
}
