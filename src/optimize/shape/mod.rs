//! The default preset: rebound settles the shape, and refinement gives it a time map.

mod clearance;
mod contacts;
mod cost;
mod fit;
mod sieve;
mod survey;

use clearance::Clearance;
use cost::{BEND_STIFFNESS, ShapeCost, SpanCost, WALL_STIFFNESS};

use super::net::Net;
use super::route::{Guide, core_collides, detour};
use super::solve::GaussNewton;
use super::timing::{self, Schedule};
use super::{Method, Task, Verdict};
use crate::geometry::{Frame, Vec2};
use crate::refusal::{Reason, Refusal};
use crate::report::Trace;
use crate::spline::window;
use crate::trajectory::{Curve, Trajectory};
use crate::vehicle::Gear;

/// The first length of a span, in turning radii.
const SPACING: f64 = 0.3;

/// The first share of the curvature limit that is left for ripple between the checked points.
const HEADROOM: f64 = 0.015;

/// How far a control point may move in one step at first, in widths.
const REACH: f64 = 0.6;

/// The damping of a span's stretch while the solver's model holds.
const LEAST_STRAIN: f64 = 0.1;

/// The factor on the stiffness of a span that fails: the root of the paper's γ^fl.
const RAISE: f64 = 2.0;

/// A shape that passes is good enough once a step gains less than this share of its length's cost.
const SETTLED: f64 = 0.03;

/// After this many rounds any shape that passes is good enough.
const POLISHING_ROUNDS: u32 = 8;

/// Rounds in which the worst fault does not shrink by a fifth before the shape counts as stuck.
const PATIENCE: u32 = 10;

#[derive(Clone)]
pub(super) struct Shape<'a> {
    task: Task<'a>,
    route: &'a [Guide],
    /// When the car is expected where, if moving obstacles are to shape the path.
    schedule: Option<Schedule>,
    clearance: Clearance,
    /// Each leg of the route as a polyline, and the piece of it beside each span.
    reference: Vec<Vec<Frame>>,
    feet: Vec<usize>,
    /// m: the length that spans are meant to have
    spacing: f64,
    /// The share of the curvature limit that is left for the ripple between checked points.
    headroom: f64,
    /// m that a control point may move in one step
    reach: f64,
    net: Net,
    cost: ShapeCost,
    /// The last net that passed the check.
    passed: Option<Net>,
    solver: GaussNewton,
    /// The fall in cost of the last step, for each turning radius of route.
    gain: f64,
    rounds: u32,
    halved: bool,
    stuck: (f64, u32),
}

impl<'a> Shape<'a> {
    pub fn new(task: Task<'a>, route: &'a [Guide]) -> Result<Self, Refusal> {
        let request = task.request;
        let (vehicle, limits) = (&request.vehicle, &request.limits);
        let radius = 1.0 / limits.max_curvature;
        let spacing = (SPACING * radius).min(0.75 * vehicle.length());
        // Turning the wheels at rest takes time in which the car could have driven.

        let wheel_weight = (request.time_to_full_lock() * limits.max_speed * radius).sqrt();
        let mut shape = Self {
            task,
            route,
            schedule: None,
            clearance: Clearance::new(&task),
            reference: route
                .iter()
                .map(|guide| guide.stations(fit::span_count(guide, spacing)))
                .collect(),
            feet: Vec::new(),
            spacing,
            headroom: HEADROOM,
            reach: REACH * vehicle.width,
            net: Net::default(),
            cost: ShapeCost {
                radius,
                width: vehicle.width,
                wheel_weight,
                strain: 0.0,
                spans: Vec::new(),
                anchors: Vec::new(),
                leashes: Vec::new(),
            },
            passed: None,
            solver: GaussNewton::default(),
            gain: f64::INFINITY,
            rounds: 0,
            halved: false,
            stuck: (f64::INFINITY, 0),
        };
        if shape.reference.iter().any(|stations| core_collides(stations, &task)) {
            shape.go_round(route)?;
        } else {
            shape.fit(&shape.reference.clone());
        }
        Ok(shape)
    }

    /// When the car would be where along this shape.
    pub fn schedule(&self, pace: f64) -> Result<Schedule, Refusal> {
        Schedule::new(self.curves(), &self.task, pace)
    }

    /// A copy that also avoids moving obstacles, where they are when the car gets there at `pace`.
    /// Each shape that passes is timed anew, so path and speed settle together.
    pub fn swerving(&self, pace: f64) -> Result<Self, Refusal> {
        let line = |(guide, knots): (&Guide, Vec<Frame>)| {
            Guide::through(guide.gear, &knots.iter().map(Frame::pose).collect::<Vec<_>>())
        };
        let lines: Vec<Guide> = self.route.iter().zip(self.knots(1)).map(line).collect();
        let mut shape = Self { schedule: Some(self.schedule(pace)?), ..self.clone() };
        shape.go_round(&lines)?;
        Ok(shape)
    }

    fn fit(&mut self, knots: &[Vec<Frame>]) {
        self.net = fit::fit(self.route, knots, self.task.request);
        self.passed = None;
        self.cost.spans.clear();
        self.cost.strain = LEAST_STRAIN;
        self.feet.clear();
        for ((leg, guide), line) in self.net.legs.iter().zip(self.route).zip(&self.reference) {
            let length = guide.length() / leg.spans.len() as f64;
            let limits = &self.task.request.limits;
            let speed =
                limits.top_speed(leg.gear).min((limits.max_acceleration * guide.length()).sqrt());
            let haste = (speed * (limits.max_curvature / limits.max_lateral_acceleration).sqrt())
                .clamp(0.5, 1.75);
            self.feet.extend((0..leg.spans.len()).map(|i| i * (line.len() - 1) / leg.spans.len()));
            self.cost.spans.extend(leg.spans.clone().map(|index| SpanCost {
                index,
                is_last: index + 1 == leg.spans.end,
                length,
                chord: Vec2::zeros(),
                haste,
                steering_run: (speed * self.task.request.time_to_full_lock()).min(guide.length()),
                wheels: [None; 2],
                least_length: (0.25 * length).min(0.05 * self.spacing),
                curvature_cap: f64::INFINITY,
                sharpness_cap: f64::INFINITY,
                bend_stiffness: BEND_STIFFNESS,
                wall_stiffness: WALL_STIFFNESS,
            }));
        }
        (self.gain, self.rounds, self.stuck) = (f64::INFINITY, 0, (f64::INFINITY, 0));
    }

    /// Starts again from lines beside `guides` that pass whatever lies on them.
    fn go_round(&mut self, guides: &[Guide]) -> Result<(), Refusal> {
        let knots = guides.iter().enumerate().map(|(leg, guide)| {
            let time_at = |s: &Schedule, distance: f64| s.time_at(leg, distance / guide.length());
            let times = self.schedule.as_ref().map(|s| move |distance| time_at(s, distance));
            let clear = detour(guide, &self.task, times.as_ref().map(|times| times as _))?;
            Ok(clear.stations(fit::span_count(&clear, self.spacing)))
        });
        let knots = knots.collect::<Result<Vec<_>, Refusal>>()?;
        self.fit(&knots);
        Ok(())
    }

    /// The body's frames along each leg, evenly spaced and `density` to a span.
    fn knots(&self, density: usize) -> Vec<Vec<Frame>> {
        let knots = |(gear, curve): (Gear, Curve)| {
            let steps = density * curve.spans().len();
            let knot = |i: usize| {
                let (index, u) = curve.locate(curve.length() * i as f64 / steps as f64);
                curve.spans()[index].body_frame(u, gear)
            };
            (0..=steps).map(knot).collect()
        };
        self.curves().into_iter().map(knots).collect()
    }

    fn curves(&self) -> Vec<(Gear, Curve)> {
        let curve = |spans: std::ops::Range<usize>| {
            Curve::new(self.task.origin, spans.map(|i| self.net.span(i)).collect())
        };
        self.net.legs.iter().map(|leg| (leg.gear, curve(leg.spans.clone()))).collect()
    }
}

impl Method for Shape<'_> {
    fn check(&mut self) -> Verdict {
        let raise = if self.task.settings.flattening && self.rounds > 0 && !self.halved {
            RAISE
        } else {
            1.0
        };
        let mut survey = self.survey(raise);
        if survey.worst.is_none()
            && let Some(Ok(schedule)) = self.schedule.as_ref().map(|old| self.schedule(old.pace))
        {
            self.schedule = Some(schedule);
            survey = self.survey(1.0);
        }
        match survey.worst {
            None if self.gain < SETTLED || self.rounds >= POLISHING_ROUNDS => Verdict::Done,
            None => {
                self.passed = Some(self.net.clone());
                Verdict::Again
            }
            Some((reason, frame, size)) => {
                self.stuck = if size < 0.8 * self.stuck.0 {
                    (size, 0)
                } else {
                    (self.stuck.0, self.stuck.1 + 1)
                };
                if self.stuck.1 > PATIENCE {
                    Verdict::Stuck(Refusal::at(reason, frame.shifted(self.task.origin).pose()))
                } else {
                    Verdict::Again
                }
            }
        }
    }

    fn fall_back(&mut self) -> bool {
        self.passed.take().map(|passed| self.net = passed).is_some()
    }

    fn descend(&mut self) -> Result<u32, Reason> {
        let damping = 0.01 * self.spacing / self.cost.radius / self.reach.powi(2);
        let step = self.solver.step(
            &self.cost,
            self.cost.most_hinges(),
            &mut self.net,
            (damping, self.reach),
            self.task.budget,
        )?;
        let length: f64 = self.cost.spans.iter().map(|span| span.length).sum();
        self.gain = step.gain * self.cost.radius / length;
        self.rounds += 1;
        self.cost.strain = if step.halved {
            self.cost.strain * 10.0
        } else {
            (self.cost.strain / 2.0).max(LEAST_STRAIN)
        };
        self.halved = step.halved;
        Ok(1)
    }

    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>> {
        // A swerve has settled its margin already, and asking for more would only make it wait.
        let margin = if self.schedule.is_some() { 0.0 } else { self.task.traffic_margin() };
        timing::allocate(self.curves(), &self.task, margin, attempt)
            .map(|result| result.map(|trajectory| (trajectory, 1)))
    }

    /// Halves the spans, which lets the curve steer more sharply and be checked more closely.
    fn escalate(&mut self) -> bool {
        if self.schedule.is_some()
            || self.spacing < 0.1 * self.cost.radius.min(2.5 * self.task.request.vehicle.length())
        {
            return false;
        }
        self.spacing /= 2.0;
        self.headroom /= 2.5;
        self.reach /= 2.0;
        self.fit(&self.knots(2));
        true
    }

    fn trace(&self, trace: &mut Trace) {
        let (origin, points) = (self.task.origin, &self.net.points);
        let raised = |span: &&SpanCost| {
            span.bend_stiffness > BEND_STIFFNESS || span.wall_stiffness > WALL_STIFFNESS
        };
        trace.flattened = self
            .cost
            .spans
            .iter()
            .filter(raised)
            .map(|span| origin + points[span.index + 1])
            .collect();
        let push = |anchor: &cost::Anchor| -> Option<[Vec2; 2]> {
            let (point, _) = anchor.body_point(&window(points, self.cost.spans[anchor.span].index));
            ((point - anchor.point).norm() < anchor.wanted.max(anchor.needed))
                .then(|| [origin + anchor.point, origin + point])
        };
        trace.pushes = self.cost.anchors.iter().filter_map(push).collect();
    }
}
