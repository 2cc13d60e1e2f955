//! What one sweep of a sensor shows to be free, or to stand free, seen from above.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::Vector3;

use super::FREE_MARGIN;
use crate::model::geometry::{Frame, Vec2, angle_of};

/// The directions in which ranges are kept.
const BEAMS: usize = 720;

/// A sensor is taken to be blind in the widest sector that it has never had a return from, if that
/// is wider than this many beams.
const LEAST_BLIND_SECTOR: usize = BEAMS / 6;

/// The slope by which a point may lie above or below all returns so far, and still be in view.
const SLOPE_TOLERANCE: f64 = 0.02;

/// m behind the nearest return that a place must lie to count as hidden by it.
const SHADOW: f64 = 0.3;

/// m between the middles of the outermost cells of someone who stands. Poles and bollards are thinner.
const PERSON_WIDTH: Range<f64> = 0.29..0.9;

fn beam(angle: f64) -> i64 {
    (angle / TAU * BEAMS as f64).floor() as i64
}

fn index(beam: i64) -> usize {
    beam.rem_euclid(BEAMS as i64) as usize
}

/// Where a sensor can see, in its own frame. A cloud does not say, so it is learnt from the returns.
#[derive(Clone, Debug)]
pub(in crate::node) struct Field {
    has_returned: Vec<bool>,
    /// The least and the greatest rise over run.
    slopes: [f64; 2],
    /// m: the farthest return.
    pub(super) reach: f64,
}

impl Default for Field {
    fn default() -> Self {
        Self {
            has_returned: vec![false; BEAMS],
            slopes: [f64::INFINITY, f64::NEG_INFINITY],
            reach: 0.0,
        }
    }
}

impl Field {
    /// Notes that the sensor can see a point, which is given relative to it with z up.
    pub fn include(&mut self, point: Vector3<f64>) {
        let range = point.xy().norm();
        if range > 0.0 && range.is_finite() {
            self.has_returned[index(beam(angle_of(point.xy())))] = true;
            self.slopes =
                [self.slopes[0].min(point.z / range), self.slopes[1].max(point.z / range)];
            self.reach = self.reach.max(range);
        }
    }

    /// The first beam of the blind sector, and how many it has.
    fn blind_sector(&self) -> (usize, usize) {
        let (mut widest, mut run) = ((0, 0), 0);
        for number in 0..2 * BEAMS {
            run = if self.has_returned[number % BEAMS] { 0 } else { (run + 1).min(BEAMS) };
            if run > widest.1 {
                widest = ((number + 1 - run) % BEAMS, run);
            }
        }
        if widest.1 > LEAST_BLIND_SECTOR { widest } else { (0, 0) }
    }
}

/// The range of the nearest obstacle in each direction.
#[derive(Debug)]
pub(super) struct View {
    sensor: Frame,
    height: f64,
    ranges: Vec<f32>,
    /// The cell at each finite range, in the sensor's frame.
    nearest: Vec<Vec2>,
}

/// A [`Field`], ready to be asked.
pub(super) struct Coverage {
    blind: (usize, usize),
    slopes: [f64; 2],
    reach: f64,
}

impl Coverage {
    pub fn of(field: &Field) -> Self {
        Self { blind: field.blind_sector(), slopes: field.slopes, reach: field.reach }
    }

    fn has(&self, beam: i64, slope: f64) -> bool {
        index(beam - self.blind.0 as i64) >= self.blind.1
            && (self.slopes[0] - SLOPE_TOLERANCE..=self.slopes[1] + SLOPE_TOLERANCE)
                .contains(&slope)
    }
}

impl View {
    /// The view of a sensor at `height` that finds `cells` of a `size` occupied.
    pub fn new(sensor: Frame, height: f64, cells: impl Iterator<Item = Vec2>, size: f64) -> Self {
        let (mut ranges, mut nearest) = (vec![f32::INFINITY; BEAMS], vec![Vec2::zeros(); BEAMS]);
        for local in cells.map(|cell| sensor.to_local(cell)) {
            let range = local.norm() as f32;
            for number in beams_across(local, size * std::f64::consts::FRAC_1_SQRT_2) {
                if range < ranges[index(number)] {
                    (ranges[index(number)], nearest[index(number)]) = (range, local);
                }
            }
        }
        Self { sensor, height, ranges, nearest }
    }

    /// The cells of each thing that is as wide as a person, and is seen to stand apart from all else.
    pub fn figures(&self, coverage: &Coverage) -> Vec<Vec2> {
        let returned = self.nearest.iter().zip(&self.ranges).filter(|(_, range)| range.is_finite());
        let mut outline: Vec<Vec2> = returned.map(|(cell, _)| *cell).collect();
        let is_joined = |a: &Vec2, b: &Vec2| (a - b).norm() <= FREE_MARGIN;
        // No thing is to be cut in two at the first beam.
        let first = outline.windows(2).position(|pair| !is_joined(&pair[0], &pair[1]));
        outline.rotate_left(first.map_or(0, |last| last + 1));
        let things: Vec<&[Vec2]> = outline.chunk_by(is_joined).collect();
        // What is next to an edge and nearer may hide the rest of the thing, or be part of it.
        let is_edge = |edge: Vec2, next: Vec2| {
            let is_beside =
                edge.dot(&next) > 0.0 && edge.perp(&next).abs() < 2.0 * FREE_MARGIN * next.norm();
            !is_beside || next.norm() > edge.norm()
        };
        let is_figure = |&(number, thing): &(usize, &&[Vec2])| {
            let [before, after] =
                [things.len() - 1, 1].map(|step| things[(number + step) % things.len()]);
            let (first, last) = (thing[0], thing[thing.len() - 1]);
            let width = thing.iter().map(|cell| (cell - first).norm()).fold(0.0, f64::max);
            PERSON_WIDTH.contains(&width)
                && first.norm() + PERSON_WIDTH.end < coverage.reach
                && (things.len() == 1
                    || is_edge(first, before[before.len() - 1]) && is_edge(last, after[0]))
        };
        let cells = things.iter().enumerate().filter(is_figure).flat_map(|(_, thing)| *thing);
        cells.map(|&cell| self.sensor.to_world(cell)).collect()
    }

    /// Whether the sweep would have shown something at `point`.
    pub fn shows(&self, point: Vector3<f64>, coverage: &Coverage) -> bool {
        let local = self.sensor.to_local(point.xy());
        let (number, range) = (beam(angle_of(local)), local.norm());
        coverage.has(number, (point.z - self.height) / range)
            && f64::from(self.ranges[index(number)]) > range - SHADOW
    }

    /// Whether it shows that there was nothing at `point`, nor anywhere near it.
    pub fn shows_free(&self, point: Vector3<f64>, coverage: &Coverage) -> bool {
        let local = self.sensor.to_local(point.xy());
        let (range, beyond) = (local.norm(), local.norm() + FREE_MARGIN);
        let is_free = |number: i64| f64::from(self.ranges[index(number)]) > beyond;
        let middle = beam(angle_of(local));
        beyond < coverage.reach
            && is_free(middle)
            && coverage.has(middle, (point.z - self.height) / range)
            && beams_across(local, FREE_MARGIN).all(is_free)
    }
}

/// The beams that pass through a disc of `radius` round `local`.
fn beams_across(local: Vec2, radius: f64) -> std::ops::RangeInclusive<i64> {
    let (angle, half) = (angle_of(local), (radius / local.norm()).min(TAU / 4.0));
    beam(angle - half)..=beam(angle + half)
}
