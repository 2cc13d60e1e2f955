//! The borders between a grid's free and blocked cells.

use super::Grid;

/// Cells per side of a tile: the unit in which outlines are indexed.
pub(super) const TILE: usize = 16;

impl Grid {
    /// The number of straight borders in a strip, counting those along its lower edge.
    pub(super) fn count_borders(&self, strip: usize) -> usize {
        let mut count = 0;
        for bottom in (strip * Self::STRIP..(strip + 1) * Self::STRIP).step_by(TILE) {
            for column in 0..self.stride() {
                self.outline(column, bottom, |_, segments| count += segments.len());
            }
        }
        count
    }

    /// At least [`Self::count_borders`], and far quicker.
    pub(super) fn most_borders(&self, strip: usize) -> usize {
        let (words, stride, bottom) = (self.strip_words(strip), self.stride(), strip * Self::STRIP);
        let count = |bits: u64| bits.count_ones() as usize;
        let below = |y: usize| -> usize {
            let changed = |column| self.word(column, y) ^ self.word(column, y.wrapping_sub(1));
            (0..stride).map(changed).map(count).sum()
        };
        let at_edges = below(bottom) + below(bottom + words.len() / stride) + 2 * Self::STRIP;
        let between_rows = words.iter().zip(words.iter().skip(stride)).map(|(a, b)| a ^ b);
        let in_rows = words.iter().zip(words.iter().skip(1)).map(|(a, b)| a ^ (a >> 1 | b << 63));
        let in_last = words.last().map_or(0, |last| count(last ^ last >> 1));
        // Most words have no change, and a portable build has no instruction that counts bits.
        let changes = between_rows.chain(in_rows).filter(|&bits| bits != 0);
        changes.map(count).sum::<usize>() + in_last + at_edges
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
        let words: [u64; TILE] = std::array::from_fn(|row| self.word(column, bottom + row));
        let mut segments = Vec::with_capacity(if any == 0 { 0 } else { 4 * TILE });
        for shift in (0..64).step_by(TILE).filter(|shift| (any >> shift) as u16 != 0) {
            segments.clear();
            for (blocked, flip) in [(true, 0), (false, u64::MAX)] {
                let cut = |borders: &[u64; TILE]| {
                    std::array::from_fn(|row| {
                        ((borders[row] & (words[row] ^ flip)) >> shift) as u16
                    })
                };
                merge_borders(cut(&below), cut(&beside), |[x0, y0, x1, y1]| {
                    let is_anticlockwise = blocked == (y0 == y1);
                    let ends = if is_anticlockwise { [x0, y0, x1, y1] } else { [x1, y1, x0, y0] };
                    segments.push(ends.map(|cells| cells as u8));
                });
            }
            tile(shift / TILE, &segments);
        }
    }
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
    use crate::model::geometry::Pose;

    #[test]
    fn lone_cells_have_four_borders_and_the_quick_count_is_never_too_low() {
        for (width, height, walled) in [(63, 64, false), (64, 130, true), (200, 128, false)] {
            let mut grid = Grid::new(width, height, 1.0, Pose::default(), walled).unwrap();
            let every_other = |size: usize| (0..size).step_by(2);
            every_other(width).for_each(|x| every_other(height).for_each(|y| grid.set(x, y, true)));
            let strips = 0..=height / Grid::STRIP;
            assert!(
                strips.clone().all(|strip| grid.most_borders(strip) >= grid.count_borders(strip))
            );
            let count: usize = strips.map(|strip| grid.count_borders(strip)).sum();
            assert!(walled || count == 4 * width.div_ceil(2) * height.div_ceil(2));
        }
    }
}
