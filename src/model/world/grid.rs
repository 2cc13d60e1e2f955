//! An occupancy grid as bits.

use std::ops::Range;
use std::sync::Arc;

use crate::model::geometry::{Frame, Pose, Rect, Vec2};
use crate::model::invalid::Invalid;

/// [`Grid::STRIP`] rows of a grid, or fewer at its top.
#[derive(Clone, Debug, Eq)]
struct Strip {
    /// Rows of `width / 64 + 1` words. The spare bits hold `blocked_outside`.
    blocked: Vec<u64>,
    /// Laid out alike: the cells that are blocked only for being unknown. Empty for none.
    unknown: Vec<u64>,
}

impl PartialEq for Strip {
    fn eq(&self, other: &Self) -> bool {
        let has_none = |strip: &Self| strip.unknown.iter().all(|&word| word == 0);
        self.blocked == other.blocked
            && (self.unknown == other.unknown || has_none(self) && has_none(other))
    }
}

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
    /// A copy shares each strip until it changes it, so a patch to a large map costs little.
    strips: Vec<Arc<Strip>>,
    is_sensed: bool,
}

impl Grid {
    /// The most cells that a grid may have.
    pub const MAX_CELLS: usize = 1 << 28;

    /// The cells of a row that are stored together.
    pub(crate) const WORD: usize = 64;

    /// The rows that are stored together.
    pub(super) const STRIP: usize = 64;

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
        let free = |rows| Arc::new(Strip { blocked: row.repeat(rows), unknown: Vec::new() });
        let mut strips = vec![free(height.min(Self::STRIP)); height / Self::STRIP];
        strips.extend(Some(height % Self::STRIP).filter(|&rows| rows > 0).map(free));
        Ok(Self { width, height, resolution, origin, blocked_outside, strips, is_sensed: false })
    }

    /// Blocks or frees one cell. A cell outside the grid is ignored.
    pub fn set(&mut self, x: usize, y: usize, blocked: bool) {
        if x < self.width && y < self.height && self.is_blocked(x, y) != blocked {
            let index = self.index(x / 64, y);
            Arc::make_mut(&mut self.strips[y / Self::STRIP]).blocked[index] ^= 1 << (x % 64);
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
        self.change_words(from, cells, |strip, index, cells| {
            let kept = strip.blocked[index] & (u64::MAX << 1) << (cells.len() - 1);
            strip.blocked[index] = kept | pack(cells, &blocked);
        });
    }

    /// As [`Self::mark_unknown`], from the cell `[x, y]` on. `x` is a multiple of [`Self::WORD`].
    pub(crate) fn mark_unknown_words<T: Copy>(
        &mut self,
        from: [usize; 2],
        cells: &[T],
        unknown: impl Fn(T) -> bool,
    ) {
        self.change_words(from, cells, |strip, index, cells| {
            let blocked = strip.blocked[index];
            let bits = if blocked == 0 { 0 } else { blocked & pack(cells, &unknown) };
            if bits != 0 || !strip.unknown.is_empty() {
                strip.unknown.resize(strip.blocked.len(), 0);
                strip.unknown[index] = bits;
            }
        });
    }

    /// Shows `change` those of `cells` that fit in the row from `[x, y]` on, a word at a time, with
    /// their strip and the word's index there.
    fn change_words<T>(
        &mut self,
        [x, y]: [usize; 2],
        cells: &[T],
        mut change: impl FnMut(&mut Strip, usize, &[T]),
    ) {
        if y < self.height {
            let cells = &cells[..cells.len().min(self.width.saturating_sub(x))];
            let words = (self.index(x / Self::WORD, y)..).zip(cells.chunks(Self::WORD));
            let strip = Arc::make_mut(&mut self.strips[y / Self::STRIP]);
            words.for_each(|(index, cells)| change(strip, index, cells));
        }
    }

    /// The cells that are occupied both here and in `earlier`, if that is laid out alike.
    pub(crate) fn occupied_since(&self, earlier: &Self) -> Self {
        let layout =
            |grid: &Self| (grid.size(), grid.resolution, grid.origin, grid.blocked_outside);
        if layout(self) != layout(earlier) {
            return self.clone();
        }
        let both = |(new, old): (&Arc<Strip>, &Arc<Strip>)| {
            let occupied = |strip: &Strip, index: usize| {
                strip.blocked[index] & !strip.unknown.get(index).unwrap_or(&0)
            };
            if Arc::ptr_eq(new, old) {
                return new.clone();
            }
            let words =
                (0..new.blocked.len()).map(|index| occupied(new, index) & occupied(old, index));
            Arc::new(Strip { blocked: words.collect(), unknown: Vec::new() })
        };
        Self { strips: self.strips.iter().zip(&earlier.strips).map(both).collect(), ..*self }
    }

    /// The same grid, known to hold a sensor's points and not a map.
    pub(crate) fn sensed(self) -> Self {
        Self { is_sensed: true, ..self }
    }

    pub(crate) fn is_sensed(&self) -> bool {
        self.is_sensed
    }

    pub(crate) fn has_unknown(&self) -> bool {
        self.strips.iter().any(|strip| !strip.unknown.is_empty())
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

    /// The cells among some `columns` and `rows` that are known to be occupied, row by row.
    pub(crate) fn occupied_within(
        &self,
        [columns, rows]: [Range<usize>; 2],
    ) -> impl Iterator<Item = (usize, usize)> {
        let words = columns.start / Self::WORD..columns.end.div_ceil(Self::WORD);
        let cells = move |(column, y): (usize, usize)| {
            let some = |bits: u64| (bits != 0).then_some(bits);
            let occupied = self.word(column, y) & !self.unknown_word(column, y);
            let left = std::iter::successors(some(occupied), move |bits| some(bits & (bits - 1)));
            left.map(move |bits| (column * Self::WORD + bits.trailing_zeros() as usize, y))
        };
        let words = rows.flat_map(move |y| words.clone().map(move |column| (column, y)));
        words.flat_map(cells).filter(move |(x, _)| columns.contains(x))
    }

    /// The columns and the rows within `margin` of the box round some `points`.
    pub(crate) fn cells_near(&self, points: &[Vec2], margin: f64) -> [Range<usize>; 2] {
        let frame = self.frame();
        let Rect { centre, half } = Rect::around(points.iter().map(|&point| frame.to_local(point)));
        [(0, self.width), (1, self.height)].map(|(axis, count)| {
            let [from, to] = [-1.0, 1.0]
                .map(|side| (centre[axis] + side * (half[axis] + margin)) / self.resolution);
            from as usize..(to.ceil() as usize).min(count)
        })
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

    pub(super) fn stride(&self) -> usize {
        self.width / 64 + 1
    }

    /// Of a word in its strip.
    fn index(&self, column: usize, y: usize) -> usize {
        y % Self::STRIP * self.stride() + column
    }

    /// 64 cells of a row. An index that has wrapped below zero is outside like any other.
    #[inline]
    pub(super) fn word(&self, column: usize, y: usize) -> u64 {
        if column < self.stride() && y < self.height {
            self.strips[y / Self::STRIP].blocked[self.index(column, y)]
        } else if self.blocked_outside {
            u64::MAX
        } else {
            0
        }
    }

    fn unknown_word(&self, column: usize, y: usize) -> u64 {
        let strip = self.strips.get(y / Self::STRIP);
        let marked = strip.and_then(|strip| strip.unknown.get(self.index(column, y)));
        marked.map_or(0, |marked| marked & self.word(column, y))
    }

    /// The words of a strip's blocked cells, row by row. There are none above the grid.
    pub(super) fn strip_words(&self, strip: usize) -> &[u64] {
        self.strips.get(strip).map_or(&[], |strip| &strip.blocked)
    }

    /// Whether an `other` grid is laid out like this one, and blocks the same cells in a strip.
    pub(super) fn has_strip_of(&self, other: &Self, strip: usize) -> bool {
        let [own, others] = [self, other].map(|grid| grid.strip_words(strip));
        let layout = |grid: &Self| (grid.size(), grid.resolution, grid.blocked_outside);
        layout(self) == layout(other) && (std::ptr::eq(own, others) || own == others)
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
