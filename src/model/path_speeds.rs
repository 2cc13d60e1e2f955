//! Where along a trajectory the speeds that come with a path hold.

use crate::model::geometry::{Segment, Vec2};
use crate::model::request::Request;
use crate::model::trajectory::{Curve, SpeedLimit};
use crate::model::vehicle::Gear;

/// vehicle widths between the places that are matched with the path.
const STEP: f64 = 0.125;

/// vehicle lengths of path beyond the last match in which the next is looked for.
const WINDOW: f64 = 2.0;

/// m/s: the lowest speed that a path can ask for. Recordings start and end with zeros.
const LEAST_SPEED: f64 = 0.1;

/// Walks along the path of a request beside the legs of its trajectory, and never goes back.
pub(crate) struct PathSpeeds<'a> {
    request: &'a Request,
    /// The pose at which the segment beside the car begins. None before the first match.
    index: Option<usize>,
}

impl<'a> PathSpeeds<'a> {
    pub fn new(request: &'a Request) -> Self {
        Self { request, index: None }
    }

    /// The limits along the trajectory's next leg.
    pub fn along(&mut self, gear: Gear, curve: &Curve) -> Vec<SpeedLimit> {
        let Request { path, path_speeds, vehicle, .. } = self.request;
        let mut limits: Vec<SpeedLimit> = Vec::new();
        if path_speeds.is_empty() || path.len() < 2 {
            return limits;
        }
        let count = (curve.length() / (STEP * vehicle.width)).ceil().clamp(1.0, 1e7);
        let step = curve.length() / count;
        let mut before = self.advance(gear, curve, 0.0);
        for number in 1..=count as u32 {
            let to = f64::from(number) * step;
            let index = self.advance(gear, curve, to);
            let speed = (before..=index).map(|i| self.speed(i)).fold(f64::INFINITY, f64::min);
            match limits.last_mut() {
                Some(last) if last.speed == speed => last.to = to,
                _ => limits.push(SpeedLimit { from: to - step, to, speed }),
            }
            before = index;
        }
        limits.retain(|limit| limit.speed.is_finite());
        limits
    }

    /// The limit from pose `index` to the next. A zero is where a recording stood, so the speed
    /// that it went on with holds there.
    fn speed(&self, index: usize) -> f64 {
        let speeds = &self.request.path_speeds;
        let is_moving = |speed: &&f64| **speed > 0.0;
        let moving = speeds[index..].iter().find(is_moving);
        let speed = moving.or_else(|| speeds[..index].iter().rfind(is_moving));
        speed.map_or(LEAST_SPEED, |speed| speed.max(LEAST_SPEED))
    }

    /// The nearest segment ahead that runs the way that the car does at `distance`.
    fn advance(&mut self, gear: Gear, curve: &Curve, distance: f64) -> usize {
        let Request { path, vehicle, .. } = self.request;
        let frame = curve.frame_at(distance, gear);
        let travel: Vec2 = frame.axis * gear.sign();
        // The car may start anywhere on the path. The first stretch that passes it is the one.
        let mut left = self.index.map_or(f64::INFINITY, |_| WINDOW * vehicle.length());
        let first = self.index.unwrap_or(0);
        let mut best = (f64::INFINITY, first);
        for index in first..path.len() - 1 {
            let segment = Segment { a: path[index].position(), b: path[index + 1].position() };
            let gap = (segment.nearest(frame.origin) - frame.origin).norm();
            if gap < best.0 && (segment.b - segment.a).dot(&travel) > 0.0 {
                best = (gap, index);
                left = if gap < vehicle.length() { WINDOW * vehicle.length() } else { left };
            } else {
                left -= (segment.b - segment.a).norm();
            }
            if left < 0.0 {
                break;
            }
        }
        *self.index.insert(best.1)
    }
}
