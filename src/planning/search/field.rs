//! The obstacle-aware heuristic: shortest ways for the largest disc inside the body.
//!
//! A cell is closed only if the disc fits nowhere in it, so where the disc has no way the car has
//! none either. Cells are looked at only when a search asks for them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::SQRT_2;

use nalgebra::Vector2;
use rustc_hash::FxHashMap;

use super::FreeSpace;
use crate::model::geometry::{Frame, Pose, Rect, Segment, Vec2};

type CellIndex = [i32; 2];

/// Cells per side of a block, the unit in which they are stored.
const BLOCK: i32 = 4;

/// The weight on the straight distance in the floods. The distances are only a heuristic themselves.
const GREED: f32 = 1.2;

/// How often a doubtful cell is quartered.
const SPLITS: u32 = 3;

/// With this many of its radii of room, the disc is in the open.
const ROOMY: f64 = 1.15;

/// Turning radii of a way over which its direction is averaged.
const LOOK_AHEAD: f64 = 1.5;

/// Turning radii that it costs a car which cannot reverse to turn onto a way at a right angle.
const FORWARD_TURN: f64 = 2.0;

/// Entries of an open list that can be sorted in the time that one cell takes to settle.
const SORTED_PER_STEP: usize = 16;

#[derive(Clone, Copy)]
struct FieldCell {
    index: CellIndex,
    /// The cost of a metre here: NaN until it is looked at, and infinite if the cell is closed.
    cell_cost: f32,
    /// In cells, from each of the two ends.
    distance: [f32; 2],
    settled: [bool; 2],
    /// The mean direction in which the way to each end sets out.
    course: [Vector2<f32>; 2],
}

impl FieldCell {
    /// Its entry in the open list of the flood from `end`: the estimate's bits, and below them the slot.
    fn entry(&self, slot: usize, end: usize, target: CellIndex) -> Reverse<u64> {
        let [a, b] = [0, 1].map(|axis| self.index[axis].abs_diff(target[axis]) as f32);
        let estimate = self.distance[end] + GREED * (a.max(b) + (SQRT_2 as f32 - 1.0) * a.min(b));
        Reverse(u64::from(estimate.to_bits()) << 32 | slot as u64)
    }
}

/// Distances to both ends of a request, each found by an A* that resumes on demand.
pub(super) struct CostField<'a> {
    space: &'a FreeSpace<'a>,
    /// The disc's centre as seen from the rear axle, and its radius with the clearance.
    offset: Vec2,
    radius: f64,
    size: f64,
    /// The lowest and the highest cell. No way is shorter for going far round everything.
    limits: [CellIndex; 2],
    /// The cell that each flood heads for, and the steps that it has since taken for other cells.
    targets: [(CellIndex, usize); 2],
    blocks: FxHashMap<CellIndex, usize>,
    cells: Vec<FieldCell>,
    open: [BinaryHeap<Reverse<u64>>; 2],
    /// The block that was last asked for, and its first slot.
    last_block: Option<(CellIndex, usize)>,
    /// The outlines round the cell that is being looked at, relative to its centre.
    nearby: Vec<Segment>,
    /// The outline that was nearest to the last cell. It rules out most others for the next.
    nearest: Option<Segment>,
}

impl<'a> CostField<'a> {
    pub fn new(space: &'a FreeSpace<'a>, ends: [Pose; 2]) -> Self {
        let body = space.body;
        let (offset, inscribed) = body.inner_disc();
        let radius = inscribed + space.clearance;
        let mut field = Self {
            space,
            offset,
            radius,
            size: 0.7 * radius,
            limits: [[0; 2]; 2],
            targets: Default::default(),
            blocks: FxHashMap::default(),
            cells: Vec::new(),
            open: Default::default(),
            last_block: None,
            nearby: Vec::new(),
            nearest: None,
        };
        let corners = space.world.layers().iter().filter_map(|layer| layer.extent()).flatten();
        let points =
            corners.map(|corner| corner - space.origin).chain(ends.map(|end| end.position()));
        let (low, high) = points
            .fold((Vec2::zeros(), Vec2::zeros()), |(low, high), p| (low.inf(&p), high.sup(&p)));
        let skip_distance = Vec2::repeat(3.0 * space.scale + 2.0 * body.bounds.reach());
        field.limits = [field.index(low - skip_distance), field.index(high + skip_distance)];
        let ends = ends.map(|end| field.index_of(&end));
        for end in 0..2 {
            let slot = field.slot(ends[end]);
            field.targets[end] = (ends[1 - end], 0);
            field.cells[slot].distance[end] = 0.0;
            field.open[end].push(Reverse(slot as u64));
        }
        field
    }

    /// The memory in use, in units of a search node's.
    pub fn load(&self) -> usize {
        self.cells.len() / 4
    }

    /// Takes one step of the search from `end`, and says whether `pose` is then known to be so many
    /// metres from it, or infinitely many if there is no way.
    pub fn advance(&mut self, end: usize, pose: &Pose) -> Option<f64> {
        let index = self.index_of(pose);
        let slot = self.slot(index);
        let FieldCell { distance, cell_cost, .. } = self.cells[slot];
        if distance[end].is_finite() || cell_cost.is_infinite() {
            return Some(f64::from(distance[end]) * self.size);
        }
        self.head_for(end, index);
        (!self.settle_next(end)).then_some(f64::INFINITY)
    }

    /// About the m that it adds to turn from `pose` onto its way to `end`, which must be known.
    pub fn turn_needed(&mut self, end: usize, pose: &Pose) -> f64 {
        let slot = self.slot(self.index_of(pose));
        let course = self.cells[slot].course[end].cast::<f64>();
        let along = pose.frame().axis.dot(&course) * if end == 0 { -1.0 } else { 1.0 };
        let (along, price) =
            if self.space.reverses { (along.abs(), 1.0) } else { (along, FORWARD_TURN) };
        price * self.space.scale * (course.norm() - along)
    }

    /// Turns a flood towards the cell that is `wanted`, once going on as before has cost as much as
    /// sorting its open list. Else a cell behind an end would flood all the ground before it.
    fn head_for(&mut self, end: usize, wanted: CellIndex) {
        let (target, steps) = &mut self.targets[end];
        *steps += usize::from(*target != wanted);
        if *steps * SORTED_PER_STEP > self.open[end].len() {
            self.targets[end] = (wanted, 0);
            let slots =
                std::mem::take(&mut self.open[end]).into_iter().map(|it| it.0 as u32 as usize);
            let unsettled = slots.filter(|&slot| !self.cells[slot].settled[end]);
            self.open[end] =
                unsettled.map(|slot| self.cells[slot].entry(slot, end, wanted)).collect();
        }
    }

    fn settle_next(&mut self, end: usize) -> bool {
        let Some(Reverse(entry)) = self.open[end].pop() else { return false };
        let here = entry as u32 as usize;
        let [x, y] = self.cells[here].index;
        if std::mem::replace(&mut self.cells[here].settled[end], true) {
            return true;
        }
        let (distance, course) = (self.cells[here].distance[end], self.cells[here].course[end]);
        let share = (self.size / (LOOK_AHEAD * self.space.scale)).min(1.0) as f32;
        for [dx, dy] in [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]] {
            let slot = self.slot([x + dx, y + dy]);
            let (cell, step) =
                (&mut self.cells[slot], if dx * dy == 0 { 1.0 } else { SQRT_2 as f32 });
            let through = distance + cell.cell_cost * step;
            if through < cell.distance[end] && !cell.settled[end] {
                cell.distance[end] = through;
                cell.course[end] = course.lerp(&(Vector2::new(-dx, -dy).cast() / step), share);
                self.open[end].push(cell.entry(slot, end, self.targets[end].0));
            }
        }
        true
    }

    fn index(&self, point: Vec2) -> CellIndex {
        [point.x, point.y]
            .map(|value| (value / self.size + 0.5_f64.copysign(value)).clamp(-1e9, 1e9) as i32)
    }

    fn index_of(&self, pose: &Pose) -> CellIndex {
        self.index(if self.offset == Vec2::zeros() {
            pose.position()
        } else {
            pose.frame().to_world(self.offset)
        })
    }

    /// Where a cell is stored. It has been looked at.
    fn slot(&mut self, index: CellIndex) -> usize {
        let block = index.map(|i| i.div_euclid(BLOCK));
        let first = match self.last_block {
            Some((last, first)) if last == block => first,
            _ => self.first_slot(block),
        };
        let slot =
            first + (index[0].rem_euclid(BLOCK) + BLOCK * index[1].rem_euclid(BLOCK)) as usize;
        if self.cells[slot].cell_cost.is_nan() {
            self.cells[slot].cell_cost = self.cell_cost(index);
        }
        slot
    }

    fn first_slot(&mut self, block: CellIndex) -> usize {
        let first = *self.blocks.entry(block).or_insert(self.cells.len());
        if first == self.cells.len() {
            // One look at a block in the open saves one at each of its cells.
            let middle = Vec2::from(block.map(|i| (f64::from(i) + 0.5) * f64::from(BLOCK) - 0.5));
            let reach = Vec2::repeat(f64::from(BLOCK - 1) / 2.0 * self.size);
            let mut is_open = true;
            self.scan(middle * self.size, reach, ROOMY * self.radius, |_| {
                is_open = false;
                f64::NEG_INFINITY
            });
            let cell = |slot: i32| {
                let index = [block[0] * BLOCK + slot % BLOCK, block[1] * BLOCK + slot / BLOCK];
                let cell_cost = if is_open && self.is_inside(index) { 1.0 } else { f32::NAN };
                FieldCell {
                    index,
                    cell_cost,
                    distance: [f32::INFINITY; 2],
                    settled: [false; 2],
                    course: [Vector2::zeros(); 2],
                }
            };
            let cells: [FieldCell; (BLOCK * BLOCK) as usize] =
                std::array::from_fn(|i| cell(i as i32));
            self.cells.extend(cells);
        }
        self.last_block = Some((block, first));
        first
    }

    fn centre(&self, index: CellIndex) -> Vec2 {
        Vec2::new(index[0].into(), index[1].into()) * self.size
    }

    fn is_inside(&self, index: CellIndex) -> bool {
        let [low, high] = self.limits;
        (0..2).all(|axis| (low[axis]..=high[axis]).contains(&index[axis]))
            && self.space.allows(self.centre(index), self.offset.norm() + self.size)
    }

    /// Cells where the disc only just fits cost more, since a car seldom gets through there. No open
    /// cell is within reach of one across an outline, so the inside of a solid is never entered.
    fn cell_cost(&mut self, index: CellIndex) -> f32 {
        if !self.is_inside(index) {
            return f32::INFINITY;
        }
        let (centre, half_diagonal) = (self.centre(index), self.size / SQRT_2);
        let (mut room, hopeless) = (ROOMY * self.radius, self.radius - half_diagonal);
        if let Some(hint) = self.nearest {
            room = room.min((hint.nearest(centre) - centre).norm());
        }
        if room >= hopeless {
            let mut nearest = self.nearest;
            self.scan(centre, Vec2::zeros(), room, |Segment { a, b }| {
                let distance = Segment { a, b }.nearest(Vec2::zeros()).norm();
                if distance < room {
                    (room, nearest) = (distance, Some(Segment { a: a + centre, b: b + centre }));
                }
                if room < hopeless { f64::NEG_INFINITY } else { room }
            });
            self.nearest = nearest;
        }
        if room < hopeless {
            return f32::INFINITY;
        }
        if room < self.radius {
            let (mut nearby, reach) = (std::mem::take(&mut self.nearby), self.radius);
            nearby.clear();
            self.scan(centre, Vec2::repeat(self.size / 2.0), reach, |segment| {
                nearby.push(segment);
                reach
            });
            self.nearby = nearby;
            if !self.fits_in_quarters(Vec2::zeros(), self.size / 2.0, SPLITS) {
                return f32::INFINITY;
            }
        }
        (1.0 + 2.0 * (ROOMY - room / self.radius)) as f32
    }

    /// Whether the disc may fit in some quarter of a square among the `nearby` outlines.
    fn fits_in_quarters(&mut self, centre: Vec2, half: f64, splits: u32) -> bool {
        let least = (self.radius - half / SQRT_2).powi(2);
        Rect { centre, half: Vec2::repeat(half / 2.0) }.corners().into_iter().any(|point| {
            let mut nearest = f64::INFINITY;
            for index in 0..self.nearby.len() {
                nearest = nearest.min((self.nearby[index].nearest(point) - point).norm_squared());
                if nearest < least {
                    // It is likely to rule out the next quarter too.
                    self.nearby[..=index].rotate_right(1);
                    return false;
                }
            }
            nearest >= self.radius.powi(2)
                || splits == 1
                || self.fits_in_quarters(point, half / 2.0, splits - 1)
        })
    }

    /// [`World::scan`](crate::model::world::World::scan) round a box, relative to its `centre`.
    fn scan(&self, centre: Vec2, half: Vec2, reach: f64, visit: impl FnMut(Segment) -> f64) {
        let frame = Frame { origin: self.space.origin + centre, axis: Vec2::x() };
        self.space.world.scan(&frame, &Rect { centre: Vec2::zeros(), half }, reach, visit);
    }
}
