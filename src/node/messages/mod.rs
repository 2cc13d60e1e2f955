//! ROS messages as plain structs, so that nothing but the nodes needs ROS to read or write them.

pub(crate) mod autoware;
mod cdr;
mod limits;
mod own;
mod schema;
mod standard;

pub(crate) use cdr::{DecodeError, decode, encode};
pub(crate) use limits::MAX_MESSAGE_BYTES;
pub(crate) use own::*;
pub(crate) use schema::Message;
pub(crate) use standard::*;

const BILLION: i64 = 1_000_000_000;

impl Time {
    /// From nanoseconds since the epoch.
    pub(crate) fn from_nanos(nanos: i64) -> Self {
        let sec = nanos.div_euclid(BILLION).clamp(i32::MIN.into(), i32::MAX.into());
        Self { sec: sec as i32, nanosec: nanos.rem_euclid(BILLION) as u32 }
    }

    /// Nanoseconds since the epoch.
    pub(crate) fn nanos(self) -> i64 {
        i64::from(self.sec) * BILLION + i64::from(self.nanosec)
    }
}

impl Duration {
    /// Rounds to the nearest nanosecond.
    pub(crate) fn from_seconds(seconds: f64) -> Self {
        let Time { sec, nanosec } = Time::from_nanos((seconds * 1e9).round() as i64);
        Self { sec, nanosec }
    }

    pub(crate) fn seconds(self) -> f64 {
        f64::from(self.sec) + f64::from(self.nanosec) / 1e9
    }
}

impl Header {
    /// A header stamped `nanos` after the epoch.
    pub(crate) fn new(nanos: i64, frame: &str) -> Self {
        Self { stamp: Time::from_nanos(nanos), frame_id: frame.into() }
    }
}

impl Quaternion {
    pub(crate) fn from_yaw(yaw: f64) -> Self {
        let (z, w) = (yaw / 2.0).sin_cos();
        Self { x: 0.0, y: 0.0, z, w }
    }

    /// The heading of the rotated x axis, whatever the quaternion's length.
    pub(crate) fn yaw(self) -> f64 {
        let Self { x, y, z, w } = self;
        (2.0 * (w * z + x * y)).atan2(w * w + x * x - y * y - z * z)
    }
}

impl Pose {
    /// A pose on the ground.
    pub(crate) fn planar(x: f64, y: f64, yaw: f64) -> Self {
        Self { position: Point { x, y, z: 0.0 }, orientation: Quaternion::from_yaw(yaw) }
    }
}
