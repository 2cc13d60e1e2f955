//! Hybrid A*, from both ends at once.
//!
//! The hard part of a route is usually at one end, and it is easier to search out of a tight place
//! than into it. So two trees take turns. Each tries Dubins or Reeds-Shepp paths to the other's
//! root, and to the other's branches where they pass close by.

mod curves;
mod field;
mod settings;
mod space;
mod tree;

pub use settings::SearchSettings;

use curves::{Arc, Word, words};
use field::CostField;
use space::FreeSpace;
use tree::{SearchNode, SearchTree};

use crate::model::geometry::{Pose, wrap};
use crate::model::refusal::Reason;
use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::budget::Budget;

/// Turns that may go into bettering the first route, beyond as many as it took to find.
const EXTRA_TURNS: usize = 200;

/// The weight on the heuristic. The optimiser straightens the route, so it need not be the best.
const GREED: f64 = 1.5;

/// A path from the request's start to exactly its goal, round everything that stands still.
pub(crate) fn search(
    request: &Request,
    world: &World,
    settings: &SearchSettings,
    budget: &Budget,
) -> Result<Vec<Pose>, Reason> {
    let space = &FreeSpace::new(request, world);
    let [start, goal] = [request.start.pose, request.goal]
        .map(|pose| Pose::at(pose.position() - space.origin, wrap(pose.yaw)));
    let roll = roll_out(request, space, &start);
    let root = roll.end(&start);
    let mut search = Search {
        space,
        field: CostField::new(space, [root, goal]),
        trees: [
            SearchTree::new(space, 1.0, root, roll),
            SearchTree::new(space, -1.0, goal, Arc::default()),
        ],
        best: None,
        steps: 0,
        max_nodes: settings.max_nodes as usize,
        budget,
    };
    let arcs = search.run()?;
    let mut path = vec![start];
    for arc in [roll].iter().chain(&arcs) {
        let (from, pieces) =
            (path[path.len() - 1], (3.0 * arc.distance.abs() / request.vehicle.wheelbase).ceil());
        path.extend(
            (1..=pieces as usize)
                .map(|i| from.driven(arc.distance * i as f64 / pieces, arc.curvature)),
        );
    }
    let mut path: Vec<Pose> =
        path[..path.len() - 1].iter().map(|pose| request.to_world(pose)).collect();
    path.push(request.goal);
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
        .min(start.distance(&Pose::at(request.goal.position() - space.origin, 0.0)));
    let arc = Arc { distance: length.copysign(speed), curvature: request.start.curvature };
    let (free, _) = space.drive(start, space.spare(start, length), &arc, 0.1 * space.body.half.y);
    Arc { distance: if free < length { free / 2.0 } else { length }.copysign(speed), ..arc }
}

struct Search<'a> {
    space: &'a FreeSpace<'a>,
    field: CostField<'a>,
    /// From the start and from the goal.
    trees: [SearchTree<'a>; 2],
    /// The cheapest route so far, with its cost.
    best: Option<(f64, Vec<Arc>)>,
    steps: usize,
    max_nodes: usize,
    budget: &'a Budget<'a>,
}

impl Search<'_> {
    fn run(&mut self) -> Result<Vec<Arc>, Reason> {
        let ended = self.check_connected().and_then(|()| self.grow());
        match (self.best.take(), ended) {
            (_, Err(Reason::Cancelled)) => Err(Reason::Cancelled),
            (Some((_, arcs)), _) => Ok(arcs),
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
        let mut last_turn = usize::MAX;
        for turn in 0.. {
            self.spend()?;
            // The tree with fewer open nodes is in the tighter place, and gets most of the turns.
            let tighter = usize::from(self.trees[1].open_count() < self.trees[0].open_count());
            let side = tighter ^ usize::from(turn % 4 == 0);
            let Some((index, estimate)) = self.trees[side].pop() else {
                if self.best.is_none() && self.trees[side].refine() {
                    continue;
                }
                break;
            };
            if let Some((cost, _)) = self.best {
                // Looking for a better route may take as long again as finding the first.
                last_turn = last_turn.min(2 * turn + EXTRA_TURNS);
                if turn > last_turn || estimate >= cost {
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
        words(&from.pose, &to.pose, lock, space.reverses, |word| {
            let length: f64 = word.iter().map(|arc| arc.distance.abs()).sum();
            shortest = shortest.min(length);
            let (mut cost, mut before) = (from.cost + to.cost, &from.arc);
            if cost + length < shots[1].0 {
                for arc in word.iter().filter(|arc| arc.distance != 0.0) {
                    cost += space.cost(std::mem::replace(&mut before, arc), arc);
                }
                cost += space.change(before, &to.arc) / space.curvature;
                if cost < shots[0].0 {
                    shots = [(cost, word), shots[0]];
                } else if cost < shots[1].0 {
                    shots[1] = (cost, word);
                }
            }
        });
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
            let is_better = *cost < self.best.as_ref().map_or(f64::INFINITY, |best| best.0);
            if is_better
                && length + 2.0 * self.space.body.reach() > 0.85 * around
                && self.is_free(&from, word, margin)
            {
                let mut arcs: Vec<Arc> = self.trees[0].arcs_from(nodes[0]).collect();
                arcs.reverse();
                arcs.extend(word.iter().copied().chain(self.trees[1].arcs_from(nodes[1])));
                self.best = Some((*cost, arcs));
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
