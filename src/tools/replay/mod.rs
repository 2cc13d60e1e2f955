//! A recording run through the node's own logic, and compared with another run.

mod check;
mod clock;
mod closed_loop;
mod compare;
mod gap;
mod motion;
mod names;
mod output;
mod player;
mod recording;
pub(crate) mod report;
#[cfg(test)]
mod samples;
mod settings;
mod summary;
#[cfg(test)]
mod tests;
mod timing;
mod watcher;
mod window;

use std::path::Path;

pub(crate) use check::BagCheck;
pub(crate) use clock::TimeSource;
pub(crate) use gap::{Gap, Tolerances};
pub(crate) use names::{Names, Remap};
pub(crate) use output::Contents;
pub(crate) use summary::{Summary, counted};
pub(crate) use watcher::{Watch, Watched};

use crate::node::config::Parameters;
use crate::node::files::{Error, save_failure};

use output::OutputBag;
use player::{Player, ReplayStep};
use watcher::Watcher;

/// What to replay, and what to do with the node's output.
#[derive(Clone, Copy)]
pub(crate) struct Replay<'a> {
    pub bag: &'a Path,
    pub names: &'a Names,
    /// Laid over the bag's own settings, or else over the defaults.
    pub settings: &'a Parameters,
    pub uses_recorded_settings: bool,
    /// None for the one that the bag's stamps were made by.
    pub time_source: Option<TimeSource>,
    pub watch: Watch<'a>,
    /// A folder for the failed plans, as scenarios.
    pub failures: Option<&'a Path>,
    /// The simulated car drives, in place of the recorded one.
    pub closed_loop: bool,
}

impl<'a> Replay<'a> {
    /// A replay that writes nothing and is compared with nothing.
    pub fn new(bag: &'a Path, names: &'a Names, settings: &'a Parameters) -> Self {
        Self {
            bag,
            names,
            settings,
            uses_recorded_settings: true,
            time_source: None,
            watch: Watch::default(),
            failures: None,
            closed_loop: false,
        }
    }

    /// Checks the bag, and runs to its end.
    pub fn run(&self) -> Result<Summary, Error> {
        self.run_checked(self.check()?, |_| ())
    }

    /// Runs to the end of a bag that has been checked, telling `progress` what share is done.
    pub fn run_checked(&self, check: BagCheck, progress: impl Fn(f64)) -> Result<Summary, Error> {
        let mut player = Player::open(self, &check)?;
        let mut watcher = Watcher::new(self.watch, self.names)?;
        let mut summary = Summary::new(check);

        while let Some(ReplayStep { time, now, received, effects }) = player.step()? {
            let node = player.node();
            summary.note(&effects.reports);
            received.map(|(input, data)| watcher.received(time, input, &data)).transpose()?;
            watcher.published((time, now), node, &effects.messages, player.simulated_state())?;
            if let Some(folder) = self.failures {
                let room = (node.config().outputs.failure_megabytes * 1e6) as u64;
                for (reason, plan) in &effects.failures {
                    let (request, world) = (&plan.request, &plan.world);
                    if let Err(error) =
                        save_failure(folder, room, reason, request, world, &plan.settings)
                    {
                        summary.note_unsaved(error);
                    }
                }
            }
            if let Some(recording) = &mut watcher.recording {
                player.borrow_route(recording.take_earlier_drive());
                if let Some(next) = recording.next_time().filter(|_| !self.closed_loop) {
                    player.stay_until(next);
                }
            }
            progress(player.progress());
        }

        summary.conclude(&player, watcher.finish()?);
        Ok(summary)
    }
}
