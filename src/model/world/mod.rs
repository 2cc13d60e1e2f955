//! What the car must keep clear of.
//!
//! Every solid is indexed by its outline. A body that starts outside all solids and never touches
//! an outline stays outside, so one point test and the distance to outlines are all a proof needs.

mod grid;
mod index;
mod layer;
mod movable;
mod obstacle;
mod outline;
mod tile;
mod tiles;
mod zone;

pub use grid::Grid;
pub use layer::Layer;
pub(crate) use layer::Source;
pub(crate) use movable::Movable;
pub(crate) use obstacle::Mover;
pub use obstacle::{Motion, Obstacle, TimedPose};
pub use zone::SpeedZone;

use crate::model::geometry::{Frame, Rect, Segment, Vec2};

/// Everything in the car's way. Cloning it shares the indexes.
///
/// ```
/// # use ipf_planner::*;
/// let yard = Layer::bounds([-10.0, -10.0, 50.0, 10.0])?;
/// let posts = Layer::obstacles(vec![Obstacle::still(vec![[20.0, 3.0]])])?;
/// let world = World::new([yard, posts]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct World {
    layers: Vec<Layer>,
}

impl World {
    /// The world in which everything solid in any of `layers` is solid.
    pub fn new(layers: impl IntoIterator<Item = Layer>) -> Self {
        Self { layers: layers.into_iter().collect() }
    }

    pub(crate) fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The same world with its time 0 moved `seconds` later, for a trajectory that starts then.
    pub fn after(&self, seconds: f64) -> Self {
        Self::new(self.layers.iter().map(|layer| layer.after(seconds)))
    }

    /// The same world with `layer` too.
    pub(crate) fn with(&self, layer: Layer) -> Self {
        Self::new(self.layers.iter().cloned().chain([layer]))
    }

    /// Only what stands still.
    pub(crate) fn without_movers(&self) -> Self {
        Self::new(self.layers.iter().map(Layer::without_movers))
    }

    pub(crate) fn without_speed_zones(&self) -> Self {
        Self::new(self.layers.iter().filter(|layer| !layer.has_speed_zones()).cloned())
    }

    pub(crate) fn movers(&self) -> impl Iterator<Item = Mover<'_>> {
        self.layers.iter().flat_map(Layer::movers)
    }

    pub(crate) fn has_speed_zones(&self) -> bool {
        self.layers.iter().any(Layer::has_speed_zones)
    }

    /// The lowest limit of the speed zones that come within `margin` of `rect` at `frame`.
    pub(crate) fn speed_limit(&self, frame: &Frame, rect: &Rect, margin: f64) -> f64 {
        let limits = self.layers.iter().map(|layer| layer.speed_limit(frame, rect, margin));
        limits.fold(f64::INFINITY, f64::min)
    }

    /// Every speed zone, placed in the world.
    pub(crate) fn speed_zones(&self) -> impl Iterator<Item = SpeedZone> + '_ {
        self.layers.iter().flat_map(Layer::placed_zones)
    }

    /// Whether `point` is inside something that stands still.
    pub(crate) fn is_solid(&self, point: Vec2) -> bool {
        self.layers.iter().any(|layer| layer.is_solid(point))
    }

    /// Shows `visit` at least those still outlines that are within `reach` of `rect` placed at
    /// `frame`, in that frame. It returns the reach to go on with.
    pub(crate) fn scan(
        &self,
        frame: &Frame,
        rect: &Rect,
        mut reach: f64,
        mut visit: impl FnMut(Segment) -> f64,
    ) {
        for layer in &self.layers {
            if reach < 0.0 {
                break;
            }
            layer.scan(frame, rect, &mut reach, &mut visit);
        }
    }

    /// The distance from `rect` at `frame` to the nearest still outline, or `cap` if that is less.
    pub(crate) fn clearance(&self, frame: &Frame, rect: &Rect, cap: f64) -> f64 {
        let mut least = cap;
        self.scan(frame, rect, cap, |segment| {
            least = least.min(rect.distance(&segment));
            least
        });
        least
    }

    /// As [`Self::clearance`], but zero inside a solid too.
    pub(crate) fn gap(&self, frame: &Frame, rect: &Rect, cap: f64) -> f64 {
        if self.is_solid(frame.to_world(rect.centre)) {
            0.0
        } else {
            self.clearance(frame, rect, cap)
        }
    }
}

#[cfg(test)]
mod tests;
