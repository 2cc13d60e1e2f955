//! An obstruction that has vanished still counts, until it has stayed away for a while.

use super::guard::Guard;
use super::line::Line;
use super::restrictions::Restriction;

/// The last obstruction, unless it was seen to leave.
#[derive(Clone, Debug, Default)]
pub(super) struct Hold(Option<Seen>);

#[derive(Clone, Debug)]
struct Seen {
    /// Its distances count from the start of the line's first leg.
    stop: Restriction,
    until: f64,
    has_vanished: bool,
    /// It is too far to brake for yet, where a sensor's returns waver most, and the body would not touch it.
    may_be_noise: bool,
}

impl Hold {
    /// The obstruction on the guard's line, or the one that has only just vanished from it. One that
    /// only recedes, as the edge of a rolling map does, is followed at once.
    pub fn apply(&mut self, guard: &Guard) -> Option<Restriction> {
        let (found, travelled) = (guard.obstruction(), guard.line.travelled);
        let stands = |stop: &Restriction| {
            stop.cause.place().is_none_or(|place| !guard.has_moving_track_at(place))
        };
        if let Some(seen) =
            self.0.as_mut().filter(|seen| guard.now < seen.until && stands(&seen.stop))
        {
            let held = seen.stop.shifted(-travelled);
            let is_gone = found
                .as_ref()
                .is_none_or(|found| found.to > held.to + guard.setup.vehicle.length());
            if is_gone && !seen.may_be_noise {
                seen.has_vanished = true;
                return Some(held);
            }
        }
        let until = guard.now + guard.setup.supervisor.resume_delay;
        self.0 = found.as_ref().filter(|stop| stands(stop)).map(|stop| Seen {
            stop: stop.shifted(travelled),
            until,
            has_vanished: false,
            may_be_noise: stop.from > guard.setup.look_ahead() && !guard.would_touch(),
        });
        found
    }

    fn counts(&self, now: f64) -> Option<&Seen> {
        self.0.as_ref().filter(|seen| now < seen.until)
    }

    /// m from the car on `line` to the obstruction, if that counts `now`.
    pub fn distance(&self, line: &Line, now: f64) -> Option<f64> {
        self.counts(now).map(|seen| seen.stop.to - line.travelled)
    }

    /// True if it has vanished, but still counts.
    pub fn is_waiting(&self, now: f64) -> bool {
        self.counts(now).is_some_and(|seen| seen.has_vanished)
    }

    /// The same for a car that has changed from one line to another.
    pub fn carried(self, from: &Line, to: &Line) -> Self {
        Self(
            self.0.map(|seen| Seen {
                stop: seen.stop.shifted(to.travelled - from.travelled),
                ..seen
            }),
        )
    }
}
