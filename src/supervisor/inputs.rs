//! What is known of the world and the car, whether it can be used, and the causes to stop.

use super::odometry::Odometry;
use super::settings::TimedSource;
use super::timers::Timer;
use super::trouble::Trouble;
use super::{Activity, Supervisor};
use crate::model::world::{HidingPlaces, Track, World};

/// All that is known to be in the way, with its time 0 now.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scene {
    pub world: World,
    /// Those of its solids that may move.
    pub tracks: Vec<Track>,
    pub hiding_places: HidingPlaces,
    /// The last reading of each sensor that must keep sending.
    pub sensed: Vec<LastReading>,
    /// m that the sensors reach, if the car has to rely on them.
    pub sight: Option<f64>,
    /// The topic whose last message was of no use, and why. The car stops for that, but among all
    /// that the other sources still show.
    pub unusable: Option<String>,
}

/// When a sensor last reported.
#[derive(Clone, Debug)]
pub(crate) struct LastReading {
    pub source: TimedSource,
    /// Its topic, or for points its frame.
    pub name: String,
    pub stamp: f64,
}

/// A speed above which the controller cannot hold the car.
#[derive(Clone, Debug)]
pub(crate) struct ControllerLimit {
    pub speed: f64,
    pub cause: String,
}

/// Whether a source can be driven by.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Health {
    Good,
    /// With what has not come.
    Missing(String),
    /// With the source's name.
    Stale(String),
    /// With the topic, and what is wrong with its last message.
    Unusable(String),
}

impl Default for Health {
    fn default() -> Self {
        Self::Missing("map, obstacles or points".into())
    }
}

const ODOMETRY: &str = "odom";

#[derive(Debug, Default)]
pub(super) struct Inputs {
    pub scene: Scene,
    /// The time that the scene's time 0 stands for.
    pub epoch: f64,
    /// The health of the messages that the scene is made from.
    pub world: Health,
    /// The active trajectory has not been proved in this scene and under these limits yet.
    pub is_new: bool,
    pub odometry: Option<Odometry>,
    /// m: the standard deviation of the car's place on the map.
    pub position_error: f64,
    pub controller_limit: Option<ControllerLimit>,
}

impl Inputs {
    pub fn take(&mut self, scene: Scene, now: f64) {
        self.world = scene.unusable.clone().map_or(Health::Good, Health::Unusable);
        self.scene = scene;
        self.epoch = now;
        self.is_new = true;
    }
}

/// Why the car must come to rest, whatever lies ahead. The first that holds is the cause.
#[derive(Debug)]
pub(super) enum CauseToStop {
    Operator(Activity),
    Input,
    /// The inputs have only just recovered.
    Halt,
    /// A new line is needed, and the planner finds none.
    NoLine,
}

impl Supervisor {
    pub(super) fn cause_to_stop(&self) -> Option<CauseToStop> {
        (self.operator.stop_reason().map(CauseToStop::Operator))
            .or_else(|| self.input_fault().map(|_| CauseToStop::Input))
            .or_else(|| self.timers.is_running(Timer::Halt, self.now).then_some(CauseToStop::Halt))
            .or_else(|| {
                self.timers.has_expired(Timer::Refused, self.now).then_some(CauseToStop::NoLine)
            })
    }

    /// False while no line could be driven, however good it were.
    pub(super) fn may_plan(&self) -> bool {
        !matches!(self.cause_to_stop(), Some(CauseToStop::Operator(_) | CauseToStop::Input))
    }

    /// The first source that is stale or unusable, or else all that are missing.
    pub(super) fn input_fault(&self) -> Option<Trouble> {
        let mut missing: Vec<String> = Vec::new();
        for health in [self.sensor_health(), self.inputs.world.clone(), self.route_health()] {
            match health {
                Health::Good => {}
                Health::Missing(name) if missing.iter().any(|other| other.ends_with(&name)) => {}
                Health::Missing(name) => missing.push(name),
                Health::Stale(name) if name == ODOMETRY => return Some(Trouble::StaleOdometry),
                Health::Stale(name) => return Some(Trouble::StaleObstacles(name)),
                Health::Unusable(fault) => return Some(Trouble::Unusable(fault)),
            }
        }
        (!missing.is_empty()).then(|| Trouble::Missing(missing.join(", and for ")))
    }

    pub(super) fn staleness(&self) -> Option<Trouble> {
        (self.sensor_health() != Health::Good).then(|| self.input_fault()).flatten()
    }

    fn route_health(&self) -> Health {
        match &self.mission {
            None => Health::Missing(self.setup.route_input.into()),
            Some(mission) if mission.needs_odometry && self.inputs.odometry.is_none() => {
                Health::Missing(ODOMETRY.into())
            }
            Some(_) => Health::Good,
        }
    }

    /// With no odometry nothing is known to be driving, and nothing goes stale.
    fn sensor_health(&self) -> Health {
        let (settings, Some(odometry)) = (&self.setup.supervisor, self.inputs.odometry) else {
            return Health::Good;
        };
        let sensors = self.inputs.scene.sensed.iter();
        let sensors =
            sensors.map(|last| (last.name.as_str(), last.stamp, settings.timeout(last.source)));
        let mut all =
            [(ODOMETRY, odometry.stamp, settings.odometry_timeout)].into_iter().chain(sensors);
        // A stamp from the future would never grow old, so it is no better than one from the past.
        let stale = all.find(|(_, stamp, timeout)| (self.now - stamp).abs() > *timeout);
        stale.map_or(Health::Good, |(name, ..)| Health::Stale(name.into()))
    }
}
