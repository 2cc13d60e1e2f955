//! What perception is told of the vehicle and of the user's wishes.

use std::ops::RangeInclusive;

use crate::model::geometry::{Body, Footprint};
use crate::model::vehicle::Vehicle;

#[derive(Clone, Debug)]
pub(crate) struct PerceptionSettings {
    pub vehicle: Vehicle,
    pub footprint: Option<Footprint>,
    /// m from the rear axle forward to the base frame.
    pub base_offset: f64,
    /// m above the ground at which something can be hit.
    pub band: RangeInclusive<f64>,
    /// False takes the ground to be level with the base frame.
    pub find_ground: bool,
    pub filter_noise: bool,
    pub track_motion: bool,
    /// m along either axis within which points count.
    pub range: f64,
    /// m from a sensor beyond which the vehicle has no need to brake for anything yet.
    pub braking_range: f64,
    /// m: the size of a cell near the vehicle, and far from it.
    pub resolution: [f64; 2],
    /// m round the body in which returns that appear are its own.
    pub body_margin: f64,
    /// m round the body within which what passes out of sight is remembered.
    pub blind_spot_range: f64,
    /// m/s at which hidden people walk; 0 if there are none.
    pub hidden_pace: f64,
    /// m/s by which a velocity may waver and still count as steady.
    pub waver: f64,
}

impl PerceptionSettings {
    pub(super) fn body(&self) -> Body<'_> {
        self.vehicle.body_with(self.footprint.as_ref())
    }
}
