//! The places where something has moved in, or looks like a person, for sensors that give no velocities.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::{Cell, around, cell_of, middle};
use super::jump::Jump;
use super::seconds;
use crate::model::geometry::{Rect, Vec2};
use crate::model::world::Movable;

/// m: the size of a place. What is in it or in one next to it counts as the same thing, so a wall
/// farther off than twice this is never taken for part of it.
const PLACE: f64 = 0.15;

/// m: the size of the squares by which the cells of such things are grouped.
const GROUP: f64 = 1.0;

/// s for which an empty place is kept, in case the thing is only hidden.
const EMPTY_FOR: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Visit {
    /// None for something that only looks as if it could move.
    began: Option<i64>,
    last_seen: i64,
}

/// A place stays marked for as long as something is there, however still that keeps. One that is
/// only suspected must go on looking like a person.
#[derive(Clone, Debug, Default)]
pub(super) struct Moved(FxHashMap<Cell, Visit>);

impl Moved {
    /// Notes that something has moved in at `point`.
    pub fn mark(&mut self, point: Vec2, stamp: i64) {
        self.visit(point, stamp).began.get_or_insert(stamp);
    }

    /// Notes that what is at `point` looks like a person.
    pub fn suspect(&mut self, point: Vec2, stamp: i64) {
        self.visit(point, stamp).last_seen = stamp;
    }

    /// Whether something has moved in at `point` or next to it.
    pub fn is_marked(&self, point: Vec2) -> bool {
        let mut visits = around(cell_of(point, PLACE)).filter_map(|place| self.0.get(&place));
        visits.any(|visit| visit.began.is_some())
    }

    fn visit(&mut self, point: Vec2, stamp: i64) -> &mut Visit {
        self.0.entry(cell_of(point, PLACE)).or_insert(Visit { began: None, last_seen: stamp })
    }

    /// Moves every place as the car has been moved.
    pub fn follow(&mut self, Jump { from, to }: &Jump) {
        let moved = |place: Cell| {
            cell_of(to.frame().to_world(from.frame().to_local(middle(&place, PLACE))), PLACE)
        };
        self.0 = self.0.iter().map(|(&place, &visit)| (moved(place), visit)).collect();
    }

    /// The corners of some squares, outside which [`Self::movables`] takes no cell.
    pub fn squares(&self) -> Vec<[Vec2; 4]> {
        let near =
            |place: &Cell| Rect { centre: middle(place, PLACE), half: Vec2::repeat(1.5 * PLACE) };
        let corners = self.0.keys().flat_map(|place| near(place).corners());
        let squares: FxHashSet<Cell> = corners.map(|corner| cell_of(corner, GROUP)).collect();
        let square = |cell| Rect { centre: middle(cell, GROUP), half: Vec2::repeat(GROUP / 2.0) };
        squares.iter().map(|cell| square(cell).corners()).collect()
    }

    /// Those of the occupied `cells`, given by their middles and their `size`, that belong to
    /// something that may move. It settles `patience` seconds after it last did.
    pub fn movables(
        &mut self,
        cells: impl Iterator<Item = Vec2>,
        size: f64,
        stamp: i64,
        patience: f64,
    ) -> Vec<Movable> {
        if self.0.is_empty() {
            return Vec::new();
        }
        let mut near = FxHashMap::<Cell, Option<i64>>::default();
        for (&place, visit) in &self.0 {
            for next in around(place) {
                near.entry(next)
                    .and_modify(|began| *began = visit.began.max(*began))
                    .or_insert(visit.began);
            }
        }
        let mut groups = BTreeMap::<Cell, (Vec2, Vec2, Option<i64>)>::new();
        for cell in cells {
            let Some(&began) = near.get(&cell_of(cell, PLACE)) else { continue };
            for place in around(cell_of(cell, PLACE)) {
                if let Some(visit) = self.0.get_mut(&place).filter(|visit| visit.began.is_some()) {
                    visit.last_seen = stamp;
                }
            }
            let (low, high, latest) =
                groups.entry(cell_of(cell, GROUP)).or_insert((cell, cell, began));
            (*low, *high, *latest) = (low.inf(&cell), high.sup(&cell), began.max(*latest));
        }
        self.0.retain(|_, visit| seconds(stamp - visit.last_seen).abs() < EMPTY_FOR);
        let movable = |(low, high, began): (Vec2, Vec2, Option<i64>)| Movable {
            outline: Rect::between(low.add_scalar(-size / 2.0), high.add_scalar(size / 2.0))
                .corners()
                .into(),
            age: 0.0,
            unsettled_for: began
                .map_or(f64::NEG_INFINITY, |began| patience - seconds(stamp - began)),
            velocity: Vec2::zeros(),
        };
        groups.into_values().map(movable).collect()
    }
}
