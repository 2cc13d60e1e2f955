//! A view from above, drawn in metres.

use super::canvas::{Canvas, Font, GREY, PAPER, RULE, Style, WHITE, Xy, ticks};
use super::figure::WIDTH;
use crate::model::geometry::{Pose, Vec2};
use crate::model::vehicle::Vehicle;
use crate::node::config::VehicleSettings;

/// The least and the greatest height of a scene, in pixels.
const HEIGHTS: [f64; 2] = [270.0, 520.0];

/// A scene at one scale in both directions. What is drawn later lies on top, and what is given a
/// name is listed in the legend.
pub(crate) struct MapView {
    vehicle: VehicleSettings,
    /// The corners of the view.
    pub(super) low: Vec2,
    pub(super) high: Vec2,
    /// Pixels per metre.
    pub(super) scale: f64,
    pub(super) canvas: Canvas,
    legend: Vec<(&'static str, Style)>,
}

impl MapView {
    /// An empty scene that shows `vehicle` at any of `poses`, with room around it.
    pub(crate) fn around(vehicle: &VehicleSettings, poses: impl IntoIterator<Item = Pose>) -> Self {
        let corners = poses.into_iter().flat_map(|pose| vehicle.body().corners_at(&pose.frame()));
        let boxes =
            corners.filter(|corner| corner.norm().is_finite()).map(|corner| (corner, corner));
        let (low, high) = boxes.reduce(|a, b| (a.0.inf(&b.0), a.1.sup(&b.1))).unwrap_or_default();
        let room = Vec2::new(0.5, 0.9) * vehicle.length() + (high - low) * 0.03;
        let size = high - low + 2.0 * room;
        let scale = (WIDTH / size.x).min(HEIGHTS[1] / size.y);
        let half = Vec2::new(WIDTH, (size.y * scale).max(HEIGHTS[0]).round()) / scale / 2.0;
        let (low, high) = ((low + high) / 2.0 - half, (low + high) / 2.0 + half);
        let mut scene = Self {
            vehicle: vehicle.clone(),
            low,
            high,
            scale,
            canvas: Canvas::default(),
            legend: Vec::new(),
        };
        scene.canvas.rectangle([0.0; 2], [WIDTH, scene.height()], Style::area(PAPER));
        for (ends, _) in scene.graticule() {
            scene.canvas.line(ends, Style::line(RULE, 0.7));
        }
        scene
    }

    /// Draws the line through `poses`.
    pub(crate) fn track(
        &mut self,
        name: &'static str,
        poses: impl IntoIterator<Item = Pose>,
        style: Style,
    ) {
        let points: Vec<_> = poses.into_iter().map(|pose| self.pixel(pose.position())).collect();
        if points.len() > 1 {
            self.list(name, style);
            self.canvas.line(points, style);
        }
    }

    /// Draws polygons as one shape.
    pub(crate) fn polygons<P: IntoIterator<Item = Vec2>>(
        &mut self,
        name: &'static str,
        polygons: impl IntoIterator<Item = P>,
        style: Style,
    ) {
        let to_pixels =
            |polygon: P| polygon.into_iter().map(|vertex| self.pixel(vertex)).collect::<Vec<_>>();
        let mut visible: Vec<_> =
            polygons.into_iter().map(to_pixels).filter(|pixels| self.may_show(pixels)).collect();
        // Outlines that wind in opposite senses would cancel where they overlap.
        visible
            .iter_mut()
            .filter(|pixels| signed_area(pixels) < 0.0)
            .for_each(|pixels| pixels.reverse());
        if !visible.is_empty() {
            self.list(name, style);
            self.canvas.shapes(visible, true, style);
        }
    }

    /// Draws the vehicle's body at each of `poses`, as one shape.
    pub(crate) fn bodies(
        &mut self,
        name: &'static str,
        poses: impl IntoIterator<Item = Pose>,
        style: Style,
    ) {
        let vehicle = self.vehicle.clone();
        self.polygons(
            name,
            poses.into_iter().map(|pose| vehicle.body().corners_at(&pose.frame())),
            style,
        );
    }

    /// Draws the vehicle at `pose`, with a windscreen to show which way it faces.
    pub(crate) fn car(&mut self, name: &'static str, pose: Pose, colour: &'static str) {
        self.bodies(name, [pose], Style::line(colour, 1.5).filled(colour).faded(0.9));
        let (Vehicle { wheelbase, width, .. }, frame) = (self.vehicle.sizes, pose.frame());
        let glass = [(0.86, 0.4), (0.62, 0.33), (0.62, -0.33), (0.86, -0.4)];
        let glass = glass.map(|(x, y)| frame.to_world(Vec2::new(x * wheelbase, y * width)));
        self.polygons("", [glass], Style::area(WHITE).faded(0.85));
    }

    /// Draws a circle of `radius` pixels.
    pub(crate) fn dot(&mut self, centre: Vec2, radius: f64, style: Style) {
        self.canvas.circle(self.pixel(centre), radius, style);
    }

    /// Writes a few characters on a plate centred at `place`.
    pub(crate) fn badge(&mut self, place: Vec2, text: &str, colour: &'static str) {
        let font = Font { size: 11.0, colour, ..Font::LABEL.anchored("middle") };
        let ([x, y], half) = (self.pixel(place), font.width_of(text) / 2.0 + 3.0);
        self.canvas.rectangle(
            [x - half, y - 7.0],
            [x + half, y + 7.0],
            Style::line(colour, 1.0).filled(WHITE),
        );
        self.canvas.text([x, y + 4.0], text, font);
    }

    pub(super) fn height(&self) -> f64 {
        (self.high.y - self.low.y) * self.scale
    }

    pub(super) fn legend(&self) -> &[(&'static str, Style)] {
        &self.legend
    }

    /// The coordinates along the edges, to go on top of everything.
    pub(super) fn labels(&self) -> Canvas {
        let mut canvas = Canvas::default();
        for ([[x, y], _], label) in self.graticule() {
            if x < WIDTH - 50.0 && y > 20.0 && (x > 50.0 || y < self.height() - 20.0) {
                canvas.text(
                    [x + 4.0, y - 4.0],
                    &format!("{label} m"),
                    Font { size: 10.0, colour: GREY, ..Font::NOTE },
                );
            }
        }
        canvas
    }

    pub(super) fn pixel(&self, point: Vec2) -> Xy {
        [(point.x - self.low.x) * self.scale, (self.high.y - point.y) * self.scale]
    }

    /// Lines at round coordinates, each from the bottom or the left edge, with its label.
    fn graticule(&self) -> Vec<([Xy; 2], String)> {
        let (height, spacing) = (self.height(), 80.0);
        let upright =
            ticks(self.low.x, self.high.x, WIDTH / spacing).into_iter().map(|(x, label)| {
                let [x, _] = self.pixel(Vec2::new(x, 0.0));
                ([[x, height], [x, 0.0]], label)
            });
        let level =
            ticks(self.low.y, self.high.y, height / spacing).into_iter().map(|(y, label)| {
                let [_, y] = self.pixel(Vec2::new(0.0, y));
                ([[0.0, y], [WIDTH, y]], label)
            });
        upright.chain(level).collect()
    }

    fn may_show(&self, pixels: &[Xy]) -> bool {
        [WIDTH, self.height()].into_iter().enumerate().all(|(axis, size)| {
            pixels.iter().any(|pixel| pixel[axis] >= 0.0)
                && pixels.iter().any(|pixel| pixel[axis] <= size)
        })
    }

    pub(super) fn list(&mut self, name: &'static str, style: Style) {
        if !name.is_empty() && self.legend.iter().all(|entry| entry.0 != name) {
            self.legend.push((name, style));
        }
    }
}

fn signed_area(polygon: &[Xy]) -> f64 {
    polygon.iter().zip(polygon.iter().cycle().skip(1)).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum()
}
