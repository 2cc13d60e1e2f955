//! The bag that a replay is held against, read in step with it.

use std::path::{Path, PathBuf};

use super::compare::Comparison;
use super::gap::Tolerances;
use super::names::Names;
use super::report::Journal;
use super::settings;
use super::summary::Summary;
use super::timing::Timing;
use super::window::Side;
use crate::node::Output;
use crate::node::config::{Config, Parameters};
use crate::node::messages::{self as msg, DecodeError, PlanReport};
use crate::tools::bag::{Message, Reader};
use crate::tools::files::{Error, InFile};

pub(super) struct Recording<'a> {
    path: PathBuf,
    names: &'a Names,
    reader: Reader<'a>,
    upcoming: Option<Message>,
    /// Verdicts are compared only if they were recorded.
    has_reports: bool,
    /// The settings that the other run began with, if it says.
    config: Option<Config>,
    comparison: Comparison,
    timing: Timing,
}

impl<'a> Recording<'a> {
    pub fn open(path: &Path, names: &'a Names, tolerances: Tolerances) -> Result<Self, Error> {
        let mut reader = Reader::open(path, |topic| {
            names.output(topic).is_some_and(super::output::is_compared)
        })?;
        let upcoming = reader.next()?;
        let topics = reader.topics();
        let has = |wanted, least| {
            topics
                .iter()
                .any(|(topic, &count)| count >= least && names.output(topic) == Some(wanted))
        };
        // A run may rightly have published no trajectory.
        if !has(Output::Trajectory, 0) {
            let name = names.resolve(Output::Trajectory.name());
            let cause = format!("has no {name} to compare with. {}", names.listing(&topics));
            return Err(Error::new(path, cause));
        }
        Ok(Self {
            path: path.into(),
            names,
            reader,
            upcoming,
            has_reports: has(Output::Report, 1),
            config: None,
            comparison: Comparison::new(tolerances),
            timing: Timing::default(),
        })
    }

    /// Takes what the replay published at `time`, under `config`. Gives the time of the recording's
    /// next message.
    pub fn compare(
        &mut self,
        time: i64,
        messages: &[(Output, Vec<u8>)],
        config: &Config,
        journal: Option<&mut Journal>,
    ) -> Result<Option<i64>, Error> {
        self.comparison.horizons[Side::Replayed as usize] = config.outputs.horizon;
        self.catch_up(time, journal)?;
        for (output, data) in messages {
            self.note(Side::Replayed, *output, time, data).in_file(&self.path)?;
        }
        Ok(self.upcoming.as_ref().map(|next| next.time))
    }

    /// Reads to the end, and adds what was found to `summary`.
    pub fn finish(
        mut self,
        summary: &mut Summary,
        journal: Option<&mut Journal>,
    ) -> Result<(), Error> {
        self.catch_up(i64::MAX, journal)?;
        (summary.comparison, summary.recorded_timing) = (Some(self.comparison), self.timing);
        summary.other_config = self.config;
        if !self.has_reports {
            let name = self.names.resolve(Output::Report.name());
            let cause = format!("has no message on {name}, so only trajectories are compared");
            summary.warnings.push(Error::new(&self.path, cause).to_string());
        }
        for warning in self.reader.warnings() {
            if !summary.warnings.contains(warning) {
                summary.warnings.push(warning.clone());
            }
        }
        Ok(())
    }

    fn catch_up(&mut self, now: i64, mut journal: Option<&mut Journal>) -> Result<(), Error> {
        while let Some(Message { topic, time, data }) =
            self.upcoming.take_if(|next| next.time <= now)
        {
            let output = self.names.output(&topic);
            if output == Some(Output::Settings) {
                // They only add to what is said of a difference, so it does without bad ones.
                if let Ok(config) = settings::read(&data, &Parameters::default(), &mut Vec::new()) {
                    self.comparison.horizons[Side::Recorded as usize] = config.outputs.horizon;
                    self.config.get_or_insert(config);
                }
            } else if let Some(output) = output {
                self.note(Side::Recorded, output, time, &data).in_file(&self.path)?;
                if let Some(journal) = &mut journal {
                    journal.note_other(time, output, &data);
                }
            }
            self.comparison.settle(time);
            self.upcoming = self.reader.next()?;
        }
        self.comparison.settle(now);
        Ok(())
    }

    fn note(
        &mut self,
        side: Side,
        output: Output,
        time: i64,
        data: &[u8],
    ) -> Result<(), DecodeError> {
        if output == Output::Trajectory {
            self.comparison.motions.push(side, time, msg::decode::<msg::Trajectory>(data)?.into());
        } else if output == Output::Report && self.has_reports {
            let report: PlanReport = msg::decode(data)?;
            // An earlier replay's output has no timing.
            if side == Side::Recorded && report.total_ms > 0.0 {
                self.timing.add(&report);
            }
            if [PlanReport::OK, PlanReport::REFUSED].contains(&report.status) {
                self.comparison.verdicts.push(side, time, report.reason);
            }
        }
        Ok(())
    }
}
