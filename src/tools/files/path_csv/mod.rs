//! A path as spreadsheets and loggers save one.

mod columns;
mod limits;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod title;

use std::path::Path;

use super::error::{Error, InFile, at_most};
use super::text;
use crate::model::request::Request;

use columns::Columns;
use rows::Rows;
use table::Table;

/// The longest line, in bytes.
const MAX_LINE: usize = 1 << 16;

/// A path in SI units.
#[derive(Debug, Default, PartialEq)]
pub(super) struct PathTable {
    /// Each is `x, y` or `x, y, yaw`.
    pub rows: Vec<Vec<f64>>,
    /// A speed limit for each row, or none.
    pub speeds: Vec<f64>,
    /// How far the rear axle may be from each row, or none.
    pub deviations: Vec<f64>,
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
    at_most(text.lines().map(str::len).max().unwrap_or(0), MAX_LINE, "bytes in a line")?;
    // A decimal comma rules out the comma as a separator, so the other separators go first.
    let table = [';', '\t', '|', ',', ' ']
        .into_iter()
        .filter_map(|separator| Table::find(text, separator))
        .min_by_key(|table| table.first.line)
        .ok_or("found no table: expected a header with x and y, or rows of x, y and maybe yaw")?;
    let rows = Rows::new(text, table.separator).filter(|row| row.line >= table.first.line);
    let mut columns = Columns::of(&table, rows.clone().skip(1), warnings)?;
    let (mut path, mut speeds) = (PathTable::default(), Vec::new());
    for row in rows {
        let on_its_line = |cause| format!("line {}: {cause}", row.line);
        if row.has_open_quote && !row.is_comment() {
            return Err(on_its_line("a quote is opened and never closed".into()));
        }
        let is_header = match table.titles {
            Some(_) => row.cells == table.first.cells,
            None => columns.are_numbered && row.line == table.first.line,
        };
        let is_units = path.rows.is_empty()
            && (columns.take_units(&row.cells) || columns.take_units(row.uncommented()));
        if is_header || is_units || row.is_comment() {
            continue;
        }
        path.rows.push(columns.pose(&row.cells).map_err(on_its_line)?);
        speeds.push(columns.speed(&row.cells).map_err(on_its_line)?);
        path.deviations.push(columns.deviation(&row.cells, car_width).map_err(on_its_line)?);
        at_most(path.rows.len(), Request::MAX_POSES, "poses")?;
    }
    if path.rows.is_empty() {
        return Err("the table has a header but no rows".into());
    }
    warnings.extend(columns.note_on_units());
    path.speeds = limits::speeds(&speeds, warnings);
    if path.deviations.iter().all(|deviation| deviation.is_infinite()) {
        path.deviations.clear();
    }
    Ok(path)
}
