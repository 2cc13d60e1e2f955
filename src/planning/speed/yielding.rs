//! Passing ahead, slowing down or waiting.
//!
//! Driving flat out is as early as the car can be, so what it would meet then can only be let pass.
//! Each way of doing that is the same manoeuvre: slow to some speed, and hold it no longer than is
//! needed. The best of them is driven on until it meets something else, and so on.

use super::drive::LegTimer;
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

/// A manoeuvre that lets an obstacle pass, though it may hold its speed for longer than it must.
struct Delay {
    prefix: Profile,
    speed: f64,
    /// No earlier release would do.
    earliest: f64,
    candidate: Candidate,
}

/// The best way found to drive the leg so as to meet no moving obstacle. Fails with the farthest
/// distance that was reached.
pub(super) fn give_way(
    driver: &LegTimer,
    flat_out: Profile,
    occupancy: &Occupancy,
    budget: &Budget,
) -> Result<Profile, (Reason, f64)> {
    let search = Yielding { driver, occupancy };
    let (mut open, mut farthest) = (vec![search.candidate(flat_out, 0.0)], 0.0_f64);
    let mut tried = Vec::new();
    while let Some(best) = (0..open.len()).min_by(|&a, &b| open[a].cost.total_cmp(&open[b].cost)) {
        let candidate = open.swap_remove(best);
        let Some(conflict) = occupancy.conflicts(&candidate.profile).min_by_key(|c| c.cell) else {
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
    driver: &'a LegTimer<'a>,
    occupancy: &'a Occupancy<'a>,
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
        let mut delays = Vec::new();
        for begin in begins {
            let state = profile.at(begin);
            for speed in SPEED_SHARES.map(|share| share * top) {
                let slowed = SpeedChange::new(state, speed, self.driver.comfort.rates);
                if begin + slowed.time_at(place) >= conflict.clears {
                    delays.extend(self.delay(profile.until(begin), speed, conflict));
                }
            }
        }
        if delays.is_empty() {
            // Too near to slow down in comfort, or to be waited for here.
            delays.extend(self.stop_short(profile, conflict));
        }
        delays.sort_by(|a, b| a.candidate.cost.total_cmp(&b.candidate.cost));
        let mut to_beat = f64::INFINITY;
        for delay in delays {
            let candidate = self.shortened(delay, conflict, to_beat);
            to_beat = to_beat.min(candidate.cost);
            open.push(candidate);
        }
    }

    /// Stops before all that the obstacle will sweep: as late as that is comfortable, or else now,
    /// and as hard as is needed.
    fn stop_short(&self, profile: &Profile, conflict: &Conflict) -> Option<Delay> {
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
        self.delay(prefix, 0.0, conflict)
    }

    /// After `prefix`, holds `speed` until the obstacle of `conflict`, and any that would be met
    /// before it, have passed.
    fn delay(&self, prefix: Profile, speed: f64, conflict: &Conflict) -> Option<Delay> {
        let (mut too_soon, mut released) = (prefix.duration(), prefix.duration());
        let (mut earliest, mut last_early) = (too_soon, f64::INFINITY);
        for _ in 0..12 {
            let profile = self.released_at(&prefix, speed, released)?;
            let early = self.earliness(&profile, released, conflict).fold(0.0, f64::max);
            if early.is_infinite() {
                break;
            } else if early == 0.0 {
                let candidate = self.candidate(profile, released);
                return Some(Delay { prefix, speed, earliest, candidate });
            }
            // Holding a speed for a second delays the car by less than a second, and slowing down
            // for a second by less than two.
            let gain = ((last_early - early) / (released - too_soon)).clamp(0.15, 1.0);
            (too_soon, earliest, last_early) = (released, released + early / 2.0, early);
            released += early / gain + PRECISION / 2.0;
        }
        None
    }

    /// The delay with no more waiting than is needed, unless it cannot cost under `to_beat` anyway.
    fn shortened(&self, delay: Delay, conflict: &Conflict, to_beat: f64) -> Candidate {
        let Delay { prefix, speed, earliest, candidate } = delay;
        let earliest = earliest.max(candidate.released - 2.0);
        let saving =
            (candidate.released - earliest) * (1.0 - speed / candidate.profile.top_speed());
        if candidate.cost - saving > to_beat {
            return candidate;
        }
        let mut best = candidate.profile;
        let released = bisect(candidate.released, earliest, PRECISION, |time| {
            let is_clear = |profile: &Profile| {
                self.earliness(profile, time, conflict).all(|early| early <= 0.0)
            };
            let clear = self.released_at(&prefix, speed, time).filter(is_clear);
            clear.map(|profile| best = profile).is_some()
        });
        self.candidate(best, released)
    }

    /// `prefix`, then `speed` until the time `released`, and then flat out.
    fn released_at(&self, prefix: &Profile, speed: f64, released: f64) -> Option<Profile> {
        let mut profile = prefix.clone();
        self.driver.drive(&mut profile, speed, released).ok()?;
        self.driver.drive(&mut profile, f64::INFINITY, f64::INFINITY).ok()?;
        Some(profile)
    }

    /// s by which `profile` is too early at each place where it meets the obstacle of `conflict`, or
    /// another before it. Infinite where a later release would not help.
    fn earliness<'b>(
        &'b self,
        profile: &'b Profile,
        released: f64,
        conflict: &'b Conflict,
    ) -> impl Iterator<Item = f64> + 'b {
        self.occupancy.conflicts(profile).filter_map(move |other| {
            let is_before = other.cell <= conflict.cell;
            if other.entered < released - 1e-6 {
                return Some(f64::INFINITY);
            }
            let counts = is_before || other.mover == conflict.mover && other.clears.is_finite();
            counts.then_some(other.clears - other.entered)
        })
    }
}
