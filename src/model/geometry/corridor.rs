//! The area within some distance of a polyline.

use std::collections::VecDeque;

use super::{Segment, Vec2};

/// Where widths vary, a step is cut into this many capsules, so that it can narrow along its length.
const PARTS: usize = 4;

/// The share of a corridor's radius that a car must be inside it before it has to stay inside.
const WELL_INSIDE: f64 = 0.1;

/// m by which a car that starts outside may stray farther. Without some allowance a drive parallel
/// to the corridor could not be proved.
const ALLOWANCE: f64 = 5e-4;

/// The points within `radius` of a segment. It is convex.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capsule {
    pub line: Segment,
    pub radius: f64,
}

impl Capsule {
    /// m from `point` to the edge; negative outside.
    pub fn room(&self, point: Vec2) -> f64 {
        self.radius - (self.line.nearest(point) - point).norm()
    }

    /// m that a car may be outside from `point` on, if it could be `excess` m outside before.
    pub fn excess_after(&self, point: Vec2, excess: f64) -> f64 {
        // `max` turns the NaN of an infinite radius into 0.
        excess.min((WELL_INSIDE * self.radius - self.room(point)).max(0.0))
    }
}

/// A union of capsules, in the order of their polyline. Never empty.
#[derive(Clone, Debug)]
pub(crate) struct Corridor {
    capsules: Vec<Capsule>,
    /// How many there are to each step.
    parts: usize,
}

impl Corridor {
    /// The corridor round points that each have a radius. The lesser holds between two points.
    /// None if there are no points, or no radius is finite.
    pub fn new(points: &[(Vec2, f64)]) -> Option<Self> {
        let &(first, radius) = points.first()?;
        points.iter().find(|(_, radius)| radius.is_finite())?;
        let varies = points.iter().any(|point| point.1 != radius);
        let parts = if varies { PARTS } else { 1 };
        let mut capsules = vec![Capsule { line: Segment { a: first, b: first }, radius }];
        for pair in points.windows(2) {
            let at = |part: usize| pair[0].0.lerp(&pair[1].0, part as f64 / parts as f64);
            capsules.extend((0..parts).map(|part| Capsule {
                line: Segment { a: at(part), b: at(part + 1) },
                radius: pair[0].1.min(pair[1].1),
            }));
        }
        if varies {
            taper(capsules.iter_mut());
            taper(capsules.iter_mut().rev());
        }
        Some(Self { capsules, parts })
    }

    /// The least and the greatest radius.
    pub fn radii(&self) -> (f64, f64) {
        let radii = self.capsules.iter().map(|capsule| capsule.radius);
        radii.fold((f64::INFINITY, 0.0), |(least, most), r| (least.min(r), most.max(r)))
    }

    /// The number of the capsule that leaves `point` the most room. This looks at them all.
    pub fn roomiest(&self, point: Vec2) -> usize {
        let rooms = self.capsules.iter().map(|capsule| capsule.room(point)).enumerate();
        rooms.min_by(|a, b| b.1.total_cmp(&a.1)).map_or(0, |(index, _)| index)
    }

    /// Moves `cursor` to a capsule that leaves `point` more room than those near it do. The strides
    /// double, so that neither a pause nor noise in the polyline holds it up.
    pub fn around(&self, point: Vec2, cursor: &mut usize) -> &Capsule {
        let (mut room, mut stride) = (self.capsules[*cursor].room(point), 1);
        while stride < self.capsules.len() {
            let better =
                [*cursor + stride, cursor.wrapping_sub(stride)].into_iter().find_map(|i| {
                    Some((i, self.capsules.get(i)?.room(point))).filter(|(_, other)| *other > room)
                });
            match better {
                Some(found) => ((*cursor, room), stride) = (found, 1),
                None => stride *= 2,
            }
        }
        &self.capsules[*cursor]
    }

    /// As [`Self::around`], for a `point` that belongs near point `number` of the polyline. Where the
    /// polyline crosses or retraces itself, the cursor may have been led off along the wrong part.
    pub fn near(&self, point: Vec2, number: Option<usize>, cursor: &mut usize) -> &Capsule {
        let capsule = self.around(point, cursor);
        if let Some(number) = number {
            let mut own = (number * self.parts).min(self.capsules.len() - 1);
            if own.abs_diff(*cursor) > self.parts
                && self.around(point, &mut own).room(point) > capsule.room(point)
            {
                *cursor = own;
            }
        }
        &self.capsules[*cursor]
    }

    /// A cursor for a car that starts at `point`, and the m by which it may be outside at first.
    pub fn enter(&self, point: Vec2) -> (usize, f64) {
        let cursor = self.roomiest(point);
        let room = self.capsules[cursor].room(point);
        (cursor, if room < 0.0 { ALLOWANCE - room } else { 0.0 })
    }
}

/// Shrinks each capsule until its round end no longer reaches a narrower one before it.
fn taper<'a>(capsules: impl Iterator<Item = &'a mut Capsule>) {
    // The radius and the end of each capsule that may still matter, the narrowest first.
    let (mut narrow, mut distance) = (VecDeque::<(f64, f64)>::new(), 0.0);
    for capsule in capsules {
        let end = distance + (capsule.line.b - capsule.line.a).norm();
        while narrow.back().is_some_and(|(radius, _)| *radius >= capsule.radius) {
            narrow.pop_back();
        }
        narrow.push_back((capsule.radius, end));
        while narrow.len() > 1 && distance - narrow[0].1 >= narrow[1].0 {
            narrow.pop_front();
        }
        capsule.radius = narrow[0].0.max(distance - narrow[0].1);
        distance = end;
    }
}
