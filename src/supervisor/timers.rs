//! Every time that the supervisor waits for, in one table.

#[derive(Clone, Copy, Debug)]
pub(super) enum Timer {
    /// Until it expires, no plan is asked for.
    Retry,
    /// Until it expires, the car stands after stale inputs, a jump of the clock or a planner's crash.
    Halt,
    /// Until it expires, the way ahead is not looked at again unless the world changes.
    Look,
    /// Until it expires, a gentle stop may be kept back.
    Withhold,
    /// Until it expires, the car makes up for having been held back by people or traffic.
    Traffic,
    /// Set while a new line is needed and there is none. When it expires, the old line is stopped on.
    Refused,
    /// Set at a stop of the route, which is left when it expires.
    Stop,
    /// Set while the car is told to move and stands. When it expires, that is reported.
    NotMoving,
}

/// When each [`Timer`] expires, if it is set.
#[derive(Debug, Default)]
pub(super) struct Timers([Option<f64>; Timer::NotMoving as usize + 1]);

impl Timers {
    pub fn set(&mut self, timer: Timer, until: f64) {
        self.0[timer as usize] = Some(until);
    }

    /// Sets `timer` unless it is set already.
    pub fn start(&mut self, timer: Timer, until: f64) {
        self.0[timer as usize].get_or_insert(until);
    }

    pub fn clear(&mut self, timer: Timer) {
        self.0[timer as usize] = None;
    }

    pub fn is_set(&self, timer: Timer) -> bool {
        self.0[timer as usize].is_some()
    }

    pub fn is_running(&self, timer: Timer, now: f64) -> bool {
        self.0[timer as usize].is_some_and(|until| now < until)
    }

    pub fn has_expired(&self, timer: Timer, now: f64) -> bool {
        self.0[timer as usize].is_some_and(|until| now >= until)
    }
}
