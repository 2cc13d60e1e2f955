//! `/diagnostics`: one status for the driving, and one for the inputs.

use std::collections::BTreeMap;

use crate::node::NODE_NAME;
use crate::node::messages::{DiagnosticStatus, KeyValue};
use crate::supervisor::{Restriction, Severity, Status, Trouble};

/// ns between publications while nothing changes.
const PERIOD: i64 = 1_000_000_000;
/// ns for which a skipped message stays in the inputs' status.
const MEMORY: i64 = 5 * PERIOD;

const POSE_FROM_TRANSFORMS: &str =
    "odom and tf disagree about the pose; it is taken from tf, and the speed from odom";

/// What has gone wrong with the inputs, and what was last published.
#[derive(Debug, Default)]
pub(in crate::node) struct Diagnostics {
    /// By topic: how many were skipped, and when and why the last was.
    skipped: BTreeMap<&'static str, (u64, i64, String)>,
    /// What is suspect about the map in use.
    pub map_warning: Option<String>,
    pub is_pose_from_transforms: bool,
    /// When, and each status's level with the driving's state and reason.
    published: Option<(i64, [u8; 2], [&'static str; 2])>,
}

impl Diagnostics {
    pub fn note_skipped(&mut self, now: i64, topic: &'static str, detail: &str) {
        let count = self.skipped.get(topic).map_or(0, |(count, ..)| *count);
        self.skipped.insert(topic, (count + 1, now, detail.into()));
    }

    /// Both statuses, if a second has passed or the state has changed.
    pub fn due(&mut self, now: i64, status: &Status) -> Option<Vec<DiagnosticStatus>> {
        let words = status.words();
        let statuses = [driving(status, words), self.inputs(now)];
        let levels = [statuses[0].level, statuses[1].level];
        if self.published.is_some_and(|last| {
            (0..PERIOD).contains(&(now - last.0)) && (last.1, last.2) == (levels, words)
        }) {
            return None;
        }
        self.published = Some((now, levels, words));
        Some(statuses.into())
    }

    fn inputs(&self, now: i64) -> DiagnosticStatus {
        let recent =
            self.skipped.values().filter(|(_, when, _)| (0..MEMORY).contains(&(now - when)));
        let warnings: Vec<&str> = recent
            .map(|(.., detail)| detail)
            .chain(&self.map_warning)
            .map(String::as_str)
            .chain(self.is_pose_from_transforms.then_some(POSE_FROM_TRANSFORMS))
            .collect();
        let counts = self
            .skipped
            .iter()
            .map(|(topic, (count, ..))| (format!("skipped {topic}"), count.to_string()));
        match warnings[..] {
            [] => entry("inputs", DiagnosticStatus::OK, "ok".into(), counts),
            _ => entry("inputs", DiagnosticStatus::WARN, warnings.join("; "), counts),
        }
    }
}

fn driving(status: &Status, [state, reason]: [&str; 2]) -> DiagnosticStatus {
    let level = match (&status.trouble, status.trouble.as_ref().map(Trouble::severity)) {
        _ if status.emergency => DiagnosticStatus::ERROR,
        (_, Some(Severity::Fault)) => DiagnosticStatus::ERROR,
        (Some(Trouble::Refused(_)), _) if status.is_distant => DiagnosticStatus::OK,
        (_, Some(Severity::Warning)) => DiagnosticStatus::WARN,
        _ => DiagnosticStatus::OK,
    };
    let doing = if status.emergency { "emergency braking" } else { state };
    let message = match &status.trouble {
        None => doing.into(),
        Some(missing @ Trouble::Missing(_)) if !status.emergency => missing.to_string(),
        Some(trouble) => format!("{doing}: {trouble}"),
    };
    let errors = status.tracking.iter().flat_map(|error| {
        [
            ("longitudinal_error_m", error.along),
            ("lateral_error_m", error.across),
            ("heading_error_rad", error.heading),
        ]
    });
    let values = [
        ("state", state.into()),
        ("reason", reason.into()),
        ("emergency", status.emergency.to_string()),
    ];
    let restriction = status.restriction.iter().flat_map(|Restriction { speed, cause, .. }| {
        [
            ("restriction", cause.name().into()),
            ("restriction_m_s", format!("{speed:.2}")),
            ("restriction_detail", cause.to_string()),
        ]
    });
    let next_stop = status.next_stop.map(|stop| ("next_stop", stop.to_string()));
    let values = values
        .into_iter()
        .chain(restriction)
        .chain(next_stop)
        .chain(errors.map(|(key, error)| (key, format!("{error:.3}"))));
    entry("driving", level, message, values.map(|(key, value)| (key.into(), value)))
}

fn entry(
    name: &str,
    level: u8,
    message: String,
    values: impl Iterator<Item = (String, String)>,
) -> DiagnosticStatus {
    let values = values.map(|(key, value)| KeyValue { key, value }).collect();
    DiagnosticStatus {
        level,
        name: format!("{NODE_NAME}: {name}"),
        message,
        hardware_id: "none".into(),
        values,
    }
}
