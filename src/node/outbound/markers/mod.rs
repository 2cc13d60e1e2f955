//! What RViz shows: what the planner sees, where the car will go and how fast, and what holds it back.

mod pen;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use pen::{Colour, Pen, arrow, circle, outline};

use crate::model::geometry::{Frame, Pose, Rect, Segment, Vec2, middle_of};
use crate::model::sweep::{Disc, SweptDiscs};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::model::world::{Grid, HidingPlaces, Layer, Role, SpeedZone, Track, World};
use crate::node::config::Config;
use crate::node::messages::{self as msg, Marker, PlanReport};
use crate::planning::Preset;
use crate::planning::statistics::Trace;
use crate::supervisor::{Activity, Odometry, Severity, Status, Trouble};

/// s of each prediction that are drawn, as one outline a second.
const PREDICTION: u32 = 4;

/// s after which the reach of each track is drawn.
const REACH: f64 = 1.0;

/// The most speed zones that are labelled. Each label is a marker, and a mask can give thousands.
const MAX_LABELS: i32 = 200;

/// s between the footprints that are drawn, and between those that are tried for contact.
const FOOTPRINT_PERIOD: f64 = 1.0;
const CONTACT_PERIOD: f64 = 0.05;

/// m within which the body counts as touching.
const TOUCHING: f64 = 1e-6;

/// The characters in a line of the status, and the empty lines that put it below the vehicle.
const STATUS_WIDTH: usize = 64;
const STATUS_DROP: usize = 22;

/// Red is kept for the body in trouble. Each of these shows on a dark background and on a map.
const AMBER: Colour = [1.0, 0.6, 0.0, 1.0];
const BLUE: Colour = [0.25, 0.55, 1.0, 0.8];
const CYAN: Colour = [0.0, 0.8, 0.95, 1.0];
const GREEN: Colour = [0.1, 0.8, 0.4, 1.0];
const GREY: Colour = [0.6, 0.6, 0.6, 0.8];
const PINK: Colour = [1.0, 0.35, 0.7, 1.0];
const RED: Colour = [1.0, 0.1, 0.1, 1.0];
const TEAL: Colour = [0.0, 0.75, 0.7, 1.0];
const VIOLET: Colour = [0.7, 0.4, 1.0, 0.8];
const WHITE: Colour = [1.0; 4];
const YELLOW: Colour = [1.0, 0.9, 0.1, 1.0];

/// What the node has made of its last plan.
#[derive(Clone, Debug, Default)]
pub(in crate::node) struct LastPlan {
    pub trace: Arc<Trace>,
    pub refused_at: Option<Pose>,
    /// With its times, unless those are hidden.
    pub report: Option<PlanReport>,
}

/// All that is drawn.
#[derive(Debug)]
pub(in crate::node) struct MarkerScene {
    pub now: i64,
    pub config: Arc<Config>,
    pub world: World,
    pub tracks: Vec<Track>,
    pub hiding_places: HidingPlaces,
    pub car: Option<Odometry>,
    /// Whether the transforms say where the base frame is.
    pub has_base_frame: bool,
    pub goal: Option<Pose>,
    pub status: Status,
    pub trajectory: Option<Trajectory>,
    pub plan: LastPlan,
}

impl MarkerScene {
    /// One namespace for each kind of thing.
    pub fn markers(&self) -> msg::MarkerArray {
        let pen = &Pen { now: self.now, config: &self.config };
        let motion = self.trajectory.iter().flat_map(|trajectory| {
            let swept = self.discs(pen, trajectory).into_iter();
            swept.chain(self.bodies(pen, trajectory)).chain([self.speeds(pen, trajectory)])
        });
        let below = self.surroundings(pen).into_iter().chain(self.last_plan(pen));
        let above = self.traffic(pen).into_iter().chain(self.vehicle(pen));
        pen.replacing_all(below.chain(motion).chain(above).chain(self.zone_limits(pen)))
    }

    fn body_at(&self, pose: Pose) -> Vec<[Vec2; 2]> {
        outline(&self.config.vehicle.body().corners_at(&pose.frame()))
    }

    /// What stands still. RViz shows maps itself.
    fn surroundings(&self, pen: &Pen) -> [Marker; 3] {
        let outlines = |is_forbidden: bool| {
            let is_drawn = move |layer: &&Layer| {
                (layer.role() == Role::Forbidden) == is_forbidden
                    && layer.as_grid().is_none_or(|grid| is_forbidden || Grid::is_sensed(grid))
            };
            let layers = self.world.layers().iter().filter(is_drawn);
            layers.flat_map(Layer::outlines).map(|Segment { a, b }| [a, b])
        };
        let borders = self.world.speed_zones().flat_map(|zone| outline(&corners(&zone)));
        [
            pen.lines("speed_zones", TEAL, 2.0, borders),
            pen.lines("areas", AMBER, 2.0, outlines(true)),
            pen.lines("obstacles", WHITE, 3.0, outlines(false)),
        ]
    }

    fn zone_limits(&self, pen: &Pen) -> impl Iterator<Item = Marker> {
        (1..=MAX_LABELS).zip(self.world.speed_zones()).map(|(id, zone)| {
            let limit = format!("{:.2} m/s", zone.max_speed);
            Marker { id, ..pen.label("speed_zones", TEAL, middle_of(&corners(&zone)), limit) }
        })
    }

    /// What the optimiser did, under the name of what the preset in use really does.
    fn last_plan(&self, pen: &Pen) -> [Marker; 3] {
        let trace = &self.plan.trace;
        let weights = match self.config.optimizer.preset {
            Preset::Paper => "flattening_points",
            Preset::Default => "raised_weights",
        };
        let reference =
            trace.reference.windows(2).map(|pair| [pair[0].position(), pair[1].position()]);
        [
            pen.lines("reference_path", GREY, 1.5, reference),
            pen.dots(weights, WHITE, 6.0, trace.flattened.iter().copied()),
            pen.lines("collision_arrows", CYAN, 1.5, trace.pushes.iter().copied().flat_map(arrow)),
        ]
    }

    /// The paper's swept volume. Discs reach past the body, so one may overlap an obstacle while the
    /// body is clear. Those are drawn again, in amber.
    fn discs(&self, pen: &Pen, trajectory: &Trajectory) -> [Marker; 3] {
        let Config { vehicle, paper, .. } = &*self.config;
        let (discrete, continuous) =
            SweptDiscs::new(&vehicle.bounds(), paper.discs, paper.all_zones).along(trajectory);
        let overlapping = discrete.iter().chain(&continuous).filter(|disc| {
            let frame = Frame { origin: disc.centre, axis: Vec2::x() };
            self.world.gap(&frame, &Rect::POINT, disc.radius) < disc.radius
        });
        let ring = |disc: &Disc| circle(disc.centre, disc.radius);
        [
            pen.lines("discrete_discs", BLUE, 1.0, discrete.iter().flat_map(ring)),
            pen.lines("continuous_discs", VIOLET, 1.0, continuous.iter().flat_map(ring)),
            pen.lines("overlapping_discs", AMBER, 1.5, overlapping.flat_map(ring)),
        ]
    }

    /// The exact body, in red where it touches something that stands still.
    fn bodies(&self, pen: &Pen, trajectory: &Trajectory) -> [Marker; 3] {
        let every = |period| trajectory.samples(period).map(|(_, state)| state.pose);
        let touches = |pose: &Pose| {
            self.world.gap(&pose.frame(), self.config.vehicle.body(), TOUCHING) < TOUCHING
        };
        let colliding = every(CONTACT_PERIOD).filter(touches);
        let cusps = trajectory.gear_changes().map(|time| trajectory.state_at(time).pose);
        let body = |pose: Pose| self.body_at(pose);
        [
            pen.lines("footprints", GREY, 0.8, every(FOOTPRINT_PERIOD).flat_map(body)),
            pen.lines("gear_changes", YELLOW, 2.5, cusps.flat_map(body)),
            pen.lines("colliding_footprints", RED, 3.0, colliding.flat_map(body)),
        ]
    }

    /// The rear axle's way: orange at rest, yellow at half of the top speed, and green at all of it.
    fn speeds(&self, pen: &Pen, trajectory: &Trajectory) -> Marker {
        let end = |(_, state): (f64, State)| {
            let share = (state.speed.abs() / self.config.limits.max_speed).min(1.0) as f32;
            (
                state.pose.position(),
                [(2.0 - 2.0 * share).min(1.0), (0.4 + share).min(0.9), 0.1, 1.0],
            )
        };
        let places: Vec<_> = trajectory.samples(0.1).map(end).collect();
        let pairs = places.windows(2).filter(|pair| pair[0].0 != pair[1].0);
        pen.shaded_lines("trajectory", 9.0, pairs.flatten().copied().collect())
    }

    /// Where moving obstacles will be, what they could reach, and where someone may hide.
    fn traffic(&self, pen: &Pen) -> [Marker; 3] {
        let predictions = self.world.movers().flat_map(|mover| {
            let place = move |second: u32| mover.frame_at(second.into()).origin;
            outline(&mover.polygon_at(0.0))
                .into_iter()
                .chain((0..PREDICTION).map(move |second| [place(second), place(second + 1)]))
        });
        let reaches = self.tracks.iter().flat_map(|track| {
            let ((centre, radius), elapsed) = (track.disc(), track.age + REACH);
            let radius = radius + track.spread(elapsed, self.config.supervisor.walking_pace);
            let [least, most] = track.progress(elapsed);
            circle(centre + (least + most) / 2.0, radius + (most - least).norm() / 2.0)
        });
        [
            pen.dots("hiding_places", VIOLET, 4.0, self.hiding_places.places.iter().copied()),
            pen.lines("reach", PINK, 1.2, reaches),
            pen.lines("predictions", PINK, 3.0, predictions),
        ]
    }

    /// The goal, the vehicle, what holds it back, and the status in words.
    fn vehicle(&self, pen: &Pen) -> Vec<Marker> {
        let Config { vehicle, inputs, .. } = &*self.config;
        let goal = self.goal.into_iter().flat_map(|goal| {
            let heading = arrow([goal.position(), goal.driven(vehicle.wheelbase, 0.0).position()]);
            self.body_at(goal).into_iter().chain(heading)
        });
        let refused = self.plan.refused_at.into_iter().flat_map(|at| self.body_at(at));
        let cause = self.cause().and_then(Trouble::place);
        let pointer = cause.zip(self.car).into_iter().flat_map(|(place, car)| {
            circle(place, vehicle.width / 3.0).into_iter().chain([[car.pose.position(), place]])
        });
        let mut markers = vec![
            pen.lines("goal", GREEN, 3.0, goal),
            pen.lines("refusal", RED, 4.0, refused),
            pen.lines("restriction", AMBER, 2.5, pointer),
        ];

        // In the base frame these two move with the vehicle between one drawing and the next.
        let is_carried = self.has_base_frame && self.car.is_some();
        let car = self.car.map(|car| {
            if is_carried { Pose::new(-inputs.base_offset, 0.0, 0.0) } else { car.pose }
        });
        let place = car.or(self.plan.trace.reference.first().copied()).unwrap_or_default();
        let colour = match self.status.trouble.as_ref().map(Trouble::severity) {
            _ if self.status.emergency => RED,
            Some(Severity::Fault) => RED,
            Some(Severity::Warning) => AMBER,
            _ => CYAN,
        };
        let body =
            pen.lines("vehicle", CYAN, 5.0, car.into_iter().flat_map(|car| self.body_at(car)));
        for mut marker in [body, pen.label("status", colour, place.position(), self.words())] {
            if is_carried {
                (marker.header, marker.frame_locked) =
                    (msg::Header::new(0, &inputs.base_frame), true);
            }
            markers.push(marker);
        }
        markers
    }

    fn cause(&self) -> Option<&Trouble> {
        let Status { trouble, restriction, activity, .. } = &self.status;
        let restriction = restriction.as_ref().filter(|_| *activity != Activity::Arrived);
        trouble.as_ref().or(restriction.map(|restriction| &restriction.cause))
    }

    /// The state and the speed, the reason, and how long the last plan took.
    fn words(&self) -> String {
        let state =
            if self.status.emergency { "EMERGENCY STOP" } else { self.status.activity.name() };
        let speed = self.car.map(|car| format!(", {:.1} m/s", car.speed.abs())).unwrap_or_default();
        let mut lines = vec![format!("{state}{speed}")];
        for (number, word) in
            self.cause().map(Trouble::to_string).unwrap_or_default().split_whitespace().enumerate()
        {
            match lines
                .last_mut()
                .filter(|line| number > 0 && line.len() + word.len() < STATUS_WIDTH)
            {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(word.into()),
            }
        }
        lines.extend(self.plan.report.iter().map(|report| {
            let PlanReport { total_ms, search_ms, rebound_ms, refinement_ms, verify_ms, .. } =
                report;
            format!(
                "plan {total_ms:.2} ms: search {search_ms:.2}, shape {rebound_ms:.2}, speed \
                 {refinement_ms:.2}, proof {verify_ms:.2}"
            )
        }));
        // RViz centres the text, so the first line stays in its place as the others come and go.
        " \n".repeat(STATUS_DROP + lines.len()) + &lines.join("\n")
    }
}

fn corners(zone: &SpeedZone) -> Vec<Vec2> {
    zone.polygon.iter().map(|&corner| corner.into()).collect()
}
