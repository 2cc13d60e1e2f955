//! What the presets' unit tests share.

use super::reference::{ReferenceLeg, legs};
use super::solver::control_points::ControlPoints;
use super::{OptimizerSettings, PaperSettings, Problem};
use crate::model::geometry::Pose;
use crate::model::geometry::Vec2;
use crate::model::refusal::Reason;
use crate::model::request::Request;
use crate::model::route::Route;
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::model::world::{Layer, Obstacle, World};
use crate::planning::budget::Budget;
use crate::planning::budget::Cancel;

/// A path along arcs of (signed length, curvature), with a pose at least every `step`.
pub(super) fn arcs(arcs: &[(f64, f64)], step: f64) -> Vec<Pose> {
    let mut path = vec![Pose::default()];
    for &(length, curvature) in arcs {
        let steps = (length.abs() / step).ceil();
        (0..steps as usize)
            .for_each(|_| path.push(path[path.len() - 1].driven(length / steps, curvature)));
    }
    path
}

/// Runs `test` on a moving start, a bend past a post, and a leg in reverse.
pub(super) fn with_problem(test: impl FnOnce(Problem, &[ReferenceLeg])) {
    let path = arcs(&[(7.0, 0.0), (7.0, 0.19), (-6.0, -0.19)], 0.5);
    let limits = Limits { max_reverse_speed: 2.0, max_steering_rate: 0.3, ..Limits::default() };
    let start = State { speed: 4.0, acceleration: 0.5, curvature: 0.02, ..State::default() };
    let goal = path[path.len() - 1];
    let request = &Request { path, ..Request::new(Vehicle::default(), limits, start, goal) };
    let post = Obstacle::still(vec![[5.0, 1.2], [6.0, 1.1], [5.5, 2.0]]);
    let world = &World::new([Layer::obstacles(vec![post]).unwrap()]);
    let settings = &OptimizerSettings { max_detour: 0.01, ..OptimizerSettings::default() };
    let (paper, cancel) = (&PaperSettings::default(), Cancel::default());
    let budget = &Budget::new(f64::INFINITY, Reason::Deadline, &cancel);
    let problem = Problem {
        request,
        world,
        corridor: None,
        runs: &[],
        settings,
        paper,
        budget,
        origin: Vec2::zeros(),
    };
    let runs = Route::read(request).unwrap().runs(request).unwrap();
    test(problem, &legs(&runs, request).unwrap());
}

/// Moves every variable a little, so that no term sits at a kink or at zero.
pub(super) fn shake(controls: &mut ControlPoints, by: f64) {
    let mut rng = fastrand::Rng::with_seed(6);
    let shaken: Vec<f64> =
        controls.variables().iter().map(|x| x + by * (rng.f64() - 0.5)).collect();
    controls.set(shaken);
}
