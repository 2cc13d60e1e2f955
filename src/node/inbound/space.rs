//! Rigid motions in three dimensions, and their shadows on the ground.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};

use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::node::messages as msg;

/// Takes coordinates in one frame to another.
pub(crate) type Rigid = Isometry3<f64>;

/// The motion that a position and a quaternion of any length stand for.
pub(super) fn rigid(position: [f64; 3], rotation: msg::Quaternion) -> Result<Rigid, Invalid> {
    let msg::Quaternion { x, y, z, w } = rotation;
    Invalid::unless_coordinates("a coordinate", &position)?;
    Invalid::unless_coordinates("a part of a quaternion", &[x, y, z, w])?;
    let rotation = UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-6)
        .ok_or_else(|| Invalid::new("a quaternion is zero"))?;
    Ok(Rigid::from_parts(position.into(), rotation))
}

/// A pose that must have an orientation.
pub(super) fn oriented(pose: &msg::Pose) -> Result<Rigid, Invalid> {
    let msg::Point { x, y, z } = pose.position;
    rigid([x, y, z], pose.orientation)
}

/// A pose whose orientation may have been left at zero, which then means no rotation.
pub(super) fn maybe_oriented(pose: &msg::Pose) -> Result<Rigid, Invalid> {
    if pose.orientation == msg::Quaternion::default() {
        return oriented(&msg::Pose { orientation: msg::Quaternion::from_yaw(0.0), ..*pose });
    }
    oriented(pose)
}

/// Where the origin is and where the x axis heads, seen from above.
pub(super) fn from_above(rigid: &Rigid) -> Pose {
    let ahead = rigid.rotation * Vector3::x();
    Pose::new(rigid.translation.x, rigid.translation.y, ahead.y.atan2(ahead.x))
}

/// The rear axle of a vehicle whose base frame is at `base`, `offset` m ahead of the axle.
pub(super) fn rear_axle(base: &Rigid, offset: f64) -> Pose {
    from_above(base).compose(&Pose::new(-offset, 0.0, 0.0))
}
