//! One cloud or scan, and those of its returns that the vehicle could hit.

use std::f64::consts::SQRT_2;

use nalgebra::{Isometry3, Point3, Translation3, Vector3};

use super::cells::Return;
use super::ground;
use super::settings::PerceptionSettings;
use super::view::FieldOfView;
use crate::model::geometry::{Frame, Pose, Vec2, angle_of};

/// m above the ground from which something hides a person, unless the sensor is lower.
const TALL: f64 = 0.4;

/// A beam's angle is not exact, so far ground is rough. Beyond the braking range a return must be
/// higher by this much for each m, and by so many m at most.
const FAR_ROUGHNESS: [f32; 2] = [0.01, 0.08];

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
    pub scanner: Option<(&'a FieldOfView, f64)>,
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
    pub(super) fn obstacles(
        self,
        field: &mut FieldOfView,
        settings: &PerceptionSettings,
    ) -> Vec<Return> {
        let base = self.base.copied().unwrap_or_default();
        let mount = base.inv_mul(self.placement);
        let to_base = affine(&mount);
        let range = if self.base.is_some() { settings.range } else { f64::MAX };
        let (mut kept, mut points) = (Vec::with_capacity(self.points.size_hint().0), self.points);
        // Without a base frame the points may be far from their origin, and need all their digits.
        let first = points.find(|point| point.coords.sum().is_finite());
        let origin = first.filter(|_| self.base.is_none()).map(|point| to_base(point.coords).xy());
        let origin = origin.unwrap_or_default().push(0.0);
        for point in first.into_iter().chain(points) {
            // Some drivers send the origin where there is no return.
            let is_return = self.is_fixed || point.x != 0.0 || point.y != 0.0 || point.z != 0.0;
            let seen = to_base(point.coords) - origin;
            if is_return && seen.x.abs() <= range && seen.y.abs() <= range && seen.z.is_finite() {
                kept.push(Vector3::new(seen.x as f32, seen.y as f32, seen.z as f32));
            }
        }
        let to_world = affine(&(base * Translation3::from(origin)));
        let (points, to_world) = (kept, move |point: Vector3<f32>| {
            to_world(Vector3::new(point.x.into(), point.y.into(), point.z.into()))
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
            let from_axle = point.xy().cast() + Vec2::x() * settings.base_offset;
            if body.point_contact(from_axle).gap > 2.0 * settings.body_margin {
                let point = to_world(point);
                field.include(from_above.to_local(point.xy()).push(point.z - level));
            }
        }
        let heights = match settings.find_ground && self.base.is_some() {
            true => ground::heights(
                &points,
                sensor.cast(),
                (SQRT_2 * range + sensor.xy().norm()) as f32,
            ),
            false => points.iter().map(|point| point.z).collect(),
        };
        let tall = if sensor.z > 0.0 { TALL.min(0.8 * sensor.z) } else { TALL };
        let (band, mut returns) = (
            *settings.band.start() as f32..=*settings.band.end() as f32,
            Vec::with_capacity(points.len()),
        );
        for (point, height) in points.into_iter().zip(heights) {
            let roughness = || {
                let beyond =
                    (point.xy() - sensor.xy().cast()).norm() - settings.braking_range as f32;
                (FAR_ROUGHNESS[0] * beyond).min(FAR_ROUGHNESS[1])
            };
            if band.contains(&height) && height - roughness() >= *band.start() {
                returns.push(Return { point: to_world(point), is_tall: height >= tall as f32 });
            }
        }
        returns
    }
}

/// The same motion by a matrix, which is quicker for many points.
fn affine(motion: &Isometry3<f64>) -> impl Fn(Vector3<f64>) -> Vector3<f64> + Copy + use<> {
    let (rotation, shift) = (motion.rotation.to_rotation_matrix(), motion.translation.vector);
    move |point| rotation * point + shift
}

pub(super) fn seen_from_above(placement: &Isometry3<f64>) -> Pose {
    Pose::at(placement.translation.vector.xy(), angle_of((placement.rotation * Vector3::x()).xy()))
}
