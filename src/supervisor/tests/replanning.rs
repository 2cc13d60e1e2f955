//! Joining the current trajectory, and restarting from odometry.

use super::*;
use crate::model::world::Motion;

#[test]
fn a_new_plan_joins_ahead_with_every_rate_continuous() {
    let mut harness = Harness::ready();
    harness.send(route(
        [(0.0, 0.0), (5.0, 0.0), (20.0, 8.0), (60.0, 8.0)]
            .map(|(x, y)| Pose::new(x, y, 0.0))
            .into(),
    ));
    harness.run(1.5);
    let before = [0.0, 0.05, 0.1].map(|ahead| harness.commanded(ahead));
    assert!(before[2].acceleration > 1.0 && before[2].curvature.abs() > 0.005, "{before:?}");
    harness.send(route(path(-3.0)));
    assert!(harness.destination().distance(&Pose::new(60.0, -3.0, 0.0)) < 1e-6);
    for (state, ahead) in before.iter().zip([0.0, 0.05, 0.1 + 1e-7]) {
        assert_same(state, &harness.commanded(ahead));
    }
}

#[test]
fn a_plan_that_comes_too_late_is_made_again_farther_ahead() {
    let mut harness = Harness { latency: 0.3, ..Harness::cruising() };
    harness.send(route(path(3.0)));
    harness.run(0.5);
    assert!(harness.destination().y.abs() < 1e-6);
    harness.run(0.5);
    assert!((harness.destination().y - 3.0).abs() < 1e-6 && harness.car.speed > 5.0);
}

#[test]
fn a_valid_trajectory_is_kept_through_changes_beside_it_and_repeated_paths() {
    let mut harness = Harness::cruising();
    for index in 0..40 {
        harness.see((index % 2 == 0).then(|| rectangle([30.0, 1.5, 32.0, 3.0])));
        harness.send(route(vec![harness.car.pose, Pose::new(60.0, 0.0, 0.0)]));
        harness.run(TICK);
    }
    assert_eq!(harness.reports.len(), 1);
    assert!(harness.commands.iter().all(|command| command.kind() == Kind::Drive));
}

#[test]
fn a_way_round_is_kept_while_its_obstacle_flickers() {
    let mut harness = Harness::cruising();
    for index in 0..100 {
        harness.see((index % 4 == 0).then(|| rectangle([35.0, -0.5, 36.0, 1.0])));
        harness.run(TICK);
        assert!(harness.car.speed > 3.0);
    }
    assert_eq!(harness.reports.len(), 2);
}

#[test]
fn it_restarts_from_odometry_only_past_the_threshold() {
    for (offset, plans) in [(0.3, 1), (0.5, 2)] {
        let mut harness = Harness::cruising();
        let mut pose = harness.car.pose;
        pose.y += offset;
        harness.send(Event::Odometry(Odometry {
            stamp: harness.now,
            pose,
            speed: 5.6,
            yaw_rate: 0.0,
        }));
        assert_eq!(harness.reports.len(), plans);
        assert_eq!(harness.commanded(0.0).pose.distance(&pose) < 1e-6, plans == 2);
        harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
    }
}

#[test]
fn the_command_waits_for_a_car_that_is_held_back() {
    let mut harness = Harness { held: true, ..Harness::ready() };
    harness.send(route(path(0.0)));
    for _ in 0..100 {
        harness.run(TICK);
        assert!(harness.commanded(0.0).pose.x < 1.5);
        assert!(harness.command().trajectory().state_at(0.0).pose.x < 0.1);
    }
    harness.held = false;
    harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn a_car_that_stops_short_of_the_goal_is_sent_the_rest_of_the_way() {
    let mut harness = Harness::cruising();
    while harness.car.pose.x < 59.3 {
        harness.run(TICK);
    }
    (harness.held, harness.car.speed) = (true, 0.0);
    harness.run(2.5);
    assert_eq!((harness.activity(), harness.reports.len()), (Activity::Driving, 1));
    harness.held = false;
    harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn a_car_stopped_just_before_its_goal_and_a_little_beside_its_line_still_arrives() {
    let mut harness = Harness::cruising();
    while harness.car.pose.x < 59.3 {
        harness.run(TICK);
    }
    // No car can move 6 cm sideways in half a metre.
    (harness.held, harness.car) = (true, State::at_rest(Pose::new(59.5, 0.06, 0.0)));
    harness.run(1.0);
    assert_eq!(harness.reports.len(), 1);
    harness.held = false;
    harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

/// A walker crosses at about the time that the car gets there, and the tracker's estimate of the
/// walker's speed wavers so much that now passing and now yielding looks best.
#[test]
fn wavering_predictions_do_not_flip_between_passing_and_yielding() {
    for case in 0..12 {
        let mut harness = Harness::ready();
        let (began, mut random) = (harness.now, fastrand::Rng::with_seed(case));
        let (mut passes_ahead, first) = (Vec::new(), 9.5 + 0.3 * case as f64);
        while harness.car.pose.x < 30.0 {
            assert!(harness.now < began + 30.0);
            let (y, speed) =
                (first - 1.2 * (harness.now - began), 1.2 + 0.4 * (random.f64() - 0.5));
            let walker = rectangle([35.0, y - 0.3, 35.6, y + 0.3]);
            let walls = [rectangle([-5.0, 2.0, 70.0, 2.1]), rectangle([-5.0, -2.1, 70.0, -2.0])];
            harness.see(
                walls
                    .into_iter()
                    .chain([Obstacle { motion: Motion::Velocity([0.0, -speed]), ..walker }]),
            );
            harness.send(route(path(0.0)));
            // A walker's prediction is trusted for 4 s, and nothing is decided about what is later.
            if harness.command().kind() == Kind::Drive && (0.0..4.0).contains(&(y / 1.2)) {
                passes_ahead.push(harness.commanded(y / 1.2).pose.x > 35.0);
            }
            assert_ne!(harness.command().kind(), Kind::Emergency);
            harness.run(0.1);
        }
        passes_ahead.dedup();
        // Giving up a pass is a matter of safety. Going back to it would be a flip.
        assert!(passes_ahead.iter().skip(1).all(|passes| !passes), "case {case}: {passes_ahead:?}");
    }
}

#[test]
fn one_wild_position_does_not_skip_a_u_turn() {
    let mut poses = vec![Pose::default()];
    for (count, curvature) in [(16, 0.0), (19, std::f64::consts::PI / 19.0), (16, 0.0)] {
        (0..count).for_each(|_| poses.push(poses[poses.len() - 1].driven(1.0, curvature)));
    }
    let mut harness = Harness { held: true, ..Harness::ready() };
    harness.send(route(poses.clone()));
    for pose in [poses[14], poses[31], poses[14]] {
        harness.car.pose = pose;
        harness.run(TICK);
    }
    harness.held = false;
    harness.run(2.0);
    let farthest = harness
        .command()
        .trajectory()
        .samples(0.1)
        .map(|(_, state)| state.pose.x)
        .fold(0.0, f64::max);
    assert!(harness.command().kind() == Kind::Drive && farthest > 19.0, "{farthest}");
}

#[test]
fn placeholder_headings_against_the_car_are_not_a_drive_in_reverse() {
    let mut harness = Harness::ready();
    harness.car.pose.yaw = std::f64::consts::PI;
    harness.run(TICK);
    harness.send(route((0..30).map(|x| Pose::new(-f64::from(x), 0.0, 0.0)).collect()));
    harness.run(1.0);
    assert!(harness.car.speed > 1.0 && harness.destination().x < -28.9);
}

/// 10 m forwards and 6 m back.
fn shunt(harness: &mut Harness) {
    let mut setup = setup();
    (setup.limits.max_reverse_speed, setup.limits.gear_change_time) = (1.5, 1.0);
    setup.plan.optimizer.line_tolerance = 0.05;
    harness.send(Event::Setup(Box::new(setup)));
    let mut poses: Vec<_> = (0..=20).map(|x| Pose::new(f64::from(x) / 2.0, 0.0, 0.0)).collect();
    (0..12).for_each(|_| poses.push(poses[poses.len() - 1].driven(-0.5, 0.15)));
    harness.send(route(poses));
}

#[test]
fn a_car_that_still_rolls_at_a_cusp_is_not_handed_the_next_leg() {
    let mut harness = Harness::ready();
    shunt(&mut harness);
    while harness.car.pose.x < 9.9 {
        harness.run(TICK);
    }
    (harness.held, harness.car.speed) = (true, 0.2);
    for _ in 0..60 {
        harness.run(TICK);
        assert!(harness.commanded(0.3).speed >= 0.0, "{:?}", harness.commanded(0.3));
    }
    harness.car.speed = 0.0;
    harness.run(0.8);
    assert_eq!(harness.commanded(0.0).speed, 0.0, "the gearbox needs its time");
    harness.held = false;
    harness.run(3.0);
    assert!(harness.car.speed < -0.5);
}

#[test]
fn with_a_horizon_commands_stay_short_and_the_car_never_slows() {
    let mut harness = Harness::ready();
    harness.send(Event::Setup(Box::new(Setup { horizon: 3.0, ..setup() })));
    harness.send(route(vec![Pose::default(), Pose::new(600.0, 0.0, 0.0)]));
    harness.run(3.0);
    while harness.car.pose.x < 590.0 {
        let command = harness.command();
        assert!(harness.car.speed > 5.54 && command.kind() == Kind::Drive, "{:?}", harness.car);
        assert!(
            (16.0..35.0).contains(&command.trajectory().length()) || harness.car.pose.x > 560.0
        );
        harness.run(TICK);
    }
    assert!(harness.reports.iter().all(|report| report.request.path.len() < 100));
    harness.assert_arrives(Pose::new(600.0, 0.0, 0.0));
}

#[test]
fn the_edge_of_what_is_known_is_followed_with_no_dip_in_speed() {
    let mut harness = Harness::ready();
    harness.send(route(vec![Pose::default(), Pose::new(150.0, 0.0, 0.0)]));
    while harness.car.pose.x < 140.0 {
        harness.see([rectangle([harness.car.pose.x + 22.0, -20.0, 300.0, 20.0])]);
        harness.run(0.2);
        assert!(harness.car.speed > 5.5 || harness.now < 103.5, "{:?}", harness.car);
    }
}

#[test]
fn a_speed_that_comes_with_the_route_is_kept_through_replans() {
    let mut harness = Harness::ready();
    let poses: Vec<_> = (0..=60).map(|x| Pose::new(x.into(), 0.0, 0.0)).collect();
    let speeds =
        (0..=60).map(|x| if (30..40).contains(&x) { 1.0 } else { f64::INFINITY }).collect();
    harness.send(Event::Path(Path { poses, speeds, deviations: Vec::new() }));
    harness.run(3.0);
    harness.see([rectangle([48.0, -0.5, 49.0, 0.5])]);
    let mut fastest = [0.0_f64; 2];
    while harness.activity() != Activity::Arrived && harness.now < 150.0 {
        harness.run(TICK);
        let is_slow = usize::from((30.0..40.0).contains(&harness.car.pose.x));
        fastest[is_slow] = fastest[is_slow].max(harness.car.speed);
    }
    assert!(fastest[0] > 5.5 && (0.99..1.001).contains(&fastest[1]), "{fastest:?}");
}

#[test]
fn a_car_parked_just_short_of_a_laps_start_drives_the_lap() {
    let start = Pose::new(1.5, 0.0, 0.0);
    let step = std::f64::consts::TAU * 15.0 / 90.0;
    let mut lap = vec![start];
    for (count, curvature) in [(10, 0.0), (45, 1.0 / 15.0), (20, 0.0), (45, 1.0 / 15.0), (10, 0.0)]
    {
        (0..count).for_each(|_| lap.push(lap[lap.len() - 1].driven(step, curvature)));
    }
    let mut harness = Harness::ready();
    harness.send(route(lap));
    assert!(harness.command().trajectory().length() > 120.0);
    harness.run(10.0);
    harness.assert_arrives(start);
}

#[test]
fn a_noisy_recording_ends_at_its_last_point() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut noise = || random.f64() - 0.5;
    let mut poses: Vec<_> =
        (0..40).map(|i| Pose::new(1.5 * f64::from(i) + noise(), noise(), 0.0)).collect();
    poses.push(Pose::new(59.5, 0.4, 0.0));
    let mut harness = Harness::ready();
    harness.send(route(poses));
    harness.assert_arrives(Pose::new(59.5, 0.4, 0.0));
}

#[test]
fn a_car_that_is_held_in_a_bend_is_not_told_to_steer_at_rest_again() {
    let bend = (0..30).map(|step| Pose::default().driven(f64::from(step), 0.1));
    let mut harness = Harness { held: true, ..Harness::ready() };
    harness.send(route(bend.collect()));
    harness.run(1.0);
    let before = harness.commands.len();
    harness.run(4.0);
    let commands = &harness.commands[before..];
    assert!(commands.len() > 50);
    for command in commands {
        assert_eq!(command.trajectory().legs().next().unwrap().0, 0.0);
    }
}
