//! Every way in which the car comes to stop short of its goal, and sets off again.

use super::*;

const GOAL: Pose = Pose::new(60.0, 0.0, 0.0);

#[test]
fn the_stop_is_published_before_the_planner_has_answered() {
    let mut rig = Rig { latency: 10.0, ..Rig::cruising() };
    let before = rig.commanded(0.0);
    rig.see([barrier(40.0)]);
    assert_eq!((rig.command().kind(), rig.activity()), (Kind::Stop, Activity::Stopping));
    assert_eq!(rig.trouble(), Some("path_blocked"));
    assert_same(&before, &rig.commanded(0.0));
    let room = 40.0 - NOSE - rig.destination().x;
    assert!((4.9..5.2).contains(&room) && hardest_braking(rig.command()) < 3.01, "{room}");
}

#[test]
fn braking_is_as_hard_as_the_room_demands_and_says_when_it_is_not_enough() {
    // From 5.55 m/s the car needs 3.85 m at the limit and 6.8 m in comfort, and drives 2.8 m while
    // a slow controller reacts.
    for (room, kind, braking, least_left) in [
        (10.5, Kind::Stop, 2.99..3.01, 3.5),
        (7.5, Kind::Stop, 3.3..3.9, 2.7),
        (4.2, Kind::Stop, 3.99..4.01, 0.3),
        (3.5, Kind::Emergency, 3.99..4.01, -0.4),
    ] {
        let mut rig = Rig::cruising();
        let wall = rig.car.pose.x + NOSE + room;
        rig.see([barrier(wall)]);
        assert_eq!(rig.command().kind(), kind);
        assert_eq!(rig.supervisor.status().emergency, kind == Kind::Emergency);
        assert!(braking.contains(&hardest_braking(rig.command())), "with {room} m");
        assert!(wall - NOSE - rig.destination().x > least_left, "with {room} m");
    }
}

#[test]
fn an_obstacle_that_keeps_coming_back_lures_the_car_forward_only_once() {
    let mut rig = Rig::cruising();
    let mut places = Vec::new();
    for _ in 0..8 {
        rig.see([barrier(40.0)]);
        rig.run(3.0);
        places.push(rig.car.pose.x);
        rig.see([]);
        rig.run(1.6);
    }
    assert!(places[2..].iter().all(|&x| x == places[2] && x + NOSE < 40.0), "{places:?}");
    rig.assert_arrives(GOAL);
}

#[test]
fn a_gate_that_opens_for_long_enough_is_driven_through_at_its_next_opening() {
    let mut rig = Rig::cruising();

    for (closed, open) in [(0.2, 4.8), (6.0, 4.8)] {
        rig.see([barrier(50.0)]);
        rig.run(closed);
        rig.see([]);
        rig.run(open);
    }
    assert!(rig.car.pose.x > 51.0, "{:?}", rig.car);
}

#[test]
fn it_resumes_once_the_way_has_stayed_clear() {
    let mut rig = Rig::cruising();
    rig.see([barrier(40.0)]);
    rig.run(8.0);
    assert_eq!(rig.activity(), Activity::Stopped);
    let failures: Vec<_> = rig.reports[1..].iter().map(|report| report.repeated).collect();
    assert!(!failures[0] && failures.len() > 10 && !failures[1..].contains(&false));
    rig.see([]);
    rig.run(0.7);
    assert_eq!((rig.activity(), rig.trouble()), (Activity::Stopped, Some("path_blocked")));
    rig.run(0.7);
    assert_eq!((rig.activity(), rig.trouble()), (Activity::Driving, None));
    rig.assert_arrives(GOAL);
}

#[test]
fn a_ghost_far_ahead_does_not_slow_the_car() {
    let mut rig = Rig::cruising();
    rig.see([barrier(45.0)]);
    rig.run(0.1);
    rig.see([]);
    for _ in 0..100 {
        rig.run(TICK);
        assert!(rig.car.speed > 5.5);
    }
}

#[test]
fn a_refused_path_to_another_goal_stops_the_car_at_once() {
    let mut rig = Rig::cruising();
    rig.see([rectangle([55.0, 6.0, 65.0, 10.0])]);
    rig.send(Event::Path(path(8.0)));
    assert_eq!((rig.command().kind(), rig.trouble()), (Kind::Stop, Some("goal_in_collision")));
    assert!(rig.commanded(0.2).acceleration < -0.5);
    rig.send(Event::Path(path(-3.0)));
    assert_eq!(rig.command().kind(), Kind::Drive);
}

#[test]
fn stale_odometry_ends_in_a_stop() {
    let mut rig = Rig { sends_odometry: false, ..Rig::cruising() };
    rig.run(0.45);
    assert_eq!(rig.command().kind(), Kind::Drive);
    rig.run(0.15);
    assert_eq!((rig.command().kind(), rig.trouble()), (Kind::Stop, Some("stale_odometry")));
    rig.run(3.0);
    assert_eq!(rig.car.speed, 0.0);
    rig.sends_odometry = true;
    rig.assert_arrives(GOAL);
}

#[test]
fn stale_obstacles_end_in_a_stop_and_so_does_a_stamp_from_the_future() {
    for age in [0.95, -5.0] {
        let mut rig = Rig::cruising();
        rig.send(Event::World { world: world([]), sensed: Some(rig.now - age) });
        rig.run(0.1);
        assert_eq!((rig.command().kind(), rig.trouble()), (Kind::Stop, Some("stale_obstacles")));
        rig.see([]);
        rig.assert_arrives(GOAL);
    }
}

#[test]
fn a_plan_is_not_taken_up_if_the_world_was_lost_meanwhile() {
    let mut rig = Rig { latency: 0.04, ..Rig::cruising() };
    rig.send(Event::Path(path(3.0)));
    rig.send(Event::NoWorld("points".into()));
    rig.run(3.0);
    assert_eq!((rig.activity(), rig.trouble()), (Activity::Stopped, Some("waiting")));
    rig.see([]);
    rig.assert_arrives(Pose::new(60.0, 3.0, 0.0));
}

#[test]
fn a_plan_is_proved_in_the_world_that_it_comes_back_to() {
    let mut rig = Rig { latency: 0.04, ..Rig::cruising() };
    rig.send(Event::Path(path(8.0)));
    rig.see([rectangle([55.0, 6.0, 65.0, 10.0])]);
    rig.run(1.0);
    let ends_at = |command: &Command| command.trajectory().state_at(f64::INFINITY).pose;
    assert!(rig.commands.iter().all(|command| ends_at(command).y < 1.0));
    assert_eq!(rig.trouble(), Some("goal_in_collision"));
}

#[test]
fn a_panic_in_the_planner_ends_in_a_stop_and_a_diagnostic() {
    let mut rig = Rig { latency: 0.04, ..Rig::cruising() };
    rig.send(Event::Path(path(3.0)));
    let (_, job) = rig.job.take().unwrap();
    rig.send(Event::Finished(job.run_with(|_, _, _, _| panic!("index {} is too large", 7))));
    assert_eq!(rig.command().kind(), Kind::Stop);
    assert!(rig.commanded(0.2).acceleration < -0.5);
    let trouble = rig.supervisor.status().trouble.unwrap();
    assert_eq!(trouble.to_string(), "the planner crashed: index 7 is too large");
    rig.assert_arrives(Pose::new(60.0, 3.0, 0.0));
}

#[test]
fn a_car_inside_its_clearance_may_drive_away_but_not_closer() {
    let behind = rectangle([-2.0, -2.0, -1.065, 2.0]);
    for (obstacle, activity) in
        [(behind, Activity::Driving), (barrier(NOSE + 0.05), Activity::Stopped)]
    {
        let mut rig = Rig::ready();
        rig.see([obstacle]);
        rig.send(Event::Path(path(0.0)));
        assert_eq!(rig.activity(), activity);
        assert_ne!(rig.command().kind(), Kind::Emergency);
    }
}

#[test]
fn a_car_that_is_engaged_too_fast_slows_down_in_comfort() {
    let mut rig = Rig::ready();
    rig.car.speed = 6.2;
    rig.run(TICK);
    rig.send(Event::Path(path(0.0)));
    rig.run(2.0);
    assert!(rig.commands.iter().all(|command| command.kind() != Kind::Emergency));
    assert_eq!(rig.activity(), Activity::Driving);
}
