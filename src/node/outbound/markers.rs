//! What RViz shows of a plan.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::model::geometry::{Frame, Pose, Rect, Vec2, direction, edges, left_of};
use crate::model::sweep::{Disc, Sweep};
use crate::model::trajectory::Trajectory;
use crate::model::world::{SpeedZone, World};
use crate::node::config::Config;
use crate::node::messages::{self as msg, Marker};
use crate::planning::Preset;
use crate::planning::statistics::Trace;

/// s of each prediction that are drawn, as one outline a second.
const PREDICTION: u32 = 6;
/// The most points in one marker. RViz slows down long before.
const MAX_POINTS: usize = 100_000;

/// The most speed zones that are labelled. Each label is a marker, and a mask can give thousands.
const MAX_LABELS: i32 = 200;
/// s between the footprints that are drawn
const FOOTPRINT_PERIOD: f64 = 0.5;
/// s between the footprints that are tried for contact
const CONTACT_PERIOD: f64 = 0.05;
/// m within which the body counts as touching
const TOUCHING: f64 = 1e-6;
/// The `type` of a marker that shows text.
const TEXT_VIEW_FACING: i32 = 9;

const PAPER_LEGEND: &str = "Paper preset: the discs steer it, and white dots mark flattening.";
const DEFAULT_LEGEND: &str =
    "Default preset: the exact body steers it, and white dots mark raised weights.";
const COLOUR_LEGEND: &str = "Amber: only a disc overlaps. Red: the body collides, or a refusal.";

/// Red, green, blue and opacity. Red is kept for the body in trouble.
type Colour = [f32; 4];
const AMBER: Colour = [1.0, 0.6, 0.0, 0.9];
const BLUE: Colour = [0.2, 0.6, 1.0, 0.35];
const CYAN: Colour = [0.4, 0.9, 1.0, 1.0];
const GREEN: Colour = [0.1, 0.8, 0.4, 0.8];
const GREY: Colour = [0.6, 0.6, 0.6, 1.0];
const PINK: Colour = [1.0, 0.4, 0.7, 0.8];
const RED: Colour = [1.0, 0.0, 0.0, 1.0];
const TEAL: Colour = [0.0, 0.75, 0.7, 1.0];
const VIOLET: Colour = [0.7, 0.4, 1.0, 0.35];
const WHITE: Colour = [1.0; 4];
const YELLOW: Colour = [1.0, 0.95, 0.2, 1.0];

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
    /// One namespace for each kind of thing.
    pub fn markers(&self) -> msg::MarkerArray {
        let pen = MarkerBuilder { now: self.now, config: &self.config };
        let motion = self.trajectory.iter().flat_map(|trajectory| {
            self.discs(&pen, trajectory).into_iter().chain(self.bodies(&pen, trajectory))
        });
        pen.replacing_all(motion.chain(self.last_plan(&pen)).chain(self.surroundings(&pen)))
    }

    /// The paper's swept volume. Discs reach past the body, so one may overlap an obstacle while the
    /// body is clear. Those are drawn again, in amber.
    fn discs(&self, pen: &MarkerBuilder, trajectory: &Trajectory) -> [Marker; 3] {
        let Config { vehicle, paper, .. } = &*self.config;
        let (discrete, continuous) =
            Sweep::new(&vehicle.bounds(), paper.discs, paper.all_zones).along(trajectory);
        let overlapping = discrete.iter().chain(&continuous).filter(|disc| {
            let frame = Frame { origin: disc.centre, axis: Vec2::x() };
            self.world.gap(&frame, &Rect::POINT, disc.radius) < disc.radius
        });
        [
            pen.lines("discrete_discs", BLUE, 0.5, discrete.iter().flat_map(circle)),
            pen.lines("continuous_discs", VIOLET, 0.5, continuous.iter().flat_map(circle)),
            pen.lines("overlapping_discs", AMBER, 1.5, overlapping.flat_map(circle)),
        ]
    }

    /// The exact body, in red where it touches something that stands still.
    fn bodies(&self, pen: &MarkerBuilder, trajectory: &Trajectory) -> [Marker; 3] {
        let vehicle = &self.config.vehicle;
        let every = |period| trajectory.samples(period).map(|(_, state)| state.pose);
        let touches =
            |pose: &Pose| self.world.gap(&pose.frame(), vehicle.body(), TOUCHING) < TOUCHING;
        let colliding = every(CONTACT_PERIOD).filter(touches);
        let cusps = trajectory.gear_changes().map(|time| trajectory.state_at(time).pose);
        let body = |pose: Pose| outline(&vehicle.body().corners_at(&pose.frame()));
        [
            pen.lines("footprints", GREEN, 1.0, every(FOOTPRINT_PERIOD).flat_map(body)),
            pen.lines("gear_changes", YELLOW, 3.0, cusps.flat_map(body)),
            pen.lines("colliding_footprints", RED, 3.0, colliding.flat_map(body)),
        ]
    }

    /// What the optimiser did, under the name of what the preset in use really does.
    fn last_plan(&self, pen: &MarkerBuilder) -> Vec<Marker> {
        let Self { trace, config, .. } = self;
        let (weights, legend) = match config.optimizer.preset {
            Preset::Paper => ("flattening_points", PAPER_LEGEND),
            Preset::Default => ("raised_weights", DEFAULT_LEGEND),
        };
        let reference =
            trace.reference.windows(2).map(|pair| [pair[0].position(), pair[1].position()]);
        let dots = pen.marker(weights, WHITE, 8.0, trace.flattened.iter().copied());
        let refused = self
            .refused_at
            .iter()
            .flat_map(|at| outline(&config.vehicle.body().corners_at(&at.frame())));
        let mut markers = vec![
            pen.lines("reference_path", GREY, 2.0, reference),
            Marker { shape: Marker::SPHERE_LIST, ..dots },
            pen.lines("collision_arrows", CYAN, 1.5, trace.pushes.iter().flat_map(arrow)),
            pen.lines("refusal", RED, 4.0, refused),
        ];
        markers.extend(trace.reference.first().map(|start| {
            let below = start.position() - Vec2::y() * config.vehicle.length();
            pen.label("legend", WHITE, below, format!("{legend}\n{COLOUR_LEGEND}"))
        }));
        markers
    }

    /// Where moving obstacles will be, and the speed zones with their limits.
    fn surroundings(&self, pen: &MarkerBuilder) -> Vec<Marker> {
        let predictions = self.world.movers().flat_map(|mover| {
            let place = move |second: u32| mover.frame_at(second.into()).origin;
            let track = (0..PREDICTION).map(move |second| [place(second), place(second + 1)]);
            (0..=PREDICTION)
                .flat_map(move |second| outline(&mover.polygon_at(second.into())))
                .chain(track)
        });
        let vertices =
            |zone: &SpeedZone| zone.polygon.iter().map(|&p| p.into()).collect::<Vec<_>>();
        let borders = self.world.speed_zones().flat_map(|zone| outline(&vertices(&zone)));
        let limits = (1..=MAX_LABELS).zip(self.world.speed_zones()).map(|(id, zone)| {
            let middle = vertices(&zone).iter().sum::<Vec2>() / zone.polygon.len() as f64;
            let limit = format!("{:.2} m/s", zone.max_speed);
            Marker { id, ..pen.label("speed_zones", TEAL, middle, limit) }
        });
        let lines = [
            pen.lines("predictions", PINK, 1.5, predictions),
            pen.lines("speed_zones", TEAL, 2.0, borders),
        ];
        lines.into_iter().chain(limits).collect()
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
        let shows = |marker: &Marker| !(marker.points.is_empty() && marker.text.is_empty());
        let drawn = markers.into_iter().filter(shows);
        msg::MarkerArray { markers: std::iter::once(clear).chain(drawn).collect() }
    }

    pub fn lines(
        &self,
        name: &str,
        color: Colour,
        weight: f64,
        lines: impl Iterator<Item = Line>,
    ) -> Marker {
        self.marker(name, color, weight, lines.flatten())
    }

    /// Text a third of the vehicle's width high.
    fn label(&self, name: &str, color: Colour, at: Vec2, text: String) -> Marker {
        let placed = self.marker(name, color, 20.0, std::iter::once(at));
        Marker { shape: TEXT_VIEW_FACING, text, points: Vec::new(), ..placed }
    }

    /// Points are given from the first of them, since RViz draws in single precision.
    fn marker(
        &self,
        name: &str,
        [r, g, b, a]: Colour,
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::request::Request;
    use crate::model::vehicle::State;
    use crate::model::world::{Layer, Obstacle};
    use crate::planning::budget::Cancel;
    use crate::planning::plan;

    /// The markers of a drive along the x axis, planned in the open and drawn in `layer`.
    fn drawn(preset: Preset, layer: Layer) -> Vec<Marker> {
        let mut config = Config::default();
        config.optimizer.preset = preset;
        let goal = Pose::new(20.0, 0.0, 0.0);
        let request = Request::new(*config.vehicle, config.limits, State::default(), goal);
        let settings = config.plan_settings().without_deadlines();
        let outcome = plan(&request, &World::default(), &settings, &Cancel::default());
        let scene = MarkerScene {
            now: 0,
            trajectory: Some(Trajectory::clone(&outcome.result.unwrap())),
            trace: Arc::new(Trace { flattened: vec![Vec2::x()], ..outcome.trace }),
            refused_at: None,
            world: World::new([layer]),
            config: Arc::new(config),
        };
        scene.markers().markers
    }

    fn post(y: f64) -> Layer {
        Layer::obstacles(vec![Obstacle::still(vec![[8.0, y], [12.0, y], [10.0, 3.0]])]).unwrap()
    }

    fn named<'a>(markers: &'a [Marker], name: &str) -> Vec<&'a Marker> {
        markers.iter().filter(|marker| marker.ns == name).collect()
    }

    #[test]
    fn a_disc_that_overlaps_is_told_from_a_body_that_does() {
        // The body is 0.93 m wide on each side, and its discs 1.05 m.
        for (y, expected) in [(1.5, [0, 0]), (1.0, [1, 0]), (0.9, [1, 1])] {
            let markers = drawn(Preset::Paper, post(y));
            let counts = ["overlapping_discs", "colliding_footprints"];
            assert_eq!(counts.map(|name| named(&markers, name).len()), expected, "{y}");
        }
    }

    #[test]
    fn the_first_discs_are_the_papers_five_on_the_body_at_the_start() {
        let markers = drawn(Preset::Paper, post(2.0));
        let marker = named(&markers, "discrete_discs")[0];
        let at = marker.pose.position;
        for (k, ring) in marker.points.chunks(32).take(5).enumerate() {
            let centre = -1.015 + 0.98 * (k as f64 + 0.5);
            let radius = |p: &msg::Point| (at.x + p.x - centre).hypot(at.y + p.y);
            assert!(ring.iter().all(|p| (radius(p) - 0.49_f64.hypot(0.93)).abs() < 1e-9));
        }
    }

    #[test]
    fn only_the_paper_preset_claims_flattening() {
        for (preset, expected) in [(Preset::Paper, [1, 0, 1]), (Preset::Default, [0, 1, 1])] {
            let markers = drawn(preset, post(2.0));
            let counts = ["flattening_points", "raised_weights", "legend"];
            assert_eq!(counts.map(|name| named(&markers, name).len()), expected);
        }
    }

    #[test]
    fn a_speed_zone_has_its_outline_and_its_limit() {
        let zone = SpeedZone::new(vec![[4.0, -2.0], [8.0, -2.0], [8.0, 2.0], [4.0, 2.0]], 1.5);
        let markers = drawn(Preset::Default, Layer::speed_zones(vec![zone]).unwrap());
        let [border, label] = named(&markers, "speed_zones")[..] else { panic!("{markers:?}") };
        assert_eq!((border.points.len(), border.id), (8, 0));
        assert_eq!((&*label.text, label.pose.position.x, label.id), ("1.50 m/s", 6.0, 1));
    }
}
