//! How long a way that was blocked must stay clear before the car takes it.

use super::Setup;

/// How many times its longest absence a flickering obstacle must have been gone.
const OUTLAST: f64 = 1.5;

/// The wait is `resume_delay`, or longer for an obstacle that has been gone before and come back.
#[derive(Debug, Default)]
pub(super) struct ResumeTimer {
    /// When the way was last found blocked, or the inputs stale.
    since: Option<f64>,
    /// When it was last found blocked, and whether it has been found clear since.
    blocked: Option<(f64, bool)>,
    /// s of the longest absence in the present spell of flickering.
    absence: f64,
}

impl ResumeTimer {
    /// The inputs cannot be trusted at `now`.
    pub fn lapse(&mut self, now: f64) {
        self.since = Some(now);
    }

    /// There is no way at `now`.
    pub fn block(&mut self, now: f64, setup: &Setup) {
        if let Some((last, true)) = self.blocked {
            let flickers = now - last <= setup.longest_flicker();
            self.absence = if flickers { self.absence.max(now - last) } else { 0.0 };
        }
        (self.since, self.blocked) = (Some(now), Some((now, false)));
    }

    /// A way has been found at `now`. Returns whether the car may take it.
    pub fn clear(&mut self, now: f64, setup: &Setup) -> bool {
        self.blocked = self.blocked.map(|(last, _)| (last, true));
        let outlasted = self.blocked.is_none_or(|(last, _)| now >= last + OUTLAST * self.absence);
        outlasted && self.since.is_none_or(|since| now >= since + setup.supervisor.resume_delay)
    }
}

impl Setup {
    /// s after which a way that has stayed clear is surely taken.
    pub fn longest_wait(&self) -> f64 {
        OUTLAST * self.longest_flicker() + self.supervisor.retry_period
    }

    /// s that a car which has stopped short of an obstacle needs to resume and get past it. A way
    /// that is open for less is of no use, and one that is open for more may be a gate.
    fn longest_flicker(&self) -> f64 {
        let distance = (self.supervisor.stop_margin + 1.0) * self.vehicle.length();
        let acceleration = self.plan.optimizer.comfort_acceleration * self.limits.max_acceleration;
        let speed = (2.0 * acceleration * distance).sqrt().min(self.limits.max_speed);
        let drive = distance / speed + speed / (2.0 * acceleration);
        self.supervisor.resume_delay + self.plan.optimizer.acceleration_ramp + drive
    }
}
