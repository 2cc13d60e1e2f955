//! Hybrid A*, from both ends at once.
//!
//! The hard part of a route is usually at one end, and it is easier to search out of a tight place
//! than into it. So two trees take turns. Each tries Dubins or Reeds-Shepp paths to the other's
//! root, and to the other's branches where they pass close by.

mod curves;
mod field;
mod prices;
mod settings;
mod space;
mod tree;

pub(crate) use prices::Prices;
pub use settings::SearchSettings;

use curves::{Word, words};
use field::CostField;
use space::FreeSpace;
use tree::{SearchNode, SearchTree};

use crate::model::geometry::{Arc, Pose, Vec2, wrap};
use crate::model::refusal::Reason;
use crate::model::request::{GoalTolerance, Request};
use crate::model::vehicle::Gear;
use crate::model::world::World;
use crate::planning::budget::Budget;

/// Turns that may go into bettering the first route, beyond as many as it took to find.
const EXTRA_TURNS: usize = 200;

/// The weight on the heuristic. The optimiser straightens the route, so it need not be the best.
const GREED: f64 = 1.5;

/// The price of a metre in reverse from which a long way round forwards may be quicker.
const SLOW_REVERSE: f64 = 3.0;

/// The cost of each metre by which a path misses the goal. Missing it at all costs a gear change.
const MISS: f64 = 2.0;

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
) -> Result<Vec<Pose>, Reason> {
    search_within(request, world, settings, budget, Scope::ANYWHERE)
}

/// As [`search`], within `scope`.
pub(crate) fn search_within(
    request: &Request,
    world: &World,
    settings: &SearchSettings,
    budget: &Budget,
    scope: Scope,
) -> Result<Vec<Pose>, Reason> {
    let space = &FreeSpace::new(request, world, settings, scope.area);
    let local = |pose: Pose| Pose::at(pose.position() - space.origin, wrap(pose.yaw));
    let [start, goal] = [request.start.pose, request.goal].map(local);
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
        near_goal: near_goal.map(|(goal, tolerance)| (local(goal), tolerance.aimed_at())),
        best: None,
        to_beat: scope.to_beat,
        steps: 0,
        max_nodes: settings.max_nodes as usize,
        budget,
    };
    let Found { arcs, reaches_goal } = search.run()?;
    let mut path = vec![start];
    for arc in [roll].iter().chain(&arcs) {
        let (from, pieces) =
            (path[path.len() - 1], (3.0 * arc.distance.abs() / request.vehicle.wheelbase).ceil());
        path.extend(
            (1..=pieces as usize)
                .map(|i| from.driven(arc.distance * i as f64 / pieces, arc.curvature)),
        );
    }
    let mut path: Vec<Pose> = path.iter().map(|pose| request.to_world(pose)).collect();
    path[0] = request.start.pose;
    if reaches_goal {
        let last = path.len() - 1;
        path[last] = request.goal;
    }
    Ok(path)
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
    let (free, _) = space.drive(start, space.spare(start, length), &arc, 0.1 * space.body.half.y);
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
        let ended = self.check_connected().and_then(|()| self.grow());
        match (self.best.take(), ended) {
            (_, Err(Reason::Cancelled)) => Err(Reason::Cancelled),
            (Some(found), _) => Ok(found),
            (None, ended) => Err(ended.err().unwrap_or(Reason::NoRoute)),
        }
    }

    /// Floods from both ends in turn, so that whichever is shut in shows it early.
    fn check_connected(&mut self) -> Result<(), Reason> {
        let roots = [1, 0].map(|other| self.trees[other].nodes[0].pose);
        loop {
            self.spend()?;
            if let Some(distance) = (0..2).find_map(|end| self.field.advance(end, &roots[end])) {
                return if distance.is_finite() { Ok(()) } else { Err(Reason::NoRoute) };
            }
        }
    }

    /// Runs until a route is good enough, or one tree has tried everything at its finest.
    fn grow(&mut self) -> Result<(), Reason> {
        // A goal on the rim of the turning circle is a short arc at nearly full lock, or a long loop.
        let (_, tight) = self.shots(
            0,
            &self.trees[0].nodes[0],
            &self.trees[1].nodes[0],
            0.995 * self.space.curvature,
        );
        self.shoot(0, [0, 0], &tight.map(|(cost, word)| (1.3 * cost, word)), 0.0);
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
                last_turn = last_turn.min(2 * turn + EXTRA_TURNS);
                if turn > last_turn || estimate >= self.to_beat {
                    break;
                }
            }
            self.visit(side, index, estimate)?;
        }
        Ok(())
    }

    fn visit(&mut self, side: usize, index: u32, estimate: f64) -> Result<(), Reason> {
        let node = self.trees[side].nodes[index as usize];
        let around = self.distance(1 - side, &node.pose)?;
        if side == 0 {
            self.stop_near_goal(index);
        }
        let root = &self.trees[1 - side].nodes[0];
        // Far off, a direct path is seldom free and says little about the cost.
        let is_direct =
            around < 1.2 * node.pose.distance(&root.pose) || around * self.space.curvature < 4.0;
        if is_direct || index == 0 {
            let (shortest, shots) = self.shots(side, &node, root, self.trees[side].lock());
            let informed = node.cost + GREED * shortest;
            if !node.informed && informed > estimate {
                self.trees[side].nodes[index as usize].informed = true;
                self.trees[side].queue(index, informed);
                return Ok(());
            }
            self.shoot(side, [index, 0], &shots, around);
        }
        if let Some(onward) =
            self.trees[1 - side].onward_from(&node.pose).filter(|&onward| onward > 0)
        {
            let (_, shots) = self.shots(
                side,
                &node,
                &self.trees[1 - side].nodes[onward as usize],
                self.trees[side].lock(),
            );
            self.shoot(side, [index, onward], &shots, 0.0);
        }
        let first = self.trees[side].nodes.len();
        self.trees[side].expand(index);
        for child in first..self.trees[side].nodes.len() {
            let SearchNode { pose, cost, .. } = self.trees[side].nodes[child];
            let around = self.distance(1 - side, &pose)?;
            if around.is_finite() {
                self.trees[side].queue(child as u32, cost + GREED * around);
            }
        }
        Ok(())
    }

    /// The length of the shortest path between a node and one of the other tree, obstacles aside,
    /// and the two cheapest such paths with the cost of the whole route by each.
    fn shots(
        &self,
        side: usize,
        node: &SearchNode,
        other: &SearchNode,
        lock: f64,
    ) -> (f64, [(f64, Word); 2]) {
        let (space, (from, to)) =
            (self.space, if side == 0 { (node, other) } else { (other, node) });
        let (mut shortest, mut shots) = (f64::INFINITY, [(f64::INFINITY, Word::default()); 2]);
        let mut consider = |word: Word| {
            let length: f64 = word.iter().map(|arc| arc.distance.abs()).sum();
            shortest = shortest.min(length);
            let (mut cost, mut before) = (from.cost + to.cost, &from.arc);
            if cost + length < shots[1].0 {
                for arc in word.iter().filter(|arc| arc.distance != 0.0) {
                    cost += space.prices.of(std::mem::replace(&mut before, arc), arc);
                }
                cost += space.prices.change(before, &to.arc);
                if space.shortest_leg > 0.0 && has_short_leg(from, &word, to, space.shortest_leg) {
                    return;
                }
                if cost < shots[0].0 {
                    shots = [(cost, word), shots[0]];
                } else if cost < shots[1].0 {
                    shots[1] = (cost, word);
                }
            }
        };
        words(&from.pose, &to.pose, lock, space.reverses, &mut consider);
        // The shortest paths never turn more than half a circle, which a slow reverse can call for.
        if space.reverses && space.prices.reverse > SLOW_REVERSE {
            words(&from.pose, &to.pose, lock, false, &mut consider);
        }
        (shortest, shots)
    }

    /// Keeps the first of `shots` between two nodes that is free and better than the best. One much
    /// shorter than the way `around` the obstacles cannot be free.
    fn shoot(&mut self, side: usize, mut nodes: [u32; 2], shots: &[(f64, Word)], around: f64) {
        nodes.rotate_left(side);
        let from = self.trees[0].nodes[nodes[0] as usize];
        let margin = self.trees[0].margin().min(self.trees[1].margin());
        for (cost, word) in shots {
            let length: f64 = word.iter().map(|arc| arc.distance.abs()).sum();
            if *cost < self.to_beat
                && length + 2.0 * self.space.body.reach() > 0.85 * around
                && self.is_free(&from, word, margin)
            {
                let mut arcs: Vec<Arc> = self.trees[0].arcs_from(nodes[0]).collect();
                arcs.reverse();
                arcs.extend(word.iter().copied().chain(self.trees[1].arcs_from(nodes[1])));
                (self.best, self.to_beat) = (Some(Found { arcs, reaches_goal: true }), *cost);
            }
        }
    }

    /// Tries to end with one arc from a node of the start's tree, within the goal's tolerance.
    fn stop_near_goal(&mut self, index: u32) {
        let Some((goal, tolerance)) = self.near_goal else { return };
        let (space, node, lock) =
            (self.space, self.trees[0].nodes[index as usize], self.trees[0].lock());
        let Pose { x, y, yaw } = node.pose.relative(&goal);
        // Standing, or the nearest approach: straight on, aiming at the place, and at the heading.
        let aims = [0.0, 2.0 * y / (x * x + y * y), yaw / x].map(|curvature| {
            let curvature = curvature.clamp(-lock, lock);
            let turn = (x * curvature).atan2(1.0 - y * curvature);
            Arc { distance: if curvature.abs() > 1e-9 { turn / curvature } else { x }, curvature }
        });
        for arc in [Arc::default()].into_iter().chain(aims) {
            let (end, mut word) = (arc.end(&node.pose), Word::default());
            word[0] = arc;
            let miss = end.distance(&goal) + wrap(end.yaw - goal.yaw).abs() / space.curvature;
            let cost = node.cost
                + space.prices.of(&node.arc, &arc)
                + space.prices.gear_change
                + MISS * miss;
            let at_rest = SearchNode { arc: Arc::default(), leg: 0.0, ..node };
            if tolerance.allows(&end, &goal)
                && cost < self.to_beat
                && (space.reverses || arc.distance >= 0.0)
                && !has_short_leg(&node, &word, &at_rest, space.shortest_leg)
                && self.is_free(&node, &word, self.trees[0].margin())
            {
                let mut arcs: Vec<Arc> =
                    [arc].into_iter().chain(self.trees[0].arcs_from(index)).collect();
                arcs.reverse();
                (self.best, self.to_beat) = (Some(Found { arcs, reaches_goal: false }), cost);
            }
        }
    }

    fn is_free(&self, from: &SearchNode, word: &Word, margin: f64) -> bool {
        let mut pose = from.pose;
        let starts = word.map(|arc| {
            let start = pose;
            pose = arc.end(&start);
            start
        });
        // Most shots hit something squarely, which a look every car length shows.
        let glance = |(arc, start): (&Arc, &Pose)| {
            let looks = (arc.distance.abs() / (2.0 * self.space.body.half.x)).ceil().min(100.0);
            (1..=looks as usize).all(|i| {
                self.space
                    .spare(&start.driven(arc.distance * i as f64 / looks, arc.curvature), 1e-6)
                    > 0.0
            })
        };
        let mut spare = from.spare;
        let drive = |(arc, start): (&Arc, &Pose)| {
            let driven;
            (driven, spare) = self.space.drive(start, spare, arc, margin);
            driven == arc.distance.abs()
        };
        word.iter().zip(&starts).all(glance) && word.iter().zip(&starts).all(drive)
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

/// Whether the way between two nodes by `word` has a leg under `shortest` next to a change of gear.
fn has_short_leg(from: &SearchNode, word: &Word, to: &SearchNode, shortest: f64) -> bool {
    let so_far = |node: &SearchNode| node.leg.copysign(node.arc.distance);
    let parts = [so_far(from)].into_iter().chain(word.map(|arc| arc.distance)).chain([so_far(to)]);
    let (mut leg, mut changes) = (0.0_f64, from.has_changed_gear || to.has_changed_gear);
    for part in parts {
        if part * leg < 0.0 {
            if leg.abs() < shortest {
                return true;
            }
            (leg, changes) = (0.0, true);
        }
        leg += part;
    }
    changes && leg.abs() < shortest
}
