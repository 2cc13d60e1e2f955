//! What one sweep of a sensor shows to be free, or to stand free, seen from above.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use nalgebra::Vector3;

use super::cells::{seconds_between, turn_of};
use crate::model::geometry::{Frame, Segment, Vec2, direction};

/// m of free space that must have been seen all round a place, for it to count as free. A smaller
/// jump of the localisation does not make the walls move.
pub(super) const FREE_MARGIN: f64 = 0.45;

/// The directions in which ranges are kept.
const BEAMS: usize = 720;

/// A sensor is taken to be blind in the widest sector that it has never had a return from, if that
/// is wider than this many beams.
const LEAST_BLIND_SECTOR: usize = BEAMS / 6;

/// The beams that any sensor covers. One that has had returns from fewer is on open ground.
const LEAST_FIELD: usize = BEAMS / 6;

/// The beams, or the m, between two returns through which nothing is taken to be seen.
const NARROW_GAP: (usize, f64) = (3, 0.15);
/// The slope by which a point may lie above or below all returns so far, and still be in view.
const SLOPE_TOLERANCE: f64 = 0.02;

/// m behind the nearest return that a place must lie to count as hidden by it.
const SHADOW: f64 = 0.3;

/// m by which the ranges of one surface differ from sweep to sweep.
const ON_SURFACE: f64 = 0.15;

/// m across someone who stands. Poles and bollards are thinner.
const PERSON_WIDTH: Range<f64> = 0.25..0.9;

/// m across the widest thing that hides nobody. At a person's width it is itself taken for one.
const POST: f64 = 0.6;
/// m by which a return on a wall may lie off the line through its neighbours.
const FLATNESS: f64 = 0.1;
/// The most that one step between returns on a wall is longer than the next. Past a corner it leaps.
const EVENNESS: f64 = 3.0;

/// s between the earlier readings that are kept to compare with, and how many are.
const KEPT: (f64, usize) = (0.5, 4);

/// A few readings from the last seconds.
#[derive(Debug)]
pub(super) struct Earlier<T>(VecDeque<(i64, Arc<T>)>);

impl<T> Default for Earlier<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Clone for Earlier<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Earlier<T> {
    /// Adds `reading` if it is time for another.
    pub fn keep(&mut self, stamp: i64, reading: &Arc<T>) {
        if self.0.front().is_none_or(|(last, _)| seconds_between(*last, stamp) >= KEPT.0) {
            self.0.truncate(KEPT.1 - 1);
            self.0.push_front((stamp, reading.clone()));
        }
    }

    /// Each reading with its age at `stamp`, newest first.
    pub fn with_ages(&self, stamp: i64) -> impl Iterator<Item = (f64, &T)> {
        self.0.iter().map(move |(then, reading)| (seconds_between(*then, stamp), &**reading))
    }

    pub fn any(&self, test: impl Fn(&T) -> bool) -> bool {
        self.0.iter().any(|(_, reading)| test(reading))
    }
}

/// The direction of `local`, in beams.
fn bearing(local: Vec2) -> f32 {
    turn_of([local.x as f32, local.y as f32]) * BEAMS as f32
}

fn beam(local: Vec2) -> i64 {
    bearing(local) as i64
}

/// Of a beam that is counted from up to one turn back.
fn index(beam: i64) -> usize {
    (beam + BEAMS as i64) as u32 as usize % BEAMS
}

/// Where a sensor can see, in its own frame. A cloud does not say, so it is learnt from the returns.
#[derive(Clone, Debug)]
pub(crate) struct FieldOfView {
    has_returned: Vec<bool>,
    /// The least and the greatest rise over run.
    slopes: [f64; 2],
    /// m: the farthest return.
    reach: f64,
}

impl Default for FieldOfView {
    fn default() -> Self {
        Self {
            has_returned: vec![false; BEAMS],
            slopes: [f64::INFINITY, f64::NEG_INFINITY],
            reach: 0.0,
        }
    }
}

impl FieldOfView {
    /// Notes that the sensor can see a point, which is given relative to it with z up.
    pub fn include(&mut self, point: Vector3<f64>) {
        let range = point.xy().norm();
        if range > 0.0 && range.is_finite() {
            self.has_returned[index(beam(point.xy()))] = true;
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

/// The range of the nearest tall obstacle in each direction.
#[derive(Debug)]
pub(super) struct View {
    sensor: Frame,
    height: f64,
    ranges: Vec<f64>,
    /// For each beam, the range of the farthest return that was taken for noise; 0 if there was none.
    doubts: Vec<f64>,
    /// The nearest return of each beam that has one, anticlockwise and in the sensor's frame.
    outline: Vec<Vec2>,
    /// The first beam of the sector that the sensor cannot see, and how many it has.
    blind: (usize, usize),
    slopes: [f64; 2],
    /// m: the farthest return ever, and how far a beam with no return is taken to see.
    reach: f64,
    range: f64,
}

impl View {
    /// The view of a sensor at `height` that has found `points`, and whose points count out to `range`.
    pub fn new(
        sensor: Frame,
        height: f64,
        points: impl Iterator<Item = Vec2>,
        field: &FieldOfView,
        range: f64,
    ) -> Self {
        let mut nearest = vec![(f64::INFINITY, Vec2::zeros()); BEAMS];
        points.map(|point| sensor.to_local(point)).for_each(|local| {
            let kept = &mut nearest[index(beam(local))];
            if local.norm_squared() < kept.0 * kept.0 {
                *kept = (local.norm(), local);
            }
        });
        // A sensor may have fewer beams than there are here, and near it one cell spans several.
        // A narrow gap takes its farther side.
        let mut ranges: Vec<f64> = nearest.iter().map(|(range, _)| *range).collect();
        let hits: Vec<usize> = (0..BEAMS).filter(|&number| ranges[number].is_finite()).collect();
        for (&first, &next) in hits.iter().zip(hits.iter().cycle().skip(1)) {
            let (before, after) = (nearest[first], nearest[next]);
            let empty = (next + BEAMS - first - 1) % BEAMS;
            let is_short = empty < BEAMS / 4 && (before.1 - after.1).norm() <= NARROW_GAP.1;
            if empty <= NARROW_GAP.0 || is_short {
                (1..=empty).for_each(|step| ranges[(first + step) % BEAMS] = before.0.max(after.0));
            }
        }
        let outline = nearest
            .iter()
            .filter(|(range, _)| range.is_finite())
            .map(|(_, local)| *local)
            .collect();
        let FieldOfView { slopes, reach, .. } = *field;
        let (doubts, blind) = (vec![0.0; BEAMS], field.blind_sector());
        let mut view =
            Self { sensor, height, ranges, doubts, outline, blind, slopes, reach, range };
        if view.is_outside_field(blind.0 as i64) {
            view.close_gap_from(blind.0 as i64 - 1, -1);
            view.close_gap_from((blind.0 + blind.1) as i64, 1);
        }
        view
    }

    /// Closes a narrow gap between the `edge` of the field of view and the first return `inwards`.
    fn close_gap_from(&mut self, edge: i64, inwards: i64) {
        let at = |step: usize| index(edge + inwards * step as i64);
        let Some(empty) = (0..LEAST_FIELD).find(|&step| self.ranges[at(step)].is_finite()) else {
            return;
        };
        let range = self.ranges[at(empty)];
        if empty <= NARROW_GAP.0 || range * TAU * empty as f64 / BEAMS as f64 <= NARROW_GAP.1 {
            (0..empty).for_each(|step| self.ranges[at(step)] = range);
        }
    }

    /// The same view, which does not show `places` to be free. Something may have been there after all.
    pub fn doubting(mut self, places: Vec<Vec2>) -> Self {
        for local in places.into_iter().map(|place| self.sensor.to_local(place)) {
            let doubt = &mut self.doubts[index(beam(local))];
            *doubt = doubt.max(local.norm());
        }
        self
    }

    /// A point of each thing that is as wide as a person, and is seen to stand apart from all else.
    pub fn figures(&self) -> Vec<Vec2> {
        let mut outline = self.outline.clone();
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
            first.perp(&last).abs() >= PERSON_WIDTH.start * first.norm()
                && thing.iter().all(|point| (point - first).norm() < PERSON_WIDTH.end)
                && (things.len() == 1
                    || is_edge(first, before[before.len() - 1]) && is_edge(last, after[0]))
        };
        let figures = things.iter().enumerate().filter(is_figure);
        figures.map(|(_, thing)| self.sensor.to_world(thing[thing.len() / 2])).collect()
    }

    /// The polygon round all that lies in no shadow. Open ground, from which the sensor has never had
    /// a return, is in it or not.
    pub fn unshadowed(&self, with_open_ground: bool) -> Vec<Vec2> {
        let ranges = self.past_posts();
        self.fan(|number| match self.is_blind(number as i64) {
            false => ranges[number].min(self.range),
            true if with_open_ground && !self.is_outside_field(number as i64) => self.range,
            true => 0.0,
        })
    }

    /// The polygon round the field of view out to `range`, unless the sensor may see all round.
    pub fn field(&self, range: f64) -> Option<Vec<Vec2>> {
        let reach = |number: usize| if self.is_blind(number as i64) { 0.0 } else { range };
        self.is_outside_field(self.blind.0 as i64).then(|| self.fan(reach))
    }

    /// The polygon that reaches out along each beam to its `range`.
    fn fan(&self, range: impl Fn(usize) -> f64) -> Vec<Vec2> {
        let corners = (0..BEAMS).flat_map(|number| {
            let range = range(number);
            [number, number + 1].map(|side| direction(TAU * side as f64 / BEAMS as f64) * range)
        });
        corners.map(|corner| self.sensor.to_world(corner)).collect()
    }

    /// The ranges, as if the beams passed whatever is too narrow to hide anyone.
    fn past_posts(&self) -> Vec<f64> {
        let at = |number: usize| self.ranges[number % BEAMS];
        let mut ranges = self.ranges.clone();
        for first in (1..=BEAMS).filter(|&first| at(first - 1) > at(first) + POST) {
            let range = at(first);
            let most = ((POST / range * BEAMS as f64 / TAU) as usize).min(BEAMS / 4);
            let end = (first + 1..=first + most).find(|&next| (at(next) - range).abs() > POST);
            // A wall that recedes is no post, and nor is what the field of view cuts short.
            let is_post = |&end: &usize| {
                at(end) > at(end - 1) + POST / 2.0
                    && ![first - 1, end].iter().any(|&side| self.is_outside_field(side as i64))
            };
            if let Some(end) = end.filter(is_post) {
                (first..end).for_each(|number| ranges[number % BEAMS] = at(first - 1).min(at(end)));
            }
        }
        ranges
    }

    /// Each return, joined to the next where nobody could pass between them.
    pub fn surfaces(&self) -> impl Iterator<Item = Segment> {
        let at = |number: usize| self.outline[number % self.outline.len()];
        let is_flat = move |first: usize| {
            let (chord, middle) = (Segment { a: at(first), b: at(first + 2) }, at(first + 1));
            let [before, after] = [chord.a, chord.b].map(|end| (end - middle).norm());
            (chord.nearest(middle) - middle).norm() < FLATNESS
                && chord.a.angle(&chord.b) < 8.0 * TAU / BEAMS as f64
                && before.max(after) < EVENNESS * before.min(after)
        };
        (1..=self.outline.len()).map(move |number| {
            let (a, b) = (at(number), at(number + 1));
            let is_joined = (a - b).norm() <= FREE_MARGIN || is_flat(number - 1) || is_flat(number);
            Segment {
                a: self.sensor.to_world(a),
                b: self.sensor.to_world(if is_joined { b } else { a }),
            }
        })
    }

    /// Whether the sweep would have shown something at `point`.
    pub fn shows(&self, point: Vector3<f64>) -> bool {
        let local = self.sensor.to_local(point.xy());
        let (number, range) = (beam(local), local.norm());
        let slopes = self.slopes[0] - SLOPE_TOLERANCE..=self.slopes[1] + SLOPE_TOLERANCE;
        !self.is_blind(number)
            && slopes.contains(&((point.z - self.height) / range))
            && self.ranges[index(number)] > range - SHADOW
    }

    /// Whether `place` is well behind something, out of range, or outside the field of view.
    pub fn hides(&self, place: Vec2) -> bool {
        let local = self.sensor.to_local(place);
        let (number, range) = (beam(local), local.norm());
        range > (self.ranges[index(number)] + FREE_MARGIN).min(self.range)
            || self.is_outside_field(number)
    }

    /// Whether the beams round `place` end there.
    pub fn shows_surface(&self, place: Vec2) -> bool {
        let local = self.sensor.to_local(place);
        let ends_there = |number| (self.ranges[index(number)] - local.norm()).abs() < ON_SURFACE;
        (beam(local) - 1..=beam(local) + 1).any(ends_there)
    }

    /// Whether it shows that there was nothing at `place`, nor anywhere near it.
    pub fn shows_free(&self, place: Vec2) -> bool {
        self.is_empty_at(place) && !self.is_blind(beam(self.sensor.to_local(place)))
    }

    /// Whether nothing lies near `place` or before it, be it only where the sensor has never had a return.
    pub fn is_empty_at(&self, place: Vec2) -> bool {
        let local = self.sensor.to_local(place);
        let beyond = local.norm() + FREE_MARGIN;
        beyond < self.reach
            && !self.is_outside_field(beam(local))
            && self.ranges[index(beam(local))] > beyond
            && beams_across(local, FREE_MARGIN).map(index).all(|number| {
                self.ranges[number] > beyond
                    && (self.doubts[number] - local.norm()).abs() > FREE_MARGIN
            })
    }

    fn is_outside_field(&self, beam: i64) -> bool {
        self.is_blind(beam) && BEAMS - self.blind.1 >= LEAST_FIELD
    }

    fn is_blind(&self, beam: i64) -> bool {
        index(beam - self.blind.0 as i64) < self.blind.1
    }
}

/// The beams that pass through a disc of `radius` round `local`.
fn beams_across(local: Vec2, radius: f64) -> std::ops::RangeInclusive<i64> {
    let half = ((radius / local.norm() / TAU).min(0.25) * BEAMS as f64) as f32;
    let middle = bearing(local) + BEAMS as f32;
    (middle - half) as i64..=(middle + half) as i64
}
