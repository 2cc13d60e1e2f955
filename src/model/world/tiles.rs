//! The outline of a grid's blocked cells, traced where it is first asked for.
//!
//! A plan looks at a small part of a map, so neither a large map nor a patch to one costs much.

use std::sync::{Arc, OnceLock};

use super::Grid;
use super::index::Probe;
use super::outline::TILE;
use super::tile::Tile;
use crate::model::geometry::{Segment, Vec2};

/// Tiles to a side of a block, which is the unit that is traced. A block is one word wide, and one
/// strip high.
const BLOCK: usize = Grid::WORD / TILE;

/// The bits of the first tile in each row of a block.
const FIRST_COLUMN: u32 = ((1 << (BLOCK * BLOCK)) - 1) / ((1 << BLOCK) - 1);

/// Those of its tiles that have borders.
#[derive(Debug, Default)]
struct TileBlock {
    /// A bit for each tile, row by row, that is set if it is among the `tiles`.
    present: u32,
    /// Where each is among them.
    places: [u8; BLOCK * BLOCK],
    tiles: Vec<Tile>,
}

/// What has been worked out about one strip of the grid.
#[derive(Debug)]
struct BlockRow {
    /// None stands for a block with no borders.
    blocks: Vec<OnceLock<Option<Box<TileBlock>>>>,
    /// [`Grid::most_borders`] and [`Grid::count_borders`].
    borders: [OnceLock<usize>; 2],
}

#[derive(Debug)]
pub(super) struct Tiles {
    rows: Vec<Arc<BlockRow>>,
    /// Columns and rows of blocks.
    counts: [usize; 2],
    /// Tiles to a metre.
    density: f64,
}

impl Tiles {
    /// Shares with an `earlier` grid's tiles all that is the same in both.
    pub fn new(grid: &Grid, earlier: Option<(&Grid, &Self)>) -> Self {
        // The borders on the right and at the top belong to the cells beyond them.
        let counts = <[usize; 2]>::from(grid.size()).map(|cells| cells / (BLOCK * TILE) + 1);
        let row = |strip: usize| match earlier {
            Some((old, tiles))
                if (strip.saturating_sub(1)..=strip).all(|i| grid.has_strip_of(old, i)) =>
            {
                tiles.rows[strip].clone()
            }
            _ => Arc::new(BlockRow {
                blocks: (0..counts[0]).map(|_| OnceLock::new()).collect(),
                borders: Default::default(),
            }),
        };
        let rows = (0..counts[1]).map(row).collect();
        Self { rows, counts, density: 1.0 / (TILE as f64 * grid.resolution()) }
    }

    /// Whether `grid` has more than `most` straight borders.
    pub fn has_more_borders_than(&self, grid: &Grid, most: usize) -> bool {
        let total = |kind: usize, count: fn(&Grid, usize) -> usize| -> usize {
            let rows = self.rows.iter().enumerate();
            rows.map(|(strip, row)| row.borders[kind].get_or_init(|| count(grid, strip))).sum()
        };
        // Each count is at least the next, and far quicker.
        let (width, height) = grid.size();
        2 * (width + 1) * (height + 1) > most
            && total(0, Grid::most_borders) > most
            && total(1, Grid::count_borders) > most
    }

    /// Every border of `grid`, which must be the one that this was made for.
    pub fn segments<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = Segment> + 'a {
        let [columns, rows] = self.counts;
        let blocks =
            (0..columns * rows).filter_map(move |i| self.block(grid, i % columns, i / columns));
        blocks.flat_map(|block| &block.tiles).flat_map(|tile| tile.segments(grid.resolution()))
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
        // The bits of a block's tiles from `first` to `last` along one axis, each `width` bits wide.
        let within = |block: usize, [first, last]: [usize; 2], width: usize| {
            let (from, to) = (first.saturating_sub(block * BLOCK), last + 1 - block * BLOCK);
            (1_u32 << (to.min(BLOCK) * width)) - (1 << (from * width))
        };
        for row in bottom / BLOCK..top / BLOCK + 1 {
            for column in left / BLOCK..right / BLOCK + 1 {
                let Some(block) = self.block(grid, column, row) else { continue };
                let columns = within(column, [left, right], 1) * FIRST_COLUMN;
                let mut wanted = block.present & columns & within(row, [bottom, top], BLOCK);
                while wanted != 0 {
                    let place = block.places[wanted.trailing_zeros() as usize];
                    block.tiles[usize::from(place)].scan(grid.resolution(), probe, reach, visit);
                    wanted &= wanted - 1;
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

    fn block(&self, grid: &Grid, column: usize, row: usize) -> Option<&TileBlock> {
        self.rows[row].blocks[column].get_or_init(|| trace(grid, column, row)).as_deref()
    }
}

fn trace(grid: &Grid, column: usize, row: usize) -> Option<Box<TileBlock>> {
    let mut block = TileBlock::default();
    for y in 0..BLOCK {
        let bottom = (row * BLOCK + y) * TILE;
        grid.outline(column, bottom, |x, borders| {
            let tile = Tile::new([(column * BLOCK + x) * TILE, bottom], borders, grid.resolution());
            block.present |= 1 << (y * BLOCK + x);
            block.places[y * BLOCK + x] = block.tiles.len() as u8;
            block.tiles.push(tile);
        });
    }
    (block.present != 0).then(|| Box::new(block))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::{Pose, Rect, edges};
    use crate::model::world::{Layer, World};

    #[test]
    fn a_scan_that_an_earlier_layer_has_ended_shows_nothing_of_a_grid() {
        let mut grid = Grid::new(40, 40, 0.1, Pose::default(), false).unwrap();
        grid.set(20, 20, true);
        let layers = [Layer::bounds([-1.0, -1.0, 5.0, 5.0]), Layer::grid(grid)].map(Result::unwrap);
        let mut shown = 0;
        World::new(layers).scan(&Pose::default().frame(), &Rect::POINT, 9.0, |_| {
            shown += 1;
            f64::NEG_INFINITY
        });
        assert_eq!(shown, 1);
    }

    #[test]
    fn a_changed_grid_keeps_what_was_traced_elsewhere_and_nothing_that_is_out_of_date() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut grid = Grid::new(100, 320, 0.1, Pose::default(), true).unwrap();
        let mut tiles = Tiles::new(&grid, None);
        for _ in 0..200 {
            let (old, y) = (grid.clone(), rng.usize(..5) * 64 + [0, 30, 63][rng.usize(..3)]);
            let x = rng.usize(..100);
            grid.set(x, y, !old.is_blocked(x, y));
            let new = Tiles::new(&grid, Some((&old, &tiles)));
            let shared = new.rows.iter().zip(&tiles.rows).filter(|(a, b)| Arc::ptr_eq(a, b));
            assert_eq!(shared.count(), 4);
            assert!(new.segments(&grid).eq(Tiles::new(&grid, None).segments(&grid)));
            let count = new.segments(&grid).count();
            assert!(new.has_more_borders_than(&grid, count - 1));
            assert!(!new.has_more_borders_than(&grid, count));
            tiles = new;
        }
    }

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
