//! Headings in a file that do not mean what the planner takes them to mean.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::model::geometry::{Pose, Vec2, angle_of, direction, wrap};

/// Four full turns: more than an unwrapped heading reaches on any likely path.
pub(super) const MAX_RADIANS: f64 = 4.0 * TAU;
/// Wheelbases between the poses that are compared, so that noise does not decide the direction of
/// travel, and no leg is stepped over.
const MIN_STEP: f64 = 0.2;
/// rad by which a heading may miss the direction of travel, forwards or in reverse, and fit it.
const MAX_MISS: f64 = 0.35;

/// Refuses a single heading that is more likely in degrees than in radians.
pub(super) fn check_radians(what: &str, yaw: f64) -> Result<(), String> {
    let is_round = (2.0 * yaw).fract() == 0.0;
    if yaw.abs() > MAX_RADIANS || (yaw.abs() > TAU && is_round) {
        return Err(format!(
            "{what} yaw {yaw} looks like degrees, but a yaw is in radians: write {:.4} for {yaw}°, \
             or {:.4} for {yaw} rad",
            yaw.to_radians(),
            wrap(yaw)
        ));
    }
    Ok(())
}

/// A heading, and the directions in which the path comes to its pose, passes it and leaves it.
struct HeadingSample {
    yaw: f64,
    travel: [f64; 3],
}

/// None if the path is too short to tell, or its headings are placeholders, which are left to the
/// planner: zeros, or one value throughout before a goal with a heading of its own.
fn samples(path: &[Pose], wheelbase: f64) -> Option<Vec<HeadingSample>> {
    let mut spaced = path.to_vec();
    spaced.dedup_by(|pose, kept| pose.distance(kept) < MIN_STEP * wheelbase);
    let last = spaced.len().checked_sub(1).filter(|&last| last >= 2)?;
    let (filler, goal) = (spaced[1].yaw, path[path.len() - 1].yaw);
    if spaced[1..last].iter().all(|pose| pose.yaw == filler) && (filler == 0.0 || goal != filler) {
        return None;
    }
    let sample = |index: usize| {
        let (before, after) = (index.saturating_sub(1), (index + 1).min(last));
        let chords = [(before, before + 1), (before, after), (after - 1, after)];
        let travel = chords.map(|(a, b)| angle_of(spaced[b].position() - spaced[a].position()));
        HeadingSample { yaw: spaced[index].yaw, travel }
    };
    Some((0..=last).map(sample).collect())
}

/// The share of `samples` whose heading `fits` a direction of travel.
fn share(samples: &[HeadingSample], fits: impl Fn(f64, f64) -> bool) -> f64 {
    let fitting = samples.iter().filter(|one| one.travel.iter().any(|&way| fits(one.yaw, way)));
    fitting.count() as f64 / samples.len() as f64
}

/// Whether the third values of `path` are surely headings, and not speeds or heights. A speed of
/// 3 m/s would pass for a heading in reverse, so those must fit closely.
pub(super) fn are_evident(path: &[Pose], wheelbase: f64) -> bool {
    let fits =
        |yaw: f64, way: f64| !(MAX_MISS..PI - MAX_MISS / 4.0).contains(&wrap(yaw - way).abs());
    samples(path, wheelbase).is_none_or(|samples| share(&samples, fits) > 0.6)
}

/// How the headings of `path` seem to be meant, if nearly none fits the direction of travel and
/// nearly all would when read in another way.
pub(super) fn other_convention(path: &[Pose], wheelbase: f64) -> Option<String> {
    let samples = samples(path, wheelbase)?;
    let share_that_fits = |read: &dyn Fn(f64) -> f64| {
        share(&samples, |yaw, way| (read(yaw) - way).sin().abs() < MAX_MISS.sin())
    };
    if share_that_fits(&|yaw| yaw) > 0.6 {
        return None;
    }
    let offset = angle_of(samples.iter().map(|s| direction(s.yaw - s.travel[1])).sum::<Vec2>());
    let readings: [(&dyn Fn(f64) -> f64, String); 4] = [
        (
            &|yaw| yaw - offset,
            format!(
                "every heading is {:.0}° off the direction of travel",
                offset.abs().to_degrees()
            ),
        ),
        (&f64::to_radians, "the headings look like degrees".into()),
        (&|yaw| FRAC_PI_2 - yaw, "the headings look like compass bearings".into()),
        (&|yaw| -yaw, "the headings seem to run clockwise".into()),
    ];
    readings.into_iter().find(|(read, _)| share_that_fits(read) > 0.95).map(|reading| reading.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Half a circle, with its true headings `written` in some way.
    fn arc(written: impl Fn(f64) -> f64) -> Vec<Pose> {
        let pose = |yaw: f64| Pose::new(20.0 * yaw.sin(), -20.0 * yaw.cos(), written(yaw));
        (0..=60).map(|step| pose(f64::from(step) * PI / 60.0)).collect()
    }

    #[test]
    fn each_convention_is_named() {
        let named = |written: fn(f64) -> f64| other_convention(&arc(written), 2.7).unwrap();
        assert!(named(|yaw| yaw - FRAC_PI_2).contains("90° off"));
        assert!(named(f64::to_degrees).contains("degrees"));
        assert!(named(|yaw| FRAC_PI_2 - yaw).contains("compass"));
        assert!(named(|yaw| -yaw).contains("clockwise"));
    }

    #[test]
    fn reversing_noise_placeholders_and_waypoints_are_left_alone() {
        let written: [fn(f64) -> f64; 4] =
            [|yaw| yaw + 3.0 * TAU, |yaw| yaw + PI, |yaw| yaw + 0.3 * (99.0 * yaw).sin(), |_| 0.0];
        for written in written {
            assert_eq!(other_convention(&arc(written), 2.7), None);
        }
        let corners = [(0.0, 0.0, 0.0), (30.0, 0.0, FRAC_PI_2), (30.0, 30.0, PI), (0.0, 30.0, PI)];
        assert_eq!(other_convention(&corners.map(|(x, y, yaw)| Pose::new(x, y, yaw)), 2.7), None);
    }

    #[test]
    fn a_model_cars_shunts_are_not_stepped_over() {
        let mut path = vec![Pose::default()];
        for step in 0..240 {
            let gear = if step / 20 % 2 == 0 { 1.0 } else { -1.0 };
            let curvature = if step / 10 % 2 == 0 { 1.3 } else { -1.3 };
            path.push(path[step].driven(0.02 * gear, curvature * gear));
        }
        assert_eq!(other_convention(&path, 0.33), None);
    }
}
