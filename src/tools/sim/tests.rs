//! The whole loop: conversions, supervisor, planner, MPC and car.

use super::feed::points;
use super::{Ending, Simulation};
use crate::control::Reference;
use crate::model::geometry::{Pose, wrap};
use crate::model::vehicle::State;
use crate::node::config::Config;
use crate::node::files::save_failure;
use crate::node::messages::{self as msg, PlanReport};
use crate::tools::bench::BenchScene;
use crate::tools::files::Scenario;

fn load(yaml: &str) -> Simulation {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("scenario.yaml");
    std::fs::write(&file, yaml).unwrap();
    Simulation::new(&Scenario::load(&file, &Config::default()).unwrap(), Default::default(), 0)
        .unwrap()
}

/// 60 m of straight road, `half_width` to either side.
fn road(half_width: f64, obstacles: &[String]) -> Simulation {
    load(&format!(
        "bounds: [-5, -{half_width}, 90, {half_width}]\npath: [[0, 0, 0], [60, 0, 0]]\nobstacles: [{}]",
        obstacles.join(", ")
    ))
}

/// A box about a centre, with further keys.
fn block([x, y]: [f64; 2], [length, width]: [f64; 2], keys: &str) -> String {
    let (x0, y0, x1, y1) = (x - length / 2.0, y - width / 2.0, x + length / 2.0, y + width / 2.0);
    format!("{{polygon: [[{x0}, {y0}], [{x1}, {y0}], [{x1}, {y1}], [{x0}, {y1}]], {keys}}}")
}

const WALKER: [f64; 2] = [0.6, 0.6];
const CAR: [f64; 2] = [4.5, 1.8];
const BARRIER: [f64; 2] = [1.0, 20.0];

/// Drives to the goal, which it must reach well clear of everything, and returns the kinds of
/// command in their order.
fn arrive(simulation: &mut Simulation) -> Vec<u8> {
    let mut kinds = Vec::new();
    let ending = loop {
        match simulation.step() {
            None if simulation.time() < 120.0 => {
                kinds.extend(simulation.command.as_ref().map(|c| c.kind))
            }
            ending => break ending,
        }
    };
    assert_eq!(ending, Some(Ending::Arrived));
    assert!(simulation.log.min_clearance() > 0.07, "{}", simulation.log.summary());
    kinds.dedup();
    kinds
}

fn states(simulation: &Simulation) -> impl Iterator<Item = (f64, State)> {
    simulation.log.moments().iter().map(|moment| (moment.time, moment.state))
}

/// The time and the state at which the rear axle passes `x`.
fn passing(simulation: &Simulation, x: f64) -> (f64, State) {
    states(simulation).find(|(_, state)| state.pose.x >= x).unwrap()
}

fn plans(simulation: &Simulation) -> usize {
    simulation.reports.iter().filter(|report| report.status == PlanReport::OK).count()
}

/// How often the car set off.
fn departures(simulation: &Simulation) -> usize {
    let decided = states(simulation).filter(|(_, s)| s.speed == 0.0 || s.speed.abs() > 0.2);
    let mut moving: Vec<bool> = decided.map(|(_, state)| state.speed != 0.0).collect();
    moving.dedup();
    moving.into_iter().filter(|&moves| moves).count()
}

const DRIVE: u8 = msg::Trajectory::DRIVE;
const STOP: u8 = msg::Trajectory::STOP;

#[test]
fn the_double_u_turn_is_tracked_as_closely_as_in_the_paper() {
    let mut simulation = load(include_str!("../../../examples/double_u_turn.yaml"));
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    let error = simulation.log.max_error();
    assert!(error.across < 0.1 && error.heading < 2_f64.to_radians(), "{error:?}");
    assert!(error.across > 0.002, "a controller that is never wrong knows the car too well");
}

#[test]
fn it_drives_the_papers_random_scenes() {
    let (config, mut rng) = (Config::default(), fastrand::Rng::with_seed(5));
    let (folder, settings) = (tempfile::tempdir().unwrap(), config.plan_settings());
    for seed in 0..12 {
        let BenchScene { request, world, .. } =
            BenchScene::draw(&mut rng, *config.vehicle, config.limits).unwrap();
        let file =
            save_failure(folder.path(), 1 << 20, "scene", &request, &world, &settings).unwrap();
        let scenario = Scenario::load(&file, &config).unwrap();
        assert_eq!(
            arrive(&mut Simulation::new(&scenario, Default::default(), seed).unwrap()),
            [DRIVE]
        );
    }
}

#[test]
fn it_keeps_its_distance_at_the_mouths_of_corridors() {
    let mut simulation = load(include_str!("../../../examples/double_narrow_corridor.yaml"));
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    assert!(simulation.log.min_clearance() > 0.22, "{}", simulation.log.summary());
}

#[test]
fn it_parks_from_a_goal_alone() {
    let mut simulation = load(include_str!("../../../examples/parking.yaml"));
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    assert!(states(&simulation).any(|(_, state)| state.speed < -0.3));
}

#[test]
fn it_goes_round_an_obstacle_that_appears_ahead() {
    let mut simulation = road(6.0, &[block([40.0, 0.2], [1.5, 1.5], "appears: 4")]);
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    assert!(passing(&simulation, 10.0).1.pose.y.abs() < 0.05);
    let (_, beside) = passing(&simulation, 39.0);
    assert!(beside.pose.y.abs() > 1.5 && beside.speed > 2.0, "{beside:?}");
}

#[test]
fn it_stops_when_the_road_closes_and_arrives_when_it_opens() {
    let mut simulation = road(3.0, &[block([40.0, 0.0], BARRIER, "appears: 3, vanishes: 14")]);
    assert_eq!(arrive(&mut simulation), [DRIVE, STOP, DRIVE]);
    let (_, waiting) = states(&simulation).find(|(time, _)| *time > 13.9).unwrap();
    assert!(waiting.speed == 0.0 && (28.0..33.0).contains(&waiting.pose.x), "{waiting:?}");
    assert_eq!(departures(&simulation), 2);
}

#[test]
fn a_flickering_barrier_causes_one_stop() {
    assert_one_stop_for_flickering(BARRIER);
}

#[test]
fn so_does_a_flickering_post_with_no_room_round_it() {
    assert_one_stop_for_flickering(WALKER);
}

fn assert_one_stop_for_flickering(size: [f64; 2]) {
    let flashes = (0..20).map(|i| 3.0 + 0.7 * f64::from(i)).map(|time| {
        block([40.0, 0.0], size, &format!("appears: {time}, vanishes: {}", time + 0.15))
    });
    let mut simulation = road(2.0, &flashes.collect::<Vec<_>>());
    assert_eq!(arrive(&mut simulation), [DRIVE, STOP, DRIVE]);
    assert_eq!(departures(&simulation), 2);
}

#[test]
fn a_barrier_too_close_to_stop_for_is_met_with_emergency_braking() {
    let mut simulation = load(&format!(
        "start: {{x: 0, y: 0, yaw: 0, speed: 5.5}}\npath: [[0, 0, 0], [60, 0, 0]]\nobstacles: [{}]",
        block([12.5, 0.0], BARRIER, "appears: 0.95")
    ));
    assert_eq!(simulation.run(60.0), Ending::Collided);
    assert_eq!(simulation.command.as_ref().unwrap().kind, msg::Trajectory::EMERGENCY_STOP);
    let (_, last) = states(&simulation).last().unwrap();
    // The brakes are asked for 4 m/s², give 96 % of it, and are still coming on.
    assert!(last.speed < 4.7 && last.acceleration < -3.5, "{last:?}");
}

#[test]
fn a_new_path_at_speed_causes_no_jump_in_the_command() {
    let mut simulation = road(8.0, &[]);
    while simulation.time() < 4.0 {
        simulation.step();
    }
    let commanded = |simulation: &Simulation| {
        let message = simulation.command.as_ref().unwrap();
        let age = (simulation.stamp() - message.header.stamp.nanos()) as f64 / 1e9;
        Reference::new(-age, points(message)).unwrap()
    };
    let old = commanded(&simulation);
    assert!(old.at(0.0).speed > 5.0);
    let lane =
        [(0.0, 0.0), (22.0, 0.0), (38.0, 4.0), (65.0, 4.0)].map(|(x, y)| Pose::new(x, y, 0.0));
    simulation.goal = lane[3];
    simulation.send(simulation.feed.path(&lane, simulation.stamp()));
    let new = commanded(&simulation);

    assert!(new.at(100.0).pose.distance(&lane[3]) < 1e-6);
    for time in [0.0, 0.05, 0.1] {
        let (a, b) = (old.at(time), new.at(time));
        assert!(
            // It begins where the car is, which is never quite where it should be.
            a.pose.distance(&b.pose) < 0.05 && wrap(a.pose.yaw - b.pose.yaw).abs() < 1e-4
        );
        assert!((a.speed - b.speed).abs() < 1e-3 && (a.curvature - b.curvature).abs() < 1e-4);
    }
    for time in (0..200).map(|i| f64::from(i) * 0.01) {
        let (a, b) = (new.at(time), new.at(time + 0.01));
        assert!((a.acceleration - b.acceleration).abs() < 0.2, "at {time}: {a:?} {b:?}");
        assert!((a.curvature - b.curvature).abs() < 0.002, "at {time}: {a:?} {b:?}");
    }
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    assert!(simulation.log.max_error().across < 0.1);
}

#[test]
fn it_makes_way_for_a_crossing_walker() {
    // Unhindered, the car would be at the crossing just as the walker is.
    let mut simulation = road(2.5, &[block([30.0, 7.5], WALKER, "velocity: [0, -1.2]")]);
    assert!(!arrive(&mut simulation).contains(&msg::Trajectory::EMERGENCY_STOP));
    assert!(states(&simulation).all(|(_, it)| it.speed > 0.3 || !(1.0..59.0).contains(&it.pose.x)));
    assert!(plans(&simulation) <= 2, "predictions that come true are no reason to replan");
    assert!(passing(&simulation, 26.0).0 > 7.0);
}

#[test]
fn it_swerves_for_an_oncoming_car() {
    let mut simulation = road(5.0, &[block([70.0, 0.8], CAR, "velocity: [-4, 0], appears: 2")]);
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    assert!(states(&simulation).any(|(_, state)| state.pose.y < -1.1));
}

#[test]
fn it_follows_a_slow_vehicle_that_it_cannot_pass() {
    let mut simulation = road(2.0, &[block([15.0, 0.0], CAR, "velocity: [2, 0]")]);
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    let (time, _) = passing(&simulation, 50.0);
    assert!((20.5..28.0).contains(&time), "{time}");
}

#[test]
fn it_speeds_up_when_the_slow_vehicle_turns_off() {
    let mut simulation = road(2.0, &[block([15.0, 0.0], CAR, "velocity: [1, 0], vanishes: 6")]);
    assert_eq!(arrive(&mut simulation), [DRIVE]);
    assert!(simulation.log.duration() < 22.0, "{}", simulation.log.summary());
}

#[test]
fn it_waits_for_a_walker_who_stops_against_the_prediction() {
    // The walker should be gone long before the car comes, but stops in the lane for eight seconds.
    let mut simulation = road(
        2.0,
        &[
            block([30.0, 4.8], WALKER, "velocity: [0, -1.2], vanishes: 4"),
            block([30.0, 0.0], WALKER, "appears: 4, vanishes: 12"),
            block([30.0, 14.4], WALKER, "velocity: [0, -1.2], appears: 12"),
        ],
    );
    assert_eq!(arrive(&mut simulation), [DRIVE, STOP, DRIVE]);
    assert!(passing(&simulation, 26.0).0 > 13.0);
}

#[test]
fn it_drives_out_from_inside_its_clearance() {
    let mut simulation = road(3.0, &[block([-1.56, 0.0], [1.0, 4.0], "appears: 0")]);
    assert_eq!(simulation.run(60.0), Ending::Arrived);
    let at_start = simulation.log.moments()[0].clearance;
    assert!(at_start < 0.05 && simulation.log.min_clearance() >= at_start);
}

#[test]
fn a_slow_car_does_not_enter_the_way_of_someone_whom_it_would_meet_much_later() {
    // At 0.6 m/s the body takes 8 s to pass x = 20, which is twice as long as a walker is trusted.
    let zone = "speed_zones: [{polygon: [[14, -3], [30, -3], [30, 3], [14, 3]], max_speed: 0.6}]";
    for comes_after in [17.0, 19.0, 21.0] {
        let walker = block([20.0, 1.2 * comes_after], WALKER, "velocity: [0, -1.2]");
        arrive(&mut load(&format!("path: [[0, 0, 0], [40, 0, 0]]\n{zone}\nobstacles: [{walker}]")));
    }
}

#[test]
fn it_does_not_change_gear_in_the_way_of_someone_who_crosses_at_a_slant() {
    for velocity in [[1.1, -1.1], [1.2, -0.7], [0.0, -1.2], [-1.1, -1.1]] {
        let [x, y] = velocity.map(|part: f64| -10.0 * part);
        let walker = block([21.0 + x, y], WALKER, &format!("velocity: {velocity:?}"));
        let path = "path: [[0, 0, 0], [10, 0, 0], [20, 0, 0], [10, 0, 0], [5, 0, 0]]";
        arrive(&mut load(&format!("{path}\nlimits.max_reverse_speed: 2\nobstacles: [{walker}]")));
    }
}

#[test]
fn a_distant_wall_that_wavers_into_the_clearance_holds_the_car_no_longer_than_that() {
    let flash = block([50.0, 1.5], [1.0, 1.0], "appears: 2, vanishes: 2.15");
    let mut simulation = road(1.1, &[flash]);
    while simulation.time() < 2.5 {
        simulation.step();
    }
    assert_eq!(simulation.command.as_ref().map(|command| command.kind), Some(DRIVE));
}
