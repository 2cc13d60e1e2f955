//! A level lidar that sees only so far, and only what nothing hides.

use std::f64::consts::TAU;

use crate::model::geometry::{Pose, Segment, Vec2, angle_of, direction, wrap};
use crate::node::messages::{Header, PointCloud2, PointField};

const BEAMS: usize = 480;

pub(crate) const LIDAR_FRAME: &str = "sim_lidar";

/// m: its height, and the greatest error of a range.
pub(crate) const HEIGHT: f64 = 1.0;
const NOISE: f64 = 0.02;

/// m above the level ring at which a second one meets the same things.
const UPPER_RING: f64 = 0.5;
/// m from it at which its lower rings meet the road, and how many returns each has.
const RINGS: [f64; 5] = [4.0, 5.5, 7.5, 10.0, 13.0];
const RING_BEAMS: usize = 160;

/// The steepest slope of the road as the vehicle sees it, and the most raindrops in a sweep.
const STEEPEST: f64 = 0.04;
const MOST_DROPS: u32 = 10;

/// It stands above the base frame's origin.
#[derive(Debug)]
pub(crate) struct Lidar {
    /// m
    pub range: f64,
    directions: Vec<Vec2>,
    /// m that the road climbs for each m along either axis, and the raindrops in each sweep.
    slope: Vec2,
    drops: u32,
    random: fastrand::Rng,
}

impl Lidar {
    pub fn new(range: f64, seed: u64) -> Self {
        let directions =
            (0..BEAMS).map(|beam| direction(TAU * beam as f64 / BEAMS as f64)).collect();
        let mut random = fastrand::Rng::with_seed(seed);
        let slope = direction(TAU * random.f64()) * STEEPEST * random.f64();
        Self { range, directions, slope, drops: random.u32(..=MOST_DROPS), random }
    }

    /// A whole cloud in its own frame: the level `returns`, a sloping road, and false returns.
    pub fn with_road_and_rain(&mut self, returns: impl Iterator<Item = Vec2>) -> Vec<[f64; 3]> {
        let mut points: Vec<_> = returns.map(|point| [point.x, point.y, 0.0]).collect();
        // With one ring alone, a wall on a rising road could not be told from the road.
        let upper: Vec<_> = points.iter().map(|&[x, y, _]| [x, y, UPPER_RING]).collect();
        points.extend(upper);
        for range in RINGS.into_iter().filter(|&range| range < self.range) {
            for place in self
                .directions
                .iter()
                .step_by(BEAMS / RING_BEAMS)
                .map(|direction| direction * range)
            {
                points.push([
                    place.x,
                    place.y,
                    self.slope.dot(&place) - HEIGHT + NOISE * (self.random.f64() - 0.5),
                ]);
            }
        }
        for _ in 0..self.drops {
            let place = direction(TAU * self.random.f64()) * (1.0 + 9.0 * self.random.f64());
            points.push([place.x, place.y, 1.5 * self.random.f64() - 0.7]);
        }
        points.push([0.0; 3]);
        points
    }

    /// The returns at `pose`, in its frame, each with the tag of the outline that it is from.
    pub fn sweep<T: Copy>(
        &mut self,
        pose: &Pose,
        outlines: impl Iterator<Item = (Segment, T)>,
    ) -> Vec<(Vec2, T)> {
        let (frame, mut nearest) = (pose.frame(), vec![(self.range, None); BEAMS]);
        for (outline, tag) in outlines {
            let local = outline.seen_from(&frame);
            if local.nearest(Vec2::zeros()).norm() >= self.range {
                continue;
            }
            let (first, along) = (angle_of(local.a), local.b - local.a);
            let last = first + wrap(angle_of(local.b) - first);
            let [from, to] =
                [first.min(last), first.max(last)].map(|angle| angle / TAU * BEAMS as f64);
            for beam in (from.ceil() as i64..=to.floor() as i64)
                .map(|beam| beam.rem_euclid(BEAMS as i64) as usize)
            {
                let range = local.a.perp(&along) / self.directions[beam].perp(&along);
                if range > 0.0 && range < nearest[beam].0 {
                    nearest[beam] = (range, Some(tag));
                }
            }
        }
        let hit = |((range, tag), direction): ((f64, Option<T>), &Vec2)| {
            Some((direction * (range + NOISE * (2.0 * self.random.f64() - 1.0)), tag?))
        };
        nearest.into_iter().zip(&self.directions).filter_map(hit).collect()
    }
}

/// The message for `points` in the frame of `header`.
pub(crate) fn cloud(header: Header, points: Vec<[f64; 3]>) -> PointCloud2 {
    let field = |(name, offset): (&str, u32)| PointField {
        name: name.into(),
        offset,
        datatype: PointField::FLOAT32,
        count: 1,
    };
    let data: Vec<u8> =
        points.into_iter().flatten().flat_map(|value| (value as f32).to_le_bytes()).collect();
    let (fields, row_step) = ([("x", 0), ("y", 4), ("z", 8)].map(field).into(), data.len() as u32);
    PointCloud2 {
        header,
        height: 1,
        width: row_step / 12,
        fields,
        point_step: 12,
        row_step,
        data,
        ..Default::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_sees_neither_what_is_hidden_nor_what_is_too_far() {
        let wall = |x: f64, half: f64| Segment { a: Vec2::new(x, -half), b: Vec2::new(x, half) };
        let walls = [
            (wall(5.0, 1.0), 'a'),
            (wall(10.0, 1.5), 'b'),
            (wall(-30.0, 9.0), 'c'),
            (wall(-8.0, 1.0), 'd'),
        ];
        let returns = Lidar::new(20.0, 1).sweep(&Pose::default(), walls.into_iter());
        let mut tags: Vec<char> = returns.iter().map(|(_, tag)| *tag).collect();
        tags.dedup();
        assert_eq!(tags, ['a', 'd', 'a']);
        assert!((returns[0].0.x - 5.0).abs() <= NOISE);
    }
}
