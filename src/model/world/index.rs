//! Outlines in an R*-tree, searched with a turned rectangle.

use std::ops::Range;

use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};

use crate::model::geometry::{Frame, Rect, Segment, Vec2, turned_extent};

/// A few segments that lie close together. A grid has too many to give each a leaf of its own.
#[derive(Debug)]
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

#[derive(Default)]
pub(super) struct IndexBuilder {
    segments: Vec<Segment>,
    leaves: Vec<Leaf>,
}

impl IndexBuilder {
    /// Adds `segments` as one leaf, and returns how many there are in all.
    pub fn add(&mut self, segments: &[Segment]) -> usize {
        let first = self.segments.len();
        self.segments.extend_from_slice(segments);
        let envelope = envelope(segments.iter().flat_map(|s| [s.a, s.b]));
        self.leaves.push(Leaf { envelope, segments: first..self.segments.len() });
        self.segments.len()
    }

    pub fn build(self) -> SegmentIndex {
        SegmentIndex { segments: self.segments, tree: RTree::bulk_load(self.leaves) }
    }
}

#[derive(Debug)]
pub(super) struct SegmentIndex {
    segments: Vec<Segment>,
    tree: RTree<Leaf>,
}

impl SegmentIndex {
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The box round all segments, if there are any.
    pub fn extent(&self) -> Option<Rect> {
        let all = self.tree.root().envelope();
        (!self.segments.is_empty()).then(|| Rect::between(all.lower().into(), all.upper().into()))
    }

    /// See [`super::World::scan`].
    pub fn scan(
        &self,
        frame: &Frame,
        rect: &Rect,
        reach: &mut f64,
        visit: &mut impl FnMut(Segment) -> f64,
    ) {
        let spread = frame.axis.abs();
        let probe = Probe {
            frame,
            rect,
            centre: frame.to_world(rect.centre),
            extent: turned_extent(rect.half, spread),
            spread,
        };
        self.descend(self.tree.root(), &probe, reach, visit);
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
                RTreeNode::Parent(node) if probe.is_near(&node.envelope(), *reach) => {
                    self.descend(node, probe, reach, visit);
                }
                RTreeNode::Leaf(leaf) if probe.is_near(&leaf.envelope, *reach) => {
                    for segment in &self.segments[leaf.segments.clone()] {
                        let local = segment.seen_from(probe.frame);
                        if probe.rect.axis_gap(&local) < *reach {
                            *reach = visit(local);
                        }
                    }
                }
                _ => {}
            }
        }
    }
}

/// The rectangle of a scan, prepared for many tests against boxes.
struct Probe<'a> {
    frame: &'a Frame,
    rect: &'a Rect,
    centre: Vec2,
    extent: Vec2,
    spread: Vec2,
}

impl Probe<'_> {
    /// False only if one of the four axes shows that the box is at least `reach` away.
    #[inline(always)]
    fn is_near(&self, envelope: &AABB<[f64; 2]>, reach: f64) -> bool {
        let other = Rect::between(envelope.lower().into(), envelope.upper().into());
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
