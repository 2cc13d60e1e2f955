//! The path as given: its own arcs, with a stop to steer where a spline cannot join them.
//!
//! A spline needs some slack to smooth a turn, and an arc at full lock leaves none. So the car stops
//! at both ends of such an arc and drives it exactly. What lies between those stops is a problem of
//! its own, and is smoothed if it can be.

mod chain;
mod pieces;

use chain::{Chain, Link};
use pieces::{ArcPiece, pieces};

use super::optimizer::Optimizer;
use super::problem::Problem;
use super::reference::{Run, legs};
use super::shape::Shape;
use super::speed::{self, Pace, Timing};
use crate::model::geometry::{Arc, Pose};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::route::Route;
use crate::model::trajectory::{AT_REST, Curve};
use crate::model::vehicle::{Gear, State};
use crate::planning::statistics::timed;
use crate::verify::{Conditions, Verified, first_obstruction};

/// rad from which a turn at full lock takes a spline measurably off the line.
const LONG_TURN: f64 = 0.3;

/// The share of the curvature limit within which a moving car is on an arc already.
const SAME_STEERING: f64 = 5e-3;

/// Vehicle widths within which a car is on an arc, and within which it may still drive it.
const ON_ARC: f64 = 0.005;
const NEAR_ARC: f64 = 0.1;

/// How often a stretch that cannot be driven is tried again together with the next.
const MAX_MERGES: usize = 2;

/// A route, cut into arcs.
pub(super) struct AsGiven {
    pieces: Vec<ArcPiece>,
}

impl AsGiven {
    /// `runs` lead to beside `goal`.
    pub fn new(runs: &[Run], goal: Pose, request: &Request) -> Self {
        let mut runs = runs.to_vec();
        if let Some(last) = runs.last_mut().and_then(|run| run.waypoints.last_mut()) {
            last.pose = goal;
        }
        Self { pieces: runs.iter().flat_map(|run| pieces(run, request)).collect() }
    }

    /// m to the first place where the car stops anyway.
    fn first_stop(&self) -> f64 {
        let stretch = &self.pieces[..self.stops().next().unwrap_or(0)];
        let in_gear = stretch.iter().take_while(|piece| piece.run.gear == stretch[0].run.gear);
        let steps = in_gear.flat_map(|piece| piece.run.waypoints.windows(2));
        steps.map(|pair| pair[0].pose.distance(&pair[1].pose)).sum()
    }

    pub fn turns_at_full_lock(&self) -> bool {
        let mut arcs = self.pieces.iter().filter(|piece| piece.is_full_lock).flat_map(|p| p.arc);
        arcs.any(|arc| (arc.distance * arc.curvature).abs() > LONG_TURN)
    }

    /// Where each stretch between two stops ends.
    fn stops(&self) -> impl Iterator<Item = usize> {
        let is_stop = |end: &usize| {
            self.pieces[end - 1].is_full_lock
                || self.pieces.get(*end).is_none_or(|p| p.is_full_lock)
        };
        (1..=self.pieces.len()).filter(is_stop)
    }
}

impl Optimizer<'_> {
    pub(super) fn drive_as_given(&mut self, given: &AsGiven) -> Result<Verified, Refusal> {
        let curves = self.curves_as_given(given, self.asked.start)?;
        self.time_and_prove(&curves)
    }

    /// The last resort of a moving car that cannot steer onto its `route` in time. It keeps its
    /// steering, which breaks no limit, until it stands, and then drives the rest as given.
    pub(super) fn stop_first(
        &mut self,
        route: &Route,
        given: &AsGiven,
    ) -> Result<Verified, Refusal> {
        let asked @ Request { start, limits, .. } = self.asked;
        let length =
            given.first_stop().min(asked.braking_distance(0.0)).max(asked.hard_braking_distance());
        let arc = Arc { distance: length.copysign(start.speed), curvature: start.curvature };
        let links = vec![Link { arc, is_rigid: true, target: arc.end(&start.pose) }];
        let (mut curves, stop) =
            Chain { start: start.pose, links, max_curvature: limits.max_curvature }.curves();
        if !asked.goal_tolerance.allows(&stop, &asked.goal) {
            let rest = &asked.part(State::at_rest(stop), route.goal);
            let given = AsGiven::new(&route.rest(rest)?.runs(rest)?, route.goal, rest);
            curves.extend(self.curves_as_given(&given, rest.start)?);
        }
        self.time_and_prove(&curves)
    }

    fn time_and_prove(&mut self, curves: &[(Gear, Curve)]) -> Result<Verified, Refusal> {
        let problem = self.problem;
        let mut outcome = Err(Reason::Speed.into());
        for pace in Pace::ALL {
            let timing = Timing { margin: problem.traffic_margin(), pace, ..Timing::default() };
            let allocate = || speed::allocate(curves.to_vec(), &problem, timing);
            outcome = timed("refinement", &mut self.statistics.refinement, allocate)
                .and_then(|timed| self.prove(timed));
            if !outcome.as_ref().is_err_and(Pace::may_mend) {
                break;
            }
        }
        outcome
    }

    fn curves_as_given(
        &mut self,
        given: &AsGiven,
        start: State,
    ) -> Result<Vec<(Gear, Curve)>, Refusal> {
        let Request { vehicle, limits, .. } = self.asked;
        let mut chain =
            Chain { start: start.pose, links: Vec::new(), max_curvature: limits.max_curvature };
        let (mut curves, mut first, mut merges) = (Vec::new(), 0, 0);
        let mismatch = |pose: &Pose, piece: &ArcPiece| {
            let error = piece.run.waypoints[0].pose.relative(pose);
            (error.position().norm() + vehicle.wheelbase * error.yaw.abs()) / vehicle.width
        };
        // By how much the car misses the stretch that comes next. Arcs at full lock carry that on.
        let mut off = given.pieces.first().map_or(0.0, |piece| mismatch(&start.pose, piece));
        for end in given.stops() {
            let stretch = &given.pieces[first..end];
            let links =
                self.links(stretch, (first == 0).then_some(&start)).filter(|_| off < NEAR_ARC);
            // One arc cannot be bettered, unless the car is off it and has the slack to get back.
            let is_one_arc =
                links.is_some() && stretch.len() == 1 && (off < ON_ARC || stretch[0].is_full_lock);
            let smoothed = (!is_one_arc).then(|| {
                let (before, pose) = chain.curves();
                let from = if first == 0 { start } else { State::at_rest(pose) };
                self.smooth_between(from, stretch).map(|smooth| [before, smooth].concat())
            });
            match (smoothed, links) {
                (Some(Ok(more)), _) => {
                    curves.extend(more);
                    off = 0.0;
                    (chain.start, chain.links) =
                        (stretch[stretch.len() - 1].run.last(), Vec::new());
                }
                (Some(Err(refusal)), None) => {
                    merges += 1;
                    if merges > MAX_MERGES || end == given.pieces.len() {
                        return Err(refusal);
                    }
                    continue;
                }
                (_, links) => chain.links.extend(links.into_iter().flatten()),
            }
            (first, merges) = (end, 0);
        }
        curves.extend(chain.curves().0);
        Ok(curves)
    }

    /// The arcs of `stretch`, if it is all arcs that the car can drive and nothing stands on.
    fn links(&self, stretch: &[ArcPiece], start: Option<&State>) -> Option<Vec<Link>> {
        let link = |piece: &ArcPiece| {
            let arc = piece.arc.filter(|arc| self.is_clear(&piece.run.waypoints[0].pose, arc))?;
            Some(Link { arc, is_rigid: piece.is_full_lock, target: piece.run.last() })
        };
        let mut links: Vec<Link> = stretch.iter().map(link).collect::<Option<_>>()?;
        if let Some(start) = start.filter(|start| start.speed.abs() > AT_REST) {
            let off = (links[0].arc.curvature - start.curvature).abs();
            (off < SAME_STEERING * self.asked.limits.max_curvature).then_some(())?;
            (links[0].arc.curvature, links[0].is_rigid) = (start.curvature, true);
        }
        Some(links)
    }

    fn is_clear(&self, from: &Pose, arc: &Arc) -> bool {
        let curve = chain::curve(from, arc, self.asked.limits.max_curvature);
        let conditions = Conditions::of(self.asked, self.problem.world);
        first_obstruction([(Gear::of(arc.distance), &curve)].into_iter(), &conditions).is_none()
    }

    /// The spline's curves from `start` along `stretch` to rest at its end.
    fn smooth_between(
        &mut self,
        start: State,
        stretch: &[ArcPiece],
    ) -> Result<Vec<(Gear, Curve)>, Refusal> {
        let mut runs: Vec<Run> = Vec::new();
        for ArcPiece { run, .. } in stretch {
            match runs.last_mut() {
                Some(last) if last.gear == run.gear => last.waypoints.extend(&run.waypoints[1..]),
                _ => runs.push(run.clone()),
            }
        }
        let request = &self.problem.request.part(start, runs[runs.len() - 1].last());
        let problem = Problem { request, origin: start.pose.position(), ..self.problem };
        let legs = legs(&runs, request)?;
        let mut shape = Shape::new(problem, &legs)?;
        self.settle(&mut shape).map(|()| shape.curves())
    }
}
