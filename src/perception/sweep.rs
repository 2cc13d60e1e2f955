//! One cloud or scan, and those of its returns that the vehicle could hit.

use nalgebra::{Isometry3, Point3, Vector3};

use super::cells::Return;
use super::ground;
use super::settings::PerceptionSettings;
use super::view::Field;
use crate::model::geometry::{Frame, Pose, angle_of};

/// m above the ground from which something hides a person, unless the sensor is lower.
const TALL: f64 = 0.4;

/// About how many points of a cloud teach where its sensor can see.
const SAMPLES: usize = 2000;

/// m that a sensor may be from the vehicle. Points in a frame farther off were placed upstream, and
/// say nothing of where they were seen from.
const FARTHEST_MOUNT: f64 = 20.0;

pub(crate) struct Sweep<'a, P> {
    pub sensor: &'a str,
    pub stamp: i64,
    /// In the sensor's frame.
    pub points: P,
    /// Of the sensor's frame.
    pub placement: &'a Isometry3<f64>,
    /// That frame is the planning frame.
    pub is_fixed: bool,
    /// Where the base frame was. With none, heights count from z = 0 and there is no body to remove.
    pub base: Option<&'a Isometry3<f64>>,
    /// Where a scanner can see, and how many m far. Its points count at any height.
    pub scanner: Option<(&'a Field, f64)>,
}

impl<P: Iterator<Item = Point3<f64>>> Sweep<'_, P> {
    /// Whether the points were seen from the origin of their frame.
    pub(super) fn has_viewpoint(&self) -> bool {
        let is_mounted = |base: &Isometry3<f64>| {
            (base.translation.vector - self.placement.translation.vector).norm() < FARTHEST_MOUNT
        };
        !self.is_fixed && self.base.is_some_and(is_mounted)
    }

    /// Where the rear axle was.
    pub(super) fn axle(&self, settings: &PerceptionSettings) -> Option<Frame> {
        Some(
            seen_from_above(self.base?)
                .compose(&Pose::new(-settings.base_offset, 0.0, 0.0))
                .frame(),
        )
    }

    /// The returns at a height that can be hit, in the cloud's order. The `field` learns from the rest too.
    pub(super) fn obstacles(self, field: &mut Field, settings: &PerceptionSettings) -> Vec<Return> {
        let base = self.base.copied().unwrap_or_default();
        let mount = base.inv_mul(self.placement);
        let [to_base, to_world] = [mount, base].map(|motion| {
            let (rotation, shift) =
                (motion.rotation.to_rotation_matrix(), motion.translation.vector);
            move |point: Vector3<f64>| rotation * point + shift
        });
        let range = if self.base.is_some() { settings.range } else { f64::MAX };
        let mut points = Vec::with_capacity(self.points.size_hint().0);
        self.points.for_each(|point| {
            // Some drivers send the origin where there is no return.
            let (is_return, seen) =
                (self.is_fixed || point != Point3::origin(), to_base(point.coords));
            if is_return && seen.x.abs() <= range && seen.y.abs() <= range && seen.z.is_finite() {
                points.push(seen);
            }
        });
        let is_sensor = !self.is_fixed && mount.translation.vector.amax() < range;
        let sensor =
            if is_sensor { mount.translation.vector } else { Vector3::z() * *settings.band.end() };
        if self.scanner.is_some() {
            return points
                .into_iter()
                .map(|point| Return { point: to_world(point), is_tall: true })
                .collect();
        }
        let (from_above, level) =
            (seen_from_above(self.placement).frame(), self.placement.translation.z);
        let body = settings.body().bounds;
        for &point in points.iter().step_by(points.len() / SAMPLES + 1) {
            let from_axle = (point + Vector3::x() * settings.base_offset).xy();
            if body.point_contact(from_axle).gap > 2.0 * settings.body_margin {
                let point = to_world(point);
                field.include(from_above.to_local(point.xy()).push(point.z - level));
            }
        }
        let heights = match settings.find_ground && self.base.is_some() {
            true => ground::heights(&points, sensor),
            false => points.iter().map(|point| point.z).collect(),
        };
        let tall = if sensor.z > 0.0 { TALL.min(0.8 * sensor.z) } else { TALL };
        let in_band =
            points.into_iter().zip(heights).filter(|(_, height)| settings.band.contains(height));
        in_band
            .map(|(point, height)| Return { point: to_world(point), is_tall: height >= tall })
            .collect()
    }
}

pub(super) fn seen_from_above(placement: &Isometry3<f64>) -> Pose {
    Pose::at(placement.translation.vector.xy(), angle_of((placement.rotation * Vector3::x()).xy()))
}
