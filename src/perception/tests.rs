//! What is made of one reading after another.

use nalgebra::{Isometry3, Point3};

use super::*;
use crate::model::geometry::{Pose, Vec2};
use crate::model::world::{Grid, Layer, Motion, Movable, Obstacle, TimedPose, World};
use crate::node::config::Config;

const TENTH: i64 = 100_000_000;

/// A car that drives along x, with its sensors 1 m above the rear axle.
#[derive(Default)]
struct Car {
    points: Points,
    x: f64,
    stamp: i64,
}

impl Car {
    /// Takes points that are given on the ground, and returns the world and what may move.
    fn see(&mut self, sensor: &str, points: &[[f64; 3]]) -> (World, Vec<Movable>) {
        let config = Config::default();
        let (base, placement) =
            (Isometry3::translation(self.x, 0.0, 0.0), Isometry3::translation(self.x, 0.0, 1.0));
        let points = points.iter().map(|&[x, y, z]| Point3::new(x - self.x, y, z - 1.0));
        self.stamp += TENTH;
        let sweep = Sweep {
            sensor,
            stamp: self.stamp,
            points,
            placement: &placement,
            base: Some(&base),
            scanner: None,
        };
        self.points.take(sweep, &config).unwrap();
        let (grid, movables) = self.points.solids(self.stamp, &config).unwrap();
        (World::new([Layer::grid(grid).unwrap()]), movables)
    }
}

fn is_solid(world: &World, [x, y, _]: [f64; 3]) -> bool {
    world.is_solid(Vec2::new(x, y))
}

/// A round wall, 20 m from the origin, and `more`.
fn yard(shift: f64, more: &[[f64; 3]]) -> Vec<[f64; 3]> {
    let wall = (0..1500).map(|i| f64::from(i) * std::f64::consts::TAU / 1500.0);
    wall.map(|angle| [20.0 * angle.cos() + shift, 20.0 * angle.sin(), 1.0])
        .chain(more.iter().copied())
        .collect()
}

#[test]
fn only_what_can_be_hit_is_kept() {
    let kept = [[10.05, 0.05, 1.0], [0.05, 1.15, 1.0]];
    let dropped = [[8.05, 0.05, 0.05], [6.05, 0.05, 3.0], [2.05, 0.55, 1.0], [60.05, 0.05, 1.0]];
    let points = [&kept[..], &[[f64::NAN, 0.0, 1.0], [f64::INFINITY; 3]], &dropped].concat();
    let (world, _) = Car::default().see("lidar", &points);
    assert_eq!(kept.map(|point| is_solid(&world, point)), [true; 2]);
    assert_eq!(dropped.map(|point| is_solid(&world, point)), [false; 4]);
}

#[test]
fn a_bollard_at_the_bumper_is_kept_and_the_scatter_from_the_flanks_is_not() {
    let (bollard, scatter, flank) = ([3.925, 0.05, 0.5], [1.05, 1.005, 0.9], [1.2, 0.91, 0.9]);
    let (world, _) = Car::default().see("lidar", &[bollard, scatter, flank]);
    assert!(is_solid(&world, bollard) && !is_solid(&world, scatter));
}

#[test]
fn sensors_add_to_each_other() {
    let (mut car, ahead, behind) = (Car::default(), [20.05, 0.05, 1.0], [-20.05, 0.05, 1.0]);
    car.see("fore", &[ahead]);
    let (world, _) = car.see("aft", &[behind]);
    assert!(is_solid(&world, ahead) && is_solid(&world, behind));
    assert_eq!(car.points.stamps().collect::<Vec<_>>(), [("aft", 2 * TENTH), ("fore", TENTH)]);
    let (world, _) = car.see("fore", &[]);
    assert!(!is_solid(&world, ahead) && is_solid(&world, behind));
}

#[test]
fn a_low_thing_that_passes_under_the_beams_is_remembered_until_it_is_seen_to_be_gone() {
    let (mut car, kerb) = (Car::default(), [7.05, 0.05, 0.3]);
    car.see("lidar", &yard(0.0, &[kerb]));
    for x in [2.0, 2.5, 3.0] {
        car.x = x;
        assert!(is_solid(&car.see("lidar", &yard(0.0, &[])).0, kerb), "at {x}");
    }
    car.x = 0.0;
    assert!(!is_solid(&car.see("lidar", &yard(0.0, &[])).0, kerb));
}

#[test]
fn what_leaves_a_sensors_sector_is_remembered() {
    let (mut car, post) = (Car::default(), [0.55, 2.05, 1.0]);
    let ahead = |more: &[[f64; 3]], of: f64| {
        yard(0.0, more).into_iter().filter(|point| point[0] > of).collect::<Vec<_>>()
    };
    car.see("fore", &ahead(&[post], 0.0));
    car.x = 1.5;
    assert!(is_solid(&car.see("fore", &ahead(&[post], 1.5)).0, post));
}

#[test]
fn what_appears_in_free_space_may_move_for_as_long_as_it_stays_and_walls_never_do() {
    let (mut car, person) = (Car::default(), [10.05, 3.05, 1.0]);
    for jump in [0.0, 0.0, -0.3, 0.0] {
        assert_eq!(car.see("lidar", &yard(jump, &[[8.05, -3.05, 1.0]])).1, []);
    }
    let settling: Vec<f64> = (0..80)
        .map(|_| {
            let (_, movables) = car.see("lidar", &yard(0.0, &[person, [8.05, -3.05, 1.0]]));
            assert!(
                movables.len() == 1
                    && (movables[0].outline[0] - Vec2::new(10.1, 3.1)).norm() < 1e-9
            );
            movables[0].unsettled_for
        })
        .collect();
    assert!(settling[0] == 5.0 && (settling[79] + 2.9).abs() < 1e-9);
    assert_eq!(car.see("lidar", &yard(0.0, &[])).1, []);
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
    let (mut changes, config) = (MapChanges::default(), Config::default());
    let mut take = |grid, stamp| changes.take(grid, None, Some(Vec2::zeros()), stamp, &config);
    assert_eq!(take(costmap(&[]), 0), []);
    let movables = take(costmap(&[[20, 20], [80, 80]]), TENTH);
    assert!(movables.len() == 1 && (movables[0].outline[0] - Vec2::new(2.1, 2.1)).norm() < 1e-9);
}

#[test]
fn what_came_in_one_patch_may_still_move_after_patches_elsewhere() {
    // While the car's place is not known, a patch cannot be looked at.
    for car_at_first_patch in [Some(Vec2::zeros()), None] {
        let (mut changes, config) = (MapChanges::default(), Config::default());
        let (car, person) = (Some(Vec2::zeros()), costmap(&[[20, 20]]));
        changes.take(costmap(&[]), None, car, 0, &config);
        changes.take(person.clone(), Some([18..23, 18..23]), car_at_first_patch, TENTH, &config);
        for number in 2..60 {
            let elsewhere = Some([70..80, 0..10]);
            let movables = changes.take(person.clone(), elsewhere, car, number * TENTH, &config);
            assert!(
                movables.len() == 1 && (movables[0].outline[0] - Vec2::new(2.1, 2.1)).norm() < 1e-9
            );
        }
    }
}

fn person(y: f64, motion: Motion) -> Obstacle {
    Obstacle { polygon: vec![[10.0, y], [10.5, y], [10.5, y + 0.5]], motion }
}

#[test]
fn a_tracked_person_who_stops_may_still_move_and_a_post_that_was_always_there_may_not() {
    let (mut tracks, config) = (Tracks::default(), Config::default());
    let mut take = |obstacle: Obstacle, stamp| {
        tracks
            .take(vec![person(9.0, Motion::Still), obstacle], Some(Vec2::zeros()), stamp, &config)
            .1
    };
    let walking = take(person(0.0, Motion::Velocity([0.0, 1.4])), 0);
    assert!(walking.len() == 1 && walking[0].is_settled());
    let stopped = take(person(0.1, Motion::Still), TENTH);
    assert!(stopped.len() == 1 && stopped[0].unsettled_for == 5.0);
    assert!(take(person(0.1, Motion::Still), 60 * TENTH)[0].is_settled());
}

#[test]
fn a_wavering_velocity_is_noise_and_a_steady_slow_one_is_not() {
    for (velocities, moves) in [([0.2, -0.15, 0.1, -0.2], false), ([0.1; 4], true)] {
        let (mut tracks, mut solids) = (Tracks::default(), Vec::new());
        for (number, velocity) in (0..).zip(velocities) {
            solids = tracks
                .take(
                    vec![person(0.0, Motion::Velocity([0.0, velocity]))],
                    None,
                    number * TENTH,
                    &Config::default(),
                )
                .0;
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
        let (solids, _) = Tracks::default().take(
            vec![person(0.0, Motion::Path(path.collect()))],
            None,
            0,
            &Config::default(),
        );
        let world = World::new([Layer::obstacles(solids).unwrap()]);
        world.movers().map(|mover| mover.polygon_at(5.0)[0].y.round()).collect::<Vec<_>>()
    };
    assert_eq!(places(&[0.0, 2.0, 4.0]), [4.0, 10.0]);
    assert_eq!(places(&[0.0, 2.0, 2.0]), [2.0]);
}

#[test]
fn a_large_jump_of_the_localisation_moves_no_wall_and_loses_no_person() {
    let at =
        |stamp, x, y| Whereabouts { stamp, pose: Pose::new(x, y, 0.0), speed: 5.0, yaw_rate: 0.0 };
    assert!(at(TENTH, 0.55, 0.1).jump_since(&at(0, 0.0, 0.0)).is_none());
    let jump = at(TENTH, 1.5, 0.0).jump_since(&at(0, 0.0, 0.0)).unwrap();
    let mut car = Car::default();
    car.see("lidar", &yard(0.0, &[]));
    car.see("lidar", &yard(0.0, &[[10.05, 3.05, 1.0]]));
    car.points.follow(&jump);
    car.x = 1.0;
    let (_, movables) = car.see("lidar", &yard(1.0, &[[11.05, 3.05, 1.0]]));
    assert!(movables.len() == 1 && (movables[0].outline[0].x - 11.1).abs() < 1e-9);
}

/// The side of a box that faces the origin, `width` across.
fn face([x, y]: [f64; 2], width: f64) -> Vec<[f64; 3]> {
    (0..=20).map(|i| [x, y + width * f64::from(i) / 20.0, 1.0]).collect()
}

#[test]
fn what_stands_free_at_a_persons_width_may_move_and_poles_vans_and_walls_may_not() {
    for (y, width, may_move) in
        [(2.02, 0.5, true), (-0.23, 0.5, true), (2.02, 0.2, false), (2.02, 1.8, false)]
    {
        let (_, movables) = Car::default().see("lidar", &yard(0.0, &face([10.05, y], width)));
        assert_eq!(!movables.is_empty(), may_move, "{width} m wide at {y}");
        assert!(movables.iter().all(|thing| thing.is_settled() && !thing.has_moved()));
    }
    // Between two nearer things, a person's width of the wall can be seen.
    let gap = [face([10.05, 0.2], 2.0), face([10.05, -2.2], 2.0), face([15.05, -0.23], 0.5)];
    assert_eq!(Car::default().see("lidar", &yard(0.0, &gap.concat())).1, []);
}

#[test]
fn someone_who_walks_away_into_their_own_shadow_may_still_move() {
    let mut car = Car::default();
    for x in (0..60).map(|step| 5.05 + 0.14 * f64::from(step.min(30))) {
        let (_, movables) = car.see("lidar", &yard(0.0, &face([x, -0.23], 0.5)));
        assert!(movables.iter().any(|thing| (thing.outline[0].x - x).abs() < 0.2), "at {x}");
    }
}

#[test]
fn someone_who_steps_inside_the_outline_is_an_obstacle_for_as_long_as_they_stay() {
    let (mut car, mast) = (Car::default(), [2.05, 0.05, 1.5]);
    let mut see = |y: f64| {
        let person = [3.05, y, 1.0];
        let (world, _) = car.see("lidar", &yard(0.0, &[mast, person]));
        assert!(!is_solid(&world, mast));
        is_solid(&world, person)
    };
    assert!((0..30).all(|step| see(3.45 - 0.1 * f64::from(step))));
    assert!((0..600).all(|_| see(0.55)));
}

#[test]
fn someone_who_leans_on_the_bumper_is_never_taken_for_its_scatter() {
    let mut car = Car::default();
    let mut see = |x: f64| {
        let person = [[x, 0.05, 1.0], [x - 0.06, 0.15, 1.0]];
        is_solid(&car.see("lidar", &yard(0.0, &person)).0, person[0])
    };
    assert!((0..30).all(|step| see(6.83 - 0.1 * f64::from(step))));
    assert!((0..600).all(|_| see(3.93)));
}
