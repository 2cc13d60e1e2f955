//! One request in; one verified trajectory or one typed reason out.

mod as_given;
pub(crate) mod budget;
mod follow;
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
mod start;
pub(crate) mod statistics;
mod swerve;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::budget::{Budget, Cancel};
use crate::planning::reference::Route;
use crate::planning::search::{Scope, SearchSettings, search_within};
use crate::planning::statistics::{Statistics, Trace, timed};
use crate::verify::Verified;
pub use paper::PaperSettings;
#[cfg(feature = "tools")]
pub(crate) use paper::Repair;
use problem::Problem;
pub use settings::{OptimizerSettings, Preset};

/// rad at the front wheel that are planned with at most: at first, and if that finds no way. Beyond
/// the first a turn saves little room, while steps and spans shrink with the turning radius.
const USEFUL_LOCKS: [f64; 2] = [80_f64.to_radians(), 88_f64.to_radians()];

/// The share of the lock for a second search, if the first found a path that cannot be smoothed.
const GENTLER_LOCK: f64 = 0.85;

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
        asked: request,
        world,
        settings,
        cancel,
        statistics: Statistics::default(),
        cut_short: false,
        trace: Trace::default(),
    };
    let result = planner.plan().map_err(|refusal| refusal.explained(request, world));
    let cut_short = planner.cut_short && result.is_ok();
    Outcome { result, statistics: planner.statistics, cut_short, trace: planner.trace }
}

struct Planner<'a> {
    asked: &'a Request,
    world: &'a World,
    settings: &'a PlanSettings,
    cancel: &'a Cancel,
    statistics: Statistics,
    cut_short: bool,
    trace: Trace,
}

impl Planner<'_> {
    fn plan(&mut self) -> Result<Verified, Refusal> {
        self.settings.validate()?;
        self.asked.validate()?;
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
            return self.answer(&request);
        }
        request.to_mut().limits.max_curvature = useful;
        self.answer(&request).or_else(|refusal| match refusal.reason {
            Reason::NoRoute | Reason::PathBlocked | Reason::Curvature | Reason::PathDeviation => {
                request.to_mut().limits.max_curvature = sharpest;
                self.answer(&request)
            }
            _ => Err(refusal),
        })
    }

    /// `request` is what was asked, with a goal and a lock that can be planned with.
    fn answer(&mut self, request: &Request) -> Result<Verified, Refusal> {
        let settings = &self.settings.search;
        if !request.path.is_empty() {
            let may_leave = settings.when_blocked && request.corridor().is_none();
            match self.follow(request, || Route::read(request)) {
                Err(refusal) if refusal.reason == Reason::PathBlocked && may_leave => {}
                outcome => return outcome,
            }
        }
        let budget = Budget::new(settings.deadline, Reason::SearchTimeout, self.cancel);
        let path = self.search(request, &budget)?;
        self.follow(request, || Route::searched(&path, request)).or_else(|refusal| {
            if !optimizer::is_mendable(&refusal) {
                return Err(refusal);
            }
            let mut gentler = request.clone();
            gentler.limits.max_curvature *= GENTLER_LOCK;
            self.cut_short = false;
            let second = self
                .search(&gentler, &budget)
                .map_err(Refusal::from)
                .and_then(|path| self.follow(request, || Route::searched(&path, request)));
            second.map_err(|other| if other.reason == Reason::Cancelled { other } else { refusal })
        })
    }

    fn search(&mut self, request: &Request, budget: &Budget) -> Result<Vec<Pose>, Reason> {
        let near_goal = Some((self.asked.goal, self.asked.goal_tolerance));
        let scope = Scope { near_goal, ..Scope::ANYWHERE };
        let path = timed(&mut self.statistics.search, || {
            search_within(request, self.world, &self.settings.search, budget, scope)
        })?;
        self.cut_short |= budget.has_run_out();
        Ok(path)
    }
}
