//! Noticing that the localisation has jumped, which moves everything that is sensed.

use crate::model::geometry::{Pose, Vec2};

/// m and rad by which the car may be off where its speed would have taken it. Less leaves the walls
/// within the margin that free space is judged with.
const JUMP: (f64, f64) = (0.25, 0.015);

/// The share of the driven distance and turn that may be misjudged on top.
const DOUBT: f64 = 0.3;

/// The car's base frame at a reading's stamp.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VehiclePose {
    pub stamp: i64,
    pub pose: Pose,
    pub speed: f64,
    pub yaw_rate: f64,
}

/// The car has gone from one pose to the other in no time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    pub from: Pose,
    pub to: Pose,
}

impl Jump {
    /// Where something is now that was seen at `place` before.
    pub(super) fn carry(&self, place: Vec2) -> Vec2 {
        self.to.frame().to_world(self.from.frame().to_local(place))
    }
}

impl VehiclePose {
    /// The jump since the car was at `last`, if it has made one.
    pub fn jump_since(&self, last: &Self) -> Option<Jump> {
        let elapsed = (self.stamp - last.stamp) as f64 / 1e9;
        let [distance, turn] =
            [self.speed + last.speed, self.yaw_rate + last.yaw_rate].map(|sum| sum / 2.0 * elapsed);
        let expected = last.pose.compose(&Pose::new(distance, distance * turn / 2.0, turn));
        let Pose { x, y, yaw } = expected.relative(&self.pose);
        let is_jump = x.abs() > JUMP.0 + DOUBT * distance.abs()
            || y.abs() > JUMP.0
            || yaw.abs() > JUMP.1 + DOUBT * turn.abs();
        is_jump.then_some(Jump { from: expected, to: self.pose })
    }
}
