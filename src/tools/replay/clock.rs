//! Which time the replayed node lives by.

use std::collections::BTreeMap;
use std::fmt;

use super::names::CLOCK;
use crate::node::Input;
use crate::node::messages::{self as msg, Header, decode};

/// s between a sensor's stamps and a clock beyond which it is another clock, and no latency.
const ANOTHER_CLOCK: f64 = 10.0;
/// How many stamps of one input are enough to judge by.
const ENOUGH_SAMPLES: usize = 100;
/// How often an input's stamp must advance for it to be taken for a stream.
const MIN_ADVANCES: usize = 3;
/// ns by which the leading input's stamp may be behind the others' before time has jumped back.
const MAX_LAG: i64 = 1_000_000_000;

/// What tells the node the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TimeSource {
    /// The times at which the messages were recorded
    Recorded,
    /// The topic /clock, as with use_sim_time
    Topic,
    /// The newest stamp of the odometry and the sensors
    Stamps,
}

impl fmt::Display for TimeSource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Recorded => "the recording times",
            Self::Topic => CLOCK,
            Self::Stamps => "the stamps",
        })
    }
}

/// The time on a message of `/clock`.
pub(super) fn time_on(clock: &[u8]) -> Option<i64> {
    decode::<msg::Clock>(clock).ok().map(|message| message.clock.nanos())
}

/// The stamp of a message that begins with a header, unless it is zero.
fn stamp_of(message: &[u8]) -> Option<i64> {
    decode::<Header>(message).ok().map(|header| header.stamp.nanos()).filter(|&stamp| stamp != 0)
}

/// One message's stamp, and what the other clocks said when it was recorded.
struct ClockSample {
    stamp: i64,
    recorded: i64,
    clock: Option<i64>,
}

/// Compares the clocks over the first messages of a bag.
pub(super) struct ClockSurvey {
    /// For each input whose messages begin with a header, but for the latched ones.
    samples: BTreeMap<Input, Vec<ClockSample>>,
    /// The first and the latest time on `/clock`.
    clock: Option<(i64, i64)>,
}

impl ClockSurvey {
    pub fn new() -> Self {
        let stamped = Input::ALL
            .iter()
            .filter(|input| !input.is_latched() && input.schema().starts_with("std_msgs/Header "));
        Self { samples: stamped.map(|&input| (input, Vec::new())).collect(), clock: None }
    }

    pub fn note_clock(&mut self, message: &[u8]) {
        if let Some(time) = time_on(message) {
            self.clock.get_or_insert((time, time)).1 = time;
        }
    }

    pub fn note_input(&mut self, input: Input, recorded: i64, message: &[u8]) {
        if let Some(samples) = self.samples.get_mut(&input).filter(|all| all.len() < ENOUGH_SAMPLES)
        {
            let clock = self.clock.map(|(_, latest)| latest);
            samples.extend(stamp_of(message).map(|stamp| ClockSample { stamp, recorded, clock }));
        }
    }

    /// Whether more messages would change nothing, in a bag that `has_clock` and `has_odometry`.
    pub fn is_complete(&self, has_clock: bool, has_odometry: bool) -> bool {
        let mut deciding =
            self.samples.iter().filter(|entry| !has_odometry || *entry.0 == Input::Odom);
        deciding.any(|entry| entry.1.len() == ENOUGH_SAMPLES)
            && (self.clock.is_some() || !has_clock)
    }

    /// The inputs that keep coming, with stamps that advance. A goal's may be of any age.
    fn running(&self) -> impl Iterator<Item = Input> + Clone {
        let advances = |samples: &[ClockSample]| {
            samples.windows(2).filter(|pair| pair[1].stamp > pair[0].stamp).count() >= MIN_ADVANCES
        };
        self.samples.iter().filter(move |entry| advances(entry.1)).map(|entry| *entry.0)
    }

    /// The input whose stamps best tell the time.
    fn leader(&self) -> Option<Input> {
        self.running().max_by_key(|input| (*input == Input::Odom, self.samples[input].len()))
    }

    /// The median of the seconds by which the stamps of `input` are behind `source`.
    fn lag(&self, input: Input, source: TimeSource) -> Option<f64> {
        let leading = &self.samples[&self.leader()?];
        let behind = |sample: &ClockSample| {
            let time = match source {
                TimeSource::Recorded => sample.recorded,
                TimeSource::Topic => sample.clock?,
                TimeSource::Stamps => {
                    leading.iter().min_by_key(|near| near.recorded.abs_diff(sample.recorded))?.stamp
                }
            };
            Some(time - sample.stamp)
        };
        let mut lags: Vec<_> = self.samples[&input].iter().filter_map(behind).collect();
        lags.sort_unstable();
        lags.get(lags.len() / 2).map(|&lag| lag as f64 / 1e9)
    }

    /// The clock that is `wanted`, or else the one that the stamps were made by. It warns of stamps
    /// that are more than `max_lag` seconds from it.
    pub fn choose(
        &self,
        wanted: Option<TimeSource>,
        max_lag: f64,
        warnings: &mut Vec<String>,
    ) -> Result<BagClock, String> {
        let leader = self.leader();
        let lag = |source| leader.and_then(|leader| self.lag(leader, source));
        let fits = |source| lag(source).is_none_or(|lag| lag.abs() < ANOTHER_CLOCK);
        let usual = if self.clock.is_some() { TimeSource::Topic } else { TimeSource::Recorded };
        let fitting = [usual, TimeSource::Recorded].into_iter().find(|&source| fits(source));
        let source = wanted.or(fitting).unwrap_or(TimeSource::Stamps);
        if let (None, Some((leader, lag))) =
            (wanted, leader.zip(lag(usual)).filter(|_| source != usual))
        {
            let absent = if self.clock.is_none() { ", and the bag has no /clock" } else { "" };
            warnings.push(format!(
                "{}{absent}; replaying by {source}",
                offset_in_words(leader, lag, usual)
            ));
        }
        let first = match source {
            TimeSource::Recorded => None,
            TimeSource::Topic => Some(self.clock.ok_or("has no message on /clock")?.0),
            TimeSource::Stamps => {
                Some(self.samples[&leader.ok_or("has no stamps that advance")?][0].stamp)
            }
        };

        let mut in_step = Vec::new();
        for input in self.running() {
            match self.lag(input, source).filter(|lag| lag.abs() > max_lag) {
                Some(lag) => warnings.push(format!(
                    "{}, so the node may take them for stale; --clock chooses the time",
                    offset_in_words(input, lag, source)
                )),
                None => in_step.push(input),
            }
        }
        Ok(BagClock { source, time: first, leader, in_step })
    }
}

fn offset_in_words(input: Input, lag: f64, source: TimeSource) -> String {
    let side = if lag > 0.0 { "behind" } else { "ahead of" };
    format!("the stamps of `{}` are {:.1} s {side} {source}", input.name(), lag.abs())
}

/// The node's time in the course of a replay.
#[derive(Clone, Debug)]
pub(super) struct BagClock {
    pub source: TimeSource,
    /// None while it goes by the recording times. Latched messages are recorded before a clock's
    /// first, and must not arrive at time 0, so it starts at its first time.
    pub time: Option<i64>,
    /// The input whose stamps may take the time back, and all those that move it on.
    leader: Option<Input>,
    in_step: Vec<Input>,
}

impl BagClock {
    /// Takes a message of `input`, or else of `/clock`. Says whether the time has jumped back.
    pub fn hear(&mut self, input: Option<Input>, message: &[u8]) -> bool {
        let Some(old) = self.time else { return false };
        let new = match (self.source, input) {
            (TimeSource::Topic, None) => time_on(message),
            (TimeSource::Stamps, Some(input)) if self.in_step.contains(&input) => {
                let may_jump = |stamp: &i64| Some(input) == self.leader && *stamp < old - MAX_LAG;
                stamp_of(message).filter(|stamp| *stamp > old || may_jump(stamp))
            }
            _ => None,
        };
        self.time = new.or(self.time);
        new.is_some_and(|new| new < old)
    }
}
