//! The planner from request to answer.

mod bodies;
mod combinations;
mod contract;
mod goals;
mod obstacles;
mod paths;
mod route_proofs;
mod routes;
mod speeds;

use std::f64::consts::{FRAC_PI_2, PI};

use super::*;
use crate::model::geometry::Pose;
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::model::world::{Layer, Motion, Obstacle};

const STEERED: Limits = Limits {
    max_speed: 5.55,
    max_reverse_speed: 0.0,
    max_acceleration: 4.0,
    max_deceleration: 4.0,
    max_lateral_acceleration: 2.0,
    max_curvature: 0.2,
    max_steering_rate: 0.7,
    min_clearance: 0.1,
    clearance_growth: 0.0,
    max_jerk: f64::INFINITY,
    gear_change_time: 0.0,
    max_path_deviation: f64::INFINITY,
};
const REVERSING: Limits = Limits { max_reverse_speed: 2.0, ..STEERED };

/// A request along arcs of (signed length, curvature), with a pose at least every half metre.
fn along(arcs: &[(f64, f64)], limits: Limits) -> Request {
    let path = testing::arcs(arcs, 0.5);
    Request { path: path.clone(), ..to(path[path.len() - 1], limits) }
}

fn to(goal: Pose, limits: Limits) -> Request {
    Request::new(Vehicle::default(), limits, State::default(), goal)
}

fn block([x0, y0, x1, y1]: [f64; 4]) -> Obstacle {
    Obstacle::still(vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
}

fn moving(corners: [f64; 4], velocity: [f64; 2]) -> Obstacle {
    Obstacle { motion: Motion::Velocity(velocity), ..block(corners) }
}

fn scene(bounds: [f64; 4], obstacles: &[Obstacle]) -> World {
    World::new([Layer::bounds(bounds).unwrap(), Layer::obstacles(obstacles.to_vec()).unwrap()])
}

fn field(obstacles: &[Obstacle]) -> World {
    scene([-30.0, -30.0, 90.0, 40.0], obstacles)
}

fn plan_with(
    request: &Request,
    world: &World,
    change: impl FnOnce(&mut PlanSettings),
) -> Result<Verified, Refusal> {
    let mut settings = PlanSettings::default().without_deadlines();
    change(&mut settings);
    plan(request, world, &settings, &Cancel::default()).result
}

fn solve(request: &Request, world: &World) -> Verified {
    plan_with(request, world, |_| ()).unwrap()
}

fn refuse(request: &Request, world: &World) -> Refusal {
    plan_with(request, world, |_| ()).unwrap_err()
}

fn peak(trajectory: &Verified, value: impl Fn(&State) -> f64) -> f64 {
    trajectory.samples(0.02).map(|(_, state)| value(&state)).fold(f64::MIN, f64::max)
}
