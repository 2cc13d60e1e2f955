//! The quickest motion through a leg's sections, from any state.
//!
//! The car is always in one [`SpeedChange`]: to the section's peak, or to the speed of a slow
//! stretch ahead. It keeps to that until the last moment at which it can still brake for a slower
//! one, or until the section ends.

use super::sections::{Comfort, Section, sections};
use crate::model::trajectory::{
    Profile, Progress, Rates, SpeedChange, SpeedLimit, bisect, last_within,
};

/// m by which rounding may carry the car past the start of a slow stretch, or leave it short of the end.
const SLACK: f64 = 1e-7;

/// m by which braking aims short, so that rounding does not end a section before the brake is released.
const SHORT_BY: f64 = 1e-10;

/// s to which the moment of braking is found: for a slow stretch, and for the stop.
const PRECISION: [f64; 2] = [1e-3, 1e-10];

/// The share by which a start may be over a cell's speed. The cells err on the safe side by more.
const TOLERANCE: f64 = 0.004;

/// The car cannot stop before the leg ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overrun;

/// A leg's limits, prepared for driving it many times.
pub(super) struct LegTimer<'a> {
    pub cells: &'a [SpeedLimit],
    sections: Vec<Section>,
    pub comfort: Comfort,
    /// For a limit that cannot be met in comfort.
    pub hardest: Rates,
    start: Progress,
    /// How a start that is too fast comes back within its limit.
    recovery: Option<Braking>,
}

/// Braking that is under way.
#[derive(Clone, Copy, Debug)]
struct Braking {
    speed: f64,
    rates: Rates,
    /// The section whose slow stretch it is for. None ends as soon as the speed is reached.
    section: Option<usize>,
}

/// What ends one change of speed.
enum Switch {
    TimeIsUp,
    NextSection,
    Brake(Braking),
    /// The speed has been reached, or the foot of the section, so the rates change.
    Steady,
}

impl<'a> LegTimer<'a> {
    /// `recovery` is the limit that a start which is too fast comes back to, and how hard.
    pub fn new(
        cells: &'a [SpeedLimit],
        start: Progress,
        comfort: Comfort,
        hardest: Rates,
        recovery: Option<(f64, Rates)>,
    ) -> Self {
        let recovery = recovery.map(|(speed, rates)| Braking { speed, rates, section: None });
        Self { cells, sections: sections(cells, start, comfort), comfort, hardest, start, recovery }
    }

    pub fn length(&self) -> f64 {
        self.cells.last().map_or(0.0, |cell| cell.to)
    }

    /// The whole leg, as fast as its limits allow.
    pub fn flat_out(&self) -> Result<Profile, Overrun> {
        let mut profile = Profile::starting_with(self.start.speed, self.start.acceleration);
        self.drive(&mut profile, f64::INFINITY, f64::INFINITY).map(|()| profile)
    }

    /// Carries `profile` on until the time `until` or the leg's end, no faster than `ceiling`.
    pub fn drive(&self, profile: &mut Profile, ceiling: f64, until: f64) -> Result<(), Overrun> {
        let last = self.sections.len() - 1;
        let mut index = self.sections.partition_point(|s| s.slow.to <= profile.end().distance);
        let is_over = |recovery: &Braking| {
            let change = SpeedChange::new(self.start, recovery.speed, recovery.rates);
            profile.duration() < change.duration()
        };
        let mut braking = self.recovery.filter(is_over);
        for _ in 0..32 + 16 * self.sections.len() {
            let (state, section) = (profile.end(), &self.sections[index]);
            if state.speed < SLACK && state.distance >= self.length() - SLACK {
                return if state.distance > self.length() + 10.0 * SLACK {
                    Err(Overrun)
                } else {
                    Ok(())
                };
            }
            let full = self.comfort.rates;
            let settled = state.settled_speed(full.jerk);
            let climbs =
                settled < section.foot - SLACK && section.rates.acceleration < full.acceleration;
            let acceleration = if climbs { full.acceleration } else { section.rates.acceleration };
            let mut rates = Rates { acceleration, ..braking.map_or(full, |braking| braking.rates) };
            let mut target =
                section.peak.min(braking.map_or(f64::INFINITY, |braking| braking.speed));
            if ceiling < target {
                (target, rates.deceleration) = (ceiling, rates.deceleration.max(full.deceleration));
            }
            let change = SpeedChange::new(state, target, rates);

            let mut end = (until - profile.duration(), Switch::TimeIsUp);
            let mut sooner = |time: f64, switch: Switch| {
                if time < end.0 {
                    end = (time, switch);
                }
            };
            if index < last {
                // Gaining speed on the way out is like having begun to a ramp earlier.
                let leaves = change.time_at(section.slow.to);
                let next = self.sections[index + 1].rates;
                let gaining = change.at(leaves).acceleration.max(0.0).min(next.acceleration);
                sooner(leaves + gaining / next.jerk, Switch::NextSection);
            }
            let is_passing = |b: Braking| {
                b.rates != full
                    || b.section.is_none_or(|i| i == last || b.speed < self.sections[i].slow.speed)
            };
            if braking.is_some_and(is_passing) {
                sooner(change.duration(), Switch::Steady);
            }
            if climbs && target > section.foot {
                let below = |time| change.at(time).settled_speed(full.jerk) < section.foot;
                let reached = bisect(change.duration(), 0.0, PRECISION[0], |time| !below(time));
                sooner(reached, Switch::Steady);
            }
            self.brake_in_time(&change, index, braking, &mut end);

            profile.follow(&change, end.0);
            match end.1 {
                Switch::TimeIsUp => return Ok(()),
                Switch::NextSection => {
                    braking = braking.filter(|braking| braking.section != Some(index));
                    index += 1;
                }
                Switch::Brake(new) => braking = Some(new),
                Switch::Steady if end.0 < change.duration() => {}
                Switch::Steady => {
                    let section = braking.and_then(|braking| braking.section).filter(|&i| i < last);
                    let hold = |i: usize| Braking {
                        speed: self.sections[i].slow.speed,
                        rates: full,
                        section,
                    };
                    braking = section.map(hold);
                }
            }
        }
        Err(Overrun)
    }

    /// Brings `end` forward to the last moment of `change` at which the car can still brake for
    /// every slow stretch from section `index` on.
    fn brake_in_time(
        &self,
        change: &SpeedChange,
        index: usize,
        braking: Option<Braking>,
        end: &mut (f64, Switch),
    ) {
        let (full, steady) = (self.comfort.rates, change.end());
        let held = braking.map_or(f64::INFINITY, |braking| braking.speed);
        // A car that is braking hard already need not brake for the next stretch any sooner.
        let present = braking
            .map(|b| b.rates)
            .filter(|r| r.deceleration > full.deceleration || r.jerk > full.jerk);
        // By this time the car is past the leg's end, or stands for good.
        let latest = change
            .time_at(self.length() + 1.0)
            .min(change.duration() + self.length() / steady.speed);
        let latest = if latest.is_finite() { latest } else { change.duration() };
        let fastest = Progress::moving(change.at(0.0).speed.max(steady.speed), full.acceleration);
        let reach = SpeedChange::new(fastest, 0.0, full).end().distance;
        for (number, section) in self.sections.iter().enumerate().skip(index) {
            let (slow, until) = (section.slow, end.0.min(latest));
            if number > index && slow.from > change.at(until).distance + reach {
                break;
            }
            let rates = present.unwrap_or(if number == index { section.rates } else { full });
            let rates = Rates { acceleration: full.acceleration, ..rates };
            // m by which braking from `time` on would end in the slow stretch.
            let overrun = |time: f64| match change.at(time) {
                state if state.speed.max(state.settled_speed(rates.jerk)) <= slow.speed => {
                    f64::NEG_INFINITY
                }
                state => SpeedChange::new(state, slow.speed, rates).end().distance - slow.from,
            };
            let can_brake = |time: f64| overrun(time) <= SLACK;

            if slow.speed >= held {
                continue;
            } else if !can_brake(0.0) {
                let (speed, rates) = self.harder(change.at(0.0), slow.speed, rates);
                *end = (0.0, Switch::Brake(Braking { speed, rates, section: Some(number) }));
                return;
            } else if !can_brake(until) {
                let precision = PRECISION[usize::from(slow.speed == 0.0)];
                let braking = Braking { speed: slow.speed, rates, section: Some(number) };
                *end = (
                    last_within(0.0, until, precision, |time| overrun(time) + SHORT_BY),
                    Switch::Brake(braking),
                );
            }
        }
    }

    /// The speed to brake to and the gentlest rates from `planned` on that keep the car within the
    /// limit of every cell on its way to `speed`. Where even the hardest leave no room to ease off
    /// the brake in time, it brakes to below that speed.
    fn harder(&self, state: Progress, speed: f64, planned: Rates) -> (f64, Rates) {
        let first = self.cells.partition_point(|cell| cell.to <= state.distance);
        let recovered = self.recovery.map_or(0.0, |recovery| {
            SpeedChange::new(self.start, recovery.speed, recovery.rates).end().distance
        });
        let keeps_limits = |change: &SpeedChange| {
            let mut cells =
                self.cells[first..].iter().take_while(|cell| cell.from < change.end().distance);
            cells.all(|cell| {
                let is_near_start = state.speed <= cell.speed * (1.0 + TOLERANCE);
                let share = if is_near_start { TOLERANCE } else { 1e-10 };
                cell.to <= recovered
                    || change.top_speed(cell.from.max(recovered), cell.to)
                        <= cell.speed * (1.0 + share)
            })
        };
        let fits = |urgency: f64| {
            let change = SpeedChange::new(state, speed, planned.towards(self.hardest, urgency));
            change.end().distance <= self.length() && keeps_limits(&change)
        };
        if fits(0.0) {
            return (speed, planned);
        }
        let precision = PRECISION[usize::from(speed == 0.0)];
        let rates = planned.towards(self.hardest, bisect(1.0, 0.0, precision, fits));
        let will_do = |target: f64| keeps_limits(&SpeedChange::new(state, target, rates));
        let undershoots = !will_do(speed) && will_do(0.0);
        (if undershoots { bisect(0.0, speed, precision, will_do) } else { speed }, rates)
    }
}
