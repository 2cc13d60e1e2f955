//! How a car answers its commands, measured from a recording of it.

mod estimate;
mod recording;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;

use estimate::Estimate;
use recording::{RecordedDrive, Travel};

use crate::control::fit::{Commanded, History, Measured};
use crate::node::config::{Config, FollowerSettings};
use crate::tools::files::Error;
use crate::tools::replay::Names;

/// rad/s that the car must turn at, as a root mean square, to show its yaw rate and its origin.
const TURNING: f64 = 0.02;

/// The shares of the poses' yaw rate that the odometry may report.
const SOUND_YAW_RATE: std::ops::Range<f64> = 0.85..1.15;

/// rad by which usual rear tyres slip for each m/s² sideways.
const REAR_SLIP: f64 = 0.005;

/// m/s² sideways, and m/s, below which a drive says nothing of the tyres.
const TYRES_SHOW: [f64; 2] = [1.0, 4.0];

/// The share by which the steering's gain, and of the wheelbase by which the origin, may be off.
const TOLERANCE: f64 = 0.1;

/// One line of the parameter block.
#[derive(Debug)]
pub(crate) struct MeasuredSetting {
    pub key: &'static str,
    pub value: f64,
    /// Its standard error, if that is known.
    pub error: Option<f64>,
    remark: String,
}

#[derive(Debug, Default)]
pub(crate) struct Calibration {
    pub figures: Vec<MeasuredSetting>,
    /// What the drive did not show.
    pub unseen: Vec<&'static str>,
    /// Where the settings disagree with the car, or the recording is at fault.
    pub warnings: Vec<String>,
}

impl Calibration {
    /// Measures the car in `bag`, which `config` is meant to describe.
    pub fn of(
        bag: &Path,
        names: &Names,
        commands: Option<&str>,
        config: &Config,
    ) -> Result<Self, Error> {
        let drive = RecordedDrive::read(bag, names, commands, config.vehicle.wheelbase)?;
        Ok(Self::from_drive(drive, config))
    }

    fn from_drive(mut drive: RecordedDrive, config: &Config) -> Self {
        let mut found = Self { warnings: std::mem::take(&mut drive.warnings), ..Self::default() };
        let travels = drive.travels();
        if mean(&travels, |it| it.yaw_rate.powi(2)) > TURNING.powi(2) {
            found.check_yaw_rate(&travels, &mut drive.history);
            found.find_origin(&travels, &drive.child_frame, config);
        } else {
            found.unseen.push("where the odometry's origin lies, since the car hardly turns");
        }
        found.find_response(&drive.history, config);
        found.find_braking(&drive.history, config);
        found
    }

    fn add(
        &mut self,
        key: &'static str,
        Estimate { value, error }: Estimate,
        remark: impl Into<String>,
    ) {
        let error = Some(error).filter(|error| !error.is_nan());
        self.figures.push(MeasuredSetting { key, value, error, remark: remark.into() });
    }

    /// Goes by the poses if the odometry's yaw rate does not agree with them.
    fn check_yaw_rate(&mut self, travels: &[Travel], history: &mut History) {
        let share = mean(travels, |it| it.reported_yaw_rate * it.yaw_rate)
            / mean(travels, |it| it.yaw_rate.powi(2));
        if !SOUND_YAW_RATE.contains(&share) {
            self.warnings.push(format!(
                "the odometry's yaw rate is {share:.2} times the rate at which its pose turns; mend \
                 that, since the follower steers by it. These figures go by the pose"
            ));
            history.measurements.retain_mut(|measured| {
                let travel = travels.binary_search_by(|it| it.time.total_cmp(&measured.time));
                travel.map(|index| measured.yaw_rate = travels[index].yaw_rate).is_ok()
            });
        }
    }

    /// A point ahead of the rear axle moves sideways in a turn. So does the axle at speed, as its
    /// tyres slip, so slow turns count for more.
    fn find_origin(
        &mut self,
        travels: &[Travel],
        frame: &str,
        Config { inputs, vehicle, .. }: &Config,
    ) {
        let weight = |it: &Travel| it.yaw_rate / (1.0 + (it.forwards / TYRES_SHOW[1]).powi(4));
        let sideways = |it: &Travel| it.sideways + REAR_SLIP * it.forwards.powi(2) * it.yaw_rate;
        let ahead = mean(travels, |it| weight(it) * sideways(it))
            / mean(travels, |it| weight(it) * it.yaw_rate);
        if !["", &inputs.base_frame].contains(&frame.trim_start_matches('/')) {
            return self.warnings.push(format!(
                "the odometry is of `{frame:.80}`, which lies {ahead:.2} m ahead of the rear axle; \
                 check that against tf and inputs.base_offset"
            ));
        }
        let is_wrong = (ahead - inputs.base_offset).abs() > TOLERANCE * vehicle.wheelbase;
        if is_wrong {
            self.warnings.push(format!(
                "inputs.base_offset is {}, but the odometry's origin lies {ahead:.2} m ahead of the rear axle",
                inputs.base_offset
            ));
        }
        let value = if is_wrong { ahead } else { inputs.base_offset };
        let remark = format!("m; the origin was seen {ahead:.2} m ahead of the rear axle");
        self.add("inputs.base_offset", Estimate { value, error: f64::NAN }, remark);
    }

    fn find_response(&mut self, history: &History, config: &Config) {
        let (usual, wheelbase) =
            (FollowerSettings::default().response(config), config.vehicle.wheelbase);
        let mut steering_delay = usual.delay;
        if let Some([delay, lag, sum, yaw_lag, understeer, gain, offset]) =
            estimate::steering(history, &usual, wheelbase)
        {
            steering_delay = delay.value;
            self.add("follower.delay", delay, "s");
            self.add(
                "follower.steering_lag",
                lag,
                format!("s; with the delay {:.3} ± {:.3} s", sum.value, sum.error),
            );
            self.add("follower.steering_gain", gain, "of the commanded angle");
            self.add(
                "follower.steering_offset",
                offset,
                format!("rad, which is {:.2}°", offset.value.to_degrees()),
            );
            let is_telling = |it: &Measured| {
                (it.speed * it.yaw_rate).abs() > TYRES_SHOW[0] && it.speed.abs() > TYRES_SHOW[1]
            };
            if history.measurements.iter().any(is_telling) {
                self.add("follower.understeer", understeer, "rad for each m/s²");
                self.add("follower.yaw_lag", yaw_lag, "s for each m/s");
            } else {
                self.unseen.push("the tyres, which takes a brisk bend at over 4 m/s");
            }
            if (gain.value - 1.0).abs() > TOLERANCE {
                self.warnings.push(format!(
                    "the car turns {:.2} times as much as it is steered; if the steering is right, \
                     vehicle.wheelbase is {:.2} m and not {wheelbase}",
                    gain.value,
                    wheelbase / gain.value
                ));
            }
        } else {
            self.unseen.push("the steering, which takes some turns at over 0.5 m/s");
        }
        let Some(sum) = estimate::drive(history, &usual) else {
            return self.unseen.push("the drive's lag, which takes some changes of speed");
        };
        let lag = Estimate { value: (sum.value - steering_delay).max(0.0), ..sum };
        self.add("follower.drive_lag", lag, format!("s; with the delay {:.3} s", sum.value));
        let (needed, given) =
            (sum.value + 2.0 * config.supervisor.period, config.supervisor.reaction_time);
        let reaction = Estimate { value: needed.max(given), error: f64::NAN };
        self.add("supervisor.reaction_time", reaction, format!("s; the car needs {needed:.2}"));
        if sum.value > given {
            self.warnings.push(format!(
                "supervisor.reaction_time is {given} s, but the car takes {:.2} s to answer",
                sum.value
            ));
        }
    }

    /// The brakes were at their limit if the car lost less speed than its commands did.
    fn find_braking(&mut self, history: &History, config: &Config) {
        let hardest = |history: &History| {
            let rates = history.measurements.iter().map(|it| history.deceleration_at(it.time));
            rates.fold(0.0, f64::max)
        };
        let as_measured =
            |it: &Commanded| Measured { time: it.time, speed: it.speed, yaw_rate: 0.0 };
        let told = History {
            measurements: history.commands.iter().map(as_measured).collect(),
            ..History::default()
        };
        let (seen, limit) = (hardest(history), config.limits.max_deceleration);
        let remark = format!("m/s²; the hardest braking that was seen was {seen:.2}");
        let is_weak = seen < 0.7 * hardest(&told).min(limit) && hardest(&told) > 0.5 * limit;
        if is_weak {
            self.warnings.push(format!(
                "limits.max_deceleration is {limit}, but the car braked at only {seen:.2} m/s² when it was told to brake harder"
            ));
        } else if seen < 0.9 * limit {
            self.unseen.push("braking at limits.max_deceleration, which takes one hard stop");
        }
        let value = if is_weak { seen } else { limit };
        self.add("limits.max_deceleration", Estimate { value, error: f64::NAN }, remark);
    }

    /// True if the drive showed how the steering or the drive answers.
    pub fn has_response(&self) -> bool {
        self.figures.iter().any(|figure| figure.key.starts_with("follower."))
    }
}

fn mean(travels: &[Travel], of: impl Fn(&Travel) -> f64) -> f64 {
    travels.iter().map(of).sum::<f64>() / travels.len().max(1) as f64
}

/// A parameter file.
impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(
            "# Measured by `ipf calibrate`. Each ± is a standard error.\n/**:\n  ros__parameters:",
        )?;
        for MeasuredSetting { key, value, error, remark } in &self.figures {
            let error = error.map(|error| format!("± {error:.4} ")).unwrap_or_default();
            write!(f, "\n    {:<36}# {error}{remark}", format!("{key}: {value:.4}"))?;
        }
        self.unseen.iter().try_for_each(|unseen| write!(f, "\n# The drive did not show {unseen}."))
    }
}
