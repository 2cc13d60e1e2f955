//! What the supervisor waits for, and what it makes of routes and settings.

use super::*;

#[test]
fn it_says_what_it_waits_for_and_takes_inputs_in_any_order() {
    let said = |rig: &Rig| rig.supervisor.status().trouble.unwrap().to_string();
    let mut path_first = Rig::new();
    assert_eq!(
        said(&path_first),
        "waiting for map, obstacles or points, and for plan or goal_pose"
    );
    path_first.send(Event::Path(path(2.0)));
    path_first.send(Event::Tick);
    assert_eq!(said(&path_first), "waiting for map, obstacles or points");
    assert!(path_first.commands.is_empty());
    path_first.see([]);

    let mut world_first = Rig::new();
    world_first.see([]);
    assert_eq!(said(&world_first), "waiting for plan or goal_pose");
    world_first.send(Event::Path(path(2.0)));
    assert_eq!(world_first.commands, path_first.commands);
    assert_eq!((world_first.activity(), world_first.trouble()), (Activity::Driving, None));
}

#[test]
fn without_odometry_the_whole_trajectory_is_republished_from_the_paths_start() {
    let mut rig = Rig::new();
    rig.see([]);
    rig.send(Event::Path(path(2.0)));
    rig.run(5.0);
    assert_eq!(rig.commands.len(), 101);
    assert!(rig.commands.iter().all(|command| *command == rig.commands[0]));
    assert!(rig.command().trajectory().state_at(0.0).pose.distance(&Pose::default()) < 1e-9);

    rig.see([barrier(30.0)]);
    assert_eq!((rig.command().kind(), rig.trouble()), (Kind::Stop, Some("path_blocked")));
    assert_eq!(rig.command().trajectory().length(), 0.0);
    rig.see([]);
    assert_eq!(rig.command().kind(), Kind::Drive);
}

#[test]
fn a_goal_waits_for_odometry_and_is_then_searched_for() {
    let (mut rig, goal) = (Rig::new(), Pose::new(30.0, 10.0, 1.0));
    rig.see([rectangle([12.0, -3.0, 14.0, 6.0])]);
    rig.send(Event::Goal(goal));
    assert_eq!(rig.supervisor.status().trouble, Some(Trouble::Missing("odom".into())));
    rig.sends_odometry = true;
    rig.assert_arrives(goal);
    assert_eq!(rig.reports.len(), 1);
}

#[test]
fn a_one_pose_path_is_a_goal() {
    let mut rig = Rig::ready();
    rig.send(Event::Path(vec![Pose::new(0.1, 0.05, 0.02)]));
    assert_eq!((rig.activity(), rig.reports.len()), (Activity::Arrived, 0));
    rig.run(TICK);
    assert_eq!(rig.command().trajectory().length(), 0.0);
    rig.send(Event::Path(vec![Pose::new(15.0, 2.0, 0.0)]));
    rig.assert_arrives(Pose::new(15.0, 2.0, 0.0));
}

#[test]
fn after_arriving_it_stands_and_does_not_fetch_back_a_car_that_is_taken_away() {
    let mut rig = Rig::cruising();
    rig.assert_arrives(Pose::new(60.0, 0.0, 0.0));
    rig.send(Event::Path(path(0.0)));
    assert_eq!((rig.command().stamp(), rig.command().trajectory().duration()), (rig.now, 0.0));

    (rig.held, rig.car) = (true, State::default());
    rig.run(1.0);
    assert_eq!((rig.activity(), rig.destination()), (Activity::Waiting, Pose::default()));
    rig.held = false;
    rig.send(Event::Path(path(0.0)));
    rig.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn the_newest_path_wins_and_cancels_the_stale_job() {
    let mut rig = Rig { latency: 0.04, ..Rig::ready() };
    rig.send(Event::Path(path(2.0)));
    rig.send(Event::Path(path(-2.0)));
    assert!(rig.job.as_ref().unwrap().1.ticket.is_cancelled());
    rig.assert_arrives(Pose::new(60.0, -2.0, 0.0));
    assert_eq!(rig.reports.len(), 1);
}

#[test]
fn paths_that_come_faster_than_plans_do_not_starve_the_car() {
    let mut rig = Rig { latency: 0.12, ..Rig::ready() };
    for index in 0..120 {
        rig.send(Event::Path(path(0.05 * f64::from(index))));
        rig.run(TICK);
    }
    assert!(rig.car.pose.x > 15.0 && rig.destination().y > 5.0, "{:?}", rig.destination());
    rig.assert_arrives(Pose::new(60.0, 0.05 * 119.0, 0.0));
}

#[test]
fn a_result_from_before_a_reset_is_ignored() {
    let mut rig = Rig { latency: 1.0, ..Rig::ready() };
    rig.send(Event::Path(path(2.0)));
    let (_, old) = rig.job.take().unwrap();
    let mut rig = Rig { latency: 1.0, ..std::mem::replace(&mut rig, Rig::ready()) };
    rig.supervisor = Supervisor::new(setup());
    assert!(old.ticket.is_cancelled());
    rig.see([]);
    rig.send(Event::Path(path(-2.0)));
    rig.send(Event::Finished(old.run()));
    assert!(rig.reports.is_empty() && rig.job.is_some());
}

#[test]
fn a_changed_speed_limit_takes_effect_without_a_stop() {
    let mut rig = Rig::cruising();
    for max_speed in [3.0, 4.5] {
        let mut setup = setup();
        setup.limits.max_speed = max_speed;
        rig.send(Event::Setup(setup));
        for _ in 0..70 {
            rig.run(TICK);
            assert!(rig.car.speed > 1.0 && rig.command().kind() != Kind::Emergency);
        }
        assert!((rig.car.speed - max_speed).abs() < 0.05, "{:?}", rig.car);
    }
}
