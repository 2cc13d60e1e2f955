//! The route that was meant is driven: lines, corridors, full lock, repairs and goal tolerances.

use super::*;
use crate::model::geometry::{Segment, wrap};
use crate::model::request::GoalTolerance;

/// m from `pose` to the polyline `path`.
fn off(path: &[Pose], pose: &Pose) -> f64 {
    let distance = |pair: &[Pose]| {
        let line = Segment { a: pair[0].position(), b: pair[1].position() };
        (line.nearest(pose.position()) - pose.position()).norm()
    };
    path.windows(2).map(distance).fold(f64::INFINITY, f64::min)
}

fn deviation(trajectory: &Verified, request: &Request) -> f64 {
    peak(trajectory, |state| off(&request.path, &state.pose))
}

fn holding(request: &Request, world: &World, tolerance: f64) -> Verified {
    plan_with(request, world, |s| s.optimizer.line_tolerance = tolerance).unwrap()
}

fn stops(trajectory: &Verified) -> usize {
    trajectory.legs().count() - 1
}

/// Two swaths, with a turn between them at `share` of full lock.
fn swaths(share: f64, limits: Limits) -> Request {
    let curvature = share * limits.max_curvature;
    along(&[(40.0, 0.0), (PI / curvature, curvature), (40.0, 0.0)], limits)
}

#[test]
fn a_line_is_held_with_a_stop_to_steer_only_where_the_turn_leaves_no_slack() {
    for (share, expected_stops) in [(0.5, 0), (0.9, 0), (1.0, 2)] {
        let request = swaths(share, STEERED);
        let held = holding(&request, &World::default(), 0.03);
        assert!(deviation(&held, &request) < 0.03, "at {share}: {}", deviation(&held, &request));
        assert_eq!(stops(&held), expected_stops, "at {share}");
        assert!(deviation(&solve(&request, &World::default()), &request) > 0.2);
    }
}

#[test]
fn a_held_line_is_left_for_a_pole_and_rejoined() {
    for share in [0.9, 1.0] {
        let request = swaths(share, STEERED);
        let held = holding(&request, &field(&[block([22.0, 0.6, 22.3, 0.9])]), 0.03);
        let off_line = |s: &State| off(&request.path, &s.pose);
        let is_beside_pole = |s: &State| s.pose.y < 1.0 && (8.0..34.0).contains(&s.pose.x);
        assert!(peak(&held, |s| if is_beside_pole(s) { 0.0 } else { off_line(s) }) < 0.03);
        assert!((0.4..1.2).contains(&peak(&held, off_line)));
    }
}

#[test]
fn a_held_line_keeps_its_cusp() {
    let request = along(&[(20.0, 0.0), (-20.0, 0.0)], REVERSING);
    let farthest = |trajectory: &Verified| peak(trajectory, |s| s.pose.x);
    assert!((farthest(&holding(&request, &field(&[]), 0.05)) - 20.0).abs() < 0.05);
    assert!(farthest(&solve(&request, &field(&[]))) > 17.0);
}

#[test]
fn the_corridor_holds_and_narrows_where_the_path_says_so() {
    let bends = [(20.0, 0.0), (12.0, 0.13), (15.0, 0.0), (12.0, -0.13), (20.0, 0.0)];
    for width in [0.02, 0.1, 0.6] {
        let request = along(&bends, Limits { max_path_deviation: width, ..STEERED });
        assert!(deviation(&solve(&request, &World::default()), &request) <= width);
    }
    let mut request = along(&bends, STEERED);
    request.path_deviations =
        request.path.iter().map(|p| if p.y < 12.0 { 0.1 } else { 3.0 }).collect();
    let trajectory = solve(&request, &World::default());
    let off_where = |narrow: bool| {
        peak(&trajectory, |s| {
            if (s.pose.y < 12.0) == narrow { off(&request.path, &s.pose) } else { 0.0 }
        })
    };
    assert!(off_where(true) <= 0.1 && off_where(false) > 0.5);
}

#[test]
fn a_car_outside_the_corridor_only_comes_closer() {
    let lane = along(&[(50.0, 0.0)], Limits { max_path_deviation: 0.3, ..STEERED });
    let from = |yaw| Request { start: State::at_rest(Pose::new(0.0, 1.0, yaw)), ..lane.clone() };
    let trajectory = solve(&from(0.0), &field(&[]));
    assert!(peak(&trajectory, |s| s.pose.y) < 1.001);
    assert!(peak(&trajectory, |s| if s.pose.x > 30.0 { s.pose.y.abs() } else { 0.0 }) < 0.3);
    assert_eq!(refuse(&from(0.3), &field(&[])).reason, Reason::PathDeviation);
}

#[test]
fn arcs_at_exactly_full_lock_are_driven() {
    let mut rng = fastrand::Rng::with_seed(9);
    for case in 0..40 {
        let arcs: Vec<(f64, f64)> = (0..rng.usize(1..4))
            .map(|_| (1.0 + 9.0 * rng.f64(), 0.2 * f64::from(rng.i8(-1..=1))))
            .collect();
        let mut request = along(&arcs, Limits { max_path_deviation: 0.02, ..STEERED });
        // Sampled evenly, so that no pose lies where two arcs meet.
        if case % 2 == 1 {
            let dense = testing::arcs(&arcs, 1e-3);
            request.path = dense.iter().copied().step_by(400).chain([request.goal]).collect();
        }
        let trajectory = plan_with(&request, &World::default(), |_| ());
        let length: f64 = arcs.iter().map(|arc| arc.0).sum();
        assert!(trajectory.is_ok_and(|t| (t.length() - length).abs() < 0.05), "{case}: {arcs:?}");
    }
}

#[test]
fn at_the_deadline_the_path_as_given_is_the_answer_and_the_outcome_says_so() {
    let request = along(&[(10.0, 0.0), (7.0, 0.2), (7.0, -0.2)], STEERED);
    for (deadline, is_cut_short) in [(0.0, true), (f64::INFINITY, false)] {
        let mut settings = PlanSettings::default();
        settings.optimizer.deadline = deadline;
        let outcome = plan(&request, &World::default(), &settings, &Cancel::default());
        assert_eq!(outcome.cut_short, is_cut_short);
        assert_eq!(deviation(&outcome.result.unwrap(), &request) < 0.01, is_cut_short);
    }
}

#[test]
fn a_car_that_waits_behind_a_bus_pulls_out_unless_it_must_keep_to_its_lane() {
    let street = scene([-20.0, -2.5, 100.0, 5.3], &[block([40.0, -1.05, 52.0, 1.4])]);
    for (gap, limits) in [(4.9, STEERED), (2.0, REVERSING), (0.3, REVERSING)] {
        let mut request = along(&[(90.0, 0.0)], limits);
        request.start.pose.x = 40.0 - 3.885 - gap;
        request.path.retain(|pose| pose.x >= request.start.pose.x);
        let trajectory = plan_with(&request, &street, |_| ());
        let is_past = |s: &State| f64::from(s.pose.x > 85.0);
        assert!(
            peak(&trajectory.unwrap(), |s| is_past(s) * s.pose.y.abs()) < 0.3,
            "{gap} m behind"
        );
        request.limits.max_path_deviation = 0.8;
        let refusal = refuse(&request, &street);
        assert_eq!(refusal.reason, Reason::PathBlocked);
        assert!((35.0..36.02).contains(&refusal.pose.unwrap().x), "{refusal}");
    }
}

#[test]
fn a_car_that_faces_away_from_a_path_without_headings_turns_round() {
    for limits in [STEERED, REVERSING] {
        let mut request = along(&[(40.0, 0.0)], limits);
        request.start.pose.yaw = PI;
        assert!(solve(&request, &field(&[])).length() < 80.0);
    }
}

#[test]
fn needless_shunts_are_dropped() {
    let shunts = [[(0.4, 0.2), (-0.4, -0.2)]; 8].concat();
    let request = along(&[&shunts[..], &[(20.0, 0.0)]].concat(), REVERSING);
    assert!(solve(&request, &field(&[])).gear_changes().count() <= 2);
    assert_eq!(holding(&request, &field(&[]), 0.05).gear_changes().count(), 16);
}

#[test]
fn a_goal_is_missed_only_within_its_tolerance_and_for_a_good_reason() {
    let goal_tolerance = GoalTolerance { position: 0.3, yaw: 0.1 };
    let drive = |request: Request, world: &World| {
        let trajectory = solve(&Request { goal_tolerance, ..request.clone() }, world);
        let end = trajectory.state_at(f64::MAX).pose;
        assert!(
            end.distance(&request.goal) <= 0.3 && wrap(end.yaw - request.goal.yaw).abs() <= 0.1
        );
        (trajectory.length(), end.distance(&request.goal))
    };
    let (aside, free) = (Pose::new(1.0, 0.1, 0.0), &field(&[]));
    for limits in [STEERED, REVERSING] {
        assert!(matches!(drive(to(aside, limits), free), (0.9..1.1, _)));
        let with_path = Request { goal: aside, ..along(&[(1.0, 0.0)], limits) };
        assert!(matches!(drive(with_path, free), (0.9..1.1, _)));
    }
    assert!(matches!(drive(to(Pose::new(20.0, 0.2, 0.0), STEERED), free), (_, ..1e-3)));
    let wall = &field(&[block([23.9, -5.0, 25.0, 5.0])]);
    assert!(matches!(drive(along(&[(20.0, 0.0)], STEERED), wall), (19.7..19.92, _)));
    let start = State { speed: 4.0, ..State::default() };
    assert!(matches!(drive(Request { start, ..along(&[(2.1, 0.0)], STEERED) }, free), (2.0.., _)));
}

#[test]
fn the_search_prices_time_and_keeps_to_the_shortest_leg() {
    let behind =
        |reverse| to(Pose::new(-60.0, 0.0, 0.0), Limits { max_reverse_speed: reverse, ..STEERED });
    let [forwards, crawling] = [0.0, 0.5].map(|v| solve(&behind(v), &World::default()).duration());
    assert!(crawling < forwards + 1.0);
    let short_way_back = to(Pose::new(-8.0, 0.0, 0.0), REVERSING);
    let reverses = |cost| {
        let trajectory = plan_with(&short_way_back, &field(&[]), |s| s.search.reverse_cost = cost);
        peak(&trajectory.unwrap(), |s| -s.speed) > 0.0
    };
    assert!(reverses(1.1) && !reverses(50.0));
    let sideways = to(Pose::new(0.0, 0.1, 0.0), REVERSING);
    let shortest_leg = |least| {
        let trajectory =
            plan_with(&sideways, &field(&[]), |s| s.search.shortest_leg = least).unwrap();
        trajectory.legs().map(|(_, leg)| leg.curve.length()).fold(f64::INFINITY, f64::min)
    };
    let legs = [0.0, 3.0].map(shortest_leg);
    assert!(legs[0] < 2.5 && legs[1] > 2.8, "{legs:?}");
}

#[test]
fn a_forklift_that_steers_to_nearly_a_right_angle_backs_into_a_bay() {
    let vehicle = Vehicle { wheelbase: 1.4, front_overhang: 0.3, rear_overhang: 1.2, width: 1.1 };
    let limits = Limits { max_curvature: 50.0, min_clearance: 0.05, max_speed: 1.5, ..REVERSING };
    let racks = [block([-3.0, 1.7, 7.2, 6.0]), block([8.8, 1.7, 14.0, 6.0])];
    let request = Request { vehicle, ..to(Pose::new(8.0, 4.0, -FRAC_PI_2), limits) };
    let aisle = scene([-3.0, -1.7, 14.0, 6.0], &racks);
    assert!(plan_with(&request, &aisle, |s| s.search.max_nodes = 20_000).unwrap().length() < 16.0);
}

/// As a supervisor does it: from a measured state near the plan, along the next stretch of the route.
#[test]
fn every_stretch_of_a_route_can_be_planned_from_a_moving_start_near_it() {
    let mut rng = fastrand::Rng::with_seed(11);
    let arcs = [(25.0, 0.0), (12.0, 0.15), (10.0, 0.0), (9.0, -0.16), (-8.0, 0.1), (30.0, 0.0)];
    let mut failures = Vec::new();
    for (tolerance, corridor) in
        [(f64::INFINITY, f64::INFINITY), (0.05, f64::INFINITY), (f64::INFINITY, 0.5)]
    {
        let whole = along(&arcs, Limits { max_path_deviation: corridor, ..REVERSING });
        let first = holding(&whole, &World::default(), tolerance);
        let mut passed = 0;
        for (time, mut start) in first.samples(0.15) {
            let mismatch = |i: &usize| {
                let is_opposed =
                    reference::gear_of(&whole.path[*i], &whole.path[i + 1]) != first.gear_at(time);
                whole.path[*i].distance(&start.pose) + 99.0 * f64::from(is_opposed)
            };
            let ahead = passed..(passed + 20).min(whole.path.len() - 1);
            passed = ahead.min_by(|a, b| mismatch(a).total_cmp(&mismatch(b))).unwrap();
            let mut error = |size: f64| size * (2.0 * rng.f64() - 1.0);
            start.pose = start.pose.compose(&Pose::new(error(0.05), error(0.05), error(0.01)));
            let path = whole.path[passed..whole.path.len().min(passed + 100)].to_vec();
            let goal_tolerance = GoalTolerance { position: 0.3, yaw: 0.1 };
            let request = Request {
                start,
                goal: path[path.len() - 1],
                path,
                goal_tolerance,
                ..whole.clone()
            };
            match plan_with(&request, &World::default(), |s| s.optimizer.line_tolerance = tolerance)
            {
                Ok(again) if again.duration() < first.duration() - time + 6.0 => {}
                other => failures.push((
                    tolerance,
                    corridor,
                    time,
                    start.speed,
                    other.map(|t| t.duration() - first.duration() + time),
                )),
            }
        }
    }
    assert!(failures.is_empty(), "{failures:?}");
}
