//! Lines and text as RViz's markers.

use std::f64::consts::TAU;

use crate::model::geometry::{Vec2, direction, edges, left_of};
use crate::node::config::Config;
use crate::node::messages::{self as msg, Marker};

/// The most points in one marker. RViz slows down long before.
const MAX_POINTS: usize = 100_000;

/// s after which a marker vanishes, so that a dead node shows nothing.
const LIFETIME: f64 = 1.5;

/// The `type` of a marker that shows text.
const TEXT_VIEW_FACING: i32 = 9;

/// Red, green, blue and opacity.
pub(super) type Colour = [f32; 4];

pub(super) type Stroke = [Vec2; 2];

/// Draws in the planning frame, with lines that scale with the vehicle.
pub(super) struct Pen<'a> {
    pub now: i64,
    pub config: &'a Config,
}

impl Pen<'_> {
    /// Those of `markers` that show anything, each over those before it, after one that deletes all
    /// that was drawn before.
    pub fn replacing_all(&self, markers: impl IntoIterator<Item = Marker>) -> msg::MarkerArray {
        let clear = Marker { action: Marker::DELETE_ALL, ..self.lines("", [0.0; 4], 1.0, []) };
        let shows = |marker: &Marker| !(marker.points.is_empty() && marker.text.is_empty());
        let raised = |(layer, mut marker): (u32, Marker)| {
            marker.pose.position.z = f64::from(layer.min(40)) * self.config.vehicle.width / 400.0;
            marker
        };
        let drawn = (1..).zip(markers.into_iter().filter(shows)).map(raised);
        msg::MarkerArray { markers: std::iter::once(clear).chain(drawn).collect() }
    }

    pub fn lines(
        &self,
        name: &str,
        colour: Colour,
        weight: f64,
        lines: impl IntoIterator<Item = Stroke>,
    ) -> Marker {
        self.marker(name, colour, weight, lines.into_iter().flatten())
    }

    /// Lines with a colour for each end.
    pub fn shaded_lines(&self, name: &str, weight: f64, ends: Vec<(Vec2, Colour)>) -> Marker {
        let marker = self.marker(name, [1.0; 4], weight, ends.iter().map(|end| end.0));
        let colors = ends.iter().take(MAX_POINTS).map(|end| rgba(end.1)).collect();
        Marker { colors, ..marker }
    }

    pub fn dots(
        &self,
        name: &str,
        colour: Colour,
        weight: f64,
        places: impl IntoIterator<Item = Vec2>,
    ) -> Marker {
        Marker { shape: Marker::POINTS, ..self.marker(name, colour, weight, places) }
    }

    /// Text two fifths of the vehicle's width high.
    pub fn label(&self, name: &str, colour: Colour, at: Vec2, text: String) -> Marker {
        let mut marker = self.marker(name, colour, 24.0, [at]);
        // RViz takes this for the width of a space.
        marker.scale.x /= 4.0;
        Marker { shape: TEXT_VIEW_FACING, text, points: Vec::new(), ..marker }
    }

    /// Points are given from the first of them, since RViz draws in single precision.
    fn marker(
        &self,
        name: &str,
        colour: Colour,
        weight: f64,
        points: impl IntoIterator<Item = Vec2>,
    ) -> Marker {
        let mut points = points.into_iter().take(MAX_POINTS).peekable();
        let origin = points.peek().copied().unwrap_or_default();
        let size = weight * self.config.vehicle.width / 60.0;
        Marker {
            header: msg::Header::new(self.now, &self.config.inputs.frame),
            ns: name.into(),
            shape: Marker::LINE_LIST,
            pose: msg::Pose::planar(origin.x, origin.y, 0.0),
            scale: msg::Vector3 { x: size, y: size, z: size },
            color: rgba(colour),
            lifetime: msg::Duration::from_seconds(LIFETIME),
            points: points
                .map(|p| msg::Point { x: p.x - origin.x, y: p.y - origin.y, z: 0.0 })
                .collect(),
            ..Marker::default()
        }
    }
}

fn rgba([r, g, b, a]: Colour) -> msg::ColorRGBA {
    msg::ColorRGBA { r, g, b, a }
}

pub(super) fn outline(polygon: &[Vec2]) -> Vec<Stroke> {
    edges(polygon).map(|edge| [edge.a, edge.b]).collect()
}

pub(super) fn circle(centre: Vec2, radius: f64) -> Vec<Stroke> {
    const SIDES: usize = 16;
    let vertex = |index| centre + direction(TAU * index as f64 / SIDES as f64) * radius;
    outline(&std::array::from_fn::<_, SIDES, _>(vertex))
}

pub(super) fn arrow([tail, tip]: Stroke) -> [Stroke; 3] {
    let back = (tail - tip) / 4.0;
    [[tail, tip], [tip, tip + back + left_of(back) / 2.0], [tip, tip + back - left_of(back) / 2.0]]
}
