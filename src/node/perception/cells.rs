//! Squares of any size, numbered from the origin of a frame, and the points that fall in them.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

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

/// The occupied squares, which are fixed to the ground so that what stands still does not flicker.
/// Each has the height of its point that is nearest to the sensor's.
pub(super) type Cells = FxHashMap<Cell, f64>;

/// Makes [`Cells`] of points. It looks them up a batch at a time, since a look-up that must wait for
/// the arithmetic before it takes far longer.
pub(super) struct Flattened {
    size: f64,
    /// The sensor's height.
    level: f64,
    cells: Cells,
    batch: Vec<(Cell, f64)>,
}

impl Flattened {
    const BATCH: usize = 512;

    pub fn new(size: f64, level: f64, expected_cells: usize) -> Self {
        let cells = Cells::with_capacity_and_hasher(expected_cells, Default::default());
        Self { size, level, cells, batch: Vec::with_capacity(Self::BATCH) }
    }

    #[inline]
    pub fn add(&mut self, point: Vector3<f64>) {
        self.batch.push((cell_of(point.xy(), self.size), point.z));
        if self.batch.len() == Self::BATCH {
            self.look_up();
        }
    }

    pub fn finish(mut self) -> Cells {
        self.look_up();
        self.cells
    }

    fn look_up(&mut self) {
        for (cell, z) in self.batch.drain(..) {
            let kept = self.cells.entry(cell).or_insert(z);
            let is_nearer = (z - self.level).abs() < (*kept - self.level).abs();
            *kept = std::hint::select_unpredictable(is_nearer, z, *kept);
        }
    }
}
