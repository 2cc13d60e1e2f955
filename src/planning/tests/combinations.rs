//! Features together. Each request is built round a drive that solves it, so none may be refused.

use super::*;
use crate::model::trajectory::Trajectory;
use crate::model::world::SpeedZone;

/// Up to three legs of gentle arcs, with a random choice of limits, speeds, widths and company.
fn random_case(rng: &mut fastrand::Rng) -> (Request, World) {
    let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
    let legs = (0..between(1.0, 4.0) as i32).flat_map(|leg| {
        let gear = (-1.0_f64).powi(leg);
        [(gear * between(4.0, 9.0), 0.0), (gear * between(3.0, 9.0), between(-0.13, 0.13))]
    });
    let mut request = along(&legs.collect::<Vec<_>>(), REVERSING);
    let (count, path) = (request.path.len(), request.path.clone());
    let mut steps = |low: f64, high: f64| -> Vec<f64> {
        let values = [0; 6].map(|_| between(low, high));
        (0..count).map(|index| values[6 * index / count]).collect()
    };
    let (speeds, widths) = (steps(0.4, 5.0), steps(0.15, 1.5));
    let Pose { x, y, .. } = path[between(0.0, count as f64) as usize];
    let zone = SpeedZone::new(vec![[x, y], [x + 2.0, y], [x, y + 2.0]], between(0.5, 3.0));
    let (jerk, far) = (between(0.5, 4.0), path.iter().map(|pose| pose.x).fold(0.0, f64::max));
    let crosser = moving([far + 3.0, 9.0, far + 3.5, 9.5], [0.0, -between(0.5, 2.0)]);
    let mut layers = Vec::new();
    for feature in (0..6).filter(|_| rng.bool()) {
        match feature {
            0 => request.path_speeds.clone_from(&speeds),
            1 => request.path_deviations.clone_from(&widths),
            2 => request.limits.max_jerk = jerk,
            3 => request.limits.gear_change_time = jerk,
            4 => layers.push(Layer::speed_zones(vec![zone.clone()]).unwrap()),
            _ if far > 4.0 => layers.push(Layer::obstacles(vec![crosser.clone()]).unwrap()),
            _ => {}
        }
    }
    (request, World::new(layers))
}

#[test]
fn no_combination_of_features_is_refused_or_stutters_or_breaks_a_speed() {
    let mut rng = fastrand::Rng::with_seed(28);
    for case in 0..150 {
        let (request, world) = random_case(&mut rng);
        let trajectory =
            plan_with(&request, &world, |_| ()).unwrap_or_else(|why| panic!("{case}: {why}"));
        assert!(trajectory.legs().count() <= 3, "case {case} stops to steer");
        let steps = || request.path.windows(2).zip(&request.path_speeds);
        for (_, State { pose, speed, .. }) in
            trajectory.samples(0.1).filter(|_| steps().count() > 0)
        {
            let in_gear = steps().filter(|(step, _)| step[0].relative(&step[1]).x * speed >= 0.0);
            let gaps: Vec<_> =
                in_gear.map(|(step, limit)| (step[0].distance(&pose), *limit)).collect();
            let reach = gaps.iter().map(|gap| gap.0).fold(f64::INFINITY, f64::min) + 1.5;
            let allowed =
                gaps.iter().any(|&(gap, limit)| gap <= reach && speed.abs() <= limit + 1e-6);
            assert!(allowed, "case {case}: {speed} m/s at {pose:?}");
        }
    }
}

#[test]
fn the_verifier_finds_a_path_speed_that_the_curves_do_not_carry() {
    let mut request = along(&[(12.0, 0.0), (-8.0, 0.0)], REVERSING);
    let heedless = Trajectory::clone(&solve(&request, &World::default()));
    request.path_speeds =
        (0..request.path.len()).map(|index| if index < 24 { 6.0 } else { 0.3 }).collect();
    let proof =
        crate::verify::verify_request(heedless, &request, &World::default(), None, (&[], 1.5));
    assert_eq!(proof.unwrap_err().reason, Reason::SpeedZone);
    assert!(peak(&solve(&request, &World::default()), |state| -state.speed) <= 0.3 + 1e-9);
}

fn outcome(request: &Request, world: &World, when_blocked: bool) -> (Verified, &'static str) {
    let mut settings = PlanSettings::default().without_deadlines();
    settings.search.when_blocked = when_blocked;
    let Outcome { result, strategy, .. } = plan(request, world, &settings, &Cancel::default());
    (result.unwrap(), strategy)
}

#[test]
fn a_wide_detour_replaces_only_the_blocked_stretch() {
    let request = along(&[(60.0, 0.0), (8.0 * PI, 0.125), (60.0, 0.0)], STEERED);
    let (trajectory, strategy) = outcome(&request, &field(&[block([30.0, -5.0, 31.0, 5.0])]), true);
    assert!(strategy == "wide_detour" && peak(&trajectory, |state| state.pose.x) > 63.0);
}

#[test]
fn a_slow_zone_is_gone_round_only_where_that_is_quicker() {
    let zone = |half: f64| {
        SpeedZone::new(vec![[25.0, -half], [35.0, -half], [35.0, half], [25.0, half]], 0.5)
    };
    let through = |half| {
        let world = World::new([Layer::speed_zones(vec![zone(half)]).unwrap()]);
        outcome(&to(Pose::new(60.0, 0.0, 0.0), STEERED), &world, false)
    };
    assert!(through(2.0).0.duration() < 18.0);
    assert_eq!(through(150.0).1, "search");
}

#[test]
fn a_car_that_rolls_back_brakes_and_then_sets_off() {
    let start = State { speed: -0.3, ..State::default() };
    let request = Request { start, ..along(&[(20.0, 0.0)], STEERED) };
    let (trajectory, strategy) = outcome(&request, &World::default(), false);
    assert!(strategy == "brake_first" && peak(&trajectory, |state| -state.pose.x) < 0.1);
}

#[test]
fn a_start_is_joined_to_its_route_from_any_distance() {
    for y in (1..15).map(|step| 2.0 * f64::from(step)) {
        let start = State::at_rest(Pose::new(5.0, y, 0.0));
        assert!(
            solve(&Request { start, ..along(&[(90.0, 0.0)], STEERED) }, &World::default()).length()
                < 88.0 + y
        );
    }
}

#[test]
fn the_search_eases_up_to_a_kerb_and_names_a_goal_that_is_fenced_in() {
    let request = to(Pose::new(45.0, -3.95, 0.0), STEERED);
    assert!(solve(&request, &scene([-9.0, -5.0, 80.0, 4.0], &[])).length() < 47.0);
    let fence = [[30.0, -9.0], [60.0, -9.0], [60.0, 9.0], [30.0, 9.0], [30.0, -9.0]];
    let walls: Vec<_> = fence.windows(2).map(|wall| Obstacle::still(wall.into())).collect();
    let words = refuse(&request, &field(&walls)).to_string();
    assert!(words.contains("the goal is fenced in") && !words.contains("reverse"), "{words}");
}

#[test]
fn an_outlier_and_folded_headings_are_no_changes_of_gear() {
    let clean = along(&[(12.0, 0.0), (8.0 * PI, 0.125), (12.0, 0.0)], REVERSING);
    let (mut spiked, mut folded) = (clean.clone(), clean.clone());
    spiked.path[10].x += 6.0;
    folded.path.iter_mut().for_each(|pose| pose.yaw = pose.yaw.tan().atan());
    for request in [spiked, folded] {
        let trajectory = solve(&request, &World::default());
        assert!(trajectory.legs().count() == 1 && trajectory.length() < 50.0);
    }
}
