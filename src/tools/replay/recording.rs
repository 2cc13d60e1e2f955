//! The bag that a replay is held against, read in step with it.

use std::path::{Path, PathBuf};

use super::compare::Comparison;
use super::gap::Tolerances;
use super::names::Names;
use super::summary::Summary;
use super::timing::Timing;
use super::window::Side;
use crate::model::world::World;
use crate::node::Output;
use crate::node::messages::{self as msg, DecodeError, PlanReport};
use crate::tools::bag::{Message, Reader, Topic};
use crate::tools::files::{Error, InFile};

pub(super) struct Recording<'a> {
    path: PathBuf,
    names: &'a Names,
    reader: Reader<'a>,
    upcoming: Option<Message>,
    /// Verdicts are compared only if they were recorded.
    has_reports: bool,
    comparison: Comparison,
    timing: Timing,
}

fn output(names: &Names, topic: &Topic) -> Option<Output> {
    let compared = [Output::Trajectory, Output::Report];
    compared.into_iter().find(|output| names.matches(topic, output.name(), output.message_type()))
}

impl<'a> Recording<'a> {
    pub fn open(path: &Path, names: &'a Names, tolerances: Tolerances) -> Result<Self, Error> {
        let mut reader = Reader::open(path, |topic| output(names, topic).is_some())?;
        let upcoming = reader.next()?;
        let has = |wanted, least| {
            reader.holds(|topic, count| count >= least && output(names, topic) == Some(wanted))
        };
        // A run may rightly have published no trajectory.
        if !has(Output::Trajectory, 0) {
            while reader.next()?.is_some() {}
            let name = names.resolve(Output::Trajectory.name());
            return Err(Error::new(
                path,
                format!("has no {name} to compare with. {}", names.listing(reader.topics())),
            ));
        }
        let (has_reports, comparison) = (has(Output::Report, 1), Comparison::new(tolerances));
        Ok(Self {
            path: path.into(),
            names,
            reader,
            upcoming,
            has_reports,
            comparison,
            timing: Timing::default(),
        })
    }

    /// Takes what the replay published at `time`, when it knew of `world`. Gives the time of the
    /// recording's next message.
    pub fn compare(
        &mut self,
        time: i64,
        messages: &[(Output, Vec<u8>)],
        world: &World,
    ) -> Result<Option<i64>, Error> {
        self.catch_up(time, world)?;
        for (output, data) in messages {
            self.note(Side::Replayed, *output, time, data).in_file(&self.path)?;
        }
        Ok(self.upcoming.as_ref().map(|next| next.time))
    }

    /// Reads to the end, and adds what was found to `summary`.
    pub fn finish(mut self, world: &World, summary: &mut Summary) -> Result<(), Error> {
        self.catch_up(i64::MAX, world)?;
        (summary.comparison, summary.recorded_timing) = (Some(self.comparison), self.timing);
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

    fn catch_up(&mut self, now: i64, world: &World) -> Result<(), Error> {
        while let Some(Message { topic, time, data }) =
            self.upcoming.take_if(|next| next.time <= now)
        {
            if let Some(output) = output(self.names, &topic) {
                self.note(Side::Recorded, output, time, &data).in_file(&self.path)?;
            }
            self.comparison.settle(time, world);
            self.upcoming = self.reader.next()?;
        }
        self.comparison.settle(now, world);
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
                self.timing.add(time, &report);
            }
            if [PlanReport::OK, PlanReport::REFUSED].contains(&report.status) {
                self.comparison.verdicts.push(side, time, report.reason);
            }
        }
        Ok(())
    }
}
