//! What the supervisor waits for, and what it makes of routes and settings.

use super::*;

#[test]
fn it_says_what_it_waits_for_and_takes_inputs_in_any_order() {
    let said = |harness: &Harness| harness.supervisor.status().trouble.unwrap().to_string();
    let mut path_first = Harness::new();
    assert_eq!(
        said(&path_first),
        "waiting for map, obstacles or points, and for plan or goal_pose"
    );
    path_first.send(route(path(2.0)));
    path_first.send(Event::Tick);
    assert_eq!(said(&path_first), "waiting for map, obstacles or points");
    assert!(path_first.commands.is_empty());
    path_first.see([]);

    let mut world_first = Harness::new();
    world_first.see([]);
    assert_eq!(said(&world_first), "waiting for plan or goal_pose");
    world_first.send(route(path(2.0)));
    assert_eq!(world_first.commands, path_first.commands);
    assert_eq!((world_first.activity(), world_first.trouble()), (Activity::Driving, None));
}

#[test]
fn without_odometry_the_whole_trajectory_is_republished_from_the_paths_start() {
    let mut harness = Harness::new();
    harness.see([]);
    harness.send(route(path(2.0)));
    harness.run(5.0);
    assert_eq!(harness.commands.len(), 101);
    assert!(harness.commands.iter().all(|command| *command == harness.commands[0]));
    assert!(harness.command().trajectory().state_at(0.0).pose.distance(&Pose::default()) < 1e-9);

    harness.see([barrier(30.0)]);
    assert_eq!((harness.command().kind(), harness.trouble()), (Kind::Stop, Some("path_blocked")));
    assert_eq!(harness.command().trajectory().length(), 0.0);
    harness.see([]);
    assert_eq!(harness.command().kind(), Kind::Drive);
}

#[test]
fn a_goal_waits_for_odometry_and_is_then_searched_for() {
    let (mut harness, goal) = (Harness::new(), Pose::new(30.0, 10.0, 1.0));
    harness.see([rectangle([12.0, -3.0, 14.0, 6.0])]);
    harness.send(Event::Goal(goal));
    assert_eq!(harness.supervisor.status().trouble, Some(Trouble::Missing("odom".into())));
    harness.sends_odometry = true;
    harness.assert_arrives(goal);
    assert_eq!(harness.reports.len(), 1);
}

#[test]
fn a_one_pose_path_is_a_goal() {
    let mut harness = Harness::ready();
    harness.send(route(vec![Pose::new(0.1, 0.05, 0.02)]));
    assert_eq!((harness.activity(), harness.reports.len()), (Activity::Arrived, 0));
    harness.run(TICK);
    assert_eq!(harness.command().trajectory().length(), 0.0);
    harness.send(route(vec![Pose::new(15.0, 2.0, 0.0)]));
    harness.assert_arrives(Pose::new(15.0, 2.0, 0.0));
}

#[test]
fn after_arriving_it_stands_and_does_not_fetch_back_a_car_that_is_taken_away() {
    let mut harness = Harness::cruising();
    harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
    harness.send(route(path(0.0)));
    assert_eq!(
        (harness.command().stamp(), harness.command().trajectory().duration()),
        (harness.now, 0.0)
    );

    (harness.held, harness.car) = (true, State::default());
    harness.run(1.0);
    assert_eq!((harness.activity(), harness.destination()), (Activity::Waiting, Pose::default()));
    harness.held = false;
    harness.send(route(path(0.0)));
    harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn the_newest_path_wins_and_cancels_the_stale_job() {
    let mut harness = Harness { latency: 0.04, ..Harness::ready() };
    harness.send(route(path(2.0)));
    harness.send(route(path(-2.0)));
    assert!(harness.job.as_ref().unwrap().1.ticket.is_cancelled());
    harness.assert_arrives(Pose::new(60.0, -2.0, 0.0));
    assert_eq!(harness.reports.len(), 1);
}

#[test]
fn paths_that_come_faster_than_plans_do_not_starve_the_car() {
    let mut harness = Harness { latency: 0.12, ..Harness::ready() };
    for index in 0..120 {
        harness.send(route(path(0.05 * f64::from(index))));
        harness.run(TICK);
    }
    assert!(
        harness.car.pose.x > 15.0 && harness.destination().y > 5.0,
        "{:?}",
        harness.destination()
    );
    harness.assert_arrives(Pose::new(60.0, 0.05 * 119.0, 0.0));
}

#[test]
fn a_result_from_before_a_reset_is_ignored() {
    let mut harness = Harness { latency: 1.0, ..Harness::ready() };
    harness.send(route(path(2.0)));
    let (_, old) = harness.job.take().unwrap();
    let mut harness = Harness { latency: 1.0, ..std::mem::replace(&mut harness, Harness::ready()) };
    harness.supervisor = Supervisor::new(setup());
    assert!(old.ticket.is_cancelled());
    harness.see([]);
    harness.send(route(path(-2.0)));
    harness.send(Event::Finished(old.run()));
    assert!(harness.reports.is_empty() && harness.job.is_some());
}

#[test]
fn a_changed_speed_limit_takes_effect_without_a_stop() {
    let mut harness = Harness::cruising();
    for max_speed in [3.0, 4.5] {
        let mut setup = setup();
        setup.limits.max_speed = max_speed;
        harness.send(Event::Setup(Box::new(setup)));
        for _ in 0..70 {
            harness.run(TICK);
            assert!(harness.car.speed > 1.0 && harness.command().kind() != Kind::Emergency);
        }
        assert!((harness.car.speed - max_speed).abs() < 0.05, "{:?}", harness.car);
    }
}
