//! The two things a car does: drive a leg, or stand.

use super::{Curve, Profile};
use crate::model::geometry::{Frame, Pose};
use crate::model::vehicle::{Gear, State};

/// A drive in one gear. It may come to rest on the way, to let something pass.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Leg {
    pub gear: Gear,
    pub curve: Curve,
    pub profile: Profile,
}

impl Leg {
    /// The body's frame at a place on the curve.
    pub fn body_frame(&self, index: usize, u: f64) -> Frame {
        self.curve.body_frame((index, u), self.gear)
    }

    pub fn state_at(&self, time: f64) -> State {
        let (progress, sign) = (self.profile.at(time), self.gear.sign());
        let (index, u) = self.curve.locate(progress.distance);
        State {
            pose: self.body_frame(index, u).pose(),
            speed: if progress.speed > AT_REST { sign * progress.speed } else { 0.0 },
            acceleration: sign * progress.acceleration,
            curvature: sign * self.curve.spans()[index].curvature(u),
        }
    }
}

/// A speed below this many m/s is rounding error.
pub(crate) const AT_REST: f64 = 1e-9;

/// Standing, while the wheels turn evenly from one steering angle to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Standstill {
    pub pose: Pose,
    pub duration: f64,
    pub wheelbase: f64,
    pub steering: [f64; 2],
}

impl Standstill {
    fn steering_at(&self, time: f64) -> f64 {
        let ([from, to], time) = (self.steering, time.max(0.0));
        if time < self.duration { from + (to - from) * time / self.duration } else { to }
    }
}

/// One part of a trajectory, with its own time 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Phase {
    Drive(Leg),
    Stand(Standstill),
}

impl Phase {
    pub fn duration(&self) -> f64 {
        match self {
            Self::Drive(leg) => leg.profile.duration(),
            Self::Stand(stand) => stand.duration,
        }
    }

    pub fn state_at(&self, time: f64) -> State {
        match self {
            Self::Drive(leg) => leg.state_at(time),
            Self::Stand(stand) => State {
                curvature: stand.steering_at(time).tan() / stand.wheelbase,
                ..State::at_rest(stand.pose)
            },
        }
    }

    /// The part between two of its times.
    pub fn between(&self, from: f64, to: f64) -> Self {
        match self {
            Self::Drive(leg) => {
                let (first, last) = (leg.profile.at(from), leg.profile.at(to));
                let mut profile = Profile::starting_with(first.speed, first.acceleration);
                profile.extend(&leg.profile, from, to);
                let curve = leg.curve.between(first.distance, last.distance);
                Self::Drive(Leg { gear: leg.gear, curve, profile })
            }
            Self::Stand(stand) => Self::Stand(Standstill {
                duration: to - from,
                steering: [from, to].map(|time| stand.steering_at(time)),
                ..*stand
            }),
        }
    }
}
