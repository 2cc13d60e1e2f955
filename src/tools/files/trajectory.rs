//! A motion as a table.

use std::path::Path;

use serde_json::Value;

use super::{Error, output};
use crate::model::geometry::Pose;
use crate::model::vehicle::State;

/// The names of the table's columns.
pub const COLUMNS: [&str; 7] = ["t", "x", "y", "yaw", "speed", "acceleration", "curvature"];

/// A time and a state, in the order of [`COLUMNS`].
pub(crate) fn row((t, state): (f64, State)) -> [f64; 7] {
    let State { pose: Pose { x, y, yaw }, speed, acceleration, curvature } = state;
    [t, x, y, yaw, speed, acceleration, curvature]
}

/// Writes one row for each time and state, with every digit needed to read the same numbers back.
/// It is CSV, or a JSON list of objects if the name ends in `.json`.
pub(crate) fn write_trajectory(
    file: &Path,
    rows: impl IntoIterator<Item = (f64, State)>,
) -> Result<(), Error> {
    let rows = rows.into_iter().map(row);
    output::write_with(file, |out| {
        if output::extension(file) == "json" {
            write!(out, "[")?;
            for (index, row) in rows.enumerate() {
                let object = Value::from_iter(COLUMNS.into_iter().zip(row));
                write!(out, "{}\n{object}", if index == 0 { "" } else { "," })?;
            }
            return writeln!(out, "\n]");
        }
        writeln!(out, "{}", COLUMNS.join(","))?;
        for [t, x, y, yaw, speed, acceleration, curvature] in rows {
            writeln!(out, "{t:?},{x:?},{y:?},{yaw:?},{speed:?},{acceleration:?},{curvature:?}")?;
        }
        Ok(())
    })
}
