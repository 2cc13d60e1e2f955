//! What has moved into a costmap's free cells.

use std::collections::VecDeque;
use std::sync::Arc;

use super::moved::Moved;
use super::{FREE_MARGIN, NEAR, keep};
use crate::model::geometry::{Frame, Vec2};
use crate::model::world::{Grid, Movable};
use crate::node::config::Config;

/// The values of the cells near the car.
#[derive(Debug)]
struct Window {
    /// Of its first cell's corner.
    frame: Frame,
    resolution: f64,
    width: usize,
    cells: Vec<u8>,
}

impl Window {
    /// Whether every cell within [`FREE_MARGIN`] of `point` is known, and below `occupied`.
    fn shows_free(&self, point: Vec2, occupied: u8) -> bool {
        let (local, margin) =
            (self.frame.to_local(point) / self.resolution, FREE_MARGIN / self.resolution);
        let (low, high) = (local.add_scalar(-margin), local.add_scalar(margin));
        let row = |y: usize, from: f64, to: f64| {
            self.cells.get(y * self.width + from as usize..=y * self.width + to as usize)
        };
        let is_free = |cells: Option<&[u8]>| {
            cells.is_some_and(|cells| cells.iter().all(|&cell| cell < occupied))
        };
        low.min() >= 0.0
            && high.x < self.width as f64
            && is_free(row(local.y as usize, local.x, local.x))
            && (low.y as usize..=high.y as usize).all(|y| is_free(row(y, low.x, high.x)))
    }
}

/// The last few maps, near the car.
#[derive(Clone, Debug, Default)]
pub(in crate::node) struct MapChanges {
    kept: VecDeque<(i64, Arc<Window>)>,
    moved: Moved,
}

impl MapChanges {
    /// A costmap may or may not have moved with a jump, so the earlier ones are not to be compared with.
    pub fn forget_earlier(&mut self) {
        self.kept.clear();
    }

    /// Takes a map's `cells` and the `grid` that was made of them, and returns what may move.
    pub fn take(
        &mut self,
        cells: &[u8],
        grid: &Grid,
        car: Vec2,
        stamp: i64,
        config: &Config,
    ) -> Vec<Movable> {
        let (frame, resolution, (width, height)) =
            (grid.origin().frame(), grid.resolution(), grid.size());
        let (centre, occupied) = (frame.to_local(car), config.inputs.occupied_threshold);
        let range = |centre: f64, count: usize| {
            [centre - NEAR, centre + NEAR]
                .map(|end| ((end / resolution).max(0.0) as usize).min(count))
        };
        let ([left, right], [bottom, top]) = (range(centre.x, width), range(centre.y, height));
        let corner = Vec2::new(left as f64, bottom as f64) * resolution;
        let rows = cells.chunks(width).take(top).skip(bottom).map(|row| &row[left..right]);
        let mut window = Window {
            frame: Frame { origin: frame.to_world(corner), ..frame },
            resolution,
            width: right - left,
            cells: rows.collect::<Vec<_>>().concat(),
        };
        let mut solid = Vec::new();
        for (x, y) in grid.blocked_within(left..right, bottom..top) {
            let cell = &mut window.cells[(y - bottom) * window.width + x - left];
            if grid.is_unknown(x, y) {
                // Inflation may have written over it.
                *cell = u8::MAX;
            } else {
                solid.push(frame.to_world(Vec2::new(x as f64 + 0.5, y as f64 + 0.5) * resolution));
            }
        }
        for &point in &solid {
            if self.kept.iter().any(|(_, earlier)| earlier.shows_free(point, occupied)) {
                self.moved.mark(point, stamp);
            }
        }
        keep(&mut self.kept, stamp, Arc::new(window));
        self.moved.movables(solid.into_iter(), resolution, stamp, config.supervisor.patience)
    }
}
