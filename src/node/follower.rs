//! The follower node without its I/O: trajectories and odometry in, a command each period out.

use serde::{Deserialize, Serialize};

use super::Input;
use super::config::{Config, Stack};
use super::inbound::{Inbound, Received};
use super::messages::{self as msg, Message, decode, encode};
use crate::control::{Actuators, Drive, Follower, Reference, Response};
use crate::model::invalid::Invalid;
use crate::supervisor::Odometry;

/// m/s that a twist asks for while the car is to stand and steer. At zero it holds no angle.
const STEERING_SPEED: f64 = 1e-3;

/// s for which a standing car is told to stand, before the topic is left to Nav2's other nodes.
const LAST_WORDS: f64 = 1.0;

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
    /// The topic's name and message type.
    pub fn topic(self) -> (&'static str, &'static str) {
        match self {
            Self::Twist => ("cmd_vel", msg::Twist::TYPE),
            Self::TwistStamped => ("cmd_vel", msg::TwistStamped::TYPE),
            Self::Ackermann => ("ackermann_cmd", msg::AckermannDriveStamped::TYPE),
        }
    }
}

/// The follower's own parameters. Times are in s, and those left out scale with the vehicle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FollowerSettings {
    pub output: CommandType,
    pub delay: Option<f64>,
    pub steering_lag: Option<f64>,
    pub drive_lag: Option<f64>,
    /// Without a trajectory, after which it brakes.
    pub timeout: Option<f64>,
}

impl FollowerSettings {
    /// The planner's periods without a trajectory after which it brakes, unless `timeout` says.
    const MISSED_PERIODS: f64 = 10.0;

    pub fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_all_within(&[
            ("follower.delay", self.delay.unwrap_or(0.0), 0.0, 2.0),
            ("follower.steering_lag", self.steering_lag.unwrap_or(0.0), 0.0, 2.0),
            ("follower.drive_lag", self.drive_lag.unwrap_or(0.0), 0.0, 2.0),
            ("follower.timeout", self.timeout.unwrap_or(1.0), 0.01, 10.0),
        ])
    }

    fn follower(&self, Config { vehicle, limits, .. }: &Config) -> Follower {
        let usual = Response::usual(&Actuators::of(vehicle, limits));
        let response = Response {
            delay: self.delay.unwrap_or(usual.delay),
            steering_lag: self.steering_lag.unwrap_or(usual.steering_lag),
            drive_lag: self.drive_lag.unwrap_or(usual.drive_lag),
        };
        Follower::new(vehicle.sizes, *limits, response)
    }
}

/// Why the follower brakes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Lapse {
    #[error("no trajectory is coming")]
    Trajectory,
    #[error("the odometry is missing or stale")]
    Odometry,
    #[error("the car is more than its length from where the trajectory has it")]
    OffTrajectory,
}

/// Takes messages and ticks, each with the time in ns.
#[derive(Debug)]
pub(crate) struct FollowerNode {
    settings: FollowerSettings,
    /// The planner's.
    config: Config,
    follower: Follower,
    inbound: Inbound,
    /// Seconds count from here, which keeps their precision.
    epoch: i64,
    odometry: Option<Odometry>,
    /// With the time that it came.
    trajectory: Option<(f64, Reference)>,
    /// Why it is braking, and along which way.
    braking: Option<(Lapse, Option<Reference>)>,
    /// How many commands in a row have been to stand, with no motion to come.
    idle: u32,
}

impl FollowerNode {
    pub fn new(now: i64, settings: FollowerSettings, config: Config) -> Self {
        Self {
            settings,
            follower: settings.follower(&config),
            config,
            inbound: Inbound::default(),
            epoch: now,
            odometry: None,
            trajectory: None,
            braking: Some((Lapse::Trajectory, None)),
            idle: 0,
        }
    }

    /// ns between calls of [`Self::tick`].
    pub fn period(&self) -> i64 {
        (self.follower.period() * 1e9).round() as i64
    }

    pub fn lapse(&self) -> Option<Lapse> {
        self.braking.as_ref().map(|(lapse, _)| *lapse)
    }

    /// Takes the planner's new settings. Its vehicle changes only while that stands.
    pub fn configure(&mut self, config: Config) {
        if config.vehicle.sizes != self.config.vehicle.sizes {
            self.follower = self.settings.follower(&config);
        } else if config.limits != self.config.limits {
            self.follower.limit(config.limits);
        }
        self.config = config;
    }

    /// Forgets what it was told before the clock jumped back, and so brakes.
    pub fn rewind(&mut self, now: i64) {
        self.inbound.rewind(now);
        (self.odometry, self.trajectory, self.braking) = (None, None, None);
    }

    /// Takes odometry or transforms.
    pub fn locate(&mut self, now: i64, topic: Input, bytes: &[u8]) -> Result<(), String> {
        let mut outcome = Ok(());
        for (_, arrival) in self.inbound.receive(topic, bytes, now, &self.config.inputs) {
            match arrival {
                Ok(Some(Received::Odometry(fix))) => {
                    self.odometry = Some(fix.odometry(self.seconds(fix.stamp)))
                }
                Ok(_) => {}
                Err(fault) => outcome = Err(fault.to_string()),
            }
        }
        outcome
    }

    /// Takes a trajectory. One that cannot be followed leaves the last to time out.
    pub fn follow(&mut self, now: i64, bytes: &[u8]) -> Result<(), String> {
        let message: msg::Trajectory = decode(bytes).map_err(|error| error.to_string())?;
        let (frame, own) = (&message.header.frame_id, &self.config.inputs.frame);
        if frame != own {
            return Err(format!("the trajectory is in frame `{frame:.80}`, not `{own}`"));
        }
        let points: Vec<_> = message
            .points
            .iter()
            .map(|point| (point.time_from_start.seconds(), point.state()))
            .collect();
        for (_, state) in &points {
            let values = [
                state.pose.x,
                state.pose.y,
                state.pose.yaw,
                state.speed,
                state.acceleration,
                state.curvature,
            ];
            Invalid::unless_coordinates("a value of the trajectory", &values)
                .map_err(|cause| cause.to_string())?;
        }
        if !points.is_sorted_by(|a, b| a.0 < b.0) {
            return Err("the trajectory's times do not rise".into());
        }
        let reference = Reference::new(self.seconds(message.header.stamp.nanos()), points);
        self.trajectory =
            Some((self.seconds(now), reference.ok_or("the trajectory has no points")?));
        Ok(())
    }

    /// The serialised command for the next period. Beside Nav2, an idle follower has none.
    pub fn tick(&mut self, now: i64) -> Option<Vec<u8>> {
        let drive = self.drive(self.seconds(now));
        let is_idle = drive.speed == 0.0 && drive.gear.is_none();
        self.idle = if is_idle { self.idle.saturating_add(1) } else { 0 };
        let is_silent = self.config.inputs.stack == Stack::Nav2
            && f64::from(self.idle) * self.follower.period() > LAST_WORDS;
        Some(self.command(now, drive)).filter(|_| !is_silent)
    }

    /// The command to stand, as the node's last word.
    pub fn halt(&mut self, now: i64) -> Vec<u8> {
        let drive = self.follower.brake(self.seconds(now), None, None);
        self.command(now, Drive { speed: 0.0, ..drive })
    }

    fn drive(&mut self, now: f64) -> Drive {
        let Config { vehicle, supervisor, .. } = &self.config;
        let timeout =
            self.settings.timeout.unwrap_or(FollowerSettings::MISSED_PERIODS * supervisor.period);
        let odometry = self.odometry.filter(|odometry| {
            (now - odometry.stamp).abs() <= supervisor.odometry_timeout.min(timeout)
        });
        let trajectory = self.trajectory.as_ref().filter(|(came, _)| now - came <= timeout);
        let lapse = match (trajectory, &odometry) {
            (None, _) => Lapse::Trajectory,
            (_, None) => Lapse::Odometry,
            (Some((_, reference)), Some(odometry)) => {
                if reference.at(odometry.stamp).pose.distance(&odometry.pose) <= vehicle.length() {
                    self.braking = None;
                    return self.follower.follow(now, odometry, reference);
                }
                Lapse::OffTrajectory
            }
        };
        let way = self.braking.take().map_or_else(
            || {
                self.trajectory
                    .as_ref()
                    .map(|(_, reference)| self.follower.way_to_rest(now, reference))
            },
            |(_, way)| way,
        );
        let way = way.filter(|_| lapse != Lapse::OffTrajectory);
        let drive = self.follower.brake(now, odometry.as_ref(), way.as_ref());
        self.braking = Some((lapse, way));
        drive
    }

    fn command(&mut self, now: i64, Drive { speed, steering, gear }: Drive) -> Vec<u8> {
        let header = msg::Header::new(now, &self.config.inputs.base_frame);
        if self.settings.output == CommandType::Ackermann {
            let drive = msg::AckermannDrive {
                steering_angle: steering as f32,
                speed: speed as f32,
                ..Default::default()
            };
            return encode(&msg::AckermannDriveStamped { header, drive });
        }
        let speed =
            gear.filter(|_| speed == 0.0).map_or(speed, |gear| gear.sign() * STEERING_SPEED);
        let mut twist = msg::Twist::default();
        if speed == 0.0 {
            self.follower.straighten();
        } else {
            (twist.linear.x, twist.angular.z) =
                (speed, speed * steering.tan() / self.config.vehicle.wheelbase);
        }
        match self.settings.output {
            CommandType::TwistStamped => encode(&msg::TwistStamped { header, twist }),
            _ => encode(&twist),
        }
    }

    fn seconds(&self, time: i64) -> f64 {
        (time - self.epoch) as f64 / 1e9
    }
}
