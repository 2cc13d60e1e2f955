//! How well something has kept its velocity, and so how far that can be trusted.

use super::cells::seconds_between;
use crate::model::geometry::Vec2;
use crate::model::world::{Mobility, Track};

/// s by which a measured velocity lags behind the true one.
const LAG: f64 = 0.3;

/// m/s at which someone is taken to walk, any way, until their velocity has been measured.
pub(super) const UNKNOWN_WALK: f64 = 1.2;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Steadiness {
    /// The velocity that it has kept.
    kept: Vec2,
    /// None if it has done so since it came into range.
    since: Option<i64>,
    /// The last sighting's stamp, and the velocity of about [`LAG`] before that.
    lagging: Option<(i64, Vec2)>,
}

impl Steadiness {
    pub fn disturb(&mut self, stamp: i64) {
        self.since = Some(stamp);
    }

    /// Takes a sighting. A velocity that keeps within `waver` is steady.
    pub fn note(&mut self, velocity: Vec2, stamp: i64, waver: f64) {
        let Some((last, lagging)) = self.lagging else {
            (self.kept, self.lagging) = (velocity, Some((stamp, velocity)));
            return;
        };
        let elapsed = seconds_between(last, stamp);
        self.lagging = Some((stamp, lagging.lerp(&velocity, elapsed / (LAG + elapsed))));
        if (velocity - self.kept).norm() > waver {
            (self.kept, self.since) = (velocity, Some(stamp));
        }
    }

    /// The track of the last sighting. A walker's velocity that has been changing has gone on to
    /// change by as much again while it was measured.
    pub fn track(&self, outline: Vec<Vec2>, velocity: Vec2, mobility: Mobility) -> Track {
        let (stamp, lagging) = self.lagging.unwrap_or((0, velocity));
        let steady_for = self.since.map_or(f64::INFINITY, |since| seconds_between(since, stamp));
        let mut track = Track::new(outline, velocity, mobility, steady_for);
        if mobility != Mobility::Vehicle {
            let change = (velocity - lagging).norm();
            track.uncertainty = change.clamp(track.uncertainty, UNKNOWN_WALK);
        }
        track
    }
}
