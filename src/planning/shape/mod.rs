//! The default preset: rebound settles the shape, and refinement gives it a time map.

mod anchors;
mod clearance;
mod constraints;
mod contacts;
mod cost;
mod edge_filter;
mod fit;
mod line;
mod local;
mod rounds;
#[cfg(test)]
mod tests;
mod tuning;

use clearance::Clearance;
use constraints::Violation;
use cost::{Anchor, ShapeCost, SpanCost};
use line::Polyline;
use rounds::{Resolution, Rounds};
use tuning::LINE_PULL_SHRINKAGE;

use super::Problem;
use std::ops::Range;

use super::optimizer::{CheckResult, Method};
use super::reference::{ReferenceLeg, core_collides, detour};
use super::solver::GaussNewton;
use super::solver::control_points::ControlPoints;
use super::speed::{self, Pace, Schedule, Timing};
use crate::model::geometry::Frame;
use crate::model::refusal::{Reason, Refusal};
use crate::model::spline::window;
use crate::model::trajectory::{Curve, Trajectory};
use crate::model::vehicle::Gear;
use crate::model::world::Mover;
use crate::planning::statistics::Trace;

#[derive(Clone)]
pub(super) struct Shape<'a> {
    problem: Problem<'a>,
    route: &'a [ReferenceLeg],
    /// When the car is expected where, if moving obstacles are to shape the path.
    schedule: Option<Schedule>,
    /// Those obstacles, each with a time of the schedule in which it is known to be out of range.
    movers: Vec<(Mover<'a>, Range<f64>)>,
    clearance: Clearance,
    /// Each leg of the route as a polyline, and the piece of it beside each span.
    lines: Vec<Polyline>,
    nearest_segments: Vec<usize>,
    /// For each span, the last scan for obstacles that still says something.
    scans: Vec<Option<anchors::SpanScan>>,
    /// The contacts of the span that is being checked.
    touches: Vec<contacts::SpanContact>,
    /// See [`Corridor::enter`](crate::model::geometry::Corridor::enter).
    corridor_entry: (usize, f64),
    /// m from the start in which no line is held. A moving car gets this once the shape is stuck.
    free_run: f64,
    resolution: Resolution,
    rounds: Rounds,
    controls: ControlPoints,
    /// The last control points that passed the check.
    passed: Option<ControlPoints>,
    cost: ShapeCost,
}

impl<'a> Shape<'a> {
    pub fn new(problem: Problem<'a>, route: &'a [ReferenceLeg]) -> Result<Self, Refusal> {
        let resolution = Resolution::coarse(&problem, route);
        let knots: Vec<_> = route.iter().map(|leg| fit::knots(leg, resolution.spacing)).collect();
        let line = |(index, leg): (usize, &ReferenceLeg)| {
            if problem.settings.line_tolerance.is_finite() {
                Polyline::held(leg, index == 0, resolution.spacing, &problem)
            } else {
                Polyline::through(&knots[index])
            }
        };
        let mut shape = Self {
            problem,
            route,
            schedule: None,
            movers: Vec::new(),
            clearance: Clearance::new(&problem),
            lines: route.iter().enumerate().map(line).collect(),
            nearest_segments: Vec::new(),
            scans: Vec::new(),
            touches: Vec::new(),
            corridor_entry: problem.corridor.map_or((0, 0.0), |c| c.enter(problem.origin)),
            free_run: 0.0,
            resolution,
            rounds: Rounds::FIRST,
            controls: ControlPoints::default(),
            passed: None,
            cost: ShapeCost::new(problem.request),
        };
        if knots.iter().any(|stations| core_collides(stations, &problem)) {
            shape.go_round(route)?;
        } else {
            shape.fit(&knots);
        }
        Ok(shape)
    }

    /// When the car would be where along this shape.
    pub fn schedule(&self) -> Result<Schedule, Refusal> {
        Schedule::new(self.curves(), &self.problem)
    }

    /// A copy that also avoids moving obstacles, where they are when `schedule` has the car there.
    /// Each shape that passes is timed anew, so path and speed settle together.
    pub fn swerving(&self, schedule: Schedule) -> Result<Self, Refusal> {
        let line = |(reference_leg, knots): (&ReferenceLeg, Vec<Frame>)| {
            ReferenceLeg::through(
                reference_leg.gear,
                &knots.iter().map(Frame::pose).collect::<Vec<_>>(),
            )
        };
        let lines: Vec<ReferenceLeg> = self.route.iter().zip(self.knots(1)).map(line).collect();
        let movers = self.problem.world.movers().map(|mover| (mover, 0.0..0.0)).collect();
        let mut shape = Self { schedule: Some(schedule), movers, ..self.clone() };
        shape.go_round(&lines)?;
        Ok(shape)
    }

    /// Starts the rounds again from a spline through `knots`.
    fn fit(&mut self, knots: &[Vec<Frame>]) {
        self.controls = fit::fit(self.route, knots, self.problem.request);
        (self.passed, self.rounds) = (None, Rounds::FIRST);
        self.cost.spans.clear();
        self.nearest_segments.clear();
        for ((leg, reference_leg), line) in
            self.controls.legs.iter().zip(self.route).zip(&self.lines)
        {
            let count = leg.spans.len();
            self.nearest_segments
                .extend((0..count).map(|i| line.segment_at(i as f64 / count as f64)));
            self.cost.spans.extend(SpanCost::of_leg(
                leg,
                reference_leg,
                leg.spans.end + 3 < self.controls.points.len(),
                self.resolution.spacing,
                self.problem.request,
            ));
        }
        self.scans = vec![None; self.cost.spans.len()];
    }

    /// Starts again from lines beside `lines` that pass whatever lies on them.
    fn go_round(&mut self, lines: &[ReferenceLeg]) -> Result<(), Refusal> {
        let knots = lines.iter().enumerate().map(|(leg, reference_leg)| {
            let clear = detour(
                reference_leg,
                &self.problem,
                self.schedule.as_ref().map(|schedule| (schedule, leg)),
            )?;
            Ok(fit::knots(&clear, self.resolution.spacing))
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

    /// A turn that is too tight because an obstacle presses on the body there is that obstacle's doing,
    /// and likewise for the corridor.
    fn refusal_for(&self, violation: &Violation) -> Refusal {
        let presses = |anchor: &Anchor| {
            let (point, _) = anchor
                .body_point(&window(&self.controls.points, self.cost.spans[anchor.span].index));
            (point - anchor.point).dot(&anchor.normal) < anchor.needed
                && (point - violation.frame.origin).norm()
                    < 2.0 * self.problem.request.vehicle.length()
        };
        let is_hemmed_in = self.cost.spans.iter().any(|span| span.is_hemmed_in);
        let reason = match violation.reason {
            Reason::Curvature if self.cost.anchors.iter().any(presses) => Reason::PathBlocked,
            Reason::Curvature if is_hemmed_in => Reason::PathDeviation,
            other => other,
        };
        Refusal::at(reason, violation.frame.shifted(self.problem.origin).pose())
    }

    pub fn curves(&self) -> Vec<(Gear, Curve)> {
        let curve = |spans: std::ops::Range<usize>| {
            Curve::new(self.problem.origin, spans.map(|i| self.controls.span(i)).collect())
        };
        self.controls.legs.iter().map(|leg| (leg.gear, curve(leg.spans.clone()))).collect()
    }
}

impl Method for Shape<'_> {
    fn check(&mut self) -> CheckResult {
        let is_last =
            self.rounds.is_polished() && self.schedule.is_none() && !self.rounds.is_failing();
        if is_last && self.check_constraints(1.0, false).is_none() {
            return CheckResult::Done;
        }
        let raise = if self.problem.settings.flattening { self.rounds.raise() } else { 1.0 };
        let mut violation = self.check_constraints(raise, true);
        if violation.is_none()
            && let Some(old) = &self.schedule
            && let Ok(schedule) = self.schedule()
        {
            self.schedule = Some(schedule.at_share(old.speed_share));
            violation = self.check_constraints(1.0, true);
        }
        match violation {
            None if self.rounds.is_polished() => CheckResult::Done,
            None => {
                self.passed = Some(self.controls.clone());
                CheckResult::Again
            }
            Some(violation) if self.rounds.persists(violation.size) => CheckResult::Again,
            Some(violation) => CheckResult::Stuck(self.refusal_for(&violation)),
        }
    }

    fn descend(&mut self) -> Result<u32, Reason> {
        let Self { cost, controls, resolution, rounds, .. } = self;
        cost.chord_damping = rounds.chord_damping;
        let radii = cost.spans.iter().map(|span| span.length).sum::<f64>() / cost.radius;
        let damping = |value: f64| resolution.damping(value / radii) / cost.radius;
        let step = GaussNewton::with(|solver| {
            solver.step(
                cost,
                cost.hinge_rows(),
                controls,
                (damping, resolution.reach()),
                self.problem.budget,
            )
        })?;
        rounds.count(step, resolution.gain_after(step) / radii);
        Ok(1)
    }

    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>> {
        // A swerve has settled its margin already, and asking for more would only make it wait.
        let margin = if self.schedule.is_some() { 0.0 } else { self.problem.traffic_margin() };
        let timing =
            Timing { margin, pace: *Pace::ALL.get(attempt as usize)?, ..Timing::default() };
        Some(speed::allocate(self.curves(), &self.problem, timing).map(|timed| (timed, 1)))
    }

    fn may_mend(&self, refusal: &Refusal) -> bool {
        Pace::may_mend(refusal)
    }

    fn escalate(&mut self) -> bool {
        let Some(finer) = self.resolution.finer().filter(|_| self.schedule.is_none()) else {
            return false;
        };
        (self.resolution, self.cost.inner_comfort) = (finer, 0.0);
        self.free_run = 2.0 * self.problem.request.braking_distance(0.0);
        self.cost.line_pull /= LINE_PULL_SHRINKAGE;
        self.fit(&self.knots(2));
        true
    }

    fn fall_back(&mut self) -> bool {
        self.passed.take().map(|passed| self.controls = passed).is_some()
    }

    fn trace(&self, trace: &mut Trace) {
        let (origin, points) = (self.problem.origin, &self.controls.points);
        let raised = self.cost.spans.iter().filter(|span| span.is_raised());
        trace.flattened = raised.map(|span| origin + points[span.index + 1]).collect();
        let push = |anchor: &Anchor| {
            let (point, _) = anchor.body_point(&window(points, self.cost.spans[anchor.span].index));
            let pushes = (point - anchor.point).norm() < anchor.wanted.max(anchor.needed);
            pushes.then(|| [origin + anchor.point, origin + point])
        };
        trace.pushes = self.cost.anchors.iter().filter_map(push).collect();
    }
}
