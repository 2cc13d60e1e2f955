//! The speeds that come with the path, held against the path as it was given.
//!
//! The planner marks them on its curves, and those marks are proved at every instant. This check
//! does not read the marks. It asks, at places half a width apart, which steps of the path the car
//! could be on, and whether any of them allows its speed.

use crate::model::geometry::{Pose, Segment, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{SpeedChange, Trajectory};

/// vehicle lengths of path ahead in which the car is looked for first.
const WINDOW: f64 = 3.0;

pub(crate) fn check_path_speeds(trajectory: &Trajectory, request: &Request) -> Result<(), Refusal> {
    let Request { path, path_speeds, vehicle, limits, .. } = request;
    if path_speeds.is_empty() {
        return Ok(());
    }
    let (spacing, mut earliest) = (vehicle.width / 2.0, None);
    for (start, leg) in trajectory.legs() {
        let count = (leg.curve.length() / spacing).ceil().clamp(1.0, 1e7);
        for number in 0..count as u32 {
            let distance = (f64::from(number) + 0.5) / count * leg.curve.length();
            let frame = leg.curve.frame_at(distance, leg.gear);
            let car = (frame.origin, frame.axis * leg.gear.sign());
            let window = earliest.map(|first| gaps(path, first, WINDOW * vehicle.length(), car));
            let near = |gaps: &Vec<(usize, f64)>| least(gaps) <= vehicle.length();
            let anywhere = || Some(gaps(path, earliest.unwrap_or(0), f64::INFINITY, car));
            let Some(mut steps) = window.filter(near).or_else(anywhere).filter(near) else {
                continue;
            };
            let reach = least(&steps) + spacing;
            steps.retain(|(_, gap)| *gap <= reach);
            earliest = steps.first().map(|(index, _)| *index);

            // A zero is where a recording stood, and no limit of its own.
            let allowed = |&(index, _): &(usize, f64)| match path_speeds[index] {
                0.0 => f64::INFINITY,
                speed => speed.max(limits.least_path_speed()),
            };
            let limit = steps.iter().map(allowed).fold(0.0, f64::max);
            let recovery = SpeedChange::recovery(leg.profile.at(0.0), limit, limits);
            let is_excused =
                start == 0.0 && recovery.is_some_and(|way| distance <= way.end().distance);
            if !is_excused && !leg.profile.stays_under(limit * 1.001, distance, distance) {
                let time = start + leg.profile.time_at(distance);
                return Err(Refusal::at(Reason::SpeedZone, frame.pose()).when(time));
            }
        }
    }
    Ok(())
}

/// The distance from the car to each step that runs its way, over `length` m from step `first` on.
fn gaps(
    path: &[Pose],
    first: usize,
    mut length: f64,
    (place, travel): (Vec2, Vec2),
) -> Vec<(usize, f64)> {
    let mut gaps = Vec::new();
    for (index, pair) in path.windows(2).enumerate().skip(first) {
        let step = Segment { a: pair[0].position(), b: pair[1].position() };
        if (step.b - step.a).dot(&travel) > 0.0 {
            gaps.push((index, (step.nearest(place) - place).norm()));
        }
        length -= if index > first { (step.b - step.a).norm() } else { 0.0 };
        if length < 0.0 {
            break;
        }
    }
    gaps
}

fn least(gaps: &[(usize, f64)]) -> f64 {
    gaps.iter().map(|(_, gap)| *gap).fold(f64::INFINITY, f64::min)
}
