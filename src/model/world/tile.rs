//! The borders between free and blocked cells in one small square of a grid.
//!
//! A real map has some twenty in each, and a scan needs one or two of them. They are therefore kept
//! so that the processor can rule out several at once.

use super::index::Probe;
use crate::model::geometry::{Rect, Segment, Vec2};

/// Borders in a [`Batch`].
const LANES: usize = 8;

/// The share of the lengths involved that covers the rounding of `f32` many times over.
const ROUNDING: f64 = 1e-5;

/// The x and the y of several borders, in cells from the tile's corner. They are exact.
#[derive(Clone, Copy, Debug, Default)]
struct Batch {
    middle: [[f32; LANES]; 2],
    /// From the middle to the end.
    half: [[f32; LANES]; 2],
}

#[derive(Debug)]
pub(super) struct Tile {
    /// Round its borders, in m from the grid's origin.
    bounds: Rect,
    /// In cells from the grid's origin.
    corner: Vec2,
    count: usize,
    batches: Box<[Batch]>,
}

impl Tile {
    /// See [`Grid::outline`](super::Grid::outline) for the `borders`.
    pub fn new(corner: [usize; 2], borders: &[[u8; 4]], resolution: f64) -> Self {
        let mut batches = vec![Batch::default(); borders.len().div_ceil(LANES)];
        let (mut low, mut high) = ([u8::MAX; 2], [0; 2]);
        for (number, border) in borders.iter().enumerate() {
            let (batch, lane) = (&mut batches[number / LANES], number % LANES);
            for axis in 0..2 {
                let (from, to) = (border[axis], border[axis + 2]);
                batch.middle[axis][lane] = f32::from(from + to) / 2.0;
                batch.half[axis][lane] = (f32::from(to) - f32::from(from)) / 2.0;
                (low[axis], high[axis]) =
                    (low[axis].min(from.min(to)), high[axis].max(from.max(to)));
            }
        }
        let corner = Vec2::new(corner[0] as f64, corner[1] as f64);
        let place = |[x, y]: [u8; 2]| (corner + Vec2::new(x.into(), y.into())) * resolution;
        let bounds = Rect::between(place(low), place(high));
        Self { bounds, corner, count: borders.len(), batches: batches.into() }
    }

    /// Its borders, in m from the grid's origin.
    pub fn segments(&self, resolution: f64) -> impl Iterator<Item = Segment> {
        (0..self.count).map(move |number| self.segment(number, resolution))
    }

    #[inline]
    fn segment(&self, number: usize, resolution: f64) -> Segment {
        let (Batch { middle, half }, lane) = (&self.batches[number / LANES], number % LANES);
        let vector = |[x, y]: &[[f32; LANES]; 2]| Vec2::new(x[lane].into(), y[lane].into());
        let (middle, half) = (self.corner + vector(middle), vector(half));
        Segment { a: (middle - half) * resolution, b: (middle + half) * resolution }
    }

    /// See [`super::World::scan`].
    #[inline(always)]
    pub fn scan(
        &self,
        resolution: f64,
        probe: &Probe,
        reach: &mut f64,
        visit: &mut impl FnMut(Segment) -> f64,
    ) {
        if !probe.is_near(&self.bounds, *reach) {
            return;
        }
        let (frame, half) = probe.placed();
        let (centre, half) = (frame.origin / resolution - self.corner, half / resolution);
        let slack = ROUNDING * (centre.abs().sum() + half.sum() + 100.0);
        let [centre, axis, half] =
            [centre, frame.axis, half.add_scalar(slack)].map(|v| v.cast::<f32>());
        for (index, Batch { middle, half: own }) in self.batches.iter().enumerate() {
            // In cells: a little less than the distance to the box round each, in the probe's frame.
            let mut gaps = [0.0; LANES];
            for (lane, gap) in gaps.iter_mut().enumerate() {
                let (x, y) = (middle[0][lane] - centre.x, middle[1][lane] - centre.y);
                let (dx, dy) = (own[0][lane], own[1][lane]);
                let along =
                    (x * axis.x + y * axis.y).abs() - (dx * axis.x + dy * axis.y).abs() - half.x;
                let across =
                    (y * axis.x - x * axis.y).abs() - (dy * axis.x - dx * axis.y).abs() - half.y;
                *gap =
                    ((along + along.abs()).powi(2) + (across + across.abs()).powi(2)).sqrt() / 2.0;
            }
            let within = (*reach / resolution) as f32;
            let mut near = gaps.iter().rfold(0, |bits, &gap| bits << 1 | u32::from(gap <= within));
            near &= !(u32::MAX << LANES.min(self.count - index * LANES));
            while near != 0 {
                let number = index * LANES + near.trailing_zeros() as usize;
                probe.show(&self.segment(number, resolution), reach, visit);
                near &= near - 1;
            }
        }
    }
}
