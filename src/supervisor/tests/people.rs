//! Passing what may move.

use super::*;
use crate::model::geometry::Vec2;
use crate::model::world::{Mobility, Track};

/// Shows a person 0.5 m wide, who has last done something unexpected `since` seconds ago.
fn show(harness: &mut Harness, [x, y]: [f64; 2], since: f64) {
    let person = rectangle([x - 0.25, y - 0.25, x + 0.25, y + 0.25]);
    let outline = person.polygon.iter().map(|&vertex| vertex.into()).collect();
    let tracks = vec![Track::new(outline, Vec2::zeros(), Mobility::Walker, since)];
    harness.send(Event::World(Scene { world: world([person]), tracks, ..Scene::default() }));
}

/// m that a person covers who goes from 0.2 m/s to 1.5 m/s at 1.5 m/s².
fn walked(time: f64) -> f64 {
    let gaining = time.min(1.3 / 1.5);
    0.2 * gaining + 0.75 * gaining * gaining + 1.5 * (time - gaining)
}

/// Whether a person who set off from `place` could reach the car before it is down to 0.3 m/s.
fn is_within_reach(car: &State, place: [f64; 2]) -> bool {
    let duration = 0.4 + (car.speed - 0.3).max(0.0) / 4.0;
    (0..=50).map(|i| duration * f64::from(i) / 50.0).any(|time| {
        let driven = car.speed * time - 2.0 * (time - 0.4).max(0.0).powi(2);
        let seen =
            car.pose.driven(driven, car.curvature).relative(&Pose::new(place[0], place[1], 0.0));
        let beyond = [(seen.x - NOSE).max(-1.015 - seen.x), seen.y.abs() - 0.93];
        beyond[0].max(0.0).hypot(beyond[1].max(0.0)) - 0.25 < walked(time)
    })
}

#[test]
fn someone_who_steps_in_is_braked_for_and_gone_round_only_once_they_have_long_stood() {
    let (mut harness, place) = (Harness::cruising(), [32.0, 0.2]);
    let stepped_in = harness.now;
    while harness.car.pose.x < 40.0 {
        let since = harness.now - stepped_in;
        show(&mut harness, place, since);
        harness.run(0.1);
        assert!(
            since > 5.0 || harness.destination().y.abs() < 1e-6 && harness.destination().x < 27.0,
            "bound for {:?} after {since} s: {:?}",
            harness.destination(),
            harness.supervisor.status()
        );
        assert!(
            harness.car.speed < 0.3 || !is_within_reach(&harness.car, place),
            "{:?}",
            harness.car
        );
        assert!(since < 40.0 && harness.command().kind() != Kind::Emergency, "{:?}", harness.car);
    }
}

#[test]
fn a_bystander_is_passed_slowly_and_a_post_in_the_same_place_at_full_speed() {
    let place = [35.0, -2.4];
    let slowest = [true, false].map(|is_person| {
        let (mut harness, mut setup) = (Harness::cruising(), setup());
        setup.limits.max_path_deviation = 0.05;
        harness.send(Event::Setup(Box::new(setup)));
        let mut slowest = f64::INFINITY;
        while harness.car.pose.x < 42.0 {
            if is_person {
                show(&mut harness, place, 9.0);
                assert!(!is_within_reach(&harness.car, place), "{:?}", harness.car);
            } else {
                harness.see([rectangle([34.75, -2.65, 35.25, -2.15])]);
            }
            harness.run(0.1);
            slowest = slowest.min(harness.car.speed);
            assert!(harness.now < 140.0 && harness.command().kind() == Kind::Drive);
        }
        slowest
    });
    // The person closes the 1.22 m in 1.19 s, which leaves 0.79 s to brake at 4 m/s² to 0.3 m/s.
    assert!((0.2..3.46).contains(&slowest[0]) && slowest[1] > 5.5, "{slowest:?}");
}

#[test]
fn someone_who_appears_within_reach_is_met_with_full_braking() {
    let mut harness = Harness::cruising();
    let place = [harness.car.pose.x + 9.0, 2.5];
    show(&mut harness, place, 0.0);
    assert_eq!((harness.command().kind(), harness.commanded(0.0).acceleration), (Kind::Stop, -4.0));
}

#[test]
fn a_moment_of_full_braking_does_not_bring_a_car_with_a_jerk_limit_to_rest() {
    let (mut harness, mut setup) = (Harness::ready(), setup());
    (setup.limits.max_jerk, setup.limits.max_speed) = (1.5, 4.0);
    harness.send(Event::Setup(Box::new(setup)));
    harness.send(route(path(0.0)));
    harness.run(5.0);
    let place = [harness.car.pose.x + 7.0, 2.0];
    show(&mut harness, place, 0.0);
    assert_eq!(harness.commanded(0.0).acceleration, -4.0);
    harness.run(TICK);
    harness.see([]);
    // Letting go of 4 m/s² at 1.5 m/s³ would cost 5.3 m/s.
    for _ in 0..60 {
        harness.run(TICK);
        assert!(harness.car.speed > 2.0, "{:?}", harness.car);
    }
}

#[test]
fn a_tight_gap_is_passed_more_slowly() {
    let mut harness = Harness::ready();
    harness.see([rectangle([30.0, 1.15, 34.0, 9.0]), rectangle([30.0, -9.0, 34.0, -1.15])]);
    harness.send(route(path(0.0)));
    while harness.car.pose.x < 30.0 {
        harness.run(TICK);
        assert!(harness.now < 130.0 && harness.command().kind() == Kind::Drive);
    }
    assert!((1.3..2.5).contains(&harness.car.speed), "{:?}", harness.car);
}
