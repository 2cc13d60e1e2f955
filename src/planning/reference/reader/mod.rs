//! The one reader of paths: from the poses that were sent to the drive that was meant.
//!
//! A path that a car could drive as it stands comes out as it went in, less repeated poses. So
//! reading a path again, or any stretch of it, does not change its meaning.

mod headings;
mod noise;
mod outliers;
mod places;
mod reversals;
#[cfg(test)]
mod tests;

pub(crate) use outliers::outliers;
use outliers::without_outliers;
use places::MeanPose;
use reversals::PlaceRun;

use crate::model::geometry::{Pose, direction, wrap};
use crate::model::vehicle::{Gear, Limits, Vehicle};

/// Poses closer than this many wheelbases are the same place.
pub(super) const SAME_PLACE: f64 = 2e-4;

/// A change of heading in one place beyond this many rad is more than rounding to an angle bin.
pub(super) const SPIN: f64 = 0.2;

/// Steps of more than this many wheelbases lie between waypoints, and are straight lines: with
/// headings, and without.
const WAYPOINT_STEPS: [f64; 2] = [8.0, 2.0];

/// The path as it is meant, each pose with the index of the input pose that it came from.
///
/// Noise, outliers, pauses and steps back are taken out, and real reversals are kept. Every pose has the
/// body's heading, so [`gear_of`] tells the gear of every step. The last pose keeps its own heading
/// unless that is a placeholder. The indices never fall, and the last is the input's last. Two
/// poses share a position only where the path turns on the spot, which `plan` refuses.
///
/// `car` settles whether one heading throughout means a drive in reverse or nothing at all.
pub(crate) fn read_path(
    path: &[Pose],
    car: Option<&Pose>,
    vehicle: &Vehicle,
    limits: &Limits,
) -> Vec<(Pose, usize)> {
    let Some(goal) = path.last() else { return Vec::new() };
    let path = &*without_outliers(path, vehicle);
    let reader = PathReader { path, vehicle, limits, noise: noise::estimate(path, vehicle, true) };
    let mut read = if reader.has_headings(car) {
        reader.with_headings()
    } else {
        let mut read = reader.without_headings(car, limits.max_reverse_speed > 0.0);
        if reader.keeps_goal_heading(&read) {
            let last = read.len() - 1;
            read[last].0.yaw = goal.yaw;
        }
        read
    };
    let last = read.len() - 1;
    read[last].1 = path.len() - 1;
    read
}

/// Gives headings to a `path` that came with none and is driven forwards.
pub(crate) fn head_forwards(path: &mut [Pose], vehicle: &Vehicle, limits: &Limits) {
    if path.is_empty() {
        return;
    }
    let mut read = {
        let path = &*without_outliers(path, vehicle);
        let reader =
            PathReader { path, vehicle, limits, noise: noise::estimate(path, vehicle, false) };
        reader.without_headings(None, false).into_iter().peekable()
    };
    let mut yaw = 0.0;
    for (index, pose) in path.iter_mut().enumerate() {
        if let Some((heading, _)) = read.next_if(|(_, from)| *from <= index) {
            yaw = heading.yaw;
        }
        while read.next_if(|(_, from)| *from <= index).is_some() {}
        pose.yaw = yaw;
    }
}

/// The gear of the step between two poses that have been read.
pub(crate) fn gear_of(from: &Pose, to: &Pose) -> Gear {
    /// A step straight across the heading is a U-turn, and is driven forwards.
    const FORWARD_BIAS: f64 = 0.05;
    let step = to.position() - from.position();
    let half_turn = wrap(to.yaw - from.yaw) / 2.0;
    match step.dot(&direction(from.yaw + half_turn)) {
        0.0.. => Gear::Forward,
        along => Gear::of(2.0 * along * half_turn.cos() + FORWARD_BIAS * step.norm()),
    }
}

struct PathReader<'a> {
    /// Not empty.
    path: &'a [Pose],
    vehicle: &'a Vehicle,
    limits: &'a Limits,
    /// m: the standard deviation of each coordinate, or 0 if the path is clean
    noise: f64,
}

impl PathReader<'_> {
    fn with_headings(&self) -> Vec<(Pose, usize)> {
        let mut runs = self.runs_by_heading(&self.places(true));
        for run in &mut runs {
            self.restore_ends(run);
            self.smooth(run, false);
            run.fill(WAYPOINT_STEPS[0] * self.vehicle.wheelbase);
        }
        joined(runs)
    }

    fn without_headings(&self, car: Option<&Pose>, reverses: bool) -> Vec<(Pose, usize)> {
        let mut runs = self.runs_by_travel(&self.places(false), car, reverses);
        for run in &mut runs {
            self.restore_ends(run);
            run.fill(WAYPOINT_STEPS[1] * self.vehicle.wheelbase);
            headings::from_travel(run);
            self.smooth(run, true);
        }
        joined(runs)
    }
}

/// Each run ends where the next starts, but smoothing has given each its own idea of that pose.
fn joined(runs: Vec<PlaceRun>) -> Vec<(Pose, usize)> {
    let mut read: Vec<(Pose, usize)> = Vec::new();
    for run in runs {
        let mut places = run.places.into_iter();
        if let Some((cusp, _)) = read.last_mut()
            && let Some(first) = places.next()
        {
            *cusp = cusp.towards(&first.pose, 0.5);
        }
        read.extend(places.map(|MeanPose { pose, index, .. }| (pose, index)));
    }
    read
}
