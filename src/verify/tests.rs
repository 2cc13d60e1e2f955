//! The proof against brute force, on trajectories that no optimiser has seen.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::model::geometry::Pose;
use crate::model::geometry::{Segment, Vec2, edges, encloses};
use crate::model::refusal::Reason;
use crate::model::spline::{Span, window};
use crate::model::trajectory::{Curve, Leg, Phase, Profile};
use crate::model::vehicle::{Gear, State};
use crate::model::world::{Grid, Layer, Motion, Obstacle, SpeedZone, TimedPose};

/// Limits that no trajectory here comes near.
const LAX: Limits = Limits {
    max_speed: 50.0,
    max_reverse_speed: 50.0,
    max_acceleration: 90.0,
    max_deceleration: 90.0,
    max_lateral_acceleration: 1e3,
    max_curvature: 5.0,
    max_steering_rate: f64::INFINITY,
    min_clearance: 0.1,
    clearance_growth: 0.0,
    max_jerk: f64::INFINITY,
    gear_change_time: 0.0,
    max_path_deviation: f64::INFINITY,
};

/// Rest to rest in 4 s, along a spline with the given steps and turns.
fn drive(gear: Gear, steps: &[(f64, f64)]) -> Trajectory {
    let walk = steps.iter().scan(Pose::default(), |pose, (step, curvature)| {
        *pose = pose.driven(*step, *curvature);
        Some(pose.position())
    });
    let points: Vec<Vec2> = walk.collect();
    let spans = (0..points.len() - 3).map(|i| Span::of_bspline(&window(&points, i)));
    let curve = Curve::new(Vec2::zeros(), spans.collect());
    let (mut profile, jerk) = (Profile::starting_at(0.0), curve.length() / 2.0);
    for (duration, acceleration, jerk) in [(1.0, 0.0, jerk), (2.0, jerk, -jerk), (1.0, -jerk, jerk)]
    {
        profile.push(duration, acceleration, jerk);
    }
    Trajectory::new(Phase::Drive(Leg { gear, curve, profile }), [])
}

fn any_drive() -> impl Strategy<Value = Trajectory> {
    let steps = prop::collection::vec((1.0..1.6, -0.3..0.3), 6..11);
    (any::<bool>(), steps)
        .prop_map(|(back, steps)| drive(if back { Gear::Reverse } else { Gear::Forward }, &steps))
}

/// A speck, a wall with no thickness or a triangle, as offsets from its first vertex.
fn any_shape() -> impl Strategy<Value = Vec<(f64, f64)>> {
    prop::collection::vec((-2.0..2.0, -2.0..2.0), 0..3)
}

fn placed(shape: &[(f64, f64)], at: Vec2) -> Vec<[f64; 2]> {
    [(0.0, 0.0)].iter().chain(shape).map(|(x, y)| [at.x + x, at.y + y]).collect()
}

fn prove(
    trajectory: &Trajectory,
    limits: Limits,
    obstacles: Vec<Obstacle>,
    may_escape: bool,
) -> Result<(), Reason> {
    prove_in(trajectory, limits, Layer::obstacles(obstacles).unwrap(), may_escape)
}

fn prove_in(
    trajectory: &Trajectory,
    limits: Limits,
    layer: Layer,
    may_escape: bool,
) -> Result<(), Reason> {
    let world = &World::new([layer]);
    let escape = if may_escape { Escape::NO_CLOSER } else { Escape::Never };
    let conditions = Conditions {
        vehicle: &Vehicle::default(),
        body: Vehicle::default().body_with(None),
        limits: &limits,
        world,
        escape,
    };
    verify(trajectory.clone(), &conditions).map(drop).map_err(|refusal| refusal.reason)
}

/// The distance between two polygons, the plain way.
fn distance(a: &[Vec2], b: &[Vec2]) -> f64 {
    let splits = |s: &Segment, t: &Segment| {
        (s.b - s.a).perp(&(t.a - s.a)) * (s.b - s.a).perp(&(t.b - s.a)) < 0.0
    };
    if encloses(a, b[0])
        || encloses(b, a[0])
        || edges(a).any(|s| edges(b).any(|t| splits(&s, &t) && splits(&t, &s)))
    {
        return 0.0;
    }
    let one_way = |a, b: &[Vec2]| {
        edges(a)
            .flat_map(|s| b.iter().map(move |p| (s.nearest(*p) - p).norm()))
            .fold(f64::MAX, f64::min)
    };
    one_way(a, b).min(one_way(b, a))
}

/// The least gap at samples 1 ms apart.
fn least_gap(trajectory: &Trajectory, polygon: &[[f64; 2]], velocity: Vec2) -> f64 {
    let gap = |(time, state): (f64, State)| {
        let moved: Vec<Vec2> =
            polygon.iter().map(|&vertex| Vec2::from(vertex) + velocity * time).collect();
        distance(&Vehicle::default().body_with(None).corners_at(&state.pose.frame()), &moved)
    };
    trajectory.samples(1e-3).map(gap).fold(f64::MAX, f64::min)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    /// Asking for a hair more than the sampled gap must fail, and a little less must pass.
    #[test]
    fn the_proved_clearance_is_the_true_one(
        trajectory in any_drive(),
        shape in any_shape(),
        (time, along, aside) in (0.0..4.0, -2.0..5.0, -3.5..3.5),
        velocity in prop::option::of((-9.0..9.0, -9.0..9.0)),
    ) {
        let velocity = velocity.map_or(Vec2::zeros(), |(x, y)| Vec2::new(x, y));
        let at = trajectory.state_at(time).pose.frame().to_world(Vec2::new(along, aside));
        let polygon = placed(&shape, at - velocity * time);
        let gap = least_gap(&trajectory, &polygon, velocity);
        let obstacle = Obstacle { polygon, motion: Motion::Velocity(velocity.into()) };
        let with = |min_clearance| prove(&trajectory, Limits { min_clearance, ..LAX }, vec![obstacle.clone()], false);
        prop_assert!(with(gap * (1.0 + 1e-6)).is_err());
        prop_assert!(gap < 0.02 || with(gap - 0.02).is_ok());
    }

    /// The outline is a star with random rays, so it is simple and mostly concave.
    #[test]
    fn so_it_is_for_any_outline_and_from_forbidden_ground(
        trajectory in any_drive(),
        rays in prop::collection::vec(0.3..2.5, 3..12),
        (time, along, aside, is_border) in (0.0..4.0, -3.0..4.0, -3.5..3.5, any::<bool>()),
    ) {
        let ray = |(number, length): (usize, &f64)| -> [f64; 2] {
            let angle = std::f64::consts::TAU * number as f64 / rays.len() as f64;
            [1.0 + length * angle.cos(), length * angle.sin()]
        };
        let footprint = crate::model::geometry::Footprint::new(&Vec::from_iter(rays.iter().enumerate().map(ray))).unwrap();
        let body = Body::from(&footprint);
        let at = trajectory.state_at(time).pose.frame().to_world(Vec2::new(along, aside));
        // A long spike, as a keep-out polygon or as a notch in the drivable area.
        let spike = placed(&[(-0.5, 99.0), (0.5, 99.0)], at);
        let rim = placed(&[(0.5, 99.0), (99.0, 99.0), (99.0, -99.0), (-99.0, -99.0), (-99.0, 99.0), (-0.5, 99.0)], at);
        let layer = if is_border { Layer::areas(rim, vec![]) } else { Layer::areas(vec![], vec![spike.clone()]) };
        let (world, spike) = (&World::new([layer.unwrap()]), Vec::from_iter(spike.into_iter().map(Vec2::from)));
        let gaps = trajectory.samples(1e-3).map(|(_, state)| distance(&body.corners_at(&state.pose.frame()), &spike));
        let gap = gaps.fold(f64::MAX, f64::min);
        let with = |min_clearance| {
            let limits = &Limits { min_clearance, ..LAX };
            verify(trajectory.clone(), &Conditions { vehicle: &Vehicle::default(), body, limits, world, escape: Escape::Never })
        };
        prop_assert!(with(gap * (1.0 + 1e-6)).is_err());
        prop_assert!(gap < 0.02 || with(gap - 0.02).is_ok());
    }

    #[test]
    fn so_it_is_from_the_cells_of_a_grid(
        trajectory in any_drive(),
        cells in prop::collection::vec((0..40_usize, 0..40_usize), 1..4),
        (size, yaw) in (0.2..0.6, -0.4..0.4),
    ) {
        let origin = Pose::new(-3.0, -8.0, yaw);
        let mut grid = Grid::new(40, 40, size, origin, false).unwrap();
        let mut gap = f64::MAX;
        for &(x, y) in &cells {
            grid.set(x, y, true);
            let corner = |(dx, dy)| origin.frame().to_world(Vec2::new((x + dx) as f64, (y + dy) as f64) * size).into();
            gap = gap.min(least_gap(&trajectory, &[(0, 0), (1, 0), (1, 1), (0, 1)].map(corner), Vec2::zeros()));
        }
        let layer = Layer::grid(grid).unwrap();
        let with = |min_clearance| prove_in(&trajectory, Limits { min_clearance, ..LAX }, layer.clone(), false);
        prop_assert!(with(gap * (1.0 + 1e-6)).is_err());
        prop_assert!(gap < 0.02 || with(gap - 0.02).is_ok());
    }

    #[test]
    fn and_from_what_turns_along_a_predicted_path(
        trajectory in any_drive(),
        shape in any_shape(),
        poses in prop::collection::vec((-2.0..12.0, -7.0..7.0, -1.5..1.5), 2..5),
        (first, step) in (-1.0..1.5_f64, 0.6..1.5_f64),
    ) {
        let poses: Vec<Pose> = poses.iter().map(|&(x, y, yaw)| Pose::new(x, y, yaw)).collect();
        let outline = placed(&shape, Vec2::zeros());
        let polygon_at = |time: f64| {
            let along = ((time - first) / step).clamp(0.0, poses.len() as f64 - 1.0 - 1e-12);
            let (a, b, share) = (poses[along as usize], poses[along as usize + 1], along.fract());
            let pose = Pose::at(a.position().lerp(&b.position(), share), a.yaw + (b.yaw - a.yaw) * share);
            outline.iter().map(|&vertex| pose.frame().to_world(vertex.into())).collect::<Vec<_>>()
        };
        let gap_at = |(time, state): (f64, State)| distance(&Vehicle::default().body_with(None).corners_at(&state.pose.frame()), &polygon_at(time));
        let gap = trajectory.samples(1e-3).map(gap_at).fold(f64::MAX, f64::min);
        let path = (0..).zip(&poses).map(|(number, &pose)| TimedPose { time: first + step * f64::from(number), pose });
        let polygon = polygon_at(first).into_iter().map(Into::into).collect();
        let obstacle = Obstacle { polygon, motion: Motion::Path(path.collect()) };
        let with = |min_clearance| prove(&trajectory, Limits { min_clearance, ..LAX }, vec![obstacle.clone()], false);
        prop_assert!(with(gap * (1.0 + 1e-6)).is_err());
        prop_assert!(gap < 0.03 || with(gap - 0.03).is_ok());
    }

    #[test]
    fn the_proved_speed_in_a_zone_is_the_true_one(trajectory in any_drive(), (x, y) in (-3.0..12.0, -3.0..2.0)) {
        let polygon = [[x, y], [x + 1.5, y], [x, y + 1.0]];
        let top = |within: f64| {
            let is_in = |state: &State| distance(&Vehicle::default().body_with(None).corners_at(&state.pose.frame()), &polygon.map(Vec2::from)) <= within;
            trajectory.samples(1e-3).filter(|(_, state)| is_in(state)).map(|(_, state)| state.speed.abs()).fold(0.0, f64::max)
        };
        let with = |speed: f64| {
            let zones = Layer::speed_zones(vec![SpeedZone::new(polygon.into(), speed.max(0.01))]);
            prove_in(&trajectory, LAX, zones.unwrap(), false)
        };
        prop_assert!(top(0.0) < 0.02 || with(0.999 * top(0.0)) == Err(Reason::SpeedZone));
        prop_assert_eq!(with(top(0.03) + 0.02), Ok(()));
    }

    #[test]
    fn the_proved_limits_are_the_true_ones(trajectory in any_drive()) {
        let states: Vec<State> = trajectory.samples(1e-3).map(|(_, state)| state).collect();
        let peak = |value: &dyn Fn(&State) -> f64| states.iter().map(value).fold(0.0, f64::max);
        let angle = |state: &State| Vehicle::default().steering_angle(state.curvature);
        let steering = states.windows(2).map(|pair| (angle(&pair[1]) - angle(&pair[0])).abs() / 1e-3);
        let (speed, gaining) = (peak(&|s| s.speed.abs()), |s: &State| s.acceleration * s.speed.signum());
        let steering = steering.fold(0.0, f64::max);
        for (k, holds) in [(0.9999, false), (1.03, true)] {
            let cases = [
                (Reason::Speed, Limits { max_speed: k * speed, max_reverse_speed: k * speed, ..LAX }),
                (Reason::Acceleration, Limits { max_acceleration: k * peak(&gaining), ..LAX }),
                (Reason::Acceleration, Limits { max_deceleration: k * peak(&|s| -gaining(s)), ..LAX }),
                (Reason::Jerk, Limits { max_jerk: k * trajectory.length() / 2.0, ..LAX }),
                (Reason::Curvature, Limits { max_curvature: k * peak(&|s| s.curvature.abs()), ..LAX }),
                (Reason::SteeringRate, Limits { max_steering_rate: k * steering, ..LAX }),
                (Reason::LateralAcceleration, Limits { max_lateral_acceleration: k * peak(&|s| s.speed.powi(2) * s.curvature.abs()), ..LAX }),
            ];
            for (reason, limits) in cases {
                prop_assert_eq!(prove(&trajectory, limits, Vec::new(), false), if holds { Ok(()) } else { Err(reason) });
            }
        }
    }

    #[test]
    fn cutting_and_joining_keep_one_motion(trajectory in any_drive(), time in 0.0..4.0) {
        let rest = trajectory.between(time, 4.0);
        let joined = trajectory.between(0.0, time).then(&rest);
        prop_assert!(joined.state_at(3.0).pose.distance(&trajectory.state_at(3.0).pose) < 1e-6);
        for whole in [joined, rest] {
            prop_assert_eq!(prove(&whole, LAX, Vec::new(), false), Ok(()));
        }
    }
}

fn straight() -> Trajectory {
    drive(Gear::Forward, &[(1.0, 0.0); 15])
}

#[test]
fn a_speck_under_the_car_and_a_solid_round_it_are_collisions() {
    for polygon in [vec![[3.0, 0.1]], vec![[-50.0, -50.0], [90.0, -50.0], [0.0, 90.0]]] {
        assert_eq!(
            prove(&straight(), LAX, vec![Obstacle::still(polygon)], true),
            Err(Reason::StartInCollision)
        );
    }
}

#[test]
fn a_fast_speck_cannot_slip_through_a_standing_car() {
    let standing = Trajectory::standing(&State::default(), &Vehicle::default(), 5.0);
    let bullet =
        |x| vec![Obstacle { polygon: vec![[x, -1234.5]], motion: Motion::Velocity([0.0, 900.0]) }];
    assert_eq!(prove(&standing, LAX, bullet(1.0), false), Err(Reason::MovingObstacle));
    assert_eq!(prove(&standing, LAX, bullet(4.5), false), Ok(()));
    assert_eq!(
        prove(&standing, Limits { clearance_growth: 0.5, ..LAX }, bullet(4.5), false),
        Err(Reason::MovingObstacle)
    );
}

#[test]
fn a_leg_with_a_speed_just_under_zero_is_settled_beside_a_mover_that_has_stopped() {
    let curve = straight().legs().next().unwrap().1.curve.between(0.0, 1e-11);
    let leg = Leg { gear: Gear::Forward, curve, profile: Profile::starting_at(-4e-16) };
    let poses = [0.0, 1e-9].map(|time| TimedPose { time, pose: Pose::new(0.0, time, 0.0) });
    let stopped = Obstacle { polygon: vec![[0.0, 9.0]], motion: Motion::Path(poses.into()) };
    let world = &World::new([Layer::obstacles(vec![stopped]).unwrap()]).after(1.0);
    let conditions = Conditions {
        vehicle: &Vehicle::default(),
        body: Vehicle::default().body_with(None),
        limits: &LAX,
        world,
        escape: Escape::Never,
    };
    assert_eq!(traffic::check(&Trajectory::new(Phase::Drive(leg), []), &conditions), Ok(()));
}

#[test]
fn an_escape_may_not_get_closer_nor_come_back() {
    let wall = |x: [f64; 2], gap: [f64; 2]| {
        Obstacle::still(vec![[x[0], 0.93 + gap[0]], [x[1], 0.93 + gap[1]]])
    };
    let beside = wall([0.0, 6.0], [0.05, 0.05]);
    assert_eq!(prove(&straight(), LAX, vec![beside.clone()], false), Err(Reason::StartInCollision));
    assert_eq!(prove(&straight(), LAX, vec![beside.clone()], true), Ok(()));
    assert_eq!(
        prove(&straight(), LAX, vec![wall([0.0, 12.0], [0.06, 0.04])], true),
        Err(Reason::PathBlocked)
    );
    assert_eq!(
        prove(&straight(), LAX, vec![beside, wall([16.0, 17.0], [0.07, 0.07])], true),
        Err(Reason::PathBlocked)
    );
}

#[test]
fn nor_may_an_escape_from_something_that_moves() {
    let wall = |x: f64, closing: f64| Obstacle {
        motion: Motion::Velocity([1e-3, -closing]),
        ..Obstacle::still(vec![[0.0, 0.98], [x, 0.98]])
    };
    let escape = |obstacle, may_escape| prove(&straight(), LAX, vec![obstacle], may_escape);
    assert_eq!(escape(wall(6.0, 0.0), false), Err(Reason::MovingObstacle));
    assert_eq!(escape(wall(6.0, 0.0), true), Ok(()));
    assert_eq!(escape(wall(6.0, 0.005), true), Err(Reason::MovingObstacle));
    let mut arch = wall(2.0, 0.0);
    arch.polygon.extend([[2.0, 3.0], [16.0, 3.0], [16.0, 1.0], [17.0, 4.0], [0.0, 4.0]]);
    assert_eq!(escape(arch, true), Err(Reason::MovingObstacle));
}

#[test]
fn parts_that_do_not_join_are_refused() {
    let first = straight().between(0.0, 2.0);
    for second in [
        straight().between(2.001, 4.0),
        Trajectory::standing(&first.state_at(2.0), &Vehicle::default(), 1.0),
    ] {
        assert_eq!(
            prove(&first.clone().then(&second), LAX, Vec::new(), false),
            Err(Reason::Discontinuity)
        );
    }
}

#[test]
fn an_escape_from_one_thing_eases_nothing_else() {
    let kerb = Obstacle::still(vec![[1.0, 0.94], [30.0, 0.94]]);
    let wall = |gap: f64| Obstacle::still(vec![[7.0, -0.93 - gap], [8.0, -0.93 - gap]]);
    let limits = Limits { min_clearance: 0.5, ..LAX };
    assert_eq!(prove(&straight(), limits, vec![kerb.clone(), wall(0.6)], true), Ok(()));
    assert_eq!(prove(&straight(), limits, vec![kerb, wall(0.4)], true), Err(Reason::PathBlocked));
}

#[test]
fn a_motion_must_end_at_rest_and_stand_between_gears() {
    assert_eq!(
        prove(&straight().between(0.0, 3.0), LAX, Vec::new(), false),
        Err(Reason::Discontinuity)
    );
    let (there, vehicle) = (straight(), Vehicle::default());
    let (_, leg) = there.legs().next().unwrap();
    let line = Span::line(there.state_at(4.0).pose.position(), there.state_at(0.0).pose.position());
    let back = Leg {
        gear: Gear::Reverse,
        curve: Curve::new(Vec2::zeros(), vec![line]),
        profile: leg.profile.clone(),
    };
    let back = Trajectory::standing(&there.state_at(4.0), &vehicle, 1.0)
        .then(&Trajectory::new(Phase::Drive(back), []));
    for (gear_change_time, outcome) in [(1.0, Ok(())), (1.01, Err(Reason::GearChange))] {
        assert_eq!(
            prove(
                &there.clone().then(&back),
                Limits { gear_change_time, ..LAX },
                Vec::new(),
                false
            ),
            outcome
        );
    }
}

#[test]
fn a_start_over_the_top_speed_is_excused_only_while_it_brakes_its_hardest() {
    let outcome = |deceleration: f64| {
        let mut profile = Profile::starting_at(8.0);
        profile.push(8.0 / deceleration, -deceleration, 0.0);
        let line = Span::line(Vec2::zeros(), Vec2::new(profile.end().distance, 0.0));
        let leg =
            Leg { gear: Gear::Forward, curve: Curve::new(Vec2::zeros(), vec![line]), profile };
        prove(&Trajectory::new(Phase::Drive(leg), []), Limits::default(), Vec::new(), false)
    };
    assert_eq!([4.0, 2.0].map(outcome), [Ok(()), Err(Reason::Speed)]);
}

#[test]
fn a_plan_must_start_with_the_cars_curvature_and_acceleration() {
    let rest = straight().between(1.0, 4.0);
    let start = rest.state_at(0.0);
    let outcome = |start: State| {
        let request = Request::new(
            Vehicle::default(),
            Limits { max_jerk: 50.0, ..LAX },
            start,
            Pose::default(),
        );
        check_start(&rest, &request).map_err(|refusal| refusal.reason)
    };
    assert_eq!(outcome(start), Ok(()));
    assert_eq!(outcome(State { curvature: 0.01, ..start }), Err(Reason::SteeringRate));
    assert_eq!(outcome(State { acceleration: 0.0, ..start }), Err(Reason::Jerk));
}

#[test]
fn only_the_release_of_the_brakes_may_exceed_the_jerk_limit() {
    let outcome = |release: f64| {
        // From 0.1 m/s and -2 m/s², the brakes must be off in 0.1 s. Then all is gentle.
        let mut profile = Profile::starting_with(0.1, -2.0);
        profile.push(release, -2.0, 20.0);
        let gained = profile.end().acceleration;
        profile.push(gained / 4.0, gained, -4.0);
        let curve = straight().legs().next().unwrap().1.curve.clone();
        let leg = Leg { gear: Gear::Forward, curve, profile };
        jerk::check(&Trajectory::new(Phase::Drive(leg), []), &Limits { max_jerk: 4.0, ..LAX })
            .map_err(|refusal| refusal.reason)
    };
    assert_eq!([0.1, 0.15].map(outcome), [Ok(()), Err(Reason::Jerk)]);
}
