//! One draw of the random test.

use std::f64::consts::PI;
use std::time::Duration;

use crate::model::geometry::Pose;
use crate::model::geometry::{Rect, Vec2, length};
use crate::model::invalid::Invalid;
use crate::model::refusal::Reason;
use crate::model::request::Request;
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::model::world::{Layer, Obstacle, World};
use crate::planning::budget::Budget;
use crate::planning::budget::Cancel;
use crate::planning::search::SearchSettings;
use crate::planning::search::search;
use crate::planning::statistics::timed;
use crate::verify::Conditions;
use crate::verify::least_clearance;

/// Draws in a row that may have no route before the vehicle counts as unfit for the test.
const MAX_DRAWS: usize = 200;

/// A scene with a reference path.
pub(crate) struct BenchScene {
    pub request: Request,
    pub world: World,
    /// What finding the path took.
    pub search: Duration,
}

impl BenchScene {
    /// Six to ten rectangles between poses 60 m apart, all scaled with the vehicle's length. Like
    /// the paper, it keeps only scenes with a route: here one of 62 to 80 m, so not the straight
    /// line, that clears twice `min_clearance`.
    pub fn draw(
        rng: &mut fastrand::Rng,
        vehicle: Vehicle,
        limits: Limits,
    ) -> Result<Self, Invalid> {
        let scale = vehicle.length() / Vehicle::default().length();
        let request =
            Request::new(vehicle, limits, State::default(), Pose::new(60.0 * scale, 0.0, 0.0));
        let with_margin = Request {
            limits: Limits { min_clearance: 2.0 * limits.min_clearance, ..limits },
            ..request.clone()
        };
        let (settings, cancel) =
            (SearchSettings { max_nodes: 100_000, ..SearchSettings::default() }, Cancel::default());
        let budget = Budget::new(f64::INFINITY, Reason::SearchTimeout, &cancel);
        for _ in 0..MAX_DRAWS {
            let obstacles = (0..rng.usize(6..=10)).map(|_| rectangle(rng, scale)).collect();
            let world = World::new([
                Layer::bounds([-12.0, -18.0, 68.0, 18.0].map(|x| x * scale))?,
                Layer::obstacles(obstacles)?,
            ]);
            let is_clear = |pose: &Pose| {
                least_clearance(&pose.frame(), &Conditions::of(&with_margin, &world)).is_some()
            };
            let mut spent = Duration::ZERO;
            if [request.start.pose, request.goal].iter().all(is_clear)
                && let Ok(path) =
                    timed("search", &mut spent, || search(&with_margin, &world, &settings, &budget))
                && (62.0..=80.0).contains(&(length(&path) / scale))
            {
                return Ok(Self { request: Request { path, ..request }, world, search: spent });
            }
        }
        Err(Invalid::new(format!(
            "this vehicle has no fit route in {MAX_DRAWS} random scenes in a row"
        )))
    }

    /// The same scene entered at `speed`, with eight metres of straight in which to slow down for
    /// the first bend. At no speed it stays as it is.
    pub fn entered_at(mut self, speed: f64) -> Result<Self, Invalid> {
        let Request { vehicle, limits, start, path, .. } = &mut self.request;
        Invalid::unless_within("--start-speed", speed, 0.0, limits.max_speed)?;
        if speed > 0.0 {
            let scale = vehicle.length() / Vehicle::default().length();
            path.splice(..0, (-8..0).map(|x| Pose::new(f64::from(x) * scale, 0.0, 0.0)));
            *start = State { pose: path[0], speed, ..*start };
        }
        Ok(self)
    }
}

fn rectangle(rng: &mut fastrand::Rng, scale: f64) -> Obstacle {
    let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
    let frame = Pose::new(between(10.0, 50.0), between(-13.0, 13.0), between(0.0, PI)).frame();
    let shape =
        Rect { centre: Vec2::zeros(), half: Vec2::new(between(1.5, 7.0), between(1.0, 3.0)) };
    Obstacle::still(shape.corners().map(|corner| (frame.to_world(corner) * scale).into()).to_vec())
}
