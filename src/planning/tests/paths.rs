//! Paths as users send them, and the starts and goals beside them.

use super::*;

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
fn a_loop_in_free_space_is_not_cut_off() {
    let trajectory =
        solve(&along(&[(5.0, 0.0), (20.0 * PI, 0.1), (10.0, 0.0)], STEERED), &field(&[]));
    assert!(peak(&trajectory, |s| s.pose.y) > 14.0);
}

#[test]
fn the_car_stops_and_steers_at_each_cusp_even_between_legs_of_centimetres() {
    let request = along(&[(4.0, 0.2), (-0.05, -0.2), (0.06, 0.2), (-4.0, -0.2)], REVERSING);
    let trajectory =
        plan_with(&request, &field(&[]), |s| s.optimizer.line_tolerance = 0.5).unwrap();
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
fn a_lap_is_driven_by_a_car_that_stands_just_short_of_its_start_or_is_to_stop_just_past_its_end() {
    let lap = along(&[(20.0 * PI, 0.1)], STEERED);
    let beside = |distance| Pose::default().driven(distance, 0.1);
    let early = Request { start: State::at_rest(beside(-0.6)), ..lap.clone() };
    for request in [early, Request { goal: beside(0.6), ..lap }] {
        assert!(solve(&request, &field(&[])).length() > 45.0);
    }
}
