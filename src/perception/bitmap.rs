//! A square of bits that can be drawn on, grown and combined a word at a time.

use crate::model::geometry::{Segment, Vec2, edges};

pub(super) const WORD: usize = 64;
const WORDS: usize = 8;

/// The cells along each side. Coordinates count cells.
pub(super) const SIDE: usize = WORD * WORDS;

#[derive(Clone, Debug)]
pub(super) struct Bitmap(Vec<[u64; WORDS]>);

impl Bitmap {
    pub fn filled(is_set: bool) -> Self {
        Self(vec![[if is_set { u64::MAX } else { 0 }; WORDS]; SIDE])
    }

    /// The cells whose middles lie in a simple `polygon`.
    pub fn inside(polygon: &[Vec2]) -> Self {
        let mut bitmap = Self::filled(false);
        for Segment { a, b } in edges(polygon) {
            let [from, to] = [a.y.min(b.y), a.y.max(b.y)].map(|y| ((y + 0.5) as usize).min(SIDE));
            let slope = (b.x - a.x) / (b.y - a.y);
            for y in from..to {
                let x = (a.x + slope * (y as f64 + 0.5 - a.y) + 0.5) as usize;
                if x < SIDE {
                    bitmap.0[y][x / WORD] ^= 1 << (x % WORD);
                }
            }
        }
        // Each crossing of an edge flips all the cells to its right.
        for row in &mut bitmap.0 {
            let mut carried = 0;
            for word in row {
                *word = [1, 2, 4, 8, 16, 32]
                    .into_iter()
                    .fold(*word, |bits, shift| bits ^ bits << shift)
                    ^ carried;
                carried = (*word >> (WORD - 1)).wrapping_neg();
            }
        }
        bitmap
    }

    /// Sets or clears a cell of a plane that repeats the bitmap, and returns whether it was set.
    #[inline]
    pub fn replace(&mut self, cell: [i64; 2], is_set: bool) -> bool {
        let [x, y] = [cell[0] as usize % SIDE, cell[1] as usize % SIDE];
        let (word, bit) = (&mut self.0[y][x / WORD], 1 << (x % WORD));
        let was_set = *word & bit != 0;
        if was_set != is_set {
            *word ^= bit;
        }
        was_set
    }

    pub fn draw(&mut self, Segment { a, b }: Segment) {
        let steps = ((b - a).amax() as usize).min(2 * SIDE) + 1;
        for point in (0..=steps).map(|step| a.lerp(&b, step as f64 / steps as f64)) {
            if point.min() >= 0.0 && point.max() < SIDE as f64 {
                self.0[point.y as usize][point.x as usize / WORD] |= 1 << (point.x as usize % WORD);
            }
        }
    }

    /// Combines each word with that of `other`.
    pub fn with(mut self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let words = self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened());
        words.for_each(|(word, &other)| *word = combine(*word, other));
        self
    }

    pub fn inverted(mut self) -> Self {
        self.0.as_flattened_mut().iter_mut().for_each(|word| *word = !*word);
        self
    }

    /// Grown by a cell for each of `steps`. Every other step takes the corners too, which makes it
    /// about as far in every direction.
    pub fn grown(self, steps: std::ops::Range<u64>) -> Self {
        steps.fold(self, |old, step| {
            let widened = |row: &[u64; WORDS]| {
                let word = |index: usize| row.get(index).copied().unwrap_or(0);
                std::array::from_fn(|i| {
                    row[i]
                        | row[i] << 1
                        | row[i] >> 1
                        | word(i.wrapping_sub(1)) >> (WORD - 1)
                        | word(i + 1) << (WORD - 1)
                })
            };
            let wide = Self(old.0.iter().map(widened).collect());
            let beside = if step % 2 == 0 { &wide.0 } else { &old.0 };
            let row = |y: usize| {
                let (below, above) = (beside[y.saturating_sub(1)], beside[(y + 1).min(SIDE - 1)]);
                std::array::from_fn(|i| wide.0[y][i] | below[i] | above[i])
            };
            Self((0..SIDE).map(row).collect())
        })
    }

    /// The same with its corner moved by so many words along each axis. What is new is set.
    pub fn moved(&self, [dx, dy]: [i64; 2]) -> Self {
        let word = |index: usize, y: usize| {
            let row = self.0.get(usize::try_from(y as i64 + dy.checked_mul(WORD as i64)?).ok()?)?;
            row.get(usize::try_from(index as i64 + dx).ok()?).copied()
        };
        Self(
            (0..SIDE)
                .map(|y| std::array::from_fn(|index| word(index, y).unwrap_or(u64::MAX)))
                .collect(),
        )
    }

    /// The column and the row of each cell that is set.
    pub fn cells(&self) -> impl Iterator<Item = [usize; 2]> {
        self.0.as_flattened().iter().enumerate().flat_map(|(index, &word)| {
            let some = |bits: u64| (bits != 0).then_some(bits);
            let left = std::iter::successors(some(word), move |bits| some(bits & (bits - 1)));
            left.map(move |bits| {
                [index % WORDS * WORD + bits.trailing_zeros() as usize, index / WORDS]
            })
        })
    }
}
