//! What came of a replay.

use std::collections::BTreeMap;
use std::fmt;

use super::check::BagCheck;
use super::compare::Comparison;
use super::report::Journal;
use super::timing::Timing;
use crate::node::config::{Config, differences};
use crate::node::files::{Error, excerpt};
use crate::node::messages::PlanReport;

pub(crate) struct Summary {
    pub check: BagCheck,
    /// Messages given to the node.
    pub messages: u64,
    /// Attempts to plan, the refused ones included.
    pub plans: u64,
    /// The refused attempts, by reason.
    pub refusals: BTreeMap<String, u64>,
    /// Messages that the node reported as bad input.
    pub bad_inputs: u64,
    pub warnings: Vec<String>,
    pub comparison: Option<Comparison>,
    /// The settings that the other run began with, if it says.
    pub(super) other_config: Option<Config>,
    pub(super) journal: Option<Journal>,
    pub(super) timing: Timing,
    pub(super) recorded_timing: Timing,
    /// The first and the last instant, in the bag's nanoseconds.
    span: Option<(i64, i64)>,
    first_bad_input: Option<String>,
    last_wait: Option<String>,
    /// How many failed plans could not be saved, and why the first could not.
    unsaved: Option<(u64, Error)>,
}

impl Summary {
    pub(super) fn new(check: BagCheck) -> Self {
        Self {
            check,
            messages: 0,
            plans: 0,
            refusals: BTreeMap::new(),
            bad_inputs: 0,
            warnings: Vec::new(),
            comparison: None,
            other_config: None,
            journal: None,
            timing: Timing::default(),
            recorded_timing: Timing::default(),
            span: None,
            first_bad_input: None,
            last_wait: None,
            unsaved: None,
        }
    }

    pub fn failures(&self) -> u64 {
        self.refusals.values().sum()
    }

    /// s
    pub fn duration(&self) -> f64 {
        self.span.map_or(0.0, |(_, last)| self.seconds_in(last))
    }

    /// How long after the first replayed message `time` is.
    pub fn seconds_in(&self, time: i64) -> f64 {
        time.saturating_sub(self.span.map_or(0, |(first, _)| first)) as f64 / 1e9
    }

    pub fn differs(&self) -> bool {
        self.comparison.as_ref().is_some_and(|comparison| comparison.count > 0)
    }

    /// Whether the run shows anything: the node planned, and if there is another run, the two
    /// had trajectories to compare.
    fn is_telling(&self) -> bool {
        self.plans > 0 && self.comparison.as_ref().is_none_or(|comparison| comparison.compared > 0)
    }

    pub fn passed(&self) -> bool {
        self.is_telling() && !self.differs()
    }

    /// Each setting in which the replay began differently from the other run, or without one from
    /// the bag, with both values.
    pub fn changed_settings(&self) -> Vec<(String, [String; 2])> {
        let other = if self.comparison.is_some() {
            &self.other_config
        } else {
            &self.check.recorded_config
        };
        other.as_ref().map(|other| differences(&self.check.config, other)).unwrap_or_default()
    }

    /// The result in a sentence, unless the replay planned and was compared with nothing.
    pub fn verdict(&self) -> Option<String> {
        if !self.is_telling() && !self.differs() {
            let cause = if self.plans == 0 {
                "the node never planned"
            } else {
                "neither run has a trajectory"
            };
            return Some(format!("Nothing was tested: {cause}."));
        }
        let Comparison { tolerances, count, compared, differences, .. } =
            self.comparison.as_ref()?;
        let Some(first) = differences.first() else {
            return Some(format!(
                "No difference beyond {tolerances}, in {}.",
                counted(*compared, "message")
            ));
        };
        let (seconds, stamp) = (self.seconds_in(first.time), first.time as f64 / 1e9);
        Some(format!(
            "{} beyond {tolerances}. The first is {seconds:.3} s into the bag, at {stamp:.3}: {first}.",
            counted(*count, "difference")
        ))
    }

    pub(super) fn note(&mut self, time: i64, reports: &[PlanReport]) {
        self.span = Some((self.span.map_or(time, |(first, _)| first), time));
        for report in reports {
            match report.status {
                PlanReport::WAITING => self.last_wait = Some(report.detail.clone()),
                PlanReport::BAD_INPUT => {
                    self.bad_inputs += 1;
                    self.first_bad_input.get_or_insert_with(|| report.detail.clone());
                }
                status => {
                    self.plans += 1;
                    self.timing.add(report);
                    if status != PlanReport::OK {
                        *self.refusals.entry(report.reason.clone()).or_default() += 1;
                    }
                }
            }
        }
    }

    pub(super) fn note_unsaved(&mut self, cause: Error) {
        self.unsaved.get_or_insert((0, cause)).0 += 1;
    }

    /// Adds the warnings that only the whole run can give.
    pub(super) fn conclude(&mut self, messages: u64, warnings: Vec<String>) {
        (self.messages, self.warnings) = (messages, warnings);
        if let Some(first) = &self.first_bad_input {
            self.warnings.push(format!(
                "{}, first {}",
                counted(self.bad_inputs, "bad input"),
                excerpt(first)
            ));
        }
        if let Some((count, cause)) = &self.unsaved {
            self.warnings.push(format!("{} not saved: {cause}", counted(*count, "failed plan")));
        }
        if self.plans == 0 {
            let cause = self
                .last_wait
                .as_ref()
                .map_or(String::new(), |wait| format!(": the node was {}", excerpt(wait)));
            self.warnings.push(format!("the bag led to no plan{cause}. {}", self.check.listing));
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (messages, plans) = (counted(self.messages, "message"), counted(self.plans, "plan"));
        write!(f, "{messages} in {:.1} s: {plans}, {} refused", self.duration(), self.failures())?;
        let reasons: Vec<_> =
            self.refusals.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        if reasons.is_empty() { f.write_str(".") } else { write!(f, " ({}).", reasons.join(", ")) }
    }
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
