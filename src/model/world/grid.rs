//! An occupancy grid as bits, and the outline of its blocked cells.

use std::ops::Range;

use crate::model::geometry::{Frame, Pose, Rect, Vec2};
use crate::model::invalid::Invalid;

/// Cells per side of a tile: the unit in which outlines are indexed.
pub(super) const TILE: usize = 16;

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

    /// The cells of a row that are stored together.
    pub(crate) const WORD: usize = 64;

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
        self.set_words([0, y], cells, blocked);
    }

    /// Notes which of the blocked cells of row `y` nothing is known about. They stay as solid as
    /// any other, but refusals and pictures tell them from walls.
    pub(crate) fn mark_unknown<T: Copy>(
        &mut self,
        y: usize,
        cells: &[T],
        unknown: impl Fn(T) -> bool,
    ) {
        self.mark_unknown_words([0, y], cells, unknown);
    }

    /// As [`Self::set_row`], from the cell `[x, y]` on. `x` is a multiple of [`Self::WORD`].
    pub(crate) fn set_words<T: Copy>(
        &mut self,
        from: [usize; 2],
        cells: &[T],
        blocked: impl Fn(T) -> bool,
    ) {
        for (index, cells) in self.words_from(from, cells) {
            let kept = self.words[index] & (u64::MAX << 1) << (cells.len() - 1);
            self.words[index] = kept | pack(cells, &blocked);
        }
    }

    /// As [`Self::mark_unknown`], from the cell `[x, y]` on. `x` is a multiple of [`Self::WORD`].
    pub(crate) fn mark_unknown_words<T: Copy>(
        &mut self,
        from: [usize; 2],
        cells: &[T],
        unknown: impl Fn(T) -> bool,
    ) {
        for (index, cells) in self.words_from(from, cells) {
            let blocked = self.words[index];
            let bits = if blocked == 0 { 0 } else { blocked & pack(cells, &unknown) };
            if bits != 0 || self.has_unknown() {
                self.unknown.resize(self.words.len(), 0);
                self.unknown[index] = bits;
            }
        }
    }

    /// Those of `cells` that fit in the row from `[x, y]` on, with the index of each word.
    fn words_from<'a, T>(
        &self,
        [x, y]: [usize; 2],
        cells: &'a [T],
    ) -> impl Iterator<Item = (usize, &'a [T])> + use<'a, T> {
        let room = if y < self.height { self.width.saturating_sub(x) } else { 0 };
        let first = y.min(self.height) * self.stride() + x / Self::WORD;
        (first..).zip(cells[..cells.len().min(room)].chunks(Self::WORD))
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

    /// The blocked cells among some `columns` and `rows`, row by row.
    pub(crate) fn blocked_within(
        &self,
        columns: Range<usize>,
        rows: Range<usize>,
    ) -> impl Iterator<Item = (usize, usize)> {
        let words = columns.start / Self::WORD..columns.end.div_ceil(Self::WORD);
        let cells = move |(column, y): (usize, usize)| {
            let some = |bits: u64| (bits != 0).then_some(bits);
            let left = std::iter::successors(some(self.word(column, y)), move |bits| {
                some(bits & (bits - 1))
            });
            left.map(move |bits| (column * Self::WORD + bits.trailing_zeros() as usize, y))
        };
        let words = rows.flat_map(move |y| words.clone().map(move |column| (column, y)));
        words.flat_map(cells).filter(move |(x, _)| columns.contains(x))
    }

    /// Whether a cell that is known to be occupied lies within `margin` of the box round some `points`.
    pub(crate) fn is_occupied_near(&self, points: &[Vec2], margin: f64) -> bool {
        let frame = self.frame();
        let Rect { centre, half } = Rect::around(points.iter().map(|&point| frame.to_local(point)));
        let cells = |axis: usize, count: usize| {
            let [from, to] = [-1.0, 1.0]
                .map(|side| (centre[axis] + side * (half[axis] + margin)) / self.resolution);
            from as usize..(to.ceil() as usize).min(count)
        };
        let mut blocked = self.blocked_within(cells(0, self.width), cells(1, self.height));
        blocked.any(|(x, y)| !self.is_unknown(x, y))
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

    /// All its cells, relative to the origin.
    pub(super) fn extent(&self) -> Rect {
        let size = Vec2::new(self.width as f64, self.height as f64);
        Rect::between(Vec2::zeros(), size * self.resolution)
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

    /// Whether its outline has more than `most` straight borders.
    pub(super) fn has_more_borders_than(&self, most: usize) -> bool {
        // Each count is at least the next, and far quicker.
        let of_all_cells = || 2 * (self.width + 1) * (self.height + 1);
        let unmerged = || {
            let (words, edge) = (&self.words, 2 * (self.width + self.height + Self::WORD));
            let count = |bits: u64| bits.count_ones() as usize;
            let between_rows = words.iter().zip(&words[self.stride()..]).map(|(a, b)| count(a ^ b));
            let in_rows = words.iter().zip(&words[1..]).map(|(a, b)| count(a ^ (a >> 1 | b << 63)));
            between_rows.sum::<usize>() + in_rows.sum::<usize>() + edge
        };
        let merged = || {
            let mut count = 0;
            for bottom in (0..=self.height).step_by(TILE) {
                for column in 0..self.stride() {
                    self.outline(column, bottom, |_, segments| count += segments.len());
                }
            }
            count
        };
        of_all_cells() > most && unmerged() > most && merged() > most
    }

    /// For the word `column` of [`TILE`] rows from `bottom` up: the cells that have a border below
    /// them, and those that have one on their left.
    fn borders(&self, column: usize, bottom: usize) -> [[u64; TILE]; 2] {
        let (mut below, mut beside) = ([0; TILE], [0; TILE]);
        let mut under = self.word(column, bottom.wrapping_sub(1));
        for (row, y) in (bottom..bottom + TILE).enumerate() {
            let cells = self.word(column, y);
            below[row] = cells ^ std::mem::replace(&mut under, cells);
            beside[row] = cells ^ (cells << 1 | self.word(column.wrapping_sub(1), y) >> 63);
        }
        [below, beside]
    }

    /// Hands `tile` the borders between free and blocked cells, for each of the tiles in the word
    /// `column` from the row `bottom` up that has any, with its number from the left. A border is
    /// x0, y0, x1, y1 in cells from the tile's corner. Those in line are merged, and they run
    /// anticlockwise round what is blocked.
    pub(super) fn outline(
        &self,
        column: usize,
        bottom: usize,
        mut tile: impl FnMut(usize, &[[u8; 4]]),
    ) {
        let [below, beside] = self.borders(column, bottom);
        let any = below.iter().chain(&beside).fold(0, |any, bits| any | bits);
        let mut segments = Vec::new();
        for shift in (0..64).step_by(TILE).filter(|shift| (any >> shift) as u16 != 0) {
            segments.clear();
            for (blocked, flip) in [(true, 0), (false, u64::MAX)] {
                let cells = |row: usize| self.word(column, bottom + row) ^ flip;
                let cut = |borders: [u64; TILE]| {
                    std::array::from_fn(|row| ((borders[row] & cells(row)) >> shift) as u16)
                };
                merge_borders(cut(below), cut(beside), |[x0, y0, x1, y1]| {
                    let is_anticlockwise = blocked == (y0 == y1);
                    let ends = if is_anticlockwise { [x0, y0, x1, y1] } else { [x1, y1, x0, y0] };
                    segments.push(ends.map(|cells| cells as u8));
                });
            }
            tile(shift / TILE, &segments);
        }
    }
}

/// Up to 64 cells as bits, the first one lowest.
fn pack<T: Copy>(cells: &[T], is_set: impl Fn(T) -> bool) -> u64 {
    let mut flags = [0; 64];
    flags.iter_mut().zip(cells).for_each(|(flag, &cell)| *flag = u8::from(is_set(cell)));
    // The product gathers the lowest bits of eight bytes in its highest byte.
    let gather =
        |eight: [u8; 8]| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, &eight| bits << 8 | gather(eight))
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
