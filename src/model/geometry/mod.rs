//! Plane geometry: poses, frames, rectangles and segments.

mod arc;
mod body;
mod corridor;
mod footprint;
mod pose;
mod rect;

pub(crate) use arc::Arc;
pub(crate) use body::Body;
pub(crate) use corridor::{Capsule, Corridor};
pub use footprint::Footprint;
pub(crate) use pose::Frame;
pub use pose::Pose;
pub(crate) use rect::{Contact, Rect, turned_extent};

use std::f64::consts::{PI, TAU};

/// A point or a direction in the plane.
pub(crate) type Vec2 = nalgebra::Vector2<f64>;

/// `v` turned a quarter to the left.
pub(crate) fn left_of(v: Vec2) -> Vec2 {
    Vec2::new(-v.y, v.x)
}

/// The unit vector at `angle`.
pub(crate) fn direction(angle: f64) -> Vec2 {
    let (sin, cos) = angle.sin_cos();
    Vec2::new(cos, sin)
}

/// The angle of `v`.
pub(crate) fn angle_of(v: Vec2) -> f64 {
    v.y.atan2(v.x)
}

/// The same angle within ±π.
pub(crate) fn wrap(angle: f64) -> f64 {
    match angle.abs() {
        ..=PI => angle,
        ..=TAU => angle - TAU.copysign(angle),
        _ => (angle + PI).rem_euclid(TAU) - PI,
    }
}

/// The length of the polyline through `poses`.
pub(crate) fn length(poses: &[Pose]) -> f64 {
    poses.windows(2).map(|pair| pair[0].distance(&pair[1])).sum()
}

/// A straight stretch of an obstacle's outline. Its ends may coincide.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    pub a: Vec2,
    pub b: Vec2,
}

impl Segment {
    pub fn seen_from(&self, frame: &Frame) -> Self {
        Self { a: frame.to_local(self.a), b: frame.to_local(self.b) }
    }

    /// How far from `a` to `b` the point nearest to `p` lies, from 0 to 1.
    pub fn nearest_fraction(&self, p: Vec2) -> f64 {
        let along = self.b - self.a;
        let fraction = (p - self.a).dot(&along) / along.norm_squared();
        if fraction > 0.0 { fraction.min(1.0) } else { 0.0 }
    }

    /// The point nearest to `p`.
    pub fn nearest(&self, p: Vec2) -> Vec2 {
        self.a + (self.b - self.a) * self.nearest_fraction(p)
    }

    /// Zero if they touch or cross.
    pub fn distance(&self, other: &Self) -> f64 {
        let parts = |line: &Self, ends: &Self| {
            let side = |p: Vec2| (line.b - line.a).perp(&(p - line.a));
            side(ends.a) * side(ends.b) < 0.0
        };
        if parts(self, other) && parts(other, self) {
            return 0.0;
        }
        let square = |line: &Self, p: Vec2| (line.nearest(p) - p).norm_squared();
        let to_ends = |line: &Self, ends: &Self| square(line, ends.a).min(square(line, ends.b));
        to_ends(self, other).min(to_ends(other, self)).sqrt()
    }
}

/// The edges of a closed polygon.
pub(crate) fn edges(polygon: &[Vec2]) -> impl Iterator<Item = Segment> + '_ {
    let next = polygon.iter().cycle().skip(1);
    polygon.iter().zip(next).map(|(&a, &b)| Segment { a, b })
}

/// Whether `polygon` winds round `p`, so that a self-crossing outline is solid throughout.
pub(crate) fn encloses(polygon: &[Vec2], p: Vec2) -> bool {
    let crossing = |Segment { a, b }| {
        let side = (b - a).perp(&(p - a));
        i32::from(a.y <= p.y && b.y > p.y && side > 0.0)
            - i32::from(a.y > p.y && b.y <= p.y && side < 0.0)
    };
    edges(polygon).map(crossing).sum::<i32>() != 0
}

/// An octagon round the `points`, about `margin` outside them.
pub(crate) fn grown(points: &[Vec2], margin: f64) -> Vec<[f64; 2]> {
    let corner = |eighth: u8| {
        let outward = direction((f64::from(eighth) + 0.5) * std::f64::consts::FRAC_PI_4);
        let farthest = points.iter().max_by(|a, b| a.dot(&outward).total_cmp(&b.dot(&outward)));
        Some((farthest? + outward * margin).into())
    };
    (0..8).filter_map(corner).collect()
}

/// The convex hull of `points`, anticlockwise.
pub(crate) fn convex_hull(mut points: Vec<Vec2>) -> Vec<Vec2> {
    points.sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    points.dedup();
    if points.len() < 3 {
        return points;
    }
    let chain = |points: &mut dyn Iterator<Item = &Vec2>| {
        let mut chain: Vec<Vec2> = Vec::new();
        for &point in points {
            while let [.., a, b] = chain[..]
                && (b - a).perp(&(point - a)) <= 0.0
            {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        chain
    };
    [chain(&mut points.iter()), chain(&mut points.iter().rev())].concat()
}

/// The mean of `points`, of which there is at least one.
pub(crate) fn middle_of(points: &[Vec2]) -> Vec2 {
    points.iter().sum::<Vec2>() / points.len() as f64
}
