//! What has moved into a costmap's free cells.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::moved::Moved;
use super::{FREE_MARGIN, NEAR, keep};
use crate::model::geometry::{Frame, Vec2};
use crate::model::world::{Grid, Movable};
use crate::node::config::Config;

/// A map as it was at one time.
#[derive(Debug)]
struct Snapshot {
    /// Its unknown cells are blocked too.
    not_free: Grid,
    frame: Frame,
    /// Where the car was, if that is known.
    car: Option<Vec2>,
}

impl Snapshot {
    /// Whether `point` is near the car.
    fn covers(&self, point: Vec2) -> bool {
        self.car.is_some_and(|car| self.frame.unrotate(point - car).amax() < NEAR)
    }

    /// Whether every cell within [`FREE_MARGIN`] of `point` is known to be free, and near the car.
    fn shows_free(&self, point: Vec2) -> bool {
        let (grid, (width, height)) = (&self.not_free, self.not_free.size());
        let [middle, low, high] = [0.0, -FREE_MARGIN, FREE_MARGIN]
            .map(|offset| self.frame.to_local(point).add_scalar(offset) / grid.resolution());
        let is_free = |x: usize, y: usize| !grid.is_blocked(x, y);
        let [columns, mut rows] = [0, 1].map(|axis| low[axis] as usize..=high[axis] as usize);
        self.covers(point)
            && low.min() >= 0.0
            && high.x < width as f64
            && high.y < height as f64
            && is_free(middle.x as usize, middle.y as usize)
            && rows.all(|y| columns.clone().all(|x| is_free(x, y)))
    }

    /// The middles of the occupied ones among some `cells`, as far as they are near the car.
    fn occupied(&self, cells: [Range<usize>; 2]) -> impl Iterator<Item = Vec2> {
        let middle = |(x, y): (usize, usize)| {
            let local = Vec2::new(x as f64 + 0.5, y as f64 + 0.5) * self.not_free.resolution();
            self.frame.to_world(local)
        };
        self.not_free.occupied_within(cells).map(middle).filter(|&point| self.covers(point))
    }
}

/// The last few maps.
#[derive(Clone, Debug, Default)]
pub(in crate::node) struct MapChanges {
    latest: Option<Arc<Snapshot>>,
    kept: VecDeque<(i64, Arc<Snapshot>)>,
    moved: Moved,
}

impl MapChanges {
    /// A costmap may or may not have moved with a jump, so the earlier ones are not to be compared with.
    pub fn forget_earlier(&mut self) {
        self.kept.clear();
    }

    /// The grid that was last taken.
    pub fn not_free(&self) -> Option<&Grid> {
        self.latest.as_ref().map(|latest| &latest.not_free)
    }

    /// Takes a map with its unknown cells blocked, and returns what may move. If it differs from the
    /// last only in some `patched` columns and rows, only those are looked at.
    pub fn take(
        &mut self,
        not_free: Grid,
        patched: Option<[Range<usize>; 2]>,
        car: Option<Vec2>,
        stamp: i64,
        config: &Config,
    ) -> Vec<Movable> {
        let map = Arc::new(Snapshot { frame: not_free.origin().frame(), not_free, car });
        let last = self.latest.replace(map.clone());
        let Some(car) = car else { return Vec::new() };
        let (grid, was_looked_at) = (&map.not_free, last.is_some_and(|last| last.car.is_some()));
        let mut cells = grid.cells_near(&[car], NEAR);
        for (near, patched) in
            cells.iter_mut().zip(patched.filter(|_| was_looked_at).into_iter().flatten())
        {
            *near = near.start.max(patched.start)..near.end.min(patched.end);
        }
        for point in map.occupied(cells) {
            if self.kept.iter().any(|(_, earlier)| earlier.shows_free(point)) {
                self.moved.mark(point, stamp);
            }
        }
        keep(&mut self.kept, stamp, map.clone());
        let squares = self.moved.squares();
        let solid = squares.iter().flat_map(|square| map.occupied(grid.cells_near(square, 0.0)));
        self.moved.movables(solid, grid.resolution(), stamp, config.supervisor.patience)
    }
}
