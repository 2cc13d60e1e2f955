//! Passing ahead, slowing down or waiting.
//!
//! Driving flat out is as early as the car can be, so what it would meet then can only be let pass.
//! Each way of doing that is the same manoeuvre: slow to some speed, and hold it no longer than is
//! needed. The best of them is driven on until it meets something else, and so on.

use super::drive::Driver;
use super::occupancy::{Conflict, Occupancy};
use crate::model::refusal::Reason;
use crate::model::trajectory::{Profile, Rates, SpeedChange, bisect};
use crate::planning::budget::Budget;

/// The shares of the top speed that the car may slow to.
const SPEED_SHARES: [f64; 5] = [0.8, 0.6, 0.4, 0.2, 0.0];

/// s to which the length of a delay is found.
const PRECISION: f64 = 0.04;

/// The most profiles whose first conflict is looked into.
const MAX_EXPANSIONS: usize = 24;

/// s that each second of lateness on the way counts as. It prefers driving on behind something slow
/// to waiting and then catching it up, which would be as quick.
const LATENESS: f64 = 0.15;

/// A way to drive the leg, which may still meet something.
struct Candidate {
    profile: Profile,
    cost: f64,
    /// When its last manoeuvre ends.
    released: f64,
}

/// The best way found to drive the leg so as to meet no moving obstacle. Fails with the farthest
/// distance that was reached.
pub(super) fn give_way(
    driver: &Driver,
    flat_out: Profile,
    occupancy: &Occupancy,
    budget: &Budget,
) -> Result<Profile, (Reason, f64)> {
    let search = Yielding { driver, occupancy };
    let (mut open, mut farthest) = (vec![search.candidate(flat_out, 0.0)], 0.0_f64);
    let mut tried = Vec::new();
    while let Some(best) = (0..open.len()).min_by(|&a, &b| open[a].cost.total_cmp(&open[b].cost)) {
        let candidate = open.swap_remove(best);
        let Some(conflict) = occupancy.conflicts(&candidate.profile).next() else {
            return Ok(candidate.profile);
        };
        farthest = farthest.max(driver.cells[conflict.cell].from);
        budget.check().map_err(|reason| (reason, farthest))?;
        // Meeting the same thing at about the same time leads to the same manoeuvres.
        let meeting = (conflict.mover, (2.0 * conflict.entered) as i64);
        if tried.len() < MAX_EXPANSIONS && !tried.contains(&meeting) {
            tried.push(meeting);
            search.expand(&candidate, &conflict, &mut open);
        }
    }
    Err((Reason::MovingObstacle, farthest))
}

struct Yielding<'a> {
    driver: &'a Driver<'a>,
    occupancy: &'a Occupancy,
}

impl Yielding<'_> {
    fn candidate(&self, profile: Profile, released: f64) -> Candidate {
        let changes: f64 = profile.pieces().iter().map(|p| p.jerk.abs() * p.duration).sum();
        let times =
            [0.1, 0.3, 0.5, 0.7, 0.9].map(|share| profile.time_at(share * self.driver.length()));
        let lateness = times.iter().sum::<f64>() / times.len() as f64;
        let cost = profile.duration() + self.driver.comfort.price * changes + LATENESS * lateness;
        Candidate { profile, cost, released }
    }

    /// Adds the manoeuvres that let the obstacle of `conflict` pass.
    fn expand(&self, parent: &Candidate, conflict: &Conflict, open: &mut Vec<Candidate>) {
        let profile = &parent.profile;
        let place = self.driver.cells[conflict.cell].from;
        let top = profile.top_speed();
        // It may begin now, or once what was met before has been passed.
        let mut begins = vec![0.0, parent.released, self.occupancy.last_passed(profile, conflict)];
        begins.retain(|&begin| begin <= conflict.entered);
        begins.sort_by(f64::total_cmp);
        begins.dedup_by(|a, b| *a - *b < PRECISION);
        let before = open.len();
        for begin in begins {
            let (prefix, state) = (profile.until(begin), profile.at(begin));
            for speed in SPEED_SHARES.map(|share| share * top) {
                let slowed = SpeedChange::new(state, speed, self.driver.comfort.rates);
                if begin + slowed.time_at(place) >= conflict.clears {
                    let to_beat =
                        open[before..].iter().map(|other| other.cost).fold(f64::INFINITY, f64::min);
                    open.extend(self.delay(&prefix, speed, conflict, to_beat));
                }
            }
        }
        if open.len() == before {
            // Too near to slow down in comfort, or to be waited for here.
            open.extend(self.stop_short(profile, conflict));
        }
    }

    /// Stops before all that the obstacle will sweep: as late as that is comfortable, or else now,
    /// and as hard as is needed.
    fn stop_short(&self, profile: &Profile, conflict: &Conflict) -> Option<Candidate> {
        let place = self.driver.cells[self.occupancy.first_cell_of(conflict)].from - 1e-3;
        let (comfort, hardest) = (self.driver.comfort.rates, self.driver.hardest);
        let stop = |time: f64, rates: Rates| SpeedChange::new(profile.at(time), 0.0, rates);
        let fits = |time: f64, urgency: f64| {
            stop(time, comfort.towards(hardest, urgency)).end().distance <= place
        };
        let (begin, urgency) = if fits(0.0, 0.0) {
            (bisect(0.0, conflict.entered, PRECISION, |time| fits(time, 0.0)), 0.0)
        } else {
            (0.0, bisect(1.0, 0.0, 0.01, |urgency| fits(0.0, urgency)))
        };
        let (mut prefix, braking) =
            (profile.until(begin), stop(begin, comfort.towards(hardest, urgency)));
        prefix.follow(&braking, braking.duration());
        self.delay(&prefix, 0.0, conflict, f64::INFINITY)
    }

    /// After `prefix`, holds `speed` for just so long that the obstacle of `conflict`, and any that
    /// would be met before it, have passed. The time is found only roughly where the cost will not
    /// be under `to_beat` anyway.
    fn delay(
        &self,
        prefix: &Profile,
        speed: f64,
        conflict: &Conflict,
        to_beat: f64,
    ) -> Option<Candidate> {
        // The profile that is released at a time, and how much too early it still is.
        let attempt = |released: f64| {
            let mut profile = prefix.clone();
            self.driver.drive(&mut profile, speed, released).ok()?;
            self.driver.drive(&mut profile, f64::INFINITY, f64::INFINITY).ok()?;
            let mut early = 0.0_f64;
            for other in self.occupancy.conflicts(&profile) {
                if other.entered < released - 1e-6
                    || other.clears.is_infinite() && other.cell <= conflict.cell
                {
                    return None;
                } else if other.clears.is_finite()
                    && (other.cell <= conflict.cell || other.mover == conflict.mover)
                {
                    early = early.max(other.clears - other.entered);
                }
            }
            Some((profile, early))
        };
        let (mut too_soon, mut released) = (prefix.duration(), prefix.duration());
        let mut last_early = f64::INFINITY;
        let mut found = None;
        for _ in 0..12 {
            let (profile, early) = attempt(released)?;
            if early == 0.0 {
                found = Some(profile);
                break;
            }
            // Holding a speed for a second delays the car by less than a second.
            let gain = ((last_early - early) / (released - too_soon)).clamp(0.15, 1.0);
            (too_soon, released, last_early) =
                (released, released + early / gain + PRECISION / 2.0, early);
        }
        let rough = self.candidate(found?, released);
        let least = too_soon.max(released - 2.0);
        let saving = (released - least) * (1.0 - speed / rough.profile.top_speed());
        if rough.cost - saving > to_beat {
            return Some(rough);
        }
        let mut best = rough.profile;
        let released = bisect(released, least, PRECISION, |time| match attempt(time) {
            Some((profile, 0.0)) => {
                best = profile;
                true
            }
            _ => false,
        });
        Some(self.candidate(best, released))
    }
}
