//! An occupancy grid as bits, and the outline of its blocked cells.

use std::ops::Range;

use crate::model::geometry::{Frame, Pose, Segment, Vec2};
use crate::model::invalid::Invalid;

/// Cells per side of a tile: the unit in which outlines are indexed.
const TILE: usize = 16;

/// Square cells, each free or blocked. Cell (0, 0) has its lower left corner at the origin.
///
/// ```
/// # use ipf_planner::*;
/// let mut grid = Grid::new(400, 200, 0.1, Pose::new(-5.0, -10.0, 0.0), true)?;
/// (0..80).for_each(|y| grid.set(250, y, true));
/// let world = World::new([Layer::grid(grid)?]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    width: usize,
    height: usize,
    resolution: f64,
    origin: Pose,
    blocked_outside: bool,
    /// Rows of `width / 64 + 1` words. The spare bits hold `blocked_outside`.
    words: Vec<u64>,
    /// Laid out like `words`: the cells that are blocked only for being unknown. Empty for none.
    unknown: Vec<u64>,
    is_sensed: bool,
}

impl Grid {
    /// The most cells that a grid may have.
    pub const MAX_CELLS: usize = 1 << 28;

    /// A grid of free cells, `resolution` m wide. `blocked_outside` makes all beyond it solid.
    pub fn new(
        width: usize,
        height: usize,
        resolution: f64,
        origin: Pose,
        blocked_outside: bool,
    ) -> Result<Self, Invalid> {
        Invalid::unless_within("the grid's resolution", resolution, 1e-4, 1e3)?;
        Invalid::unless_coordinates("the grid's origin", &[origin.x, origin.y, origin.yaw])?;
        if width.min(height) == 0 || width.max(64).saturating_mul(height) > Self::MAX_CELLS {
            let most = Self::MAX_CELLS;
            let cause = format!("the grid has {width} x {height} cells, but must have 1 to {most}");
            return Err(Invalid::new(cause));
        }
        let mut row = vec![0; width / 64 + 1];
        row[width / 64] = if blocked_outside { u64::MAX << (width % 64) } else { 0 };
        let (words, unknown, is_sensed) = (row.repeat(height), Vec::new(), false);
        Ok(Self { width, height, resolution, origin, blocked_outside, words, unknown, is_sensed })
    }

    /// Blocks or frees one cell. A cell outside the grid is ignored.
    pub fn set(&mut self, x: usize, y: usize, blocked: bool) {
        if x < self.width && y < self.height {
            let index = y * self.stride() + x / 64;
            self.words[index] =
                self.words[index] & !(1 << (x % 64)) | u64::from(blocked) << (x % 64);
        }
    }

    /// Sets row `y` from its first cell on: the quick way to fill a grid.
    pub(crate) fn set_row<T: Copy>(&mut self, y: usize, cells: &[T], blocked: impl Fn(T) -> bool) {
        let stride = self.stride();
        let row = self.words.iter_mut().skip(y.saturating_mul(stride));
        for (word, cells) in row.zip(cells[..cells.len().min(self.width)].chunks(64)) {
            *word = *word & (u64::MAX << 1) << (cells.len() - 1) | pack(cells, &blocked);
        }
    }

    /// Notes which of the blocked cells of row `y` nothing is known about. They stay as solid as
    /// any other, but refusals and pictures tell them from walls.
    pub(crate) fn mark_unknown<T: Copy>(
        &mut self,
        y: usize,
        cells: &[T],
        unknown: impl Fn(T) -> bool,
    ) {
        let cells = &cells[..if y < self.height { cells.len().min(self.width) } else { 0 }];
        for (column, cells) in cells.chunks(64).enumerate() {
            let index = y * self.stride() + column;
            let bits = if self.words[index] == 0 { 0 } else { pack(cells, &unknown) };
            if bits & self.words[index] != 0 {
                self.unknown.resize(self.words.len(), 0);
                self.unknown[index] |= bits & self.words[index];
            }
        }
    }

    /// The same grid, known to hold a sensor's points and not a map.
    pub(crate) fn sensed(self) -> Self {
        Self { is_sensed: true, ..self }
    }

    pub(crate) fn is_sensed(&self) -> bool {
        self.is_sensed
    }

    pub(crate) fn has_unknown(&self) -> bool {
        !self.unknown.is_empty()
    }

    pub(crate) fn is_unknown(&self, x: usize, y: usize) -> bool {
        x < self.width && self.unknown_word(x / 64, y) >> (x % 64) & 1 == 1
    }

    /// The blocked cells that are `unknown`, or else the others, as a row and a range of columns.
    /// Both count squares of `pool` cells a side, and a square counts if any of its cells does.
    pub(crate) fn runs(&self, unknown: bool, pool: usize) -> Vec<(usize, Range<usize>)> {
        let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
        for row in 0..self.height.div_ceil(pool) {
            for column in 0..self.stride() {
                let of_kind = |y| match self.unknown_word(column, y) {
                    marked if unknown => marked,
                    marked => self.word(column, y) & !marked,
                };
                let rows = row * pool..((row + 1) * pool).min(self.height);
                let mut bits = rows.map(of_kind).fold(0, |all, bits| all | bits);
                if column == self.width / 64 {
                    bits &= !(u64::MAX << (self.width % 64));
                }
                while bits != 0 {
                    let first = bits.trailing_zeros() as usize;
                    let x = column * 64 + first;
                    let end = (x + (bits >> first).trailing_ones() as usize).div_ceil(pool);
                    match runs.last_mut() {
                        Some((last, run)) if *last == row && run.end >= x / pool => run.end = end,
                        _ => runs.push((row, x / pool..end)),
                    }
                    bits &= bits.wrapping_add(1 << first);
                }
            }
        }
        runs
    }

    pub(crate) fn is_blocked(&self, x: usize, y: usize) -> bool {
        self.word(x / 64, y) >> (x % 64) & 1 == 1
    }

    /// Width and height, in cells.
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.width, self.height)
    }

    pub(crate) fn resolution(&self) -> f64 {
        self.resolution
    }

    pub(crate) fn origin(&self) -> Pose {
        self.origin
    }

    pub(crate) fn blocked_outside(&self) -> bool {
        self.blocked_outside
    }

    /// Whether a point, given relative to the origin, is blocked.
    pub(super) fn covers(&self, local: Vec2) -> bool {
        let cell = local / self.resolution;
        if cell.min() < 0.0 {
            self.blocked_outside
        } else {
            self.is_blocked(cell.x as usize, cell.y as usize)
        }
    }

    pub(super) fn frame(&self) -> Frame {
        self.origin.frame()
    }

    fn stride(&self) -> usize {
        self.width / 64 + 1
    }

    /// 64 cells of a row. An index that has wrapped below zero is outside like any other.
    fn word(&self, column: usize, y: usize) -> u64 {
        if column < self.stride() && y < self.height {
            self.words[y * self.stride() + column]
        } else if self.blocked_outside {
            u64::MAX
        } else {
            0
        }
    }

    fn unknown_word(&self, column: usize, y: usize) -> u64 {
        if self.unknown.is_empty() || y >= self.height {
            return 0;
        }
        self.unknown[y * self.stride() + column] & self.word(column, y)
    }

    /// Hands `tile` the borders between free and blocked cells, relative to the origin, for each
    /// tile that has any. Borders in line are merged, and run anticlockwise round what is blocked.
    pub(super) fn outline<E>(
        &self,
        mut tile: impl FnMut(&[Segment]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut segments = Vec::new();
        for bottom in (0..=self.height).step_by(TILE) {
            for column in 0..self.stride() {
                let (mut cells, mut below, mut beside, mut any) =
                    ([0; TILE], [0; TILE], [0; TILE], 0);
                for (row, y) in (bottom..bottom + TILE).enumerate() {
                    cells[row] = self.word(column, y);
                    below[row] = cells[row] ^ self.word(column, y.wrapping_sub(1));
                    beside[row] =
                        cells[row] ^ (cells[row] << 1 | self.word(column.wrapping_sub(1), y) >> 63);
                    any |= below[row] | beside[row];
                }
                for shift in (0..64).step_by(TILE).filter(|shift| (any >> shift) as u16 != 0) {
                    let point = |x: usize, y: usize| {
                        Vec2::new((column * 64 + shift + x) as f64, (bottom + y) as f64)
                            * self.resolution
                    };
                    segments.clear();
                    for (blocked, flip) in [(true, 0), (false, u64::MAX)] {
                        let cut = |borders: [u64; TILE]| {
                            std::array::from_fn(|row| {
                                ((borders[row] & (cells[row] ^ flip)) >> shift) as u16
                            })
                        };
                        merge_borders(cut(below), cut(beside), |[x0, y0, x1, y1]| {
                            let (a, b) = (point(x0, y0), point(x1, y1));
                            segments.push(if blocked == (y0 == y1) {
                                Segment { a, b }
                            } else {
                                Segment { a: b, b: a }
                            });
                        });
                    }
                    tile(&segments)?;
                }
            }
        }
        Ok(())
    }
}

/// Up to 64 cells as bits, the first one lowest.
fn pack<T: Copy>(cells: &[T], is_set: impl Fn(T) -> bool) -> u64 {
    cells.iter().rev().fold(0, |bits, &cell| bits << 1 | u64::from(is_set(cell)))
}

/// Turns the bits for "a border below this cell" and "left of this cell" into straight runs.
fn merge_borders(below: [u16; TILE], mut beside: [u16; TILE], mut run: impl FnMut([usize; 4])) {
    for (y, mut bits) in below.into_iter().enumerate() {
        while bits != 0 {
            let x = bits.trailing_zeros() as usize;
            run([x, y, x + (bits >> x).trailing_ones() as usize, y]);
            bits &= bits.wrapping_add(1 << x);
        }
        while beside[y] != 0 {
            let x = beside[y].trailing_zeros() as usize;
            let mut top = y;
            while top < TILE && beside[top] >> x & 1 == 1 {
                beside[top] ^= 1 << x;
                top += 1;
            }
            run([x, y, x, top]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_tell_walls_from_unknown_cells_across_words_and_pools() {
        let mut grid = Grid::new(130, 3, 1.0, Pose::default(), true).unwrap();
        let value = |x| match x {
            60..70 | 129 => 100,
            70..73 => 255,
            _ => 0,
        };
        let row: Vec<u8> = (0..130).map(value).collect();
        grid.set_row(2, &row, |cell| cell >= 100);
        grid.mark_unknown(2, &row, |cell| cell != 100);
        assert_eq!(grid.runs(false, 1), [(2, 60..70), (2, 129..130)]);
        assert_eq!(grid.runs(true, 1), [(2, 70..73)]);
        assert_eq!(grid.runs(true, 2), [(1, 35..37)]);
        assert_eq!(grid.runs(false, 50), [(0, 1..3)]);
    }
}
