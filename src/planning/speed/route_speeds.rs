//! Marks the route's speeds on the curves that were made for it.

use crate::model::geometry::{Segment, Vec2};
use crate::model::route::Waypoint;
use crate::model::trajectory::{Curve, SpeedLimit};
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;

/// vehicle widths to which the ends of a limit are placed.
const STEP: f64 = 0.125;

/// Each curve goes with the next run in its gear, so one leg is never taken for another.
pub(super) fn mark(curves: Vec<(Gear, Curve)>, problem: &Problem) -> Vec<(Gear, Curve)> {
    let mut runs = problem.runs;
    if !runs.iter().flat_map(|run| &run.waypoints).any(|waypoint| waypoint.speed.is_finite()) {
        return curves;
    }
    let mut ahead = &runs[0].waypoints[..];
    let marked = |(gear, curve): (Gear, Curve)| {
        if let Some(skipped @ 1..) = runs.iter().position(|run| run.gear == gear) {
            runs = &runs[skipped..];
            ahead = &runs[0].waypoints;
        }
        let count =
            (curve.length() / (STEP * problem.request.vehicle.width)).ceil().clamp(1.0, 1e7);
        let (step, mut limits) = (curve.length() / count, Vec::<SpeedLimit>::new());
        pass(&mut ahead, curve.frame_at(0.0, gear).origin);
        for to in (1..=count as u32).map(|number| f64::from(number) * step) {
            let speed = pass(&mut ahead, curve.frame_at(to, gear).origin);
            match limits.last_mut() {
                Some(last) if last.speed == speed => last.to = to,
                _ => limits.push(SpeedLimit { from: to - step, to, speed }),
            }
        }
        limits.retain(|limit| limit.speed.is_finite());
        (gear, curve.with_speed_limits(limits))
    };
    curves.into_iter().map(marked).collect()
}

/// Drops the steps that a car at `place` has left behind. Returns the lowest speed on the way.
fn pass(ahead: &mut &[Waypoint], place: Vec2) -> f64 {
    let mut speed = ahead[0].speed;
    while let [a, b, c, ..] = ahead {
        let [this, next] =
            [(a, b), (b, c)].map(|(a, b)| Segment { a: a.pose.position(), b: b.pose.position() });
        let gap = |step: &Segment| (step.nearest(place) - place).norm_squared();
        if this.nearest_fraction(place) < 1.0 && gap(&this) <= gap(&next) {
            break;
        }
        speed = speed.min(b.speed);
        *ahead = &ahead[1..];
    }
    speed
}
