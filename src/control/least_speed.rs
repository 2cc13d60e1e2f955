//! Driving a motor that stalls below some speed.
//!
//! A slower command is given as pulses of that speed, which have the right mean.

use std::collections::VecDeque;

/// m/s below which the car stands, and within which a stall is looked for.
const STANDSTILL: f64 = 0.03;
const STALLS: std::ops::Range<f64> = 0.15..0.6;

/// The periods after setting off in which a jump of the speed is looked for.
const JUMP_PERIODS: usize = 3;

#[derive(Debug, Default)]
pub(super) struct LeastSpeed {
    /// m/s; 0 until it is given or has been seen.
    speed: f64,
    /// m/s, summed over periods, that were wanted and have not been given yet.
    owed: f64,
    /// The last commanded speeds, and the last measured ones. Both are unsigned, and newest first.
    commands: VecDeque<f64>,
    measured: VecDeque<f64>,
}

impl LeastSpeed {
    pub fn new(speed: f64) -> Self {
        Self { speed, ..Self::default() }
    }

    /// The command for one period in which the car should have the `wanted` speed.
    pub fn command(&mut self, wanted: f64) -> f64 {
        if wanted == 0.0 || wanted.abs() >= self.speed {
            self.owed = 0.0;
            return wanted;
        }
        self.owed += wanted.abs();
        if self.owed < self.speed / 2.0 {
            return 0.0;
        }
        self.owed -= self.speed;
        self.speed.copysign(wanted)
    }

    /// Learns from a car that stood under a rising command, and then gained speed faster than that
    /// rose. A car that is only late never does. Commands take `delay` periods to act.
    pub fn note(&mut self, command: f64, measured: f64, delay: usize) {
        self.commands.truncate(delay + 2 * JUMP_PERIODS);
        self.commands.push_front(command.abs());
        self.measured.truncate(JUMP_PERIODS + 1);
        self.measured.push_front(measured.abs());
        let (Some(&stood), Some(&before)) =
            (self.measured.get(JUMP_PERIODS), self.commands.get(delay + 2 * JUMP_PERIODS))
        else {
            return;
        };
        let set_off_at = self.commands[delay + JUMP_PERIODS];
        let rise = set_off_at - before;
        let has_jumped = stood < STANDSTILL && measured.abs() > 1.5 * rise + 2.0 * STANDSTILL;
        if self.speed == 0.0 && has_jumped && rise > 0.01 && STALLS.contains(&set_off_at) {
            self.speed = set_off_at + rise;
        }
    }
}
