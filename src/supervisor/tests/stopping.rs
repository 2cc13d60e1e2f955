//! Every way in which the car comes to stop short of its goal, and sets off again.

use super::*;

const GOAL: Pose = Pose::new(60.0, 0.0, 0.0);

#[test]
fn the_stop_is_published_before_the_planner_has_answered() {
    let mut harness = Harness { latency: 10.0, ..Harness::cruising() };
    let (before, published) = (harness.commanded(0.1), harness.commands.len());
    harness.see([barrier(40.0)]);
    harness.run(TICK);
    assert_eq!(harness.commands.len(), published, "the planner has a moment to find a way round");
    harness.run(TICK);
    assert_eq!((harness.command().kind(), harness.activity()), (Kind::Stop, Activity::Stopping));
    assert_eq!(harness.trouble(), Some("path_blocked"));
    assert_same(&before, &harness.commanded(0.0));
    let room = 40.0 - NOSE - harness.destination().x;
    assert!((4.9..5.2).contains(&room) && hardest_braking(harness.command()) < 3.01, "{room}");
}

#[test]
fn braking_is_as_hard_as_the_room_demands_and_says_when_it_is_not_enough() {
    // From 5.55 m/s the car needs 3.85 m at the limit and 6.5 m in comfort, and drives 2.2 m
    // before it reacts.
    for (room, kind, braking, least_left) in [
        (10.5, Kind::Stop, 2.99..3.01, 3.5),
        (7.5, Kind::Stop, 3.2..3.9, 2.2),
        (6.15, Kind::Stop, 3.99..4.01, 2.2),
        (5.9, Kind::Emergency, 3.99..4.01, 2.0),
        (3.5, Kind::Emergency, 3.99..4.01, -0.4),
    ] {
        let mut harness = Harness::cruising();
        let wall = harness.car.pose.x + NOSE + room;
        harness.see([barrier(wall)]);
        assert_eq!(harness.command().kind(), kind, "with {room} m");
        assert_eq!(harness.supervisor.status().emergency, kind == Kind::Emergency);
        assert!(braking.contains(&hardest_braking(harness.command())), "with {room} m");
        assert!(wall - NOSE - harness.destination().x > least_left, "with {room} m");
    }
}

#[test]
fn a_gate_that_opens_for_long_enough_is_driven_through_at_its_next_opening() {
    let mut harness = Harness::cruising();

    for (closed, open) in [(0.2, 4.8), (6.0, 4.8)] {
        harness.see([barrier(50.0)]);
        harness.run(closed);
        harness.see([]);
        harness.run(open);
    }
    assert!(harness.car.pose.x > 51.0, "{:?}", harness.car);
}

#[test]
fn it_resumes_once_the_way_has_stayed_clear() {
    let mut harness = Harness::cruising();
    harness.see([barrier(40.0)]);
    harness.run(8.0);
    assert_eq!(harness.activity(), Activity::Stopped);
    let failures: Vec<_> = harness.reports[1..].iter().map(|report| report.repeated).collect();
    assert!(!failures[0] && failures.len() > 10 && !failures[1..].contains(&false));
    harness.see([]);
    harness.run(0.7);
    assert_eq!((harness.activity(), harness.trouble()), (Activity::Stopped, Some("path_blocked")));
    harness.run(0.7);
    assert_eq!((harness.activity(), harness.trouble()), (Activity::Driving, None));
    harness.assert_arrives(GOAL);
}

#[test]
fn a_ghost_far_ahead_does_not_slow_the_car() {
    let mut harness = Harness::cruising();
    harness.see([barrier(45.0)]);
    harness.run(0.1);
    harness.see([]);
    for _ in 0..100 {
        harness.run(TICK);
        assert!(harness.car.speed > 5.5);
    }
}

#[test]
fn a_goal_that_cannot_be_reached_stops_the_car_at_once() {
    let mut harness = Harness::cruising();
    harness.see([rectangle([55.0, 6.0, 65.0, 10.0])]);
    harness.send(Event::Goal(Pose::new(60.0, 8.0, 0.0)));
    assert_eq!(
        (harness.command().kind(), harness.trouble()),
        (Kind::Stop, Some("goal_in_collision"))
    );
    assert!(harness.commanded(0.2).acceleration < -0.5);
    harness.send(route(path(-3.0)));
    assert_eq!(harness.command().kind(), Kind::Drive);
}

#[test]
fn stale_odometry_ends_in_a_stop() {
    let mut harness = Harness { sends_odometry: false, ..Harness::cruising() };
    harness.run(0.45);
    assert_eq!(harness.command().kind(), Kind::Drive);
    harness.run(0.15);
    assert_eq!((harness.command().kind(), harness.trouble()), (Kind::Stop, Some("stale_odometry")));
    harness.run(3.0);
    assert_eq!(harness.car.speed, 0.0);
    harness.sends_odometry = true;
    harness.assert_arrives(GOAL);
}

#[test]
fn stale_obstacles_end_in_a_stop_and_so_does_a_stamp_from_the_future() {
    for age in [0.95, -5.0] {
        let mut harness = Harness::cruising();
        let (name, stamp) = ("lidar".into(), harness.now - age);
        let sensed = vec![LastReading { source: TimedSource::Points, name, stamp }];
        harness.send(Event::World(Scene { sensed, ..Scene::default() }));
        harness.run(0.1);
        assert_eq!(
            (harness.command().kind(), harness.trouble()),
            (Kind::Stop, Some("stale_obstacles"))
        );
        harness.see([]);
        harness.assert_arrives(GOAL);
    }
}

#[test]
fn a_plan_is_not_taken_up_if_the_world_was_lost_meanwhile() {
    let mut harness = Harness { latency: 0.04, ..Harness::cruising() };
    harness.send(route(path(3.0)));
    harness.send(Event::NoWorld(Health::Missing("points".into())));
    harness.run(3.0);
    assert_eq!((harness.activity(), harness.trouble()), (Activity::Stopped, Some("waiting")));
    harness.see([]);
    harness.assert_arrives(Pose::new(60.0, 3.0, 0.0));
}

#[test]
fn a_plan_is_proved_in_the_world_that_it_comes_back_to() {
    let mut harness = Harness { latency: 0.04, ..Harness::cruising() };
    harness.send(route(path(8.0)));
    harness.see([rectangle([55.0, 6.0, 65.0, 10.0])]);
    harness.run(1.0);
    let ends_at = |command: &Command| command.trajectory().state_at(f64::INFINITY).pose;
    assert!(
        harness
            .commands
            .iter()
            .all(|command| ends_at(command).y < 1.0 || ends_at(command).x + NOSE < 55.0)
    );
    assert_eq!(harness.trouble(), Some("goal_in_collision"));
}

#[test]
fn a_panic_in_the_planner_ends_in_a_stop_and_a_diagnostic() {
    let mut harness = Harness { latency: 0.04, ..Harness::cruising() };
    harness.send(route(path(3.0)));
    let (_, job) = harness.job.take().unwrap();
    harness.send(Event::Finished(job.run_with(|_, _, _, _| panic!("index {} is too large", 7))));
    assert_eq!(harness.command().kind(), Kind::Stop);
    assert!(harness.commanded(0.2).acceleration < -0.5);
    let trouble = harness.supervisor.status().trouble.unwrap();
    assert_eq!(trouble.to_string(), "the planner crashed: index 7 is too large");
    harness.assert_arrives(Pose::new(60.0, 3.0, 0.0));
}

#[test]
fn a_car_inside_its_clearance_may_drive_away_but_not_closer() {
    let behind = rectangle([-2.0, -2.0, -1.065, 2.0]);
    for (obstacle, activity) in
        [(behind, Activity::Driving), (barrier(NOSE + 0.05), Activity::Stopped)]
    {
        let mut harness = Harness::ready();
        harness.see([obstacle]);
        harness.send(route(path(0.0)));
        assert_eq!(harness.activity(), activity);
        assert_ne!(harness.command().kind(), Kind::Emergency);
    }
}

#[test]
fn a_car_that_is_engaged_too_fast_slows_down_in_comfort() {
    let mut harness = Harness::ready();
    harness.car.speed = 6.2;
    harness.run(TICK);
    harness.send(route(path(0.0)));
    harness.run(2.0);
    assert!(harness.commands.iter().all(|command| command.kind() != Kind::Emergency));
    assert_eq!(harness.activity(), Activity::Driving);
}

fn measure(harness: &mut Harness, State { pose, speed, curvature, .. }: State) {
    harness.send(Event::Odometry(Odometry {
        stamp: harness.now,
        pose,
        speed,
        yaw_rate: speed * curvature,
    }));
}

#[test]
fn a_stop_starts_from_the_measured_speed_and_curvature_whatever_the_limits() {
    let mut harness = Harness { latency: 10.0, ..Harness::cruising() };
    let pose = Pose { y: 1.0, ..harness.car.pose };
    measure(&mut harness, State { pose, speed: 6.1, acceleration: 0.0, curvature: 0.15 });
    harness.send(Event::Order(Order::Pause));
    let first = harness.commanded(0.0);
    assert_eq!(harness.command().kind(), Kind::Stop);
    assert!(
        first.pose.distance(&pose) + (first.speed - 6.1).abs() + (first.curvature - 0.15).abs()
            < 1e-4,
        "{first:?}"
    );

    // It needs 6.1² / 8 = 4.65 m.
    measure(&mut harness, State { pose: Pose { y: 3.0, ..pose }, speed: 6.1, ..State::default() });
    harness.see([barrier(pose.x + NOSE + 4.2)]);
    assert_eq!(harness.command().kind(), Kind::Emergency);
    assert!((harness.command().trajectory().length() - 4.651).abs() < 1e-3);
}

#[test]
fn what_lies_between_a_late_car_and_its_trajectory_counts() {
    let mut harness = Harness::cruising();
    let late = State { pose: harness.commanded(0.0).pose.driven(-0.7, 0.0), ..harness.car };
    measure(&mut harness, late);
    // The post is behind where the car should be, and beside where it is.
    harness.see([Obstacle::still(vec![[late.pose.x - 0.7, 0.9]])]);
    assert_eq!(harness.command().kind(), Kind::Emergency);
}

#[test]
fn a_speck_eases_its_own_clearance_alone_and_the_car_crawls_and_says_so() {
    let (mut harness, mut setup) = (Harness::ready(), setup());
    setup.limits.min_clearance = 0.5;
    harness.send(Event::Setup(Box::new(setup)));
    let walls = [rectangle([20.0, -9.0, 21.0, -0.95]), rectangle([20.0, 0.95, 21.0, 9.0])];
    harness.see(walls.into_iter().chain([Obstacle::still(vec![[2.0, 0.94]])]));
    harness.send(route(path(0.0)));
    let mut troubles = Vec::new();
    while harness.car.pose.x < 3.0 {
        harness.run(TICK);
        troubles.extend(harness.trouble());
        assert!(harness.car.speed < 0.56 && harness.now < 120.0, "{:?}", harness.car);
    }
    harness.run(20.0);
    assert!(troubles.contains(&"escaping") && harness.car.pose.x + NOSE < 19.6, "{troubles:?}");
}

#[test]
fn a_stop_that_needs_more_jerk_takes_it_and_says_so() {
    let (mut harness, mut setup) = (Harness::cruising(), setup());
    setup.limits.max_jerk = 1.0;
    harness.send(Event::Setup(Box::new(setup)));
    harness.see([barrier(harness.car.pose.x + NOSE + 8.0)]);
    assert_eq!((harness.command().kind(), harness.trouble()), (Kind::Stop, Some("hard_stop")));
    assert_eq!(harness.commanded(0.0).acceleration, -4.0);
}

#[test]
fn it_drives_up_to_a_taken_goal_and_moves_up_in_a_queue() {
    let mut harness = Harness::ready();
    harness.see([barrier(30.0), barrier(62.0)]);
    harness.send(route(path(0.0)));
    for (left, nose) in [(vec![barrier(62.0)], 30.0), (vec![], 62.0)] {
        harness.run(12.0);
        let room = nose - NOSE - harness.car.pose.x;
        assert!((4.0..7.0).contains(&room) && harness.activity() == Activity::Stopped, "{room}");
        harness.see(left);
    }
    harness.assert_arrives(GOAL);
}

#[test]
fn it_can_always_stop_within_what_its_sensors_reach() {
    let mut harness = Harness::ready();
    harness.send(Event::World(Scene { sight: Some(7.0), ..Scene::default() }));
    harness.send(route(path(0.0)));
    harness.run(6.0);
    let speed = harness.car.speed;
    assert!(speed > 2.0 && NOSE + 0.4 * speed + speed * speed / 6.0 < 7.0, "{speed}");
    assert_eq!(harness.trouble(), Some("sensor_range"));
}
