use super::*;
use crate::planning::solver::assert_gradient;
use crate::planning::testing::{shake, with_problem};

/// One penalty, by its subscript in the paper.
struct Only<'a>(&'a Paper<'a>, &'static str);

impl Cost for Only<'_> {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms) {
        for (penalties, leg) in self.0.penalties() {
            match self.1 {
                "sm" => penalties.smoothness(points, terms),
                "cl" => penalties.collision(points, &leg.anchors, 2.1, terms),
                "fl" => penalties.flattening(points, &vec![10.0; points.len()], terms),
                "ft" => penalties.fitness(points, &leg.targets, 2.0, terms),
                _ => penalties.feasibility(points, terms),
            }
        }
    }
}

#[test]
fn each_penalty_has_the_gradient_of_its_value() {
    with_problem(|problem, route| {
        let mut paper = Paper::new(problem, route);
        paper.check();
        paper.reallocate_time(0.0);
        shake(&mut paper.controls, 0.2);
        for name in ["sm", "cl", "fl", "ft", "fs"] {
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
        paper.reallocate_time(0.0);
        assert!((ratio(&paper) - 1.0).abs() < 1e-9);
        let start = paper.trajectory().unwrap().state_at(0.0);
        assert!((start.speed - 4.0).abs() < 1e-9 && (start.curvature - 0.02).abs() < 1e-9);
    });
}

#[test]
fn the_solver_lowers_the_cost_and_stops_at_the_iteration_limit() {
    with_problem(|problem, route| {
        let paper = Paper::new(problem, route);
        let (cost, mut controls) = (Only(&paper, "sm"), paper.controls.clone());
        let stops = StopCriteria { gradient: 0.0, cost_change: 0.0, iterations: 20 };
        assert_eq!(lbfgs(&cost, &mut controls, stops, problem.budget), Ok(20));
        assert!(cost.value(&controls.points) < 0.8 * cost.value(&paper.controls.points));
        assert_eq!(
            lbfgs(&cost, &mut controls, StopCriteria { gradient: 1e9, ..stops }, problem.budget),
            Ok(0)
        );
        assert_eq!(
            lbfgs(&cost, &mut controls, StopCriteria { cost_change: 1e9, ..stops }, problem.budget),
            Ok(1)
        );
    });
}
