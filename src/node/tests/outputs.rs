//! What is published, and when.

use super::*;

#[test]
fn says_what_it_waits_for_and_plans_when_that_comes() {
    let mut rig = Rig::new(|config| config.inputs.require_map = true);
    rig.wait(1);
    assert_eq!(rig.report().detail, "waiting for map, and for plan or goal_pose");
    rig.send(Input::Plan, &route());
    rig.send(
        Input::Obstacles,
        &msg::ObstacleArray { header: Header::new(0, "map"), obstacles: vec![] },
    );
    assert_eq!(rig.report().detail, "waiting for map");
    rig.send(Input::Map, &street());
    assert_eq!(rig.report().reason, "ok");
    assert_eq!(rig.ends(), [[5.0, 5.0], [40.0, 5.0]]);

    let first = rig.trajectory();
    rig.seen = Effects::default();
    rig.wait(1);
    assert_eq!(rig.trajectory(), first);
}

#[test]
fn markers_show_predictions_and_gear_changes_while_there_are_any() {
    let mut rig = Rig::new(|config| config.limits.max_reverse_speed = 2.0);
    rig.send(Input::Obstacles, &walker(rig.now));
    rig.send(Input::Plan, &path("map", (0..10).chain((4..=10).rev()), 0.0));
    rig.wait(5);
    for name in [
        "discrete_discs",
        "continuous_discs",
        "footprints",
        "trajectory",
        "goal",
        "status",
        "reference_path",
        "gear_changes",
        "predictions",
    ] {
        assert!(rig.drawn().contains(&name.into()), "{name}");
    }
    assert_eq!(rig.trajectory().points.last().unwrap().gear, msg::TrajectoryPoint::REVERSE);
    rig.send(Input::Obstacles, &msg::ObstacleArray { obstacles: vec![], ..walker(rig.now) });
    rig.wait(5);
    assert!(!rig.drawn().contains(&"predictions".into()));
}
