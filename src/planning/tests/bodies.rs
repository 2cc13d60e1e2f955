//! Outlines, approaches, stops, laps and forbidden ground.

use super::*;
use crate::model::geometry::Footprint;
use crate::model::itinerary::Stop;

/// The sedan with two forks of 1.5 m at its front, 1 m apart.
fn forks() -> Footprint {
    let half = [[-1.0, 0.9], [3.9, 0.9], [3.9, 0.6], [5.4, 0.6], [5.4, 0.5], [3.9, 0.5]];
    let corners = half.into_iter().chain(half.map(|[x, y]| [x, -y]).into_iter().rev());
    Footprint::new(&Vec::from_iter(corners)).unwrap()
}

#[test]
fn forks_pass_either_side_of_a_post_after_lining_up() {
    let world = field(&[block([24.5, 5.8, 25.0, 6.2])]);
    let request = Request {
        approach: 2.0,
        footprint: Some(forks()),
        ..to(Pose::new(20.0, 6.0, 0.0), STEERED)
    };
    let trajectory = solve(&request, &world);
    let last = trajectory.samples(0.02).filter(|(_, state)| state.pose.x >= 18.0);
    assert!(
        last.map(|(_, state)| (state.pose.y - 6.0).abs() + state.pose.yaw.abs()).sum::<f64>()
            < 0.01
    );
    let beside = Request { goal: Pose::new(20.0, 5.6, 0.0), ..request };
    assert_eq!(refuse(&beside, &world).reason, Reason::GoalInCollision);
}

#[test]
fn an_approach_is_driven_in_its_gear_and_the_verifier_holds_a_plan_to_it() {
    let mut request = to(Pose::new(20.0, 6.0, 0.0), REVERSING);
    let heedless = crate::model::trajectory::Trajectory::clone(&solve(&request, &World::default()));
    request.approach = -3.0;
    let proof =
        crate::verify::verify_request(heedless, &request, &World::default(), None, (&[], 1.5));
    assert_eq!(proof.unwrap_err().reason, Reason::Approach);
    let trajectory = solve(&request, &World::default());
    assert!(peak(&trajectory, |state| state.pose.x) > 22.999);
    assert!(trajectory.state_at(trajectory.duration() - 0.5).speed < 0.0);
}

#[test]
fn a_side_load_keeps_its_clearance_where_the_rectangle_would_not_need_to() {
    let load = [
        [3.9, 0.9],
        [-1.0, 0.9],
        [-1.0, -0.9],
        [1.0, -0.9],
        [1.0, -2.0],
        [2.0, -2.0],
        [2.0, -0.9],
        [3.9, -0.9],
    ];
    let request =
        Request { footprint: Footprint::new(&load).ok(), ..along(&[(50.0, 0.0)], STEERED) };
    let trajectory = solve(&request, &field(&[block([24.0, -4.0, 26.0, -1.5])]));
    assert!((0.6..1.5).contains(&peak(&trajectory, |state| state.pose.y)));
}

#[test]
fn stops_are_stood_at_on_each_lap_and_laps_join_at_speed() {
    let lap = along(
        &[(20.0, 0.0), (10.0 * PI, 0.1), (40.0, 0.0), (10.0 * PI, 0.1), (20.0, 0.0)],
        Limits { max_path_deviation: 1.0, ..STEERED },
    );
    let stop = Stop::new(Pose::new(0.0, 20.8, PI), 4.0);
    let trajectory = solve(&Request { stops: vec![stop], laps: 2, ..lap }, &World::default());
    let at_rest = trajectory.samples(0.01).filter(|(_, state)| state.speed == 0.0);
    let places: Vec<_> = at_rest.map(|(_, state)| state.pose.distance(&stop.pose) < 1e-3).collect();
    assert!((800..850).contains(&places.iter().filter(|&&is_stop| is_stop).count()));
    assert_eq!(places.chunk_by(|a, b| a == b).count(), 3, "it stands where the laps join");
    // Two laps are 285.7 m, and 1 m inside their bends 273.1 m.
    assert!((273.0..290.0).contains(&trajectory.length()), "{}", trajectory.length());
}

#[test]
fn forbidden_ground_is_gone_round_and_named() {
    let lawn = vec![[20.0, 0.4], [30.0, 0.4], [30.0, 6.0], [20.0, 6.0]];
    let road = vec![[-5.0, -3.0], [60.0, -3.0], [60.0, 9.0], [-5.0, 9.0]];
    let world = World::new([Layer::areas(road, vec![lawn]).unwrap()]);
    assert!(peak(&solve(&along(&[(50.0, 0.0)], STEERED), &world), |state| -state.pose.y) > 0.63);
    assert!(
        refuse(&to(Pose::new(70.0, 0.0, 0.0), STEERED), &world)
            .to_string()
            .contains("not drivable")
    );
}
