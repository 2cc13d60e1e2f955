//! The one model of gaining and losing speed. Plans, stops and the proof all ask here.

use super::{AT_REST, Piece, Progress};
use crate::model::vehicle::Limits;

/// s in which the brakes come on fully, where nothing else says how fast they may.
const BRAKE_RAMP: f64 = 0.5;

/// How hard the speed may be changed. All are positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    /// m/s²
    pub acceleration: f64,
    /// m/s²
    pub deceleration: f64,
    /// m/s³; may be infinite
    pub jerk: f64,
}

impl Rates {
    /// A `share` of the acceleration limits, built up at `max_jerk`, or with no such limit in about
    /// `ramp` seconds.
    pub fn of(limits: &Limits, share: f64, ramp: f64) -> Self {
        let acceleration = share * limits.max_acceleration;
        let deceleration = share * limits.max_deceleration;
        let ramped = (acceleration + deceleration) / 2.0 / ramp;
        let jerk = if limits.max_jerk.is_finite() { limits.max_jerk } else { ramped };
        Self { acceleration, deceleration, jerk }
    }

    /// The limits themselves, reached without a jolt.
    pub fn firm(limits: &Limits) -> Self {
        Self::of(limits, 1.0, BRAKE_RAMP)
    }

    /// The limits themselves, reached at once, whatever `max_jerk` says.
    pub fn instant(limits: &Limits) -> Self {
        Self { jerk: f64::INFINITY, ..Self::firm(limits) }
    }

    /// These rates at `share` 0, and the `other` ones at 1. Both jerks must be finite.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let mix = |from: f64, to: f64| from + (to - from) * share;
        Self {
            acceleration: mix(self.acceleration, other.acceleration),
            deceleration: mix(self.deceleration, other.deceleration),
            // It is the time of a ramp that changes evenly.
            jerk: if self.jerk == other.jerk {
                self.jerk
            } else {
                mix(self.jerk.recip(), other.jerk.recip()).recip()
            },
        }
    }
}

impl Progress {
    /// At distance 0.
    pub fn moving(speed: f64, acceleration: f64) -> Self {
        Self { distance: 0.0, speed, acceleration }
    }

    /// The speed that is left once the acceleration has been taken away at `jerk`.
    pub fn settled_speed(&self, jerk: f64) -> f64 {
        self.speed + self.acceleration * self.acceleration.abs() / (2.0 * jerk)
    }
}

/// The quickest way from any speed and acceleration to a steady speed: the acceleration is built
/// up, held and taken away. The speed is then kept for ever.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SpeedChange {
    /// Any may have no duration. The first is an early release of the brakes. The last is the steady
    /// speed, and has no end.
    pieces: [Piece; 5],
}

impl SpeedChange {
    /// A car that brakes so hard that it would reverse first lets go as it comes to rest, with more
    /// jerk than `rates` allow.
    pub fn new(mut from: Progress, target: f64, rates: Rates) -> Self {
        let jerk = rates.jerk;
        let mut release = Piece { start: 0.0, duration: 0.0, from, jerk: 0.0 };
        if from.acceleration < 0.0 && from.settled_speed(jerk) < -AT_REST {
            if from.speed > 0.0 {
                release.duration = -2.0 * from.speed / from.acceleration;
                release.jerk = -from.acceleration / release.duration;
            }
            from = Progress { distance: release.end().distance, speed: 0.0, acceleration: 0.0 };
        }
        let (sign, most) = if target >= from.settled_speed(jerk) {
            (1.0, rates.acceleration)
        } else {
            (-1.0, rates.deceleration)
        };
        let (first, change) = (sign * from.acceleration, sign * (target - from.speed));
        let peak = most.min((jerk * change + first * first / 2.0).max(0.0).sqrt());
        let (building, easing) = ((peak - first).abs() / jerk, peak / jerk);
        let held = change - (first + peak) / 2.0 * building - peak / 2.0 * easing;
        let holding = if peak > 0.0 { (held / peak).max(0.0) } else { 0.0 };

        let (mut start, mut reached) = (release.duration, from);
        let mut piece = |duration: f64, acceleration: f64, jerk: f64| {
            let from = Progress { acceleration: sign * acceleration, ..reached };
            let jerk = if duration > 0.0 { sign * jerk } else { 0.0 };
            let piece = Piece { start, duration, from, jerk };
            (start, reached) = (start + duration, piece.end());
            piece
        };
        let changing = [
            piece(building, first, jerk.copysign(peak - first)),
            piece(holding, peak, 0.0),
            piece(easing, peak, -jerk),
        ];
        let from = Progress { distance: reached.distance, speed: target, acceleration: 0.0 };
        let steady = Piece { start, duration: f64::INFINITY, from, jerk: 0.0 };
        Self { pieces: [release, changing[0], changing[1], changing[2], steady] }
    }

    /// s until the speed is steady.
    pub fn duration(&self) -> f64 {
        let [.., steady] = &self.pieces;
        steady.start
    }

    /// Where the speed becomes steady.
    pub fn end(&self) -> Progress {
        self.pieces[4].from
    }

    pub fn at(&self, time: f64) -> Progress {
        let piece =
            self.pieces.iter().rfind(|piece| piece.start <= time).unwrap_or(&self.pieces[0]);
        piece.at(time - piece.start)
    }

    /// When the car gets to `distance`, or a moment later. Infinite if it never does.
    pub fn time_at(&self, distance: f64) -> f64 {
        let [changing @ .., steady] = &self.pieces;
        if distance > steady.from.distance {
            return steady.start + (distance - steady.from.distance) / steady.from.speed;
        }
        let piece = changing.iter().rfind(|piece| piece.from.distance < distance);
        piece.map_or(0.0, |piece| piece.start + piece.bracket(distance).1)
    }

    /// The greatest speed on the way between two distances, or a little more.
    pub fn top_speed(&self, from: f64, to: f64) -> f64 {
        let steady = self.end();
        let within = |piece: &&Piece| piece.from.distance <= to && piece.end().distance >= from;
        let top = |piece: &Piece| piece.speed_range(piece.bracket(from).0, piece.bracket(to).1).1;
        let last = if to >= steady.distance { steady.speed } else { 0.0 };
        self.pieces[..4].iter().filter(within).map(top).fold(last, f64::max)
    }

    pub(super) fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// How a car that starts over `limit`, or cannot help passing it, comes back within it. None
    /// for any other. With no jerk limit an acceleration can be dropped at once.
    pub fn recovery(start: Progress, limit: f64, limits: &Limits) -> Option<Self> {
        let is_over = |speed: f64| speed > limit * (1.0 + 1e-9);
        (is_over(start.speed) || is_over(start.settled_speed(limits.max_jerk)))
            .then(|| Self::new(start, limit, Rates::firm(limits)))
    }
}

/// As [`bisect`], for an `excess` that rises from `safe` to `bold` and must not be positive. Where it
/// is smooth, this takes a few steps at any precision. It is regula falsi, in the Illinois variant.
pub(crate) fn last_within(
    mut safe: f64,
    mut bold: f64,
    precision: f64,
    excess: impl Fn(f64) -> f64,
) -> f64 {
    /// After so many steps the excess is plainly not smooth.
    const MAX_STEPS: usize = 16;
    let (mut below, mut above, mut was_safe) = (excess(safe), excess(bold), None);
    for _ in 0..MAX_STEPS {
        if bold - safe <= precision || below > 0.0 {
            break;
        }
        let share = Some(below / (below - above)).filter(|share| (0.0..=1.0).contains(share));
        // Keeping off the ends closes the bracket from the far side once one end is at the root.
        let next = (safe + share.unwrap_or(0.5) * (bold - safe))
            .max(safe + precision / 2.0)
            .min(bold - precision / 2.0);
        let value = excess(next);
        let is_safe = value <= 0.0;
        let shrink = if was_safe.replace(is_safe) == Some(is_safe) { 0.5 } else { 1.0 };
        if is_safe {
            (safe, below, above) = (next, value, shrink * above);
        } else {
            (bold, above, below) = (next, value, shrink * below);
        }
    }
    bisect(safe, bold, precision, |value| excess(value) <= 0.0)
}

/// Going from `safe`, about the last value on the way to `bold` for which `holds` is true. It is
/// found to within `precision`, and is `safe` if there is none.
pub(crate) fn bisect(
    mut safe: f64,
    mut bold: f64,
    precision: f64,
    mut holds: impl FnMut(f64) -> bool,
) -> f64 {
    for _ in 0..64 {
        if (bold - safe).abs() <= precision {
            break;
        }
        let middle = (safe + bold) / 2.0;
        (safe, bold) = if holds(middle) { (middle, bold) } else { (safe, middle) };
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATES: Rates = Rates { acceleration: 1.0, deceleration: 2.0, jerk: 4.0 };

    #[test]
    fn a_stop_is_as_long_as_the_textbook_says() {
        let stop = |rates| SpeedChange::new(Progress::moving(6.0, 0.0), 0.0, rates);
        // v/d + d/j seconds, at half the speed on average.
        assert_eq!((stop(RATES).duration(), stop(RATES).end().distance), (3.5, 10.5));
        assert_eq!(stop(Rates { jerk: f64::INFINITY, ..RATES }).end().distance, 9.0);
    }

    #[test]
    fn the_last_value_within_is_found_from_the_safe_side_and_soon_if_the_excess_is_smooth() {
        let calls = std::cell::Cell::new(0);
        let root = last_within(0.0, 3.0, 1e-10, |x| {
            calls.set(calls.get() + 1);
            x * x - 2.0
        });
        assert!((0.0..=1e-10).contains(&(std::f64::consts::SQRT_2 - root)) && calls.get() < 16);
        let jump = last_within(0.0, 3.0, 1e-10, |x| if x < 1.0 { f64::NEG_INFINITY } else { x });
        assert!((0.0..=1e-10).contains(&(1.0 - jump)));
        assert_eq!(last_within(0.0, 3.0, 1e-10, |x| x + 1.0), 0.0);
    }

    #[test]
    fn a_small_change_never_reaches_the_full_rate() {
        let change = SpeedChange::new(Progress::moving(1.0, 0.0), 1.04, RATES);
        assert!((change.duration() - 0.2).abs() < 1e-12);
        assert!((change.at(0.1).acceleration - 0.4).abs() < 1e-12);
    }

    #[test]
    fn a_car_that_is_nearly_at_rest_does_not_reverse() {
        let change = SpeedChange::new(Progress::moving(0.1, -2.0), 1.0, RATES);
        assert!((0..200).all(|i| change.at(f64::from(i) / 100.0).speed > -1e-12));
        // It has let go after 0.1 s, and from then on keeps to the jerk limit.
        assert!((change.at(0.2).acceleration - 0.4).abs() < 1e-12);
    }
}
