//! A path as spreadsheets and loggers save one.

use std::path::Path;

use super::error::{Error, InFile, at_most, excerpt};
use super::text;
use crate::request::Request;

/// How many rows of titles and notes may come before the table.
const MAX_PREAMBLE: usize = 100;
/// The longest line, in bytes.
const MAX_LINE: usize = 1 << 16;

/// Reads rows of `x, y` or `x, y, yaw`, in metres and radians.
pub(super) fn read(file: &Path) -> Result<Vec<Vec<f64>>, Error> {
    parse(&text::read(file)?).in_file(file)
}

pub(super) fn parse(text: &str) -> Result<Vec<Vec<f64>>, String> {
    at_most(text.lines().map(str::len).max().unwrap_or(0), MAX_LINE, "bytes in a line")?;
    // A decimal comma rules out the comma as a separator, so the other separators go first.
    let table = [b';', b'\t', b'|', b',', b' ']
        .into_iter()
        .filter_map(|separator| Table::find(text, separator))
        .min_by_key(|table| table.first_line)
        .ok_or("found no table: expected a header with x and y, or rows of x, y and maybe yaw")?;
    let mut layout = Layout::of(&table)?;
    let mut path = Vec::new();
    for (line, cells) in rows(text, table.separator).filter(|row| row.0 >= table.first_line) {
        let is_header = table.has_header && cells == table.first_row;
        if is_header || is_comment(&cells) || (path.is_empty() && layout.take_units(&cells)) {
            continue;
        }
        path.push(layout.pose(&cells).map_err(|cause| format!("line {line}: {cause}"))?);
        at_most(path.len(), Request::MAX_POSES, "poses")?;
    }
    if path.is_empty() {
        return Err("the table has a header but no rows".into());
    }
    Ok(path)
}

/// The rows that are not blank, each with its line number and without empty cells at its end.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = (u64, Vec<String>)> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(separator).has_headers(false).flexible(true);
    format.from_reader(text.as_bytes()).into_records().flatten().filter_map(move |record| {
        // A record's position is that of the blank lines before it.
        let position = record.position()?;
        let blank = text.bytes().skip(position.byte() as usize).take_while(|&byte| byte == b'\n');
        let line = position.line() + blank.count() as u64;
        let cells = record.iter().map(|cell| cell.trim_matches(is_padding).to_owned());
        let mut cells: Vec<_> =
            cells.filter(|cell| separator != b' ' || !cell.is_empty()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        Some((line, cells))
    })
}

/// A spreadsheet's `#REF!` or `#N/A` in the first column is not one.
fn is_comment(cells: &[String]) -> bool {
    cells[0]
        .strip_prefix('#')
        .is_some_and(|rest| cells.len() == 1 || rest.is_empty() || rest.starts_with(' '))
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}')
}

/// Where a table starts, when read with one separator.
struct Table {
    separator: u8,
    first_line: u64,
    first_row: Vec<String>,
    has_header: bool,
    /// The line and text of a row above a table without a header.
    unread: Option<(u64, String)>,
}

impl Table {
    fn find(text: &str, separator: u8) -> Option<Self> {
        let mut unread = None;
        for (first_line, cells) in rows(text, separator).take(MAX_PREAMBLE) {
            let names = |axis| cells.iter().any(|cell| Heading::of(cell).is(&[axis]));
            let numeric = |cell: &&String| number(cell, true).is_some();
            // Split at spaces, any sentence about x and y would pass for a header.
            let has_header = names("x")
                && names("y")
                && (separator != b' ' || next_fits(text, first_line, &cells));
            if has_header || cells.iter().filter(numeric).count() >= cells.len().max(2) {
                return Some(Self { separator, first_line, first_row: cells, has_header, unread });
            }
            if cells.len() > 1 && !is_comment(&cells) {
                unread = unread.or(Some((first_line, cells.join(" "))));
            }
        }
        None
    }
}

/// Whether the space-separated row after `line` is as wide as `header` and holds numbers.
fn next_fits(text: &str, line: u64, header: &[String]) -> bool {
    rows(text, b' ').find(|row| row.0 > line).is_some_and(|(_, cells)| {
        cells.len() == header.len() && cells.iter().any(|cell| number(cell, true).is_some())
    })
}

/// A column's title as lower-case words, and the unit that it ends with.
struct Heading {
    words: Vec<String>,
    scale: Option<f64>,
}

impl Heading {
    fn of(title: &str) -> Self {
        // A degree sign saved in a legacy code page arrives as U+FFFD.
        let title = title.to_lowercase().replace(['°', '\u{fffd}'], " deg");
        let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let mut words: Vec<_> = words.map(str::to_owned).collect();
        let scale = match words.last().map(String::as_str) {
            Some("m" | "meters" | "metres" | "rad" | "radians") => Some(1.0),
            Some("cm") => Some(0.01),
            Some("mm") => Some(0.001),
            Some("deg" | "degrees") => Some(1_f64.to_radians()),
            _ => None,
        };
        words.truncate(words.len() - usize::from(scale.is_some()));
        Self { words, scale }
    }

    /// Whether the title is one of `names`, alone or as in `pose.position.x`.
    fn is(&self, names: &[&str]) -> bool {
        match self.words.as_slice() {
            [name] => names.contains(&name.as_str()),
            [.., owner, name] => {
                ["pos", "pose", "position"].contains(&owner.as_str())
                    && names.contains(&name.as_str())
            }
            [] => false,
        }
    }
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
        let width = table.first_row.len();
        let mut columns = Vec::new();
        if table.has_header {
            let headings: Vec<_> = table.first_row.iter().map(|title| Heading::of(title)).collect();
            for names in [&["x"][..], &["y"], &["yaw", "heading", "theta", "psi"]] {
                let mut found = headings.iter().enumerate().filter(|column| column.1.is(names));
                columns.extend(
                    found.next().map(|(index, heading)| (index, heading.scale.unwrap_or(1.0))),
                );
                if found.next().is_some() {
                    return Err(format!(
                        "line {}: two columns could be {}",
                        table.first_line, names[0]
                    ));
                }
            }
        } else if let Some((line, row)) = &table.unread {
            return Err(format!("line {line}: `{}` names no columns x and y", excerpt(row)));
        } else if width > 3 {
            return Err(format!("{width} columns and no header: add one that names x, y and yaw"));
        } else {
            columns.extend((0..width).map(|index| (index, 1.0)));
        }
        Ok(Self { columns, width, comma_separated: table.separator == b',' })
    }

    /// Takes the scales from `cells` if they are the row of units that some loggers write.
    fn take_units(&mut self, cells: &[String]) -> bool {
        let with_unit = |&(index, _): &(usize, f64)| {
            let unit = Heading::of(cells.get(index)?);
            unit.scale.filter(|_| unit.words.is_empty()).map(|scale| (index, scale))
        };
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

/// Four full turns: more than an unwrapped heading reaches on any likely path.
const MAX_RADIANS: f64 = 4.0 * std::f64::consts::TAU;

fn could_be_thousands(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, rest)| {
        let whole = whole.trim_start_matches(['-', '+']);
        rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

fn number(cell: &str, decimal_comma: bool) -> Option<f64> {
    let cell = cell.replace('−', "-");
    let cell = if decimal_comma { cell.replace(',', ".") } else { cell };
    cell.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dialects_give_the_same_path() {
        for text in [
            "x,y,yaw\n0,0,0\n1.5,-2,0.25\n",
            "0,0,0\n1.5,-2,0.25",
            "0;0;0\n1,5;-2;0,25\n;;\n",
            "sep=;\nX [m];Y [m];Heading (rad)\n0;0;0\n1,5;−2;0,25\n",
            "Survey of x and y, north lot\n\nt\tyaw\ty\tx\tnote\n0\t0\t0\t0\n1\t2.5e-1\t-2\t1.5\t\"a\nb\"\n",
            "# x_m, y_m, psi_rad\n0, 0, 0\n# half way\n1.5, -2, 0.25,\n",
            "  x    y  yaw\n  0    0    0\n1.5   -2  .25\n",
            "\"x\",\"y\",\"yaw\"\n\"0\",\"0\",\"0\"\nx,y,yaw\n\"1,5\",\"-2\",\"0,25\"\n",
            ",pose.position.x,pose.position.y,twist.linear.x,theta\n0,0,0,9,0\n1,1.5,-2,9,0.25\n",
        ] {
            assert_eq!(parse(text), Ok(vec![vec![0.0; 3], vec![1.5, -2.0, 0.25]]), "{text}");
        }
    }

    #[test]
    fn units_in_the_header_are_honoured() {
        let path = parse("x_mm,y (cm),yaw [°]\n1000,200,180").unwrap();
        assert_eq!(path, [[1.0, 2.0, std::f64::consts::PI]]);
        assert_eq!(parse("t,x,y,yaw\ns,mm,[cm],deg\n0,1000,200,180"), Ok(path));
    }

    #[test]
    fn what_is_ambiguous_names_its_cause() {
        for (text, cause) in [
            ("x,y\n0,0\n\n1,5,2,5", "line 4: 4 cells"),
            ("x,y\n\"1,234\",0", "line 2: x is `1,234`"),
            ("x;y\n1.234,5;0", "x is `1.234,5`"),
            ("x,y,yaw\n0,0,0\n1,1", "line 3: yaw is missing"),
            ("x,y\n#DIV/0!,0\n1,1", "line 2: x is `#DIV/0!`"),
            ("x,y\n0,NaN", "y is `NaN`"),
            ("x,y,yaw\n0,0,90", "degrees"),
            ("0,1,2,3", "no header"),
            ("lat,lon\n48.1,11.5", "names no columns x and y"),
            ("0,O\n1,1", "line 1"),
            ("x,y,x\n0,0,0", "two columns could be x"),
            ("x,y\n", "no rows"),
            ("", "no table"),
            (&",".repeat(70_000), "bytes in a line"),
        ] {
            let message = parse(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
