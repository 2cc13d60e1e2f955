//! The outline of a grid's blocked cells, traced where it is first asked for.
//!
//! A plan looks at a small part of a map, so neither a large map nor a patch to one costs much.

use std::sync::OnceLock;

use super::Grid;
use super::grid::TILE;
use super::index::Probe;
use crate::model::geometry::{Rect, Segment, Vec2};

/// Tiles to a side of a block, which is the unit that is traced. A block is one word of a row wide.
const BLOCK: usize = Grid::WORD / TILE;

/// The borders between free and blocked cells in one square of the grid.
#[derive(Debug)]
struct Tile {
    bounds: Rect,
    segments: Box<[Segment]>,
}

/// Its tiles row by row. None stands for a tile, or a whole block, with no borders.
type Block = Option<Box<[Option<Tile>; BLOCK * BLOCK]>>;

#[derive(Debug)]
pub(super) struct Tiles {
    /// Row by row.
    blocks: Vec<OnceLock<Block>>,
    /// Columns and rows of blocks.
    counts: [usize; 2],
    /// Tiles to a metre.
    density: f64,
}

impl Tiles {
    pub fn new(grid: &Grid) -> Self {
        // The borders on the right and at the top belong to the cells beyond them.
        let counts = <[usize; 2]>::from(grid.size()).map(|cells| cells / (BLOCK * TILE) + 1);
        let blocks = (0..counts[0] * counts[1]).map(|_| OnceLock::new()).collect();
        Self { blocks, counts, density: 1.0 / (TILE as f64 * grid.resolution()) }
    }

    /// Every border of `grid`, which must be the one that this was made for.
    pub fn segments<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = &'a Segment> {
        let [columns, rows] = self.counts;
        let blocks =
            (0..columns * rows).filter_map(move |i| self.block(grid, i % columns, i / columns));
        blocks.flatten().flatten().flat_map(|tile| &tile.segments)
    }

    /// See [`super::World::scan`].
    pub fn scan(
        &self,
        grid: &Grid,
        probe: &Probe,
        reach: &mut f64,
        visit: &mut impl FnMut(Segment) -> f64,
    ) {
        let [low, high] = probe.bounds(*reach);
        // A border on a tile's edge belongs to one of the two tiles, so the box grows by a hair.
        let [left, bottom] = self.tile_at(low * self.density, -1e-6);
        let [right, top] = self.tile_at(high * self.density, 1e-6);
        let within = |block: usize, first: usize, last: usize| {
            first.saturating_sub(block * BLOCK)..(last + 1 - block * BLOCK).min(BLOCK)
        };
        for row in bottom / BLOCK..top / BLOCK + 1 {
            for column in left / BLOCK..right / BLOCK + 1 {
                let Some(tiles) = self.block(grid, column, row) else { continue };
                for y in within(row, bottom, top) {
                    for x in within(column, left, right) {
                        if let Some(tile) = &tiles[y * BLOCK + x] {
                            probe.open(&tile.bounds, &tile.segments, reach, visit);
                        }
                    }
                }
                if *reach == f64::NEG_INFINITY {
                    return;
                }
            }
        }
    }

    /// The column and the row of the tile nearest to a `place` that is measured in tiles.
    fn tile_at(&self, place: Vec2, nudge: f64) -> [usize; 2] {
        let last = |axis: usize| (self.counts[axis] * BLOCK - 1) as i32;
        [0, 1].map(|axis| ((place[axis] + nudge) as i32).clamp(0, last(axis)) as usize)
    }

    fn block(
        &self,
        grid: &Grid,
        column: usize,
        row: usize,
    ) -> Option<&[Option<Tile>; BLOCK * BLOCK]> {
        self.blocks[row * self.counts[0] + column]
            .get_or_init(|| trace(grid, column, row))
            .as_deref()
    }
}

fn trace(grid: &Grid, column: usize, row: usize) -> Block {
    let mut block = Block::None;
    for y in 0..BLOCK {
        grid.outline(column, (row * BLOCK + y) * TILE, |x, segments| {
            let bounds = Rect::around(segments.iter().flat_map(|segment| [segment.a, segment.b]));
            let tile = Tile { bounds, segments: segments.into() };
            block.get_or_insert_default()[y * BLOCK + x] = Some(tile);
        });
    }
    block
}

#[cfg(test)]
mod tests {
    use crate::model::geometry::{Pose, Rect, Segment, Vec2, edges};
    use crate::model::world::{Grid, Layer, World};

    #[test]
    fn the_clearance_is_that_from_the_nearest_blocked_square() {
        let mut rng = fastrand::Rng::with_seed(1);
        let body = Rect::between(Vec2::new(-0.4, -0.3), Vec2::new(1.2, 0.3));
        for (width, height) in [(128, 64), (150, 131), (5, 200)] {
            let mut grid = Grid::new(width, height, 0.25, Pose::default(), false).unwrap();
            let mut sides: Vec<Segment> = Vec::new();
            // Half of the cells lie on the edges of tiles, blocks and the grid.
            let mut coordinate = |size: usize| match rng.usize(..4) {
                0 => rng.usize(..size) / 16 * 16,
                1 => (rng.usize(..size) | 15).min(size - 1),
                _ => rng.usize(..size),
            };
            for (x, y) in (0..40).map(|_| (coordinate(width), coordinate(height))) {
                grid.set(x, y, true);
                let low = Vec2::new(x as f64, y as f64) * 0.25;
                sides.extend(edges(&Rect::between(low, low.add_scalar(0.25)).corners()));
            }
            let world = World::new([Layer::grid(grid).unwrap()]);
            for case in 0..1500 {
                let [x, y] =
                    [width, height].map(|size| (size as f64 / 4.0 + 6.0) * rng.f64() - 3.0);
                let frame = Pose::new(x, y, 7.0 * rng.f64()).frame();
                let cap = [0.05, 2.0, f64::INFINITY][case % 3];
                let distances = sides.iter().map(|side| body.distance(&side.seen_from(&frame)));
                let expected = distances.fold(cap, f64::min);
                assert!((world.clearance(&frame, &body, cap) - expected).abs() < 1e-9);
            }
        }
    }
}
