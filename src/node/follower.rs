//! The follower node without its I/O: trajectories and odometry in, a command each period out.

use super::Input;
use super::config::{CommandType, Config, FollowerSettings, Stack};
use super::inbound::{Inbound, Received};
use super::messages::{self as msg, decode, encode};
use crate::control::{DriveCommand, Finding, Follower, Reference};
use crate::model::invalid::Invalid;
use crate::supervisor::Odometry;

/// m/s that a twist asks for while the car is to stand and steer. At zero it holds no angle.
const STEERING_SPEED: f64 = 1e-3;

/// s for which a standing car is told to stand, before the topic is left to Nav2's other nodes.
const LAST_WORDS: f64 = 1.0;

/// Why the follower brakes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
enum BrakingCause {
    #[error("no trajectory is coming")]
    Trajectory,
    #[error("the odometry is missing or stale")]
    Odometry,
    #[error("the car is more than its length from where the trajectory has it")]
    OffTrajectory,
}

impl BrakingCause {
    fn name(self) -> &'static str {
        match self {
            Self::Trajectory => "no_trajectory",
            Self::Odometry => "no_odometry",
            Self::OffTrajectory => "off_trajectory",
        }
    }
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
    braking: Option<(BrakingCause, Option<Reference>)>,
    /// How many commands in a row have been to stand, with no motion to come.
    idle: u32,
    /// The car is in other hands.
    is_disengaged: bool,
}

fn follower(settings: &FollowerSettings, config: &Config) -> Follower {
    let response = settings.response(config);
    Follower::new(config.vehicle.sizes, config.limits, response, settings.least_speed)
}

impl FollowerNode {
    pub fn new(now: i64, settings: FollowerSettings, config: Config) -> Self {
        Self {
            settings,
            follower: follower(&settings, &config),
            config,
            inbound: Inbound::default(),
            epoch: now,
            odometry: None,
            trajectory: None,
            braking: Some((BrakingCause::Trajectory, None)),
            idle: 0,
            is_disengaged: false,
        }
    }

    /// ns between calls of [`Self::tick`].
    pub fn period(&self) -> i64 {
        (self.follower.period() * 1e9).round() as i64
    }

    /// A word for programs, which is `ok` while all is well, and what it is doing.
    pub fn state(&self) -> (&'static str, String) {
        match (&self.braking, self.finding()) {
            (Some((cause, _)), _) => (cause.name(), format!("braking: {cause}")),
            (None, Some((finding, _))) => (finding.name(), format!("following, but {finding}")),
            (None, None) => ("ok", "following".into()),
        }
    }

    /// The speed that the planner is asked to keep to.
    pub fn limit(&self, now: i64) -> msg::Restriction {
        let found = self.finding().filter(|(_, speed)| speed.is_finite());
        msg::Restriction {
            header: msg::Header::new(now, &self.config.inputs.frame),
            source: found.map_or("none", |(finding, _)| finding.name()).into(),
            detail: found.map(|(finding, _)| finding.to_string()).unwrap_or_default(),
            speed: found.map_or(f64::NAN, |(_, speed)| speed),
            ..Default::default()
        }
    }

    /// What is wrong with the car, and the m/s that are safe for it.
    pub fn finding(&self) -> Option<(Finding, f64)> {
        self.follower.finding()
    }

    /// The settings in force, with none left out.
    pub fn settings(&self) -> FollowerSettings {
        let response = self.settings.response(&self.config);
        FollowerSettings {
            timeout: Some(self.settings.timeout(&self.config)),
            ..self.settings.with(&response)
        }
    }

    /// Takes the planner's new settings. Its vehicle changes only while that stands.
    pub fn configure(&mut self, config: Config) {
        if config.vehicle.sizes != self.config.vehicle.sizes {
            self.follower = follower(&self.settings, &config);
        } else if config.limits != self.config.limits {
            self.follower.limit(config.limits);
        }
        self.config = config;
    }

    /// Forgets what it was told before the clock jumped back, and so brakes.
    pub fn rewind(&mut self, now: i64) {
        self.inbound.rewind(now);
        self.follower.interrupt();
        (self.odometry, self.trajectory, self.braking) = (None, None, None);
    }

    /// Takes odometry, transforms, or word of whether it has the car.
    pub fn locate(&mut self, now: i64, topic: Input, bytes: &[u8]) -> Result<(), String> {
        let mut outcome = Ok(());
        for (_, arrival) in self.inbound.receive(topic, bytes, now, &self.config.inputs) {
            match arrival {
                Ok(Some(Received::Odometry(fix))) => {
                    self.odometry = Some(fix.odometry(self.seconds(fix.stamp)))
                }
                Ok(Some(Received::Engaged(is_engaged))) => self.is_disengaged = !is_engaged,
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
        // An idle car may be moved by a joystick, or by one of Nav2's recoveries.
        if self.is_disengaged || f64::from(self.idle) * self.follower.period() > LAST_WORDS {
            self.follower.interrupt();
        }
        let is_silent = self.config.inputs.stack == Stack::Nav2
            && f64::from(self.idle) * self.follower.period() > LAST_WORDS;
        Some(self.command(now, drive)).filter(|_| !is_silent)
    }

    /// The command to stand, as the node's last word.
    pub fn halt(&mut self, now: i64) -> Vec<u8> {
        let drive = self.follower.brake(self.seconds(now), None, None);
        self.command(now, DriveCommand { speed: 0.0, ..drive })
    }

    fn drive(&mut self, now: f64) -> DriveCommand {
        let Config { vehicle, supervisor, .. } = &self.config;
        let timeout = self.settings.timeout(&self.config);
        let odometry = self.odometry.filter(|odometry| {
            (now - odometry.stamp).abs() <= supervisor.odometry_timeout.min(timeout)
        });
        let trajectory = self.trajectory.as_ref().filter(|(came, _)| now - came <= timeout);
        let cause = match (trajectory, &odometry) {
            (None, _) => BrakingCause::Trajectory,
            (_, None) => BrakingCause::Odometry,
            (Some((_, reference)), Some(odometry)) => {
                if reference.at(odometry.stamp).pose.distance(&odometry.pose) <= vehicle.length() {
                    self.braking = None;
                    return self.follower.follow(now, odometry, reference);
                }
                BrakingCause::OffTrajectory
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
        let way = way.filter(|_| cause != BrakingCause::OffTrajectory);
        let drive = self.follower.brake(now, odometry.as_ref(), way.as_ref());
        self.braking = Some((cause, way));
        drive
    }

    fn command(
        &mut self,
        now: i64,
        DriveCommand { speed, steering, gear }: DriveCommand,
    ) -> Vec<u8> {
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
