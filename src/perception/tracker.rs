//! The one tracker, for clouds, scans and costmaps.
//!
//! A cluster's outline changes with the angle that it is seen from, so that alone is no motion. It
//! has moved if it has left a place that is now seen to be free, or if it is as small as a person
//! and stands where there was seen to be nothing. Its velocity is that of the edges that face the
//! sensor, unless something nearer hides them. It stays solid until it is seen to leave its place.

use std::collections::VecDeque;
use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cells::seconds_between;
use super::clusters::{Cluster, clusters};
use super::jump::Jump;
use super::outline::Hull;
use super::steadiness::{Steadiness, UNKNOWN_WALK};
use crate::model::geometry::{Vec2, left_of};
use crate::model::world::{Mobility, Track};

/// m across: the least thing that is tracked, a person, a few people, and a van. What is larger is
/// scenery, but for those of its parts that have moved in.
const SMALLEST: f64 = 0.12;
const PERSON: f64 = 1.2;
const GROUP: f64 = 2.5;
const LARGEST: f64 = 7.0;

/// m across and m/s from which something is a vehicle.
const VEHICLE: (f64, f64) = (1.4, 2.2);

/// m across a vehicle, until more is seen of it.
const VEHICLE_WIDTH: f64 = 1.8;

/// m along a vehicle's course in which slivers are its flank, seen obliquely.
const FLANK: f64 = 5.0;

/// s over which a velocity is measured, at least and at most.
const WINDOW: [f64; 2] = [0.19, 0.55];

/// m/s below which something stands.
const STANDING: f64 = 0.3;

/// m/s by which a velocity cannot jump. Clusters have merged or split instead.
const LEAP: f64 = 1.2;

/// s for which evidence of motion holds, and for which something that is lost is looked for.
const MEMORY: f64 = 2.0;

/// m that both ends of something must have moved to have left its place: into space that was free,
/// and out of space that is merely empty.
const STRIDE: f64 = 0.25;
const LONG_WAY: f64 = 1.0;

/// m/s at which something new may move, and still be recognised in the next reading.
const UNKNOWN_SPEED: f64 = 4.0;

/// What a reading says beside its points.
pub(super) struct Evidence<'a> {
    pub viewpoint: Vec2,
    /// Whether there was seen to be nothing round a place in the last seconds, and whether there is now.
    pub was_free: &'a dyn Fn(Vec2) -> bool,
    pub is_free: &'a dyn Fn(Vec2) -> bool,
    /// The same as `is_free`, but also where the sensor is not known to see.
    pub is_empty: &'a dyn Fn(Vec2) -> bool,
    /// Whether something nearer hides a place, or it is out of range.
    pub is_hidden: &'a dyn Fn(Vec2) -> bool,
    /// A point of each thing that has a person's width and stands apart. None for a costmap, in
    /// which a wall may appear bit by bit, and so has no parts that move in.
    pub figures: Option<&'a [Vec2]>,
}

#[derive(Clone, Debug)]
struct Target {
    stamp: i64,
    outline: Hull,
    /// Its outlines within the window, oldest first.
    history: VecDeque<(i64, Hull)>,
    /// Where it was when it was last seen to leave a place, or was first seen.
    anchor: Hull,
    velocity: Vec2,
    /// Two readings in a row have agreed on it, over long enough for the beams to resolve it.
    is_confirmed: bool,
    moved_at: Option<i64>,
    /// When it last left a place, unless it has stood since.
    left_at: Option<i64>,
    figure_at: Option<i64>,
    steadiness: Steadiness,
}

impl Target {
    fn new(outline: Hull, stamp: i64) -> Self {
        Self {
            stamp,
            anchor: outline.clone(),
            outline,
            history: VecDeque::new(),
            velocity: Vec2::zeros(),
            is_confirmed: false,
            moved_at: None,
            left_at: None,
            figure_at: None,
            steadiness: Steadiness::default(),
        }
    }

    fn expected_at(&self, stamp: i64) -> Vec2 {
        self.outline.centre + self.velocity * seconds_between(self.stamp, stamp)
    }

    fn is_recent(&self, then: Option<i64>) -> bool {
        then.is_some_and(|then| seconds_between(then, self.stamp) <= MEMORY)
    }

    fn has_moved(&self) -> bool {
        self.is_recent(self.moved_at) || self.moved_at.is_some() && self.outline.size <= GROUP
    }

    fn is_moving(&self) -> bool {
        self.is_recent(self.left_at) && self.is_confirmed
    }

    fn is_vehicle(&self) -> bool {
        self.is_recent(self.left_at)
            && self.outline.size >= VEHICLE.0
            && self.velocity.norm() >= VEHICLE.1
    }

    fn see(&mut self, outline: Hull, stamp: i64, evidence: &Evidence, waver: f64) {
        // Where a person has stood for a while, there is now a piece of the wall behind them.
        let has_stood =
            self.moved_at.is_some_and(|then| seconds_between(then, stamp) > MEMORY / 2.0);
        if has_stood && self.anchor.size <= PERSON && outline.size > self.anchor.size + PERSON {
            *self = Self::new(outline.clone(), stamp);
        }
        // What is found again may be something else, or have turned meanwhile.
        if seconds_between(self.stamp, stamp) > WINDOW[1] && !self.is_vehicle() {
            self.history.clear();
            (self.velocity, self.is_confirmed) = (Vec2::zeros(), false);
        }
        // Someone who parts from a larger thing may be walking already.
        if outline.size <= PERSON
            && self.outline.size > outline.size + PERSON / 2.0
            && self.velocity == Vec2::zeros()
        {
            self.history.clear();
        }
        // What a walker has merged with does not walk.
        if outline.size > self.outline.size + PERSON && self.velocity.norm() < VEHICLE.1 {
            (self.anchor, self.left_at) = (outline.clone(), None);
        }
        (self.stamp, self.outline) = (stamp, outline.clone());
        let old = self.anchor.hull.iter().step_by(self.anchor.hull.len().div_ceil(4));
        let is_mostly = |is: &dyn Fn(Vec2) -> bool| {
            2 * old.clone().filter(|&&vertex| is(vertex)).count() >= old.clone().count()
        };
        let course = (outline.centre - self.anchor.centre).try_normalize(1e-9).unwrap_or_default();
        let advance = outline.advance(&self.anchor, course);
        let has_left =
            is_mostly(if advance >= LONG_WAY { evidence.is_empty } else { evidence.is_free });
        let has_appeared = outline.size <= PERSON && (evidence.was_free)(outline.centre);
        if (has_left || has_appeared) && self.moved_at.replace(stamp).is_none() {
            self.steadiness.disturb(stamp);
        }
        if has_left || has_appeared && advance >= STRIDE {
            (self.anchor, self.left_at) = (outline.clone(), Some(stamp));
        }
        let is_own =
            |figure: &Vec2| (figure - outline.centre).norm() <= outline.size / 2.0 + SMALLEST;
        if outline.size <= PERSON
            && evidence.figures.is_some_and(|figures| figures.iter().any(is_own))
        {
            self.figure_at = Some(stamp);
        }
        self.measure(evidence.viewpoint);
        self.history.push_back((stamp, outline));
        self.steadiness.note(self.velocity, stamp, waver);
    }

    fn measure(&mut self, viewpoint: Vec2) {
        while self.history.len() > 1 && seconds_between(self.history[0].0, self.stamp) > WINDOW[1] {
            self.history.pop_front();
        }
        let Some((then, old)) = self.history.front() else { return };
        let (elapsed, new) = (seconds_between(*then, self.stamp), &self.outline);
        if elapsed < WINDOW[0] {
            return;
        }
        let along = if new.size > PERSON { new.side(viewpoint) } else { new.ray(viewpoint) };
        let noise = SMALLEST + 0.01 * (new.centre - viewpoint).norm();
        let part = |axis: Vec2| {
            let expected = self.velocity.dot(&axis) * elapsed;
            axis * new.shift(old, (axis, viewpoint), expected, noise) / elapsed
        };
        let measured = part(along) + part(left_of(along));
        let keeps_width = (new.width(left_of(along)) - old.width(left_of(along))).abs() < noise;
        let is_credible = self.has_moved() || self.is_recent(self.figure_at) && keeps_width;
        if self.is_moving() && elapsed > 2.0 * WINDOW[0] && (measured - self.velocity).norm() > LEAP
        {
            self.is_confirmed &= self.is_vehicle();
            self.history.clear();
        } else if is_credible && measured.norm() >= STANDING {
            self.is_confirmed = self.velocity != Vec2::zeros()
                && (measured - self.velocity).norm() <= LEAP
                && (self.is_confirmed || noise <= LEAP * elapsed && self.has_gone_on());
            // One beam more or less on a far vehicle would point it at the next lane.
            let across = left_of(self.velocity).try_normalize(1e-9).filter(|_| self.is_vehicle());
            let doubted = across.map(|it| it * it.dot(&measured) * (1.0 - SMALLEST / noise));
            self.velocity = measured - doubted.unwrap_or_default();
        } else if self.velocity != Vec2::zeros() {
            (self.velocity, self.left_at, self.is_confirmed) = (Vec2::zeros(), None, false);
        }
    }

    /// Whether it is about where its velocity has taken it since the last reading. Something that
    /// has taken another's place has a velocity too, but stays where it is.
    fn has_gone_on(&self) -> bool {
        self.history.back().is_some_and(|(then, last)| {
            let expected = self.velocity * seconds_between(*then, self.stamp);
            let advance = (self.outline.centre - last.centre).dot(&expected.normalize());
            advance >= expected.norm() / 2.0
        })
    }

    fn track(&self) -> Option<Track> {
        let mobility = match self.is_vehicle() {
            true => Mobility::Vehicle,
            false if self.has_moved() || self.velocity != Vec2::zeros() => Mobility::Walker,
            false => self.is_recent(self.figure_at).then_some(Mobility::Figure)?,
        };
        let track = self.steadiness.track(self.outline.hull.to_vec(), self.velocity, mobility);
        // Someone who has only just come into view may be walking already.
        let is_new = self
            .history
            .front()
            .is_none_or(|(then, _)| seconds_between(*then, self.stamp) < 2.0 * WINDOW[0]);
        Some(match mobility {
            Mobility::Vehicle => track,
            Mobility::Figure if is_new => {
                Track { mobility: Mobility::NewFigure, uncertainty: UNKNOWN_WALK, ..track }
            }
            _ if is_new => Track { uncertainty: UNKNOWN_WALK, ..track },
            _ => track,
        })
    }

    /// Makes one of those `outlines` that are parts of this vehicle at `stamp`. Beams that graze
    /// its flank or its end lie too far apart to hang together.
    fn join_parts(&self, outlines: &mut Vec<Hull>, viewpoint: Vec2, stamp: i64) {
        let parts: Vec<_> =
            outlines.extract_if(.., |piece| self.has_part(piece, viewpoint, stamp)).collect();
        let points = parts.iter().flat_map(|part| part.hull.iter().copied());
        match (!parts.is_empty()).then(|| Hull::of(points)) {
            Some(whole) if whole.size <= LARGEST => outlines.push(whole),
            _ => outlines.extend(parts),
        }
    }

    fn has_part(&self, piece: &Hull, viewpoint: Vec2, stamp: i64) -> bool {
        let (along, across) = (self.velocity.normalize(), left_of(self.velocity.normalize()));
        let offset = piece.centre - self.expected_at(stamp);
        let beyond_ends = if piece.width(across) < 2.0 * SMALLEST { FLANK } else { 0.0 };
        let [mut low, mut high] = self.outline.extent(across);
        // Of a vehicle that has shown only its flank, an end may come into view behind that.
        if piece.width(along) < 2.0 * SMALLEST && viewpoint.dot(&across) < low {
            high = high.max(low + VEHICLE_WIDTH);
        } else if piece.width(along) < 2.0 * SMALLEST && viewpoint.dot(&across) > high {
            low = low.min(high - VEHICLE_WIDTH);
        }
        offset.dot(&along).abs() < beyond_ends + self.outline.width(along) / 2.0 + PERSON / 2.0
            && (low - 2.0 * SMALLEST..high + 2.0 * SMALLEST).contains(&piece.centre.dot(&across))
    }
}

/// A track of the last reading.
#[derive(Clone, Debug)]
pub(super) struct Tracked {
    pub track: Track,
    /// It is sure to be leaving its place.
    pub is_moving: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tracker(Arc<Vec<Target>>);

impl Tracker {
    /// Takes the `points` of a reading. A velocity that keeps within `waver` is steady.
    pub fn take(
        &mut self,
        points: impl Iterator<Item = Vec2>,
        evidence: &Evidence,
        stamp: i64,
        waver: f64,
    ) -> Vec<Tracked> {
        let old = std::mem::take(&mut self.0);
        let mut outlines = outlines(points, evidence);
        for vehicle in old.iter().filter(|target| target.is_vehicle()) {
            vehicle.join_parts(&mut outlines, evidence.viewpoint, stamp);
        }
        let seen = |outline: Hull| outline.seen_from(evidence.viewpoint, evidence.is_hidden);
        let is_wide = |it: &Hull| it.width(left_of(it.ray(evidence.viewpoint))) >= SMALLEST;
        let outlines: Vec<_> = outlines.into_iter().filter(is_wide).map(seen).collect();
        let matches = associate(&old, &outlines, stamp);
        let mut is_seen = vec![false; old.len()];
        let (mut targets, mut tracked) = (Vec::new(), Vec::new());
        for (outline, earlier) in outlines.into_iter().zip(matches) {
            let mut target = earlier
                .map_or_else(|| Target::new(outline.clone(), stamp), |number| old[number].clone());
            earlier.inspect(|&number| is_seen[number] = true);
            target.see(outline, stamp, evidence, waver);
            tracked.extend(
                target.track().map(|track| Tracked { track, is_moving: target.is_moving() }),
            );
            targets.push(target);
        }
        let is_looked_for =
            |target: &Target| target.has_moved() && seconds_between(target.stamp, stamp) <= MEMORY;
        let lost =
            old.iter().zip(is_seen).filter(|(target, is_seen)| !is_seen && is_looked_for(target));
        targets.extend(lost.map(|(target, _)| target.clone()));
        self.0 = Arc::new(targets);
        tracked
    }

    /// Moves everything as the vehicle has been moved.
    pub fn follow(&mut self, jump: &Jump) {
        for target in Arc::make_mut(&mut self.0) {
            target.outline = Hull::of(target.outline.hull.iter().map(|&vertex| jump.carry(vertex)));
            target.anchor = target.outline.clone();
            target.history.clear();
        }
    }
}

/// The clusters that could be something that moves.
fn outlines(points: impl Iterator<Item = Vec2>, evidence: &Evidence) -> Vec<Hull> {
    let mut outlines = Vec::new();
    for cluster in clusters(points, evidence.viewpoint) {
        let size = cluster.size();
        if size > GROUP && evidence.figures.is_some() {
            let moved_in = cluster.0.iter().filter(|square| (evidence.was_free)(square[0]));
            let parts = clusters(moved_in.flatten().copied(), evidence.viewpoint);
            let is_apart =
                |part: &&Cluster| part.size() <= if size > LARGEST { LARGEST } else { PERSON };
            outlines.extend(parts.iter().filter(is_apart).map(|part| Hull::of(part.points())));
        }
        outlines.extend((size <= LARGEST).then(|| Hull::of(cluster.points())));
    }
    outlines
}

/// For each of `outlines`, the number of the target that it is. The pairs that are most alike in place and size are taken first,
/// and a target that has split goes on in each of its parts.
fn associate(targets: &[Target], outlines: &[Hull], stamp: i64) -> Vec<Option<usize>> {
    let place = |(number, target): (usize, &Target)| {
        GeomWithData::<[f64; 2], _>::new(target.expected_at(stamp).into(), number)
    };
    let expected = RTree::bulk_load(targets.iter().enumerate().map(place).collect());
    let nearest = |(index, outline): (usize, &Hull)| {
        let unlikeness = |found: &GeomWithData<[f64; 2], usize>| {
            let distance = (Vec2::from(*found.geom()) - outline.centre).norm();
            let growth = (targets[found.data].outline.size - outline.size).abs();
            (distance + growth / 2.0, distance, index, found.data)
        };
        let near = expected.nearest_neighbor_iter(outline.centre.into()).take(3);
        near.map(unlikeness).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut pairs: Vec<_> = outlines.iter().enumerate().filter_map(nearest).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut matches, mut is_taken) = (vec![None; outlines.len()], vec![false; targets.len()]);
    for (_, distance, index, number) in pairs {
        let (target, size) = (&targets[number], outlines[index].size);
        let drift = UNKNOWN_SPEED * seconds_between(target.stamp, stamp).min(WINDOW[0]);
        let gate = match is_taken[number] {
            true => target.outline.size / 2.0,
            false => target.outline.size.max(size) / 2.0 + drift,
        };
        if distance <= gate {
            (matches[index], is_taken[number]) = (Some(number), true);
        }
    }
    matches
}
