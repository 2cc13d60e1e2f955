//! Maps, their patches and their indexing.

use super::*;

#[test]
fn a_patch_blocks_the_street_but_inflation_does_not() {
    let mut rig = Rig::for_costmaps();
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
    for (value, is_reused) in [(64, true), (65, false)] {
        rig.send(Input::MapUpdates, &roadblock(value));
        let world = rig.node.world(rig.now);
        assert_eq!(std::ptr::eq(first.layers()[0].source(), world.layers()[0].source()), is_reused);
    }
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
fn maps_that_cannot_be_used_do_not_hold_off_the_timeout() {
    let unplaced = msg::OccupancyGrid { header: Header::new(0, "nowhere"), ..street() };
    let beyond_the_edge = msg::OccupancyGridUpdate { x: 50, ..roadblock(0) };
    for (topic, bytes) in
        [(Input::Map, encode(&unplaced)), (Input::MapUpdates, encode(&beyond_the_edge))]
    {
        let mut rig = Rig::new(|config| config.inputs.map_timeout = 1.0);
        rig.send(Input::Map, &street());
        rig.send(Input::Plan, &route());
        for _ in 0..5 {
            rig.send_bytes(topic, &bytes);
            rig.wait(5);
        }
        assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
    }
}

#[test]
fn the_car_slows_down_for_what_looks_like_a_person_unless_it_is_on_the_map() {
    let speed_beside = |is_on_map: bool| {
        let mut rig = Rig::new(|config| {
            config.supervisor.hidden_people = false;
            config.limits.max_path_deviation = 0.02; // Or it would make room instead.
        });
        let mut map = street();
        map.data[7 * 50 + 17] = if is_on_map { 100 } else { 0 };
        let figure = (0..10).map(|i| [12.05, 2.02 + i as f32 / 20.0, 1.0]);
        let points: Vec<_> = figure.chain([[30.0, -20.0, 1.0]]).collect();
        rig.send(Input::Map, &map);
        rig.send(Input::Odom, &odometry(rig.now, 5.0));
        rig.send(Input::Tf, &transform("map", "base_link", rig.now, Pose::new(5.0, 5.0, 0.0)));
        rig.send(Input::Points, &cloud("base_link", rig.now, &points));
        rig.send(Input::Plan, &route());
        let points = rig.trajectory().points;
        // From here the car would come to rest beside the figure.
        let beside = points.windows(2).find(|pair| pair[0].pose.position.x > 11.5).unwrap();
        let step = beside[1].pose.position.x - beside[0].pose.position.x;
        step / Config::default().outputs.sample_period
    };
    let speeds = [true, false].map(speed_beside);
    // A figure starts after 0.3 s, and gains 1.5 m/s at 1.5 m/s². It closes the 1.07 m in 1.51 s,
    // which leaves 1.11 s to brake at 4 m/s² to 0.3 m/s.
    assert!(speeds[0] > 5.0 && speeds[1] < 4.74, "{speeds:?}");
}

/// A map of 20 m by 10 m in which the cells round (15, 7) have this `value`.
fn yard(value: u8) -> msg::OccupancyGrid {
    let is_there = |cell: usize| (cell % 200).abs_diff(150) < 4 && (cell / 200).abs_diff(70) < 4;
    occupancy(200, 0.1, (0..20_000).map(|cell| if is_there(cell) { value } else { 0 }).collect())
}

/// Whether something of a person's width at (15, 7), which a lidar sees now, may move.
fn figure_may_move(rig: &mut Rig) -> bool {
    let mut points: Vec<_> = (0..11).map(|i| [9.75, 1.75 + 0.05 * i as f32, 1.0]).collect();
    points.push([-30.0, 0.0, 1.0]);
    rig.send(Input::Tf, &transform("map", "base_link", rig.now, Pose::new(5.0, 5.0, 0.0)));
    rig.send(Input::Points, &cloud("base_link", rig.now, &points));
    !rig.node.tracks(rig.now).is_empty()
}

#[test]
fn a_figure_is_a_pillar_only_on_occupied_cells_of_a_map() {
    for (value, may_move) in [(100, false), (0, true), (255, true)] {
        let mut rig = Rig::new(|_| {});
        rig.send(Input::Map, &yard(value));
        rig.send(Input::Map, &yard(value));
        assert_eq!(figure_may_move(&mut rig), may_move, "on cells of {value}");
    }
}

#[test]
fn a_map_that_changes_may_show_people_until_it_has_stopped_changing() {
    let (mut rig, mut map) = (Rig::new(|_| {}), yard(100));
    rig.send(Input::Map, &map);
    map.data[0] = 100;
    rig.send(Input::Map, &map);
    assert!(figure_may_move(&mut rig));
    rig.now += 61 * SECOND;
    assert!(!figure_may_move(&mut rig));
}

#[test]
fn what_a_patch_adds_has_moved_only_if_its_cells_were_known_to_be_free() {
    use crate::node::config::Space;
    for unknown in [Space::Blocked, Space::Free] {
        for (before, has_moved) in [(0, true), (255, false)] {
            let mut rig = Rig::new(|config| config.inputs.unknown = unknown);
            rig.send(Input::Map, &yard(255 - before));
            for value in [before, before, before, before, before, 100] {
                rig.now += SECOND;
                rig.send(Input::Odom, &odometry(rig.now, 5.0));
                let (x, y, width, height, data) = (147, 67, 7, 7, vec![value; 49]);
                let patch =
                    msg::OccupancyGridUpdate { x, y, width, height, data, ..Default::default() };
                rig.send(Input::MapUpdates, &patch);
            }
            let tracks = rig.node.tracks(rig.now);
            assert_eq!(!tracks.is_empty(), has_moved, "from {before}, with unknown {unknown:?}");
        }
    }
}

#[test]
fn what_appears_in_the_local_map_is_no_walker_where_the_map_has_always_had_a_wall() {
    for (maps, may_move) in [([100, 100], false), ([0, 100], true), ([255, 255], true)] {
        let mut rig = Rig::new(|_| {});
        for (map, local) in maps.into_iter().zip([0, 100]) {
            rig.now += SECOND / 2;
            rig.send(Input::Odom, &odometry(rig.now, 5.0));
            rig.send(Input::Map, &yard(map));
            rig.send(Input::LocalMap, &yard(local));
        }
        // The map's own tracker has one for what appears on it.
        let expected = usize::from(may_move) + usize::from(maps[0] == 0);
        assert_eq!(rig.node.tracks(rig.now).len(), expected, "on maps of {maps:?}");
    }
}
