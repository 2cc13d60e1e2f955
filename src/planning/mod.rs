//! One request in; one verified trajectory or one typed reason out.

mod as_given;
pub(crate) mod budget;
mod drive;
mod goal;
mod optimizer;
mod paper;
pub(crate) mod problem;
pub(crate) mod reference;
mod repair;
pub(crate) mod search;
mod settings;
mod shape;
mod solver;
pub(crate) mod speed;
mod stages;
mod start;
pub(crate) mod statistics;
mod strategies;
mod swerve;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::time::Duration;

use crate::model::geometry::Corridor;
use crate::model::invalid::Invalid;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::budget::{Budget, Cancel};
use crate::planning::search::SearchSettings;
use crate::planning::statistics::{Statistics, Trace, timed};
use crate::verify::Verified;
use drive::Fit;
pub use paper::PaperSettings;
#[cfg(feature = "tools")]
pub(crate) use paper::Repair;
use problem::Problem;
pub use settings::{OptimizerSettings, Preset};
use strategies::Strategy;

/// rad at the front wheel that are planned with at most: at first, and if that finds no way. Beyond
/// the first a turn saves little room, while steps and spans shrink with the turning radius.
const USEFUL_LOCKS: [f64; 2] = [80_f64.to_radians(), 88_f64.to_radians()];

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
    /// Whether a deadline came, so that the trajectory is only the best that was proved by then.
    pub cut_short: bool,
    /// How the trajectory's route was found, such as `path`, `detour` or `search`.
    pub strategy: &'static str,
    /// How that route was driven: `spline`, or `arcs` with stops to steer.
    pub fit: &'static str,
    pub(crate) trace: Trace,
}

impl Outcome {
    /// True for a trajectory that has no stop to brake first or to steer.
    #[cfg(feature = "node")]
    pub(crate) fn is_smooth(&self) -> bool {
        self.result.is_ok()
            && self.strategy != Strategy::BrakeFirst.name()
            && self.fit == Fit::Spline.name()
    }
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
    let corridor = request.validate().map(|()| request.corridor());
    let mut planner = Planner {
        asked: request,
        corridor: corridor.as_ref().ok().and_then(Option::as_ref),
        world,
        settings,
        cancel,
        statistics: Statistics::default(),
        cut_short: false,
        spent_on_repairs: Duration::ZERO,
        strategy: Strategy::Path,
        fit: Fit::Spline,
        trace: Trace::default(),
    };
    let valid = settings.validate().and(corridor.as_ref().map(drop).map_err(Invalid::clone));
    let result = valid.map_err(Refusal::from).and_then(|()| planner.plan_stages());
    let result = result.map_err(|refusal| refusal.explained(request, world));
    let cut_short = planner.cut_short && result.is_ok();
    let Planner { statistics, strategy, fit, trace, .. } = planner;
    Outcome { result, statistics, cut_short, strategy: strategy.name(), fit: fit.name(), trace }
}

struct Planner<'a> {
    asked: &'a Request,
    corridor: Option<&'a Corridor>,
    world: &'a World,
    settings: &'a PlanSettings,
    cancel: &'a Cancel,
    statistics: Statistics,
    cut_short: bool,
    /// The part of the time for searches that counts against the optimiser's deadline.
    spent_on_repairs: Duration,
    /// What gave the best answer so far.
    strategy: Strategy,
    fit: Fit,
    trace: Trace,
}

impl<'a> Planner<'a> {
    /// One drive from the start to the goal, whatever stops and approach are asked for.
    fn plan_drive(&mut self) -> Result<Verified, Refusal> {
        start::check(self.asked, self.world)?;
        let (asked, mut request) = (self.asked, Cow::Borrowed(self.asked));
        let goal = goal::with_room(asked, self.world)?;
        if goal != asked.goal {
            request.to_mut().goal = goal;
        }
        let [useful, sharpest] = USEFUL_LOCKS.map(|lock| {
            let steered = if asked.start.speed == 0.0 { 0.0 } else { asked.start.curvature.abs() };
            (lock.tan() / asked.vehicle.wheelbase)
                .max(1.1 * steered)
                .min(asked.limits.max_curvature)
        });
        if useful == asked.limits.max_curvature {
            return self.try_strategies(&request);
        }
        request.to_mut().limits.max_curvature = useful;
        self.try_strategies(&request).or_else(|refusal| match refusal.reason {
            Reason::NoRoute | Reason::PathBlocked | Reason::Curvature | Reason::PathDeviation => {
                request.to_mut().limits.max_curvature = sharpest;
                self.try_strategies(&request)
            }
            _ => Err(refusal),
        })
    }

    /// Does `work` for another request or in another world, on the same budget.
    fn elsewhere<T>(
        &mut self,
        asked: &Request,
        world: &World,
        work: impl FnOnce(&mut Planner) -> T,
    ) -> T {
        let corridor = asked.corridor();
        let corridor = corridor.as_ref();
        let mut other = Planner { asked, world, corridor, trace: Trace::default(), ..*self };
        let result = work(&mut other);
        let Planner { statistics, cut_short, spent_on_repairs, strategy, fit, trace, .. } = other;
        *self = Self { statistics, cut_short, spent_on_repairs, strategy, fit, trace, ..*self };
        result
    }

    /// What is left of `optimizer.deadline`, which all strategies share.
    fn optimizer_budget(&self) -> Budget<'a> {
        let spent = (self.statistics.optimize + self.spent_on_repairs).as_secs_f64();
        Budget::new(
            (self.settings.optimizer.deadline - spent).max(0.0),
            Reason::Deadline,
            self.cancel,
        )
    }

    /// Does `work` on what is left of `search.deadline`, which all strategies share.
    fn searching<T>(&mut self, work: impl FnOnce(&Budget) -> T) -> T {
        let spent = self.statistics.search.saturating_sub(self.spent_on_repairs).as_secs_f64();
        let left = (self.settings.search.deadline - spent).max(0.0);
        let budget = Budget::new(left, Reason::SearchTimeout, self.cancel);
        let found = timed("search", &mut self.statistics.search, || work(&budget));
        self.cut_short |= budget.has_run_out();
        found
    }
}
