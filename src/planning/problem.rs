//! What every part of the optimiser works from.

use super::budget::Budget;
use super::{OptimizerSettings, PaperSettings};
use crate::model::geometry::Vec2;
use crate::model::request::Request;
use crate::model::world::World;

/// Vehicle widths of margin from moving obstacles that are kept with no comfort margin.
const LEAST_TRAFFIC_MARGIN: f64 = 0.02;

/// A request with its world and its settings.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub request: &'a Request,
    pub world: &'a World,
    pub settings: &'a OptimizerSettings,
    pub paper: &'a PaperSettings,
    pub budget: &'a Budget<'a>,
    /// The start's position. The optimiser's coordinates are relative to it.
    pub origin: Vec2,
}

impl Problem<'_> {
    /// m to keep from moving obstacles beyond what the proof asks for, where there is room.
    pub fn traffic_margin(&self) -> f64 {
        (self.settings.comfort_margin + LEAST_TRAFFIC_MARGIN) * self.request.vehicle.width
    }
}
