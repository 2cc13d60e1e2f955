//! A path as spreadsheets and loggers save one.

mod columns;
mod names;
mod speeds;
mod table;
#[cfg(test)]
mod tests;

use std::path::Path;

use columns::Columns;
use table::Table;

use super::{Error, InFile};
use crate::model::request::Request;
use crate::node::files::text;

/// A path in SI units.
#[derive(Debug, Default, PartialEq)]
pub(super) struct PathTable {
    /// Each is `x, y` or `x, y, yaw`.
    pub rows: Vec<Vec<f64>>,
    /// A speed limit for each row, or none.
    pub speeds: Vec<f64>,
    /// How far the rear axle may be from each row, or none.
    pub deviations: Vec<f64>,
    /// The number of each row that is a stop, with its wait.
    pub waits: Vec<(usize, f64)>,
    /// The third column is taken for the yaw only because it is the third.
    pub is_untitled: bool,
}

/// Reads a path for a car that is `car_width` wide.
pub(super) fn read(
    file: &Path,
    car_width: f64,
    warnings: &mut Vec<String>,
) -> Result<PathTable, Error> {
    let mut found = Vec::new();
    let table = parse(&text::read(file)?, car_width, &mut found).in_file(file)?;
    warnings.extend(found.into_iter().map(|warning| Error::new(file, warning).to_string()));
    Ok(table)
}

fn parse(text: &str, car_width: f64, warnings: &mut Vec<String>) -> Result<PathTable, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let table = Table::find(&text)?;
    let mut columns = Columns::of(&table, warnings)
        .map_err(|cause| format!("line {}: {cause}", table.first_line))?;
    if let Some(units) = table.commented_units() {
        columns.take_units(&units);
    }
    let (mut path, mut speeds) = (PathTable::default(), Vec::new());
    for row in table.rows() {
        let (line, cells) = row?;
        let on_its_line = |cause| format!("line {line}: {cause}");
        let is_header = table.has_header && cells == table.first;
        if is_header || path.rows.is_empty() && columns.take_units(&cells) {
            continue;
        }
        if path.rows.len() == Request::MAX_POSES {
            return Err(format!("holds more than the limit of {} poses", Request::MAX_POSES));
        }
        path.waits
            .extend(columns.wait(&cells).map_err(on_its_line)?.map(|wait| (path.rows.len(), wait)));
        path.rows.push(columns.pose(&cells).map_err(on_its_line)?);
        speeds.push(columns.speed(&cells).map_err(on_its_line)?);
        path.deviations.push(columns.deviation(&cells, car_width).map_err(on_its_line)?);
    }
    path.is_untitled = path.rows.first().ok_or("the table has a header but no rows")?.len() == 3
        && !table.has_header;
    path.speeds = speeds::limits(&speeds, warnings);
    if path.deviations.iter().all(|deviation| deviation.is_infinite()) {
        path.deviations.clear();
    }
    Ok(path)
}
