//! Whether a drive is better or worse than its baseline.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::json;

use super::thresholds::Thresholds;
use crate::tools::measures::{Measure, Measures};
use crate::tools::replay::report::{MeasureRow, Tone};

/// The measures in which a loss is never a fair price.
const VITAL: [&str; 4] = ["arrived", "least_clearance", "least_gap", "emergency_stops"];

/// The measures of which more is better.
const RISING: [&str; 3] = ["arrived", "least_clearance", "least_gap"];

/// From the worst to the one that least needs a look.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Worse,
    /// The trajectories differ, and were to be the same.
    Different,
    /// Safer, at a price in time or comfort.
    Mixed,
    Better,
    Same,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Worse => "worse",
            Self::Different => "different",
            Self::Mixed => "mixed",
            Self::Better => "better",
            Self::Same => "same",
        }
    }

    pub(super) fn tone(self) -> Tone {
        match self {
            Self::Worse | Self::Different => Tone::Bad,
            Self::Mixed => Tone::Mixed,
            Self::Better => Tone::Good,
            Self::Same => Tone::Plain,
        }
    }
}

/// The measures of a drive, held against those of its baseline.
#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    now: Measures,
    before: Measures,
    /// For each of [`Measure::ALL`]: better, the same or worse.
    changes: [Verdict; Measure::ALL.len()],
}

/// Which kinds of measure have gained and lost, in one drive or in many.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Balance {
    is_safer: bool,
    is_less_safe: bool,
    is_quicker: bool,
    is_slower: bool,
    has_other_gain: bool,
    has_other_loss: bool,
}

impl Balance {
    pub fn of<'a>(judgements: impl IntoIterator<Item = &'a Judgement>) -> Self {
        let mut balance = Self::default();
        for (measure, change) in judgements.into_iter().flat_map(Judgement::changed) {
            let (gain, loss) = match measure.key {
                key if VITAL.contains(&key) => (&mut balance.is_safer, &mut balance.is_less_safe),
                "duration" | "stops" => (&mut balance.is_quicker, &mut balance.is_slower),
                _ => (&mut balance.has_other_gain, &mut balance.has_other_loss),
            };
            *if change == Verdict::Better { gain } else { loss } = true;
        }
        balance
    }

    pub fn verdict(self) -> Verdict {
        let has_price = self.is_slower || self.has_other_loss;
        if self.is_less_safe || has_price && !self.is_safer {
            Verdict::Worse
        } else if has_price {
            Verdict::Mixed
        } else if self.is_safer || self.is_quicker || self.has_other_gain {
            Verdict::Better
        } else {
            Verdict::Same
        }
    }

    /// The verdict in plain words.
    pub fn words(self) -> &'static str {
        match self.verdict() {
            Verdict::Mixed if self.is_slower => "safer and slower",
            Verdict::Mixed => "safer, at a price in comfort or planning time",
            Verdict::Same => "the same",
            other => other.name(),
        }
    }
}

impl Judgement {
    pub(super) fn new(now: Measures, before: Measures, thresholds: &Thresholds) -> Self {
        let change = |measure: Measure| {
            let (new, old) = ((measure.value)(&now), (measure.value)(&before));
            let gain = if RISING.contains(&measure.key) { new - old } else { old - new };
            // A drive that ends elsewhere is not compared in anything but that.
            let is_comparable = now.arrived <= before.arrived || measure.key == "arrived";
            let touches = measure.key == "least_clearance" && new <= 0.0 && old > 0.0;
            match thresholds.allowance(&measure, old) {
                _ if touches => Verdict::Worse,
                allowance if gain > allowance => Verdict::Better,
                allowance if gain < -allowance && is_comparable => Verdict::Worse,
                _ => Verdict::Same,
            }
        };
        Self { now, before, changes: Measure::ALL.map(change) }
    }

    pub(super) fn verdict(&self) -> Verdict {
        Balance::of([self]).verdict()
    }

    fn each(&self) -> impl Iterator<Item = (Measure, Verdict)> {
        Measure::ALL.into_iter().zip(self.changes)
    }

    fn changed(&self) -> impl Iterator<Item = (Measure, Verdict)> {
        self.each().filter(|(_, change)| *change != Verdict::Same)
    }

    /// How many vital measures, and how many of any kind, have got worse.
    pub(super) fn losses(&self) -> (usize, usize) {
        let lost = || self.changed().filter(|(_, change)| *change == Verdict::Worse);
        (lost().filter(|(measure, _)| VITAL.contains(&measure.key)).count(), lost().count())
    }

    pub(super) fn rows(&self) -> Vec<MeasureRow> {
        let row = |(measure, change): (Measure, Verdict)| MeasureRow {
            name: measure.name(),
            now: measure.show(&self.now),
            before: Some((measure.show(&self.before), change.tone())),
        };
        self.each().map(row).collect()
    }
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut changed: Vec<_> = self.changed().collect();
        changed.sort_by_key(|(_, change)| *change);
        let part = |(measure, change): &(Measure, Verdict)| {
            let (now, before) = (measure.show(&self.now), measure.show(&self.before));
            format!("{} {now}, was {before} ({})", measure.name(), change.name())
        };
        let parts: Vec<_> = changed.iter().map(part).collect();
        match Balance::of([self]) {
            _ if parts.is_empty() => f.write_str("No measure has changed."),
            balance if balance.verdict() == Verdict::Mixed => {
                write!(f, "{}: {}.", balance.words(), parts.join("; "))
            }
            _ => write!(f, "{}.", parts.join("; ")),
        }
    }
}

impl Serialize for Judgement {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.each().map(|(Measure { key, value, .. }, change)| {
            (key, json!({"value": value(&self.now), "baseline": value(&self.before), "change": change}))
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_safety_pays_for_a_loss_and_nothing_pays_for_safety() {
        let before =
            Measures { arrived: 1, least_clearance: 0.3, duration: 20.0, ..Default::default() };
        for (least_clearance, duration, arrived, planning_time, expected) in [
            (0.31, 20.1, 1, 99.0, Verdict::Same),
            (0.3, 18.0, 1, 0.0, Verdict::Better),
            (0.5, 22.0, 1, 0.0, Verdict::Mixed),
            (0.3, 22.0, 1, 0.0, Verdict::Worse),
            (0.1, 10.0, 1, 0.0, Verdict::Worse),
            (0.9, 10.0, 0, 0.0, Verdict::Worse),
            (0.2, 40.0, 2, 0.0, Verdict::Better),
            (0.0, 20.0, 2, 0.0, Verdict::Worse),
        ] {
            let now = Measures { least_clearance, duration, arrived, planning_time, ..before };
            assert_eq!(
                Judgement::new(now, before, &Thresholds::default()).verdict(),
                expected,
                "{now}"
            );
        }
    }
}
