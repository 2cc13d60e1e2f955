//! The real car, as it was measured, can still stop.
//!
//! A trajectory is proved for a car that follows it exactly. The real one is beside it, faster or
//! slower, and answers late. So the stop that it would make if it were told to now is proved too:
//! it touches nothing that stands still, and is over before anything that may move could reach it.

use super::clearance::RESOLUTION;
use crate::model::geometry::{Body, Frame, Rect, Vec2};
use crate::model::trajectory::{Curve, Profile};
use crate::model::vehicle::Gear;
use crate::model::world::{Track, World};

/// The most poses that one stop is looked at in. A stop that needs more grazes something.
const MAX_STEPS: usize = 2000;

/// m/s up to which the car counts as being at rest. ISO 3691-4 lets a driverless truck move this
/// fast with its detection of people muted.
pub(crate) const AT_REST_SPEED: f64 = 0.3;

/// The proof that a [`WorstStop`] touches nothing that stands still.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CanStop(());

impl CanStop {
    /// With no odometry there is no car to prove anything about.
    pub const UNMEASURED: Self = Self(());
}

/// How the car would come to rest: it goes on as before until it reacts, and then brakes at the limit.
#[derive(Clone, Debug)]
pub(crate) struct WorstStop {
    /// Where the car is.
    start: Frame,
    gear: Gear,
    curve: Curve,
    pub profile: Profile,
    /// What takes the curve's start to the car.
    laid: Frame,
    /// The curve's greatest curvature.
    sharpest: f64,
}

impl WorstStop {
    /// `curve` is the way that the car is steered along. Only its shape counts: it is laid from `start`.
    pub fn new(start: Frame, gear: Gear, curve: Curve, profile: Profile) -> Self {
        let laid = start.compose(&curve.frame_at(0.0, gear).relative(&Frame::IDENTITY));
        let sharpest = curve.spans().iter().map(|span| span.bend().curvature).fold(0.0, f64::max);
        Self { start, gear, curve, profile, laid, sharpest }
    }

    pub fn length(&self) -> f64 {
        self.profile.end().distance
    }

    pub fn prove(&self, body: &Body, world: &World) -> Option<CanStop> {
        let mut distance = 0.0;
        if world.is_solid(self.start.to_world(body.inner_point()))
            || self.curve.length() < self.length() - RESOLUTION
        {
            return None;
        }
        let rate = self.sweep_rate(&body.bounds);
        for _ in 0..MAX_STEPS {
            let enough = (self.length() - distance) * rate + 2.0 * RESOLUTION;
            let gap = world.clearance(
                &self.frame_at(distance),
                body,
                enough.min(2.0 * body.bounds.half.y),
            );
            if gap.is_nan() || gap < RESOLUTION {
                return None;
            }
            distance += gap / rate;
            if distance >= self.length() {
                return Some(CanStop(()));
            }
        }
        None
    }

    /// Whether the car is at rest before `track` can touch it. A walker's velocity changes by `pace`.
    pub fn is_out_of_reach(&self, body: &Body, track: &Track, pace: f64) -> bool {
        let fastest = track.top_speed(track.age + self.profile.duration(), pace);
        self.keeps_room(body, fastest, |time, frame| {
            track.room(track.age + time, pace, frame, body)
        })
    }

    /// The first of `places` from which someone can walk up to `body` at `pace` before the car is at
    /// rest, if they set off `age` s ago.
    pub fn first_within_reach(
        &self,
        body: &Rect,
        places: &[Vec2],
        age: f64,
        pace: f64,
    ) -> Option<Vec2> {
        let swept = self.length() * self.sweep_rate(body);
        let farthest = swept + pace * (age + self.profile.duration());
        let gap = |frame: &Frame, place: Vec2| body.point_contact(frame.to_local(place)).gap;
        let mut near = places.iter().copied().filter(|&place| gap(&self.start, place) <= farthest);
        near.find(|&place| {
            !self.keeps_room(&body.into(), pace, |time, frame| {
                gap(frame, place) - pace * (age + time)
            })
        })
    }

    /// Whether `room` at each time and frame stays positive until the car is at rest. Beside the
    /// car's own motion, it shrinks by no more than `speed`.
    fn keeps_room(&self, body: &Body, speed: f64, room: impl Fn(f64, &Frame) -> f64) -> bool {
        let pieces = self.profile.pieces().iter();
        let fast =
            pieces.rev().find(|piece| piece.speed_range(0.0, piece.duration).1 > AT_REST_SPEED);
        let Some(last) = fast else { return true };
        let slowing = (last.from.speed - AT_REST_SPEED) / -last.from.acceleration;
        let until =
            last.start + if slowing > 0.0 { slowing.min(last.duration) } else { last.duration };
        let (closing, mut time) =
            (speed + self.profile.top_speed() * body.bounds.sweep_rate(self.sharpest), 0.0);
        for _ in 0..MAX_STEPS {
            let spare = room(time, &self.frame_at(self.profile.at(time).distance));
            if spare.is_nan() || spare < RESOLUTION {
                return false;
            }
            time += spare / closing;
            if time >= until {
                return true;
            }
        }
        false
    }

    fn frame_at(&self, distance: f64) -> Frame {
        self.laid.compose(&self.curve.frame_at(distance, self.gear))
    }

    fn sweep_rate(&self, body: &Rect) -> f64 {
        body.sweep_rate(self.sharpest)
    }
}
