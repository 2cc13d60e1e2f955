//! One request in; one verified trajectory or one typed reason out.

pub(crate) mod budget;
mod optimizer;
mod paper;
pub(crate) mod problem;
pub(crate) mod reference;
pub(crate) mod search;
mod settings;
mod shape;
mod solver;
pub(crate) mod speed;
mod start;
pub(crate) mod statistics;
mod swerve;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use std::time::Instant;

use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::budget::{Budget, Cancel};
use crate::planning::search::{SearchSettings, search};
use crate::planning::statistics::{Statistics, Trace, timed};
use crate::verify::{Conditions, Escape, Verified, least_clearance};
use optimizer::Optimizer;
pub use paper::PaperSettings;
#[cfg(feature = "tools")]
pub(crate) use paper::Repair;
use problem::Problem;
pub use settings::{OptimizerSettings, Preset};

/// How to plan.
///
/// ```
/// # use ipf_planner::*;
/// let mut settings = PlanSettings::default();
/// settings.optimizer.comfort_margin = 0.5;
/// settings.search.when_blocked = true;
/// ```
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
///
/// ```
/// # use ipf_planner::*;
/// let goal = Pose::new(20.0, 0.0, 0.0);
/// let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
/// let settings = PlanSettings::default().without_deadlines();
///
/// let outcome = plan(&request, &World::default(), &settings, &Cancel::default());
/// assert!((outcome.result?.length() - 20.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
        start::check(self.request, self.world)?;
        self.check_goal()?;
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

    /// Refuses at once a goal that no trajectory could reach.
    fn check_goal(&self) -> Result<(), Refusal> {
        let goal = self.request.goal;
        let at_goal = Conditions { escape: Escape::Never, ..Conditions::of(self.request, self.world) };
        least_clearance(&goal.frame(), &at_goal)
            .map(drop)
            .ok_or(Refusal::at(Reason::GoalInCollision, goal))
    }

    fn optimize(&mut self, path: &[Pose]) -> Result<Verified, Refusal> {
        let began = Instant::now();
        let PlanSettings { optimizer: settings, paper, .. } = self.settings;
        let budget = &Budget::new(settings.deadline, Reason::Deadline, self.cancel);
        let (request, world) = (self.request, self.world);
        let problem = Problem {
            request,
            world,
            settings,
            paper,
            budget,
            origin: request.start.pose.position(),
        };
        path.clone_into(&mut self.trace.reference);
        let result =
            Optimizer { problem, statistics: &mut self.statistics, trace: &mut self.trace }
                .follow(path);
        self.statistics.optimize += began.elapsed();
        result
    }
}
