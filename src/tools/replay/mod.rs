//! A recording run through the node's own logic, and compared with another run.

mod check;
mod clock;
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
pub(crate) mod suite;
mod summary;
#[cfg(test)]
mod tests;
mod timing;
mod window;

use std::path::Path;

pub(crate) use check::BagCheck;
pub(crate) use clock::TimeSource;
pub(crate) use gap::{Gap, Tolerances};
pub(crate) use names::{Names, Remap};
pub(crate) use output::{Contents, OutputBag};
pub(crate) use summary::Summary;

use crate::node::config::Parameters;
use crate::node::files::{Error, save_failure};

use player::{Player, Step};
use recording::Recording;
use report::Journal;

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
    /// A new bag for the output.
    pub out: Option<(&'a Path, Contents)>,
    /// A bag with the output of another run.
    pub against: Option<(&'a Path, Tolerances)>,
    /// A folder for the failed plans, as scenarios.
    pub failures: Option<&'a Path>,
    /// Whether to keep what a report shows.
    pub keeps_journal: bool,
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
            out: None,
            against: None,
            failures: None,
            keeps_journal: false,
        }
    }

    /// Checks the bag, and runs to its end.
    pub fn run(&self) -> Result<Summary, Error> {
        self.run_checked(self.check()?, |_| ())
    }

    /// Runs to the end of a bag that has been checked, telling `progress` what share is done.
    pub fn run_checked(&self, check: BagCheck, progress: impl Fn(f64)) -> Result<Summary, Error> {
        let mut player = Player::open(self, &check)?;
        let create = |(bag, contents)| OutputBag::create(bag, self.names, contents);
        let mut out = self.out.map(create).transpose()?;
        let open = |(bag, tolerances)| Recording::open(bag, self.names, tolerances);
        let mut recording = self.against.map(open).transpose()?;
        let mut journal = self.keeps_journal.then(Journal::default);
        let mut summary = Summary::new(check);

        while let Some(Step { time, now, received, effects }) = player.step()? {
            let node = player.node();
            summary.note(time, &effects.reports);
            if let Some(out) = &mut out {
                received.map(|(input, data)| out.received(time, input, &data)).transpose()?;
                out.published(time, &effects.messages, node.config())?;
            }
            let other = recording.as_mut().map(|recording| {
                recording.compare(time, &effects.messages, node.config(), journal.as_mut())
            });
            if let Some(journal) = &mut journal {
                journal.note(time, now, node, &effects.messages, None);
            }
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
            if let Some(next) = other.transpose()?.flatten() {
                player.stay_until(next);
            }
            progress(player.progress());
        }

        summary.conclude(player.delivered(), player.warnings());
        if let Some(recording) = recording {
            recording.finish(&mut summary, journal.as_mut())?;
        }
        summary.journal = journal;
        out.map(OutputBag::finish).transpose()?;
        Ok(summary)
    }
}
