//! Frames, transforms and the base frame.

use std::f64::consts::FRAC_PI_2;

use super::*;
use crate::model::geometry::Vec2;

#[test]
fn a_frame_is_never_guessed() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    rig.send(Input::Plan, &path("site", 0..=30, 0.0));
    rig.wait(10);
    assert!(rig.last::<msg::Trajectory>(Output::Trajectory).is_none());
    assert_eq!(
        rig.seen.reports.iter().filter(|report| report.reason == "unresolved_frame").count(),
        1
    );
    rig.send(Input::TfStatic, &transform("map", "site", 0, Pose::new(6.0, 4.0, 0.0)));
    assert_eq!(rig.ends(), [[6.0, 4.0], [36.0, 4.0]]);
}

#[test]
fn the_trajectory_is_the_rear_axles_and_the_path_the_base_frames() {
    let mut rig =
        Rig::new(|config| (config.inputs.base_offset, config.inputs.allow_map_only) = (1.5, true));
    rig.send(Input::Map, &street());
    rig.send(Input::Odom, &odometry(rig.now, 6.0));
    rig.send(Input::Plan, &route());
    assert_eq!(rig.ends(), [[4.5, 5.0], [38.5, 5.0]]);
    let end = rig.last::<msg::Path>(Output::Path).unwrap().poses.pop().unwrap();
    assert!((end.pose.position.x - 40.0).abs() < 1e-6);
}

#[test]
fn a_cloud_waits_for_the_transform_at_its_stamp() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Odom, &odometry(rig.now, 5.0));
    let (stamp, step) = (rig.now, SECOND / 100);
    let wall: Vec<_> = (-200..200).map(|y| [15.0, y as f32 / 10.0, 1.0]).collect();
    rig.send(Input::Tf, &transform("map", "lidar", stamp - step, Pose::new(500.0, 0.0, 0.0)));
    rig.send(Input::Points, &cloud("lidar", stamp, &wall));
    rig.send(Input::Points, &cloud("lidar", stamp + 10 * step, &wall));
    rig.send(Input::Plan, &route());
    assert_eq!(rig.report().detail, "waiting for points");
    rig.send(Input::Tf, &transform("map", "lidar", stamp + step, Pose::new(-480.0, 0.0, 0.0)));
    assert_eq!(rig.report().reason, "path_blocked");
}

#[test]
fn a_stream_of_paths_in_an_unknown_frame_is_reported() {
    let mut rig = Rig::new(|_| {});
    for _ in 0..2 {
        rig.send(Input::Plan, &path("site", 0..=30, 0.0));
    }
    assert_eq!(rig.report().reason, "unresolved_frame");
}

#[test]
fn predictions_count_from_the_stamp_in_the_planning_frame() {
    let mut rig = Rig::new(|_| {});
    let mut array = walker(rig.now - 2 * SECOND);
    array.header.frame_id = "site".into();
    let velocity = msg::Vector3 { x: 3.0, y: 0.0, z: 0.0 };
    array.obstacles.push(msg::Obstacle {
        velocity,
        predicted_path: vec![],
        ..array.obstacles[0].clone()
    });
    rig.send(Input::TfStatic, &transform("map", "site", 0, Pose::new(1.0, 0.0, FRAC_PI_2)));
    rig.send(Input::Obstacles, &array);
    let world = rig.node.world(rig.now);
    let places: Vec<_> =
        world.movers().map(|mover| mover.polygon_at(1.0)[0].map(f64::round)).collect();
    // The first is there twice: as predicted, and as going on after that.
    assert_eq!(places, [Vec2::new(-62.0, 20.0), Vec2::new(-62.0, 20.0), Vec2::new(-59.0, 29.0)]);
}

#[test]
fn odometry_of_another_frame_is_carried_to_the_base_frame() {
    let mut rig = Rig::without_sensors();
    let mut message = msg::Odometry { child_frame_id: "antenna".into(), ..odometry(rig.now, 8.0) };
    message.pose.pose.orientation = msg::Quaternion::from_yaw(FRAC_PI_2);
    message.twist.twist.linear.y = -1.0;
    rig.send(Input::Map, &street());
    rig.send(Input::Plan, &route());
    rig.send(Input::Odom, &message);
    assert_eq!(rig.report().detail, "waiting for odom");
    rig.send(
        Input::TfStatic,
        &transform("base_link", "antenna", 0, Pose::new(2.0, 0.0, FRAC_PI_2)),
    );
    let first = rig.trajectory().points[0].state();
    assert!(
        first.pose.distance(&Pose::new(6.0, 5.0, 0.0)) < 0.2 && (first.speed - 1.0).abs() < 0.1,
        "{first:?}"
    );
}

#[test]
fn a_path_without_headings_is_offset_along_itself() {
    let mut rig = Rig::new(|config| config.inputs.base_offset = 1.5);
    let mut north = route();
    for pose in &mut north.poses {
        pose.pose.position = msg::Point { x: 0.0, y: pose.pose.position.x, z: 0.0 };
    }
    rig.send(Input::Obstacles, &msg::ObstacleArray { obstacles: vec![], ..walker(0) });
    rig.send(Input::Plan, &north);
    assert_eq!(rig.ends(), [[0.0, 3.5], [0.0, 38.5]]);
}

#[test]
fn a_scan_and_a_cloud_in_one_frame_both_count() {
    let mut rig = Rig::new(|config| config.inputs.find_ground = false);
    rig.send(Input::TfStatic, &transform("map", "lidar", 0, Pose::new(5.05, 5.05, 0.0)));
    let wall: Vec<_> = (-20..20).map(|x| [x as f32 / 20.0, 10.0, 1.0]).collect();
    for _ in 0..2 {
        let scan = msg::LaserScan {
            header: Header::new(rig.now, "lidar"),
            angle_min: -0.1,
            angle_max: 0.1,
            angle_increment: 0.005,
            range_max: 30.0,
            ranges: vec![10.0; 41],
            ..Default::default()
        };
        rig.send(Input::Scan, &scan);
        rig.send(Input::Points, &cloud("lidar", rig.now, &wall));
        let world = rig.node.world(rig.now);
        assert!(world.is_solid([15.05, 5.05].into()) && world.is_solid([5.05, 15.05].into()));
        rig.wait(2);
    }
}
