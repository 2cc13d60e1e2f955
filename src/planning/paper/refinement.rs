//! Algorithm 2, the reallocation of time around it, and the timing of its result.

use super::cost::{DISC_GROWTH, MOVING_START_GROWTH, Stage};
use super::{Paper, Repair, fit};
use crate::model::geometry::Pose;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::{AT_REST, Curve, Trajectory};
use crate::model::vehicle::{Gear, State};
use crate::planning::{Problem, speed};

/// The last stretch of time goes this far beyond r_e, which is known only from samples. The paper
/// accepts what is still up to 5 % over a limit. The verifier does not.
const HEADROOM: f64 = 1.005;

/// The most by which one round changes Δt, either way. A kink gives an r_e without bound.
const MAX_STRETCH: f64 = 1.3;

impl Paper<'_> {
    /// Algorithm 2, but with one round at least, since reallocation alone always passes the check of
    /// speeds and would leave the whole leg as slow as its worst corner.
    pub(super) fn refine_as_printed(&mut self) -> Result<(Trajectory, u32), Refusal> {
        let mut iterations = 0;
        if !self.is_feasible() {
            self.set_targets();
            self.reallocate_time(|ratio| ratio.max(1.0));
            for round in 0..self.problem.paper.max_rounds {
                if self.collides() {
                    self.weights.fitness *= self.problem.paper.fitness_growth;
                } else if round > 0 && self.is_feasible() {
                    break;
                }
                iterations += self.minimise(Stage::Refinement)?;
            }
            self.reallocate_time(|ratio| (ratio * HEADROOM).max(1.0));
        }
        Ok((self.own_timing(|_| 1.0)?, iterations))
    }

    /// One round of Algorithm 2 with the repairs. The proof takes the place of its checks: another
    /// round follows only if that fails.
    pub(super) fn refine_once(&mut self, round: u32) -> Result<(Trajectory, u32), Refusal> {
        if round == 0 {
            self.set_targets();
        } else {
            self.raise_weights();
        }
        if self.uses(Repair::Reallocation) {
            // Half the way to r_e. J_fs does the rest, in the places that need it.
            self.reallocate_time(|ratio| ratio.sqrt().clamp(MAX_STRETCH.recip(), MAX_STRETCH));
        } else if round == 0 {
            self.reallocate_time(|ratio| ratio.max(1.0));
        }
        let iterations = self.minimise(Stage::Refinement)?;
        self.check_curvature()?;
        Ok((self.timed()?, iterations))
    }

    /// Answers a failed proof.
    fn raise_weights(&mut self) {
        let is_tight = self.stiffen_tight_spans();
        if self.collides() {
            self.weights.fitness *= self.problem.paper.fitness_growth;
        }
        if self.uses(Repair::DiscAnchors) {
            self.anchor_discs();
        }
        // The curvature limit comes first, since no timing mends that.
        if self.starts_moving() && !is_tight && self.uses(Repair::Reallocation) {
            self.weights.feasibility *= MOVING_START_GROWTH;
            self.weights.steering *= MOVING_START_GROWTH;
        }
    }

    fn starts_moving(&self) -> bool {
        self.problem.request.start.speed.abs() > AT_REST
    }

    /// isCollision()
    fn collides(&self) -> bool {
        (self.controls.legs.iter()).any(|leg| {
            self.checker.circle_collides(&self.controls, leg)
                || self.checker.colliding_spans(&self.controls, leg).next().is_some()
        })
    }

    fn is_feasible(&self) -> bool {
        self.penalties().all(|(penalties, _)| penalties.is_feasible(&self.controls.points))
    }

    /// Anchors the discs where they now are, and raises the weight of each span that collides.
    pub(super) fn anchor_discs(&mut self) {
        for (leg, spans) in self.legs.iter_mut().zip(&self.controls.legs) {
            leg.disc_anchors = self.checker.disc_anchors(&self.controls, spans);
            for span in self.checker.colliding_spans(&self.controls, spans) {
                self.weights.discs[span] *= DISC_GROWTH;
            }
        }
    }

    /// r_e for each leg, before its floor of 1.
    pub(super) fn exceeding_ratios(&self) -> Vec<f64> {
        let points = &self.controls.points;
        self.penalties().map(|(penalties, _)| penalties.exceeding_ratio(points)).collect()
    }

    /// ReAllocationTime(): Δt′ = `stretch`(r_e) · Δt. That would slow a moving start too, so its
    /// control points are set again.
    pub(super) fn reallocate_time(&mut self, stretch: impl Fn(f64) -> f64) {
        for (ratio, leg) in self.exceeding_ratios().into_iter().zip(&mut self.legs) {
            leg.interval *= stretch(ratio);
        }
        let start = self.problem.request.start;
        let start = State { pose: Pose::new(0.0, 0.0, start.pose.yaw), ..start };
        for (index, point) in
            fit::start_points(&start, self.legs[0].interval).into_iter().enumerate()
        {
            self.controls.pin(index, point);
        }
    }

    /// Refuses a curve that is too tight, which no timing mends. If the body also touches something,
    /// that is what bent the curve, and is given as the reason.
    fn check_curvature(&self) -> Result<(), Refusal> {
        let Problem { request, world, origin, .. } = self.problem;
        let frame = |span, gear| self.controls.span(span).body_frame(0.5, gear).shifted(origin);
        let Some(tight) = self.penalties().find_map(|(penalties, _)| {
            let span = *penalties.tighter_than(1.0, &self.controls.points).first()?;
            Some(frame(span, penalties.leg.gear))
        }) else {
            return Ok(());
        };
        let legs = self.controls.legs.iter();
        let mut frames = legs.flat_map(|leg| leg.spans.clone().map(|span| frame(span, leg.gear)));
        Err(match frames.find(|at| world.gap(at, request.body(), f64::EPSILON) == 0.0) {
            Some(touching) => Refusal::at(Reason::PathBlocked, touching.pose()),
            None => Refusal::at(Reason::Curvature, tight.pose()),
        })
    }

    /// The spline at the quickest Δt that keeps the limits, which a moving start does not allow to
    /// change. Where that is not enough, the speed planner times the same curve.
    fn timed(&self) -> Result<Trajectory, Refusal> {
        let Problem { request, world, .. } = self.problem;
        let (ratios, points) = (self.exceeding_ratios(), &self.controls.points);
        let is_moving = self.starts_moving();
        let stretch = |leg: usize| if leg == 0 && is_moving { 1.0 } else { ratios[leg] * HEADROOM };
        let keeps_limits = self.penalties().enumerate().all(|(leg, (penalties, _))| {
            let steering = penalties.steering_ratio(points);
            ratios[leg].max(steering) * HEADROOM <= stretch(leg)
        });
        // No Δt waits for traffic, slows down for a zone or starts with a given acceleration.
        let is_beyond_the_paper = world.movers().next().is_some()
            || world.has_speed_zones()
            || !request.path_speeds.is_empty()
            || request.limits.max_jerk.is_finite();
        if (is_beyond_the_paper || !keeps_limits) && self.uses(Repair::LocalTiming) {
            self.local_timing()
        } else {
            self.own_timing(stretch)
        }
    }

    /// The spline's own motion, with each leg's Δt times its `stretch`.
    pub(super) fn own_timing(&self, stretch: impl Fn(usize) -> f64) -> Result<Trajectory, Refusal> {
        let mut legs = self.controls.legs.iter().zip(&self.legs).enumerate();
        speed::assemble(self.curves(), &self.problem, |_, curve, _, _| {
            let (index, (spans, leg)) = legs.next().ok_or(Reason::Discontinuity)?;
            Ok(fit::profile(&self.controls, spans, curve, leg.interval * stretch(index)))
        })
    }

    /// The most comfortable timing that the speed planner finds.
    fn local_timing(&self) -> Result<Trajectory, Refusal> {
        let timing = speed::Timing { margin: self.problem.traffic_margin(), ..Default::default() };
        speed::allocate(self.curves(), &self.problem, timing)
    }

    fn curves(&self) -> Vec<(Gear, Curve)> {
        let curve = |leg| fit::curve(&self.controls, leg, self.problem.origin);
        self.controls.legs.iter().map(|leg| (leg.gear, curve(leg))).collect()
    }
}
