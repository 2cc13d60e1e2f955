//! A path as spreadsheets and loggers save one.

mod rows;
mod table;
#[cfg(test)]
mod tests;
mod title;

use std::path::Path;

use super::error::{Error, InFile, at_most, excerpt};
use super::text;
use crate::model::request::Request;

use rows::{Rows, number};
use table::Table;
use title::{HEADINGS, Title};

/// The longest line, in bytes.
const MAX_LINE: usize = 1 << 16;

/// Reads rows of `x, y` or `x, y, yaw`, in metres and radians.
pub(super) fn read(file: &Path) -> Result<Vec<Vec<f64>>, Error> {
    parse(&text::read(file)?).in_file(file)
}

pub(super) fn parse(text: &str) -> Result<Vec<Vec<f64>>, String> {
    at_most(text.lines().map(str::len).max().unwrap_or(0), MAX_LINE, "bytes in a line")?;
    // A decimal comma rules out the comma as a separator, so the other separators go first.
    let table = [';', '\t', '|', ',', ' ']
        .into_iter()
        .filter_map(|separator| Table::find(text, separator))
        .min_by_key(|table| table.first.line)
        .ok_or("found no table: expected a header with x and y, or rows of x, y and maybe yaw")?;
    let mut layout = Layout::of(&table)?;
    let mut path = Vec::new();
    for row in Rows::new(text, table.separator).filter(|row| row.line >= table.first.line) {
        let line = row.line;
        if row.has_open_quote && !row.is_comment() {
            return Err(format!("line {line}: a quote is opened and never closed"));
        }
        let is_header = table.titles.is_some() && row.cells == table.first.cells;
        let is_units = path.is_empty()
            && (layout.take_units(&row.cells) || layout.take_units(row.uncommented()));
        if is_header || is_units || row.is_comment() {
            continue;
        }
        path.push(layout.pose(&row.cells).map_err(|cause| format!("line {line}: {cause}"))?);
        at_most(path.len(), Request::MAX_POSES, "poses")?;
    }
    if path.is_empty() {
        return Err("the table has a header but no rows".into());
    }
    Ok(path)
}

/// Which cells of a row make a pose.
struct Layout {
    /// The index and the scale to SI of x, y and maybe yaw.
    columns: Vec<(usize, f64)>,
    width: usize,
    comma_separated: bool,
}

impl Layout {
    fn of(table: &Table) -> Result<Self, String> {
        let width = table.titles.as_ref().unwrap_or(&table.first.cells).len();
        let columns = if let Some(titles) = &table.titles {
            let fault = |cause| format!("line {}: {cause}", table.first.line);
            let columns = named_columns(titles).map_err(fault)?;
            // Without the comment, three columns would be x, y and yaw.
            let is_unknown = |&(index, title): &(usize, &String)| {
                columns.iter().all(|column| column.0 != index)
                    && title != "#"
                    && !Title::of(title).is(&OTHERS)
            };
            if table.first.is_comment()
                && width == 3
                && let Some((_, title)) = titles.iter().enumerate().find(is_unknown)
            {
                let title = excerpt(title);
                return Err(fault(format!(
                    "is `{title}` a column? If the comment is a header, remove its `#`"
                )));
            }
            columns
        } else if let Some(row) = &table.unread {
            return Err(format!(
                "line {}: `{}` is no row of numbers, and names no columns x and y",
                row.line,
                excerpt(&row.cells.join(" "))
            ));
        } else if width > 3 {
            return Err(format!("{width} columns and no header: add one that names x, y and yaw"));
        } else {
            (0..width).map(|index| (index, 1.0)).collect()
        };
        Ok(Self { columns, width, comma_separated: table.separator == ',' })
    }

    /// Takes the scales from `cells` if they are the row of units that some loggers write.
    fn take_units(&mut self, cells: &[String]) -> bool {
        let with_unit =
            |&(index, _): &(usize, f64)| Some((index, Title::of(cells.get(index)?).unit_alone()?));
        let columns: Option<Vec<_>> = self.columns.iter().map(with_unit).collect();
        columns.map(|columns| self.columns = columns).is_some()
    }

    fn pose(&self, cells: &[String]) -> Result<Vec<f64>, String> {
        if cells.len() > self.width {
            let (found, width) = (cells.len(), self.width);
            return Err(format!(
                "{found} cells in a table of {width} columns; are there decimal commas?"
            ));
        }
        let value = |(&(index, scale), name): (&(usize, f64), &str)| {
            let cell = cells.get(index).filter(|cell| !cell.is_empty());
            let cell = cell.ok_or_else(|| format!("{name} is missing"))?;
            let ambiguous = self.comma_separated && could_be_thousands(cell);
            let value = number(cell, !ambiguous).ok_or_else(|| {
                format!("{name} is `{}`; expected a number like 1234.5", excerpt(cell))
            })?;
            if name == "yaw" && scale == 1.0 && value.abs() > MAX_RADIANS {
                return Err(format!(
                    "yaw {value} looks like degrees; if so, title the column `yaw_deg`"
                ));
            }
            Ok(value * scale)
        };
        self.columns.iter().zip(["x", "y", "yaw"]).map(value).collect()
    }
}

/// The index and the scale of x, y and maybe yaw among `cells`.
fn named_columns(cells: &[String]) -> Result<Vec<(usize, f64)>, String> {
    let titles: Vec<_> = cells.iter().map(|cell| Title::of(cell)).collect();
    let mut columns = Vec::new();
    for names in [&["x"][..], &["y"], &HEADINGS] {
        let mut found = titles.iter().enumerate().filter(|column| column.1.is(names));
        columns.extend(found.next().map(|(index, title)| (index, title.scale.unwrap_or(1.0))));
        if found.next().is_some() {
            return Err(format!("two columns could be {}", names[0]));
        }
    }
    match titles.iter().position(Title::may_be_heading) {
        Some(index) if columns.len() < 3 => Err(format!(
            "is `{}` the heading? If so, title it `yaw` or `yaw_deg`; if not, rename it",
            excerpt(&cells[index])
        )),
        _ => Ok(columns),
    }
}

/// Titles that are plainly of a column, and of none that is read.
const OTHERS: [&str; 7] = ["z", "t", "time", "s", "v", "speed", "id"];

/// Four full turns: more than an unwrapped heading reaches on any likely path.
const MAX_RADIANS: f64 = 4.0 * std::f64::consts::TAU;

fn could_be_thousands(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, rest)| {
        let whole = whole.trim_start_matches(['-', '+']);
        rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}
