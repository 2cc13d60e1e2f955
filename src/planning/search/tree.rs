//! One hybrid A*, grown from one end of the request.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::f64::consts::TAU;

use rustc_hash::FxHashMap;

use super::FreeSpace;
use super::nearby::Nearby;
use crate::model::geometry::{Arc, Pose};

/// A tree that runs dry with this many nodes, at level 2 or finer, has shown that there is no
/// route. A smaller one is in a tight spot, which finer steps may get it out of.
const THOROUGH: usize = 30_000;

/// The nodes from which neighbours share the work of finding a direct way.
const LARGE: usize = 1000;

/// Steps, cells and margins halve with each level. This is the last.
const FINEST: u8 = 6;

/// Half widths of room under which a root may need a gentle way out.
const BESIDE_A_WALL: f64 = 0.15;

/// The most arcs of that way, and the most times that the lock is halved for one.
const PEELING_STEPS: i32 = 12;

/// Heading bins at level 0, and the cells that a straight step is long. A step at full lock turns by
/// one bin.
const LATTICE: (f64, f64) = (24.0, 1.45);

/// The same for the first try of a car that cannot reverse. The optimiser smooths a coarse drive, but
/// would keep needless gear changes.
const COARSE_LATTICE: (f64, f64) = (16.0, 1.1);

/// Turning radii by which each expansion in a region raises the estimates there.
const REVISITING: f64 = 4.0;

/// The nodes from which a tree prefers regions where it has seldom been, so that it does not fill a
/// dead end before it tries another way.
const EXPLORING: usize = 300;

/// Cells of level 0 to a side of such a region, and its heading bins.
const REGION: [i32; 2] = [2, 4];

/// The same for the regions in which the two trees may meet, closely or loosely. With each go the
/// turning radii that the way between them needs, to make up the difference.
const MEETINGS: [([i32; 2], f64); 2] = [([1, 1], 0.6), ([8, 6], 2.0)];

#[derive(Clone, Copy, Debug)]
pub(super) struct SearchNode {
    pub pose: Pose,
    /// m of room beyond the clearance
    pub spare: f64,
    pub cost: f64,
    /// Between the parent and this node, as the car would drive it.
    pub arc: Arc,
    /// m driven in that gear, from the root or the last change of gear
    pub leg: f64,
    pub has_changed_gear: bool,
    pub parent: u32,
    /// Whether the estimate it is queued with already allows for the car's turning circle.
    pub informed: bool,
    /// The expansions in its region that this estimate has been raised for.
    pub visits: u32,
    pub key: Key,
}

/// A level, and a cell and heading bin at that level.
pub(super) type Key = (u8, [i32; 3]);

pub(super) struct SearchTree<'a> {
    space: &'a FreeSpace<'a>,
    /// 1 if it grows from the start, and −1 if it grows back in time from the goal.
    direction: f64,
    pub nodes: Vec<SearchNode>,
    open: BinaryHeap<Reverse<(u64, u32)>>,
    /// The cheapest node in each cell, and whether that has been expanded.
    cells: FxHashMap<Key, (u32, bool)>,
    /// An expanded node in each region of the [`MEETINGS`], for the other tree to find.
    landmarks: [FxHashMap<[i32; 3], u32>; 2],
    /// The expansions in each [`REGION`].
    visits: FxHashMap<[i32; 3], u32>,
    /// What the direct way to the other root costs, for blocks of neighbouring cells.
    direct_costs: FxHashMap<Key, f64>,
    /// The finest level in use.
    depth: u8,
    /// Of the node that is being expanded.
    nearby: Nearby,
}

impl<'a> SearchTree<'a> {
    /// `arc` is how the car arrives at the root, if it is moving there.
    pub fn new(space: &'a FreeSpace<'a>, direction: f64, pose: Pose, arc: Arc) -> Self {
        let root = SearchNode {
            pose,
            spare: space.spare(&pose.frame(), space.body.bounds.half.y),
            cost: 0.0,
            arc,
            leg: if arc.distance == 0.0 { 0.0 } else { f64::INFINITY },
            has_changed_gear: false,
            parent: 0,
            informed: false,
            visits: 0,
            key: Key::default(),
        };
        let mut tree = Self {
            space,
            direction,
            nodes: vec![root],
            open: BinaryHeap::new(),
            cells: FxHashMap::default(),
            landmarks: Default::default(),
            visits: FxHashMap::default(),
            direct_costs: FxHashMap::default(),
            depth: 0,
            nearby: Nearby::default(),
        };
        tree.refine();
        tree
    }

    /// Starts again one level finer, unless the search that just ended was thorough enough.
    pub fn refine(&mut self) -> bool {
        if self.depth == FINEST || self.depth >= 2 && self.nodes.len() > THOROUGH {
            return false;
        }
        self.depth += 1;
        self.nodes.truncate(1);
        self.cells.clear();
        self.landmarks.iter_mut().for_each(FxHashMap::clear);
        self.visits.clear();
        self.direct_costs.clear();
        self.nodes[0].visits = 0;
        self.nodes[0].key = self.key(&self.nodes[0].pose, self.nodes[0].spare);
        self.cells.insert(self.nodes[0].key, (0, false));
        self.queue(0, 0.0);
        if self.depth > 1 && self.nodes[0].spare < BESIDE_A_WALL * self.space.body.bounds.half.y {
            [1.0, -1.0].into_iter().for_each(|side| self.peel_off(side));
        }
        true
    }

    /// Adds a chain of nodes that eases away from a wall beside the root, to one `side`. Steering
    /// swings an overhang towards the wall, so each arc is the sharpest that there is room for.
    fn peel_off(&mut self, side: f64) {
        let (space, mut parent) = (self.space, 0);
        let overhang = space.body.bounds.half.x - self.direction * space.body.bounds.centre.x;
        let step = overhang.max(space.body.bounds.half.y);
        for _ in 0..PEELING_STEPS {
            let node = self.nodes[parent];
            let fits = |halvings: i32| {
                let curvature = side * self.lock() / 2_f64.powi(halvings);
                let arc = Arc { distance: self.direction * step, curvature };
                let (length, spare) =
                    space.drive(&node.pose.frame(), node.spare, &arc, node.spare / 2.0, None);
                (length == step).then_some((halvings, arc, spare))
            };
            let Some((halvings, arc, spare)) = (0..PEELING_STEPS).find_map(fits) else { return };
            let (pose, arc) = (arc.end(&node.pose), Arc { distance: step, ..arc });
            let (cost, key) =
                (node.cost + space.prices.of(&node.arc, &arc), self.key(&pose, spare));
            let leg = node.leg + step;
            self.nodes.push(SearchNode {
                pose,
                spare,
                cost,
                arc,
                leg,
                parent: parent as u32,
                key,
                ..node
            });
            parent = self.nodes.len() - 1;
            self.cells.insert(key, (parent as u32, false));
            self.queue(parent as u32, cost);
            if halvings == 0 || spare < self.nodes[0].spare / 4.0 {
                return;
            }
        }
    }

    /// m of room that motions must keep beyond the clearance, for the optimiser to use.
    pub fn margin(&self) -> f64 {
        0.1 * self.space.body.bounds.half.y / f64::from(1 << self.depth)
    }

    /// Full lock, less a share that the optimiser needs for smoothing. Like the margin, that share
    /// shrinks when the search has found nothing.
    pub fn lock(&self) -> f64 {
        self.space.curvature * (1.0 - (0.1 / f64::from(1 << self.depth)).max(0.005))
    }

    pub fn open_count(&self) -> usize {
        self.open.len()
    }

    pub fn queue(&mut self, index: u32, estimate: f64) {
        self.open.push(Reverse((estimate.to_bits(), index)));
    }

    /// The open node with the least estimate, and that estimate.
    pub fn pop(&mut self) -> Option<(u32, f64)> {
        loop {
            let Reverse((estimate, index)) = self.open.pop()?;
            let (node, estimate) = (&self.nodes[index as usize], f64::from_bits(estimate));
            if self.cells.get(&node.key) != Some(&(index, false)) {
                continue;
            }
            let visits = (self.nodes.len() >= EXPLORING)
                .then(|| self.visits.get(&region(self.cell(&node.pose, 0), REGION)));
            // Counting in powers of two keeps a node from being queued again at every visit.
            let visits = visits.flatten().map_or(0, |count| 1 << count.ilog2());
            if visits <= node.visits {
                return Some((index, estimate));
            }
            let before = std::mem::replace(&mut self.nodes[index as usize].visits, visits);
            self.queue(
                index,
                estimate + REVISITING * self.space.scale * f64::from(visits - before),
            );
        }
    }

    /// Closes a node, and adds its children to `nodes` for the caller to queue.
    pub fn expand(&mut self, index: u32) {
        let (space, node) = (self.space, self.nodes[index as usize]);
        let key = node.key;
        self.cells.insert(key, (index, true));
        let cell = self.cell(&node.pose, 0);
        *self.visits.entry(region(cell, REGION)).or_default() += 1;
        for (landmarks, (size, _)) in self.landmarks.iter_mut().zip(MEETINGS) {
            landmarks.entry(region(cell, size)).or_insert(index);
        }
        let frame = node.pose.frame();
        let longest = self.step(key.0, 0.0);
        let is_gathered = space.gather(&mut self.nearby, &frame, node.spare, longest);
        for gear in [1.0, -1.0].into_iter().take(1 + usize::from(space.reverses)) {
            let changes_gear = gear * node.arc.distance < 0.0;
            if changes_gear && node.leg < space.shortest_leg {
                continue;
            }
            for curvature in [0.0, self.lock(), -self.lock()] {
                let (along, step) = (gear * self.direction, self.step(key.0, curvature));
                let whole = Arc { distance: gear * step, curvature };
                // In the open a step is seldom cut short, and at the finest level only a car that
                // reverses keeps one that is. Elsewhere it is not known beforehand where it ends.
                let is_whole = key.0 == 0 || !space.reverses && key.0 == self.depth;
                if whole == node.arc.undone() || is_whole && self.is_bettered(&node, &whole) {
                    continue;
                }
                // A step that is cut short by an obstacle still counts: shuffles are made of those.
                let (length, spare) = space.drive(
                    &frame,
                    node.spare,
                    &Arc { distance: along * step, curvature },
                    self.margin(),
                    is_gathered.then_some(&self.nearby),
                );
                if length < 0.3 * self.step(self.depth, curvature)
                    || length < step && !space.reverses && key.0 == self.depth
                {
                    continue;
                }
                let arc = Arc { distance: gear * length, curvature };
                let cramped =
                    0.3 * length * (1.0 - spare / (0.5 * space.body.bounds.half.y)).max(0.0);
                let cost = node.cost + space.prices.of(&node.arc, &arc) + cramped;
                let pose = node.pose.driven(along * length, curvature);
                self.add(SearchNode {
                    pose,
                    spare,
                    cost,
                    arc,
                    leg: length + if changes_gear { 0.0 } else { node.leg },
                    has_changed_gear: changes_gear || node.has_changed_gear,
                    parent: index,
                    informed: false,
                    visits: 0,
                    key: self.key(&pose, spare),
                });
            }
        }
    }

    /// Whether a step leads to a cell of the node's level that is reached as cheaply already.
    fn is_bettered(&self, node: &SearchNode, arc: &Arc) -> bool {
        let end = node.pose.driven(self.direction * arc.distance, arc.curvature);
        self.cells.get(&self.cell(&end, node.key.0)).is_some_and(|&(holder, expanded)| {
            let cost = node.cost + self.space.prices.of(&node.arc, arc);
            expanded || self.nodes[holder as usize].cost <= cost
        })
    }

    fn add(&mut self, node: SearchNode) {
        let (key, claim) = (node.key, (self.nodes.len() as u32, false));
        let (holder, expanded) = *self.cells.entry(key).or_insert(claim);
        if holder == claim.0 || !expanded && node.cost < self.nodes[holder as usize].cost {
            self.cells.insert(key, claim);
            self.nodes.push(node);
        }
    }

    /// Where the cost of the direct way from `node` to the other root is kept, for it and its
    /// neighbours. A small tree shares none, since finding each costs it little.
    pub fn direct_cost(&mut self, node: &SearchNode) -> Option<Entry<'_, Key, f64>> {
        let (level, cell) = self.cell(&node.pose, node.key.0.saturating_sub(1));
        let key = (level, cell.map(|index| index >> 1));
        (self.nodes.len() > LARGE).then(|| self.direct_costs.entry(key))
    }

    /// A node of this tree that leads on from near `pose`, far enough off to steer to.
    pub fn onward_from(&self, pose: &Pose) -> Option<u32> {
        let (cell, mut meetings) = (self.cell(pose, 0), self.landmarks.iter().zip(MEETINGS));
        let (mut index, lead) = meetings.find_map(|(landmarks, (size, lead))| {
            Some((*landmarks.get(&region(cell, size))?, lead))
        })?;
        let mut distance = 0.0;
        while index > 0 && distance < lead * self.space.scale {
            distance += self.nodes[index as usize].arc.distance.abs();
            index = self.nodes[index as usize].parent;
        }
        Some(index)
    }

    /// The arcs from a node to the root.
    pub fn arcs_from(&self, index: u32) -> impl Iterator<Item = Arc> + '_ {
        let indices =
            std::iter::successors(Some(index), |&index| Some(self.nodes[index as usize].parent));
        indices.take_while(|&index| index > 0).map(|index| self.nodes[index as usize].arc)
    }

    fn lattice(&self) -> (f64, f64) {
        if self.depth == 1 && !self.space.reverses { COARSE_LATTICE } else { LATTICE }
    }

    fn step(&self, level: u8, curvature: f64) -> f64 {
        let radius = if curvature == 0.0 { self.space.scale } else { 1.0 / self.space.curvature };
        TAU / self.lattice().0 * radius / f64::from(1 << level)
    }

    /// The tighter the place, the finer the level.
    fn key(&self, pose: &Pose, spare: f64) -> Key {
        let is_tight = |level: &u8| {
            spare * f64::from(1 << level)
                < 0.3 * self.space.body.bounds.half.y * f64::from(1 << self.depth).sqrt()
        };
        self.cell(pose, (0..self.depth).take_while(is_tight).count() as u8)
    }

    fn cell(&self, pose: &Pose, level: u8) -> Key {
        let (headings, cells_per_step) = self.lattice();
        let (size, bins) =
            (self.step(level, 0.0) / cells_per_step, headings * f64::from(1 << level));
        let heading = ((pose.yaw / TAU + 1.0) * bins + 0.5) as i32 % bins as i32;
        // `floor` is a call into the C library on most processors.
        let floor = |value: f64| (value as i32).saturating_sub(i32::from(value < 0.0));
        (level, [floor(pose.x / size), floor(pose.y / size), heading])
    }
}

fn region((_, [x, y, heading]): Key, [cells, bins]: [i32; 2]) -> [i32; 3] {
    [x.div_euclid(cells), y.div_euclid(cells), heading / bins]
}
