//! A recording run through the node's own logic, and compared with another run.

mod compare;
mod gap;
mod motion;
mod names;
mod player;
mod recording;
mod report;
#[cfg(test)]
mod samples;
mod summary;
#[cfg(test)]
mod tests;
mod timing;
mod window;

use std::path::Path;

pub(crate) use gap::{Gap, Tolerances};
pub(crate) use names::{Names, Remap};
pub(crate) use report::report;
pub(crate) use summary::Summary;

use crate::node::Output;
use crate::node::config::Config;
use crate::tools::bag::Writer;
use crate::tools::files::{Error, save_failure};

use player::Player;
use recording::Recording;

/// What to replay, and what to do with the node's output.
pub(crate) struct Replay<'a> {
    pub bag: &'a Path,
    pub names: &'a Names,
    pub config: &'a Config,
    /// A new bag for the output.
    pub out: Option<&'a Path>,
    /// A bag with the output of another run.
    pub against: Option<(&'a Path, Tolerances)>,
    /// A folder for the failed plans, as scenarios.
    pub failures: Option<&'a Path>,
}

impl<'a> Replay<'a> {
    /// A replay that writes nothing and is compared with nothing.
    pub fn new(bag: &'a Path, names: &'a Names, config: &'a Config) -> Self {
        Self { bag, names, config, out: None, against: None, failures: None }
    }

    /// Runs to the end of the bag, telling `progress` what share is done.
    pub fn run(&self, progress: impl Fn(f64)) -> Result<Summary, Error> {
        let mut player = Player::open(self.bag, self.names, self.config)?;
        let mut writer = self.out.map(|out| self.writer(out)).transpose()?;
        let open = |(path, tolerances)| Recording::open(path, self.names, tolerances);
        let mut recording = self.against.map(open).transpose()?;
        let mut summary = Summary::default();

        while let Some((time, effects)) = player.step()? {
            summary.note(time, &effects.reports);
            if let Some(writer) = &mut writer {
                for (output, data) in &effects.messages {
                    writer.write(&self.names.resolve(output.name()), time, data)?;
                }
            }
            if let Some(recording) = &mut recording
                && let Some(next) = recording.compare(time, &effects.messages, &player.world())?
            {
                player.stay_until(next);
            }
            if let Some(folder) = self.failures {
                let room = (self.config.outputs.failure_megabytes * 1e6) as u64;
                for (reason, plan) in &effects.failures {
                    let (request, world) = (&plan.request, &plan.world);
                    if let Err(error) =
                        save_failure(folder, room, reason, request, world, &plan.settings)
                    {
                        summary.note_unsaved(error);
                    }
                }
            }
            progress(player.reader().progress());
        }

        let (topics, messages) = (player.reader().topics(), player.delivered());
        let warnings = [player.reader().warnings(), &self.names.surprises(topics)].concat();
        let listing = self.names.listing(topics);
        if messages == 0 {
            let notes: String =
                warnings.iter().map(|warning| format!("\nNote: {warning}")).collect();
            let cause = format!("has no message on any of the node's topics. {listing}{notes}");
            return Err(Error::new(self.bag, cause));
        }
        summary.conclude(messages, warnings, &listing);
        if let Some(recording) = recording {
            recording.finish(&player.world(), &mut summary)?;
        }
        writer.map(Writer::finish).transpose()?;
        Ok(summary)
    }

    fn writer(&self, out: &Path) -> Result<Writer, Error> {
        let mut writer = Writer::create(out)?;
        for output in Output::ALL {
            writer.add_topic(
                &self.names.resolve(output.name()),
                output.message_type(),
                &output.schema(),
            )?;
        }
        Ok(writer)
    }
}
