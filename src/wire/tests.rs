//! The node from bytes to bytes.

use std::f64::consts::FRAC_PI_2;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::msg::{self, Header, Message, PlanReport, decode, encode};
use super::testing::{SECOND, cloud, occupancy, path, transform};
use super::{Effects, Input, Node, Output};
use crate::config::Config;
use crate::geometry::{Pose, Vec2};

/// A node, and all that it has published.
struct Rig {
    node: Node,
    now: i64,
    seen: Effects,
}

impl Rig {
    fn new(adjust: impl FnOnce(&mut Config)) -> Self {
        let mut config = Config::default();
        adjust(&mut config);
        Self { node: Node::reproducible(config), now: 1000 * SECOND, seen: Effects::default() }
    }

    fn settle(&mut self, effects: Effects) {
        self.seen.append(self.node.settle(self.now, effects));
    }

    fn send(&mut self, topic: Input, message: &impl Message) {
        let effects = self.node.receive(self.now, topic, &encode(message));
        self.settle(effects);
    }

    fn wait(&mut self, ticks: u32) {
        for _ in 0..ticks {
            self.now += self.node.period();
            let effects = self.node.tick(self.now);
            self.settle(effects);
        }
    }

    fn last<M: Message>(&self, topic: Output) -> Option<M> {
        let (_, bytes) = self.seen.messages.iter().rfind(|(known, _)| *known == topic)?;
        Some(decode(bytes).unwrap())
    }

    fn report(&self) -> PlanReport {
        self.last(Output::Report).unwrap()
    }

    fn trajectory(&self) -> msg::Trajectory {
        self.last(Output::Trajectory).unwrap()
    }

    fn ends(&self) -> [[f64; 2]; 2] {
        let points = self.trajectory().points;
        let round = |value: f64| (value * 1e3).round() / 1e3;
        [0, points.len() - 1]
            .map(|index| points[index].pose.position)
            .map(|p| [round(p.x), round(p.y)])
    }

    fn drawn(&self) -> Vec<String> {
        let markers = self.last::<msg::MarkerArray>(Output::Markers).unwrap().markers;
        assert_eq!(markers[0].action, msg::Marker::DELETE_ALL);
        markers.into_iter().skip(1).map(|marker| marker.ns).collect()
    }
}

/// 50 m by 10 m, all free.
fn street() -> msg::OccupancyGrid {
    occupancy(50, 1.0, vec![0; 500])
}

fn route() -> msg::Path {
    path("map", 5..=40, 5.0)
}

fn roadblock(value: u8) -> msg::OccupancyGridUpdate {
    msg::OccupancyGridUpdate {
        x: 25,
        width: 1,
        height: 10,
        data: vec![value; 10],
        ..Default::default()
    }
}

fn walker(stamp: i64) -> msg::ObstacleArray {
    let polygon = vec![msg::Point { x: 20.0, y: 60.0, z: 0.0 }];
    let timed = |time, y| msg::TimedPose {
        time_from_start: msg::Duration::from_seconds(time),
        pose: msg::Pose::planar(20.0, y, 0.0),
    };
    let obstacle = msg::Obstacle {
        polygon,
        predicted_path: vec![timed(0.0, 60.0), timed(10.0, 70.0)],
        ..Default::default()
    };
    msg::ObstacleArray { header: Header::new(stamp, "map"), obstacles: vec![obstacle] }
}

fn odometry(stamp: i64, x: f64) -> msg::Odometry {
    let pose =
        msg::PoseWithCovariance { pose: msg::Pose::planar(x, 5.0, 0.0), ..Default::default() };
    msg::Odometry { header: Header::new(stamp, "map"), pose, ..Default::default() }
}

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
    let mut rig = Rig::new(|config| config.inputs.base_offset = 1.5);
    rig.send(Input::Map, &street());
    rig.send(Input::Odom, &odometry(rig.now, 6.0));
    rig.send(Input::Plan, &route());
    assert_eq!(rig.ends(), [[4.5, 5.0], [38.5, 5.0]]);
    let end = rig.last::<msg::Path>(Output::Path).unwrap().poses.pop().unwrap();
    assert!((end.pose.position.x - 40.0).abs() < 1e-6);
}

#[test]
fn a_patch_blocks_the_street_but_inflation_does_not() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    rig.send(Input::MapUpdates, &roadblock(100));
    rig.send(Input::Plan, &route());
    assert_eq!(rig.report().reason, "path_blocked");
    assert!(rig.report().has_location);
    rig.wait(20);
    assert_eq!(rig.seen.failures.len(), 1);
    rig.send(Input::MapUpdates, &roadblock(99));
    rig.wait(30);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::DRIVE);

    let mut config = rig.node.config().clone();
    config.inputs.occupied_threshold = 65;
    rig.node.configure(config).unwrap();
    rig.wait(1);
    assert_eq!(rig.report().reason, "path_blocked");
}

#[test]
fn a_cloud_waits_for_the_transform_at_its_stamp() {
    let mut rig = Rig::new(|_| {});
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
fn only_the_newest_map_is_indexed_after_the_one_under_way() {
    let mut rig = Rig::new(|_| {});
    let bytes = encode(&street());
    let mut jobs = Vec::new();
    for _ in 0..5 {
        jobs.extend(rig.node.receive(rig.now, Input::Map, &bytes).jobs);
    }
    for expected in [1, 1, 0] {
        assert_eq!(jobs.len(), expected);
        jobs = jobs.pop().map_or_else(Vec::new, |job| rig.node.finish(rig.now, job.run()).jobs);
    }
}

#[test]
fn a_map_is_indexed_again_only_if_a_cell_has_changed_sides() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    let first = rig.node.world(rig.now);
    for (value, is_reused) in [(99, true), (100, false)] {
        rig.send(Input::MapUpdates, &roadblock(value));
        let world = rig.node.world(rig.now);
        assert_eq!(std::ptr::eq(first.layers()[0].source(), world.layers()[0].source()), is_reused);
    }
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
    assert_eq!(places, [Vec2::new(-62.0, 20.0), Vec2::new(-59.0, 29.0)]);
}

#[test]
fn obstacles_that_cease_stop_the_car_and_raise_an_error() {
    let mut rig = Rig::new(|config| config.supervisor.odometry_timeout = f64::INFINITY);
    rig.send(Input::Obstacles, &walker(rig.now));
    rig.send(Input::Odom, &odometry(rig.now, 5.0));
    rig.send(Input::Plan, &route());
    let driving = rig.trajectory();
    rig.wait(10);
    assert_eq!((rig.trajectory().id, rig.trajectory().kind), (driving.id, msg::Trajectory::DRIVE));
    rig.wait(12);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
    assert_ne!(rig.trajectory().id, driving.id);
    let status = &rig.last::<msg::DiagnosticArray>(Output::Diagnostics).unwrap().status[0];
    assert!(status.level == msg::DiagnosticStatus::ERROR && status.message.contains("stale"));
}

#[test]
fn malformed_messages_are_named_and_change_nothing() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    rig.send(Input::Plan, &route());
    let before = rig.trajectory();
    let mut lost = walker(0);
    lost.obstacles[0].polygon[0].x = f64::NAN;
    for (topic, bytes, cause) in [
        (Input::Map, encode(&occupancy(50, 1.0, vec![100; 501])), "map: the data has 501 cells"),
        (Input::Map, encode(&occupancy(50, 0.0, vec![100; 500])), "resolution"),
        (Input::Plan, encode(&path("map", [], 0.0)), "no poses"),
        (Input::Plan, encode(&path("map", [1], f64::NAN)), "pose 0"),
        (Input::Obstacles, encode(&lost), "obstacle 0"),
        (Input::Odom, encode(&odometry(0, f64::INFINITY)), "odom"),
        (
            Input::GoalPose,
            encode(&msg::PoseStamped { header: route().header, ..Default::default() }),
            "quaternion",
        ),
        (Input::Points, vec![0, 1, 0, 0, 7], "not a valid sensor_msgs/msg/PointCloud2"),
    ] {
        let effects = rig.node.receive(rig.now, topic, &bytes);
        rig.settle(effects);
        let PlanReport { status, detail, .. } = rig.report();
        assert!(status == PlanReport::BAD_INPUT && detail.contains(cause), "{detail}");
    }
    rig.wait(1);
    assert_eq!(rig.trajectory(), before);
    let inputs = &rig.last::<msg::DiagnosticArray>(Output::Diagnostics).unwrap().status[1];
    assert_eq!(inputs.level, msg::DiagnosticStatus::WARN);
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

#[test]
fn a_jump_back_in_time_keeps_only_what_was_latched() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::TfStatic, &transform("map", "site", 0, Pose::default()));
    rig.send(Input::Map, &street());
    rig.send(Input::Plan, &route());
    rig.wait(1);
    (rig.now, rig.seen) = (10 * SECOND, Effects::default());
    rig.wait(2);
    let stop = rig.trajectory();
    assert_eq!((stop.kind, stop.header.stamp.sec), (msg::Trajectory::STOP, 10));
    assert!(rig.ends()[1][0] < 10.0);
    rig.send(Input::Plan, &path("site", 5..=30, 5.0));
    assert_eq!(rig.trajectory().header.stamp.sec, 10);
    assert_eq!(rig.ends()[1], [30.0, 5.0]);
}

#[test]
fn a_source_that_is_sent_but_unusable_is_waited_for() {
    let broken = msg::PointCloud2 { width: 9, ..cloud("map", 0, &[]) };
    let mut lost = odometry(0, 5.0);
    lost.header.frame_id = "nowhere".into();
    for (topic, bytes, times) in [
        (Input::Points, encode(&cloud("lidar", 0, &[[15.0, 5.0, 1.0]])), 1),
        (Input::Points, encode(&broken), 3),
        (Input::Odom, encode(&lost), 1),
    ] {
        let mut rig = Rig::new(|_| {});
        rig.send(Input::Map, &street());
        for _ in 0..times {
            let effects = rig.node.receive(rig.now, topic, &bytes);
            rig.settle(effects);
        }
        rig.send(Input::Plan, &route());
        assert_eq!(rig.report().detail, format!("waiting for {}", topic.name()));
        assert!(rig.last::<msg::Trajectory>(Output::Trajectory).is_none());
    }
}

#[test]
fn odometry_of_another_frame_is_carried_to_the_base_frame() {
    let mut rig = Rig::new(|config| config.inputs.require_odometry = true);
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
fn a_map_that_ceases_stops_the_car_if_it_has_a_timeout() {
    let mut rig = Rig::new(|config| config.inputs.map_timeout = 1.0);
    rig.send(Input::Map, &street());
    rig.send(Input::Plan, &route());
    rig.wait(15);
    rig.send(Input::MapUpdates, &roadblock(0));
    rig.wait(15);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::DRIVE);
    rig.wait(7);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
}

#[test]
fn shutting_down_brakes() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    rig.send(Input::Odom, &odometry(rig.now, 5.0));
    rig.send(Input::Plan, &route());
    rig.wait(8);
    let effects = rig.node.halt(rig.now);
    rig.settle(effects);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
    assert!(rig.ends()[1][0] < 10.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_corruption_makes_it_panic(
        which in 0..8_usize,
        damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6),
    ) {
        let goal = msg::PoseStamped { header: route().header, pose: msg::Pose::planar(9.0, 5.0, 0.0) };
        let mut messages = [
            (Input::Tf, encode(&transform("map", "lidar", SECOND, Pose::default()))),
            (Input::Map, encode(&occupancy(4, 10.0, vec![0; 16]))),
            (Input::MapUpdates, encode(&msg::OccupancyGridUpdate { x: 3, height: 1, data: vec![0], ..roadblock(0) })),
            (Input::Obstacles, encode(&walker(0))),
            (Input::Odom, encode(&odometry(0, 5.0))),
            (Input::Points, encode(&cloud("lidar", 0, &[[30.0, 9.0, 1.0], [20.0, 30.0, 1.0]]))),
            (Input::Plan, encode(&path("map", [5, 7, 9], 5.0))),
            (Input::GoalPose, encode(&goal)),
        ];
        for (place, byte) in damage {
            *place.get_mut(&mut messages[which].1) = byte;
        }
        let mut rig = Rig::new(|config| config.search.max_nodes = 1000);
        for (topic, bytes) in &messages {
            let effects = rig.node.receive(rig.now, *topic, bytes);
            rig.settle(effects);
        }
        rig.wait(2);
        let diagnostics: msg::DiagnosticArray = rig.last(Output::Diagnostics).unwrap();
        prop_assert!(!diagnostics.status[0].message.contains("crashed"));
        prop_assert!(rig.seen.reports.iter().all(|report| report.reason != "planner_crashed"));
    }
}
