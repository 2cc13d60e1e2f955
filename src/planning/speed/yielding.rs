//! Passing ahead, slowing down or waiting: A* over place, speed and time along one curve.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::SpeedEnvelope;
use super::occupancy::Occupancy;
use super::ramp::Passage;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Curve;
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;

/// s that slowing from the top to rest counts as, besides the time it loses.
const CHANGE_OF_SPEED: f64 = 0.8;

/// Speeds at a station: this many even steps from rest up to the envelope's top.
const LEVELS: usize = 5;

/// s: arrivals closer than this count as one, and waiting comes in such steps
const TIME_STEP: f64 = 0.25;

/// s: the delay at which the beat has doubled. A long delay need not be found as finely.
const STEP_DOUBLING_DELAY: f64 = 5.0;

/// A leg may be delayed by this many s, and by this many times its unhindered duration on top.
const MAX_DELAY: (f64, f64) = (60.0, 9.0);

/// The weight on the time that remains. Over 1, it prefers driving on behind something slow to
/// waiting and then catching it up, which would be as quick.
const HEURISTIC_WEIGHT: f64 = 1.08;

/// The most states that one search looks at.
const MAX_STATES: usize = 200_000;

/// How each node of `envelope` is passed so as to meet no moving obstacle, on a leg that starts at
/// `time`.
pub(super) fn speeds(
    envelope: &SpeedEnvelope,
    curve: &Curve,
    gear: Gear,
    time: f64,
    problem: &Problem,
) -> Result<Vec<Passage>, Refusal> {
    if problem.world.movers().next().is_none() {
        return Ok(envelope.flat_out());
    }
    let lattice = Lattice::new(envelope);
    let begin = time + envelope.style.ramp / 2.0;
    let occupancy = Occupancy::new(
        envelope,
        curve,
        gear,
        [time, begin + lattice.longest() + envelope.style.ramp],
        problem,
    );
    lattice.search(&occupancy, begin, problem).map_err(|(reason, node)| {
        Refusal::at(reason, curve.body_frame(curve.locate(envelope.distances[node]), gear).pose())
    })
}

/// A state of the search.
#[derive(Clone, Copy)]
struct LatticeState {
    station: usize,
    level: usize,
    time: f64,
    /// s: the time, and a little more for every change of speed
    cost: f64,
    parent: usize,
}

struct Lattice<'a> {
    envelope: &'a SpeedEnvelope,
    /// The nodes at which the speed is chosen.
    stations: Vec<usize>,
    /// s from each station to the end, flat out
    remaining: Vec<f64>,
    top: f64,
}

impl<'a> Lattice<'a> {
    fn new(envelope: &'a SpeedEnvelope) -> Self {
        let SpeedEnvelope { distances, squares, style, .. } = envelope;
        let top = squares.iter().fold(0.0, |top: f64, square| top.max(*square)).sqrt();
        // Far enough apart to change one level even at the top.
        let apart = top * top / (LEVELS as f64 * style.acceleration.min(style.deceleration));
        let last = distances.len() - 1;
        let mut stations = vec![0];
        for node in 1..=last {
            if node == last || distances[node] - distances[stations[stations.len() - 1]] >= apart {
                stations.push(node);
            }
        }
        let mut lattice = Self { envelope, remaining: vec![0.0; stations.len()], stations, top };
        for station in (0..lattice.stations.len() - 1).rev() {
            let cells = lattice.cells(station, LEVELS, LEVELS);
            lattice.remaining[station] =
                lattice.remaining[station + 1] + cells.map(|cell| cell.2).sum::<f64>();
        }
        lattice
    }

    /// s that the leg may take at most.
    fn longest(&self) -> f64 {
        MAX_DELAY.0 + (1.0 + MAX_DELAY.1) * self.remaining[0]
    }

    /// The square of the speed at `level`. The top level is the envelope itself.
    fn square(&self, station: usize, level: usize) -> f64 {
        (self.top * level as f64 / LEVELS as f64)
            .powi(2)
            .min(self.envelope.squares[self.stations[station]])
    }

    /// The cells from `station` to the next, each with its speed on leaving and the time in it.
    fn cells(
        &self,
        station: usize,
        from: usize,
        to: usize,
    ) -> impl Iterator<Item = (usize, f64, f64)> {
        let SpeedEnvelope { distances, squares, .. } = self.envelope;
        let (first, last) = (self.stations[station], self.stations[station + 1]);
        let (begin, end) = (self.square(station, from), self.square(station + 1, to));
        let slope = (end - begin) / (distances[last] - distances[first]);
        let mut speed = begin.sqrt();
        (first..last).map(move |cell| {
            let line = if from.min(to) == LEVELS {
                f64::INFINITY
            } else {
                end - slope * (distances[last] - distances[cell + 1])
            };
            let entering =
                std::mem::replace(&mut speed, line.max(0.0).min(squares[cell + 1]).sqrt());
            (cell, speed, 2.0 * (distances[cell + 1] - distances[cell]) / (entering + speed))
        })
    }

    /// The arrival at the next station at `level`, if the car can make it and the way is free.
    fn drive(
        &self,
        from: &LatticeState,
        level: usize,
        occupancy: &Occupancy,
    ) -> Option<(f64, f64)> {
        let (station, style) = (from.station, &self.envelope.style);
        let (begin, end) = (self.square(station, from.level), self.square(station + 1, level));
        let length = self.envelope.distances[self.stations[station + 1]]
            - self.envelope.distances[self.stations[station]];
        let acceleration = (end - begin) / (2.0 * length);
        let is_envelope = from.level.min(level) == LEVELS;
        let is_distinct = level == LEVELS || end < self.square(station + 1, LEVELS);
        if !(is_envelope
            || is_distinct && (-style.deceleration..=style.acceleration).contains(&acceleration))
        {
            return None;
        }
        let mut time = from.time;
        for (cell, _, duration) in self.cells(station, from.level, level) {
            if !(duration.is_finite() && occupancy.is_free(cell, time, time + duration)) {
                return None;
            }
            time += duration;
        }
        let change = if is_envelope { 0.0 } else { (end.sqrt() - begin.sqrt()).abs() / self.top };
        Some((time, from.cost + time - from.time + CHANGE_OF_SPEED * change))
    }

    /// Fails with the farthest node that was reached.
    fn search(
        &self,
        occupancy: &Occupancy,
        begin: f64,
        problem: &Problem,
    ) -> Result<Vec<Passage>, (Reason, usize)> {
        let mut arrivals =
            vec![LatticeState { station: 0, level: LEVELS, time: begin, cost: 0.0, parent: 0 }];
        let mut open = BinaryHeap::from([(Reverse(0), 0)]);
        let (mut seen, mut farthest) = (FxHashSet::default(), 0);
        while let Some((_, index)) = open.pop() {
            let here = arrivals[index];
            let LatticeState { station, level, time, cost, .. } = here;
            let node = self.stations[station];
            let delay = (time - begin + self.remaining[station] - self.remaining[0]).max(0.0);
            let steps = (delay / STEP_DOUBLING_DELAY).ln_1p() * STEP_DOUBLING_DELAY / TIME_STEP;
            let wait = (STEP_DOUBLING_DELAY + delay) * (TIME_STEP / STEP_DOUBLING_DELAY).exp_m1();
            if !seen.insert((station, level, (steps + 0.01) as u32)) {
                continue;
            } else if seen.len() % 1024 == 0 {
                let full =
                    if seen.len() < MAX_STATES { Ok(()) } else { Err(Reason::MovingObstacle) };
                problem.budget.check().and(full).map_err(|reason| (reason, farthest))?;
            }
            farthest = farthest.max(node);
            if station + 1 == self.stations.len() {
                // Smoothing draws the stop out by half a ramp.
                if occupancy.may_stand(node, time, time + self.envelope.style.ramp) {
                    return Ok(self.passages(&arrivals, index));
                }
                continue;
            }
            let drives = (0..=LEVELS).filter_map(|level| {
                Some((station + 1, level, self.drive(&here, level, occupancy)?))
            });
            let waits =
                self.square(station, level) == 0.0 && occupancy.may_stand(node, time, time + wait);
            for (station, level, (time, cost)) in
                drives.chain(waits.then_some((station, level, (time + wait, cost + wait))))
            {
                if time + self.remaining[station] < begin + self.longest() {
                    // Of equal estimates the newest goes first, so a clear road is simply driven.
                    let estimate =
                        ((cost + HEURISTIC_WEIGHT * self.remaining[station]) * 1e3).round() as u64;
                    open.push((Reverse(estimate), arrivals.len()));
                    arrivals.push(LatticeState { station, level, time, cost, parent: index });
                }
            }
        }
        Err((Reason::MovingObstacle, farthest))
    }

    fn passages(&self, arrivals: &[LatticeState], mut index: usize) -> Vec<Passage> {
        let first = Passage { speed: self.envelope.squares[0].sqrt(), wait: 0.0 };
        let mut passages = vec![first; self.envelope.distances.len()];
        while index > 0 {
            let (here, before) = (&arrivals[index], &arrivals[arrivals[index].parent]);
            if here.station == before.station {
                passages[self.stations[here.station]].wait += here.time - before.time;
            } else {
                for (cell, speed, _) in self.cells(before.station, before.level, here.level) {
                    passages[cell + 1].speed = speed;
                }
            }
            index = here.parent;
        }
        passages
    }
}
