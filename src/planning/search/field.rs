//! The obstacle-aware heuristic: shortest ways for the largest disc inside the body.
//!
//! A cell is closed only if the disc fits nowhere in it, so where the disc has no way the car has
//! none either. Cells are looked at only when a search asks for them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::SQRT_2;

use rustc_hash::FxHashMap;

use super::FreeSpace;
use crate::model::geometry::{Frame, Pose, Rect, Vec2};

type CellIndex = [i32; 2];

/// Cells per side of a block, the unit in which they are stored.
const BLOCK: i32 = 8;

/// How often a doubtful cell is quartered.
const SPLITS: u32 = 3;

#[derive(Clone, Copy)]
struct FieldCell {
    /// The cost of a metre here: NaN until it is looked at, and infinite if the cell is closed.
    cell_cost: f32,
    /// In cells, from each of the two ends.
    distance: [f32; 2],
    settled: [bool; 2],
}

/// Distances to both ends of a request, each found by an A* that resumes on demand.
pub(super) struct CostField<'a> {
    space: &'a FreeSpace<'a>,
    /// The disc's centre ahead of the rear axle, and its radius with the clearance.
    offset: f64,
    radius: f64,
    size: f64,
    /// The lowest and the highest cell. No way is shorter for going far round everything.
    limits: [CellIndex; 2],
    ends: [CellIndex; 2],
    blocks: FxHashMap<CellIndex, usize>,
    cells: Vec<FieldCell>,
    open: [BinaryHeap<Reverse<(u32, CellIndex)>>; 2],
}

impl<'a> CostField<'a> {
    pub fn new(space: &'a FreeSpace<'a>, ends: [Pose; 2]) -> Self {
        let body = space.body;
        let inscribed = body.half.min();
        let radius = inscribed + space.clearance;
        let mut field = Self {
            space,
            offset: (body.centre.x - body.half.x + inscribed)
                .max(0.0)
                .min(body.centre.x + body.half.x - inscribed),
            radius,
            size: 0.7 * radius,
            limits: [[0; 2]; 2],
            ends: [[0; 2]; 2],
            blocks: FxHashMap::default(),
            cells: Vec::new(),
            open: Default::default(),
        };
        let corners = space.world.layers().iter().filter_map(|layer| layer.extent()).flatten();
        let points =
            corners.map(|corner| corner - space.origin).chain(ends.map(|end| end.position()));
        let (low, high) = points
            .fold((Vec2::zeros(), Vec2::zeros()), |(low, high), p| (low.inf(&p), high.sup(&p)));
        let skip_distance = Vec2::repeat(3.0 / space.curvature + 2.0 * body.reach());
        field.limits = [field.index(low - skip_distance), field.index(high + skip_distance)];
        field.ends = ends.map(|end| field.index_of(&end));
        for end in 0..2 {
            let slot = field.slot(field.ends[end]);
            field.cells[slot].distance[end] = 0.0;
            field.open[end].push(Reverse((0, field.ends[end])));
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
        if self.cells[slot].settled[end] {
            return Some(f64::from(self.cells[slot].distance[end]) * self.size);
        }
        (self.cells[slot].cell_cost.is_infinite() || !self.settle_next(end))
            .then_some(f64::INFINITY)
    }

    fn settle_next(&mut self, end: usize) -> bool {
        let Some(Reverse((_, [x, y]))) = self.open[end].pop() else { return false };
        let here = self.slot([x, y]);
        if std::mem::replace(&mut self.cells[here].settled[end], true) {
            return true;
        }
        let (distance, target) = (self.cells[here].distance[end], self.ends[1 - end]);
        for [dx, dy] in [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]] {
            let next = [x + dx, y + dy];
            let slot = self.slot(next);
            let cell = &mut self.cells[slot];
            let through =
                distance + cell.cell_cost * if dx * dy == 0 { 1.0 } else { SQRT_2 as f32 };
            if through < cell.distance[end] && !cell.settled[end] {
                cell.distance[end] = through;
                let [a, b] = [0, 1].map(|axis| next[axis].abs_diff(target[axis]) as f32);
                let estimate = through + a.max(b) + (SQRT_2 as f32 - 1.0) * a.min(b);
                self.open[end].push(Reverse((estimate.to_bits(), next)));
            }
        }
        true
    }

    fn index(&self, point: Vec2) -> CellIndex {
        [point.x, point.y].map(|value| (value / self.size).round().clamp(-1e9, 1e9) as i32)
    }

    fn index_of(&self, pose: &Pose) -> CellIndex {
        self.index(if self.offset == 0.0 {
            pose.position()
        } else {
            pose.driven(self.offset, 0.0).position()
        })
    }

    /// Where a cell is stored. It has been looked at.
    fn slot(&mut self, index: CellIndex) -> usize {
        let first = *self.blocks.entry(index.map(|i| i.div_euclid(BLOCK))).or_insert_with(|| {
            let first = self.cells.len();
            let unknown = FieldCell {
                cell_cost: f32::NAN,
                distance: [f32::INFINITY; 2],
                settled: [false; 2],
            };
            self.cells.resize(first + (BLOCK * BLOCK) as usize, unknown);
            first
        });
        let slot =
            first + (index[0].rem_euclid(BLOCK) + BLOCK * index[1].rem_euclid(BLOCK)) as usize;
        if self.cells[slot].cell_cost.is_nan() {
            self.cells[slot].cell_cost = self.cell_cost(index);
        }
        slot
    }

    /// Cells where the disc only just fits cost more, since a car seldom gets through there.
    fn cell_cost(&self, index: CellIndex) -> f32 {
        let [low, high] = self.limits;
        let centre = Vec2::new(index[0].into(), index[1].into()) * self.size;
        let room = self.room(centre, 1.3 * self.radius);
        let inside = (0..2).all(|axis| (low[axis]..=high[axis]).contains(&index[axis]));
        let inside = inside && self.space.allows(centre, self.offset + self.size);
        if !(inside && self.fits(centre, room, self.size / 2.0, SPLITS)) {
            return f32::INFINITY;
        }
        (1.0 + 2.0 * (1.3 - room / self.radius)) as f32
    }

    /// Whether the disc may fit somewhere in a square whose `centre` has that much `room`.
    fn fits(&self, centre: Vec2, room: f64, half: f64, splits: u32) -> bool {
        let quarter = |corner: Vec2| {
            self.fits(
                centre + corner,
                self.room(centre + corner, self.radius),
                half / 2.0,
                splits - 1,
            )
        };
        let quarters = Rect { centre: Vec2::zeros(), half: Vec2::repeat(half / 2.0) }.corners();
        room >= self.radius
            || room + SQRT_2 * half >= self.radius
                && (splits == 0 || quarters.into_iter().any(quarter))
    }

    /// The distance to the nearest outline. No open cell is within reach of one across an outline,
    /// so the inside of a solid is never entered.
    fn room(&self, point: Vec2, cap: f64) -> f64 {
        let frame = Frame { origin: self.space.origin + point, axis: Vec2::x() };
        self.space.world.clearance(&frame, &Rect::POINT, cap)
    }
}
