//! The outlines round one node, for the many poses that its expansion looks at.

use crate::model::geometry::{Frame, Rect, Segment, Vec2};

/// Outlines in a [`OutlineBatch`].
const LANES: usize = 4;

/// With more batches than this, the world's index finds the nearest outline sooner.
const MOST_BATCHES: usize = 3;

type Lanes = [f32; LANES];

/// Several outlines, each of them `point + share · along` for the shares in a range. The point is
/// the one nearest to the node, so `f32` is good to micrometres however long the outline is.
#[derive(Clone, Copy, Default)]
struct OutlineBatch {
    point: [Lanes; 2],
    along: [Lanes; 2],
    shares: [Lanes; 2],
}

/// Outlines in the frame of a node, kept so that the processor measures several at once.
#[derive(Default)]
pub(super) struct Nearby {
    batches: Vec<OutlineBatch>,
    count: usize,
}

impl Nearby {
    pub fn clear(&mut self) {
        self.batches.clear();
        self.count = 0;
    }

    /// False if there was no room for it.
    pub fn add(&mut self, outline: &Segment) -> bool {
        let (along, share) = (outline.b - outline.a, outline.nearest_fraction(Vec2::zeros()));
        let point = outline.a + along * share;
        let [point, along, shares] =
            [point, along, Vec2::new(-share, 1.0 - share)].map(|v| [v.x as f32, v.y as f32]);
        let lane = self.count % LANES;
        match self.batches.last_mut() {
            Some(batch) if lane > 0 => {
                for axis in 0..2 {
                    batch.point[axis][lane] = point[axis];
                    batch.along[axis][lane] = along[axis];
                    batch.shares[axis][lane] = shares[axis];
                }
            }
            // The first of a batch fills its spare lanes too.
            _ => {
                let all = |[x, y]: [f32; 2]| [[x; LANES], [y; LANES]];
                self.batches.push(OutlineBatch {
                    point: all(point),
                    along: all(along),
                    shares: all(shares),
                });
            }
        }
        self.count += 1;
        self.batches.len() <= MOST_BATCHES
    }

    /// The distance from `rect` at `frame` to the nearest outline.
    pub fn distance(&self, frame: &Frame, rect: &Rect) -> f64 {
        let [centre, axis, half] =
            [frame.to_world(rect.centre), frame.axis, rect.half].map(|v| v.cast::<f32>());
        let unrotate = |x: f32, y: f32| (x * axis.x + y * axis.y, y * axis.x - x * axis.y);
        let mut least = [f32::INFINITY; LANES];
        for OutlineBatch { point, along, shares } in &self.batches {
            for (lane, least) in least.iter_mut().enumerate() {
                let (x, y) = unrotate(point[0][lane] - centre.x, point[1][lane] - centre.y);
                let (dx, dy) = unrotate(along[0][lane], along[1][lane]);
                // Along the outline's line the distance is convex. It is least opposite the nearest
                // corner, or else where the line crosses the diagonal to that corner.
                let (corner_x, corner_y) = (half.x.copysign(-dy), half.y.copysign(dx));
                let crossing = (dx * y - dy * x) / (dx * corner_y - dy * corner_x);
                let crossing = within(crossing, -1.0, 1.0);
                let share = (corner_x * crossing - x) * dx + (corner_y * crossing - y) * dy;
                let share = within(share / (dx * dx + dy * dy), shares[0][lane], shares[1][lane]);
                let beyond_x = larger((x + share * dx).abs() - half.x, 0.0);
                let beyond_y = larger((y + share * dy).abs() - half.y, 0.0);
                *least = smaller(beyond_x * beyond_x + beyond_y * beyond_y, *least);
            }
        }
        f64::from(least.into_iter().fold(f32::INFINITY, smaller).sqrt())
    }
}

// Unlike `f32::min` and `f32::max`, these are one instruction. They give `bound` for NaN, which an
// outline of no length leads to.

fn smaller(value: f32, bound: f32) -> f32 {
    if value < bound { value } else { bound }
}

fn larger(value: f32, bound: f32) -> f32 {
    if value > bound { value } else { bound }
}

fn within(value: f32, low: f32, high: f32) -> f32 {
    smaller(larger(value, low), high)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::Pose;

    #[test]
    fn the_distance_is_that_of_the_nearest_outline_whatever_their_lengths() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut within = |most: f64| most * (2.0 * rng.f64() - 1.0);
        let body = Rect::between(Vec2::new(-1.0, -0.9), Vec2::new(3.9, 0.9));
        for case in 0..6000 {
            let yaw = if case % 7 == 0 { 0.0 } else { within(0.5) };
            let frame = Pose::new(within(1.0), within(1.0), yaw).frame();
            let (mut nearby, mut expected) = (Nearby::default(), f64::INFINITY);
            for number in 0..=case % 6 {
                let middle = Vec2::new(within(9.0), within(9.0));
                let length = [0.0, 0.05, 3.0, 1e6][(case / 6 + number) % 4];
                let half =
                    Vec2::new(within(length), if case % 5 == 0 { 0.0 } else { within(length) });
                let outline = Segment { a: middle - half, b: middle + half };
                assert!(nearby.add(&outline));
                expected = expected.min(body.distance(&outline.seen_from(&frame)));
            }
            assert!((nearby.distance(&frame, &body) - expected).abs() < 1e-5, "case {case}");
        }
    }
}
