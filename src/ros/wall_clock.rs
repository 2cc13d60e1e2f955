//! The system's time, and the steps in which it is set forward.

use std::time::Instant;

use super::system_time;

/// ns; a smaller step moves a trajectory by less than the tracking thresholds allow.
const LEAST_STEP: i64 = 200_000_000;

/// Tells a step of the clock from a stall of the process, in which the car did drive on.
#[derive(Debug, Default)]
pub(super) struct WallClock {
    /// The last reading, and the steady clock just before it.
    last: Option<(Instant, i64)>,
}

impl WallClock {
    /// The time in ns, and how far the clock has been set forward since the last call, if it has.
    pub fn read(&mut self) -> (i64, Option<i64>) {
        let (before, now, after) = (Instant::now(), system_time(), Instant::now());
        (now, self.step_to(now, [before, after]))
    }

    fn step_to(&mut self, now: i64, [before, after]: [Instant; 2]) -> Option<i64> {
        let (since, then) = self.last.replace((before, now))?;
        Some(now - then - (after - since).as_nanos() as i64).filter(|&step| step > LEAST_STEP)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::node::testing::SECOND;

    #[test]
    fn a_step_is_seen_but_no_stall_is_taken_for_one() {
        let (mut clock, start) = (WallClock::default(), Instant::now());
        let mut read = |now: i64, steady: [u64; 2]| {
            clock.step_to(now * SECOND, steady.map(|seconds| start + Duration::from_secs(seconds)))
        };
        assert_eq!(read(100, [0, 0]), None);
        assert_eq!(read(105, [5, 5]), None);
        assert_eq!(read(108, [6, 9]), None);
        assert_eq!(read(110, [10, 10]), None);
        assert_eq!(read(171, [11, 11]), Some(60 * SECOND));
    }
}
