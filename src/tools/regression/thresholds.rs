//! By how much each measure may change and still be the same.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::node::files::yaml::{self, Value};
use crate::node::files::{Error, InFile, decode, excerpt};
use crate::tools::measures::Measure;

/// A change counts if it is more than the amount, and more than the share of the baseline's value.
#[derive(Clone, Copy, Debug)]
struct Threshold {
    amount: f64,
    share: f64,
}

/// By the key of the measure.
pub(super) struct Thresholds(BTreeMap<&'static str, Threshold>);

impl Default for Thresholds {
    fn default() -> Self {
        let usual = |key| {
            let (amount, share) = match key {
                "least_clearance" => (0.02, 0.1),
                "least_gap" => (0.1, 0.1),
                "duration" => (0.2, 0.01),
                "peak_jerk" => (1.5, 0.25),
                "steering_effort" => (0.15, 0.15),
                "planning_time" => (f64::INFINITY, 0.0),
                _ => (0.0, 0.0),
            };
            (key, Threshold { amount, share })
        };
        Self(Measure::ALL.iter().map(|measure| usual(measure.key)).collect())
    }
}

impl Thresholds {
    /// The usual ones, under those of the `files` that exist. Later files win.
    pub fn read(files: &[PathBuf]) -> Result<Self, Error> {
        let mut thresholds = Self::default();
        for file in files.iter().filter(|file| file.exists()) {
            let entries: Option<BTreeMap<String, Value>> =
                decode(&yaml::read(file)?).in_file(file)?;
            for (key, value) in entries.unwrap_or_default() {
                thresholds.set(&key, &value).in_file(file)?;
            }
        }
        Ok(thresholds)
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let threshold = self.0.get_mut(key).ok_or_else(|| {
            let keys = Measure::ALL.map(|measure| measure.key).join(", ");
            format!("there is no measure `{}`; they are {keys}", excerpt(key))
        })?;
        let percent = value.as_str().and_then(|text| text.strip_suffix('%')?.trim().parse().ok());
        *threshold = match (value.as_f64(), percent) {
            (Some(amount @ 0.0..), _) => Threshold { amount, share: 0.0 },
            (_, Some(percent @ 0.0..)) => Threshold { amount: 0.0, share: percent / 100.0 },
            _ => {
                return Err(format!("{key}: expected a number, 0 or more, or a share such as 10%"));
            }
        };
        Ok(())
    }

    /// The greatest change of `measure` from `before` that does not count.
    pub fn allowance(&self, measure: &Measure, before: f64) -> f64 {
        let Threshold { amount, share } = self.0[measure.key];
        amount.max(share * before.abs())
    }
}
