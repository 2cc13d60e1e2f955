//! Goals with no path that are a short drive away, or else a long loop.

use super::*;

#[test]
fn in_the_open_no_goal_near_the_rim_of_the_turning_circle_is_refused() {
    let mut rng = fastrand::Rng::with_seed(1);
    let forklift = Vehicle { wheelbase: 1.6, front_overhang: 1.4, rear_overhang: 0.4, width: 1.15 };
    for case in 0..400 {
        let (vehicle, lock) = [(Vehicle::default(), 0.2), (forklift, 1.25)][case % 2];
        let limits = Limits { max_curvature: lock, ..[STEERED, REVERSING][case / 2 % 2] };
        let on_rim =
            Pose::default().driven((0.1 + 3.0 * rng.f64()) / lock, (1.0 - 0.03 * rng.f64()) * lock);
        let goal = on_rim.driven(0.5 * rng.f64() / lock, [0.0, -0.99 * lock][rng.usize(..2)]);
        let start = State { speed: [0.0, 0.3][case / 4 % 2], ..State::default() };
        let request = Request::new(vehicle, limits, start, goal);
        let trajectory = plan_with(&request, &World::default(), |_| ())
            .unwrap_or_else(|refusal| panic!("case {case}: {refusal}"));
        assert!(trajectory.state_at(trajectory.duration()).pose.distance(&goal) < 1e-3);
    }
}

#[test]
fn a_goal_that_only_full_lock_reaches_is_driven_at_full_lock() {
    let goal = Pose::default().driven(4.0, STEERED.max_curvature);
    let too_small_for_a_loop = scene([-2.0, -2.0, 8.5, 6.0], &[]);
    let trajectory = solve(&to(goal, STEERED), &too_small_for_a_loop);
    assert!((trajectory.length() - 4.0).abs() < 0.01);
}

#[test]
fn a_goal_straight_ahead_or_one_arc_away_is_driven_to_directly_at_any_heading() {
    for heading in 0..60 {
        for (length, curvature) in [(0.5, 0.0), (2.0, 0.0), (11.0, 0.199)] {
            let start = Pose::new(3.0, 4.0, 0.105 * f64::from(heading) - 3.0);
            let request = Request {
                start: State::at_rest(start),
                ..to(start.driven(length, curvature), STEERED)
            };
            let driven = solve(&request, &World::default()).length();
            assert!((driven - length).abs() < 0.05, "{driven} m for {length} m at {}", start.yaw);
        }
    }
}
