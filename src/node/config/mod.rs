//! Every setting in one tree: the node's parameters, and the file that `--config` reads.

pub(crate) mod blocks;
mod checks;
#[cfg(any(feature = "ros", test))]
mod description;
mod file;
mod follower;
mod io;
mod migration;
mod parameters;

#[cfg(feature = "ros")]
pub(crate) use file::is_foreign;
#[cfg(test)]
pub(crate) use file::load_config;
pub(crate) use file::{from_block, read_config};
pub(crate) use follower::{CommandType, FollowerSettings};
pub(crate) use io::{InputSettings, OutputSettings, Space, Stack};
pub(crate) use parameters::{Parameters, defaults, differences};
use serde::{Deserialize, Serialize};

use crate::model::invalid::Invalid;
use crate::model::vehicle::{Limits, USUAL_STEERING_RATE};
pub(crate) use crate::node::files::vehicle::VehicleSettings;
use crate::perception::PerceptionSettings;
use crate::planning::PlanSettings;
use crate::planning::search::SearchSettings;
use crate::planning::{OptimizerSettings, PaperSettings};
use crate::supervisor::{Setup, SupervisorSettings};

/// m. Autoware's follower may stop 0.5 m short of a change of gear, which takes as much off the next
/// leg, and it does not set off for a stop within 0.5 m.
const SHORTEST_AUTOWARE_LEG: f64 = 1.05;

/// m/s. Autoware's velocity smoother does not set off for less than 0.25.
const AUTOWARE_CREEP: f64 = 0.27;

/// The share of the steering rate that trajectories use. The controller corrects with the rest.
const PLANNED_STEERING_RATE: f64 = 0.8;

/// The cells for points that a vehicle is wide, unless their size is set.
const CELLS_IN_A_WIDTH: f64 = 60.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub vehicle: VehicleSettings,
    pub limits: Limits,
    pub optimizer: OptimizerSettings,
    pub paper: PaperSettings,
    pub search: SearchSettings,
    pub supervisor: SupervisorSettings,
    pub inputs: InputSettings,
    pub outputs: OutputSettings,
}

/// What the node and the simulator drive with.
impl Default for Config {
    fn default() -> Self {
        let limits = Limits { max_steering_rate: USUAL_STEERING_RATE, ..Limits::default() };
        Self { limits, ..Self::of_the_paper() }
    }
}

impl Config {
    /// The paper's problem, in which the wheels steer at once. It is for planning without driving.
    pub fn of_the_paper() -> Self {
        Self {
            vehicle: VehicleSettings::default(),
            limits: Limits::default(),
            optimizer: OptimizerSettings::default(),
            paper: PaperSettings::default(),
            search: SearchSettings::default(),
            supervisor: SupervisorSettings::default(),
            inputs: InputSettings::default(),
            outputs: OutputSettings::default(),
        }
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        self.vehicle.validate()?;
        self.limits.validate()?;
        self.plan_settings().validate()?;
        self.supervisor.validate()?;
        self.inputs.validate()?;
        self.outputs.validate()
    }

    /// What the supervisor needs of it.
    pub fn setup(&self) -> Setup {
        let Self { vehicle, mut limits, supervisor, .. } = self.clone();
        limits.max_steering_rate = PLANNED_STEERING_RATE * limits.real_steering_rate();
        let (mut plan, mut creep) = (self.plan_settings(), Setup::CREEP);
        if self.inputs.stack == Stack::Autoware {
            creep = AUTOWARE_CREEP;
            plan.search.shortest_leg = plan.search.shortest_leg.max(SHORTEST_AUTOWARE_LEG);
        }
        let VehicleSettings { sizes: vehicle, footprint, .. } = vehicle;
        let route_input = match self.inputs.stack {
            Stack::None => "plan or goal_pose",
            Stack::Nav2 => "a FollowPath goal from Nav2",
            Stack::Autoware => "Autoware's route and its parking scenario",
        };
        let horizon = self.outputs.horizon;
        Setup { vehicle, footprint, limits, plan, supervisor, horizon, route_input, creep }
    }

    /// What perception needs of it.
    pub fn perception(&self) -> PerceptionSettings {
        let Self { vehicle, inputs, supervisor, .. } = self;
        let [low, high] = if inputs.find_ground {
            vehicle.band()
        } else {
            [inputs.points_min_height, inputs.points_max_height]
        };
        let fine = vehicle.width / CELLS_IN_A_WIDTH;
        let automatic =
            [fine, (4.0 * fine).max(inputs.points_range / InputSettings::MAX_CELLS_IN_RANGE)];
        PerceptionSettings {
            vehicle: vehicle.sizes,
            footprint: vehicle.footprint.clone(),
            base_offset: inputs.base_offset,
            band: low..=high,
            find_ground: inputs.find_ground,
            filter_noise: inputs.filter_noise,
            track_motion: inputs.track_motion,
            range: inputs.points_range,
            braking_range: 1.5 * (self.setup().look_ahead() + vehicle.length()),
            resolution: if inputs.points_resolution > 0.0 {
                [inputs.points_resolution; 2]
            } else {
                automatic
            },
            body_margin: inputs.points_body_margin,
            blind_spot_range: inputs.blind_spot_range * vehicle.length(),
            hidden_pace: if supervisor.hidden_people { supervisor.walking_pace } else { 0.0 },
            waver: 1.5 * supervisor.prediction_doubt,
        }
    }

    /// The same without deadlines, so that no result depends on the machine's load.
    pub fn without_deadlines(self) -> Self {
        let PlanSettings { optimizer, search, .. } = self.plan_settings().without_deadlines();
        Self { optimizer, search, ..self }
    }

    pub fn plan_settings(&self) -> PlanSettings {
        let Self { optimizer, paper, search, .. } = self.clone();
        PlanSettings { optimizer, paper, search }
    }
}
