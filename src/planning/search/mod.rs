//! Hybrid A*, from both ends at once.
//!
//! The hard part of a route is usually at one end, and it is easier to search out of a tight place
//! than into it. So two trees take turns. Each tries Dubins or Reeds-Shepp paths to the other's
//! root, and to the other's branches where they pass close by.

mod curves;
mod field;
mod nearby;
mod prices;
mod settings;
mod shots;
mod space;
mod tree;

use std::collections::hash_map::Entry;

pub(crate) use prices::Prices;
pub use settings::SearchSettings;

use field::CostField;
use shots::Shot;
use space::FreeSpace;
use tree::{SearchNode, SearchTree};

use crate::model::geometry::{Arc, Pose, Vec2};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::{GoalTolerance, Request};
use crate::model::vehicle::Gear;
use crate::model::world::World;
use crate::planning::budget::Budget;

/// Turns that may go into bettering the first route: beyond as many as it took to find, and at most.
const EXTRA_TURNS: [usize; 2] = [100, 600];

/// The same for a route that is to replace another, since gear changes are at stake.
const REPLACING_TURNS: usize = 1000;

/// The weight on the heuristic. The optimiser straightens the route, so it need not be the best.
const GREED: f64 = 1.5;

/// The turning radii of the way to go beyond which the weight is twice that. The manoeuvres at the
/// ends decide how good a route is.
const FAR: f64 = 5.0;

/// The search for a better route ends at an estimate of this many times the best cost. Estimates are
/// too high by up to [`GREED`].
const PATIENCE: f64 = 1.3;

/// The share of full lock for a direct path that nothing else would allow, and how many times its
/// cost another route may have and still be preferred, since this leaves no slack for smoothing.
const TIGHT_LOCK: f64 = 0.995;
const TIGHT_COST: f64 = 1.3;

/// How finely a path is sampled.
const POSES_PER_WHEELBASE: f64 = 3.0;
const POSES_PER_RADIAN: f64 = 3.0;

/// Whether the rear axle may be within some m of a point in the world.
pub(crate) type Area<'a> = &'a dyn Fn(Vec2, f64) -> bool;

/// What binds a search, beyond its request.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub area: Option<Area<'a>>,
    /// The gear that the car comes to the start in, and the gear that it leaves the goal in, where
    /// those lie in the middle of a route.
    pub gears: [Option<Gear>; 2],
    /// Where the path may end instead, if the goal itself costs much more.
    pub near_goal: Option<(Pose, GoalTolerance)>,
    /// A path must cost less than this.
    pub to_beat: f64,
}

impl Scope<'_> {
    pub const ANYWHERE: Self =
        Self { area: None, gears: [None; 2], near_goal: None, to_beat: f64::INFINITY };
}

/// A path from the request's start to exactly its goal, round everything that stands still.
pub(crate) fn search(
    request: &Request,
    world: &World,
    settings: &SearchSettings,
    budget: &Budget,
) -> Result<Vec<Pose>, Refusal> {
    search_within(request, world, settings, budget, Scope::ANYWHERE)
}

/// As [`search`], within `scope`.
pub(crate) fn search_within(
    request: &Request,
    world: &World,
    settings: &SearchSettings,
    budget: &Budget,
    scope: Scope,
) -> Result<Vec<Pose>, Refusal> {
    let space = &FreeSpace::new(request, world, settings, scope.area);
    let [start, goal] = [request.start.pose, request.goal].map(|pose| space.local(&pose));
    let roll = roll_out(request, space, &start);
    let root = roll.end(&start);
    let [arriving, leaving] =
        scope.gears.map(|gear| gear.map(|gear| Arc { distance: gear.sign(), curvature: 0.0 }));
    let near_goal = scope.near_goal.filter(|(_, tolerance)| *tolerance != GoalTolerance::default());
    let mut search = Search {
        space,
        field: CostField::new(space, [root, goal]),
        trees: [
            SearchTree::new(space, 1.0, root, arriving.unwrap_or(roll)),
            SearchTree::new(space, -1.0, goal, leaving.unwrap_or_default()),
        ],
        near_goal: near_goal.map(|(goal, tolerance)| (space.local(&goal), tolerance.aimed_at())),
        best: None,
        to_beat: scope.to_beat,
        steps: 0,
        max_nodes: settings.max_nodes as usize,
        budget,
    };
    if let Some(end) = search.shut_in_end()? {
        return Err(Refusal::at(Reason::NoRoute, [request.start.pose, request.goal][end]));
    }
    let Found { arcs, reaches_goal } = search.run()?;
    let mut path = path_along([roll].into_iter().chain(arcs), request);
    if reaches_goal {
        let last = path.len() - 1;
        path[last] = request.goal;
    }
    Ok(path)
}

/// The cheapest way to stop within `tolerance` of `goal` that needs no search: the car rolls out, and
/// then drives one arc at most.
pub(crate) fn stop_near(
    request: &Request,
    world: &World,
    settings: &SearchSettings,
    (goal, tolerance): (Pose, GoalTolerance),
) -> Option<Vec<Pose>> {
    let space = &FreeSpace::new(request, world, settings, None);
    let start = space.local(&request.start.pose);
    let roll = roll_out(request, space, &start);
    let tree = SearchTree::new(space, 1.0, roll.end(&start), roll);
    let shots =
        space.near_shots(tree.nodes[0], (space.local(&goal), tolerance.aimed_at()), tree.lock());
    let free = shots.filter(|shot| space.is_free(&tree.nodes[0], &shot.word, None, 0.0));
    let best = free.min_by(|a, b| a.cost.total_cmp(&b.cost))?;
    Some(path_along([roll].into_iter().chain(best.word), request))
}

/// The poses along `arcs` from the request's start, in the world.
fn path_along(arcs: impl Iterator<Item = Arc>, request: &Request) -> Vec<Pose> {
    let mut path = vec![Pose::new(0.0, 0.0, request.start.pose.yaw)];
    for arc in arcs {
        let by_length = POSES_PER_WHEELBASE * arc.distance.abs() / request.vehicle.wheelbase;
        let by_turn = (arc.distance * arc.curvature).abs() * POSES_PER_RADIAN;
        let (from, parts) = (path[path.len() - 1], by_length.max(by_turn).ceil());
        let pose = |part: usize| from.driven(arc.distance * part as f64 / parts, arc.curvature);
        path.extend((1..=parts as usize).map(pose));
    }
    path.iter().map(|pose| request.to_world(pose)).collect()
}

/// What a moving car drives before it is slow enough for any next move: to rest if that could be a
/// change of gear, and else to the speed of a full-lock turn.
fn roll_out(request: &Request, space: &FreeSpace, start: &Pose) -> Arc {
    let (speed, limits) = (request.start.speed, &request.limits);
    let slow = if space.reverses {
        0.0
    } else {
        (limits.max_lateral_acceleration / limits.max_curvature).sqrt()
    };
    let length = request
        .braking_distance(slow)
        .min(request.start.pose.distance(&request.goal).max(request.hard_braking_distance()));
    let arc = Arc { distance: length.copysign(speed), curvature: request.start.curvature };
    let (free, _) = space.drive(
        &start.frame(),
        space.spare(&start.frame(), length),
        &arc,
        0.1 * space.body.bounds.half.y,
        None,
    );
    Arc { distance: if free < length { free / 2.0 } else { length }.copysign(speed), ..arc }
}

/// A way from the start's root.
struct Found {
    arcs: Vec<Arc>,
    /// If not, it ends within the goal's tolerance.
    reaches_goal: bool,
}

struct Search<'a> {
    space: &'a FreeSpace<'a>,
    field: CostField<'a>,
    /// From the start and from the goal.
    trees: [SearchTree<'a>; 2],
    near_goal: Option<(Pose, GoalTolerance)>,
    /// The cheapest route so far, and what the next must cost less than.
    best: Option<Found>,
    to_beat: f64,
    steps: usize,
    max_nodes: usize,
    budget: &'a Budget<'a>,
}

impl Search<'_> {
    fn run(&mut self) -> Result<Found, Reason> {
        // A goal on the rim of the turning circle is a short arc at nearly full lock, or a long loop.
        self.shoot_tightly(TIGHT_LOCK);
        let ended = self.grow();
        // The last resort can be driven only as it is, with stops to steer.
        if self.best.is_none() && ended.is_ok() {
            self.shoot_tightly(1.0);
        }
        match (self.best.take(), ended) {
            (_, Err(Reason::Cancelled)) => Err(Reason::Cancelled),
            (Some(found), _) => Ok(found),
            (None, ended) => Err(ended.err().unwrap_or(Reason::NoRoute)),
        }
    }

    /// Tries the direct ways between the two ends at a `share` of full lock.
    fn shoot_tightly(&mut self, share: f64) {
        let [start, goal] = [0, 1].map(|side| &self.trees[side].nodes[0]);
        let tight = self.space.shots(start, goal, share * self.space.curvature, self.to_beat);
        self.shoot([0, 0], tight.map(|shot| Shot { cost: TIGHT_COST * shot.cost, ..shot }), 0.0);
    }

    /// Floods from both ends in turn, so that whichever is shut in shows it early.
    fn shut_in_end(&mut self) -> Result<Option<usize>, Reason> {
        let roots = [1, 0].map(|other| self.trees[other].nodes[0].pose);
        loop {
            self.spend()?;
            let flood = |end: usize| Some((end, self.field.advance(end, &roots[end])?));
            if let Some((end, distance)) = (0..2).find_map(flood) {
                return Ok(distance.is_infinite().then_some(end));
            }
        }
    }

    /// Runs until a route is good enough, or one tree has tried everything at its finest.
    fn grow(&mut self) -> Result<(), Reason> {
        let [extra_turns, most_turns] =
            if self.to_beat.is_finite() { [REPLACING_TURNS; 2] } else { EXTRA_TURNS };
        let (mut last_turn, mut goal_is_shut) = (usize::MAX, false);
        for turn in 0.. {
            self.spend()?;
            // The tree with fewer open nodes is in the tighter place, and gets most of the turns.
            let tighter = usize::from(self.trees[1].open_count() < self.trees[0].open_count());
            let side = if goal_is_shut { 0 } else { tighter ^ usize::from(turn % 4 == 0) };
            let Some((index, estimate)) = self.trees[side].pop() else {
                if self.best.is_none() && self.trees[side].refine() {
                    continue;
                }
                // There may still be a way to somewhere near it.
                goal_is_shut = side == 1 && self.near_goal.is_some();
                if goal_is_shut {
                    continue;
                }
                break;
            };
            if self.best.is_some() {
                // Looking for a better route may take as long again as finding the first.
                last_turn = last_turn.min(turn + (turn + extra_turns).min(most_turns));
                if turn > last_turn || estimate >= PATIENCE * self.to_beat {
                    break;
                }
            }
            self.visit(side, index, estimate)?;
        }
        Ok(())
    }

    fn visit(&mut self, side: usize, index: u32, estimate: f64) -> Result<(), Reason> {
        let node = self.trees[side].nodes[index as usize];
        if !node.informed {
            let informed = self.shoot_at_root(side, index)?;
            if informed > estimate {
                self.trees[side].nodes[index as usize].informed = true;
                if informed.is_finite() {
                    self.trees[side].queue(index, informed);
                }
                return Ok(());
            }
        }
        if let Some(onward) = self.trees[1 - side].onward_from(&node.pose).filter(|&i| i > 0) {
            let (pair, shots) = self.shots(side, [index, onward]);
            self.shoot(pair, shots, 0.0);
        }
        let first = self.trees[side].nodes.len();
        self.trees[side].expand(index);
        for child in first..self.trees[side].nodes.len() {
            let SearchNode { pose, cost, .. } = self.trees[side].nodes[child];
            let around = self.distance(1 - side, &pose)?;
            if around.is_finite() {
                let to_go = around + self.field.turn_needed(1 - side, &pose);
                self.trees[side].queue(child as u32, cost + self.weighted(to_go));
            }
        }
        Ok(())
    }

    /// Tries the direct ways from a node to the other end. Returns the estimate that they give for
    /// it, which is infinite if not even they would better the best route.
    fn shoot_at_root(&mut self, side: usize, index: u32) -> Result<f64, Reason> {
        let node = self.trees[side].nodes[index as usize];
        let around = self.distance(1 - side, &node.pose)?;
        let (near_goal, lock) = (self.near_goal.filter(|_| side == 0), self.trees[side].lock());
        for shot in near_goal.into_iter().flat_map(|near| self.space.near_shots(node, near, lock)) {
            self.keep_if_free([index, 0], &shot, false);
        }
        // Far off, a direct path is seldom free and says little about the cost.
        let direct = node.pose.distance(&self.trees[1 - side].nodes[0].pose);
        if index > 0 && around >= 1.2 * direct && around >= 4.0 * self.space.scale {
            return Ok(0.0);
        }
        let cost = match self.trees[side].direct_cost(&node) {
            Some(Entry::Occupied(known)) if self.best.is_none() => node.cost + known.get(),
            _ => {
                let (pair, shots) = self.shots(side, [index, 0]);
                let cost = if shots[0].cost < self.to_beat { shots[0].cost } else { f64::INFINITY };
                if let Some(entry) =
                    self.trees[side].direct_cost(&node).filter(|_| cost.is_finite())
                {
                    entry.insert_entry(cost - node.cost);
                }
                self.shoot(pair, shots, around);
                cost
            }
        };
        let is_exempt = index == 0 || near_goal.is_some();
        Ok(if is_exempt { 0.0 } else { node.cost + self.weighted(cost - node.cost) })
    }

    /// The shots between a node of the tree on `side` and one of the other, with the two nodes in
    /// the order of the route.
    fn shots(&self, side: usize, mut pair: [u32; 2]) -> ([u32; 2], [Shot; 2]) {
        pair.rotate_left(side);
        let [from, to] = [0, 1].map(|end| &self.trees[end].nodes[pair[end] as usize]);
        (pair, self.space.shots(from, to, self.trees[side].lock(), self.to_beat))
    }

    /// A shot that is much shorter than the way `around` the obstacles cannot be free.
    fn shoot(&mut self, pair: [u32; 2], shots: [Shot; 2], around: f64) {
        for shot in shots {
            let length: f64 = shot.word.iter().map(|arc| arc.distance.abs()).sum();
            if length + 2.0 * self.space.body.bounds.reach() > 0.85 * around {
                self.keep_if_free(pair, &shot, true);
            }
        }
    }

    /// Makes the route by `shot` the best, if it is better and free.
    fn keep_if_free(&mut self, [from, to]: [u32; 2], shot: &Shot, reaches_goal: bool) {
        let [start, goal] = &self.trees;
        let margin = start.margin().min(goal.margin());
        let end = reaches_goal.then(|| &goal.nodes[to as usize]);
        if shot.cost < self.to_beat
            && self.space.is_free(&start.nodes[from as usize], &shot.word, end, margin)
        {
            let mut arcs: Vec<Arc> = start.arcs_from(from).collect();
            arcs.reverse();
            arcs.extend(shot.word.into_iter().chain(goal.arcs_from(to)));
            (self.best, self.to_beat) = (Some(Found { arcs, reaches_goal }), shot.cost);
        }
    }

    fn weighted(&self, to_go: f64) -> f64 {
        GREED * (to_go + (to_go - FAR * self.space.scale).max(0.0))
    }

    /// m from `pose` to `end` round the obstacles.
    fn distance(&mut self, end: usize, pose: &Pose) -> Result<f64, Reason> {
        loop {
            if let Some(distance) = self.field.advance(end, pose) {
                return Ok(distance);
            }
            self.spend()?;
        }
    }

    /// Counts one step against the limits on time and memory.
    fn spend(&mut self) -> Result<(), Reason> {
        self.steps += 1;
        if self.steps % 64 != 1 {
            return Ok(());
        }
        let load = self.trees[0].nodes.len() + self.trees[1].nodes.len() + self.field.load();
        if load > self.max_nodes { Err(Reason::SearchTimeout) } else { self.budget.check() }
    }
}
