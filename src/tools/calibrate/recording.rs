//! The commands and the odometry of a bag, on one clock.

use std::path::Path;

use crate::control::fit::{Commanded, History, Measured};
use crate::model::geometry::{Pose, wrap};
use crate::node::Input;
use crate::node::config::CommandType;
use crate::node::messages::{self as msg, DecodeError, Message as _, decode};
use crate::tools::bag::{BagMessage, Reader, Topic};
use crate::tools::files::{Error, InFile};
use crate::tools::replay::Names;

/// The most measurements that are read, from when the car first moves.
const MAX_MEASUREMENTS: usize = 30_000;

/// s between the measurements that are kept, at least, and over which poses are differenced.
const PERIODS: [f64; 2] = [0.015, 0.2];

/// s by which the recorder's clock may be off the stamps, and still be the same clock.
const SAME_CLOCK: f64 = 0.5;

/// How the odometry's origin moved, by its poses alone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Travel {
    pub time: f64,
    pub forwards: f64,
    pub sideways: f64,
    pub yaw_rate: f64,
    /// What the odometry itself said.
    pub reported_yaw_rate: f64,
}

#[derive(Debug, Default)]
pub(super) struct RecordedDrive {
    pub history: History,
    /// One for each measurement.
    pub poses: Vec<Pose>,
    pub child_frame: String,
    pub warnings: Vec<String>,
}

impl RecordedDrive {
    /// A twist is taken to steer a car of this `wheelbase`.
    pub fn read(
        bag: &Path,
        names: &Names,
        commands: Option<&str>,
        wheelbase: f64,
    ) -> Result<Self, Error> {
        let topic = command_topic(bag, names, commands)?;
        let is_odometry = |it: &Topic| names.input(it) == Some(Input::Odom);
        let mut reader = Reader::open(bag, |it| *it == topic || is_odometry(it))?;
        let (mut drive, mut epoch) = (Self::default(), None);
        // s from the last odometry's arrival to its stamp.
        let mut clock_offset = None;
        while let Some(BagMessage { topic, time, data }) = reader.next()? {
            if drive.poses.len() == MAX_MEASUREMENTS {
                drive.warnings.push(format!("only {MAX_MEASUREMENTS} measurements were used"));
                break;
            }
            if is_odometry(&topic) {
                let odometry: msg::Odometry = decode(&data).in_file(bag)?;
                let stamp =
                    Some(odometry.header.stamp.nanos()).filter(|&it| it != 0).unwrap_or(time);
                let offset = stamp - time;
                clock_offset = Some(if seconds(offset).abs() < SAME_CLOCK { 0 } else { offset });
                drive.measure(seconds(stamp - *epoch.get_or_insert(stamp)), odometry);
            } else if let (Some(epoch), Some(offset)) = (epoch, clock_offset) {
                let (stamp, speed, steering) = command(&topic, &data, wheelbase).in_file(bag)?;
                let time = seconds(if stamp == 0 { time + offset } else { stamp } - epoch);
                let commands = &mut drive.history.commands;
                if (speed + steering).is_finite()
                    && commands.last().is_none_or(|it| it.time <= time)
                {
                    commands.push(Commanded { time, speed, steering });
                }
            }
        }
        drive.warnings.extend_from_slice(reader.warnings());
        if drive.poses.is_empty() {
            let name = names.resolve(Input::Odom.name());
            return Err(Error::new(
                bag,
                format!("has no odometry on {name}; use --remap odom:=NAME"),
            ));
        }
        Ok(drive)
    }

    fn measure(&mut self, time: f64, odometry: msg::Odometry) {
        let (msg::Pose { position, orientation }, twist) =
            (odometry.pose.pose, odometry.twist.twist);
        let pose = Pose::new(position.x, position.y, orientation.yaw());
        let measured = Measured { time, speed: twist.linear.x, yaw_rate: twist.angular.z };
        let measurements = &mut self.history.measurements;
        if measurements.len() == 1 && measurements[0].speed.abs() < 0.05 {
            measurements.clear();
            self.poses.clear();
        }
        let is_sound = (pose.x + pose.y + pose.yaw + measured.speed).is_finite()
            && crate::supervisor::Odometry::is_possible_yaw_rate(measured.yaw_rate);
        if is_sound && measurements.last().is_none_or(|last| time - last.time >= PERIODS[0]) {
            measurements.push(measured);
            self.poses.push(pose);
            self.child_frame = odometry.child_frame_id;
        }
    }

    /// One for each measurement that has others on both sides.
    pub fn travels(&self) -> Vec<Travel> {
        let all = &self.history.measurements;
        let travel = |(middle, measured): (usize, &Measured)| {
            let first =
                all[..middle].iter().rposition(|it| measured.time - it.time >= PERIODS[1] / 2.0)?;
            let last = Some(2 * middle - first).filter(|&last| last < all.len())?;
            let ([from, to], elapsed) =
                ([self.poses[first], self.poses[last]], all[last].time - all[first].time);
            let turn = wrap(to.yaw - from.yaw);
            let moved = Pose { yaw: from.yaw + turn / 2.0, ..from }.relative(&to);
            Some(Travel {
                time: measured.time,
                forwards: moved.x / elapsed,
                sideways: moved.y / elapsed,
                yaw_rate: turn / elapsed,
                reported_yaw_rate: measured.yaw_rate,
            })
        };
        all.iter().enumerate().filter_map(travel).collect()
    }
}

fn seconds(nanos: i64) -> f64 {
    nanos as f64 / 1e9
}

/// The topic that is `named`, or else the follower's, or else the only one that holds commands.
fn command_topic(bag: &Path, names: &Names, named: Option<&str>) -> Result<Topic, Error> {
    let kinds = CommandType::ALL.map(CommandType::topic);
    let topics = Reader::open(bag, |_| false)?.topics();
    let is_command = |topic: &Topic| kinds.iter().any(|(_, kind)| topic.kind == *kind);
    let all: Vec<&Topic> = topics
        .iter()
        .filter(|(topic, count)| **count > 0 && is_command(topic))
        .map(|(it, _)| &**it)
        .collect();
    let wanted = named.map_or_else(|| kinds.map(|(name, _)| name).to_vec(), |name| vec![name]);
    let found = all.iter().find(|topic| wanted.iter().any(|name| names.is_named(topic, name)));
    let only = all.first().filter(|_| all.len() == 1 && named.is_none());
    found.or(only).map(|&topic| topic.clone()).ok_or_else(|| {
        let cause = "has no one topic of twists or Ackermann commands; name it with --commands";
        Error::new(bag, format!("{cause}. {}", names.listing(&topics)))
    })
}

/// The stamp, which is 0 if there is none, the speed and the steering angle.
fn command(topic: &Topic, bytes: &[u8], wheelbase: f64) -> Result<(i64, f64, f64), DecodeError> {
    let msg::TwistStamped { header, twist } = match &*topic.kind {
        msg::AckermannDriveStamped::TYPE => {
            let msg::AckermannDriveStamped { header, drive } = decode(bytes)?;
            return Ok((header.stamp.nanos(), drive.speed.into(), drive.steering_angle.into()));
        }
        msg::TwistStamped::TYPE => decode(bytes)?,
        _ => msg::TwistStamped { twist: decode(bytes)?, ..Default::default() },
    };
    let (speed, yaw_rate) = (twist.linear.x, twist.angular.z);
    let steering = if speed == 0.0 { 0.0 } else { (wheelbase * yaw_rate / speed).atan() };
    Ok((header.stamp.nanos(), speed, steering))
}
