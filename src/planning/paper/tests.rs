use super::*;
use crate::model::geometry::Pose;
use crate::model::request::Request;
use crate::model::vehicle::{Limits, Vehicle};
use crate::model::world::{Layer, Motion, Obstacle, World};
use crate::planning::budget::Cancel;
use crate::planning::solver::assert_gradient;
use crate::planning::solver::{Cost, Terms};
use crate::planning::testing::{shake, with_problem};
use crate::planning::{Outcome, PlanSettings, Preset, plan};

/// One penalty, by its subscript in the paper.
struct Only<'a>(&'a Paper<'a>, &'static str);

impl Cost for Only<'_> {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms) {
        for (penalties, leg) in self.0.penalties() {
            match self.1 {
                "sm" => penalties.smoothness(points, terms),
                "cl" => penalties.collision(points, &leg.anchors, 2.1, 1.0, terms),
                "fl" => penalties.flattening(points, &vec![10.0; points.len()], terms),
                "ft" => penalties.fitness(points, &leg.targets, 2.0, terms),
                "fs" => penalties.motion_feasibility(points, 5.0, terms),
                "fs of K" => penalties.curvature_feasibility(points, 5.0, terms),
                "discs" => penalties.disc_collision(
                    points,
                    &leg.disc_anchors,
                    &vec![3.0; points.len()],
                    terms,
                ),
                "curvature" => penalties.turning(points, &vec![3.0; points.len()], 0.0, terms),
                _ => penalties.turning(points, &vec![0.0; points.len()], 3.0, terms),
            }
        }
    }
}

#[test]
fn each_penalty_has_the_gradient_of_its_value() {
    with_problem(|problem, route| {
        let mut paper = Paper::new(problem, route);
        paper.check();
        paper.set_targets();
        paper.anchor_discs();
        shake(&mut paper.controls, 0.2);
        for name in ["sm", "cl", "fl", "ft", "fs", "fs of K", "discs", "curvature", "steering"] {
            assert_gradient(&Only(&paper, name), &paper.controls);
        }
        paper.legs[0].anchors.iter_mut().for_each(|anchor| anchor.direction *= -1.0);
        assert_gradient(&Only(&paper, "cl"), &paper.controls);
    });
}

#[test]
fn reallocation_brings_a_leg_from_rest_to_its_limits_and_keeps_a_moving_start() {
    with_problem(|problem, route| {
        let mut paper = Paper::new(problem, route);
        let ratio = |paper: &Paper| {
            paper.penalties().last().unwrap().0.exceeding_ratio(&paper.controls.points)
        };
        assert!(ratio(&paper) > 1.05);
        paper.reallocate_time(|ratio| ratio);
        assert!((ratio(&paper) - 1.0).abs() < 1e-9);
        let start = paper.own_timing(|_| 1.0).unwrap().state_at(0.0);
        assert!((start.speed - 4.0).abs() < 1e-9 && (start.curvature - 0.02).abs() < 1e-9);
    });
}

#[test]
fn the_solver_lowers_the_cost_and_stops_at_the_iteration_limit() {
    with_problem(|problem, route| {
        let paper = Paper::new(problem, route);
        let (cost, mut controls) = (Only(&paper, "sm"), paper.controls.clone());
        let stops = StopCriteria { gradient: 0.0, cost_change: 0.0, iterations: 20 };
        assert_eq!(lbfgs(&cost, &mut controls, stops, false, problem.budget), Ok(20));
        assert!(cost.value(&controls.points) < 0.8 * cost.value(&paper.controls.points));
        assert_eq!(
            lbfgs(
                &cost,
                &mut controls,
                StopCriteria { gradient: 1e9, ..stops },
                false,
                problem.budget
            ),
            Ok(0)
        );
        assert_eq!(
            lbfgs(
                &cost,
                &mut controls,
                StopCriteria { cost_change: 1e9, ..stops },
                false,
                problem.budget
            ),
            Ok(1)
        );
    });
}

#[test]
fn preconditioning_does_in_few_iterations_what_takes_many_without() {
    with_problem(|problem, route| {
        let mut paper = Paper::new(problem, route);
        paper.set_targets();
        shake(&mut paper.controls, 0.2);
        // J_ft is quadratic, with its minimum of zero where the points were before the shake.
        let cost = Only(&paper, "ft");
        let [plain, preconditioned] = [false, true].map(|preconditioned| {
            let stops = StopCriteria { gradient: 0.0, cost_change: 0.0, iterations: 4 };
            let mut controls = paper.controls.clone();
            lbfgs(&cost, &mut controls, stops, preconditioned, problem.budget).unwrap();
            cost.value(&controls.points)
        });
        assert!(preconditioned < 0.1 * plain, "{preconditioned} against {plain}");
    });
}

const STEERING_RATE: f64 = 0.5;

/// A request along arcs of (length, curvature).
fn along(arcs: &[(u32, f64)], limits: Limits) -> Request {
    let mut path = vec![Pose::default()];
    for &(metres, curvature) in arcs {
        (0..2 * metres).for_each(|_| path.push(path[path.len() - 1].driven(0.5, curvature)));
    }
    let goal = path[path.len() - 1];
    Request { path, ..Request::new(Vehicle::default(), limits, State::default(), goal) }
}

fn planned(request: &Request, obstacles: Vec<Obstacle>, paper: PaperSettings) -> Outcome {
    let mut settings = PlanSettings { paper, ..PlanSettings::default() }.without_deadlines();
    settings.optimizer.preset = Preset::Paper;
    let world = World::new([Layer::obstacles(obstacles).unwrap()]);
    plan(request, &world, &settings, &Cancel::default())
}

#[test]
fn a_hard_turn_from_rest_needs_the_exact_curvature() {
    let request = along(&[(12, 0.19), (20, 0.0)], Limits::default());
    let trajectory = planned(&request, vec![], PaperSettings::default()).result.unwrap();
    let curvatures = trajectory.samples(0.01).map(|(_, state)| state.curvature.abs());
    assert!((0.17..=0.2).contains(&curvatures.fold(0.0, f64::max)));
    let as_printed = PaperSettings { as_printed: true, ..PaperSettings::default() };
    assert_eq!(planned(&request, vec![], as_printed).result.unwrap_err().reason, Reason::Curvature);
}

#[test]
fn every_state_of_a_plan_can_be_planned_from_within_the_steering_rate() {
    let limits = Limits { max_steering_rate: STEERING_RATE, ..Limits::default() };
    let request = along(&[(12, 0.0), (8, 0.17), (6, 0.0), (8, -0.17), (12, 0.0)], limits);
    let first = planned(&request, vec![], PaperSettings::default()).result.unwrap();
    for (_, start) in first.samples(0.4).filter(|(_, state)| state.speed > 0.0) {
        let again =
            planned(&Request { start, ..request.clone() }, vec![], PaperSettings::default());
        let again = again.result.unwrap_or_else(|refusal| panic!("{start:?}: {refusal}"));
        let joined = again.state_at(0.0);
        assert!((joined.speed - start.speed).abs() < 1e-6, "{start:?} became {joined:?}");
        assert!((joined.curvature - start.curvature).abs() < 1e-6, "{start:?} became {joined:?}");
        let angles: Vec<f64> =
            again.samples(0.01).map(|(_, state)| (2.87 * state.curvature).atan()).collect();
        assert!(angles.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= 0.01001 * STEERING_RATE));
    }
}

#[test]
fn only_local_timing_lets_a_walker_pass() {
    let request = along(&[(40, 0.0)], Limits::default());
    let polygon = vec![[20.0, -7.0], [21.0, -7.0], [21.0, -3.0], [20.0, -3.0]];
    let walker = Obstacle { motion: Motion::Velocity([0.0, 1.0]), ..Obstacle::still(polygon) };
    let trajectory =
        planned(&request, vec![walker.clone()], PaperSettings::default()).result.unwrap();
    // The walker's tail leaves the car's lane after 7.93 s, and the nose is 3.885 m ahead.
    assert!(trajectory.state_at(7.9).pose.x < 20.0 - 3.885);
    let one_ratio = PaperSettings { left_out: &[Repair::LocalTiming], ..PaperSettings::default() };
    assert!(planned(&request, vec![walker], one_ratio).result.is_err());
}

#[test]
fn a_turn_far_too_tight_is_refused_near_the_path() {
    for curvature in [0.3, 0.5, 1.0] {
        let request = along(&[(4, curvature)], Limits::default());
        let refusal = planned(&request, vec![], PaperSettings::default()).result.unwrap_err();
        assert!(refusal.pose.unwrap().position().norm() < 8.0, "{refusal}");
    }
}

#[test]
fn a_wall_across_the_path_is_named_as_the_cause() {
    let wall = Obstacle::still(vec![[20.0, -30.0], [22.0, -30.0], [22.0, 30.0], [20.0, 30.0]]);
    let outcome =
        planned(&along(&[(40, 0.0)], Limits::default()), vec![wall], PaperSettings::default());
    assert_eq!(outcome.result.unwrap_err().reason, Reason::PathBlocked);
}
