//! The `follower` section: what the car takes, and how it answers.

use serde::{Deserialize, Serialize};

use super::Config;
use crate::control::{Actuators, Response};
use crate::model::invalid::Invalid;
use crate::node::messages::{self as msg, Message};

/// The message that the car takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum CommandType {
    #[default]
    Twist,
    TwistStamped,
    Ackermann,
}

impl CommandType {
    #[cfg(feature = "tools")]
    pub const ALL: [Self; 3] = [Self::Twist, Self::TwistStamped, Self::Ackermann];

    /// The topic's name and message type.
    pub fn topic(self) -> (&'static str, &'static str) {
        match self {
            Self::Twist => ("cmd_vel", msg::Twist::TYPE),
            Self::TwistStamped => ("cmd_vel", msg::TwistStamped::TYPE),
            Self::Ackermann => ("ackermann_cmd", msg::AckermannDriveStamped::TYPE),
        }
    }
}

/// The follower's own parameters. Those that are left out scale with the vehicle. All but the last
/// two are those of a [`Response`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FollowerSettings {
    pub output: CommandType,
    pub delay: Option<f64>,
    pub steering_lag: Option<f64>,
    pub drive_lag: Option<f64>,
    pub steering_gain: Option<f64>,
    pub steering_offset: Option<f64>,
    pub understeer: Option<f64>,
    pub yaw_lag: Option<f64>,
    /// m/s below which the motor stalls; 0 to learn it.
    pub least_speed: f64,
    /// s without a trajectory after which it brakes.
    pub timeout: Option<f64>,
}

impl FollowerSettings {
    /// The planner's periods without a trajectory after which it brakes, unless `timeout` says.
    #[cfg(feature = "ros")]
    const MISSED_PERIODS: f64 = 10.0;

    pub fn validate(&self) -> Result<(), Invalid> {
        self.response(&Config::default()).validate()?;
        Invalid::unless_all_within(&[
            ("follower.least_speed", self.least_speed, 0.0, 1.0),
            ("follower.timeout", self.timeout.unwrap_or(1.0), 0.01, 10.0),
        ])
    }

    pub fn response(&self, Config { vehicle, limits, .. }: &Config) -> Response {
        let usual = Response::usual(vehicle, &Actuators::of(vehicle, limits));
        Response {
            delay: self.delay.unwrap_or(usual.delay),
            steering_lag: self.steering_lag.unwrap_or(usual.steering_lag),
            drive_lag: self.drive_lag.unwrap_or(usual.drive_lag),
            steering_gain: self.steering_gain.unwrap_or(usual.steering_gain),
            steering_offset: self.steering_offset.unwrap_or(usual.steering_offset),
            understeer: self.understeer.unwrap_or(usual.understeer),
            yaw_lag: self.yaw_lag.unwrap_or(usual.yaw_lag),
        }
    }

    #[cfg(feature = "ros")]
    pub fn with(self, response: &Response) -> Self {
        Self {
            delay: Some(response.delay),
            steering_lag: Some(response.steering_lag),
            drive_lag: Some(response.drive_lag),
            steering_gain: Some(response.steering_gain),
            steering_offset: Some(response.steering_offset),
            understeer: Some(response.understeer),
            yaw_lag: Some(response.yaw_lag),
            ..self
        }
    }

    #[cfg(feature = "ros")]
    pub fn timeout(&self, config: &Config) -> f64 {
        self.timeout.unwrap_or(Self::MISSED_PERIODS * config.supervisor.period)
    }

    /// The section in a parameter `file`, whichever node's block it is in. None if there is none.
    #[cfg(feature = "tools")]
    pub fn in_file(file: &crate::node::files::yaml::Value) -> Result<Option<Self>, String> {
        use crate::node::files::{decode, yaml};
        let own = |(key, value): (String, &yaml::Value)| {
            let (before, name) = key.rsplit_once("follower.")?;
            (before.is_empty() || before.ends_with("ros__parameters."))
                .then(|| (name.to_owned(), value.clone()))
        };
        let entries: Vec<_> = yaml::leaves(file).into_iter().filter_map(own).collect();
        if entries.is_empty() {
            return Ok(None);
        }
        let settings: Self =
            decode(&yaml::mapping(entries)).map_err(|cause| format!("follower: {cause}"))?;
        settings.validate().map_err(|cause| cause.to_string())?;
        Ok(Some(settings))
    }
}
