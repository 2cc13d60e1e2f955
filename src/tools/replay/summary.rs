//! What came of a replay.

use std::collections::BTreeMap;
use std::fmt;

use super::check::BagCheck;
use super::compare::Comparison;
use super::player::Player;
use super::timing::PlanTimes;
use super::watcher::Watched;
use crate::node::config::differences;
use crate::node::files::{Error, excerpt};
use crate::node::messages::PlanReport;
use crate::tools::measures::Measures;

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
    pub watched: Watched,
    /// Of a drive in closed loop.
    pub measures: Option<Measures>,
    pub(super) timing: PlanTimes,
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
            watched: Watched::default(),
            measures: None,
            timing: PlanTimes::default(),
            first_bad_input: None,
            last_wait: None,
            unsaved: None,
        }
    }

    pub fn failures(&self) -> u64 {
        self.refusals.values().sum()
    }

    pub fn comparison(&self) -> Option<&Comparison> {
        self.watched.other.as_ref().map(|other| &other.comparison)
    }

    pub fn differs(&self) -> bool {
        self.comparison().is_some_and(|comparison| comparison.count > 0)
    }

    /// Why the run shows nothing, in a sentence. It shows something if the node planned, and if
    /// there is another run, the two had trajectories to compare.
    pub fn untested(&self) -> Option<String> {
        let cause = match self.comparison() {
            _ if self.plans == 0 => "the node never planned",
            Some(comparison) if comparison.compared == 0 => "neither run has a trajectory",
            _ => return None,
        };
        Some(format!("Nothing was tested: {cause}."))
    }

    pub fn passed(&self) -> bool {
        self.untested().is_none() && !self.differs()
    }

    /// Each setting in which the replay began differently from the other run, or without one from
    /// the bag, with both values.
    pub fn changed_settings(&self) -> Vec<(String, [String; 2])> {
        match (&self.watched.other, &self.check.recorded_config) {
            (None, Some(recorded)) => differences(&self.check.config, recorded),
            _ => self.watched.changed_settings(&self.check.config),
        }
    }

    /// The result in a sentence, unless the replay planned and was compared with nothing.
    pub fn verdict(&self) -> Option<String> {
        let compared = || Some(self.comparison()?.describe(&self.watched));
        self.untested().filter(|_| !self.differs()).or_else(compared)
    }

    pub(super) fn note(&mut self, reports: &[PlanReport]) {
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
    pub(super) fn conclude(&mut self, player: &Player, watched: Watched) {
        (self.messages, self.warnings) = (player.delivered(), player.warnings());
        for warning in watched.other.iter().flat_map(|other| &other.warnings) {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        if let Some(closed_loop) = player.closed_loop() {
            self.measures = Some(closed_loop.meter.measures());
            self.warnings.extend(closed_loop.valid_until.map(|time| {
                format!(
                    "from {:.1} s on the simulated car is over a length from the recorded one, so \
                     it meets people who did not react to it, and only what was seen from there",
                    watched.seconds_in(time)
                )
            }));
        }
        self.watched = watched;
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
        write!(
            f,
            "{messages} in {:.1} s: {plans}, {} refused",
            self.watched.duration(),
            self.failures()
        )?;
        let reasons: Vec<_> =
            self.refusals.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        if reasons.is_empty() { f.write_str(".") } else { write!(f, " ({}).", reasons.join(", ")) }
    }
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
