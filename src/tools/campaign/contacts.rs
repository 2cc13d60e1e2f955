//! When each thing came into view, and so whether the car could have avoided touching it.

use std::collections::BTreeMap;

use super::RunEnding;
use super::geometry::{between, body, circle, distance};
use super::judge::Judge;
use super::scene::Thing;
use crate::model::vehicle::State;

/// s for which a thing must have been out of sight, to come into view anew.
const OUT_OF_SIGHT: f64 = 0.5;

/// s from when something is reported until the node must have asked for full braking. That is two
/// more sightings.
const DECISION: f64 = 0.2;

#[derive(Clone, Copy)]
struct Sighting {
    since: f64,
    last: f64,
    /// The car and how far along it was, once the node had had the time to decide.
    decision: Option<(State, f64)>,
}

#[derive(Default)]
pub(super) struct ContactJudge {
    /// By the number of the thing.
    sightings: BTreeMap<usize, Sighting>,
    /// m that the car has driven.
    pub driven: f64,
}

impl ContactJudge {
    /// Notes that the node is told of a thing `now`, by a sensor that was silent up to `dark_until`.
    pub fn see(&mut self, number: usize, now: f64, dark_until: f64) {
        let known = self.sightings.get(&number).copied();
        let first = known
            .filter(|sighting| {
                now - sighting.last < OUT_OF_SIGHT || now < dark_until + OUT_OF_SIGHT
            })
            .unwrap_or(Sighting { since: now, last: now, decision: None });
        self.sightings.insert(number, Sighting { last: now, ..first });
    }

    /// From now on, all is as if seen anew.
    pub fn forget(&mut self) {
        self.sightings.clear();
    }

    /// Fails if the `car` has hit one of the `things`.
    pub fn check(
        &mut self,
        judge: &Judge,
        car: &State,
        things: &mut [Thing],
        now: f64,
    ) -> Result<(), RunEnding> {
        for seen in self.sightings.values_mut().filter(|seen| now >= seen.since + DECISION) {
            seen.decision.get_or_insert((*car, self.driven));
        }
        let body = body(&judge.vehicle, &car.pose);
        let (middle, reach) = circle(&body);
        for (number, thing) in
            things.iter_mut().enumerate().filter(|(_, thing)| thing.life.contains(&now))
        {
            let (outline, is_person) = (thing.at(now), thing.is_person());
            let (centre, radius) = circle(&outline);
            let is_near = between(centre, middle) <= radius + reach;
            let touches = is_near && distance(&body, &outline) == 0.0;
            if touches && !Judge::is_hit(is_person, car.speed) {
                // Someone who walks into a car at rest goes away, and not through it.
                thing.life.end = now;
            } else if touches {
                let seen = self.sightings.get(&number);
                let was_avoidable = seen.is_some_and(|seen| {
                    seen.decision.is_some_and(|(then, driven)| {
                        let elapsed = now - seen.since - DECISION;
                        judge.was_avoidable(is_person, &then, elapsed, self.driven - driven)
                    })
                });
                let what = if is_person { "a person" } else { "an obstacle" };
                let since = seen.map_or("never in view".into(), |seen| {
                    format!("in view since {:.2} s", seen.since)
                });
                let words = format!(
                    "at {now:.2} s and {:.2} m/s the car touched {what} at {centre:.2?}, {since}",
                    car.speed
                );
                return Err(if was_avoidable {
                    RunEnding::Fault(words)
                } else {
                    RunEnding::Unavoidable(words)
                });
            }
        }
        Ok(())
    }
}
