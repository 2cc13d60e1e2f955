//! Passing, searching, giving way and escaping.

use super::*;

#[test]
fn it_keeps_a_margin_where_there_is_room_and_goes_round_what_lies_on_the_path() {
    let request = along(&[(50.0, 0.0)], STEERED);
    for edge in [0.9, 0.0, -0.5] {
        let world = field(&[block([24.0, edge, 26.0, 3.0])]);
        let gap = |state: &State| {
            -world.clearance(&state.pose.frame(), request.vehicle.body_with(None), 9.0)
        };
        assert!(-peak(&solve(&request, &world), gap) > 0.35, "edge at {edge}");
    }
}

#[test]
fn a_post_that_leaves_too_little_room_blocks_the_path() {
    let lane = scene([-9.0, -2.0, 60.0, 2.0], &[block([25.0, -0.1, 25.2, 0.1])]);
    assert_eq!(refuse(&along(&[(50.0, 0.0)], STEERED), &lane).reason, Reason::PathBlocked);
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
fn a_car_that_has_backed_away_from_a_post_passes_it_with_its_full_clearance() {
    let request = Request { may_escape: true, ..to(Pose::new(30.0, 0.0, 0.0), REVERSING) };
    for gap in [0.03, 0.055, 0.09] {
        let world = field(&[block([3.885 + gap, -0.5, 5.0, 0.5])]);
        assert!(solve(&request, &world).state_at(2.0).speed <= 0.0);
    }
}

#[test]
fn a_car_may_escape_from_something_that_barely_moves() {
    let request = along(&[(30.0, 0.0)], STEERED);
    for drift in [-1e-3, 1e-3] {
        let world = field(&[moving([-3.0, -1.0, -1.07, 1.0], [drift, 0.0])]);
        assert_eq!(refuse(&request, &world).reason, Reason::MovingObstacle);
        assert!(solve(&Request { may_escape: true, ..request.clone() }, &world).duration() < 9.0);
    }
}
