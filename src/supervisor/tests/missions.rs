//! Stops, laps and approaches.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::model::itinerary::{Itinerary, Stop};

fn mission(poses: Vec<Pose>, stops: &[Stop], laps: u32) -> Event {
    let itinerary = Itinerary::new(poses.into(), stops, laps, &setup().vehicle).unwrap();
    Event::Mission(Box::new(Assignment { itinerary, ..Path::default().into() }))
}

#[test]
fn a_stop_is_stood_at_for_its_wait_on_each_lap_and_laps_join_at_speed() {
    let on_ring = |yaw: f64| Pose::new(15.0 * yaw.sin(), 15.0 - 15.0 * yaw.cos(), yaw);
    let ring = (0..=90).map(|i| on_ring(TAU * f64::from(i) / 90.0)).collect();
    let (mut harness, stop) = (Harness::ready(), Stop::new(on_ring(PI), 4.0));
    harness.send(mission(ring, &[stop], 2));
    let mut history = Vec::new();
    while harness.activity() != Activity::Arrived {
        harness.run(TICK);
        history.push((harness.car, harness.activity()));
        assert!(harness.now < 220.0, "{:?}", harness.supervisor.status());
    }
    let stands: Vec<_> = history
        .chunk_by(|a, b| (a.0.speed == 0.0) == (b.0.speed == 0.0))
        .skip(1) // It turns its wheels before it sets off.
        .filter(|run| run[0].0.speed == 0.0 && run.len() > 2)
        .collect();
    assert_eq!(stands.len(), 2, "{:?}", Vec::from_iter(stands.iter().map(|stand| stand[0])));
    for stand in stands {
        let ((car, activity), wait) = (stand[stand.len() / 2], stand.len() as f64 * TICK);
        assert!(car.pose.distance(&stop.pose) < 0.01 && (4.0..5.0).contains(&wait), "{wait}");
        assert_eq!(activity, Activity::AtStop);
    }
    let driven: f64 = history.iter().map(|(car, _)| car.speed * TICK).sum();
    assert!((driven - 2.0 * TAU * 15.0).abs() < 5.0, "{driven}");
}

#[test]
fn an_endless_wait_is_ended_by_a_resume_that_does_not_end_a_pause() {
    let mut harness = Harness::ready();
    harness.send(mission(path(0.0), &[Stop::new(Pose::new(25.0, 0.0, 0.0), f64::INFINITY)], 1));
    harness.run(30.0);
    harness.send(Event::Order(Order::Pause));
    harness.send(Event::Order(Order::Resume));
    harness.run(5.0);
    assert_eq!(harness.activity(), Activity::AtStop);
    assert!((harness.car.pose.x - 25.0).abs() < 0.01, "{:?}", harness.car);
    harness.send(Event::Order(Order::Resume));
    harness.assert_arrives(Pose::new(60.0, 0.0, 0.0));
}

#[test]
fn the_approach_to_a_goal_is_straight() {
    let goal = Pose::new(25.0, 6.0, 0.0);
    let [free, held] = [0.0, 6.0].map(|approach| {
        let (mut harness, mut off_line) = (Harness::ready(), 0.0_f64);
        let assignment = Assignment { approach, ..Path::from(vec![goal]).into() };
        harness.send(Event::Mission(Box::new(assignment)));
        for _ in 0..400 {
            harness.run(TICK);
            let Pose { x, y, yaw } = harness.car.pose;
            if x >= 19.0 {
                off_line = off_line.max((y - 6.0).abs() + yaw.abs());
            }
        }
        harness.assert_arrives(goal);
        off_line
    });
    assert!(free > 0.1 && held < 0.005, "{free} {held}");
}
