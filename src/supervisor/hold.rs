//! An obstruction that has vanished still counts, until it has stayed away for a while.

use super::Setup;
use super::line::Line;
use super::outlook::{Obstruction, Outlook};

/// How many times its last absence an obstruction that keeps coming back must have been gone.
const OUTLAST: f64 = 1.5;

/// The multiple of `resume_delay` up to which an absence is a flicker. A longer one may be a gate's.
const LONGEST_FLICKER: f64 = 4.0;

/// The last obstruction, if there was one.
#[derive(Clone, Debug, Default)]
pub(super) struct Hold(Option<Seen>);

#[derive(Clone, Debug)]
struct Seen {
    /// Its distance counts from the start of the line's first leg.
    obstruction: Obstruction,
    at: f64,
    /// s for which it counts after that.
    counts_for: f64,
    has_vanished: bool,
}

impl Hold {
    /// Notes the obstruction of `outlook`, or puts back the one that has vanished from it. One that
    /// only recedes, as the edge of a rolling map does, is followed at once.
    pub fn apply(&mut self, outlook: &mut Outlook, line: &Line, now: f64, setup: &Setup) {
        let (delay, length) = (setup.supervisor.resume_delay, setup.vehicle.length());
        let mut counts_for = delay;
        if let Some(seen) = &mut self.0 {
            let (distance, absence) = (seen.obstruction.distance - line.travelled, now - seen.at);
            if outlook.room() > distance + length {
                seen.has_vanished = true;
                if absence < seen.counts_for {
                    return outlook.obstruct(Obstruction { distance, ..seen.obstruction.clone() });
                }
            } else if outlook.room() > distance - length && absence < LONGEST_FLICKER * delay {
                counts_for =
                    seen.counts_for.max(if seen.has_vanished { OUTLAST * absence } else { 0.0 });
            }
        }
        if let Some(mut obstruction) = outlook.obstruction.clone() {
            obstruction.distance += line.travelled;
            self.0 = Some(Seen { obstruction, at: now, counts_for, has_vanished: false });
        }
    }

    fn counts(&self, now: f64) -> Option<&Seen> {
        self.0.as_ref().filter(|seen| now - seen.at < seen.counts_for)
    }

    /// m from the car on `line` to the obstruction, if that counts `now`.
    pub fn distance(&self, line: &Line, now: f64) -> Option<f64> {
        self.counts(now).map(|seen| seen.obstruction.distance - line.travelled)
    }

    /// Whether it has vanished, but still counts.
    pub fn is_waiting(&self, now: f64) -> bool {
        self.counts(now).is_some_and(|seen| seen.has_vanished)
    }

    /// The same for a car that has changed from one line to another.
    pub fn carried(mut self, from: &Line, to: &Line) -> Self {
        self.0
            .iter_mut()
            .for_each(|seen| seen.obstruction.distance += to.travelled - from.travelled);
        self
    }
}
