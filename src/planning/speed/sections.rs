//! From hundreds of speed limits to the few that shape a drive.
//!
//! A driver does not follow every ripple of the limit. Each bend or zone is taken at one speed, and
//! between two of them speed is gained once and lost once. So the lowest limit that such a change
//! would break becomes a slow stretch, and the ways to it and from it are treated alike. A limit on
//! the flank of a slow stretch lengthens that stretch, if that costs less than a step of its own.

use crate::model::trajectory::{Progress, Rates, SpeedLimit};

/// s that a step in the speed is always worth avoiding for.
const LEAST_STEP_COST: f64 = 0.02;

/// The least share of the full rate at which the speed is changed.
const GENTLEST: f64 = 0.1;

/// The share within which the limits of neighbouring cells make one slow stretch.
const ALIKE: f64 = 1e-3;

/// The way from the end of one slow stretch to the end of the next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Section {
    /// The speed of the slow stretch before. Up to it, speed is gained at the full rate.
    pub foot: f64,
    /// The speed to gain, if there is room.
    pub peak: f64,
    /// For gaining it, and for braking into `slow`.
    pub rates: Rates,
    /// The last section's is the stop: it begins at the leg's end, and has no end.
    pub slow: SpeedLimit,
}

/// What smoothness is worth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comfort {
    pub rates: Rates,
    /// s that each m/s² of change in the acceleration is worth.
    pub price: f64,
    /// Whether a slow stretch may be lengthened to take in a limit on its flank.
    pub merges_steps: bool,
}

/// The sections of a leg that is entered at `start`, and whose `cells` go from end to end.
pub(super) fn sections(cells: &[SpeedLimit], start: Progress, comfort: Comfort) -> Vec<Section> {
    let length = cells.last().map_or(0.0, |cell| cell.to);
    // A car that is gaining speed already is no faster than one that began to a little earlier.
    let began = -start.speed * start.acceleration.max(0.0) / comfort.rates.jerk;
    let mut left = SpeedLimit { from: f64::NEG_INFINITY, to: began, speed: start.speed };
    let stop = SpeedLimit { from: length, to: f64::INFINITY, speed: 0.0 };
    let mut sections: Vec<Section> = Vec::new();
    // The slow stretches that are still ahead, nearest last, each with the numbers of its cells.
    let (mut ahead, mut first) = (vec![(cells.len()..cells.len(), stop)], 0);
    while let Some((numbers, right)) = ahead.last().cloned() {
        let between = &cells[first..numbers.start];
        match (FastStretch { left, right, cells: between, comfort }).bridge() {
            Err(lowest) => {
                let is_alike =
                    |cell: &&SpeedLimit| (cell.speed / between[lowest].speed - 1.0).abs() <= ALIKE;
                let from = lowest - between[..lowest].iter().rev().take_while(is_alike).count();
                let to = lowest + between[lowest..].iter().take_while(is_alike).count().max(1);
                let speed =
                    between[from..to].iter().map(|cell| cell.speed).fold(f64::INFINITY, f64::min);
                let slow = SpeedLimit { from: between[from].from, to: between[to - 1].to, speed };
                ahead.push((first + from..first + to, slow));
            }
            Ok((held_to, section)) => {
                sections.last_mut().into_iter().for_each(|before| before.slow.to = held_to);
                sections.push(section);
                (left, first) = (right, numbers.end);
                ahead.pop();
            }
        }
    }
    sections
}

/// The cells between two slow stretches.
struct FastStretch<'a> {
    left: SpeedLimit,
    right: SpeedLimit,
    cells: &'a [SpeedLimit],
    comfort: Comfort,
}

impl FastStretch<'_> {
    /// How far the left stretch is held, and the section that follows. Fails with the number of a
    /// cell that must be a slow stretch itself.
    fn bridge(&self) -> Result<(f64, Section), usize> {
        let Self { left, right, cells, comfort } = *self;
        let top = cells.iter().map(|cell| cell.speed).fold(self.higher_end(), f64::max);
        let mut rates = Rates {
            acceleration: self.rate(&left, top, comfort.rates.acceleration),
            deceleration: self.rate(&right, top, comfort.rates.deceleration),
            ..comfort.rates
        };
        let mut ends = self.lengthen(top, rates)?;
        // Gentle braking must not begin before the gap does.
        let brakes_in_time = left.speed <= right.speed
            || ends[0] + stopping_room(left.speed, right.speed, rates) <= ends[1];
        if !brakes_in_time {
            rates.deceleration = comfort.rates.deceleration;
            ends = self.lengthen(top, rates)?;
        }
        let peak = if self.is_worth_a_hill(ends, top, rates) { top } else { self.higher_end() };
        let (foot, slow) = (left.speed, SpeedLimit { from: ends[1], ..right });
        Ok((ends[0], Section { foot, peak: peak.min(top), rates, slow }))
    }

    /// The higher of the two slow stretches' speeds. The start's is no limit.
    fn higher_end(&self) -> f64 {
        if is_limit(&self.left) { self.left.speed.max(self.right.speed) } else { self.right.speed }
    }

    /// The rate for the way between `end` and `top`. A change by Δ at the rate a loses Δ²/(2·a·top)
    /// seconds, and changes the acceleration by 2a, so the best rate is in proportion to Δ.
    fn rate(&self, end: &SpeedLimit, top: f64, full: f64) -> f64 {
        let best = (top - end.speed) / (2.0 * (self.comfort.price * top).sqrt());
        if is_limit(end) { best.min(full).max(GENTLEST * full) } else { full }
    }

    /// Where the left stretch must end and the right one begin, so that no cell is driven too fast.
    fn lengthen(&self, top: f64, rates: Rates) -> Result<[f64; 2], usize> {
        let Self { left, right, cells, comfort } = self;
        let mut by = [0.0_f64; 2];
        let mut lowest: Option<usize> = None;
        for (number, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.speed < top) {
            // A change that passed the limit exactly at its edge could not be proved.
            let room = |end: &SpeedLimit, rate: f64| {
                let aimed_at = ((1.0 - ALIKE) * cell.speed).max(end.speed).min(cell.speed);
                distance_to_gain(end.speed, aimed_at, rate, rates.jerk)
            };
            let excess = [
                cell.to - left.to - room(left, rates.acceleration),
                right.from - cell.from - room(right, rates.deceleration),
            ];
            if excess[0] <= by[0] || excess[1] <= by[1] {
                continue;
            }
            let loss = |end: &SpeedLimit, excess: f64| {
                if is_limit(end) { excess * (1.0 / end.speed - 1.0 / top) } else { f64::INFINITY }
            };
            let losses = [loss(left, excess[0]), loss(right, excess[1])];
            let side = usize::from(losses[1] < losses[0]);
            let step = 2.0 * comfort.price * [rates.acceleration, rates.deceleration][side];
            if comfort.merges_steps
                && excess[side].is_finite()
                && losses[side] <= step + LEAST_STEP_COST
            {
                by[side] = excess[side];
            } else if lowest.is_none_or(|lowest| cell.speed < cells[lowest].speed) {
                lowest = Some(number);
            }
        }
        lowest.map_or(Ok([left.to + by[0], right.from - by[1]]), Err)
    }

    /// Whether going faster than at both ends saves more time than its changes of speed are worth.
    fn is_worth_a_hill(&self, [from, to]: [f64; 2], top: f64, rates: Rates) -> bool {
        let Rates { acceleration, deceleration, .. } = rates;
        let (left, right, base) = (self.left.speed, self.right.speed, self.higher_end());
        if !is_limit(&self.left) && left < base || base == 0.0 {
            return true;
        }
        let climb = (base * base - left * left) / (2.0 * acceleration)
            + (base * base - right * right) / (2.0 * deceleration);
        let (length, slowness) = (to - from - climb, 1.0 / acceleration + 1.0 / deceleration);
        let peak = (base * base + 2.0 * length.max(0.0) / slowness).sqrt().min(top);
        let cruise = length - (peak * peak - base * base) * slowness / 2.0;
        let saved = length / base - (peak - base) * slowness - cruise / peak;
        let extra = if left > right { acceleration } else { deceleration };
        !is_limit(&self.left) || saved > 2.0 * self.comfort.price * extra
    }
}

/// Whether a slow stretch is a limit, which can be lengthened, and neither the start nor the stop.
fn is_limit(slow: &SpeedLimit) -> bool {
    slow.from.is_finite() && slow.to.is_finite()
}

/// How far from a steady speed `from` the speed passes `to`, if the change is never eased off.
/// Minus infinity if it starts above it.
fn distance_to_gain(from: f64, to: f64, rate: f64, jerk: f64) -> f64 {
    if to < from {
        return f64::NEG_INFINITY;
    }
    let ramp = (rate / jerk).min((2.0 * (to - from) / jerk).sqrt());
    let speed = from + jerk * ramp * ramp / 2.0;
    ramp * (from + jerk * ramp * ramp / 6.0) + (to * to - speed * speed) / (2.0 * rate)
}

/// At most how far it is from one steady speed down to another.
fn stopping_room(from: f64, to: f64, Rates { deceleration, jerk, .. }: Rates) -> f64 {
    (from + to) / 2.0 * ((from - to) / deceleration + deceleration / jerk)
}
