//! Driving away from something that the car starts too near to.
//!
//! Only that obstacle's clearance is eased. Outlines have no owners, so an obstacle is an outline
//! that is too near, with all that hang together with it.

use super::Conditions;
use super::clearance::RESOLUTION;
use crate::model::geometry::{Body, Frame, Rect, Segment, Vec2};
use crate::model::request::Request;

/// An escaping car is out once it has this many m more than its usual clearance.
pub(super) const ESCAPED: f64 = 1e-2;

/// vehicle widths: outlines that are nearer to each other are one obstacle. It bridges the gaps
/// between a lidar's returns.
const HANG_TOGETHER: f64 = 0.15;

/// vehicle lengths from the start within which outlines are joined up.
const RANGE: f64 = 1.0;

/// Whether a car that starts inside `min_clearance`, but touches nothing, may drive out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Escape {
    Never,
    /// It may get this many m closer on the way, but never halve its gap.
    Allowance(f64),
}

impl Escape {
    /// Without some allowance a drive along a wall could not be proved in finitely many steps.
    pub const NO_CLOSER: Self = Self::Allowance(1e-3);

    pub fn of(request: &Request) -> Self {
        if request.may_escape { Self::NO_CLOSER } else { Self::Never }
    }

    /// The clearance to keep, in place of the `usual`, from something that is `gap` away at the start.
    pub fn eased(self, usual: f64, gap: f64) -> f64 {
        match self {
            Self::Allowance(most) if gap > 4.0 * RESOLUTION && gap < usual + 1e-3 => {
                usual.min(gap - most.min(gap / 2.0))
            }
            _ => usual,
        }
    }
}

/// An obstacle that the car is escaping from.
struct TooNear {
    /// The box round each of its outlines, in the frame of the start.
    outlines: Vec<Rect>,
    clearance: f64,
}

/// The clearance that each still outline is owed along one trajectory.
pub(super) struct Clearances<'a> {
    conditions: &'a Conditions<'a>,
    start: Frame,
    too_near: Vec<TooNear>,
}

impl<'a> Clearances<'a> {
    pub fn new(start: Frame, conditions: &'a Conditions<'a>) -> Self {
        let Conditions { vehicle, body, limits, world, escape } = conditions;
        let usual = limits.min_clearance;
        let mut too_near = Vec::new();
        if escape.eased(usual, world.clearance(&start, body, usual + 1.0)) < usual {
            let (reach, mut others) = (usual + RANGE * vehicle.length(), Vec::new());
            world.scan(&start, &body.bounds, reach, |segment| {
                others.push((body.distance(&segment), segment));
                reach
            });
            others.sort_by(|a, b| b.0.total_cmp(&a.0));
            while let Some((gap, nearest)) =
                others.pop_if(|(gap, _)| escape.eased(usual, *gap) < usual)
            {
                let outlines = join(nearest, &mut others, HANG_TOGETHER * vehicle.width);
                too_near.push(TooNear { outlines, clearance: escape.eased(usual, gap) });
            }
        }
        Self { conditions, start, too_near }
    }

    /// How far the body at `frame` may move before it has less than it is owed, or `cap` if that is less.
    pub fn spare(&self, frame: &Frame, cap: f64) -> f64 {
        let Conditions { body, limits, world, .. } = self.conditions;
        let usual = limits.min_clearance;
        if self.too_near.is_empty() {
            return world.clearance(frame, body, usual + cap) - usual;
        }
        let (seen, mut least) = (frame.relative(&self.start), cap);
        world.scan(frame, &body.bounds, usual + cap, |segment| {
            let gap = body.distance(&segment);
            if gap - usual < least {
                let own = bounds(&segment.seen_from(&seen));
                let is_same = |other: &Rect| {
                    (other.centre - own.centre).amax() + (other.half - own.half).amax() < 1e-5
                };
                let owner = self.too_near.iter().find(|near| near.outlines.iter().any(is_same));
                least = least.min(gap - owner.map_or(usual, |near| near.clearance));
            }
            usual + least
        });
        least
    }

    /// Whether no escape is under way, and all of `rect` at `frame` has this much to `spare`.
    pub fn is_clear(&self, frame: &Frame, rect: &Rect, spare: f64) -> bool {
        self.too_near.is_empty() && self.has_to_spare(frame, rect.into(), spare)
    }

    fn has_to_spare(&self, frame: &Frame, body: Body, spare: f64) -> bool {
        let needed = self.conditions.limits.min_clearance + spare;
        self.conditions.world.clearance(frame, body, needed) >= needed
    }

    /// Ends the escape if the body at `frame` is out, and says whether it did. It must then stay out.
    pub fn end_if_out(&mut self, frame: &Frame) -> bool {
        let is_out =
            !self.too_near.is_empty() && self.has_to_spare(frame, self.conditions.body, ESCAPED);
        if is_out {
            self.too_near.clear();
        }
        is_out
    }
}

/// Takes from `others` all that hang together with `first`, and returns the boxes round them.
fn join(first: Segment, others: &mut Vec<(f64, Segment)>, within: f64) -> Vec<Rect> {
    let near = |a: &Segment, b: &Segment| {
        let ends_near = |a: &Segment, b: &Segment| {
            [a.a, a.b].iter().any(|&end| (b.nearest(end) - end).norm() <= within)
        };
        let (p, q) = (bounds(a), bounds(b));
        ((p.centre - q.centre).abs() - p.half - q.half).max() <= within
            && (ends_near(a, b) || ends_near(b, a))
    };
    let (mut joined, mut next) = (vec![first], 0);
    while let Some(&segment) = joined.get(next) {
        joined.extend(
            others.extract_if(.., |(_, other)| near(&segment, other)).map(|(_, other)| other),
        );
        next += 1;
    }
    joined.iter().map(bounds).collect()
}

fn bounds(Segment { a, b }: &Segment) -> Rect {
    let (low, high): (Vec2, Vec2) = (a.inf(b), a.sup(b));
    Rect::between(low, high)
}
