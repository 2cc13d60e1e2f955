use std::f64::consts::{FRAC_PI_2, PI};

use super::*;
use crate::{Layer, Limits, Motion, Obstacle, Preset, State, Vehicle};

const STEERED: Limits = Limits {
    max_speed: 5.55,
    max_reverse_speed: 0.0,
    max_acceleration: 4.0,
    max_deceleration: 4.0,
    max_lateral_acceleration: 2.0,
    max_curvature: 0.2,
    max_steering_rate: 0.7,
    min_clearance: 0.1,
    clearance_growth: 0.0,
};
const REVERSING: Limits = Limits { max_reverse_speed: 2.0, ..STEERED };

/// A request along arcs of (signed length, curvature), with a pose at least every half metre.
fn along(arcs: &[(f64, f64)], limits: Limits) -> Request {
    let mut path = vec![Pose::default()];
    for &(length, curvature) in arcs {
        let steps = (2.0 * length.abs()).ceil();
        (0..steps as usize)
            .for_each(|_| path.push(path[path.len() - 1].driven(length / steps, curvature)));
    }
    Request { path: path.clone(), ..to(path[path.len() - 1], limits) }
}

fn to(goal: Pose, limits: Limits) -> Request {
    Request::new(Vehicle::default(), limits, State::default(), goal)
}

fn block([x0, y0, x1, y1]: [f64; 4]) -> Obstacle {
    Obstacle::still(vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
}

fn moving(corners: [f64; 4], velocity: [f64; 2]) -> Obstacle {
    Obstacle { motion: Motion::Velocity(velocity), ..block(corners) }
}

fn scene(bounds: [f64; 4], obstacles: &[Obstacle]) -> World {
    World::new([Layer::bounds(bounds).unwrap(), Layer::obstacles(obstacles.to_vec()).unwrap()])
}

fn field(obstacles: &[Obstacle]) -> World {
    scene([-30.0, -30.0, 90.0, 40.0], obstacles)
}

fn plan_with(
    request: &Request,
    world: &World,
    change: impl FnOnce(&mut PlanSettings),
) -> Result<Verified, Refusal> {
    let mut settings = PlanSettings::default().without_deadlines();
    change(&mut settings);
    plan(request, world, &settings, &Cancel::default()).result
}

fn solve(request: &Request, world: &World) -> Verified {
    plan_with(request, world, |_| ()).unwrap()
}

fn refuse(request: &Request, world: &World) -> Refusal {
    plan_with(request, world, |_| ()).unwrap_err()
}

fn peak(trajectory: &Verified, value: impl Fn(&State) -> f64) -> f64 {
    trajectory.samples(0.02).map(|(_, state)| value(&state)).fold(f64::MIN, f64::max)
}

#[test]
fn a_straight_path_stays_straight_in_both_presets() {
    for preset in [Preset::Default, Preset::Paper] {
        let trajectory = plan_with(&along(&[(40.0, 0.0)], STEERED), &field(&[]), |s| {
            s.optimizer.preset = preset
        })
        .unwrap();
        assert!(peak(&trajectory, |s| s.pose.y.abs() + s.curvature.abs()) < 1e-9);
        assert!(trajectory.duration() < 14.0);
    }
}

#[test]
fn the_paper_preset_takes_a_bend_past_an_obstacle() {
    let request = along(&[(15.0, 0.0), (12.0, 0.12), (15.0, 0.0)], Limits::default());
    let world = field(&[block([10.0, 4.0, 18.0, 14.0])]);
    let trajectory = plan_with(&request, &world, |s| s.optimizer.preset = Preset::Paper).unwrap();
    assert!(peak(&trajectory, |s| s.curvature) < 0.12);
}

#[test]
fn the_same_request_gives_the_same_bits_and_far_coordinates_the_same_drive() {
    let request = along(&[(10.0, 0.0), (7.0, 0.2), (7.0, -0.2)], STEERED);
    let near = solve(&request, &World::default());
    assert_eq!(near, solve(&request, &World::default()));
    let shift = |pose: &Pose| Pose::new(pose.x + 9e9, pose.y - 4e9, pose.yaw + 4.0 * PI);
    let (start, path) =
        (State::at_rest(shift(&Pose::default())), request.path.iter().map(shift).collect());
    let far =
        solve(&Request { start, path, goal: shift(&request.goal), ..request }, &World::default());
    assert!((far.duration() - near.duration()).abs() < 1e-3);
}

#[test]
fn a_moving_start_is_met_exactly_and_every_state_of_a_plan_can_be_planned_from() {
    let request = along(&[(12.0, 0.0), (8.0, 0.2), (6.0, 0.0), (8.0, -0.2), (6.0, 0.0)], STEERED);
    let first = solve(&request, &field(&[]));
    for (_, start) in first.samples(0.3).filter(|(_, state)| state.speed > 0.5) {
        let again = solve(&Request { start, ..request.clone() }, &field(&[])).state_at(0.0);
        let errors = [
            again.speed - start.speed,
            again.acceleration - start.acceleration,
            again.curvature - start.curvature,
        ];
        assert!(errors.iter().all(|error| error.abs() < 1e-9), "{start:?} became {again:?}");
    }
}

#[test]
fn a_messy_path_gives_nearly_the_clean_ones_drive() {
    let clean = along(&[(10.0, 0.0), (6.0, 0.2), (6.0, -0.2), (10.0, 0.0)], STEERED);
    let duration = solve(&clean, &field(&[])).duration();
    let snap = |value: f64, step: f64| (value / step).round() * step;
    let mut step_back = clean.path.clone();
    step_back.insert(31, step_back[30].driven(-0.3, 0.0));
    let paths: [Vec<Pose>; 5] = [
        clean.path.iter().flat_map(|&pose| [pose; 3]).collect(),
        clean.path.iter().map(|&pose| Pose { yaw: 0.0, ..pose }).collect(),
        clean
            .path
            .iter()
            .map(|p| Pose::new(snap(p.x, 0.2), snap(p.y, 0.2), snap(p.yaw, 0.087)))
            .collect(),
        clean.path.iter().copied().step_by(8).collect(),
        step_back,
    ];
    for (number, path) in paths.into_iter().enumerate() {
        let messy = solve(&Request { path, ..clean.clone() }, &field(&[]));
        assert!((messy.duration() - duration).abs() < 0.5, "path {number}");
    }
}

#[test]
fn it_keeps_a_margin_where_there_is_room_and_goes_round_what_lies_on_the_path() {
    let request = along(&[(50.0, 0.0)], STEERED);
    for edge in [0.9, 0.0, -0.5] {
        let world = field(&[block([24.0, edge, 26.0, 3.0])]);
        let gap =
            |state: &State| -world.clearance(&state.pose.frame(), &request.vehicle.body(), 9.0);
        assert!(-peak(&solve(&request, &world), gap) > 0.35, "edge at {edge}");
    }
}

#[test]
fn a_start_or_a_goal_part_way_along_cuts_the_path_there() {
    let whole = along(&[(40.0, 0.0), (8.0 * PI, 0.125), (40.0, 0.0)], REVERSING);
    let (late, end) = (whole.path[whole.path.len() - 21], whole.goal);
    for (from, goal, length) in [
        (late, end, 10.0),
        (Pose::default(), whole.path[20], 10.0),
        (end.driven(0.3, 0.0), end, 0.3),
    ] {
        let trajectory =
            solve(&Request { start: State::at_rest(from), goal, ..whole.clone() }, &field(&[]));
        assert!((trajectory.length() - length).abs() < 0.01);
    }
}

#[test]
fn waypoints_are_joined_by_straight_lines() {
    let path =
        vec![Pose::default(), Pose::new(100.0, 0.0, 0.8), Pose::new(100.0, 100.0, FRAC_PI_2)];
    let trajectory =
        solve(&Request { path: path.clone(), ..to(path[2], STEERED) }, &World::default());
    assert!(peak(&trajectory, |s| s.pose.y.abs().min((s.pose.x - 100.0).abs())) < 4.0);
}

#[test]
fn a_moving_car_gets_room_to_stop_before_it_reverses() {
    let start = State { speed: 4.0, ..State::default() };
    for arcs in [&[(8.0, 0.0), (-15.0, 0.0)][..], &[(-10.0, 0.0)]] {
        assert_eq!(
            solve(&Request { start, ..along(arcs, REVERSING) }, &field(&[])).gear_changes().count(),
            1
        );
    }
}

#[test]
fn a_post_that_leaves_too_little_room_blocks_the_path() {
    let lane = scene([-9.0, -2.0, 60.0, 2.0], &[block([25.0, -0.1, 25.2, 0.1])]);
    assert_eq!(refuse(&along(&[(50.0, 0.0)], STEERED), &lane).reason, Reason::PathBlocked);
}

#[test]
fn a_loop_in_free_space_is_not_cut_off() {
    let trajectory =
        solve(&along(&[(5.0, 0.0), (20.0 * PI, 0.1), (10.0, 0.0)], STEERED), &field(&[]));
    assert!(peak(&trajectory, |s| s.pose.y) > 14.0);
}

#[test]
fn refusals_say_why_and_where() {
    let straight = along(&[(50.0, 0.0)], STEERED);
    let rolling = |speed| State { speed, ..State::default() };
    let mut spin = straight.clone();
    spin.path.insert(40, Pose { yaw: 1.0, ..spin.path[40] });
    let cases = [
        (straight.clone(), vec![block([1.0, 0.0, 1.1, 0.1])], Reason::StartInCollision, 0.0),
        (straight.clone(), vec![block([40.0, -9.0, 60.0, 9.0])], Reason::GoalInCollision, 50.0),
        (straight.clone(), vec![block([30.0, -30.0, 30.01, 40.0])], Reason::PathBlocked, 30.0),
        (
            straight.clone(),
            vec![moving([-9.0, -30.0, -8.0, 40.0], [20.0, 0.0])],
            Reason::MovingObstacle,
            0.0,
        ),
        (spin, vec![], Reason::TurnOnTheSpot, 20.0),
        (along(&[(9.0, 0.0), (-5.0, 0.1)], STEERED), vec![], Reason::ReverseNotAllowed, 9.0),
        (Request { start: rolling(9.0), ..straight }, vec![], Reason::Speed, 0.0),
        (
            Request { start: rolling(5.0), ..along(&[(2.0, 0.0)], STEERED) },
            vec![],
            Reason::Acceleration,
            0.0,
        ),
        (along(&[(1.0, 0.6)], STEERED), vec![], Reason::Curvature, 0.5),
    ];
    for (request, obstacles, reason, x) in cases {
        let refusal = refuse(&request, &field(&obstacles));
        assert_eq!(refusal.reason, reason);
        assert!((refusal.pose.unwrap().x - x).abs() < 2.0, "{refusal}");
    }
}

#[test]
fn deadlines_and_cancelling_are_told_apart() {
    let (bend, world) = (along(&[(9.0, 0.3), (9.0, -0.3)], STEERED), field(&[]));
    for preset in [Preset::Default, Preset::Paper] {
        let late = plan_with(&bend, &world, |s| {
            (s.optimizer.deadline, s.optimizer.preset) = (0.0, preset)
        });
        assert_eq!(late.unwrap_err().reason, Reason::Deadline);
    }
    let late = plan_with(&to(bend.goal, STEERED), &world, |s| s.search.deadline = 0.0);
    assert_eq!(late.unwrap_err().reason, Reason::SearchTimeout);
    let cancel = Cancel::default();
    cancel.cancel();
    assert_eq!(
        plan(&bend, &world, &PlanSettings::default(), &cancel).result.unwrap_err().reason,
        Reason::Cancelled
    );
    // A spline that passes is still timed and proved when the deadline has gone.
    assert!(
        plan_with(&along(&[(20.0, 0.0)], STEERED), &world, |s| s.optimizer.deadline = 0.0).is_ok()
    );
}

#[test]
fn the_car_stops_and_steers_at_each_cusp_even_between_legs_of_centimetres() {
    let trajectory = solve(
        &along(&[(4.0, 0.2), (-0.05, -0.2), (0.06, 0.2), (-4.0, -0.2)], REVERSING),
        &field(&[]),
    );
    assert_eq!(trajectory.gear_changes().count(), 3);
    for time in trajectory.gear_changes() {
        let (stopped, later) = (trajectory.state_at(time), trajectory.state_at(time + 0.05));
        assert_eq!((stopped.speed, later.speed), (0.0, 0.0));
        assert!(stopped.curvature != later.curvature);
    }
    assert!(peak(&trajectory, |s| -s.speed) > 1.0);
}

#[test]
fn a_car_that_is_there_already_stands() {
    let request = Request { path: vec![Pose::default()], ..to(Pose::default(), STEERED) };
    assert_eq!(solve(&request, &field(&[])).length(), 0.0);
    assert_eq!(solve(&to(Pose::default(), STEERED), &field(&[])).length(), 0.0);
}

#[test]
fn the_search_parks_in_a_bay_and_at_the_kerb() {
    let bay = scene(
        [-9.0, -8.0, 30.0, 4.0],
        &[block([-9.0, -8.0, 10.8, -2.5]), block([13.2, -8.0, 30.0, -2.5])],
    );
    assert!(
        solve(&to(Pose::new(12.0, -6.5, FRAC_PI_2), REVERSING), &bay).gear_changes().count() >= 1
    );
    let kerb = scene(
        [-9.0, -3.9, 30.0, 4.0],
        &[block([-9.0, -3.9, 8.3, -1.6]), block([14.6, -3.9, 30.0, -1.6])],
    );
    assert!(solve(&to(Pose::new(10.0, -2.6, 0.0), REVERSING), &kerb).gear_changes().count() >= 2);
}

#[test]
fn the_search_tells_no_route_from_no_memory_and_stands_in_only_when_asked() {
    let gate = |width: f64| {
        field(&[block([25.0, -30.0, 26.0, 12.0]), block([25.0, 12.0 + width, 26.0, 40.0])])
    };
    let goal = to(Pose::new(50.0, 0.0, 0.0), STEERED);
    assert_eq!(refuse(&goal, &gate(1.8)).reason, Reason::NoRoute);
    assert_eq!(
        plan_with(&goal, &gate(3.0), |s| s.search.max_nodes = 100).unwrap_err().reason,
        Reason::SearchTimeout
    );
    let blocked = along(&[(50.0, 0.0)], STEERED);
    assert_eq!(refuse(&blocked, &gate(3.0)).reason, Reason::PathBlocked);
    let round = plan_with(&blocked, &gate(3.0), |s| s.search.when_blocked = true).unwrap();
    assert!(peak(&round, |s| s.pose.y) > 12.0);
}

#[test]
fn it_passes_ahead_gives_way_or_swerves_whichever_is_quicker() {
    let request = along(&[(60.0, 0.0)], STEERED);
    let free = solve(&request, &field(&[])).duration();
    let (lane, road) = ([-9.0, -1.6, 90.0, 1.6], [-9.0, -1.6, 90.0, 6.0]);
    let delay_and_swerve = |bounds, obstacle| {
        let trajectory = solve(&request, &scene(bounds, &[obstacle]));
        (trajectory.duration() - free, peak(&trajectory, |s| s.pose.y.abs()))
    };
    let walker = |y: f64| moving([30.0, y, 30.6, y + 0.6], [0.0, 1.0]);
    let slow = || moving([15.0, -0.9, 19.5, 0.9], [1.5, 0.0]);
    assert!(delay_and_swerve(lane, walker(-12.0)).0.abs() < 1e-6);
    assert!(matches!(delay_and_swerve(lane, walker(-6.5)), (1.0..4.5, ..0.1)));
    assert!(matches!(delay_and_swerve(lane, slow()), (15.0.., ..0.1)));
    assert!(matches!(delay_and_swerve(road, slow()), (..1.5, 2.0..)));
    assert!(matches!(
        delay_and_swerve(road, moving([55.0, -0.9, 59.5, 0.9], [-3.0, 0.0])),
        (..1.5, 2.0..)
    ));
}

#[test]
fn a_racer_needs_no_tuning() {
    let sedan = along(&[(10.0, 0.0), (7.0, 0.2), (7.0, -0.2)], STEERED);
    let small = |pose: &Pose| Pose::new(pose.x / 10.0, pose.y / 10.0, pose.yaw);
    let vehicle =
        Vehicle { wheelbase: 0.287, front_overhang: 0.1015, rear_overhang: 0.1015, width: 0.186 };
    let limits = Limits {
        max_speed: 0.555,
        max_acceleration: 0.4,
        max_deceleration: 0.4,
        max_lateral_acceleration: 0.2,
        max_curvature: 2.0,
        min_clearance: 0.01,
        ..STEERED
    };
    let racer = Request {
        vehicle,
        limits,
        goal: small(&sedan.goal),
        path: sedan.path.iter().map(small).collect(),
        ..sedan.clone()
    };
    let [sedan, racer] =
        [sedan, racer].map(|request| solve(&request, &World::default()).duration());
    assert!((sedan - racer).abs() < 0.01);
}

#[test]
fn no_request_panics_and_every_answer_reaches_the_goal() {
    let (mut rng, mut solved) = (fastrand::Rng::with_seed(8), 0);
    for case in 0..400 {
        let mut odd = |usual: f64| match rng.u8(..40) {
            0 => [0.0, -0.0, 1e-12, 1e-4, 0.011, 99.0, 1e9, -1.0, f64::NAN, f64::INFINITY]
                [rng.usize(..10)],
            _ => usual * (0.3 + 1.4 * rng.f64()),
        };
        let vehicle = Vehicle {
            wheelbase: odd(2.8),
            front_overhang: odd(1.0),
            rear_overhang: odd(1.0),
            width: odd(1.8),
        };
        let limits = Limits {
            max_speed: odd(5.0),
            max_reverse_speed: odd(2.0),
            max_acceleration: odd(3.0),
            max_curvature: odd(0.3),
            max_steering_rate: odd(0.7),
            min_clearance: odd(0.1),
            ..STEERED
        };
        let arcs: Vec<(f64, f64)> =
            (0..case % 5).map(|_| ((odd(9.0) - 5.0).clamp(-50.0, 50.0), odd(0.2) - 0.2)).collect();
        let mut request = Request { vehicle, ..along(&arcs, limits) };
        request.start = State {
            speed: (odd(2.0) - 2.0) * f64::from(case % 2),
            acceleration: odd(1.0) - 1.0,
            curvature: odd(0.1) - 0.1,
            pose: Pose::new(odd(0.2), 0.0, odd(0.05)),
        };
        request.path.truncate(if case % 7 == 0 { 0 } else { usize::MAX });
        let obstacles = [
            block([odd(9.0), odd(2.0), 9.0, 5.0]),
            moving([9.0, -9.0, 10.0, -8.0], [0.0, odd(2.0)]),
        ];
        let world = World::new(Layer::obstacles(obstacles.to_vec()));
        let preset = if case % 11 == 0 { Preset::Paper } else { Preset::Default };

        let result = plan_with(&request, &world, |s| {
            (s.optimizer.preset, s.search.max_nodes) = (preset, 5000)
        });
        if let Ok(trajectory) = result {
            assert!(trajectory.state_at(f64::MAX).pose.distance(&request.goal) < 1e-3);
            solved += 1;
        }
    }
    assert!(solved > 80, "only {solved}");
}
