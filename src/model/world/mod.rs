//! What the car must keep clear of.
//!
//! Every solid is indexed by its outline. A body that starts outside all solids and never touches
//! an outline stays outside, so one point test and the distance to outlines are all a proof needs.

mod areas;
mod grid;
mod index;
mod layer;
mod obstacle;
mod outline;
mod tile;
mod tiles;
mod track;
mod zone;

pub(crate) use areas::Areas;
pub use grid::Grid;
pub use layer::Layer;
pub(crate) use layer::{Role, Source};
pub(crate) use obstacle::Mover;
pub use obstacle::{Motion, Obstacle, TimedPose};
pub(crate) use track::{HidingPlaces, Mobility, Track};
pub use zone::SpeedZone;

use crate::model::geometry::{Body, Frame, Rect, Segment, Vec2};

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

    /// Only the layers to `keep`.
    pub(crate) fn filtered(&self, keep: impl Fn(&Layer) -> bool) -> Self {
        Self::new(self.layers.iter().filter(|layer| keep(layer)).cloned())
    }

    /// Only what stands still.
    pub(crate) fn without_movers(&self) -> Self {
        self.with_movers(|_| false)
    }

    /// What stands still, and the moving obstacles to `keep`.
    pub(crate) fn with_movers(&self, keep: impl Fn(&Mover) -> bool) -> Self {
        Self::new(self.layers.iter().map(|layer| layer.with_movers(&keep)))
    }

    /// The same world, in which walkers and all else that moves count only for so many `seconds`.
    pub(crate) fn trusted_for(&self, seconds: [f64; 2]) -> Self {
        Self::new(self.layers.iter().map(|layer| layer.trusted_by_kind(seconds)))
    }

    pub(crate) fn without_speed_zones(&self) -> Self {
        self.filtered(|layer| !layer.has_speed_zones())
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

    /// The distance from `body` at `frame` to the nearest still outline, or `cap` if that is less.
    pub(crate) fn clearance<'a>(&self, frame: &Frame, body: impl Into<Body<'a>>, cap: f64) -> f64 {
        let (body, mut least) = (body.into(), cap);
        self.scan(frame, &body.bounds, cap, |segment| {
            least = body.distance_up_to(&segment, least);
            least
        });
        least
    }

    /// As [`Self::clearance`], but zero inside a solid too.
    pub(crate) fn gap<'a>(&self, frame: &Frame, body: impl Into<Body<'a>>, cap: f64) -> f64 {
        let body = body.into();
        if self.is_solid(frame.to_world(body.inner_point())) {
            0.0
        } else {
            self.clearance(frame, body, cap)
        }
    }

    /// The point of a still outline that is nearest to `body` at `frame`, if one is within `reach`.
    pub(crate) fn nearest_point(&self, frame: &Frame, body: &Body, reach: f64) -> Option<Vec2> {
        let (mut least, mut nearest) = (reach, None);
        self.scan(frame, &body.bounds, reach, |segment| {
            let distance = body.distance_up_to(&segment, least);
            if distance < least {
                (least, nearest) = (distance, Some(segment));
            }
            least
        });
        Some(frame.to_world(body.nearest_on(&nearest?)))
    }
}

#[cfg(test)]
mod tests;
