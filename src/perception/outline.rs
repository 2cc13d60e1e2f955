//! What one reading shows of one thing, and how far that has moved since another.

use std::sync::Arc;

use crate::model::geometry::{Vec2, convex_hull, edges, left_of, middle_of};

/// m within which a corner is at an end of an outline.
const AT_END: f64 = 0.15;

/// A convex hull, with the centre and the diameter of a disc round it.
#[derive(Clone, Debug)]
pub(super) struct Hull {
    pub hull: Arc<[Vec2]>,
    pub centre: Vec2,
    pub size: f64,
    /// Its rightmost and its leftmost corner, where the thing may go on unseen past that.
    cut_off: [Option<Vec2>; 2],
}

impl Hull {
    pub fn of(points: impl Iterator<Item = Vec2>) -> Self {
        let hull = convex_hull(points.collect());
        let farthest = |from: Vec2| {
            let distance = |corner: &Vec2| (corner - from).norm_squared();
            hull.iter().copied().max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(from)
        };
        let one_end = farthest(hull[0]);
        let other_end = farthest(one_end);
        let (centre, size) = ((one_end + other_end) / 2.0, (one_end - other_end).norm());
        Self { centre, size, hull: hull.into(), cut_off: [None; 2] }
    }

    /// The same, for a sensor at `viewpoint` that cannot see the places that `is_hidden`.
    pub fn seen_from(self, viewpoint: Vec2, is_hidden: &dyn Fn(Vec2) -> bool) -> Self {
        let across = left_of(self.ray(viewpoint));
        let cut_off = [-across, across].map(|side| {
            let edge = self.hull.iter().max_by(|a, b| a.dot(&side).total_cmp(&b.dot(&side)));
            let two_beams = |edge: &Vec2| 0.03 + 0.018 * (edge - viewpoint).norm();
            edge.filter(|&edge| is_hidden(edge + side * two_beams(edge))).copied()
        });
        Self { cut_off, ..self }
    }

    /// The least and the greatest coordinate along `axis`.
    pub fn extent(&self, axis: Vec2) -> [f64; 2] {
        let along = self.hull.iter().map(|vertex| vertex.dot(&axis));
        [along.clone().fold(f64::INFINITY, f64::min), along.fold(f64::NEG_INFINITY, f64::max)]
    }

    pub fn width(&self, across: Vec2) -> f64 {
        let [low, high] = self.extent(across);
        high - low
    }

    pub fn ray(&self, viewpoint: Vec2) -> Vec2 {
        (self.centre - viewpoint).try_normalize(1e-9).unwrap_or(Vec2::x())
    }

    /// The direction of its longest side that faces `viewpoint`: for a vehicle, its flank or an end.
    pub fn side(&self, viewpoint: Vec2) -> Vec2 {
        let middle = middle_of(&self.hull);
        let facing = edges(&self.hull).filter(|edge| {
            let along = edge.b - edge.a;
            along.perp(&(viewpoint - edge.a)) * along.perp(&(middle - edge.a)) <= 0.0
        });
        let longest =
            facing.map(|edge| edge.b - edge.a).max_by(|a, b| a.norm().total_cmp(&b.norm()));
        longest.and_then(|side| side.try_normalize(1e-9)).unwrap_or_else(|| self.ray(viewpoint))
    }

    /// m by which both of its ends are seen to lie farther along `axis` than those of `old`.
    pub fn advance(&self, old: &Self, axis: Vec2) -> f64 {
        let [new, old] = [self, old].map(|outline| outline.extent(axis));
        if self.cut_off == [None; 2] { (new[0] - old[0]).min(new[1] - old[1]) } else { 0.0 }
    }

    /// m that it has moved along `axis` since it was `old`, by the ends that say most. Two ends that
    /// differ by less than `noise` agree. If none says anything, it has moved as was `expected`.
    pub fn shift(
        &self,
        old: &Self,
        (axis, viewpoint): (Vec2, Vec2),
        expected: f64,
        noise: f64,
    ) -> f64 {
        let (ends, before) = (self.extent(axis), old.extent(axis));
        let [low, high] = [0, 1].map(|end| {
            let is_cut = |outline: &Self, at: f64| {
                outline
                    .cut_off
                    .iter()
                    .flatten()
                    .any(|corner| (corner.dot(&axis) - at).abs() < AT_END)
            };
            (!is_cut(self, ends[end]) && !is_cut(old, before[end])).then(|| ends[end] - before[end])
        });
        let (eye, is_shallow) = (viewpoint.dot(&axis), ends[1] - ends[0] < 1.0);
        match (low, high) {
            // The near end is seen best, and the far one may be in the thing's own shadow.
            _ if eye < ends[0] && (low.is_some() || is_shallow) => ends[0] - before[0],
            _ if eye > ends[1] && (high.is_some() || is_shallow) => ends[1] - before[1],
            (Some(low), Some(high)) if (low - high).abs() < noise => (low + high) / 2.0,
            // One of the two belongs to something that it has met, or parted from.
            (Some(low), Some(high)) if (low - expected).abs() < (high - expected).abs() => low,
            _ => high.or(low).unwrap_or(expected),
        }
    }
}
