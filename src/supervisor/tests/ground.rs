//! Forbidden ground, the car's outline, and a position that is in doubt.

use super::*;
use crate::model::geometry::Footprint;
use crate::model::world::Role;

const GOAL: Pose = Pose::new(60.0, 0.0, 0.0);

/// It leaves 0.67 m on either side of the car.
fn gate() -> Vec<Obstacle> {
    vec![rectangle([40.0, 1.6, 46.0, 20.0]), rectangle([40.0, -20.0, 46.0, -1.6])]
}

fn show_areas(harness: &mut Harness, drivable: [f64; 4], keep_out: &[[f64; 4]]) {
    let keep_out = keep_out.iter().map(|&area| rectangle(area).polygon).collect();
    let world = World::new([Layer::areas(rectangle(drivable).polygon, keep_out).unwrap()]);
    harness.send(Event::World(Scene { world, ..Scene::default() }));
}

#[test]
fn the_car_stops_before_ground_that_is_closed_and_drives_on_when_it_opens() {
    let road = [-5.0, -4.0, 70.0, 4.0];
    for (drivable, keep_out) in
        [(road, vec![[40.0, -5.0, 45.0, 5.0]]), ([-5.0, -4.0, 40.0, 4.0], vec![])]
    {
        let mut harness = Harness::cruising();
        show_areas(&mut harness, drivable, &keep_out);
        harness.run(12.0);
        assert_eq!(harness.activity(), Activity::Stopped);
        assert!(harness.car.pose.x + NOSE < 39.9, "{:?}", harness.car);
        show_areas(&mut harness, road, &[]);
        harness.assert_arrives(GOAL);
    }
}

#[test]
fn a_car_that_finds_itself_deep_in_forbidden_ground_stops_and_says_so() {
    let mut harness = Harness::cruising();
    show_areas(&mut harness, [-5.0, -9.0, 70.0, 9.0], &[[0.0, -8.0, 50.0, 8.0]]);
    harness.run(6.0);
    assert_eq!((harness.car.speed, harness.trouble()), (0.0, Some("outside_area")));
    assert!(harness.car.pose.x < 22.0, "{:?}", harness.car);
}

#[test]
fn a_side_load_stops_the_car_at_a_gate_that_it_passes_without() {
    let load = [[NOSE, 0.93], [-1.0, 0.93], [-1.0, -2.5], [2.0, -2.5], [2.0, -0.93], [NOSE, -0.93]];
    let mut harness = Harness::cruising();
    let footprint = Some(Footprint::new(&load).unwrap());
    harness.send(Event::Setup(Box::new(Setup { footprint, ..setup() })));
    harness.see(gate());
    harness.run(12.0);
    assert_eq!(harness.activity(), Activity::Stopped);
    assert!(harness.car.pose.x + 2.0 < 39.9, "{:?}", harness.car);
    harness.send(Event::Setup(Box::new(setup())));
    harness.assert_arrives(GOAL);
}

#[test]
fn a_mapped_gate_is_not_entered_while_the_position_is_too_uncertain_for_it() {
    let mut harness = Harness::cruising();
    let world = World::new([Layer::obstacles(gate()).unwrap().in_role(Role::Mapped)]);
    harness.send(Event::World(Scene { world, ..Scene::default() }));
    harness.send(Event::PositionError(0.5));
    harness.run(15.0);
    assert_eq!((harness.car.speed, harness.trouble()), (0.0, Some("poor_localisation")));
    assert!((25.0..40.0).contains(&(harness.car.pose.x + NOSE)), "{:?}", harness.car);
    harness.send(Event::PositionError(0.02));
    harness.assert_arrives(GOAL);
}

#[test]
fn a_gate_that_the_car_sees_is_passed_however_uncertain_the_position() {
    let mut harness = Harness::cruising();
    harness.see(gate());
    harness.send(Event::PositionError(0.5));
    harness.assert_arrives(GOAL);
}
