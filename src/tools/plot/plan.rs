//! The picture of one plan.

use super::canvas::{BLUE, GREEN, GREY, INK, ORANGE, RED, Style, WHITE};
use super::world::instants;
use super::{Chart, Figure, MapView};
use crate::model::geometry::Pose;
use crate::model::refusal::Refusal;
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Gear, State};
use crate::model::world::World;
use crate::node::config::VehicleSettings;
use crate::planning::Outcome;

const REFERENCE: Style = Style::line(GREY, 1.3).dashed();
/// Samples along a trajectory: about two to each pixel of a chart.
const SAMPLES: f64 = 800.0;

/// The scene with the swept body and the motion against its limits, or with where it was refused.
pub(crate) fn plan(name: &str, request: &Request, world: &World, outcome: &Outcome) -> Figure {
    let reference =
        if outcome.trace.reference.is_empty() { &request.path } else { &outcome.trace.reference };
    match &outcome.result {
        Ok(trajectory) => solved(name, request, world, reference, trajectory),
        Err(refusal) => refused(name, request, world, reference, refusal),
    }
}

/// A trajectory in a few words.
pub(crate) fn summary(trajectory: &Trajectory) -> String {
    let changes = match trajectory.gear_changes().count() {
        0 => String::new(),
        1 => ", 1 gear change".into(),
        count => format!(", {count} gear changes"),
    };
    format!("{:.1} m in {:.1} s{changes}", trajectory.length(), trajectory.duration())
}

fn solved(
    name: &str,
    request: &Request,
    world: &World,
    reference: &[Pose],
    trajectory: &Trajectory,
) -> Figure {
    let samples: Vec<_> = trajectory.samples(trajectory.duration() / SAMPLES).collect();
    let poses = || samples.iter().map(|(_, state)| state.pose);
    let mut scene =
        MapView::around(&VehicleSettings::of(request), poses().chain(reference.iter().copied()));
    scene.world(world);

    scene.bodies("swept body", poses(), Style::area(BLUE).faded(0.16));
    scene.bodies("", poses().step_by(20), Style::line(BLUE, 0.7).faded(0.4));
    scene.car("start", request.start.pose, GREEN);
    scene.car("goal", request.goal, INK);
    scene.track("reference path", reference.iter().copied(), REFERENCE);
    for leg in samples.chunk_by(|a, b| trajectory.gear_at(a.0) == trajectory.gear_at(b.0)) {
        let (name, colour) = match trajectory.gear_at(leg[0].0) {
            Gear::Forward => ("forward", BLUE),
            Gear::Reverse => ("reverse", ORANGE),
        };
        scene.track(name, leg.iter().map(|(_, state)| state.pose), Style::line(colour, 2.4));
    }
    for pose in trajectory.gear_changes().map(|time| trajectory.state_at(time).pose) {
        scene.bodies("gear change", [pose], Style::line(ORANGE, 1.2));
        scene.dot(pose.position(), 4.0, Style::line(ORANGE, 2.0).filled(WHITE));
    }
    if world.movers().next().is_some() {
        let times = instants(trajectory.duration());
        scene.predictions(world, &times);
        let mut last = request.start.pose;
        for (time, pose) in times.iter().map(|&time| (time, trajectory.state_at(time).pose)) {
            if pose.distance(&last) * scene.scale > 36.0 {
                scene.badge(pose.position(), &format!("{time} s"), BLUE);
                last = pose;
            }
        }
    }
    Figure::new(name, &summary(trajectory))
        .scene(&scene)
        .charts(&charts(request, trajectory, &samples))
}

fn charts(request: &Request, trajectory: &Trajectory, samples: &[(f64, State)]) -> [Chart; 4] {
    let limits = &request.limits;
    let chart = |title, unit, levels: [f64; 2], value: &dyn Fn(f64, &State) -> f64| {
        let points = samples.iter().map(|(time, state)| [*time, value(*time, state)]);
        let levels = levels.into_iter().filter(|level| *level != 0.0);
        Chart::new(title, unit)
            .limits(levels)
            .moments(trajectory.gear_changes())
            .line(points, Style::line(BLUE, 1.8))
    };
    let both_ways = |limit: f64| [-limit, limit];
    [
        chart("Speed", "m/s", [-limits.max_reverse_speed, limits.max_speed], &|_, state| {
            state.speed
        }),
        // Positive while gaining speed in either gear, as its limits are meant.
        chart(
            "Acceleration",
            "m/s²",
            [-limits.max_deceleration, limits.max_acceleration],
            &|time, state| state.acceleration * trajectory.gear_at(time).sign(),
        ),
        chart(
            "Lateral acceleration",
            "m/s²",
            both_ways(limits.max_lateral_acceleration),
            &|_, state| state.speed.powi(2) * state.curvature,
        ),
        chart("Curvature", "1/m", both_ways(limits.max_curvature), &|_, state| state.curvature),
    ]
}

fn refused(
    name: &str,
    request: &Request,
    world: &World,
    reference: &[Pose],
    refusal: &Refusal,
) -> Figure {
    let places = [request.start.pose, request.goal].into_iter().chain(refusal.pose);
    let mut scene =
        MapView::around(&VehicleSettings::of(request), places.chain(reference.iter().copied()));
    scene.world(world);
    scene.car("start", request.start.pose, GREEN);
    scene.car("goal", request.goal, INK);
    scene.track("reference path", reference.iter().copied(), REFERENCE);
    scene.predictions(world, &[(refusal.time.unwrap_or(10.0) * 10.0).round() / 10.0]);
    if let Some(pose) = refusal.pose {
        scene.bodies("", [pose], Style::area(RED).faded(0.25));
        scene.bodies("refused here", [pose], Style::line(RED, 2.0));
        scene.dot(pose.position(), 3.5, Style::area(RED));
    }
    Figure::new(name, refusal.reason.name())
        .remark(&format!("No trajectory: {refusal}."), RED)
        .scene(&scene)
}
