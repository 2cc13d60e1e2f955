//! Outlines, indexed for searches with a turned rectangle.
//!
//! Polygons of any size go into an R*-tree. The tiles of a map are many and all alike, and plain
//! bins find them several times sooner.

use std::ops::Range;

use rstar::{AABB, ParentNode, RTree, RTreeNode, RTreeObject};

use crate::model::geometry::{Frame, Rect, Segment, Vec2, turned_extent};

/// A few segments that lie close together. A grid has too many to give each a leaf of its own.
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
        let corners = |leaf: &Leaf| [leaf.envelope.lower().into(), leaf.envelope.upper().into()];
        let all = envelope(self.leaves.iter().flat_map(corners));
        let extent = Rect::between(all.lower().into(), all.upper().into());
        let leaves = match Bins::of(&self.leaves, &extent) {
            Some(bins) => Leaves::Bins(bins),
            None => Leaves::Tree(RTree::bulk_load(self.leaves)),
        };
        SegmentIndex {
            extent: (!self.segments.is_empty()).then_some(extent),
            segments: self.segments,
            leaves,
        }
    }
}

#[derive(Debug)]
pub(super) struct SegmentIndex {
    segments: Vec<Segment>,
    extent: Option<Rect>,
    leaves: Leaves,
}

#[derive(Debug)]
enum Leaves {
    Tree(RTree<Leaf>),
    Bins(Bins),
}

/// Square bins, each at least as large as any leaf. A leaf is in the bin of its lower left corner.
#[derive(Debug)]
struct Bins {
    origin: Vec2,
    /// Bins to a metre.
    density: f64,
    /// Columns and rows.
    counts: [usize; 2],
    /// Row by row.
    leaves: Vec<Leaf>,
    /// Where each bin's leaves start, and where the last one's end.
    starts: Vec<u32>,
}

impl Bins {
    /// Fewer leaves than this make a tree that is shallow anyway.
    const LEAST_LEAVES: usize = 64;
    /// The most bins for each leaf, and the most leaves in one bin.
    const SPARSEST: f64 = 100.0;
    const FULLEST: u32 = 9;

    /// None if the leaves are too few, too far apart or too unlike in size.
    fn of(leaves: &[Leaf], extent: &Rect) -> Option<Self> {
        let size = |leaf: &Leaf| {
            (Vec2::from(leaf.envelope.upper()) - Vec2::from(leaf.envelope.lower())).max()
        };
        let density = 1.0 / leaves.iter().map(size).fold(0.0, f64::max);
        let counts = (extent.half * 2.0 * density).add_scalar(2.0);
        let suits = counts.product() <= Self::SPARSEST * leaves.len() as f64;
        (leaves.len() >= Self::LEAST_LEAVES && suits).then_some(())?;
        let (origin, counts) =
            (extent.centre - extent.half, [counts.x as usize, counts.y as usize]);
        let mut bins =
            Self { origin, density, counts, leaves: leaves.to_vec(), starts: Vec::new() };
        let numbers = leaves.iter().map(|leaf| {
            let [column, row] = bins.bin(leaf.envelope.lower().into());
            row * counts[0] + column
        });
        let (numbers, mut starts): (Vec<usize>, _) =
            (numbers.collect(), vec![0; counts[0] * counts[1] + 1]);
        numbers.iter().for_each(|&number| starts[number] += 1);
        starts.iter().all(|&count| count <= Self::FULLEST).then_some(())?;
        // A counting sort: each entry becomes its bin's end, and is then counted down to its start.
        (1..starts.len()).for_each(|number| starts[number] += starts[number - 1]);
        for (leaf, number) in leaves.iter().zip(numbers) {
            starts[number] -= 1;
            bins.leaves[starts[number] as usize] = leaf.clone();
        }
        Some(Self { starts, ..bins })
    }

    /// The column and the row of the bin nearest to `point`.
    fn bin(&self, point: Vec2) -> [usize; 2] {
        let place = (point - self.origin) * self.density;
        [0, 1].map(|axis| (place[axis] as i32).clamp(0, self.counts[axis] as i32 - 1) as usize)
    }

    /// At least the leaves that reach into the box of `half` round `centre`.
    fn near(&self, centre: Vec2, half: Vec2) -> impl Iterator<Item = &[Leaf]> {
        // A hair more than a bin, for rounding.
        let [left, bottom] = self.bin((centre - half).add_scalar(-1.001 / self.density));
        let [right, top] = self.bin(centre + half);
        (bottom..top + 1).map(move |row| {
            let start = |column: usize| self.starts[row * self.counts[0] + column] as usize;
            &self.leaves[start(left)..start(left.max(right) + 1)]
        })
    }
}

impl SegmentIndex {
    pub fn segments(&self) -> &[Segment] {
        &self.segments
    }

    /// The box round all segments, if there are any.
    pub fn extent(&self) -> Option<Rect> {
        self.extent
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
        match &self.leaves {
            Leaves::Tree(tree) => self.descend(tree.root(), &probe, reach, visit),
            Leaves::Bins(bins) => {
                for row in bins.near(probe.centre, probe.extent.add_scalar(*reach)) {
                    row.iter().for_each(|leaf| self.open(leaf, &probe, reach, visit));
                }
            }
        }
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
                RTreeNode::Parent(_) => {}
                RTreeNode::Leaf(leaf) => self.open(leaf, probe, reach, visit),
            }
        }
    }

    #[inline(always)]
    fn open(
        &self,
        leaf: &Leaf,
        probe: &Probe,
        reach: &mut f64,
        visit: &mut impl FnMut(Segment) -> f64,
    ) {
        if probe.is_near(&leaf.envelope, *reach) {
            for segment in &self.segments[leaf.segments.clone()] {
                let local = segment.seen_from(probe.frame);
                if probe.rect.axis_gap(&local) < *reach {
                    *reach = visit(local);
                }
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
