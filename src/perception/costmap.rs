//! What moves in a costmap. Its cells stay solid whatever their tracks do.

use std::sync::Arc;

use super::jump::Jump;
use super::settings::PerceptionSettings;
use super::tracker::{Evidence, Tracker};
use super::view::{Earlier, FREE_MARGIN};
use crate::model::geometry::{Frame, Vec2};
use crate::model::world::{Grid, Track};

/// m from the vehicle, along the map's axes, within which things are tracked.
const NEAR: f64 = 20.0;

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

    /// The middles of the occupied cells near `car`.
    fn occupied(&self, car: Vec2) -> impl Iterator<Item = Vec2> {
        let grid = &self.not_free;
        let middle = |(x, y): (usize, usize)| {
            self.frame.to_world(Vec2::new(x as f64 + 0.5, y as f64 + 0.5) * grid.resolution())
        };
        grid.occupied_within(grid.cells_near(&[car], NEAR)).map(middle)
    }
}

/// The last few maps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Costmap {
    latest: Option<Arc<Snapshot>>,
    earlier: Earlier<Snapshot>,
    tracker: Tracker,
}

impl Costmap {
    /// A costmap may or may not have moved with a jump, so the earlier ones are not to be compared with.
    pub fn follow(&mut self, jump: &Jump) {
        self.earlier = Earlier::default();
        self.tracker.follow(jump);
    }

    /// The grid that was last taken.
    pub fn not_free(&self) -> Option<&Grid> {
        self.latest.as_ref().map(|latest| &latest.not_free)
    }

    /// Takes a map with its unknown cells blocked, and returns what may move.
    pub fn take(
        &mut self,
        not_free: Grid,
        car: Option<Vec2>,
        stamp: i64,
        settings: &PerceptionSettings,
    ) -> Vec<Track> {
        let map = self.latest.insert(Arc::new(Snapshot {
            frame: not_free.origin().frame(),
            not_free,
            car,
        }));
        let Some(car) = car.filter(|_| settings.track_motion) else { return Vec::new() };
        let evidence = Evidence {
            viewpoint: car,
            was_free: &|place| self.earlier.any(|earlier| earlier.shows_free(place)),
            is_free: &|place| map.shows_free(place),
            is_empty: &|place| map.shows_free(place),
            is_hidden: &|_| false,
            figures: None,
        };
        let tracked = self.tracker.take(map.occupied(car), &evidence, stamp, settings.waver);
        self.earlier.keep(stamp, map);
        tracked.into_iter().map(|tracked| tracked.track).collect()
    }
}
