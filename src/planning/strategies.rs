//! The ways of finding a route, in the order in which they are tried.
//!
//! A strategy is tried if it may mend the refusal so far, or better the trajectory so far. Each
//! route is driven by [`Planner::drive`].

use std::borrow::Cow;

use super::optimizer::is_mendable;
use super::repair::RouteRepair;
use super::search::{Scope, search_within};
use super::{Planner, Preset};
use crate::model::geometry::{Pose, Vec2, edges, grown};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::route::Route;
use crate::model::trajectory::AT_REST;
use crate::model::world::{Layer, Obstacle, SpeedZone, World};
use crate::verify::Verified;

/// The most stretches of one route that are mended.
const MAX_REPAIRS: usize = 16;

/// s that a later strategy must save to replace a trajectory.
const WORTHWHILE: f64 = 1.0;

/// The share of the lock for a second search, if the first found a path that cannot be smoothed.
const GENTLER_LOCK: f64 = 0.85;

/// The share of the top speed under which a speed zone may be worth going round.
const SLOW_ZONE: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    /// The path, with quicker ways in the place of its needless gear changes.
    FewerShunts,
    /// The path as it was read.
    Path,
    /// A way of its own for the last few metres, which ends within the goal's tolerance.
    NearGoal,
    /// The path, with each stretch that cannot be driven replaced within `max_detour`.
    Detour,
    /// The same, however far the new stretches go: `search.when_blocked`.
    WideDetour,
    /// The hybrid A*, for a request with no path.
    Search,
    /// The same with less lock, which leaves more room for smoothing.
    GentlerSearch,
    /// The same round the slow zones that the first way led through.
    RoundSlowZones,
    /// A moving car brakes along the arc that it is on, and all is tried again from rest.
    BrakeFirst,
}

impl Strategy {
    const ALL: [Self; 9] = [
        Self::FewerShunts,
        Self::Path,
        Self::NearGoal,
        Self::Detour,
        Self::WideDetour,
        Self::Search,
        Self::GentlerSearch,
        Self::RoundSlowZones,
        Self::BrakeFirst,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::FewerShunts => "fewer_shunts",
            Self::Path => "path",
            Self::NearGoal => "near_goal",
            Self::Detour => "detour",
            Self::WideDetour => "wide_detour",
            Self::Search => "search",
            Self::GentlerSearch => "gentler_search",
            Self::RoundSlowZones => "round_slow_zones",
            Self::BrakeFirst => "brake_first",
        }
    }
}

/// The best answer so far. None before the first.
type Answer = Option<Result<Verified, Refusal>>;

impl Planner<'_> {
    /// `request` is what was asked, with a goal and a lock that can be planned with.
    pub(super) fn try_strategies(&mut self, request: &Request) -> Result<Verified, Refusal> {
        let meant = (!request.path.is_empty()).then(|| Route::read(request)).transpose()?;
        let mut route = meant.as_ref().map(|meant| {
            let turned = self.mend(request, meant, |repair| repair.turned_round(meant));
            turned.map_or(Cow::Borrowed(meant), Cow::Owned)
        });
        let mut best: Answer = None;
        for strategy in Strategy::ALL {
            if !self.is_worth_trying(strategy, request, &best) {
                continue;
            }
            let earlier = best.is_some().then(|| (self.trace.clone(), self.strategy, self.fit));
            let answer = match (strategy, meant.as_ref().zip(route.as_mut())) {
                (Strategy::BrakeFirst, _) => self.brake_first(request, meant.as_ref()),
                (_, Some((meant, route))) => self.follow(strategy, request, (meant, route), &best),
                (_, None) => self.search(strategy, request, &best),
            };
            match (answer, earlier) {
                (Some(answer), _) if replaces(strategy, &answer, &best) => {
                    (self.strategy, best) = (strategy, Some(answer));
                }
                (_, Some(earlier)) => (self.trace, self.strategy, self.fit) = earlier,
                _ => {}
            }
        }
        let best = best.unwrap_or_else(|| Err(Reason::NoRoute.into()));
        best.map_err(|refusal| match &meant {
            _ if self.cancel.is_cancelled() => Reason::Cancelled.into(),
            Some(meant) => self
                .mend(request, meant, |repair| Some(repair.explain(refusal.clone())))
                .unwrap_or(refusal),
            None => refusal,
        })
    }

    fn is_worth_trying(&self, strategy: Strategy, request: &Request, best: &Answer) -> bool {
        let (has_path, settings) = (!request.path.is_empty(), self.settings);
        let reason =
            best.as_ref().and_then(|best| best.as_ref().err()).map(|refusal| refusal.reason);
        let can_be_mended = best.as_ref().is_some_and(|best| best.as_ref().is_err_and(is_mendable));
        match strategy {
            _ if reason == Some(Reason::Cancelled) => false,
            // A line that is to be held keeps its cusps.
            Strategy::FewerShunts => has_path && settings.optimizer.line_tolerance.is_infinite(),
            Strategy::Path => has_path && best.is_none(),
            Strategy::NearGoal => has_path && self.strategy == Strategy::Path,
            Strategy::Detour => has_path && can_be_mended,
            Strategy::WideDetour => {
                let may_leave = settings.search.when_blocked && self.corridor.is_none();
                has_path && may_leave && reason == Some(Reason::PathBlocked)
            }
            Strategy::Search => !has_path,
            Strategy::GentlerSearch => !has_path && can_be_mended,
            Strategy::RoundSlowZones => {
                !has_path && reason.is_none() && self.world.has_speed_zones()
            }
            // A stop does nothing about an obstacle, and is no answer to a busy machine.
            Strategy::BrakeFirst => {
                use Reason::*;
                let is_hopeless = |reason| {
                    matches!(
                        reason,
                        PathBlocked | NoRoute | SearchTimeout | Deadline | InvalidRequest
                    )
                };
                request.start.speed.abs() > AT_REST
                    && self.uses_whole_method()
                    && reason.is_some_and(|reason| !is_hopeless(reason))
            }
        }
    }

    /// The strategies for a path. `route` is what `meant` has been mended to so far.
    fn follow(
        &mut self,
        strategy: Strategy,
        request: &Request,
        (meant, route): (&Route, &mut Cow<Route>),
        best: &Answer,
    ) -> Answer {
        let to_pass = meant.to_pass(request, self.settings.optimizer.max_detour);
        match strategy {
            Strategy::FewerShunts => {
                let quicker =
                    self.mend(request, meant, |repair| repair.without_needless_shunts(route))?;
                self.smooth_only(request, &quicker, &to_pass).ok().map(Ok)
            }
            Strategy::NearGoal => {
                let near = self.mend(request, meant, |repair| repair.final_approach(route))?;
                Some(self.drive(request, &near, &to_pass))
            }
            Strategy::Detour | Strategy::WideDetour => {
                let is_wide = strategy == Strategy::WideDetour;
                let (mut place, mut answer) = (trouble(best.as_ref()?.as_ref().err()?)?, None);
                for _ in 0..MAX_REPAIRS {
                    let mended = if is_wide {
                        self.search_past(request, meant, route, &place)
                    } else {
                        self.mend(request, meant, |repair| repair.past(route, &place))
                    };
                    let Some(mended) = mended else { break };
                    let kept = mended.to_pass(request, self.settings.optimizer.max_detour);
                    let result =
                        self.drive(request, &mended, if is_wide { &kept } else { &to_pass });
                    let next = result.as_ref().err().and_then(trouble);
                    // A way round that is of no use says less than what called for it.
                    if result.as_ref().is_err_and(|other| other.reason != Reason::MovingObstacle)
                        && next.is_none()
                    {
                        break;
                    }
                    (*route, answer) = (Cow::Owned(mended), Some(result));
                    let Some(next) = next else { break };
                    place = next;
                }
                answer
            }
            _ => Some(self.drive(request, route, &to_pass)),
        }
    }

    /// The strategies for a goal.
    fn search(&mut self, strategy: Strategy, request: &Request, best: &Answer) -> Answer {
        let mut searched = Cow::Borrowed(request);
        if strategy == Strategy::GentlerSearch {
            searched.to_mut().limits.max_curvature *= GENTLER_LOCK;
        } else if strategy == Strategy::RoundSlowZones {
            let zones = slow_zones(best.as_ref()?.as_ref().ok()?, request, self.world)?;
            let world = &self.world.with(zones);
            return self.elsewhere(self.asked, world, |planner| {
                planner.search(Strategy::Search, request, &None)
            });
        }
        let world = self.world;
        let near_goal = Some((self.asked.goal, self.asked.goal_tolerance));
        let (scope, settings) = (Scope { near_goal, ..Scope::ANYWHERE }, &self.settings.search);
        let path =
            self.searching(|budget| search_within(&searched, world, settings, budget, scope));
        let route = path.and_then(|path| Route::searched(&path, request));
        Some(route.and_then(|route| self.drive(request, &route, &[])))
    }

    /// Has the local searches of `work` mend a route that was `meant`, on the optimiser's time.
    fn mend<T>(
        &mut self,
        request: &Request,
        meant: &Route,
        work: impl FnOnce(&RouteRepair) -> Option<T>,
    ) -> Option<T> {
        self.uses_whole_method().then_some(())?;
        let (budget, began) = (self.optimizer_budget(), std::time::Instant::now());
        let found = work(&self.repair(request, meant, &budget));
        self.spent_on_repairs += began.elapsed();
        self.statistics.search += began.elapsed();
        self.cut_short |= budget.has_run_out();
        found
    }

    fn search_past(
        &mut self,
        request: &Request,
        meant: &Route,
        route: &Route,
        place: &Pose,
    ) -> Option<Route> {
        let (asked, world, settings) = (self.asked, self.world, self.settings);
        self.searching(|budget| {
            let problem = super::Problem::new(request, world, settings, budget);
            RouteRepair { problem, settings: &settings.search, meant, asked_goal: asked.goal }
                .far_past(route, place)
        })
    }

    fn repair<'b>(
        &'b self,
        request: &'b Request,
        meant: &'b Route,
        budget: &'b super::Budget,
    ) -> RouteRepair<'b> {
        let problem = super::Problem::new(request, self.world, self.settings, budget);
        let problem = super::Problem { corridor: self.corridor, ..problem };
        RouteRepair { problem, settings: &self.settings.search, meant, asked_goal: self.asked.goal }
    }

    /// The paper's preset and the ablations are there to be measured, so nothing stands in for them.
    pub(super) fn uses_whole_method(&self) -> bool {
        let settings = &self.settings.optimizer;
        settings.preset == Preset::Default
            && settings.swept_volume
            && settings.flattening
            && settings.close_obstacle_penalty
            && settings.refinement
            && settings.feasibility_penalty
    }
}

/// The first refusal is the one to report, unless a detour has got past its cause.
fn replaces(strategy: Strategy, answer: &Result<Verified, Refusal>, best: &Answer) -> bool {
    match (answer, best) {
        (_, None) | (Ok(_), Some(Err(_))) => true,
        (Ok(new), Some(Ok(old))) => new.duration() < old.duration() - WORTHWHILE,
        (Err(_), Some(Ok(_))) => false,
        (Err(_), Some(Err(_))) => matches!(strategy, Strategy::Detour | Strategy::WideDetour),
    }
}

/// Where another way could help.
fn trouble(refusal: &Refusal) -> Option<Pose> {
    use Reason::*;
    refusal.pose.filter(|_| matches!(refusal.reason, PathBlocked | Curvature | PathDeviation))
}

/// The slow zones as solids, if `trajectory` drives through one. Those that the car starts or ends
/// in cannot be gone round.
fn slow_zones(trajectory: &Verified, request: &Request, world: &World) -> Option<Layer> {
    let Request { vehicle, limits, start, goal, .. } = request;
    let limit_at =
        |pose: &Pose| world.speed_limit(&pose.frame(), &request.body().bounds, vehicle.width / 2.0);
    let slow = limit_at(&start.pose).min(limit_at(goal)).min(SLOW_ZONE * limits.max_speed);
    trajectory.samples(0.5).find(|(_, state)| limit_at(&state.pose) < slow)?;
    // The timing slows down a little before the body is in a zone.
    let solids = |zone: SpeedZone| {
        let polygon: Vec<Vec2> = zone.polygon.iter().map(|&vertex| vertex.into()).collect();
        let rims = edges(&polygon).map(|edge| grown(&[edge.a, edge.b], vehicle.width / 3.0));
        rims.chain([zone.polygon]).map(Obstacle::still).collect::<Vec<_>>()
    };
    Layer::obstacles(
        world.speed_zones().filter(|zone| zone.max_speed < slow).flat_map(solids).collect(),
    )
    .ok()
}
