//! The shape that clearance is measured from.

use super::footprint::Outline;
use super::{Footprint, Frame, Rect, Segment, Vec2, edges, encloses};

/// A solid rectangle, or a [`Footprint`], in its own frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Body<'a> {
    /// The box round it.
    pub bounds: Rect,
    outline: Option<&'a Outline>,
}

impl From<&Rect> for Body<'_> {
    fn from(rect: &Rect) -> Self {
        Self { bounds: *rect, outline: None }
    }
}

impl<'a> From<&'a Footprint> for Body<'a> {
    fn from(footprint: &'a Footprint) -> Self {
        Self { bounds: footprint.0.bounds, outline: Some(&footprint.0) }
    }
}

impl<'a> From<&Self> for Body<'a> {
    fn from(body: &Self) -> Self {
        *body
    }
}

impl Body<'_> {
    pub fn corners(&self) -> Vec<Vec2> {
        self.outline.map_or_else(|| self.bounds.corners().into(), |outline| outline.corners.clone())
    }

    /// The corners when its frame is at `frame`.
    pub fn corners_at(&self, frame: &Frame) -> Vec<Vec2> {
        self.corners().into_iter().map(|corner| frame.to_world(corner)).collect()
    }

    /// Rectangles that cover it closely. The search and the optimiser go by these.
    pub fn parts(&self) -> &[Rect] {
        self.outline.map_or(std::slice::from_ref(&self.bounds), |outline| &outline.parts)
    }

    /// A point that is surely inside it.
    pub fn inner_point(&self) -> Vec2 {
        self.outline.map_or(self.bounds.centre, |outline| outline.disc.0)
    }

    /// The centre and the radius of a large disc inside it, near the frame's origin.
    pub fn inner_disc(&self) -> (Vec2, f64) {
        let (Rect { centre, half }, radius) = (self.bounds, self.bounds.half.min());
        let x = (centre.x - half.x + radius).max(0.0).min(centre.x + half.x - radius);
        self.outline.map_or((Vec2::new(x, centre.y), radius), |outline| outline.disc)
    }

    /// The exact distance to `segment`; zero if they touch or overlap.
    pub fn distance(&self, segment: &Segment) -> f64 {
        self.distance_up_to(segment, f64::INFINITY)
    }

    /// The same, or `cap` if that is less.
    #[inline]
    pub fn distance_up_to(&self, segment: &Segment, cap: f64) -> f64 {
        let from_bounds = self.bounds.distance(segment);
        match self.outline {
            Some(outline) if from_bounds < cap => outline.distance(segment).min(cap),
            _ => from_bounds.min(cap),
        }
    }

    /// The distance from [`Self::parts`], which is quicker to find and never more.
    #[inline]
    pub fn least_distance(&self, segment: &Segment) -> f64 {
        match self.outline {
            None => self.bounds.distance(segment),
            Some(outline) => {
                outline.parts.iter().map(|part| part.distance(segment)).fold(f64::MAX, f64::min)
            }
        }
    }

    /// The distance to `point`; zero inside.
    pub fn point_distance(&self, point: Vec2) -> f64 {
        self.distance(&Segment { a: point, b: point })
    }

    /// The point of `segment` that is nearest to it, or about the deepest in it.
    pub fn nearest_on(&self, segment: &Segment) -> Vec2 {
        let own = [self.inner_point()].into_iter().chain(self.corners());
        let points = own.map(|point| segment.nearest(point)).chain([segment.a, segment.b]);
        let nearer =
            |a: &Vec2, b: &Vec2| self.point_distance(*a).total_cmp(&self.point_distance(*b));
        points.min_by(nearer).unwrap_or(segment.a)
    }

    /// The distance to a solid `polygon` that is given in the frame `seen`; zero if they overlap.
    pub fn polygon_distance(&self, polygon: &[Vec2], seen: &Frame) -> f64 {
        if encloses(polygon, seen.to_local(self.inner_point())) {
            return 0.0;
        }
        edges(polygon).fold(f64::INFINITY, |least, Segment { a, b }| {
            self.distance_up_to(&Segment { a: seen.to_world(a), b: seen.to_world(b) }, least)
        })
    }
}

impl Outline {
    fn distance(&self, segment: &Segment) -> f64 {
        if encloses(&self.corners, segment.a) {
            return 0.0;
        }
        edges(&self.corners).map(|edge| edge.distance(segment)).fold(f64::INFINITY, f64::min)
    }
}
