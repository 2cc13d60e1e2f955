//! A published trajectory, and how far it is from another.

use super::gap::{Gap, Setpoint, Tolerances};
use crate::model::geometry::{Pose, Segment, wrap};
use crate::model::vehicle::State;
use crate::node::messages as msg;

/// One message of `~/trajectory`.
#[derive(Clone, Debug)]
pub(super) struct RecordedMotion {
    pub id: u32,
    pub kind: u8,
    pub frame: String,
    /// When the times of `points` count from, in nanoseconds.
    pub stamp: i64,
    pub points: Vec<(f64, Setpoint)>,
}

impl From<msg::Trajectory> for RecordedMotion {
    fn from(msg::Trajectory { header, id, kind, points }: msg::Trajectory) -> Self {
        let timed = |point: &msg::TrajectoryPoint| {
            let (state, steering, gear) = (point.state(), point.steering_angle, point.gear);
            (point.time_from_start.seconds(), Setpoint { state, steering, gear })
        };
        let points = points.iter().map(timed).collect();
        Self { id, kind, stamp: header.stamp.nanos(), frame: header.frame_id, points }
    }
}

impl RecordedMotion {
    /// True if it is of the kind DRIVE, and has some way left to go.
    pub fn is_a_drive(&self) -> bool {
        self.kind == msg::Trajectory::DRIVE && self.points.len() > 2
    }

    pub fn poses(&self) -> impl Iterator<Item = Pose> {
        self.points.iter().map(|(_, point)| point.state.pose)
    }

    /// How far each point is from anywhere `other` is at about the same time, and where it is.
    /// Points before `other` begins are left out, since a republished motion drops its past, and
    /// so are those more than `horizon` seconds into either.
    pub fn gaps_to(
        &self,
        other: &Self,
        tolerances: &Tolerances,
        horizon: f64,
    ) -> impl Iterator<Item = (Gap, Pose)> {
        let shift = (self.stamp - other.stamp) as f64 / 1e9;
        let begins = other.points.first().map(|point| point.0);
        let past = self.points.partition_point(|(time, _)| Some(time + shift) < begins);
        let points = self.points.iter().skip(past.min(self.points.len().saturating_sub(1)));
        points.map_while(move |&(time, point)| {
            let is_beyond = time + shift.max(0.0) > horizon;
            let point = if time + shift < begins? { point.at_rest() } else { point };
            (!is_beyond).then(|| (other.gap_to(&point, time + shift, tolerances), point.state.pose))
        })
    }

    /// The least gap to `point` within the time tolerance of `time`.
    fn gap_to(&self, point: &Setpoint, time: f64, tolerances: &Tolerances) -> Gap {
        let (from, to, state) = (time - tolerances.time, time + tolerances.time, &point.state);
        let first = self.index_after(from);
        let inside = self.points[first..].iter().take_while(|(time, _)| *time < to);
        // With the samples on either side of that time.
        let around = self
            .points
            .iter()
            .take(first + inside.clone().count() + 1)
            .skip(first.saturating_sub(1));
        let mut gap = Gap::between(state, &self.state_at(time), tolerances);
        let mut previous = self.state_at(from);
        for next in inside.map(|sample| sample.1.state).chain([self.state_at(to)]) {
            let stretch = Segment { a: previous.pose.position(), b: next.pose.position() };
            let nearest = blend(&previous, &next, stretch.nearest_fraction(state.pose.position()));
            let candidate = Gap::between(state, &nearest, tolerances);
            if candidate.excess < gap.excess {
                gap = candidate;
            }
            previous = next;
        }
        let rest = self.points.last().filter(|end| end.0 <= to).map(|end| end.1.at_rest());
        gap.with_feed_forward(point, around.map(|sample| sample.1).chain(rest), tolerances)
    }

    fn index_after(&self, time: f64) -> usize {
        self.points.partition_point(|point| point.0 <= time)
    }

    /// Beyond either end, the state at that end.
    pub fn state_at(&self, time: f64) -> State {
        let index = self.index_after(time);
        let (before, a) = &self.points[index.saturating_sub(1)];
        match self.points.get(index) {
            Some((after, b)) if *before < time => {
                blend(&a.state, &b.state, (time - before) / (after - before))
            }
            _ => a.state,
        }
    }
}

fn blend(a: &State, b: &State, share: f64) -> State {
    let position = a.pose.position() + (b.pose.position() - a.pose.position()) * share;
    let pose = Pose::at(position, a.pose.yaw + wrap(b.pose.yaw - a.pose.yaw) * share);
    State { pose, speed: a.speed + (b.speed - a.speed) * share, ..*a }
}
