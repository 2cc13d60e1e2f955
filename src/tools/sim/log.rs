//! What happened on a drive, judged from the car's true state.

use super::Driver;
use crate::control::Reference;
use crate::model::vehicle::{State, Vehicle};
use crate::model::world::World;
use crate::supervisor::Tracking;
use crate::tools::measures::clearance;

/// The car at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    /// s from the first moment
    pub time: f64,
    pub state: State,
    /// What it had been told to do, if anything.
    pub wanted: Option<State>,
    /// m from the body to the nearest thing, up to a vehicle length; zero is contact
    pub clearance: f64,
}

impl Moment {
    pub fn tracking(&self) -> Option<Tracking> {
        self.wanted.map(|wanted| Tracking::between(&wanted, &self.state.pose))
    }
}

/// The record of a drive.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Log {
    pub(super) vehicle: Vehicle,
    began: Option<f64>,
    moments: Vec<Moment>,
}

impl Log {
    pub fn new(vehicle: Vehicle) -> Self {
        Self { vehicle, began: None, moments: Vec::new() }
    }

    /// Notes the car at `now`, which is time 0 of `world`.
    pub fn record(&mut self, now: f64, driver: &Driver, world: &World) {
        let state = driver.state();
        let clearance = clearance(&self.vehicle, &state.pose, world);
        let time = now - *self.began.get_or_insert(now);
        self.moments.push(Moment { time, state, wanted: driver.wanted(now), clearance });
    }

    pub fn moments(&self) -> &[Moment] {
        &self.moments
    }

    /// s
    pub fn duration(&self) -> f64 {
        self.moments.last().map_or(0.0, |moment| moment.time)
    }

    pub fn collided(&self) -> bool {
        self.min_clearance() <= 0.0
    }

    /// m
    pub fn min_clearance(&self) -> f64 {
        self.moments.iter().map(|moment| moment.clearance).fold(f64::INFINITY, f64::min)
    }

    /// The largest size of each error, whenever it came.
    pub fn max_error(&self) -> Tracking {
        let largest = |part: fn(Tracking) -> f64| {
            self.moments
                .iter()
                .filter_map(Moment::tracking)
                .map(|t| part(t).abs())
                .fold(0.0, f64::max)
        };
        Tracking {
            along: largest(|t| t.along),
            across: largest(|t| t.across),
            heading: largest(|t| t.heading),
        }
    }

    /// The time and the state every `period` seconds from 0, and at the very end.
    pub fn samples(&self, period: f64) -> impl Iterator<Item = (f64, State)> {
        let points: Vec<_> =
            self.moments.iter().map(|moment| (moment.time, moment.state)).collect();
        let (last, end) = (points.last().copied(), self.duration());
        let motion = Reference::new(0.0, points);
        let times = (0_u64..).map(move |i| i as f64 * period).take_while(move |&t| t < end - 1e-9);
        times.filter_map(move |time| Some((time, motion.as_ref()?.at(time)))).chain(last)
    }

    /// The drive in a few words.
    pub fn summary(&self) -> String {
        let Tracking { across, heading, .. } = self.max_error();
        format!(
            "{:.1} s, within {across:.3} m and {:.2}° of the trajectory, least clearance {:.2} m",
            self.duration(),
            heading.to_degrees(),
            self.min_clearance(),
        )
    }
}
