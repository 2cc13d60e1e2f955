//! The real car, as it was measured, can still stop.
//!
//! A trajectory is proved for a car that follows it exactly. The real one is beside it, faster or
//! slower, and answers late. So the stop that it would make if it were told to now is proved too:
//! it touches nothing that stands still, and is over before anything that walks could reach it.

use super::clearance::RESOLUTION;
use crate::model::geometry::{Frame, Rect};
use crate::model::trajectory::{Curve, Profile};
use crate::model::vehicle::{Gear, Vehicle};
use crate::model::world::{Movable, World};

/// The most poses that one stop is looked at in. A stop that needs more grazes something.
const MAX_STEPS: usize = 2000;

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
    pub start: Frame,
    pub gear: Gear,
    /// The way that it is steered along. Only its shape counts, since it is laid from `start`.
    pub curve: Curve,
    pub profile: Profile,
}

impl WorstStop {
    pub fn length(&self) -> f64 {
        self.profile.end().distance
    }

    pub fn prove(&self, vehicle: &Vehicle, world: &World) -> Option<CanStop> {
        let (body, mut distance) = (vehicle.body(), 0.0);
        if world.is_solid(self.start.to_world(body.centre))
            || self.curve.length() < self.length() - RESOLUTION
        {
            return None;
        }
        let rate = self.sweep_rate(&body);
        for _ in 0..MAX_STEPS {
            let enough = (self.length() - distance) * rate + 2.0 * RESOLUTION;
            let gap = world.clearance(&self.frame_at(distance), &body, enough.min(vehicle.width));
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

    /// Whether the car is down to `harmless` m/s for good before `thing` could touch it, if that
    /// came straight at it at `pace`.
    pub fn is_out_of_reach(
        &self,
        vehicle: &Vehicle,
        thing: &Movable,
        pace: f64,
        harmless: f64,
    ) -> bool {
        let pieces = self.profile.pieces().iter();
        let fast = pieces.rev().find(|piece| piece.speed_range(0.0, piece.duration).1 > harmless);
        let Some(last) = fast else { return true };
        let slowing = (last.from.speed - harmless) / -last.from.acceleration;
        let until =
            last.start + if slowing > 0.0 { slowing.min(last.duration) } else { last.duration };
        let (body, mut time) = (vehicle.body(), 0.0);
        let closing = pace + self.profile.top_speed() * self.sweep_rate(&body);
        for _ in 0..MAX_STEPS {
            let gap = thing.gap(&self.frame_at(self.profile.at(time).distance), &body);
            let spare = gap - pace * (thing.age + time);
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
        let [first, then] =
            [0.0, distance].map(|distance| self.curve.frame_at(distance, self.gear));
        self.start.compose(&first.relative(&then))
    }

    fn sweep_rate(&self, body: &Rect) -> f64 {
        let bends = self.curve.spans().iter().map(|span| span.bend().curvature);
        body.sweep_rate(bends.fold(0.0, f64::max))
    }
}
