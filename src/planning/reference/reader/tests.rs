use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::*;
use crate::model::geometry::{Segment, length, wrap};
use crate::planning::testing::arcs;

fn read(path: &[Pose]) -> Vec<Pose> {
    let limits = Limits { max_reverse_speed: 1.0, ..Limits::default() };
    let read = read_path(path, None, &Vehicle::default(), &limits);
    assert!(read.is_sorted_by_key(|(_, index)| *index));
    assert_eq!(read[read.len() - 1].1, path.len() - 1);
    read.into_iter().map(|(pose, _)| pose).collect()
}

fn gears(poses: &[Pose]) -> Vec<Gear> {
    let mut gears: Vec<Gear> = poses.windows(2).map(|pair| gear_of(&pair[0], &pair[1])).collect();
    gears.dedup();
    gears
}

/// `truth` as a receiver logs it, with a long pause at the start and another on the way.
fn recorded(truth: &[Pose], noise: f64, rng: &mut fastrand::Rng) -> Vec<Pose> {
    let mut normal = || (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (TAU * rng.f64()).cos();
    let repeats = |index: usize| if index == 0 || index == truth.len() / 3 { 80 } else { 1 };
    let logged = truth.iter().enumerate().flat_map(|(index, pose)| vec![pose; repeats(index)]);
    logged
        .map(|p| Pose::new(p.x + noise * normal(), p.y + noise * normal(), p.yaw + 0.02 * normal()))
        .collect()
}

#[test]
fn an_exact_path_comes_out_as_it_went_in() {
    let shuffles = [(4.0, 0.2), (-0.05, -0.2), (0.06, 0.2), (-0.4, 0.0), (3.0, -0.2), (-6.0, 0.1)];
    for step in [0.02, 0.5, 3.0] {
        let path = arcs(&shuffles, step);
        assert_eq!(read(&path), path);
    }
}

#[test]
fn a_recording_is_read_to_within_its_noise_and_its_stretches_keep_their_meaning() {
    let mut rng = fastrand::Rng::with_seed(3);
    for case in 0..120 {
        let (step, noise) =
            ([0.01, 0.03, 0.15, 0.5, 1.2][case % 5], [0.004, 0.02, 0.05, 0.1][case % 4]);
        let truth = arcs(&[(20.0, 0.0), (12.0, 0.13), (-10.0, -0.1), (-15.0, 0.0)], step);
        let mut log = recorded(&truth, noise, &mut rng);
        if case >= 60 {
            log.iter_mut().for_each(|pose| pose.yaw = 0.0);
        }
        let meant = read(&log);
        assert_eq!(gears(&meant), [Gear::Forward, Gear::Reverse], "case {case}");
        assert!((length(&meant) - 57.0).abs() < 1.5, "case {case}: {}", length(&meant));
        for pose in &meant {
            let off = |pair: &[Pose]| {
                let line = Segment { a: pair[0].position(), b: pair[1].position() };
                (line.nearest(pose.position()) - pose.position()).norm()
            };
            let off = truth.windows(2).map(off).fold(f64::INFINITY, f64::min);
            assert!(off < 0.01 + 4.0 * noise, "case {case}: {off} m off at {pose:?}");
        }
        for stretch in meant.chunks(meant.len() / 2).filter(|stretch| stretch.len() > 2) {
            let again = read(stretch);
            assert!((length(&again) - length(stretch)).abs() < 0.02 * length(stretch) + 0.5);
        }
        assert_eq!(gears(&read(&meant)), gears(&meant), "case {case}");
    }
}

#[test]
fn jitter_in_a_clean_path_is_no_reversal() {
    let mut rng = fastrand::Rng::with_seed(4);
    for case in 0..200 {
        let (mut path, wander) = (arcs(&[(60.0, 0.0)], 1.0), [0.01, 0.1, 0.5][case % 3]);
        let at = [0, 30, 60][case / 3 % 3];
        let mut near = |value: f64| value + wander * (rng.f64() - 0.5);
        let pause: Vec<Pose> = (0..8)
            .map(|i| Pose::new(near(at as f64), near(0.0), (case % 2) as f64 * 1e-3 * f64::from(i)))
            .collect();
        path.splice(at..=at, pause);
        assert_eq!(gears(&read(&path)), [Gear::Forward], "case {case}");
    }
}

#[test]
fn a_goal_keeps_its_heading_among_placeholders_unless_it_is_one() {
    let bend = arcs(&[(10.0, 0.0), (5.0 * PI, 0.1), (10.0, 0.0)], 0.5);
    let mut path: Vec<Pose> = bend.iter().map(|pose| Pose { yaw: 0.0, ..*pose }).collect();
    let last_yaw = |path: &[Pose]| read(path).last().unwrap().yaw;
    assert!(wrap(last_yaw(&path) - FRAC_PI_2).abs() < 1e-9);
    path.last_mut().unwrap().yaw = 1.2;
    assert_eq!(last_yaw(&path), 1.2);
    let mut last_step_aside = arcs(&[(20.0, 0.0)], 0.5);
    last_step_aside.push(Pose::new(20.5, 0.5, 0.0));
    assert_eq!(last_yaw(&last_step_aside), 0.0);
}

#[test]
fn one_heading_against_the_travel_is_reverse_only_for_a_car_that_faces_that_way() {
    let path = arcs(&[(-10.0, 0.0)], 1.0);
    for (yaw, gear) in [(0.0, Gear::Reverse), (PI, Gear::Forward)] {
        let car = Pose::new(0.0, 0.0, yaw);
        let read = read_path(&path, Some(&car), &Vehicle::default(), &Limits::default());
        assert_eq!(gear_of(&read[3].0, &read[4].0), gear);
    }
}
