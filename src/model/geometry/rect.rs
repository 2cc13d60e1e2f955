//! An axis-aligned rectangle, and how near a segment comes to it.

use super::{Frame, Segment, Vec2, left_of};

/// A solid rectangle along the axes of its frame. It may shrink to a line or a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub centre: Vec2,
    pub half: Vec2,
}

/// Where a segment is nearest to a rectangle, or deepest in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contact {
    /// Negative when they overlap.
    pub gap: f64,
    /// The rectangle's point.
    pub point: Vec2,
    /// The unit direction in which moving the rectangle widens the gap.
    pub normal: Vec2,
    /// The segment's point, from 0 at its `a` to 1 at its `b`.
    pub fraction: f64,
}

/// Half the size of the box round a rectangle turned by an angle with |cos| and |sin| `spread`.
pub(crate) fn turned_extent(half: Vec2, spread: Vec2) -> Vec2 {
    Vec2::new(half.dot(&spread), half.dot(&spread.yx()))
}

impl Rect {
    /// The frame's origin alone.
    pub const POINT: Self = Self { centre: Vec2::new(0.0, 0.0), half: Vec2::new(0.0, 0.0) };

    pub fn between(low: Vec2, high: Vec2) -> Self {
        Self { centre: (low + high) / 2.0, half: (high - low) / 2.0 }
    }

    /// The box round some points.
    pub fn around(points: impl Iterator<Item = Vec2>) -> Self {
        let empty = (Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY));
        let (low, high) = points.fold(empty, |(low, high), p| (low.inf(&p), high.sup(&p)));
        Self::between(low, high)
    }

    /// Anticlockwise from the one with the greatest x and y: a body's front left.
    pub fn corners(&self) -> [Vec2; 4] {
        [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)]
            .map(|(x, y)| self.centre + Vec2::new(x * self.half.x, y * self.half.y))
    }

    /// How far the farthest point is from the frame's origin.
    pub fn reach(&self) -> f64 {
        (self.centre.abs() + self.half).norm()
    }

    /// The farthest that any point moves while the frame's origin drives one metre along its x
    /// axis, at a curvature of at most `curvature` either way.
    pub fn sweep_rate(&self, curvature: f64) -> f64 {
        let corner = self.centre.abs() + self.half;
        Vec2::new(1.0 + curvature * corner.y, curvature * corner.x).norm()
    }

    /// The box round this rectangle where it is and at two other frames.
    #[inline]
    pub fn swept(&self, a: &Frame, b: &Frame) -> Self {
        let (mut low, mut high) = (self.centre - self.half, self.centre + self.half);
        for frame in [a, b] {
            let (centre, half) =
                (frame.to_world(self.centre), turned_extent(self.half, frame.axis.abs()));
            (low, high) = (low.inf(&(centre - half)), high.sup(&(centre + half)));
        }
        Self::between(low, high)
    }

    /// A cheap lower bound on [`Self::distance`].
    #[inline]
    pub fn axis_gap(&self, segment: &Segment) -> f64 {
        let (a, b) = (segment.a - self.centre, segment.b - self.centre);
        let beyond = ((a + b).abs() - (a - b).abs()) / 2.0 - self.half;
        beyond.x.max(beyond.y)
    }

    /// The exact distance to `segment`; zero if they touch or overlap.
    pub fn distance(&self, segment: &Segment) -> f64 {
        let (a, b) = (segment.a - self.centre, segment.b - self.centre);
        let (along, across) = (b - a, left_of(b - a));
        let line_gap = across.dot(&a).abs() - across.abs().dot(&self.half);
        if line_gap > 0.0 {
            let corner = self.corner_towards(across * across.dot(&a));
            if (0.0..=along.norm_squared()).contains(&(corner - a).dot(&along)) {
                return line_gap / along.norm();
            }
        } else if self.axis_gap(segment) <= 0.0 {
            return 0.0;
        }
        let beyond = |p: Vec2| (p.abs() - self.half).map(|c| c.max(0.0)).norm_squared();
        beyond(a).min(beyond(b)).sqrt()
    }

    /// The contact with a single point.
    #[inline]
    pub fn point_contact(&self, p: Vec2) -> Contact {
        let offset = p - self.centre;
        let beyond = offset.abs() - self.half;
        let (gap, outward) = if beyond.x > 0.0 && beyond.y > 0.0 {
            (beyond.norm(), beyond.normalize())
        } else if beyond.x > beyond.y {
            (beyond.x, Vec2::x())
        } else {
            (beyond.y, Vec2::y())
        };
        let normal = -outward.zip_map(&offset, f64::copysign);
        Contact { gap, point: p + normal * gap, normal, fraction: 0.0 }
    }

    /// Visits the contacts of the inside of `segment` with the two corners nearest its line, where they
    /// face it. An overlap counts only if pushing the corner out is the shortest way to end it.
    #[inline]
    pub fn corner_contacts(&self, segment: &Segment, mut visit: impl FnMut(Contact)) {
        let along = segment.b - segment.a;
        let across = left_of(along) * along.perp(&(self.centre - segment.a)).signum();
        let nearest = self.corner_towards(-across);
        let flip = if (across.x * self.half.x).abs() < (across.y * self.half.y).abs() {
            -1.0
        } else {
            1.0
        };
        for corner in [nearest, Vec2::new(flip * nearest.x, -flip * nearest.y)] {
            let point = self.centre + corner;
            let reach = (point - segment.a).dot(&along);
            if (0.0..along.norm_squared()).contains(&reach) {
                let normal = across * (1.0 / across.norm());
                let gap = (point - segment.a).dot(&normal);
                if gap >= self.axis_gap(segment) {
                    visit(Contact { gap, point, normal, fraction: reach / along.norm_squared() });
                }
            }
        }
    }

    /// The corner farthest along `direction`, relative to the centre.
    fn corner_towards(&self, direction: Vec2) -> Vec2 {
        Vec2::new(self.half.x.copysign(direction.x), self.half.y.copysign(direction.y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distance_matches_dense_sampling() {
        let mut rng = fastrand::Rng::with_seed(1);
        let rect = Rect::between(Vec2::new(-1.0, -0.9), Vec2::new(3.9, 0.9));
        for case in 0..2000 {
            let mut point = || Vec2::new(rng.f64() * 14.0 - 5.0, rng.f64() * 8.0 - 4.0);
            let a = point();
            let b = [point(), a, Vec2::new(a.x, 0.3), Vec2::new(2.0, a.y)][case % 4];
            let sampled = (0..=1000)
                .map(|i| rect.point_contact(a.lerp(&b, f64::from(i) / 1000.0)).gap.max(0.0))
                .fold(f64::INFINITY, f64::min);
            let exact = rect.distance(&Segment { a, b });
            assert!(exact <= sampled + 1e-12 && sampled < exact + 0.01, "{a} {b}");
        }
    }
}
