//! The picture of one drive.

use super::feed::Feed;
use super::log::{Log, Moment};
use crate::model::geometry::Vec2;
use crate::model::vehicle::State;
use crate::model::world::Motion;
use crate::tools::files::{Error, Scenario};
use crate::tools::plot::{BLUE, Chart, Figure, GREEN, GREY, INK, MapView, ORANGE, RED, Style};

/// Points on each curve: about two to each pixel of a chart.
const SAMPLES: usize = 800;

const DRIVEN: Style = Style::line(BLUE, 1.8);
const COMMANDED: Style = Style::line(ORANGE, 1.4).dashed();

impl Log {
    /// The scene with the motion and its tracking errors. `failure` says why the car did not arrive.
    pub fn figure(&self, scenario: &Scenario, failure: Option<&str>) -> Result<Figure, Error> {
        let Scenario { name, request, .. } = scenario;
        let stride = self.moments().len().div_ceil(SAMPLES).max(1);
        let shown: Vec<&Moment> =
            self.moments().iter().step_by(stride).chain(self.moments().last()).collect();
        let figure = Figure::new(name, &self.summary());
        let figure = match failure {
            Some(failure) => figure.remark(failure, RED),
            None => figure,
        };
        let curve = |value: &dyn Fn(&Moment) -> Option<f64>| -> Vec<[f64; 2]> {
            shown.iter().filter_map(|moment| Some([moment.time, value(moment)?])).collect()
        };
        let chart = |title, unit, value: &dyn Fn(&Moment) -> Option<f64>| {
            Chart::new(title, unit).line(curve(value), DRIVEN)
        };
        let compared = |title, unit, value: &dyn Fn(&State) -> f64| {
            chart(title, unit, &|moment| Some(value(&moment.state)))
                .line(curve(&|moment| moment.wanted.as_ref().map(value)), COMMANDED)
        };
        let steering = |state: &State| self.vehicle.steering_angle(state.curvature).to_degrees();
        let figure = figure
            .scene(&self.scene(&shown, scenario)?)
            .charts(&[
                chart("Lateral error", "m", &|moment| Some(moment.tracking()?.across)),
                chart("Heading error", "°", &|moment| {
                    Some(moment.tracking()?.heading.to_degrees())
                }),
                chart("Longitudinal error", "m", &|moment| Some(moment.tracking()?.along)),
            ])
            .charts(&[
                compared("Speed", "m/s", &|state| state.speed),
                compared("Steering angle", "°", &steering),
                chart("Clearance", "m", &|moment| Some(moment.clearance))
                    .limits([request.limits.min_clearance]),
            ]);
        Ok(figure)
    }

    fn scene(&self, shown: &[&Moment], scenario: &Scenario) -> Result<MapView, Error> {
        let (request, mut feed) = (&scenario.request, Feed::new(scenario)?);
        let driven = || shown.iter().map(|moment| moment.state.pose);
        let path = || request.path.iter().copied();
        let mut scene =
            MapView::around(&self.vehicle, driven().chain(path()).chain([request.goal]));
        scene.world(&feed.world(self.duration()));
        let passing = scenario.obstacles.iter().filter(|(obstacle, life)| {
            obstacle.motion == Motion::Still && *life != (0.0..f64::INFINITY)
        });
        let outlines = passing.map(|(obstacle, _)| obstacle.polygon.iter().map(|&v| Vec2::from(v)));
        scene.polygons("comes or goes", outlines, Style::line(RED, 1.4).dashed());
        scene.bodies("swept body", driven(), Style::area(BLUE).faded(0.16));
        scene.car("start", request.start.pose, GREEN);
        scene.car("goal", request.goal, INK);
        scene.track("reference path", path(), Style::line(GREY, 1.3).dashed());
        scene.track("driven", driven(), Style::line(BLUE, 2.4));
        scene.track(
            "commanded",
            shown.iter().filter_map(|moment| Some(moment.wanted?.pose)),
            COMMANDED,
        );
        // Where the moving obstacles were when the car came closest to anything.
        if let Some(closest) =
            self.moments().iter().min_by(|a, b| a.clearance.total_cmp(&b.clearance))
        {
            let world = feed.world(closest.time).after(-closest.time);
            scene.predictions(&world, &[(closest.time * 10.0).round() / 10.0]);
            let (name, colour) =
                if self.collided() { ("contact", RED) } else { ("least clearance", BLUE) };
            scene.bodies(name, [closest.state.pose], Style::line(colour, 1.2));
        }
        Ok(scene)
    }
}
