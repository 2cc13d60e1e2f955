//! The one tracker, for clouds, scans and costmaps.
//!
//! A cluster's outline changes with the angle that it is seen from, so that alone is no motion. It
//! has moved if it has left a place that is now seen to be free, or if it is as small as a person
//! and stands where there was seen to be nothing. Its velocity is that of the edges that face the sensor.

use std::collections::VecDeque;
use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cells::seconds_between;
use super::clusters::{Cluster, clusters};
use super::jump::Jump;
use super::reported::Steadiness;
use crate::model::geometry::{Vec2, convex_hull, left_of};
use crate::model::world::{Mobility, Track};

/// m across: the least thing that is tracked, a person, a few people, and a van. What is larger is
/// scenery, but for those of its parts that have moved in.
const SMALLEST: f64 = 0.12;
const PERSON: f64 = 1.2;
const GROUP: f64 = 2.5;
const LARGEST: f64 = 7.0;

/// m across and m/s from which something is a vehicle.
const VEHICLE: (f64, f64) = (1.4, 2.2);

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

/// m/s at which something new may move, and still be recognised in the next reading.
const UNKNOWN_SPEED: f64 = 4.0;

/// What a reading says beside its points.
pub(super) struct Evidence<'a> {
    pub viewpoint: Vec2,
    /// Whether there was seen to be nothing round a place in the last seconds, and whether there is now.
    pub was_free: &'a dyn Fn(Vec2) -> bool,
    pub is_free: &'a dyn Fn(Vec2) -> bool,
    /// A point of each thing that has a person's width and stands apart. None for a costmap, in
    /// which a wall may appear bit by bit, and so has no parts that move in.
    pub figures: Option<&'a [Vec2]>,
}

/// A cluster's convex hull, with the centre and the diameter of a disc round it.
#[derive(Clone, Debug)]
struct Outline {
    hull: Arc<[Vec2]>,
    centre: Vec2,
    size: f64,
}

impl Outline {
    fn of(points: impl Iterator<Item = Vec2>) -> Self {
        let hull = convex_hull(points.collect());
        let farthest = |from: Vec2| {
            hull.iter()
                .copied()
                .max_by(|a, b| (a - from).norm().total_cmp(&(b - from).norm()))
                .unwrap_or(from)
        };
        let one_end = farthest(hull[0]);
        let other_end = farthest(one_end);
        Self {
            centre: (one_end + other_end) / 2.0,
            size: (one_end - other_end).norm(),
            hull: hull.into(),
        }
    }

    /// The least and the greatest coordinate along `axis`.
    fn extent(&self, axis: Vec2) -> [f64; 2] {
        let along = self.hull.iter().map(|vertex| vertex.dot(&axis));
        [along.clone().fold(f64::INFINITY, f64::min), along.fold(f64::NEG_INFINITY, f64::max)]
    }

    fn width(&self, across: Vec2) -> f64 {
        let [low, high] = self.extent(across);
        high - low
    }

    fn ray(&self, viewpoint: Vec2) -> Vec2 {
        (self.centre - viewpoint).try_normalize(1e-9).unwrap_or(Vec2::x())
    }
}

#[derive(Clone, Debug)]
struct Target {
    stamp: i64,
    outline: Outline,
    /// Its outlines within the window, oldest first.
    history: VecDeque<(i64, Outline)>,
    /// Where it was when it was last found to have moved.
    anchor: Outline,
    velocity: Vec2,
    moved_at: Option<i64>,
    figure_at: Option<i64>,
    steadiness: Steadiness,
}

impl Target {
    fn new(outline: Outline, stamp: i64) -> Self {
        Self {
            stamp,
            anchor: outline.clone(),
            outline,
            history: VecDeque::new(),
            velocity: Vec2::zeros(),
            moved_at: None,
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
        self.is_recent(self.moved_at) && self.velocity != Vec2::zeros()
    }

    fn is_vehicle(&self) -> bool {
        self.is_moving() && self.outline.size >= VEHICLE.0 && self.velocity.norm() >= VEHICLE.1
    }

    fn see(&mut self, outline: Outline, stamp: i64, evidence: &Evidence, waver: f64) {
        // Where a person has stood for a while, there is now a piece of the wall behind them.
        let has_stood =
            self.moved_at.is_some_and(|then| seconds_between(then, stamp) > MEMORY / 2.0);
        if has_stood && self.anchor.size <= PERSON && outline.size > self.anchor.size + PERSON {
            *self = Self::new(outline.clone(), stamp);
        }
        (self.stamp, self.outline) = (stamp, outline.clone());
        let old = self.anchor.hull.iter().step_by(self.anchor.hull.len().div_ceil(4));
        let has_left =
            2 * old.clone().filter(|&&vertex| (evidence.is_free)(vertex)).count() >= old.count();
        let has_appeared = outline.size <= PERSON && (evidence.was_free)(outline.centre);
        if has_left || has_appeared {
            if self.moved_at.replace(stamp).is_none() {
                self.steadiness.disturb(stamp);
            }
            self.anchor = outline.clone();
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
        let (along, across) = (new.ray(viewpoint), left_of(new.ray(viewpoint)));
        let speeds =
            |axis| [0, 1].map(|edge| (new.extent(axis)[edge] - old.extent(axis)[edge]) / elapsed);
        let ([right, left], expected) = (speeds(across), self.velocity.dot(&across));
        let keeps_width =
            (right - left).abs() * elapsed < SMALLEST + 0.01 * (new.centre - viewpoint).norm();
        // An edge that does something else than the other is being hidden, or coming into view.
        let sideways = match keeps_width {
            true => (right + left) / 2.0,
            false if (right - expected).abs() < (left - expected).abs() => right,
            false => left,
        };
        let measured = along * speeds(along)[0] + across * sideways;
        let is_credible = self.has_moved() || self.is_recent(self.figure_at) && keeps_width;
        if self.is_moving() && elapsed > 2.0 * WINDOW[0] && (measured - self.velocity).norm() > LEAP
        {
            self.history.clear();
        } else {
            self.velocity =
                if is_credible && measured.norm() >= STANDING { measured } else { Vec2::zeros() };
        }
    }

    fn track(&self) -> Option<Track> {
        let mobility = match self.is_vehicle() {
            true => Mobility::Vehicle,
            false if self.has_moved() || self.velocity != Vec2::zeros() => Mobility::Walker,
            false => self.is_recent(self.figure_at).then_some(Mobility::Figure)?,
        };
        let steady_for = self.steadiness.lasted(self.stamp);
        Some(Track::new(self.outline.hull.to_vec(), self.velocity, mobility, steady_for))
    }

    /// Whether `sliver` lies along the flank of this vehicle.
    fn has_on_flank(&self, sliver: &Outline) -> bool {
        let (along, across) = (self.velocity.normalize(), left_of(self.velocity.normalize()));
        let offset = sliver.centre - self.outline.centre;
        sliver.width(across) < 2.0 * SMALLEST
            && offset.dot(&along).abs() < FLANK + self.outline.width(along) / 2.0
            && offset.dot(&across).abs() < 2.0 * SMALLEST + self.outline.width(across) / 2.0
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
        let vehicles: Vec<_> = old.iter().filter(|target| target.is_vehicle()).collect();
        let matches = associate(&old, &outlines, stamp);
        let mut is_seen = vec![false; old.len()];
        let (mut targets, mut tracked) = (Vec::new(), Vec::new());
        for (outline, earlier) in outlines.drain(..).zip(matches) {
            let is_flank = vehicles.iter().any(|vehicle| vehicle.has_on_flank(&outline));
            if is_flank
                && earlier
                    .is_none_or(|number| !old[number].is_vehicle() || outline.size < VEHICLE.0)
            {
                continue;
            }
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
            target.outline =
                Outline::of(target.outline.hull.iter().map(|&vertex| jump.carry(vertex)));
            target.anchor = target.outline.clone();
            target.history.clear();
        }
    }
}

/// The clusters that could be something that moves.
fn outlines(points: impl Iterator<Item = Vec2>, evidence: &Evidence) -> Vec<Outline> {
    let mut outlines = Vec::new();
    for cluster in clusters(points, evidence.viewpoint) {
        let size = cluster.size();
        if size > GROUP && evidence.figures.is_some() {
            let moved_in = cluster.0.iter().filter(|square| (evidence.was_free)(square[0]));
            let parts = clusters(moved_in.flatten().copied(), evidence.viewpoint);
            let is_apart = |part: &&Cluster| size > LARGEST || part.size() <= PERSON;
            outlines.extend(parts.iter().filter(is_apart).map(|part| Outline::of(part.points())));
        }
        outlines.extend((size <= LARGEST).then(|| Outline::of(cluster.points())));
    }
    outlines.retain(|outline| outline.width(left_of(outline.ray(evidence.viewpoint))) >= SMALLEST);
    outlines
}

/// For each of `outlines`, the number of the target that it is. The nearest pairs are taken first,
/// and a target that has split goes on in each of its parts.
fn associate(targets: &[Target], outlines: &[Outline], stamp: i64) -> Vec<Option<usize>> {
    let place = |(number, target): (usize, &Target)| {
        GeomWithData::<[f64; 2], _>::new(target.expected_at(stamp).into(), number)
    };
    let expected = RTree::bulk_load(targets.iter().enumerate().map(place).collect());
    let nearest = |(index, outline): (usize, &Outline)| {
        let found = expected.nearest_neighbor(outline.centre.into())?;
        Some(((Vec2::from(*found.geom()) - outline.centre).norm(), index, found.data))
    };
    let mut pairs: Vec<_> = outlines.iter().enumerate().filter_map(nearest).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut matches, mut is_taken) = (vec![None; outlines.len()], vec![false; targets.len()]);
    for (distance, index, number) in pairs {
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
