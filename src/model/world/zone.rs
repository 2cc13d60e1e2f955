//! Areas with a speed limit of their own.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use serde::{Deserialize, Serialize};

use super::index::envelope;
use crate::model::geometry::{Frame, Rect, Vec2, edges, encloses, turned_extent};
use crate::model::invalid::Invalid;

/// A speed limit that holds, in either gear, while any part of the body is in a polygon.
///
/// ```
/// # use ipf_planner::*;
/// let gate = SpeedZone::new(vec![[20.0, -3.0], [25.0, -3.0], [25.0, 3.0], [20.0, 3.0]], 1.5);
/// let world = World::new([Layer::speed_zones(vec![gate])?]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SpeedZone {
    /// The vertices (x, y) in either order. It may be concave and overlap others.
    pub polygon: Vec<[f64; 2]>,
    /// m/s
    pub max_speed: f64,
}

impl SpeedZone {
    /// The lowest limit that a zone may have, in m/s. To keep the car out, use an obstacle.
    pub const LEAST_SPEED: f64 = 0.01;

    /// The zone inside `polygon`.
    pub fn new(polygon: Vec<[f64; 2]>, max_speed: f64) -> Self {
        Self { polygon, max_speed }
    }

    /// The zones of a speed mask: one rectangle for each block of like cells.
    ///
    /// `cells` are rows of `width`, `resolution` m wide, with the first one's corner at the origin
    /// of `frame`. A value from 1 to 100 is that percentage of `full_speed`, and any other is no limit.
    pub(crate) fn of_mask(
        cells: &[u8],
        width: usize,
        resolution: f64,
        frame: &Frame,
        full_speed: f64,
    ) -> Vec<Self> {
        let mut zones = Vec::new();
        // Each block that reaches the last row: its columns and value, and its first row.
        let mut open = std::collections::BTreeMap::<(usize, usize, u8), usize>::new();
        for (y, row) in cells.chunks(width.max(1)).chain([&[][..]]).enumerate() {
            let (mut ended, mut x) = (std::mem::take(&mut open), 0);
            for run in row.chunk_by(|a, b| a == b) {
                let key = (x, x + run.len(), run[0]);
                if (1..=100).contains(&run[0]) {
                    open.insert(key, ended.remove(&key).unwrap_or(y));
                }
                x += run.len();
            }
            zones.extend(ended.into_iter().map(|((x0, x1, percent), y0)| {
                let corners = [(x0, y0), (x1, y0), (x1, y), (x0, y)].map(|(x, y)| {
                    frame.to_world(Vec2::new(x as f64, y as f64) * resolution).into()
                });
                let speed = full_speed * f64::from(percent) / 100.0;
                Self::new(corners.into(), speed.max(Self::LEAST_SPEED))
            }));
        }
        zones
    }

    fn validate(&self) -> Result<(), Invalid> {
        if self.polygon.len() < 3 {
            return Err(Invalid::new("its polygon needs three vertices or more"));
        }
        Invalid::unless_coordinates("a vertex", self.polygon.as_flattened())?;
        Invalid::unless_within("max_speed", self.max_speed, Self::LEAST_SPEED, f64::INFINITY)
    }
}

/// Zones in an R*-tree, each with its polygon and its limit.
#[derive(Debug, Default)]
pub(super) struct ZoneIndex(RTree<IndexedZone>);

type IndexedZone = GeomWithData<Rectangle<[f64; 2]>, (Vec<Vec2>, f64)>;

impl ZoneIndex {
    pub fn new(zones: &[SpeedZone]) -> Result<Self, Invalid> {
        let indexed = zones.iter().enumerate().map(|(number, zone)| {
            zone.validate()
                .map_err(|cause| Invalid::new(format!("speed zone {number}: {cause}")))?;
            let polygon: Vec<Vec2> = zone.polygon.iter().map(|&vertex| vertex.into()).collect();
            Ok(IndexedZone::new(
                envelope(polygon.iter().copied()).into(),
                (polygon, zone.max_speed),
            ))
        });
        Ok(Self(RTree::bulk_load(indexed.collect::<Result<_, Invalid>>()?)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.size() == 0
    }

    /// The lowest limit of the zones that come within `margin` of `rect` at `frame`.
    pub fn speed_limit(&self, frame: &Frame, rect: &Rect, margin: f64) -> f64 {
        let centre = frame.to_world(rect.centre);
        let half = turned_extent(rect.half, frame.axis.abs()).add_scalar(margin);
        let around = AABB::from_corners((centre - half).into(), (centre + half).into());
        self.0.locate_in_envelope_intersecting(around).fold(f64::INFINITY, |least, zone| {
            let (polygon, limit) = &zone.data;
            let is_near = || {
                encloses(polygon, centre)
                    || edges(polygon).any(|edge| rect.distance(&edge.seen_from(frame)) <= margin)
            };
            if *limit < least && is_near() { *limit } else { least }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::Pose;

    #[test]
    fn a_mask_becomes_one_rectangle_for_each_block() {
        let cells = [0, 50, 50, 255, 20, 50, 50, 0, 0, 0, 50, 0];
        let zones = SpeedZone::of_mask(&cells, 4, 0.5, &Pose::new(10.0, 0.0, 0.0).frame(), 4.0);
        let boxes: Vec<_> =
            zones.iter().map(|z| (z.polygon[0], z.polygon[2], z.max_speed)).collect();
        let expected = [
            ([10.0, 0.5], [10.5, 1.0], 0.8),
            ([10.5, 0.0], [11.5, 1.0], 2.0),
            ([11.0, 1.0], [11.5, 1.5], 2.0),
        ];
        assert_eq!(boxes, expected);
    }
}
