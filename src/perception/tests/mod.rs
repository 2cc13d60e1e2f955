//! What is made of one reading after another.

mod mistaken_motion;

use std::f64::consts::TAU;

use nalgebra::{Isometry3, Point3};

use super::points::Perceived;
use super::*;
use crate::model::geometry::{Pose, Vec2};
use crate::model::vehicle::Vehicle;
use crate::model::world::{
    Grid, Layer, Mobility, Motion, Obstacle, Source, TimedPose, Track, World,
};

const TENTH: i64 = 100_000_000;

/// For a level yard that is seen as a few clean points.
fn settings() -> PerceptionSettings {
    PerceptionSettings {
        vehicle: Vehicle::default(),
        footprint: None,
        base_offset: 0.0,
        band: 0.12..=2.5,
        find_ground: false,
        filter_noise: false,
        track_motion: true,
        range: 50.0,
        braking_range: 30.0,
        resolution: [0.03, 0.12],
        body_margin: 0.03,
        blind_spot_range: 5.0,
        hidden_pace: 1.6,
        waver: 0.45,
    }
}

/// A car that drives along x, with its sensors 1 m above the rear axle.
struct Car {
    settings: PerceptionSettings,
    points: Points,
    x: f64,
    stamp: i64,
}

struct Seen {
    /// What stands still.
    world: World,
    tracks: Vec<Track>,
    hiding_places: Vec<Vec2>,
    /// Of what is predicted to move.
    velocities: Vec<[f64; 2]>,
}

impl Seen {
    fn is_solid(&self, [x, y, _]: [f64; 3]) -> bool {
        self.world.is_solid(Vec2::new(x, y))
    }

    fn track_at(&self, x: f64, y: f64) -> Option<&Track> {
        self.tracks.iter().find(|track| (track.disc().0 - Vec2::new(x, y)).norm() < 0.5)
    }
}

impl Car {
    fn new(settings: PerceptionSettings) -> Self {
        Self { settings, points: Points::default(), x: 0.0, stamp: 0 }
    }

    /// Takes points that are given in the yard's frame.
    fn see(&mut self, sensor: &str, points: &[[f64; 3]]) -> Seen {
        let [base, placement] = [0.0, 1.0].map(|z| Isometry3::translation(self.x, 0.0, z));
        let points = points.iter().map(|&[x, y, z]| Point3::new(x - self.x, y, z - 1.0));
        self.stamp += TENTH;
        let sweep = Sweep {
            sensor,
            stamp: self.stamp,
            points,
            placement: &placement,
            is_fixed: false,
            base: Some(&base),
            scanner: None,
        };
        self.points.take(sweep, &self.settings).unwrap();
        let Perceived { solids, tracks, hiding_places } =
            self.points.perceive(self.stamp, &self.settings).unwrap();
        let movers = solids.iter().flat_map(|source| match source {
            Source::Obstacles(movers) => &movers[..],
            _ => &[],
        });
        let velocities = movers.map(|mover| mover.at(0.0).1.into()).collect();
        let grids = solids.into_iter().filter_map(|source| match source {
            Source::Grid(grid) => Some(Layer::grid(Grid::clone(&grid)).unwrap()),
            _ => None,
        });
        Seen { world: World::new(grids), tracks, hiding_places, velocities }
    }
}

/// A round wall, 20 m from the origin, and `more`.
fn yard(shift: f64, more: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let wall = (0..1500).map(|i| f64::from(i) * TAU / 1500.0);
    wall.map(|angle| [20.0 * angle.cos() + shift, 20.0 * angle.sin(), 1.0])
        .chain(more.iter().copied())
        .collect()
}

/// The side of a box that faces the origin, `width` across.
fn face([x, y]: [f64; 2], width: f64) -> Vec<[f64; 3]> {
    (0..=100).map(|i| [x, y + width * f64::from(i) / 100.0, 1.0]).collect()
}

#[test]
fn only_what_can_be_hit_is_kept() {
    let kept = [[10.04, 0.05, 1.0], [0.05, 1.15, 1.0]];
    let dropped = [[8.05, 0.05, 0.05], [6.05, 0.05, 3.0], [2.05, 0.55, 1.0], [60.05, 0.05, 1.0]];
    let points = [&kept[..], &[[f64::NAN, 0.0, 1.0], [f64::INFINITY; 3]], &dropped].concat();
    let seen = Car::new(settings()).see("lidar", &points);
    assert_eq!(kept.map(|point| seen.is_solid(point)), [true; 2]);
    assert_eq!(dropped.map(|point| seen.is_solid(point)), [false; 4]);
}

#[test]
fn a_ramp_is_ground_and_a_box_on_it_is_not() {
    for slope in [-0.08, 0.0, 0.08] {
        let height = |x: f64| slope * (x - 6.0).max(0.0);
        let rings = (12..80).flat_map(|ring| (0..720).map(move |step| (ring, step)));
        let road: Vec<[f64; 3]> = rings
            .map(|(ring, step)| {
                let (sin, cos) = (f64::from(step) * TAU / 720.0).sin_cos();
                let [x, y] = [cos, sin].map(|share| share * f64::from(ring) / 4.0 + 0.001);
                [x, y, height(x)]
            })
            .collect();
        let side = [0.1, 0.2, 0.3].map(|z| [15.1, 1.01, height(15.1) + z]);
        let mut car = Car::new(PerceptionSettings { find_ground: true, ..settings() });
        let seen = car.see("lidar", &[&road[..], &side].concat());
        assert!(seen.is_solid(side[2]), "{slope}");
        let is_apart = |point: &&[f64; 3]| (point[0] - 15.1).hypot(point[1] - 1.0) > 0.2;
        assert!(road.iter().filter(is_apart).all(|&point| !seen.is_solid(point)), "{slope}");
    }
}

#[test]
fn what_is_low_counts_only_within_the_braking_range() {
    let [near, far, far_and_high] = [[29.0, 0.05, 0.15], [40.0, 0.05, 0.15], [40.0, 5.05, 0.25]];
    let seen = Car::new(settings()).see("lidar", &[near, far, far_and_high]);
    assert!(seen.is_solid(near) && !seen.is_solid(far) && seen.is_solid(far_and_high));
}

#[test]
fn a_raindrop_is_dropped_and_a_thin_pole_is_kept() {
    let mut car = Car::new(PerceptionSettings { filter_noise: true, ..settings() });
    for sweep in 0..10 {
        let (drop, pole) = ([5.0 + f64::from(sweep), -3.01, 1.0], [8.02, 2.02, 1.0]);
        let seen = car.see("lidar", &yard(0.0, &[drop, pole]));
        assert!(sweep == 0 || !seen.is_solid(drop), "sweep {sweep}");
        assert!(sweep < 3 || seen.is_solid(pole), "sweep {sweep}");
    }
}

#[test]
fn a_bollard_at_the_bumper_is_kept_and_the_scatter_from_the_flanks_is_not() {
    let (bollard, scatter) =
        ([3.925, 0.05, 0.5], [1.06, Vehicle::default().width / 2.0 + 0.02, 0.9]);
    let seen = Car::new(settings()).see("lidar", &[bollard, scatter]);
    assert!(seen.is_solid(bollard) && !seen.is_solid(scatter));
}

#[test]
fn sensors_add_to_each_other() {
    let (ahead, behind) = ([20.05, 0.05, 1.0], [-20.05, 0.05, 1.0]);
    let mut car = Car::new(settings());
    car.see("fore", &[ahead]);
    let seen = car.see("aft", &[behind]);
    assert!(seen.is_solid(ahead) && seen.is_solid(behind));
    assert_eq!(car.points.stamps().collect::<Vec<_>>(), [("aft", 2 * TENTH), ("fore", TENTH)]);
    let seen = car.see("fore", &[]);
    assert!(!seen.is_solid(ahead) && seen.is_solid(behind));
}

#[test]
fn a_low_thing_that_passes_under_the_beams_is_remembered_until_it_is_seen_to_be_gone() {
    let (mut car, kerb) = (Car::new(settings()), [7.06, 0.05, 0.3]);
    car.see("lidar", &yard(0.0, &[kerb]));
    for x in [2.0, 2.5, 3.0] {
        car.x = x;
        assert!(car.see("lidar", &yard(0.0, &[])).is_solid(kerb), "at {x}");
    }
    car.x = 0.0;
    assert!(!car.see("lidar", &yard(0.0, &[])).is_solid(kerb));
}

#[test]
fn what_leaves_a_sensors_sector_is_remembered() {
    let (mut car, post) = (Car::new(settings()), [0.55, 2.05, 1.0]);
    let ahead = |more: &[[f64; 3]], of: f64| {
        yard(0.0, more).into_iter().filter(|point| point[0] > of).collect::<Vec<_>>()
    };
    car.see("fore", &ahead(&[post], 0.0));
    car.x = 1.5;
    assert!(car.see("fore", &ahead(&[post], 1.5)).is_solid(post));
}

#[test]
fn a_walker_gets_their_velocity_and_walls_get_no_track() {
    let mut car = Car::new(settings());
    for wobble in [0.0, 0.0, -0.1, 0.0] {
        assert_eq!(car.see("lidar", &yard(wobble, &[])).tracks, []);
    }
    for step in 0..20 {
        let y = -3.0 + 0.14 * f64::from(step);
        let seen = car.see("lidar", &yard(0.0, &face([10.05, y - 0.25], 0.5)));
        let error = (seen.track_at(10.05, y).unwrap().velocity - Vec2::new(0.0, 1.4)).norm();
        assert!(seen.tracks.len() == 1 && (step < 10 || error < 0.2), "{error} at step {step}");
    }
}

#[test]
fn someone_may_hide_behind_a_van_but_not_in_an_empty_yard() {
    let van = face([10.05, 2.0], 2.0);
    let is_lit =
        |point: &[f64; 3]| point[0] < 0.0 || !(0.199..0.398).contains(&(point[1] / point[0]));
    let with_van: Vec<_> = yard(0.0, &[]).into_iter().filter(is_lit).chain(van).collect();
    for (points, hides) in [(yard(0.0, &[]), false), (with_van, true)] {
        let places = Car::new(settings()).see("lidar", &points).hiding_places;
        let near: Vec<_> = places.iter().filter(|place| place.norm() < 18.0).collect();
        assert_eq!(!near.is_empty(), hides);
        assert!(near.iter().all(|place| place.x > 10.0 && place.y > 2.0));
    }
}

/// 10 m square, with its upper half unknown.
fn costmap(occupied: &[[usize; 2]]) -> Grid {
    let mut grid = Grid::new(100, 100, 0.1, Pose::default(), true).unwrap();
    for y in 0..100 {
        let is_occupied = |x: usize| occupied.contains(&[x, y]);
        let columns: Vec<usize> = (0..100).collect();
        grid.set_row(y, &columns, |x| y >= 50 || is_occupied(x));
        grid.mark_unknown(y, &columns, |x| !is_occupied(x));
    }
    grid
}

#[test]
fn a_costmap_cell_has_moved_if_it_was_free_but_not_if_it_was_unknown() {
    let mut maps = Costmap::default();
    let square =
        |middle: usize| (0..9).map(move |cell| [middle - 1 + cell % 3, middle - 1 + cell / 3]);
    let mut take = |grid, stamp| maps.take(grid, Some(Vec2::zeros()), stamp, &settings());
    assert_eq!(take(costmap(&[]), 0), []);
    let tracks = take(costmap(&square(20).chain(square(80)).collect::<Vec<_>>()), TENTH);
    assert!(tracks.len() == 1 && (tracks[0].disc().0 - Vec2::new(2.05, 2.05)).norm() < 0.1);
}

fn person(y: f64, motion: Motion) -> Obstacle {
    Obstacle { polygon: vec![[10.0, y], [10.5, y], [10.5, y + 0.5]], motion }
}

#[test]
fn a_reported_person_who_stops_may_still_move_and_a_post_that_was_always_there_may_not() {
    let mut objects = ReportedObjects::default();
    let mut take = |obstacle: Obstacle, stamp| {
        objects.take(vec![person(9.0, Motion::Still), obstacle], Some(Vec2::zeros()), stamp, 0.45).1
    };
    let walking = take(person(0.0, Motion::Velocity([0.0, 1.4])), 0);
    assert!(walking.len() == 1 && walking[0].is_steady(5.0));
    let stopped = take(person(0.1, Motion::Still), TENTH);
    assert!(stopped.len() == 1 && !stopped[0].is_steady(5.0));
    assert!(take(person(0.1, Motion::Still), 60 * TENTH)[0].is_steady(5.0));
}

#[test]
fn a_wavering_velocity_is_noise_and_a_steady_slow_one_is_not() {
    for (velocities, moves) in [([0.2, -0.2], false), ([0.2; 2], true)] {
        let (mut objects, mut solids) = (ReportedObjects::default(), Vec::new());
        for (number, velocity) in (0..10).zip(velocities.into_iter().cycle()) {
            let obstacles = vec![person(0.0, Motion::Velocity([0.0, velocity]))];
            solids = objects.take(obstacles, Some(Vec2::zeros()), number * TENTH, 0.45).0;
        }
        assert_eq!(solids[0].motion != Motion::Still, moves);
    }
}

#[test]
fn an_obstacle_may_go_on_after_its_prediction_unless_that_ends_at_rest() {
    let places = |ys: &[f64]| {
        let path = (0..)
            .zip(ys)
            .map(|(time, &y)| TimedPose { time: f64::from(time), pose: Pose::new(10.0, y, 0.0) });
        let obstacles = vec![person(0.0, Motion::Path(path.collect()))];
        let (solids, _) = ReportedObjects::default().take(obstacles, None, 0, 0.45);
        let world = World::new([Layer::obstacles(solids).unwrap()]);
        world.movers().map(|mover| mover.polygon_at(5.0)[0].y.round()).collect::<Vec<_>>()
    };
    assert_eq!(places(&[0.0, 2.0, 4.0]), [4.0, 10.0]);
    assert_eq!(places(&[0.0, 2.0, 2.0]), [2.0]);
}

#[test]
fn a_large_jump_of_the_localisation_moves_no_wall_and_loses_no_person() {
    let at =
        |stamp, x, y| VehiclePose { stamp, pose: Pose::new(x, y, 0.0), speed: 5.0, yaw_rate: 0.0 };
    assert!(at(TENTH, 0.55, 0.1).jump_since(&at(0, 0.0, 0.0)).is_none());
    let jump = at(TENTH, 1.5, 0.0).jump_since(&at(0, 0.0, 0.0)).unwrap();
    let mut car = Car::new(settings());
    car.see("lidar", &yard(0.0, &[]));
    car.see("lidar", &yard(0.0, &face([10.05, 2.8], 0.5)));
    car.points.follow(&jump, &settings());
    car.x = 1.0;
    let seen = car.see("lidar", &yard(1.0, &face([11.05, 2.8], 0.5)));
    assert!(seen.tracks.len() == 1 && seen.track_at(11.05, 3.05).unwrap().velocity.norm() < 0.1);
}

#[test]
fn what_stands_free_at_a_persons_width_may_move_and_poles_vans_and_walls_may_not() {
    for (y, width, may_move) in
        [(2.02, 0.5, true), (-0.23, 0.5, true), (2.02, 0.15, false), (2.02, 1.8, false)]
    {
        let seen = Car::new(settings()).see("lidar", &yard(0.0, &face([10.05, y], width)));
        assert_eq!(!seen.tracks.is_empty(), may_move, "{width} m wide at {y}");
    }
    // Between two nearer things, a person's width of the wall can be seen.
    let gap = [face([10.05, 0.2], 2.0), face([10.05, -2.2], 2.0), face([15.05, -0.23], 0.5)];
    assert_eq!(Car::new(settings()).see("lidar", &yard(0.0, &gap.concat())).tracks, []);
}

#[test]
fn someone_who_walks_away_into_their_own_shadow_may_still_move() {
    let mut car = Car::new(settings());
    for x in (0..60).map(|step| 5.05 + 0.14 * f64::from(step.min(30))) {
        let seen = car.see("lidar", &yard(0.0, &face([x, -0.23], 0.5)));
        assert!(seen.track_at(x, 0.0).is_some(), "at {x}");
    }
}

#[test]
fn someone_who_steps_inside_the_outline_is_an_obstacle_for_as_long_as_they_stay() {
    let (mut car, mast) = (Car::new(settings()), [2.05, 0.05, 1.5]);
    let mut see = |y: f64| {
        let person = [3.05, y, 1.0];
        let seen = car.see("lidar", &yard(0.0, &[mast, person]));
        assert!(!seen.is_solid(mast));
        seen.is_solid(person) || seen.track_at(3.05, y).is_some_and(|it| it.velocity.norm() > 0.0)
    };
    assert!((0..30).all(|step| see(3.452 - 0.1 * f64::from(step))));
    assert!((0..100).all(|_| see(0.552)));
}

#[test]
fn someone_who_leans_on_the_bumper_is_never_taken_for_its_scatter() {
    let mut car = Car::new(settings());
    let mut see = |x: f64| car.see("lidar", &yard(0.0, &[[x, 0.05, 1.0], [x - 0.06, 0.15, 1.0]]));
    (0..30).for_each(|step| drop(see(6.835 - 0.1 * f64::from(step))));
    (0..20).for_each(|_| drop(see(3.935)));
    assert!((0..100).all(|_| see(3.935).is_solid([3.875, 0.155, 1.0])));
}

#[test]
fn nobody_steps_out_of_a_wall_that_is_close_beside_the_car() {
    let wall: Vec<_> = (-2000..2000).map(|step| [f64::from(step) / 100.0, -1.1, 1.0]).collect();
    let points: Vec<_> = yard(0.0, &wall).into_iter().filter(|point| point[1] >= -1.1).collect();
    let places = Car::new(settings()).see("lidar", &points).hiding_places;
    assert!(places.iter().all(|place| place.norm() > 5.0));
}

#[test]
fn someone_may_step_out_from_just_behind_a_corner() {
    let side: Vec<_> = (200..500).map(|step| [f64::from(step) / 100.0, -2.0, 1.0]).collect();
    let is_lit =
        |point: &[f64; 3]| point[0] < 0.0 || !(-1.0..-0.4).contains(&(point[1] / point[0]));
    let points: Vec<_> = yard(0.0, &[]).into_iter().filter(is_lit).chain(side).collect();
    let places = Car::new(settings()).see("lidar", &points).hiding_places;
    assert!(places.iter().any(|place| (place - Vec2::new(5.0, -2.0)).norm() < 0.8));
}

#[test]
fn someone_who_steps_out_from_behind_a_van_is_allowed_for_in_every_sweep() {
    let (mut car, mut random) = (Car::new(settings()), fastrand::Rng::with_seed(1));
    let fixed = [[-3.0, -4.0, 3.0, -2.0], [-20.0, 9.0, 20.0, 9.5], [-20.0, -9.5, 20.0, -9.0]];
    for y in (0..30).map(|step| -5.0 + 0.14 * f64::from(step)) {
        let boxes = [&fixed[..], &[[3.25, y - 0.25, 3.75, y + 0.25]]].concat();
        let seen = car.see("lidar", &ring(&car, &boxes, &mut random));
        let is_hiding = seen.hiding_places.iter().any(|it| (it - Vec2::new(3.5, y)).norm() < 0.45);
        assert!(y < -2.5 || is_hiding || seen.track_at(3.5, y).is_some(), "at {y}");
    }
}

#[test]
fn a_pillar_may_hide_someone_and_a_bollard_may_not() {
    for (width, hides) in [(0.4, false), (0.8, true)] {
        let places =
            Car::new(settings()).see("lidar", &yard(0.0, &face([6.0, 2.0], width))).hiding_places;
        assert_eq!(places.iter().any(|place| place.norm() < 10.0), hides, "{width} m");
    }
}

/// What a ring of 720 beams on `car` sees of `boxes` within 45 m, with 2 cm of noise.
fn ring(car: &Car, boxes: &[[f64; 4]], random: &mut fastrand::Rng) -> Vec<[f64; 3]> {
    let beam = |number: u32| {
        let (sin, cos) = (f64::from(number) * TAU / 720.0 + 1e-4).sin_cos();
        let hit = |&[x0, y0, x1, y1]: &[f64; 4]| {
            let ([a, b], [c, d]) = ([x0, x1].map(|x| (x - car.x) / cos), [y0, y1].map(|y| y / sin));
            let (enter, leave) = (a.min(b).max(c.min(d)), a.max(b).min(c.max(d)));
            (0.0 < enter && enter < leave.min(45.0)).then_some(enter)
        };
        let range = boxes.iter().filter_map(hit).reduce(f64::min)? + 0.07 * (random.f64() - 0.5);
        Some([car.x + range * cos, range * sin, 1.0])
    };
    (0..720).filter_map(beam).collect()
}

#[test]
fn a_car_that_crosses_in_plain_view_is_one_vehicle_with_its_velocity() {
    for (seed, speed) in (0..).zip([-8.0, -7.0, -6.0, 6.0, 7.0, 8.0]) {
        let mut car = Car::new(PerceptionSettings { filter_noise: true, ..settings() });
        let (mut random, mut good) = (fastrand::Rng::with_seed(seed), 0);
        for left in (8..60).rev().map(|tenths| f64::from(tenths) / 10.0) {
            let y = -speed * left;
            car.x = 49.9 - 5.0 * left;
            let seen =
                car.see("lidar", &ring(&car, &[[49.1, y - 2.3, 50.9, y + 2.3]], &mut random));
            let is_right = |track: &Track| {
                track.mobility == Mobility::Vehicle
                    && (track.velocity - Vec2::y() * speed).norm() < 1.0
            };
            good += u32::from(left < 3.0 && matches!(&seen.tracks[..], [one] if is_right(one)));
        }
        assert!(good >= 20, "{good} of 22 sweeps at {speed} m/s");
    }
}

#[test]
fn posts_that_hide_each_other_are_never_taken_to_have_moved() {
    let post = |x: f64, y: f64| [x, y - 0.2, x + 0.4, y + 0.2];
    let posts: Vec<_> =
        (5..24).flat_map(|step| [-1.9, 1.9].map(|y| post(f64::from(3 * step), y))).collect();
    let mut car = Car::new(PerceptionSettings { filter_noise: true, ..settings() });
    let (mut random, mut mobilities) = (fastrand::Rng::with_seed(1), Vec::new());
    for step in 0..300 {
        car.x = 0.2 * f64::from(step);
        let seen = car.see("lidar", &ring(&car, &posts, &mut random));
        let measured = seen.tracks.iter().filter(|track| track.uncertainty < 1.0);
        mobilities.extend(measured.map(|track| track.mobility));
    }
    let walkers = mobilities.iter().filter(|&&mobility| mobility != Mobility::Figure).count();
    assert!(walkers * 100 < mobilities.len(), "{walkers} of {}", mobilities.len());
}
