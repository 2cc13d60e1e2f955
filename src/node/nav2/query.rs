//! The actions that only plan. They never move the car.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::{ActionFailure, Cause, Vias, resolve};
use crate::model::geometry::{Pose, wrap};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::model::world::World;
use crate::node::config::Config;
use crate::node::{Node, messages as msg};
use crate::planning::budget::Cancel;
use crate::planning::plan;
use crate::supervisor::Activity;

/// vehicle widths between the poses of an answer.
const SPACING: f64 = 0.1;

/// The most poses to plan through.
const MAX_GOALS: usize = 1000;

/// What a goal asks for.
#[derive(Debug)]
pub(crate) enum Query {
    /// A way through the `goals`, from the car unless there is a `start`.
    Route { start: Option<msg::PoseStamped>, goals: Vec<msg::PoseStamped> },
    /// A path smoothed within the `deadline`, in s; 0 for the optimiser's own.
    Smooth { path: msg::Path, deadline: f64 },
}

#[derive(Debug, Default)]
pub(crate) struct RouteAnswer {
    pub path: msg::Path,
    pub took: Duration,
    /// No deadline has cut it short.
    pub is_complete: bool,
}

/// A query with all that it needs, to be run anywhere.
#[derive(Debug)]
pub(crate) struct QueryJob {
    config: Config,
    world: World,
    now: i64,
    start: State,
    goals: Vec<Pose>,
    /// To keep to, on the way to the only goal.
    path: Vec<Pose>,
    /// What is left of the route that is being driven, if that leads through the goals.
    driven: Vec<Pose>,
}

impl Query {
    pub fn job(self, node: &Node, vias: &mut Vias) -> Result<QueryJob, ActionFailure> {
        let mut config = node.config().clone();
        let place = |pose: msg::PoseStamped| {
            Ok::<_, ActionFailure>(
                resolve(node, &msg::Path { header: pose.header.clone(), poses: vec![pose] })?[0],
            )
        };
        let (start, goals, path, driven) = match self {
            Self::Smooth { path, deadline } => {
                let path = resolve(node, &path)?;
                if deadline > 0.0 {
                    (config.optimizer.deadline, config.search.deadline) = (deadline, deadline);
                }
                config.search.when_blocked = false;
                (State::at_rest(path[0]), vec![path[path.len() - 1]], path, Vec::new())
            }
            Self::Route { goals, .. } if goals.is_empty() => {
                return Err(ActionFailure::new(Cause::NoGoals, "there are no goals"));
            }
            Self::Route { goals, .. } if goals.len() > MAX_GOALS => {
                return Err(ActionFailure::new(
                    Cause::Invalid,
                    format!("there are {} goals; the limit is {MAX_GOALS}", goals.len()),
                ));
            }
            Self::Route { start, goals } => {
                let goals = goals.into_iter().map(place).collect::<Result<Vec<_>, _>>()?;
                // The vehicle may cut a corner by more than a via pose's radius.
                split_route(node).0.iter().for_each(|pose| vias.note(pose));
                let goals = if start.is_none() { vias.left_of(goals) } else { goals };
                let (start, driven) = match start {
                    Some(start) => (State::at_rest(place(start)?), Vec::new()),
                    None => car(node).map(|car| (car, route_through(node, &car.pose, &goals)))?,
                };
                let is_off = |pose: &Pose| {
                    config.inputs.blocked_outside()
                        && !node.inbound().surroundings.is_on_map(pose.position())
                };
                if is_off(&start.pose) {
                    return Err(ActionFailure::new(
                        Cause::StartOutsideMap,
                        "the start is off the map",
                    ));
                }
                if goals.iter().any(is_off) {
                    return Err(ActionFailure::new(Cause::GoalOutsideMap, "a goal is off the map"));
                }
                (start, goals, Vec::new(), driven)
            }
        };
        if let Some(lacking) = node.lacks() {
            return Err(ActionFailure::new(Cause::Unknown, format!("waiting for {lacking}")));
        }
        // A path has no times, so what moves is left to the drive.
        let (now, world) =
            (node.now(), node.world(node.now()).without_movers().without_speed_zones());
        Ok(QueryJob { config, world, now, start, goals, path, driven })
    }
}

/// The car as it moves, so that a new way carries on in its gear.
fn car(node: &Node) -> Result<State, ActionFailure> {
    let Config { limits, supervisor, .. } = node.config();
    let is_stale = node.status().trouble == Some(crate::supervisor::Trouble::StaleOdometry);
    let car = node
        .odometry()
        .filter(|_| !is_stale)
        .ok_or_else(|| ActionFailure::new(Cause::Transform, "the odometry is missing or stale"))?;
    let speed = car.speed.clamp(-limits.max_reverse_speed, limits.max_speed);
    Ok(State {
        speed: if speed.abs() < supervisor.standstill_speed { 0.0 } else { speed },
        ..State::at_rest(car.pose)
    })
}

/// The route that is being driven: what lies behind the car, and what is left.
fn split_route(node: &Node) -> (&[Pose], &[Pose]) {
    let (route, mut left) = (node.route(), node.status().distance_left);
    let steps = route.windows(2).rev().take_while(|pair| {
        let is_behind = left <= 0.0;
        left -= pair[0].distance(&pair[1]);
        !is_behind
    });
    route.split_at(route.len().saturating_sub(steps.count() + 1))
}

/// What is left of the route that is being driven, if it passes the `goals` and ends at the last.
/// To answer with that keeps a tree that replans each second from starting a manoeuvre over.
fn route_through(node: &Node, car: &Pose, goals: &[Pose]) -> Vec<Pose> {
    let (status, setup) = (node.status(), node.config().setup());
    // A car that has rolled a centimetre past its goal needs no way back to it.
    if goals.iter().all(|goal| setup.miss(car, goal, Default::default()) <= 1.0) {
        return vec![goals[goals.len() - 1]];
    }
    let (_, rest) = split_route(node);
    let mut poses = rest.iter();
    let (last, others) = (goals[goals.len() - 1], &goals[..goals.len() - 1]);
    let passes = others
        .iter()
        .all(|goal| poses.any(|pose| setup.miss(pose, goal, Default::default()) <= 1.0));
    let ends =
        rest.last().is_some_and(|end| end.distance(&last) + wrap(end.yaw - last.yaw).abs() < 1e-3);
    if status.activity == Activity::Driving
        && status.distance_left.is_finite()
        && rest.len() > 1
        && passes
        && ends
    {
        rest.into()
    } else {
        Vec::new()
    }
}

impl QueryJob {
    /// Never panics.
    pub fn run(self, cancel: &Cancel) -> Result<RouteAnswer, ActionFailure> {
        let began = Instant::now();
        let (poses, is_complete) = catch_unwind(AssertUnwindSafe(|| self.poses(cancel)))
            .map_err(|_| ActionFailure::new(Cause::Unknown, "the planner crashed"))?
            .map_err(failure)?;
        let header = msg::Header::new(self.now, &self.config.inputs.frame);
        let stamped = |axle: Pose| {
            let Pose { x, y, yaw } =
                axle.compose(&Pose::new(self.config.inputs.base_offset, 0.0, 0.0));
            msg::PoseStamped { header: header.clone(), pose: msg::Pose::planar(x, y, yaw) }
        };
        let poses = poses.into_iter().map(stamped).collect();
        Ok(RouteAnswer { path: msg::Path { header, poses }, took: began.elapsed(), is_complete })
    }

    /// The way, and whether no deadline came.
    fn poses(&self, cancel: &Cancel) -> Result<(Vec<Pose>, bool), Refusal> {
        let Config { ref vehicle, limits, .. } = self.config;
        let least = limits.min_clearance / 2.0;
        let is_clear =
            |pose: &Pose| self.world.gap(&pose.frame(), vehicle.body(), vehicle.width) > least;
        if !self.driven.is_empty() && self.driven.iter().all(is_clear) {
            return Ok((self.driven.clone(), true));
        }
        let (mut start, mut poses, mut is_complete) = (self.start, vec![self.start.pose], true);
        for &goal in &self.goals {
            let from = |start| {
                let request = Request {
                    path: self.path.clone(),
                    may_escape: true,
                    footprint: vehicle.footprint.clone(),
                    ..Request::new(vehicle.sizes, limits, start, goal)
                };
                plan(&request, &self.world, &self.config.plan_settings(), cancel)
            };
            let mut outcome = from(start);
            // A way that the car is too fast for can be taken once it has stopped.
            if outcome.result.is_err() && start.speed != 0.0 {
                outcome = from(State::at_rest(start.pose));
            }
            poses.extend(evenly(&*outcome.result?, SPACING * vehicle.width));
            (start, is_complete) = (State::at_rest(goal), is_complete && !outcome.cut_short);
        }
        Ok((poses, is_complete))
    }
}

/// The poses after the first, at most `spacing` apart, with one at the end of each leg.
fn evenly(trajectory: &Trajectory, spacing: f64) -> impl Iterator<Item = Pose> {
    trajectory.legs().flat_map(move |(_, leg)| {
        let [from, to] = [0.0, leg.profile.duration()].map(|time| leg.profile.at(time).distance);
        let steps = ((to - from) / spacing).ceil().max(1.0);
        (1..=steps as u32).map(move |step| {
            leg.state_at(leg.profile.time_at(from + (to - from) * f64::from(step) / steps)).pose
        })
    })
}

fn failure(refusal: Refusal) -> ActionFailure {
    let cause = match refusal.reason {
        Reason::InvalidRequest | Reason::ReverseNotAllowed | Reason::TurnOnTheSpot => {
            Cause::Invalid
        }
        Reason::StartInCollision => Cause::StartOccupied,
        Reason::GoalInCollision => Cause::GoalOccupied,
        Reason::PathBlocked => Cause::Collision,
        Reason::SearchTimeout | Reason::Deadline => Cause::Timeout,
        _ => Cause::NoWay,
    };
    ActionFailure::new(cause, refusal)
}
