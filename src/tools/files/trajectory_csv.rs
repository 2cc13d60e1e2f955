//! A motion as a table.

use std::path::Path;

use super::error::Error;
use super::output;
use crate::model::geometry::Pose;
use crate::model::vehicle::State;

/// Writes one row for each time and state, with every digit needed to read the same numbers back.
pub(crate) fn write_trajectory(
    file: &Path,
    rows: impl IntoIterator<Item = (f64, State)>,
) -> Result<(), Error> {
    output::write_with(file, |out| {
        writeln!(out, "t,x,y,yaw,speed,acceleration,curvature")?;
        for (t, State { pose: Pose { x, y, yaw }, speed, acceleration, curvature }) in rows {
            writeln!(out, "{t:?},{x:?},{y:?},{yaw:?},{speed:?},{acceleration:?},{curvature:?}")?;
        }
        Ok(())
    })
}
