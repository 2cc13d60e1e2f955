//! What stands still must not be taken to move, and a velocity is trusted only as far as it is known.

use super::*;

/// Drives at 1 m/s along a corridor 1.2 m wide, with a sensor that sees only ahead. The wall on the
/// right has a door every 4 m.
fn along_a_corridor(has_doors: bool) -> Vec<(f64, Seen)> {
    let length = if has_doors { 3.1 } else { 4.0 };
    let pieces = (-1..12).map(|step| 4.0 * f64::from(step)).map(|x| [x, -0.6, x + length, -0.5]);
    let walls: Vec<_> = pieces.chain([[-9.0, 0.7, 60.0, 0.8], [-9.0, -4.1, 60.0, -4.0]]).collect();
    let vehicle = Vehicle { wheelbase: 0.35, front_overhang: 0.1, rear_overhang: 0.1, width: 0.45 };
    let mut car = Car::new(PerceptionSettings { vehicle, resolution: [0.05, 0.2], ..settings() });
    let mut random = fastrand::Rng::with_seed(1);
    let see = |step: u32| {
        car.x = 0.1 * f64::from(step);
        let mut points = ring(&car, &walls, &mut random);
        points.retain(|point| point[0] > car.x);
        (car.x, car.see("scanner", &points))
    };
    (0..150).map(see).collect()
}

#[test]
fn a_wall_that_passes_out_of_the_field_of_view_does_not_walk_along() {
    for (x, seen) in along_a_corridor(true) {
        let is_walking_wall =
            |track: &Track| track.mobility == Mobility::Walker && track.disc().0.x < x + 4.0;
        assert!(!seen.tracks.iter().any(is_walking_wall), "at {x}: {:?}", seen.tracks);
    }
}

#[test]
fn a_sensor_that_sees_only_ahead_finds_hiding_places_in_doorways_and_none_behind_walls() {
    let sweeps_with_one_near = |has_doors| {
        let is_near = |(x, seen): &&(f64, Seen)| {
            seen.hiding_places.iter().any(|place| (place - Vec2::x() * *x).norm() < 2.5)
        };
        along_a_corridor(has_doors).iter().filter(is_near).count()
    };
    assert_eq!(sweeps_with_one_near(false), 0);
    assert!(sweeps_with_one_near(true) > 50);
}

#[test]
fn a_wall_that_a_vanishing_barrier_uncovers_stays_solid() {
    let mut car = Car::new(settings());
    for _ in 0..10 {
        car.see("lidar", &yard(0.0, &face([12.05, -2.5], 5.0)));
    }
    for sweep in 0..15 {
        let seen = car.see("lidar", &yard(0.0, &face([14.55, -2.5], 5.0)));
        assert!(seen.is_solid([14.55, 0.01, 1.0]), "in sweep {sweep}");
    }
}

#[test]
fn a_post_stays_solid_while_someone_brushes_past_it() {
    let (mut car, post) = (Car::new(settings()), face([10.05, 0.0], 0.2));
    let mut sweeps_with_walker = 0;
    for y in (0..60).map(|step| -4.0 + 0.12 * f64::from(step)) {
        let mut walker = face([10.3, y - 0.25], 0.5);
        walker.retain(|point| !(0.0..0.21).contains(&point[1]));
        let seen = car.see("lidar", &yard(0.0, &[walker, post.clone()].concat()));
        assert!(seen.is_solid([10.05, 0.1, 1.0]), "with the walker at {y}");
        sweeps_with_walker += u32::from(!seen.is_solid([10.3, y, 1.0]));
    }
    assert!(sweeps_with_walker > 30, "{sweeps_with_walker}");
}

#[test]
fn someone_who_steps_away_from_a_crate_may_be_walking_already() {
    let (mut car, the_crate) = (Car::new(settings()), face([10.05, 0.0], 1.2));
    let mut see =
        |y: f64| car.see("lidar", &yard(0.0, &[face([10.05, y], 0.5), the_crate.clone()].concat()));
    (0..30).for_each(|_| drop(see(1.3)));
    let mut steps = (0..10).map(|step| 1.3 + 0.1 * f64::from(step));
    let first = steps.find_map(|y| see(y).track_at(10.05, y + 0.25).cloned()).unwrap();
    assert!(first.uncertainty + first.velocity.norm() >= 1.0, "{first:?}");
}

#[test]
fn an_oncoming_car_is_never_predicted_to_leave_its_lane() {
    for seed in 0..10 {
        let mut car = Car::new(PerceptionSettings { filter_noise: true, ..settings() });
        let (mut random, mut predictions) = (fastrand::Rng::with_seed(seed), 0);
        for step in 0..40 {
            car.x = 0.5 * f64::from(step);
            let x = 60.0 + 0.37 * seed as f64 - 0.7 * f64::from(step);
            let boxes =
                [[x, 6.1, x + 4.6, 7.9], [-50.0, 12.0, 99.0, 12.3], [-50.0, -7.3, 99.0, -7.0]];
            let seen = car.see("lidar", &ring(&car, &boxes, &mut random));
            for [_, aside] in seen.velocities {
                assert!(aside.abs() < 0.5, "{aside} m/s at step {step} with seed {seed}");
                predictions += 1;
            }
        }
        assert!(predictions > 3, "{predictions} with seed {seed}");
    }
}

/// The track of a reported person whose speed along y is `speed(s)`, at the last of the `tenths`.
fn reported(tenths: &[i64], speed: impl Fn(f64) -> f64) -> Track {
    let mut objects = ReportedObjects::default();
    let take = |&tenth: &i64| {
        let walker = person(0.0, Motion::Velocity([0.0, speed(tenth as f64 / 10.0)]));
        objects.take(vec![walker], Some(Vec2::zeros()), tenth * TENTH, 0.45).1
    };
    tenths.iter().map(take).collect::<Vec<_>>().pop().unwrap().remove(0)
}

#[test]
fn the_velocity_of_someone_who_is_turning_is_less_certain() {
    let tenths: Vec<_> = (0..9).collect();
    assert_eq!(reported(&tenths, |_| 1.4).uncertainty, 0.2);
    // At 2.5 m/s², a measurement that is 0.3 s late is 0.75 m/s off.
    let turning = reported(&tenths, |time| 1.4 - 2.5 * time).uncertainty;
    assert!((0.6..0.8).contains(&turning), "{turning}");
}

#[test]
fn lost_messages_do_not_make_a_steady_turn_look_like_noise() {
    let track = reported(&[0, 1, 3, 4, 6, 7, 9, 10, 12], |time| 2.2 - 1.5 * time);
    assert!((track.velocity.y - 0.4).abs() < 1e-9, "{track:?}");
}
