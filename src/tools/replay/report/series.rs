//! Values over time, as JSON of a bounded size.

use std::fmt;

use serde_json::Value;

/// s between the entries of a series when it is first thinned.
const FIRST_SPACING: f64 = 0.2;

/// `value` to three decimals, which is all that a page shows.
pub(super) fn rounded(value: f64) -> Value {
    match (value * 1e3).round() / 1e3 {
        whole if whole.fract() == 0.0 && whole.abs() < 1e15 => (whole as i64).into(),
        value => value.into(),
    }
}

pub(super) fn rounded_all(values: impl IntoIterator<Item = f64>) -> Value {
    values.into_iter().map(rounded).collect()
}

/// Entries that each hold until the next. Over its budget, it keeps them farther apart.
#[derive(Default)]
pub(super) struct Series {
    entries: Vec<(f64, String)>,
    bytes: usize,
    /// s between entries, at least
    spacing: f64,
}

impl Series {
    /// Whether an entry for `time` would be kept.
    pub fn is_due(&self, time: f64) -> bool {
        self.entries.last().is_none_or(|last| time >= last.0 + self.spacing)
    }

    /// Adds a value if one is due and it is a change.
    pub fn offer(&mut self, time: f64, budget: usize, value: impl FnOnce() -> Value) {
        if self.is_due(time) {
            let text = value().to_string();
            if self.entries.last().is_none_or(|last| last.1 != text) {
                self.push(time, budget, text);
            }
        }
    }

    /// Adds a value that must not be missed if it lasts, in place of one that came just before.
    pub fn insert(&mut self, time: f64, budget: usize, value: &Value) {
        if self.entries.len() > 1
            && self.entries.last().is_some_and(|last| self.share_a_slot(last.0, time))
        {
            self.bytes -= self.entries.pop().as_ref().map_or(0, size);
        }
        self.push(time, budget, value.to_string());
    }

    fn push(&mut self, time: f64, budget: usize, text: String) {
        self.entries.push((time, text));
        self.bytes += self.entries.last().map_or(0, size);
        while self.bytes > budget && self.entries.len() > 2 {
            self.spacing = (2.0 * self.spacing).max(FIRST_SPACING);
            let mut later = self.entries.split_off(1);
            // Of each slot the last entry stays, since it may hold for long after.
            later.reverse();
            later.dedup_by(|a, b| self.share_a_slot(a.0, b.0));
            self.entries.extend(later.into_iter().rev());
            self.bytes = self.entries.iter().map(size).sum();
        }
    }

    fn share_a_slot(&self, a: f64, b: f64) -> bool {
        self.spacing > 0.0 && (a / self.spacing).floor() == (b / self.spacing).floor()
    }

    /// The seconds between entries, if it had to be thinned.
    pub fn thinned_to(&self) -> Option<f64> {
        (self.spacing > 0.0).then_some(self.spacing)
    }
}

/// With its time and its punctuation.
fn size(entry: &(f64, String)) -> usize {
    entry.1.len() + "[12345.678,],".len()
}

/// As a JSON list of `[time, value]`.
impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let entries =
            self.entries.iter().map(|(time, text)| format!("[{},{text}]", rounded(*time)));
        write!(f, "[{}]", entries.collect::<Vec<_>>().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_to_the_budget_and_keeps_what_lasts() {
        let mut series = Series::default();
        for step in (0..5000).chain(9000..10_000) {
            series.insert(f64::from(step) / 10.0, 2000, &step.into());
        }
        let text = series.to_string();
        let entries: Vec<(f64, u32)> = serde_json::from_str(&text).unwrap();
        assert!(text.len() <= 2000 && entries.len() > 40, "{text}");
        for lasting in [(0.0, 0), (499.9, 4999), (999.9, 9999)] {
            assert!(entries.contains(&lasting), "{text}");
        }
    }
}
