//! What every part of the optimiser works from.

use super::budget::Budget;
use super::reference::Run;
use super::{OptimizerSettings, PaperSettings, PlanSettings};
use crate::model::geometry::{Corridor, Vec2};
use crate::model::request::Request;
use crate::model::world::World;

/// Vehicle widths of margin from moving obstacles that are kept with no comfort margin.
const LEAST_TRAFFIC_MARGIN: f64 = 0.02;

/// A request with its world and its settings.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub request: &'a Request,
    pub world: &'a World,
    /// Where the rear axle must stay, in the world.
    pub corridor: Option<&'a Corridor>,
    /// The route that is being driven, in the world.
    pub runs: &'a [Run],
    pub settings: &'a OptimizerSettings,
    pub paper: &'a PaperSettings,
    pub budget: &'a Budget<'a>,
    /// The start's position. The optimiser's coordinates are relative to it.
    pub origin: Vec2,
}

impl<'a> Problem<'a> {
    /// With no corridor and no route yet.
    pub fn new(
        request: &'a Request,
        world: &'a World,
        settings: &'a PlanSettings,
        budget: &'a Budget<'a>,
    ) -> Self {
        let (PlanSettings { optimizer, paper, .. }, origin) =
            (settings, request.start.pose.position());
        Self {
            request,
            world,
            corridor: None,
            runs: &[],
            settings: optimizer,
            paper,
            budget,
            origin,
        }
    }

    /// m: the least distance from the path that the car is to keep within; infinite for none.
    pub fn tube(&self) -> f64 {
        let narrowest = self.corridor.map_or(f64::INFINITY, |corridor| corridor.radii().0);
        narrowest.min(self.settings.line_tolerance)
    }

    /// m to keep from moving obstacles beyond what the proof asks for, where there is room.
    pub fn traffic_margin(&self) -> f64 {
        (self.settings.comfort_margin + LEAST_TRAFFIC_MARGIN) * self.request.vehicle.width
    }
}
