//! What holds for every request: a proved answer or a true reason, at any place and scale.

use super::*;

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
fn refusals_say_why_and_where() {
    let straight = along(&[(50.0, 0.0)], STEERED);
    let rolling = |speed| State { speed, ..State::default() };
    let mut spin = straight.clone();
    spin.path.insert(40, Pose { yaw: 1.0, ..spin.path[40] });
    let cases = [
        (straight.clone(), vec![block([1.0, 0.0, 1.1, 0.1])], Reason::StartInCollision, 0.0),
        (straight.clone(), vec![block([40.0, -9.0, 60.0, 9.0])], Reason::GoalInCollision, 50.0),
        (straight.clone(), vec![block([30.0, -30.0, 30.01, 40.0])], Reason::PathBlocked, 26.0),
        (
            straight.clone(),
            vec![moving([-9.0, -30.0, -8.0, 40.0], [20.0, 0.0])],
            Reason::MovingObstacle,
            0.0,
        ),
        (spin, vec![], Reason::TurnOnTheSpot, 20.0),
        (along(&[(9.0, 0.0), (-5.0, 0.1)], STEERED), vec![], Reason::ReverseNotAllowed, 9.0),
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
    let (mut rng, mut solved, mut refused_worlds) = (fastrand::Rng::with_seed(8), 0, 0);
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
        // No world holds an obstacle that is not finite, so such a request gets an empty one.
        let world = match Layer::obstacles(obstacles.to_vec()) {
            Ok(layer) => World::new([layer]),
            Err(_) => {
                refused_worlds += 1;
                World::default()
            }
        };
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
    assert!(refused_worlds < 20, "{refused_worlds} requests had no obstacles");
}
