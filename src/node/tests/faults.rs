//! Input that is malformed, late or missing.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::node::job::{Done, Job, Product, Work};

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
fn malformed_messages_are_named_and_stop_the_car() {
    let mut lost = walker(0);
    lost.obstacles[0].polygon[0].x = f64::NAN;
    for (topic, bytes, cause) in [
        (Input::Map, encode(&occupancy(50, 1.0, vec![100; 501])), "map: the data has 501 cells"),
        (Input::Map, encode(&occupancy(50, 0.0, vec![100; 500])), "resolution"),
        (Input::Operator, encode(&msg::OperatorCommand::default()), "there is no command 0"),
        (Input::Scan, encode(&msg::LaserScan::default()), "range_max"),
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
        let mut rig = Rig::setting_off();
        assert_eq!(rig.trajectory().kind, msg::Trajectory::DRIVE);
        rig.send_bytes(topic, &bytes);
        let is_named = |report: &PlanReport| {
            report.status == PlanReport::BAD_INPUT && report.detail.contains(cause)
        };
        assert!(rig.seen.reports.iter().any(is_named), "{cause}: {:?}", rig.seen.reports);
        assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP, "{cause}");
        assert_eq!(rig.trouble(), Some("unusable_input"), "{cause}");
        rig.wait(1);
        let inputs = &rig.last::<msg::DiagnosticArray>(Output::Diagnostics).unwrap().status[1];
        assert_eq!(inputs.level, msg::DiagnosticStatus::WARN, "{cause}");
    }
}

#[test]
fn a_bad_map_zone_or_area_stops_the_car_until_a_good_one_comes() {
    let polygon =
        |x| [(x, 0.0), (9.0, 0.0), (9.0, 1.0)].map(|(x, y)| msg::Point { x, y, z: 0.0 }).to_vec();
    let zones = |x| {
        let zones = vec![msg::SpeedZone { polygon: polygon(x), max_speed: 1.0 }];
        encode(&msg::SpeedZoneArray { header: route().header, zones })
    };
    let areas = |x| {
        let keep_out = vec![msg::Area { polygon: polygon(x) }];
        encode(&msg::Areas { header: route().header, keep_out, ..Default::default() })
    };
    for (topic, bad, good) in [
        (Input::Map, encode(&occupancy(50, 1.0, vec![0; 501])), encode(&street())),
        (Input::SpeedZones, zones(f64::NAN), zones(8.0)),
        (Input::Areas, areas(f64::NAN), areas(8.0)),
    ] {
        let mut rig = Rig::setting_off();
        for (bytes, kind) in [(bad, msg::Trajectory::STOP), (good, msg::Trajectory::DRIVE)] {
            rig.send_bytes(topic, &bytes);
            for _ in 0..8 {
                rig.send(Input::Odom, &odometry(rig.now, 5.0));
                rig.wait(5);
            }
            assert_eq!(rig.trajectory().kind, kind, "{topic:?}: {:?}", rig.trouble());
        }
    }
}

#[test]
fn a_bad_transform_does_not_stop_the_car() {
    let mut rig = Rig::setting_off();
    rig.send_bytes(Input::Tf, &[0, 1, 0, 0, 7]);
    assert_eq!(rig.report().status, PlanReport::BAD_INPUT);
    rig.wait(1);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::DRIVE);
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
        let mut rig = Rig::without_sensors();
        rig.send(Input::Map, &street());
        if topic != Input::Odom {
            rig.send(Input::Odom, &odometry(rig.now, 5.0));
        }
        for _ in 0..times {
            rig.send_bytes(topic, &bytes);
        }
        rig.send(Input::Plan, &route());
        let trouble = rig.node.status().trouble.unwrap().to_string();
        assert!(trouble.starts_with("waiting for") && trouble.contains(topic.name()), "{trouble}");
        assert!(rig.last::<msg::Trajectory>(Output::Trajectory).is_none());
    }
}

#[test]
fn a_measurement_that_was_overtaken_is_ignored() {
    let mut rig = Rig::new(|_| {});
    let wall: Vec<_> = (-200..200).map(|y| [15.05, 0.05 + y as f32 / 10.0, 1.0]).collect();
    rig.send(Input::Odom, &odometry(rig.now, 5.0));
    rig.send(Input::Points, &cloud("map", rig.now, &[]));
    rig.send(Input::Plan, &route());
    let driving = rig.trajectory();
    rig.send(Input::Odom, &odometry(rig.now - SECOND, 3.0));
    rig.send(Input::Points, &cloud("map", rig.now - 2 * SECOND, &[]));
    assert_eq!(rig.trajectory(), driving);

    rig.send(Input::Points, &cloud("map", rig.now, &wall));
    rig.send(Input::Points, &cloud("map", rig.now - SECOND / 10, &[]));
    assert!(rig.node.world(rig.now).is_solid([15.05, 5.05].into()));
}

#[test]
fn a_measurement_that_cannot_be_placed_overtakes_nothing() {
    let mut rig = Rig::without_sensors();
    rig.send(Input::Map, &street());
    rig.send(
        Input::Odom,
        &msg::Odometry { header: Header::new(rig.now, "nowhere"), ..odometry(0, 9.0) },
    );
    rig.send(Input::Odom, &odometry(rig.now - SECOND / 20, 6.0));
    rig.send(Input::Plan, &route());
    assert_eq!(rig.ends()[0], [6.0, 5.0]);
}

#[test]
fn a_stamp_that_is_far_from_now_overtakes_nothing() {
    for offset in [100 * SECOND, -100 * SECOND] {
        let mut rig = Rig::new(|_| {});
        rig.send(Input::Points, &cloud("map", rig.now + offset, &[]));
        rig.send(Input::Points, &cloud("map", rig.now + offset - SECOND, &[[15.05, 5.05, 1.0]]));
        assert!(rig.node.world(rig.now).is_solid([15.05, 5.05].into()));
    }
}

#[test]
fn a_stop_that_is_under_way_is_sent_again_after_a_jump_back_in_time() {
    let mut rig = Rig::setting_off();
    rig.wait(12);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
    rig.now = 10 * SECOND;
    rig.wait(1);
    assert!(rig.trajectory().header.stamp.sec <= 10);
}

#[test]
fn a_clock_that_is_set_ahead_stops_the_car_where_it_is_and_keeps_the_route() {
    let mut rig = Rig::setting_off();
    rig.wait(4);
    rig.now += 60 * SECOND;
    let effects = rig.node.skip_ahead(rig.now, 60 * SECOND);
    rig.settle(effects);
    let stop = rig.trajectory();
    assert_eq!((stop.kind, stop.header.stamp.sec), (msg::Trajectory::STOP, 1060));
    assert!(rig.ends()[1][0] < 6.0);
    for _ in 0..6 {
        rig.send(Input::Odom, &odometry(rig.now, 5.1));
        rig.wait(5);
    }
    assert_eq!(rig.ends()[1], [40.0, 5.0]);
}

#[test]
fn a_plan_that_panics_is_reported_and_saved() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    let mut jobs = rig.node.receive(rig.now, Input::Plan, &encode(&route())).jobs;
    let Some(Job(Work::Plan(job))) = jobs.pop() else { panic!("no plan was asked for") };
    let crash = job.run_with(|_, _, _, _| panic!("a bug"));
    let effects = rig.node.finish(rig.now, Done(Product::Plan(crash)));
    assert_eq!(effects.reports[0].reason, "planner_crashed");
    assert_eq!(effects.failures[0].0, "planner_crashed");
}

#[test]
fn indexing_that_panics_stops_the_car_until_the_next_message() {
    let mut rig = Rig::new(|_| {});
    rig.send(Input::Map, &street());
    rig.send(Input::Plan, &route());
    let _lost = rig.node.receive(rig.now, Input::Map, &encode(&street()));
    let effects = rig.node.finish(rig.now, Done(Product::Index(Input::Map, 0, None)));
    rig.settle(effects);
    assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
    rig.send(Input::Map, &street());
    assert_eq!(rig.trajectory().kind, msg::Trajectory::DRIVE);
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
            rig.send_bytes(*topic, bytes);
        }
        rig.wait(2);
        let diagnostics: msg::DiagnosticArray = rig.last(Output::Diagnostics).unwrap();
        prop_assert!(!diagnostics.status[0].message.contains("crashed"));
        prop_assert!(rig.seen.reports.iter().all(|report| report.reason != "planner_crashed"));
    }
}

#[test]
fn a_car_that_stops_for_a_bad_message_still_sees_what_comes_into_its_way() {
    let mut rig = Rig::new(|_| {});
    let mut car = odometry(rig.now, 5.0);
    car.twist.twist.linear.x = 5.0;
    rig.send(Input::Obstacles, &walker(rig.now));
    rig.send(Input::Odom, &car);
    rig.send(Input::Plan, &route());
    rig.send_bytes(Input::Plan, &[0, 1, 0, 0]);
    assert_eq!(rig.trouble(), Some("unusable_input"));
    let gently = rig.ends()[1][0];

    // At 4 m/s² the nose is at rest by x = 12.01.
    let polygon = [3.0, 7.0].map(|y| msg::Point { x: 14.2, y, z: 0.0 }).into();
    let obstacles = vec![msg::Obstacle { polygon, ..Default::default() }];
    rig.now += SECOND / 100;
    rig.send(Input::Obstacles, &msg::ObstacleArray { obstacles, ..walker(rig.now) });
    assert!(gently + 3.885 > 14.2 && rig.ends()[1][0] + 3.885 < 14.1, "{:?}", rig.ends());
}
