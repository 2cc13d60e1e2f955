//! One request in; one verified trajectory or one typed reason out.

#[cfg(test)]
mod tests;

use std::time::Instant;

use crate::budget::{Budget, Cancel};
use crate::geometry::Pose;
use crate::invalid::Invalid;
use crate::optimize::{Optimizer, OptimizerSettings, PaperSettings, Task};
use crate::refusal::{Reason, Refusal};
use crate::report::{Statistics, Trace, timed};
use crate::request::Request;
use crate::search::{SearchSettings, search};
use crate::trajectory::AT_REST;
use crate::vehicle::Gear;
use crate::verify::{Conditions, Verified, least_clearance};
use crate::world::World;

/// How to plan.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlanSettings {
    /// For either preset.
    pub optimizer: OptimizerSettings,
    /// For the paper preset.
    pub paper: PaperSettings,
    /// For the hybrid A*.
    pub search: SearchSettings,
}

impl PlanSettings {
    /// The same settings with no deadline, so that the same input always gives the same bits. The
    /// work is still bounded, by counts.
    pub fn without_deadlines(mut self) -> Self {
        self.optimizer.deadline = f64::INFINITY;
        self.search.deadline = f64::INFINITY;
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.optimizer.validate()?;
        self.paper.validate()?;
        self.search.validate()
    }
}

/// The answer to a request.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The trajectory, or why there is none.
    pub result: Result<Verified, Refusal>,
    /// What it took.
    pub statistics: Statistics,
    pub(crate) trace: Trace,
}

/// Plans on the calling thread. Time 0 of `world` is the start of the trajectory.
pub fn plan(request: &Request, world: &World, settings: &PlanSettings, cancel: &Cancel) -> Outcome {
    let mut planner = Planner {
        request,
        world,
        settings,
        cancel,
        statistics: Statistics::default(),
        trace: Trace::default(),
    };
    let result = planner.plan();
    Outcome { result, statistics: planner.statistics, trace: planner.trace }
}

struct Planner<'a> {
    request: &'a Request,
    world: &'a World,
    settings: &'a PlanSettings,
    cancel: &'a Cancel,
    statistics: Statistics,
    trace: Trace,
}

impl Planner<'_> {
    fn plan(&mut self) -> Result<Verified, Refusal> {
        self.settings.validate()?;
        self.request.validate()?;
        self.check_ends()?;
        if !self.request.path.is_empty() {
            match self.optimize(&self.request.path) {
                Err(refusal)
                    if refusal.reason == Reason::PathBlocked
                        && self.settings.search.when_blocked => {}
                outcome => return outcome,
            }
        }
        let budget = Budget::new(self.settings.search.deadline, Reason::SearchTimeout, self.cancel);
        let path = timed(&mut self.statistics.search, || {
            search(self.request, self.world, &self.settings.search, &budget)
        })?;
        self.optimize(&path)
    }

    /// Refuses at once what no trajectory could mend.
    fn check_ends(&self) -> Result<(), Refusal> {
        let Request { start, goal, limits, .. } = self.request;
        let conditions = self.request.conditions(self.world);
        let at_goal = Conditions { may_escape: false, ..conditions };
        let over = |value: f64, limit: f64| value > limit * (1.0 + 1e-9);
        let (speed, top_speed) = (start.speed.abs(), limits.top_speed(Gear::of(start.speed)));
        let reason = if least_clearance(&start.pose.frame(), &conditions).is_none() {
            Reason::StartInCollision
        } else if least_clearance(&goal.frame(), &at_goal).is_none() {
            return Err(Refusal::at(Reason::GoalInCollision, *goal));
        } else if over(speed - AT_REST, top_speed) {
            if top_speed == 0.0 { Reason::ReverseNotAllowed } else { Reason::Speed }
        } else if over(start.curvature.abs(), limits.max_curvature) {
            Reason::Curvature
        } else if over(speed * speed * start.curvature.abs(), limits.max_lateral_acceleration) {
            Reason::LateralAcceleration
        } else {
            return Ok(());
        };
        Err(Refusal::at(reason, start.pose))
    }

    fn optimize(&mut self, path: &[Pose]) -> Result<Verified, Refusal> {
        let began = Instant::now();
        let PlanSettings { optimizer: settings, paper, .. } = self.settings;
        let budget = &Budget::new(settings.deadline, Reason::Deadline, self.cancel);
        let (request, world) = (self.request, self.world);
        let task =
            Task { request, world, settings, paper, budget, origin: request.start.pose.position() };
        path.clone_into(&mut self.trace.reference);
        let result = Optimizer { task, statistics: &mut self.statistics, trace: &mut self.trace }
            .follow(path);
        self.statistics.optimize += began.elapsed();
        result
    }
}
