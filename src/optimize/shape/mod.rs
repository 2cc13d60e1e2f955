//! The default preset: rebound settles the shape, and refinement gives it a time map.

mod anchors;
mod clearance;
mod contacts;
mod cost;
mod fit;
mod local;
mod pacing;
mod sieve;
mod survey;
#[cfg(test)]
mod tests;

use clearance::Clearance;
use cost::{Anchor, ShapeCost, SpanCost};
use pacing::{Grain, Rounds};
use survey::Fault;

use super::net::Net;
use super::route::{Guide, core_collides, detour};
use super::solve::GaussNewton;
use super::timing::{self, Schedule};
use super::{Method, Task, Verdict};
use crate::geometry::Frame;
use crate::refusal::{Reason, Refusal};
use crate::report::Trace;
use crate::spline::window;
use crate::trajectory::{Curve, Trajectory};
use crate::vehicle::Gear;

/// The cost, in spans' worth of length, of moving one control point by the grain's whole reach.
const DAMPING: f64 = 0.01;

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
    grain: Grain,
    rounds: Rounds,
    net: Net,
    /// The last net that passed the check.
    passed: Option<Net>,
    cost: ShapeCost,
}

impl<'a> Shape<'a> {
    pub fn new(task: Task<'a>, route: &'a [Guide]) -> Result<Self, Refusal> {
        let grain = Grain::coarse(task.request);
        let mut shape = Self {
            task,
            route,
            schedule: None,
            clearance: Clearance::new(&task),
            reference: route.iter().map(|guide| fit::knots(guide, grain.spacing)).collect(),
            feet: Vec::new(),
            grain,
            rounds: Rounds::FIRST,
            net: Net::default(),
            passed: None,
            cost: ShapeCost::new(task.request),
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

    /// Starts the rounds again from a spline through `knots`.
    fn fit(&mut self, knots: &[Vec<Frame>]) {
        self.net = fit::fit(self.route, knots, self.task.request);
        (self.passed, self.rounds) = (None, Rounds::FIRST);
        self.cost.spans.clear();
        self.feet.clear();
        for ((leg, guide), line) in self.net.legs.iter().zip(self.route).zip(&self.reference) {
            let count = leg.spans.len();
            self.feet.extend((0..count).map(|i| i * (line.len() - 1) / count));
            self.cost.spans.extend(SpanCost::of_leg(
                leg,
                guide.length(),
                leg.spans.end + 3 < self.net.points.len(),
                self.grain.spacing,
                self.task.request,
            ));
        }
    }

    /// Starts again from lines beside `guides` that pass whatever lies on them.
    fn go_round(&mut self, guides: &[Guide]) -> Result<(), Refusal> {
        let knots = guides.iter().enumerate().map(|(leg, guide)| {
            let clear =
                detour(guide, &self.task, self.schedule.as_ref().map(|schedule| (schedule, leg)))?;
            Ok(fit::knots(&clear, self.grain.spacing))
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

    /// A turn that is too tight because an obstacle presses on the body there is that obstacle's doing.
    fn blame(&self, fault: &Fault) -> Refusal {
        let presses = |anchor: &Anchor| {
            let (point, _) =
                anchor.body_point(&window(&self.net.points, self.cost.spans[anchor.span].index));
            (point - anchor.point).dot(&anchor.normal) < anchor.needed
                && (point - fault.frame.origin).norm() < 2.0 * self.task.request.vehicle.length()
        };
        let is_blocked = fault.reason == Reason::Curvature && self.cost.anchors.iter().any(presses);
        let reason = if is_blocked { Reason::PathBlocked } else { fault.reason };
        Refusal::at(reason, fault.frame.shifted(self.task.origin).pose())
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
        let mut fault =
            self.survey(if self.task.settings.flattening { self.rounds.raise() } else { 1.0 });
        if fault.is_none()
            && let Some(Ok(schedule)) = self.schedule.as_ref().map(|old| self.schedule(old.pace))
        {
            self.schedule = Some(schedule);
            fault = self.survey(1.0);
        }
        match fault {
            None if self.rounds.is_polished() => Verdict::Done,
            None => {
                self.passed = Some(self.net.clone());
                Verdict::Again
            }
            Some(fault) if self.rounds.persists(fault.size) => Verdict::Again,
            Some(fault) => Verdict::Stuck(self.blame(&fault)),
        }
    }

    fn descend(&mut self) -> Result<u32, Reason> {
        let Self { cost, net, grain, rounds, .. } = self;
        let damping = DAMPING * grain.spacing / cost.radius / grain.reach.powi(2);
        cost.strain = rounds.strain;
        let step = GaussNewton::with(|solver| {
            solver.step(cost, cost.most_hinges(), net, (damping, grain.reach), self.task.budget)
        })?;
        rounds.count(step, cost.spans.iter().map(|span| span.length).sum::<f64>() / cost.radius);
        Ok(1)
    }

    fn refine(&mut self, attempt: u32) -> Option<Result<(Trajectory, u32), Refusal>> {
        // A swerve has settled its margin already, and asking for more would only make it wait.
        let margin = if self.schedule.is_some() { 0.0 } else { self.task.traffic_margin() };
        Some(
            timing::allocate(self.curves(), &self.task, margin, attempt)?
                .map(|trajectory| (trajectory, 1)),
        )
    }

    fn escalate(&mut self) -> bool {
        let Some(finer) = self.grain.finer().filter(|_| self.schedule.is_none()) else {
            return false;
        };
        (self.grain, self.cost.inner_comfort) = (finer, 0.0);
        self.fit(&self.knots(2));
        true
    }

    fn fall_back(&mut self) -> bool {
        self.passed.take().map(|passed| self.net = passed).is_some()
    }

    fn trace(&self, trace: &mut Trace) {
        let (origin, points) = (self.task.origin, &self.net.points);
        let flattened = self.cost.spans.iter().filter(|span| span.is_flattened());
        trace.flattened = flattened.map(|span| origin + points[span.index + 1]).collect();
        let push = |anchor: &Anchor| {
            let (point, _) = anchor.body_point(&window(points, self.cost.spans[anchor.span].index));
            let pushes = (point - anchor.point).norm() < anchor.wanted.max(anchor.needed);
            pushes.then(|| [origin + anchor.point, origin + point])
        };
        trace.pushes = self.cost.anchors.iter().filter_map(push).collect();
    }
}
