//! What happened on a drive, judged from the car's true state.

use super::Driver;
use crate::control::Reference;
use crate::model::vehicle::State;
use crate::model::world::World;
use crate::node::config::VehicleSettings;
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
    pub(super) vehicle: VehicleSettings,
    began: Option<f64>,
    /// One in every `stride`, and the latest.
    moments: Vec<Moment>,
    stride: usize,
    count: usize,
    /// The most moments that are kept. The figures are taken from all of them.
    pub capacity: usize,
    min_clearance: f64,
    max_error: Tracking,
}

impl Log {
    pub fn new(vehicle: VehicleSettings) -> Self {
        let max_error = Tracking { along: 0.0, across: 0.0, heading: 0.0 };
        Self {
            vehicle,
            began: None,
            moments: Vec::new(),
            stride: 1,
            count: 0,
            capacity: 1 << 15,
            min_clearance: f64::INFINITY,
            max_error,
        }
    }

    /// Notes the car at `now`, which is time 0 of `world`.
    pub fn record(&mut self, now: f64, driver: &Driver, world: &World) {
        let state = driver.state();
        let clearance = clearance(&self.vehicle, &state.pose, world);
        let time = now - *self.began.get_or_insert(now);
        let moment = Moment { time, state, wanted: driver.wanted(now), clearance };
        self.min_clearance = self.min_clearance.min(clearance);
        if let Some(Tracking { along, across, heading }) = moment.tracking() {
            let most = self.max_error;
            self.max_error = Tracking {
                along: most.along.max(along.abs()),
                across: most.across.max(across.abs()),
                heading: most.heading.max(heading.abs()),
            };
        }
        if !self.count.saturating_sub(1).is_multiple_of(self.stride) {
            self.moments.pop();
        }
        if self.moments.len() >= self.capacity {
            self.moments = self.moments.iter().step_by(2).copied().collect();
            self.stride *= 2;
        }
        self.moments.push(moment);
        self.count += 1;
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
        self.min_clearance
    }

    /// The largest size of each error, whenever it came.
    pub fn max_error(&self) -> Tracking {
        self.max_error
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
