//! Where someone could be whom no sensor sees.
//!
//! They are in a shadow that is wide enough for them, and they have walked there from another. So
//! space that was seen to be free a moment ago hides no one.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::bitmap::{Bitmap, SIDE, WORD};
use super::cells::{Cell, cell_of, seconds_between};
use super::view::{Earlier, View};
use crate::model::geometry::{Segment, Vec2, direction};
use crate::model::world::HidingPlaces;

/// m: the size of a cell.
const CELL: f64 = 0.1;

/// Cells from a hidden person's middle to their outside.
const RADIUS: u64 = (HidingPlaces::RADIUS / CELL + 0.5) as u64;

/// Cells behind a surface within which nobody can come out, since it is in their way.
const BEHIND_SURFACE: u64 = RADIUS + 2;

/// s for which a surface that comes into view at a hiding place may be the person who hid there. It
/// is one cluster with the corner at first, so the tracker does not see them yet.
const EMERGING: f64 = 0.5;

/// Cells by which a hiding place moves from one sweep to the next.
const DRIFT: u64 = 3;

/// m from the vehicle beyond which a beam with no return proves nothing.
const REMEMBERED_RANGE: f64 = 20.0;

/// The most cells that someone is followed for between two sweeps. After longer, they may be anywhere.
const MOST_STEPS: f64 = 20.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Hiding {
    last: Option<SeenFree>,
    /// The cells behind surfaces, with the corner of their bitmap.
    walled: Earlier<(Cell, Bitmap)>,
}

#[derive(Clone, Debug)]
struct SeenFree {
    stamp: i64,
    /// Of the bitmap, in words.
    corner: Cell,
    /// Where the middle of a hidden person may be.
    possible: Arc<Bitmap>,
    /// Where they could come out of that.
    open_edge: Arc<Bitmap>,
    /// Cells that they have had time to walk since the start.
    walked: f64,
}

impl Hiding {
    /// Takes the latest view of each sensor, and returns the edge of the space that may hide someone.
    pub fn take(&mut self, views: &[&View], car: Vec2, stamp: i64, pace: f64) -> Vec<Vec2> {
        let word = CELL * WORD as f64;
        let corner = cell_of(car.add_scalar((word - CELL * SIDE as f64) / 2.0), word);
        let origin = Vec2::new(corner[0] as f64, corner[1] as f64) * word;
        let in_cells = |point: Vec2| (point - origin) / CELL;
        let inside =
            |polygon: Vec<Vec2>| Bitmap::inside(&Vec::from_iter(polygon.into_iter().map(in_cells)));

        let [mut shadow, mut seen, mut surfaces] = [(); 3].map(|()| Bitmap::filled(false));
        for view in views {
            shadow = shadow.with(&inside(view.unshadowed(true)), |shadow, lit| shadow | !lit);
            if views.len() > 1 {
                seen = seen.with(&inside(view.unshadowed(false)), |a, b| a | b);
            }
            view.surfaces().for_each(|Segment { a, b }| {
                surfaces.draw(Segment { a: in_cells(a), b: in_cells(b) })
            });
        }
        let has_room =
            seen.with(&shadow, |seen, shadow| seen | !shadow).grown(0..RADIUS).inverted();
        let ring =
            (0..32).map(|step| car + direction(TAU * f64::from(step) / 32.0) * REMEMBERED_RANGE);
        let (reached, walked) = self.reached(corner, stamp, pace);
        let possible = reached
            .with(&inside(ring.collect()), |reached, near| reached | !near)
            .with(&has_room, |a, b| a & b);

        let edge = possible.clone().inverted().grown(1..2).with(&possible, |a, b| a & b);
        let walled = Arc::new((corner, surfaces.grown(0..BEHIND_SURFACE)));
        let passable = self.emerging(corner, stamp).with(&walled.1, |new, walled| new | !walled);
        self.walled.keep(stamp, &walled);
        let mut open_edge = edge.with(&passable, |a, b| a & b);
        // What no sensor covers is beside or behind the vehicle, and would hold it back for ever.
        let fields: Option<Vec<_>> =
            views.iter().map(|view| view.field(CELL * SIDE as f64)).collect();
        if let Some(covered) = fields.and_then(|fields| {
            fields.into_iter().map(inside).reduce(|all, one| all.with(&one, |a, b| a | b))
        }) {
            open_edge = open_edge.with(&covered, |a, b| a & b);
        }
        let middle = |[x, y]: [usize; 2]| origin + Vec2::new(x as f64 + 0.5, y as f64 + 0.5) * CELL;
        let places = open_edge.cells().map(middle).collect();
        let (possible, open_edge) = (Arc::new(possible), Arc::new(open_edge));
        self.last = Some(SeenFree { stamp, corner, possible, open_edge, walked });
        places
    }

    /// The cells round the last hiding places that were behind no surface a moment ago.
    fn emerging(&self, corner: Cell, stamp: i64) -> Bitmap {
        let earlier = self.walled.with_ages(stamp).find(|(age, _)| *age >= EMERGING);
        let (Some(last), Some((_, (old_corner, walled)))) = (&self.last, earlier) else {
            return Bitmap::filled(false);
        };
        let near = last.open_edge.moved(offset(last.corner, corner)).grown(0..DRIFT);
        near.with(&walled.moved(offset(*old_corner, corner)), |near, walled| near & !walled)
    }

    /// Where people who were hidden at the last sweep can have walked to, and the cells walked in all.
    fn reached(&self, corner: Cell, stamp: i64, pace: f64) -> (Bitmap, f64) {
        let Some(last) = &self.last else { return (Bitmap::filled(true), 0.0) };
        let steps = pace * seconds_between(last.stamp, stamp) / CELL;
        if steps > MOST_STEPS {
            return (Bitmap::filled(true), 0.0);
        }
        let moved = last.possible.moved(offset(last.corner, corner));
        (moved.grown(last.walked as u64..(last.walked + steps) as u64), last.walked + steps)
    }
}

fn offset(from: Cell, to: Cell) -> Cell {
    [0, 1].map(|axis| to[axis] - from[axis])
}
