//! What RViz shows of a plan.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::model::geometry::{Pose, Vec2, direction, edges, left_of};
use crate::model::sweep::{Disc, Sweep};
use crate::model::trajectory::Trajectory;
use crate::model::world::World;
use crate::node::config::Config;
use crate::node::messages::{self as msg, Marker};
use crate::planning::statistics::Trace;

/// s of each prediction that are drawn, as one outline a second.
const PREDICTION: u32 = 6;
/// The most points in one marker. RViz slows down long before.
const MAX_POINTS: usize = 100_000;

type Line = [Vec2; 2];

/// All that is drawn.
#[derive(Debug)]
pub(in crate::node) struct MarkerScene {
    pub now: i64,
    pub trajectory: Option<Trajectory>,
    /// Of the last plan.
    pub trace: Arc<Trace>,
    /// Where the last plan was refused, if it was.
    pub refused_at: Option<Pose>,
    pub world: World,
    pub config: Arc<Config>,
}

impl MarkerScene {
    /// One marker for each kind of thing.
    pub fn markers(&self) -> msg::MarkerArray {
        let Self { trace, config, .. } = self;
        let pen = MarkerBuilder { now: self.now, config };
        let trajectory = self.trajectory.as_ref();
        let body = |pose: Pose| outline(&config.vehicle.footprint(&pose));
        let sweep = Sweep::new(&config.vehicle, config.paper.discs);
        let (discrete, continuous) =
            trajectory.map(|motion| sweep.along(motion)).unwrap_or_default();
        let footprints = trajectory.into_iter().flat_map(|motion| motion.samples(0.5));
        let cusps = trajectory
            .into_iter()
            .flat_map(|motion| motion.gear_changes().map(|time| motion.state_at(time)));
        let reference =
            trace.reference.windows(2).map(|pair| [pair[0].position(), pair[1].position()]);
        let predictions = self.world.movers().flat_map(|mover| {
            let place = move |second: u32| mover.frame_at(second.into()).origin;
            let track = (0..PREDICTION).map(move |second| [place(second), place(second + 1)]);
            (0..=PREDICTION)
                .flat_map(move |second| outline(&mover.polygon_at(second.into())))
                .chain(track)
        });
        let dots = pen.marker(
            "flattening_points",
            [1.0, 0.5, 0.0, 1.0],
            8.0,
            trace.flattened.iter().copied(),
        );
        let drawn = [
            pen.lines(
                "discrete_discs",
                [0.2, 0.6, 1.0, 0.35],
                0.5,
                discrete.iter().flat_map(circle),
            ),
            pen.lines(
                "continuous_discs",
                [0.7, 0.4, 1.0, 0.35],
                0.5,
                continuous.iter().flat_map(circle),
            ),
            pen.lines(
                "footprints",
                [0.1, 0.8, 0.4, 0.8],
                1.0,
                footprints.flat_map(|(_, state)| body(state.pose)),
            ),
            pen.lines(
                "gear_changes",
                [1.0, 0.85, 0.0, 1.0],
                3.0,
                cusps.flat_map(|state| body(state.pose)),
            ),
            pen.lines("reference_path", [0.6, 0.6, 0.6, 1.0], 2.0, reference),
            Marker { shape: Marker::SPHERE_LIST, ..dots },
            pen.lines(
                "collision_arrows",
                [1.0, 0.2, 0.2, 1.0],
                1.5,
                trace.pushes.iter().flat_map(arrow),
            ),
            pen.lines("predictions", [1.0, 0.4, 0.7, 0.8], 1.5, predictions),
            pen.lines(
                "refusal",
                [1.0, 0.0, 0.0, 1.0],
                4.0,
                self.refused_at.into_iter().flat_map(body),
            ),
        ];
        pen.replacing_all(drawn)
    }
}

/// Draws in the planning frame, with lines that scale with the vehicle.
pub(crate) struct MarkerBuilder<'a> {
    pub now: i64,
    pub config: &'a Config,
}

impl MarkerBuilder<'_> {
    /// Those of `markers` that show anything, after one that deletes all that was drawn before.
    pub fn replacing_all(&self, markers: impl IntoIterator<Item = Marker>) -> msg::MarkerArray {
        let clear = Marker {
            action: Marker::DELETE_ALL,
            ..self.lines("", [0.0; 4], 1.0, std::iter::empty())
        };
        let drawn = markers.into_iter().filter(|marker| !marker.points.is_empty());
        msg::MarkerArray { markers: std::iter::once(clear).chain(drawn).collect() }
    }

    pub fn lines(
        &self,
        name: &str,
        color: [f32; 4],
        weight: f64,
        lines: impl Iterator<Item = Line>,
    ) -> Marker {
        self.marker(name, color, weight, lines.flatten())
    }

    /// Points are given from the first of them, since RViz draws in single precision.
    fn marker(
        &self,
        name: &str,
        [r, g, b, a]: [f32; 4],
        weight: f64,
        points: impl Iterator<Item = Vec2>,
    ) -> Marker {
        let mut points = points.take(MAX_POINTS).peekable();
        let origin = points.peek().copied().unwrap_or_default();
        let size = weight * self.config.vehicle.width / 60.0;
        Marker {
            header: msg::Header::new(self.now, &self.config.inputs.frame),
            ns: name.into(),
            shape: Marker::LINE_LIST,
            pose: msg::Pose::planar(origin.x, origin.y, 0.0),
            scale: msg::Vector3 { x: size, y: size, z: size },
            color: msg::ColorRGBA { r, g, b, a },
            points: points
                .map(|p| msg::Point { x: p.x - origin.x, y: p.y - origin.y, z: 0.0 })
                .collect(),
            ..Marker::default()
        }
    }
}

fn outline(polygon: &[Vec2]) -> Vec<Line> {
    edges(polygon).map(|edge| [edge.a, edge.b]).collect()
}

fn circle(disc: &Disc) -> Vec<Line> {
    const SIDES: usize = 16;
    let vertex = |index| disc.centre + direction(TAU * index as f64 / SIDES as f64) * disc.radius;
    outline(&std::array::from_fn::<_, SIDES, _>(vertex))
}

fn arrow(&[tail, tip]: &Line) -> [Line; 3] {
    let back = (tail - tip) / 4.0;
    [[tail, tip], [tip, tip + back + left_of(back) / 2.0], [tip, tip + back - left_of(back) / 2.0]]
}
