use super::*;
use crate::optimize::solve::assert_gradient;
use crate::optimize::testing::{shake, with_task};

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
    with_task(|task, route| {
        let mut paper = Paper::new(task, route);
        paper.check();
        paper.reallocate_time(0.0);
        shake(&mut paper.net, 0.2);
        for name in ["sm", "cl", "fl", "ft", "fs"] {
            assert_gradient(&Only(&paper, name), &paper.net);
        }
        paper.legs[0].anchors.iter_mut().for_each(|anchor| anchor.direction *= -1.0);
        assert_gradient(&Only(&paper, "cl"), &paper.net);
    });
}

#[test]
fn reallocation_brings_a_leg_from_rest_to_its_limits_and_keeps_a_moving_start() {
    with_task(|task, route| {
        let mut paper = Paper::new(task, route);
        let ratio =
            |paper: &Paper| paper.penalties().last().unwrap().0.exceeding_ratio(&paper.net.points);
        assert!(ratio(&paper) > 1.05);
        paper.reallocate_time(0.0);
        assert!((ratio(&paper) - 1.0).abs() < 1e-9);
        let start = paper.trajectory().unwrap().state_at(0.0);
        assert!((start.speed - 4.0).abs() < 1e-9 && (start.curvature - 0.02).abs() < 1e-9);
    });
}

#[test]
fn the_solver_lowers_the_cost_and_stops_at_the_iteration_limit() {
    with_task(|task, route| {
        let paper = Paper::new(task, route);
        let (cost, mut net) = (Only(&paper, "sm"), paper.net.clone());
        let stops = Stops { gradient: 0.0, cost_change: 0.0, iterations: 20 };
        assert_eq!(lbfgs(&cost, &mut net, stops, task.budget), Ok(20));
        assert!(cost.value(&net.points) < 0.8 * cost.value(&paper.net.points));
        assert_eq!(lbfgs(&cost, &mut net, Stops { gradient: 1e9, ..stops }, task.budget), Ok(0));
        assert_eq!(lbfgs(&cost, &mut net, Stops { cost_change: 1e9, ..stops }, task.budget), Ok(1));
    });
}
