//! A published trajectory, and how far it is from another.

use std::fmt;

use crate::geometry::{Pose, Segment, wrap};
use crate::vehicle::State;
use crate::wire::msg;

/// How far two runs may differ and still count as the same.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub(crate) struct Tolerances {
    /// m
    pub position: f64,
    /// rad
    pub heading: f64,
    /// m/s
    pub speed: f64,
    /// s by which one run may be early or late. A vehicle takes time to plan, and a replay none.
    pub time: f64,
}

impl fmt::Display for Tolerances {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { position, heading, speed, time } = self;
        write!(f, "{position} m, {heading} rad, {speed} m/s and {time} s")
    }
}

/// The difference between two states.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gap {
    pub position: f64,
    pub heading: f64,
    pub speed: f64,
    /// The greatest of the three as a share of its tolerance: over 1 is a difference.
    pub(super) excess: f64,
}

impl Gap {
    fn between(a: &State, b: &State, tolerances: &Tolerances) -> Self {
        let (position, speed) = (a.pose.distance(&b.pose), (a.speed - b.speed).abs());
        let heading = wrap(a.pose.yaw - b.pose.yaw).abs();
        let shares = [
            (position, tolerances.position),
            (heading, tolerances.heading),
            (speed, tolerances.speed),
        ];
        let share = |(gap, tolerance): (f64, f64)| match gap {
            0.0 => 0.0,
            _ if gap.is_nan() => f64::INFINITY,
            _ => gap / tolerance,
        };
        Self { position, heading, speed, excess: shares.map(share).into_iter().fold(0.0, f64::max) }
    }
}

/// One message of `~/trajectory`.
#[derive(Clone, Debug)]
pub(super) struct Motion {
    pub id: u32,
    pub kind: u8,
    pub frame: String,
    /// When the times of `points` count from, in nanoseconds.
    pub stamp: i64,
    pub points: Vec<(f64, State)>,
}

impl From<msg::Trajectory> for Motion {
    fn from(msg::Trajectory { header, id, kind, points }: msg::Trajectory) -> Self {
        let points =
            points.iter().map(|point| (point.time_from_start.seconds(), point.state())).collect();
        Self { id, kind, stamp: header.stamp.nanos(), frame: header.frame_id, points }
    }
}

impl Motion {
    pub fn poses(&self) -> impl Iterator<Item = Pose> {
        self.points.iter().map(|(_, state)| state.pose)
    }

    /// The point that is farthest from anywhere `other` is at about the same time, and how far.
    /// Points before `other` begins are left out, since a republished motion drops its past.
    pub fn farthest_from(&self, other: &Self, tolerances: &Tolerances) -> Option<(Gap, Pose)> {
        let shift = (self.stamp - other.stamp) as f64 / 1e9;
        let begins = other.points.first()?.0;
        let first = self
            .points
            .partition_point(|(time, _)| time + shift < begins)
            .min(self.points.len().checked_sub(1)?);
        let gaps = self.points[first..]
            .iter()
            .map(|(time, state)| (other.gap_to(state, time + shift, tolerances), state.pose));
        gaps.max_by(|a, b| a.0.excess.total_cmp(&b.0.excess))
    }

    /// The least gap to `state` within the time tolerance of `time`.
    fn gap_to(&self, state: &State, time: f64, tolerances: &Tolerances) -> Gap {
        let (from, to) = (time - tolerances.time, time + tolerances.time);
        let inside =
            self.points[self.index_after(from)..].iter().take_while(|(time, _)| *time < to);
        let mut gap = Gap::between(state, &self.state_at(time), tolerances);
        let mut previous = self.state_at(from);
        for next in inside.map(|point| point.1).chain([self.state_at(to)]) {
            let stretch = Segment { a: previous.pose.position(), b: next.pose.position() };
            let nearest = blend(&previous, &next, stretch.nearest_fraction(state.pose.position()));
            let candidate = Gap::between(state, &nearest, tolerances);
            if candidate.excess < gap.excess {
                gap = candidate;
            }
            previous = next;
        }
        gap
    }

    fn index_after(&self, time: f64) -> usize {
        self.points.partition_point(|point| point.0 <= time)
    }

    /// Beyond either end, the state at that end.
    pub fn state_at(&self, time: f64) -> State {
        let index = self.index_after(time);
        let (before, a) = &self.points[index.saturating_sub(1)];
        match self.points.get(index) {
            Some((after, b)) if *before < time => blend(a, b, (time - before) / (after - before)),
            _ => *a,
        }
    }
}

fn blend(a: &State, b: &State, share: f64) -> State {
    let position = a.pose.position() + (b.pose.position() - a.pose.position()) * share;
    let pose = Pose::at(position, a.pose.yaw + wrap(b.pose.yaw - a.pose.yaw) * share);
    State { pose, speed: a.speed + (b.speed - a.speed) * share, ..*a }
}
