//! Measures the noise in a path's positions, and smooths it away.

use std::f64::consts::SQRT_2;

use nalgebra::{Matrix3, Matrix3x2, Vector3};

use super::{MeanPose, PathReader, PlaceRun};
use crate::model::geometry::{Pose, Vec2, angle_of};
use crate::model::vehicle::Vehicle;

/// Noise under this many wheelbases is rounding.
const LEAST_NOISE: f64 = 5e-4;

/// The most places at which the noise is sampled.
const SAMPLES: usize = 200;

/// The median of a normal distribution's absolute value, in standard deviations.
const MEDIAN_DEVIATION: f64 = 0.6745;

/// The median distance between two noisy poses at one place, in standard deviations.
const MEDIAN_STEP: f64 = 1.665;

/// Half the smoothing window, in units of √(noise × turning radius). At this width a sudden turn to
/// full lock is rounded off by less than the noise.
const WINDOW: f64 = 6.0;

/// The least half window, in merging radii: about two places.
const LEAST_WINDOW: f64 = 4.0;

/// A place weighs as much as the poses in it, up to this many, so that no pause outweighs the rest.
const HEAVIEST_PLACE: usize = 8;

/// The standard deviation of each coordinate in m, or 0 if the path is clean.
///
/// Noise makes the curvature jump from pose to pose, and so does a lattice planner. But the
/// planner's steps agree with its headings, so the lesser of the two signs counts.
pub(super) fn estimate(path: &[Pose], vehicle: &Vehicle, use_headings: bool) -> f64 {
    let median = |sample: &dyn Fn(&[Pose]) -> f64| {
        let windows = path.windows(4).step_by(path.len().div_ceil(SAMPLES));
        let sample = |poses: &[Pose]| {
            // Between waypoints, a corner is meant.
            let is_dense = poses[1].distance(&poses[2]) < 2.0 * vehicle.length();
            if is_dense { sample(poses) } else { 0.0 }
        };
        let moving = windows.filter(|poses| poses[1].position() != poses[2].position());
        let mut values: Vec<f64> = moving.map(sample).collect();
        match values.len() {
            // So few poses are all meant.
            ..5 => 0.0,
            count => *values.select_nth_unstable_by(count / 2, f64::total_cmp).1,
        }
    };
    let least = LEAST_NOISE * vehicle.wheelbase;
    let mut noise = median(&|poses| wander(poses).unwrap_or_else(|| curvature_jump(poses)));
    if use_headings && noise > least {
        noise = noise.min(median(&|p| p[1].slip(&p[2]).abs()) / (SQRT_2 * MEDIAN_DEVIATION));
    }
    if noise > least { noise.min(vehicle.width / 2.0) } else { 0.0 }
}

/// The noise that the middle step of four poses shows, if they double back, as in a pause or a crawl.
fn wander(poses: &[Pose]) -> Option<f64> {
    let [a, b, c] = [0, 1, 2].map(|i| poses[i + 1].position() - poses[i].position());
    (a.dot(&b) < 0.0 || b.dot(&c) < 0.0).then(|| b.norm() / MEDIAN_STEP)
}

/// How far four poses are from lying on one circle. Under noise its median is about one standard
/// deviation.
fn curvature_jump(poses: &[Pose]) -> f64 {
    let [(a, a_per_curvature), (b, b_per_curvature)] = [1, 2].map(|i| {
        let [before, after] = [i - 1, i + 1].map(|j| poses[j].position() - poses[i].position());
        let off_chord = before.perp(&after) / (after - before).norm();
        (off_chord, (before.norm_squared() * after.norm_squared()).sqrt())
    });
    let scale = (a_per_curvature.powi(2) + b_per_curvature.powi(2)).sqrt();
    // `max` turns the NaN of repeated poses into 0.
    ((a * b_per_curvature - b * a_per_curvature).abs() / scale).max(0.0)
}

impl PathReader<'_> {
    /// Moves each place onto the parabola that best fits its neighbours, and heads it along that.
    /// The run's two ends keep their headings unless `heads_ends`.
    pub(super) fn smooth(&self, run: &mut PlaceRun, heads_ends: bool) {
        if self.noise == 0.0 || run.places.len() < 3 {
            return;
        }
        let window = (WINDOW * (self.noise / self.limits.max_curvature).sqrt())
            .max(LEAST_WINDOW * self.merging_radius());
        let (places, last) = (run.places.clone(), run.places.len() - 1);
        let mut distances = vec![0.0];
        for (i, pair) in places.windows(2).enumerate() {
            distances.push(distances[i] + pair[0].pose.distance(&pair[1].pose));
        }
        for (i, place) in run.places.iter_mut().enumerate() {
            // A parabola needs three places, however sparse they are.
            let middle = i.clamp(1, last - 1);
            let needed =
                (distances[i] - distances[middle - 1]).max(distances[middle + 1] - distances[i]);
            let window = window.max(1.5 * needed);
            let offset = |j: usize| (j, (distances[j] - distances[i]) / window);
            let is_near = |(_, offset): &(usize, f64)| offset.abs() < 1.0;
            let near = ((0..i).rev().map(offset).take_while(is_near))
                .chain((i..=last).map(offset).take_while(is_near));
            let Some([position, tangent]) = parabola(near.map(|(j, t)| (t, &places[j])), place)
            else {
                continue;
            };
            let keeps_heading = !heads_ends && (i == 0 || i == last);
            let yaw =
                if keeps_heading { place.pose.yaw } else { angle_of(tangent * run.gear.sign()) };
            place.pose = Pose::at(position, yaw);
        }
    }
}

/// The position and the tangent at offset 0 of a weighted least-squares fit round `centre`.
fn parabola<'a>(
    near: impl Iterator<Item = (f64, &'a MeanPose)>,
    centre: &MeanPose,
) -> Option<[Vec2; 2]> {
    let (mut normal, mut right) = (Matrix3::zeros(), Matrix3x2::zeros());
    for (offset, place) in near {
        let weight = (1.0 - offset * offset).powi(2) * place.count.min(HEAVIEST_PLACE) as f64;
        let powers = Vector3::new(1.0, offset, offset * offset);
        normal += powers * powers.transpose() * weight;
        right += powers * (place.pose.position() - centre.pose.position()).transpose() * weight;
    }
    let fit = normal.cholesky()?.solve(&right);
    Some([centre.pose.position() + fit.row(0).transpose(), fit.row(1).transpose()])
}
