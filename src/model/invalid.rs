//! The error for input that makes no sense, and the checks that raise it.

/// A value that cannot be used, with the cause in words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub(crate) String);

/// Coordinates beyond this many metres have lost the precision that the proof relies on.
const MAX_COORDINATE: f64 = 3e10;

impl Invalid {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }

    /// Checks that `low <= value <= high`, which no NaN is.
    pub(crate) fn unless_within(name: &str, value: f64, low: f64, high: f64) -> Result<(), Self> {
        if (low..=high).contains(&value) {
            return Ok(());
        }
        let [value, low, high] = [value, low, high].map(|x| format!("{x:?}"));
        Err(Self(format!("{name} is {value}, but must be between {low} and {high}")))
    }

    /// The same for each row of a name, a value and its two bounds.
    pub(crate) fn unless_all_within(rows: &[(&str, f64, f64, f64)]) -> Result<(), Self> {
        rows.iter()
            .try_for_each(|&(name, value, low, high)| Self::unless_within(name, value, low, high))
    }

    /// Checks that every value can be a coordinate or an angle.
    pub(crate) fn unless_coordinates(name: &str, values: &[f64]) -> Result<(), Self> {
        let check = |&value| Self::unless_within(name, value, -MAX_COORDINATE, MAX_COORDINATE);
        values.iter().try_for_each(check)
    }
}
