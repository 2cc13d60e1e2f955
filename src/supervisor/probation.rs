//! How long a way that was blocked must stay clear before the car takes it.

/// Resume delays for which an obstacle may be gone and still count as flickering when it is back.
const LONGEST_FLICKER: f64 = 5.0;

/// How many times its longest absence a flickering obstacle must have been gone.
const OUTLAST: f64 = 1.5;

/// The wait is `resume_delay`, or longer for an obstacle that has been gone before and come back.
#[derive(Debug, Default)]
pub(super) struct Probation {
    /// When the way was last found blocked, or the inputs stale.
    since: Option<f64>,
    /// When it was last found blocked, and whether it has been found clear since.
    blocked: Option<(f64, bool)>,
    /// s of the longest absence in the present spell of flickering.
    absence: f64,
}

impl Probation {
    /// The longest wait, in resume delays.
    pub const LONGEST: f64 = OUTLAST * LONGEST_FLICKER;

    /// The inputs cannot be trusted at `now`.
    pub fn lapse(&mut self, now: f64) {
        self.since = Some(now);
    }

    /// There is no way at `now`.
    pub fn block(&mut self, now: f64, resume_delay: f64) {
        if let Some((last, true)) = self.blocked {
            let flickers = now - last <= LONGEST_FLICKER * resume_delay;
            self.absence = if flickers { self.absence.max(now - last) } else { 0.0 };
        }
        (self.since, self.blocked) = (Some(now), Some((now, false)));
    }

    /// A way has been found at `now`. Returns whether the car may take it.
    pub fn clear(&mut self, now: f64, resume_delay: f64) -> bool {
        self.blocked = self.blocked.map(|(last, _)| (last, true));
        let outlasted = self.blocked.is_none_or(|(last, _)| now >= last + OUTLAST * self.absence);
        outlasted && self.since.is_none_or(|since| now >= since + resume_delay)
    }
}
