//! The outlines of polygons in an R*-tree, and searches of any outlines with a turned rectangle.

use std::ops::Range;

use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};

use crate::model::geometry::{Frame, Rect, Segment, Vec2, turned_extent};

/// A few segments that lie close together.
#[derive(Clone, Debug)]
struct Leaf {
    envelope: AABB<[f64; 2]>,
    segments: Range<usize>,
}

impl RTreeObject for Leaf {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        self.envelope
    }
}

/// The box round some points.
pub(super) fn envelope(points: impl Iterator<Item = Vec2>) -> AABB<[f64; 2]> {
    let empty = (Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY));
    let (low, high) = points.fold(empty, |(low, high), p| (low.inf(&p), high.sup(&p)));
    AABB::from_corners(low.into(), high.into())
}

fn rect_of(envelope: &AABB<[f64; 2]>) -> Rect {
    Rect::between(envelope.lower().into(), envelope.upper().into())
}

#[derive(Default)]
pub(super) struct IndexBuilder {
    segments: Vec<Segment>,
    leaves: Vec<Leaf>,
}

impl IndexBuilder {
    /// Adds `segments` as one leaf.
    pub fn add(&mut self, segments: &[Segment]) {
        let first = self.segments.len();
        self.segments.extend_from_slice(segments);
        let envelope = envelope(segments.iter().flat_map(|s| [s.a, s.b]));
        self.leaves.push(Leaf { envelope, segments: first..self.segments.len() });
    }

    pub fn build(self) -> SegmentIndex {
        SegmentIndex { segments: self.segments, leaves: RTree::bulk_load(self.leaves) }
    }
}

#[derive(Debug)]
pub(super) struct SegmentIndex {
    segments: Vec<Segment>,
    leaves: RTree<Leaf>,
}

impl SegmentIndex {
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The box round all segments, if there are any.
    pub fn extent(&self) -> Option<Rect> {
        (!self.segments.is_empty()).then(|| rect_of(&self.leaves.root().envelope()))
    }

    /// See [`super::World::scan`].
    pub fn scan(&self, probe: &Probe, reach: &mut f64, visit: &mut impl FnMut(Segment) -> f64) {
        self.descend(self.leaves.root(), probe, reach, visit);
    }

    fn descend(
        &self,
        parent: &ParentNode<Leaf>,
        probe: &Probe,
        reach: &mut f64,
        visit: &mut impl FnMut(Segment) -> f64,
    ) {
        for child in parent.children() {
            match child {
                RTreeNode::Parent(node) if probe.is_near(&rect_of(&node.envelope()), *reach) => {
                    self.descend(node, probe, reach, visit);
                }
                RTreeNode::Leaf(leaf) if probe.is_near(&rect_of(&leaf.envelope), *reach) => {
                    for segment in &self.segments[leaf.segments.clone()] {
                        probe.show(segment, reach, visit);
                    }
                }
                _ => {}
            }
        }
    }
}

/// The rectangle of a scan, prepared for many tests against boxes.
pub(super) struct Probe<'a> {
    frame: Frame,
    rect: &'a Rect,
    centre: Vec2,
    extent: Vec2,
    spread: Vec2,
}

impl<'a> Probe<'a> {
    #[inline]
    pub fn new(frame: Frame, rect: &'a Rect) -> Self {
        let (centre, spread) = (frame.to_world(rect.centre), frame.axis.abs());
        Self { frame, rect, centre, extent: turned_extent(rect.half, spread), spread }
    }

    /// The lower left and the upper right corner of a box that holds all within `reach`.
    pub fn bounds(&self, reach: f64) -> [Vec2; 2] {
        let half = self.extent.add_scalar(reach);
        [self.centre - half, self.centre + half]
    }

    /// Whether all within `reach` lies between two such corners.
    pub fn is_inside(&self, [low, high]: [Vec2; 2], reach: f64) -> bool {
        let [from, to] = self.bounds(reach);
        low.x < from.x && low.y < from.y && to.x < high.x && to.y < high.y
    }

    /// The frame of the rectangle's centre, and half its size.
    pub fn placed(&self) -> (Frame, Vec2) {
        (Frame { origin: self.centre, ..self.frame }, self.rect.half)
    }

    /// Shows `visit` the `segment` if that may be within `reach`.
    #[inline(always)]
    pub fn show(&self, segment: &Segment, reach: &mut f64, visit: &mut impl FnMut(Segment) -> f64) {
        let local = segment.seen_from(&self.frame);
        if self.rect.axis_gap(&local) < *reach {
            *reach = visit(local);
        }
    }

    /// False only if one of the four axes shows that the box is at least `reach` away.
    #[inline(always)]
    pub fn is_near(&self, other: &Rect, reach: f64) -> bool {
        let offset = other.centre - self.centre;
        let gap = offset.abs() - other.half - self.extent;
        if gap.x >= reach || gap.y >= reach {
            return false;
        }
        let gap = self.frame.unrotate(offset).abs()
            - turned_extent(other.half, self.spread)
            - self.rect.half;
        gap.x < reach && gap.y < reach
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::Pose;

    #[test]
    fn every_segment_within_reach_is_shown() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
        let mut builder = IndexBuilder::default();
        for _ in 0..500 {
            let a = Vec2::new(between(-20.0, 20.0), between(0.0, 30.0));
            builder.add(&[Segment { a, b: a + Vec2::new(between(-1.0, 1.0), between(-1.0, 1.0)) }]);
        }
        builder.add(&[Segment { a: Vec2::new(-20.0, 0.0), b: Vec2::new(20.0, 30.0) }]);
        let index = builder.build();
        let body = Rect::between(Vec2::new(-1.0, -0.9), Vec2::new(3.9, 0.9));
        for case in 0..500 {
            let frame =
                Pose::new(between(-30.0, 30.0), between(-9.0, 39.0), between(0.0, 7.0)).frame();
            let reach = [0.01, 2.0, f64::INFINITY][case % 3];
            let is_near = |segment: &Segment| body.distance(segment) < reach;
            let mut shown = 0;
            index.scan(&Probe::new(frame, &body), &mut { reach }, &mut |segment| {
                shown += usize::from(is_near(&segment));
                reach
            });
            let near = index.segments.iter().filter(|s| is_near(&s.seen_from(&frame)));
            assert_eq!(shown, near.count());
        }
    }
}
