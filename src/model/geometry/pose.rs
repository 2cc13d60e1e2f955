//! A position with a heading, as users write it and as the maths uses it.

use serde::{Deserialize, Serialize};

use super::{Vec2, angle_of, direction, left_of, wrap};

/// A position and a heading. A vehicle's pose is that of the middle of its rear axle.
///
/// ```
/// # use ipf_planner::*;
/// let facing_north = Pose::new(10.0, 5.0, std::f64::consts::FRAC_PI_2);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pose {
    /// m
    pub x: f64,
    /// m
    pub y: f64,
    /// rad, anticlockwise from the x axis; any multiple of a full turn may be added
    pub yaw: f64,
}

impl Pose {
    /// The pose at (`x`, `y`) that heads along `yaw`.
    pub const fn new(x: f64, y: f64, yaw: f64) -> Self {
        Self { x, y, yaw }
    }

    pub(crate) fn at(position: Vec2, yaw: f64) -> Self {
        Self::new(position.x, position.y, yaw)
    }

    pub(crate) fn position(&self) -> Vec2 {
        Vec2::new(self.x, self.y)
    }

    pub(crate) fn distance(&self, other: &Self) -> f64 {
        (self.position() - other.position()).norm()
    }

    pub(crate) fn frame(&self) -> Frame {
        Frame { origin: self.position(), axis: direction(self.yaw) }
    }

    /// `local`, which is given relative to this pose, in the frame that this pose is given in.
    pub(crate) fn compose(&self, local: &Self) -> Self {
        Self::at(self.frame().to_world(local.position()), wrap(self.yaw + local.yaw))
    }

    /// The pose after `distance`, negative in reverse, at a constant `curvature`.
    pub(crate) fn driven(&self, distance: f64, curvature: f64) -> Self {
        let half_turn = distance * curvature / 2.0;
        let chord =
            if half_turn.abs() < 1e-9 { distance } else { 2.0 * half_turn.sin() / curvature };
        let position = self.position() + direction(self.yaw + half_turn) * chord;
        Self::at(position, wrap(self.yaw + 2.0 * half_turn))
    }

    /// The pose `share` of the way to `other`, on the straight line.
    pub(crate) fn towards(&self, other: &Self, share: f64) -> Self {
        let position = self.position() + (other.position() - self.position()) * share;
        Self::at(position, self.yaw + wrap(other.yaw - self.yaw) * share)
    }

    /// As [`Self::towards`], but on the arc that turns from this heading to the other's, very nearly.
    pub(crate) fn along_arc(&self, other: &Self, share: f64) -> Self {
        let bulge = (wrap(other.yaw - self.yaw) / 4.0).tan() * 2.0 * share * (1.0 - share);
        let on_chord = self.towards(other, share);
        let aside = left_of(other.position() - self.position()) * bulge;
        Self::at(on_chord.position() - aside, on_chord.yaw)
    }

    /// m by which `other` lies to the left of the arc that turns from this heading to its.
    pub(crate) fn slip(&self, other: &Self) -> f64 {
        direction(self.towards(other, 0.5).yaw).perp(&(other.position() - self.position()))
    }

    /// `other` as seen from this pose: the inverse of [`Self::compose`].
    pub(crate) fn relative(&self, other: &Self) -> Self {
        Self::at(self.frame().to_local(other.position()), wrap(other.yaw - self.yaw))
    }
}

/// A pose with its heading as a unit vector, so that using it needs no trigonometry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub origin: Vec2,
    pub axis: Vec2,
}

impl Frame {
    pub const IDENTITY: Self = Self { origin: Vec2::new(0.0, 0.0), axis: Vec2::new(1.0, 0.0) };

    pub fn pose(&self) -> Pose {
        Pose::at(self.origin, angle_of(self.axis))
    }

    pub fn rotate(&self, v: Vec2) -> Vec2 {
        self.axis * v.x + left_of(self.axis) * v.y
    }

    pub fn unrotate(&self, v: Vec2) -> Vec2 {
        Vec2::new(self.axis.dot(&v), self.axis.perp(&v))
    }

    pub fn to_world(self, local: Vec2) -> Vec2 {
        self.origin + self.rotate(local)
    }

    pub fn to_local(self, point: Vec2) -> Vec2 {
        self.unrotate(point - self.origin)
    }

    /// See [`Pose::compose`].
    pub fn compose(&self, local: &Self) -> Self {
        Self { origin: self.to_world(local.origin), axis: self.rotate(local.axis) }
    }

    /// See [`Pose::relative`].
    pub fn relative(&self, other: &Self) -> Self {
        Self { origin: self.to_local(other.origin), axis: self.unrotate(other.axis) }
    }

    /// See [`Pose::driven`].
    pub fn driven(&self, distance: f64, curvature: f64) -> Self {
        let half_turn = distance * curvature / 2.0;
        if half_turn.abs() < 1e-9 {
            return self.shifted(self.axis * distance);
        }
        let half = direction(half_turn);
        let along = Self { origin: self.origin, axis: self.rotate(half) };
        Self {
            origin: self.origin + along.axis * (2.0 * half.y / curvature),
            axis: along.rotate(half),
        }
    }

    pub fn shifted(self, by: Vec2) -> Self {
        Self { origin: self.origin + by, ..self }
    }
}
