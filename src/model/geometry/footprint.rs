//! A vehicle's outline where it is no rectangle.

use std::sync::Arc;

use super::{Rect, Segment, Vec2, edges, encloses};
use crate::model::invalid::Invalid;

/// The most slabs that slanted edges are cut into, over the whole outline.
const MAX_SLABS: f64 = 16.0;

/// The share of the outline's width by which a slab may stand out from it, if that many are enough.
const SLAB_ERROR: f64 = 0.01;

/// The places along each axis that are tried as the centre of the largest disc inside.
const DISC_TRIALS: u32 = 16;

/// One simple polygon about the middle of the rear axle, which may be concave. It takes the place of
/// a [`Vehicle`](crate::model::vehicle::Vehicle)'s rectangle wherever clearance counts.
///
/// ```
/// # use ipf_planner::*;
/// let with_side_load = Footprint::new(&[
///     [3.9, 0.9], [-1.0, 0.9], [-1.0, -0.9], [0.5, -0.9], [0.5, -1.6], [2.5, -1.6], [2.5, -0.9], [3.9, -0.9],
/// ])?;
/// # let goal = Pose::new(20.0, 0.0, 0.0);
/// let mut request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
/// request.footprint = Some(with_side_load);
/// # Ok::<(), Invalid>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Footprint(pub(super) Arc<Outline>);

#[derive(Debug, PartialEq)]
pub(super) struct Outline {
    pub corners: Vec<Vec2>,
    pub bounds: Rect,
    /// Rectangles that cover it: exactly, if all its edges run along the axes.
    pub parts: Vec<Rect>,
    /// The centre and the radius of about the largest disc inside it.
    pub disc: (Vec2, f64),
}

impl Footprint {
    /// The most corners that it may have.
    pub const MAX_CORNERS: usize = 256;

    /// Takes the corners (x, y) in either order. The first may be repeated at the end.
    pub fn new(corners: &[[f64; 2]]) -> Result<Self, Invalid> {
        let fault = |cause: String| Invalid::new(format!("vehicle.footprint {cause}"));
        for &value in corners.as_flattened() {
            Invalid::unless_within("a coordinate of vehicle.footprint", value, -300.0, 300.0)?;
        }
        let mut corners: Vec<Vec2> = corners.iter().map(|&corner| corner.into()).collect();
        corners.dedup();
        if corners.len() > 1 && corners.first() == corners.last() {
            corners.pop();
        }
        let (count, most) = (corners.len(), Self::MAX_CORNERS);
        if !(3..=most).contains(&count) {
            return Err(fault(format!("has {count} corners, but must have 3 to {most}")));
        }
        if let Some((a, b)) = crossing_edges(&corners) {
            return Err(fault(format!("crosses itself, at the edges after corners {a} and {b}")));
        }
        let bounds = Rect::around(corners.iter().copied());
        let parts = parts(&corners, &bounds);
        let disc = largest_disc(&corners, &bounds, &parts);
        if disc.1 < 1e-3 {
            return Err(fault("encloses no area".into()));
        }
        Ok(Self(Arc::new(Outline { corners, bounds, parts, disc })))
    }

    /// The corners (x, y).
    pub fn corners(&self) -> Vec<[f64; 2]> {
        self.0.corners.iter().map(|&corner| corner.into()).collect()
    }
}

/// The numbers of two edges that touch though they are no neighbours.
fn crossing_edges(corners: &[Vec2]) -> Option<(usize, usize)> {
    let sides: Vec<Segment> = edges(corners).collect();
    let later = |a: usize| (a + 2..sides.len() - usize::from(a == 0)).map(move |b| (a, b));
    (0..sides.len()).flat_map(later).find(|&(a, b)| sides[a].distance(&sides[b]) < 1e-9)
}

/// Cuts the outline into slabs across the vehicle. Pieces of one width are joined, through wider
/// ones too, so that a body with mirrors stays one part and its mirrors are another.
fn parts(corners: &[Vec2], bounds: &Rect) -> Vec<Rect> {
    let cuts = cuts(corners, bounds);
    let mut slabs: Vec<_> =
        cuts.windows(2).map(|pair| widths_between(corners, pair[0], pair[1])).collect();
    let mut parts = Vec::new();
    for first in 0..slabs.len() {
        for width @ [low, high] in std::mem::take(&mut slabs[first]) {
            let mut last = first;
            for (next, slab) in slabs.iter_mut().enumerate().skip(first + 1) {
                let holds = |other: &[f64; 2]| other[0] <= low && high <= other[1];
                let Some(index) = slab.iter().position(holds) else { break };
                if slab[index] == width {
                    slab.remove(index);
                    last = next;
                }
            }
            parts.push(Rect::between(Vec2::new(cuts[first], low), Vec2::new(cuts[last + 1], high)));
        }
    }
    parts
}

/// The x of each corner, and more along slanted edges.
fn cuts(corners: &[Vec2], bounds: &Rect) -> Vec<f64> {
    let slant = |edge: &Segment| (edge.b - edge.a).abs().min();
    let all_slants: f64 = edges(corners).map(|edge| slant(&edge)).sum();
    let error = (SLAB_ERROR * 2.0 * bounds.half.y).max(all_slants / MAX_SLABS);
    let along = |edge: Segment| {
        let count = (slant(&edge) / error).ceil().max(1.0);
        (0..count as u32)
            .map(move |step| edge.a.x + (edge.b.x - edge.a.x) * f64::from(step) / count)
    };
    let mut cuts: Vec<f64> = edges(corners).flat_map(along).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|later, kept| *later - *kept < 1e-9);
    cuts
}

/// The least and the greatest y of each piece of the outline between two cuts.
fn widths_between(corners: &[Vec2], from: f64, to: f64) -> Vec<[f64; 2]> {
    let middle = (from + to) / 2.0;
    let crossing = edges(corners).filter(|edge| (edge.a.x < middle) != (edge.b.x < middle));
    let heights =
        |Segment { a, b }| [from, to].map(|x| a.y + (b.y - a.y) * (x - a.x) / (b.x - a.x));
    let mut sides: Vec<[f64; 2]> = crossing.map(heights).collect();
    sides.sort_by(|a, b| (a[0] + a[1]).total_cmp(&(b[0] + b[1])));
    sides
        .as_chunks()
        .0
        .iter()
        .map(|[low, high]| [low[0].min(low[1]), high[0].max(high[1])])
        .collect()
}

/// Of discs that are about as large, it is the one nearest to the rear axle.
fn largest_disc(corners: &[Vec2], bounds: &Rect, parts: &[Rect]) -> (Vec2, f64) {
    let share = |step: u32| 2.0 * f64::from(step) / f64::from(DISC_TRIALS) - 1.0;
    let trials = (1..DISC_TRIALS).flat_map(|x| (1..DISC_TRIALS).map(move |y| (x, y)));
    let centres = trials
        .map(|(x, y)| bounds.centre + bounds.half.component_mul(&Vec2::new(share(x), share(y))))
        .chain(parts.iter().map(|part| part.centre))
        .filter(|&centre| encloses(corners, centre));
    let room = |centre: Vec2| {
        edges(corners).map(|edge| (edge.nearest(centre) - centre).norm()).fold(f64::MAX, f64::min)
    };
    let merit = |(centre, radius): &(Vec2, f64)| radius - 1e-3 * centre.norm();
    let discs = centres.map(|centre| (centre, room(centre)));
    discs.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outline_that_is_no_simple_polygon_is_refused_with_its_fault() {
        let circle = |count: u32| -> Vec<[f64; 2]> {
            let angle = |step| std::f64::consts::TAU * f64::from(step) / f64::from(count);
            (0..count).map(|step| [angle(step).cos(), angle(step).sin()]).collect()
        };
        for (corners, fault) in [
            (vec![[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]], "crosses itself"),
            (vec![[0.0, 0.0], [1.0, 0.0], [2.0, 0.0]], "no area"),
            (vec![[0.0, 0.0], [1.0, 0.0], [0.0, 0.0]], "has 2 corners"),
            (vec![[0.0, 0.0], [1.0, 0.0], [f64::NAN, 1.0]], "a coordinate"),
            (circle(257), "has 257 corners"),
        ] {
            assert!(Footprint::new(&corners).unwrap_err().to_string().contains(fault), "{fault}");
        }
        assert!(Footprint::new(&circle(256)).is_ok());
    }

    #[test]
    fn the_parts_cover_the_outline_and_leave_the_gap_between_forks_open() {
        let half =
            [[2.0, 0.4], [1.5, 0.6], [0.0, 0.6], [0.0, 0.3], [-1.0, 0.3], [-1.0, 0.2], [0.0, 0.2]];
        let corners: Vec<_> =
            half.into_iter().chain(half.map(|[x, y]| [x, -y]).into_iter().rev()).collect();
        let Footprint(outline) = Footprint::new(&corners).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let point = Vec2::new(rng.f64() * 4.0 - 1.5, rng.f64() * 2.0 - 1.0);
            let is_covered = outline.parts.iter().any(|part| part.point_contact(point).gap <= 0.0);
            let is_near =
                edges(&outline.corners).any(|edge| (edge.nearest(point) - point).norm() < 0.03);
            assert!(is_covered == encloses(&outline.corners, point) || is_covered && is_near);
        }
    }
}
