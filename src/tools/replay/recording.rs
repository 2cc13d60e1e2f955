//! The bag that a run is held against, read in step with it.

use std::path::{Path, PathBuf};

use super::compare::Comparison;
use super::gap::Tolerances;
use super::motion::RecordedMotion;
use super::names::Names;
use super::report::Journal;
use super::settings;
use super::timing::PlanTimes;
use super::window::Side;
use crate::model::geometry::Pose;
use crate::node::config::{Config, Parameters};
use crate::node::messages::{self as msg, DecodeError, PlanReport};
use crate::node::{Node, Output};
use crate::tools::bag::{BagMessage, Reader};
use crate::tools::files::{Error, InFile};

/// ns by which a plan's report and its trajectory may be apart.
const TOGETHER: i64 = 200_000_000;

/// What was found in the other run.
pub(crate) struct OtherRun {
    pub comparison: Comparison,
    pub warnings: Vec<String>,
    /// The settings that it began with, if it says.
    pub(super) config: Option<Config>,
    pub(super) timing: PlanTimes,
}

pub(super) struct Recording<'a> {
    path: PathBuf,
    names: &'a Names,
    reader: Reader<'a>,
    upcoming: Option<BagMessage>,
    /// Verdicts are compared only if they were recorded.
    has_reports: bool,
    /// The id of the last drive that was recorded, with its poses until they are taken.
    drive: Option<(u32, Vec<Pose>)>,
    found: OtherRun,
}

impl<'a> Recording<'a> {
    pub fn open(path: &Path, names: &'a Names, tolerances: Tolerances) -> Result<Self, Error> {
        let open = || {
            Reader::open(path, |topic| names.output(topic).is_some_and(super::output::is_compared))
        };
        let mut reader = open()?;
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
        let (has_reports, mut comparison) = (has(Output::Report, 1), Comparison::new(tolerances));
        if began_earlier(open()?, names, has_reports)? {
            comparison.in_step_from = i64::MAX;
        }
        let (config, timing, warnings) = Default::default();
        let found = OtherRun { comparison, warnings, config, timing };
        Ok(Self { path: path.into(), names, reader, upcoming, has_reports, drive: None, found })
    }

    /// The time of the next message.
    pub fn next_time(&self) -> Option<i64> {
        self.upcoming.as_ref().map(|next| next.time)
    }

    /// The poses of a new recorded drive, while that may be on a route which the bag lacks.
    pub fn take_earlier_drive(&mut self) -> Option<Vec<Pose>> {
        let (_, poses) = self.drive.as_mut().filter(|(_, poses)| !poses.is_empty())?;
        (!self.found.comparison.is_in_step()).then(|| std::mem::take(poses))
    }

    /// Takes what `node` published at `time`.
    pub fn compare(
        &mut self,
        time: i64,
        messages: &[(Output, Vec<u8>)],
        node: &Node,
        journal: Option<&mut Journal>,
    ) -> Result<(), Error> {
        self.found.comparison.horizons[Side::Replayed as usize] = node.config().outputs.horizon;
        self.catch_up(time, journal)?;
        let standstill = node.config().supervisor.standstill_speed;
        let stands = node.odometry().is_none_or(|car| car.speed.abs() < standstill);
        for (output, data) in messages {
            let has_planned = self.note(Side::Replayed, *output, time, data).in_file(&self.path)?;
            if has_planned && stands && !node.is_on_borrowed_route() {
                self.found.comparison.fall_into_step(time);
            }
        }
        Ok(())
    }

    /// Reads to the end.
    pub fn finish(mut self, journal: Option<&mut Journal>) -> Result<OtherRun, Error> {
        self.catch_up(i64::MAX, journal)?;
        let warnings = &mut self.found.warnings;
        if !self.has_reports {
            let name = self.names.resolve(Output::Report.name());
            let cause = format!("has no message on {name}, so only trajectories are compared");
            warnings.push(Error::new(&self.path, cause).to_string());
        }
        if self.found.comparison.compared_roughly > 0 {
            let cause = "begins in the middle of a drive, whose plan the replay cannot repeat. \
                         Until a route comes with the car at rest, it only checks that the \
                         replay drives where the vehicle did";
            warnings.push(Error::new(&self.path, cause).to_string());
        }
        warnings.extend_from_slice(self.reader.warnings());
        Ok(self.found)
    }

    fn catch_up(&mut self, now: i64, mut journal: Option<&mut Journal>) -> Result<(), Error> {
        while let Some(BagMessage { topic, time, data }) =
            self.upcoming.take_if(|next| next.time <= now)
        {
            let output = self.names.output(&topic);
            if output == Some(Output::Settings) {
                // They only add to what is said of a difference, so it does without bad ones.
                if let Ok(config) = settings::read(&data, &Parameters::default(), &mut Vec::new()) {
                    self.found.comparison.horizons[Side::Recorded as usize] =
                        config.outputs.horizon;
                    self.found.config.get_or_insert(config);
                }
            } else if let Some(output) = output {
                self.note(Side::Recorded, output, time, &data).in_file(&self.path)?;
                if let Some(journal) = &mut journal {
                    journal.note_other(time, output, &data);
                }
            }
            self.found.comparison.settle(time);
            self.upcoming = self.reader.next()?;
        }
        self.found.comparison.settle(now);
        Ok(())
    }

    /// Returns true for the report of a plan.
    fn note(
        &mut self,
        side: Side,
        output: Output,
        time: i64,
        data: &[u8],
    ) -> Result<bool, DecodeError> {
        if output == Output::Trajectory {
            let motion = RecordedMotion::from(msg::decode::<msg::Trajectory>(data)?);
            let is_new = self.drive.as_ref().is_none_or(|(id, _)| *id != motion.id);
            if side == Side::Recorded && is_new && motion.is_a_drive() {
                self.drive = Some((motion.id, motion.poses().collect()));
            }
            self.found.comparison.motions.push(side, time, motion);
        } else if output == Output::Report {
            let report: PlanReport = msg::decode(data)?;
            // An earlier replay's output has no timing.
            if side == Side::Recorded && report.total_ms > 0.0 {
                self.found.timing.add(&report);
            }
            if report.is_of_a_plan() {
                if self.has_reports {
                    self.found.comparison.verdicts.push(side, time, report.reason);
                }
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// True if the node had been driving before the recording began: its first trajectory is not the
/// node's first, or comes without the report of a plan. Messages that cannot be read say nothing.
fn began_earlier(mut reader: Reader, names: &Names, has_reports: bool) -> Result<bool, Error> {
    let (mut first, mut planned_at) = (None, None);
    while let Some(BagMessage { topic, time, data }) = reader.next()? {
        match (names.output(&topic), &first) {
            (_, Some((since, _))) if time - since > TOGETHER => break,
            (Some(Output::Trajectory), None) => {
                first = msg::decode::<msg::Trajectory>(&data).ok().map(|message| (time, message));
            }
            (Some(Output::Report), _) => {
                let report = msg::decode::<PlanReport>(&data).ok().filter(PlanReport::is_of_a_plan);
                planned_at = report.map(|report| report.header.stamp.nanos()).or(planned_at);
            }
            _ => {}
        }
    }
    Ok(first.is_some_and(|(_, first)| {
        let is_old = |at: i64| at != 0 && first.header.stamp.nanos() - at > TOGETHER;
        first.id > 1 || has_reports && first.id == 1 && planned_at.is_none_or(is_old)
    }))
}
