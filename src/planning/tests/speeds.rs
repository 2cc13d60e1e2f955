//! Jerk, zones, the gearbox, and starts that break a limit.

use super::*;
use crate::model::world::SpeedZone;

fn greatest_jerk(trajectory: &Verified) -> f64 {
    let accelerations: Vec<f64> =
        trajectory.samples(1e-3).map(|(_, state)| state.acceleration).collect();
    accelerations.windows(2).map(|pair| (pair[1] - pair[0]).abs() / 1e-3).fold(0.0, f64::max)
}

fn zone(from: f64, to: f64, speed: f64) -> World {
    let polygon = vec![[from, -5.0], [to, -5.0], [to, 5.0], [from, 5.0]];
    World::new([Layer::speed_zones(vec![SpeedZone::new(polygon, speed)]).unwrap()])
}

#[test]
fn with_a_jerk_limit_a_plan_starts_with_the_starts_acceleration_and_ends_with_none() {
    let mut request =
        along(&[(20.0, 0.0), (12.0, 0.12), (15.0, 0.0)], Limits { max_jerk: 0.8, ..STEERED });
    (request.start.speed, request.start.acceleration) = (2.0, -1.0);
    let trajectory = solve(&request, &field(&[]));
    assert!(greatest_jerk(&trajectory) < 0.8001);
    assert_eq!(trajectory.state_at(0.0).acceleration, -1.0);
    assert!(trajectory.state_at(trajectory.duration()).acceleration.abs() < 1e-6);
}

#[test]
fn a_zone_holds_from_the_front_bumper_to_the_rear_and_no_longer() {
    let trajectory = solve(&along(&[(70.0, 0.0)], STEERED), &zone(30.0, 35.0, 1.5));
    let top = |from: f64, to: f64| {
        peak(&trajectory, |s| if (from..to).contains(&s.pose.x) { s.speed } else { 0.0 })
    };
    assert!((top(30.0 - 3.885, 35.0 + 1.015) - 1.5).abs() < 1e-6);
    assert!(top(23.0, 24.0) > 2.5 && top(38.0, 39.0) > 2.5);
}

#[test]
fn the_speeds_of_a_path_hold_from_each_pose_to_the_next() {
    let mut request = along(&[(40.0, 0.0)], STEERED);
    request.path_speeds = request
        .path
        .iter()
        .map(|pose| {
            if pose.x < 0.4 {
                0.0
            } else if pose.x < 19.9 {
                1.0
            } else {
                3.0
            }
        })
        .collect();
    let trajectory = solve(&request, &field(&[]));
    let top = |to: f64| peak(&trajectory, |s| if s.pose.x < to { s.speed } else { 0.0 });
    assert!((top(20.0) - 1.0).abs() + (top(40.0) - 3.0).abs() < 1e-6);
    assert!(trajectory.duration() < 29.0, "{}", trajectory.duration());
}

#[test]
fn the_car_stands_between_gears_for_as_long_as_the_gearbox_needs() {
    let request = along(&[(8.0, 0.0), (-6.0, 0.15)], Limits { gear_change_time: 2.5, ..REVERSING });
    let samples: Vec<_> = solve(&request, &field(&[])).samples(0.01).collect();
    let stopped = samples.iter().rfind(|(_, state)| state.speed > 0.0).unwrap().0;
    let set_off = samples.iter().find(|(_, state)| state.speed < 0.0).unwrap().0;
    assert!((2.5..2.55).contains(&(set_off - stopped)), "{}", set_off - stopped);
}

#[test]
fn a_start_that_breaks_a_limit_comes_back_as_fast_as_the_others_allow() {
    let mut request = along(&[(70.0, 0.0)], Limits { max_jerk: 2.0, ..STEERED });
    // Shedding 2 m/s at this jerk takes 2·√(2/2) s, and undoing 1 m/s² at top speed (1 + √2)/2 s.
    for (speed, acceleration, limit, world, least) in
        [(4.0, 0.0, 2.0, zone(-5.0, 30.0, 2.0), 2.0), (5.55, 1.0, 5.55, World::default(), 1.208)]
    {
        (request.start.speed, request.start.acceleration) = (speed, acceleration);
        let trajectory = solve(&request, &world);
        let is_over = |(_, state): &(f64, State)| state.speed > limit + 1e-6 && state.pose.x < 30.0;
        let back = trajectory.samples(0.01).filter(is_over).last().unwrap().0;
        assert!(
            (least - 0.03..=least).contains(&back) && greatest_jerk(&trajectory) < 2.001,
            "{back}"
        );
    }
}

#[test]
fn a_start_that_must_brake_harder_than_is_comfortable_keeps_a_speed_of_its_path_exactly() {
    for speed in [4.0, 4.4, 4.8, 5.2] {
        let limits = Limits { max_deceleration: 1.0, max_jerk: 1.0, ..STEERED };
        let mut request = along(&[(40.0, 0.0)], limits);
        let from = speed * speed / 2.0 + speed;
        request.start.speed = speed;
        request.path_speeds =
            request.path.iter().map(|pose| if pose.x < from { 5.5 } else { 1.0 }).collect();
        let trajectory = solve(&request, &field(&[]));
        let beyond = |s: &State| if s.pose.x > from + 1.0 { s.speed } else { 0.0 };
        assert!((peak(&trajectory, beyond) - 1.0).abs() < 1e-6);
    }
}
