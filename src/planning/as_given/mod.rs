//! The path as given: its own arcs, with a stop to steer where a spline cannot join them.
//!
//! A spline needs some slack to smooth a turn, and an arc at full lock leaves none. So the car stops
//! at both ends of such an arc and drives it exactly. What lies between those stops is a problem of
//! its own, and is smoothed if it can be.

mod chain;
mod pieces;

use chain::{Chain, Link};
use pieces::{Piece, pieces};

use super::optimizer::Optimizer;
use super::problem::Problem;
use super::reference::{Run, legs};
use super::shape::Shape;
use super::speed;
use crate::model::geometry::{Arc, Pose};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{AT_REST, Curve};
use crate::model::vehicle::{Gear, State};
use crate::planning::statistics::timed;
use crate::verify::{Conditions, Verified, first_obstruction};

/// rad from which a turn at full lock takes a spline measurably off the line.
const LONG_TURN: f64 = 0.3;

/// The share of the curvature limit within which a moving car is on an arc already.
const SAME_STEERING: f64 = 1e-3;

/// How often a stretch that cannot be driven is tried again together with the next.
const MAX_MERGES: usize = 2;

/// A route, cut into arcs.
pub(super) struct AsGiven {
    pieces: Vec<Piece>,
}

impl AsGiven {
    /// `runs` lead from beside the request's start to beside `goal`.
    pub fn new(runs: &[Run], goal: Pose, request: &Request) -> Self {
        let (mut all, mut from) = (Vec::new(), request.start.pose);
        for (index, run) in runs.iter().enumerate() {
            let (mut run, last) = (run.clone(), run.waypoints.len() - 1);
            run.waypoints[0].pose = from;
            if index + 1 == runs.len() {
                run.waypoints[last].pose = goal;
            }
            from = run.last();
            all.extend(pieces(&run, request));
        }
        Self { pieces: all }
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
        let (curves, problem) = (self.curves_as_given(given)?, self.problem);
        let mut outcome = Err(Reason::Speed.into());
        for attempt in 0.. {
            let allocate =
                || speed::allocate(curves.clone(), &problem, problem.traffic_margin(), attempt);
            let Some(timing) = timed(&mut self.statistics.refinement, allocate) else { break };
            outcome = timing.and_then(|trajectory| self.prove(trajectory));
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    fn curves_as_given(&mut self, given: &AsGiven) -> Result<Vec<(Gear, Curve)>, Refusal> {
        let (start, max_curvature) = (self.asked.start, self.asked.limits.max_curvature);
        let mut chain = Chain { start: start.pose, links: Vec::new(), max_curvature };
        let (mut curves, mut first, mut merges) = (Vec::new(), 0, 0);
        for end in given.stops() {
            let stretch = &given.pieces[first..end];
            let links = self.links(stretch, first == 0);
            // One arc cannot be bettered.
            let is_one_arc = links.is_some() && stretch.len() == 1;
            let smoothed = (!is_one_arc).then(|| {
                let (before, pose) = chain.curves();
                let from = if first == 0 { start } else { State::at_rest(pose) };
                self.smooth_between(from, stretch).map(|smooth| [before, smooth].concat())
            });
            match (smoothed, links) {
                (Some(Ok(more)), _) => {
                    curves.extend(more);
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
    fn links(&self, stretch: &[Piece], is_first: bool) -> Option<Vec<Link>> {
        let link = |piece: &Piece| {
            let arc = piece.arc.filter(|arc| self.is_clear(&piece.run.waypoints[0].pose, arc))?;
            Some(Link { arc, is_rigid: piece.is_full_lock, target: piece.run.last() })
        };
        let mut links: Vec<Link> = stretch.iter().map(link).collect::<Option<_>>()?;
        let Request { start, limits, .. } = self.asked;
        if is_first && start.speed.abs() > AT_REST {
            let off = (links[0].arc.curvature - start.curvature).abs();
            (off < SAME_STEERING * limits.max_curvature).then_some(())?;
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
        stretch: &[Piece],
    ) -> Result<Vec<(Gear, Curve)>, Refusal> {
        let mut runs: Vec<Run> = Vec::new();
        for Piece { run, .. } in stretch {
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
