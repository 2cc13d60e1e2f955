//! Joining the current trajectory, and restarting from odometry.

use super::*;
use crate::world::Motion;

#[test]
fn a_new_plan_joins_ahead_with_every_rate_continuous() {
    let mut rig = Rig::ready();
    rig.send(Event::Path(
        [(0.0, 0.0), (5.0, 0.0), (20.0, 8.0), (60.0, 8.0)]
            .map(|(x, y)| Pose::new(x, y, 0.0))
            .into(),
    ));
    rig.run(1.5);
    let before = [0.0, 0.05, 0.1].map(|ahead| rig.commanded(ahead));
    assert!(before[2].acceleration > 1.0 && before[2].curvature.abs() > 0.005, "{before:?}");
    rig.send(Event::Path(path(-3.0)));
    assert!(rig.destination().distance(&Pose::new(60.0, -3.0, 0.0)) < 1e-6);
    for (state, ahead) in before.iter().zip([0.0, 0.05, 0.1 + 1e-7]) {
        assert_same(state, &rig.commanded(ahead));
    }
}

#[test]
fn a_plan_that_comes_too_late_is_made_again_farther_ahead() {
    let mut rig = Rig { latency: 0.3, ..Rig::cruising() };
    rig.send(Event::Path(path(3.0)));
    rig.run(0.5);
    assert!(rig.destination().y.abs() < 1e-6);
    rig.run(0.5);
    assert!((rig.destination().y - 3.0).abs() < 1e-6 && rig.car.speed > 5.0);
}

#[test]
fn a_valid_trajectory_is_kept_through_changes_beside_it_and_repeated_paths() {
    let mut rig = Rig::cruising();
    for index in 0..40 {
        rig.see((index % 2 == 0).then(|| rectangle([30.0, 1.2, 32.0, 3.0])));
        rig.send(Event::Path(vec![rig.car.pose, Pose::new(60.0, 0.0, 0.0)]));
        rig.run(TICK);
    }
    assert_eq!(rig.reports.len(), 1);
    assert!(rig.commands.iter().all(|command| command.kind() == Kind::Drive));
}

#[test]
fn a_way_round_is_kept_while_its_obstacle_flickers() {
    let mut rig = Rig::cruising();
    for index in 0..100 {
        rig.see((index % 4 == 0).then(|| rectangle([35.0, -0.5, 36.0, 1.0])));
        rig.run(TICK);
        assert!(rig.car.speed > 3.0);
    }
    assert_eq!(rig.reports.len(), 2);
}

#[test]
fn it_restarts_from_odometry_only_past_the_threshold() {
    for (offset, plans) in [(0.3, 1), (0.5, 2)] {
        let mut rig = Rig::cruising();
        let mut pose = rig.car.pose;
        pose.y += offset;
        rig.send(Event::Odometry(Odometry { stamp: rig.now, pose, speed: 5.6, yaw_rate: 0.0 }));
        assert_eq!(rig.reports.len(), plans);
        assert_eq!(rig.commanded(0.0).pose.distance(&pose) < 1e-6, plans == 2);
        rig.assert_arrives(Pose::new(60.0, 0.0, 0.0));
    }
}

#[test]
fn the_command_waits_for_a_car_that_is_held_back() {
    let mut rig = Rig { held: true, ..Rig::ready() };
    rig.send(Event::Path(path(0.0)));
    for _ in 0..100 {
        rig.run(TICK);
        assert!(rig.commanded(0.0).pose.x < 1.5);
        assert!(rig.command().trajectory().state_at(0.0).pose.x < 0.01);
    }
    rig.held = false;
    rig.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn a_car_that_stops_short_of_the_goal_is_sent_the_rest_of_the_way() {
    let mut rig = Rig::cruising();
    while rig.car.pose.x < 59.3 {
        rig.run(TICK);
    }
    (rig.held, rig.car.speed) = (true, 0.0);
    rig.run(2.5);
    assert_eq!((rig.activity(), rig.reports.len()), (Activity::Driving, 1));
    while rig.reports.len() == 1 && rig.now < 130.0 {
        rig.run(TICK);
    }
    rig.held = false;
    rig.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn a_car_stopped_just_before_its_goal_and_a_little_beside_its_line_still_arrives() {
    let mut rig = Rig::cruising();
    while rig.car.pose.x < 59.3 {
        rig.run(TICK);
    }
    // No car can move 6 cm sideways in half a metre.
    (rig.held, rig.car) = (true, State::at_rest(Pose::new(59.5, 0.06, 0.0)));
    while rig.reports.len() == 1 && rig.now < 130.0 {
        rig.run(TICK);
    }
    rig.held = false;
    rig.assert_arrives(Pose::new(60.0, 0.06, 0.0));
}

/// A walker crosses at about the time that the car gets there, and the tracker's estimate of the
/// walker's speed wavers so much that now passing and now yielding looks best.
#[test]
fn wavering_predictions_do_not_flip_between_passing_and_yielding() {
    for case in 0..12 {
        let mut rig = Rig::ready();
        let (began, mut random) = (rig.now, fastrand::Rng::with_seed(case));
        let (mut passes_ahead, first) = (Vec::new(), 9.5 + 0.3 * case as f64);
        while rig.car.pose.x < 30.0 {
            assert!(rig.now < began + 30.0);
            let (y, speed) = (first - 1.2 * (rig.now - began), 1.2 + 0.4 * (random.f64() - 0.5));
            let walker = rectangle([35.0, y - 0.3, 35.6, y + 0.3]);
            let walls = [rectangle([-5.0, 2.0, 70.0, 2.1]), rectangle([-5.0, -2.1, 70.0, -2.0])];
            rig.see(
                walls
                    .into_iter()
                    .chain([Obstacle { motion: Motion::Velocity([0.0, -speed]), ..walker }]),
            );
            rig.send(Event::Path(path(0.0)));
            if rig.command().kind() == Kind::Drive && y > 0.0 {
                passes_ahead.push(rig.commanded(y / 1.2).pose.x > 35.0);
            }
            assert_ne!(rig.command().kind(), Kind::Emergency);
            rig.run(0.1);
        }
        passes_ahead.dedup();
        // Giving up a pass is a matter of safety. Going back to it would be a flip.
        assert!(!passes_ahead[1..].contains(&true), "case {case}: {passes_ahead:?}");
    }
}

#[test]
fn one_wild_position_does_not_skip_a_u_turn() {
    let mut poses = vec![Pose::default()];
    for (count, curvature) in [(16, 0.0), (19, std::f64::consts::PI / 19.0), (16, 0.0)] {
        (0..count).for_each(|_| poses.push(poses[poses.len() - 1].driven(1.0, curvature)));
    }
    let mut rig = Rig { held: true, ..Rig::ready() };
    rig.send(Event::Path(poses.clone()));
    for pose in [poses[14], poses[31], poses[14]] {
        rig.car.pose = pose;
        rig.run(TICK);
    }
    rig.held = false;
    rig.run(2.0);
    let farthest =
        rig.command().trajectory().samples(0.1).map(|(_, state)| state.pose.x).fold(0.0, f64::max);
    assert!(rig.command().kind() == Kind::Drive && farthest > 19.0, "{farthest}");
}

#[test]
fn placeholder_headings_against_the_car_are_not_a_drive_in_reverse() {
    let mut rig = Rig::ready();
    rig.car.pose.yaw = std::f64::consts::PI;
    rig.run(TICK);
    rig.send(Event::Path((0..30).map(|x| Pose::new(-f64::from(x), 0.0, 0.0)).collect()));
    rig.run(1.0);
    assert!(rig.car.speed > 1.0 && rig.destination().x < -28.9);
}
