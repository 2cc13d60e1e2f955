//! Noticing a car that does not answer as its follower was told that it would.
//!
//! What has been found holds until the car is seen to do better.

use super::Response;
use super::fit::{Commanded, History, LineFit, Measured};
use crate::model::vehicle::{Limits, Vehicle};

/// s of driving that are fitted, and s between the fits.
const WINDOW: f64 = 12.0;
const PERIOD: f64 = 0.25;

/// s by which the delay may be wrong. The loop is stable for 0.15.
const DELAY_MARGIN: f64 = 0.17;

/// The delays that are tried: so many, so many s apart.
const DELAYS: (usize, f64) = (31, 0.04);

/// By how many of those steps a delay must be changed to double its error, at most.
const TELLING: usize = 4;

/// The steering gains that are harmless, and the rad by which the steering must vary to show one.
const GAINS: std::ops::Range<f64> = 0.72..1.35;
const STEERED: f64 = 0.02;

/// The share of the braking that is asked for below which the brakes are weak.
const WEAK: f64 = 0.7;

/// s for which the car must be under half of its commanded speed to be called slow.
const SLOW_FOR: f64 = 3.0;

/// m/s up to which the loop is known to be stable.
const HELD_SPEED: f64 = 15.0;

/// What is wrong, most likely.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Finding {
    /// With the s by which the car is later than it should be.
    #[error(
        "the car answers about {:.2} s {} than follower.delay and the lags say; run `ipf calibrate`",
        .0.abs(),
        if *.0 > 0.0 { "later" } else { "sooner" }
    )]
    Delay(f64),
    #[error(
        "the car turns {0:.2} times as much as it is steered; check the wheelbase and the yaw \
         rate, or run `ipf calibrate`"
    )]
    SteeringGain(f64),
    /// With the m/s² that were seen.
    #[error("the brakes gave only {0:.1} m/s²; lower limits.max_deceleration")]
    WeakBrakes(f64),
    #[error("the car is told to move and does not")]
    NoMotion,
    #[error("the car is far slower than it is told to be; something may be changing the command")]
    Slower,
    #[error("the follower holds a car only up to {HELD_SPEED} m/s")]
    TooFast,
}

impl Finding {
    /// One word for programs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Delay(_) => "delay",
            Self::SteeringGain(_) => "steering_gain",
            Self::WeakBrakes(_) => "weak_brakes",
            Self::NoMotion => "no_motion",
            Self::Slower => "slower",
            Self::TooFast => "too_fast",
        }
    }

    /// The m/s at which it takes the car no farther off than its clearance, or a quarter of its width.
    pub fn safe_speed(self, vehicle: &Vehicle, limits: &Limits) -> f64 {
        let room = limits.min_clearance.max(vehicle.width / 4.0);
        match self {
            Self::Delay(excess) => room / excess.abs(),
            Self::SteeringGain(_) => vehicle.width.min(limits.max_speed / 2.0),
            Self::WeakBrakes(seen) => {
                (2.0 * room / (1.0 / seen - 1.0 / limits.max_deceleration).max(0.0)).sqrt()
            }
            Self::NoMotion | Self::Slower => f64::INFINITY,
            Self::TooFast => HELD_SPEED,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Monitor {
    history: History,
    fitted_at: f64,
    /// s by which the steering, and the drive, answer later than they should.
    lateness: [f64; 2],
    steering_gain: Option<f64>,
    weak_brakes: Option<f64>,
    slowness: Option<Finding>,
}

impl Monitor {
    /// Forgets the recent past, in which the car was not the follower's.
    pub fn interrupt(&mut self) {
        (self.history, self.slowness) = Default::default();
    }

    /// s by which the car is later than it should be, if that is more than the loop can bear.
    pub fn lateness(&self) -> Option<f64> {
        self.lateness.into_iter().find(|excess| excess.abs() > DELAY_MARGIN)
    }

    /// The most telling first.
    pub fn findings(&self, limits: &Limits) -> impl Iterator<Item = Finding> {
        let findings = [
            self.lateness().map(Finding::Delay),
            self.steering_gain.filter(|gain| !GAINS.contains(gain)).map(Finding::SteeringGain),
            self.weak_brakes.map(Finding::WeakBrakes),
            self.slowness,
            (limits.max_speed > HELD_SPEED).then_some(Finding::TooFast),
        ];
        findings.into_iter().flatten()
    }

    /// Notes a command, and the measurement that it was made from.
    pub fn note(
        &mut self,
        (command, measured): (Commanded, Measured),
        told: &Response,
        (vehicle, limits): (&Vehicle, &Limits),
    ) {
        let History { commands, measurements } = &mut self.history;
        commands.push(command);
        if measurements.last().is_none_or(|last| last.time < measured.time) {
            measurements.push(measured);
        }
        if !(0.0..PERIOD).contains(&(command.time - self.fitted_at)) {
            self.fitted_at = command.time;
            commands.retain(|old| command.time - old.time < WINDOW + 2.0);
            measurements.retain(|old| command.time - old.time < WINDOW);
            self.fit(told, vehicle.wheelbase);
        }
        self.watch_brakes(measured, told, limits);
        self.watch_speed(measured);
    }

    fn fit(&mut self, told: &Response, wheelbase: f64) {
        let with = |delay: f64| Response { delay, ..*told };
        if let Some((delay, fit)) = best_delay(|it| self.history.steering(&with(it), wheelbase)) {
            self.lateness[0] = delay - told.delay;
            if fit.spread > STEERED {
                self.steering_gain = Some(fit.gain / told.steering_gain);
            }
        }
        if let Some((delay, _)) = best_delay(|it| self.history.drive(&with(it))) {
            self.lateness[1] = delay - told.delay;
        }
    }

    /// A car that is faster than its command should lose the difference within its delay and lag.
    fn watch_brakes(&mut self, measured: Measured, told: &Response, limits: &Limits) {
        let answer_time =
            told.delay + told.drive_lag + self.lateness[1].max(self.lateness[0]).max(0.0);
        let excesses = self.recent(answer_time + 0.3).map(|[told, did]| did - told);
        let excess = excesses.reduce(f64::min).unwrap_or(0.0);
        let asked = (excess / (answer_time + 0.1)).min(limits.max_deceleration);
        if asked > 0.4 * limits.max_deceleration {
            let seen = self.history.deceleration_at(measured.time);
            if seen < WEAK * asked {
                self.weak_brakes = Some(seen.max(0.1 * limits.max_deceleration));
            } else if seen > WEAK * limits.max_deceleration {
                self.weak_brakes = None;
            }
        }
    }

    fn watch_speed(&mut self, measured: Measured) {
        let is_slow = self.recent(SLOW_FOR).map(|[told, did]| told > 0.1 && did < told / 2.0);
        let is_slow = is_slow.reduce(|a, b| a && b).unwrap_or(false);
        let finding = if measured.speed.abs() < 0.03 { Finding::NoMotion } else { Finding::Slower };
        self.slowness = is_slow.then_some(finding);
    }

    /// The commanded and the measured speeds of the last `seconds`; none if less than that is known.
    fn recent(&self, seconds: f64) -> impl Iterator<Item = [f64; 2]> {
        let History { commands, measurements } = &self.history;
        let since = measurements.last().map_or(0.0, |last| last.time) - seconds;
        let is_known = measurements.first().is_some_and(|first| first.time <= since);
        let recent = measurements.iter().rev().take_while(move |it| is_known && it.time >= since);
        recent.map(|measured| {
            let sent = commands.partition_point(|command| command.time <= measured.time + 1e-6);
            [commands[sent.saturating_sub(1)].speed.abs(), measured.speed.abs()]
        })
    }
}

/// The delay that fits best, if the drive tells it well from others.
fn best_delay(fit: impl Fn(f64) -> Option<LineFit>) -> Option<(f64, LineFit)> {
    let delay = |number: usize| number as f64 * DELAYS.1;
    let fits: Vec<_> = (0..DELAYS.0).map(|number| fit(delay(number))).collect::<Option<_>>()?;
    let plausible = (0..fits.len()).filter(|&number| fits[number].gain > 0.0);
    let best = plausible.min_by(|&a, &b| fits[a].error.total_cmp(&fits[b].error))?;
    let others = [best.checked_sub(TELLING), Some(best + TELLING)].into_iter().flatten();
    let is_telling =
        others.filter_map(|it| fits.get(it)).all(|it| it.error > 2.0 * fits[best].error);
    (is_telling && fits[best].count >= 30).then(|| (delay(best), fits[best]))
}
