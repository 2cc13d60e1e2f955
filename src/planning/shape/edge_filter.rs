//! Thins out the many short edges of a grid before they are looked at closely.

use crate::model::geometry::{Rect, Segment};

/// Bins along each side of the body.
const BINS: usize = 10;

/// Holds the nearest short edge beside each part of the body. An edge that may be too close passes
/// straight through, so only the push towards comfort is approximate.
pub(super) struct EdgeFilter {
    swept: Rect,
    /// m from the swept body within which every edge matters
    critical: f64,
    /// Where the first bin starts, and how long each is.
    from: f64,
    size: f64,
    /// None until an edge is held. Among polygons that is seldom.
    nearest: Option<[Option<(f64, Segment)>; 2 * BINS]>,
}

impl EdgeFilter {
    pub fn new(swept: Rect, critical: f64, range: f64) -> Self {
        let reach = swept.half.x + range;
        Self {
            swept,
            critical,
            from: swept.centre.x - reach,
            size: 2.0 * reach / BINS as f64,
            nearest: None,
        }
    }

    /// Whether `edge` must be looked at now. If not, it may be among those [`Self::held`].
    pub fn passes(&mut self, edge: &Segment) -> bool {
        if (edge.b - edge.a).norm_squared() > self.size * self.size
            || self.swept.axis_gap(edge) < self.critical
        {
            return true;
        }
        let offset = edge.a - self.swept.centre;
        let beyond = offset.abs() - self.swept.half;
        let distance = beyond.x.max(0.0).powi(2) + beyond.y.max(0.0).powi(2);
        let bin = (((edge.a.x - self.from) / self.size) as usize).min(BINS - 1);
        let held = &mut self.nearest.get_or_insert_default()[2 * bin + usize::from(offset.y < 0.0)];
        if held.is_none_or(|(least, _)| distance < least) {
            *held = Some((distance, *edge));
        }
        false
    }

    pub fn held(&self) -> impl Iterator<Item = &Segment> {
        self.nearest.iter().flatten().flatten().map(|(_, edge)| edge)
    }
}
