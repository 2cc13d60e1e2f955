//! Where the table in a file begins, and its rows.

use std::io::{Cursor, Read};

use super::names::{Title, name_axes};
use crate::tools::files::excerpt;

/// The longest line, in bytes.
const MAX_LINE: usize = 1 << 16;
/// How many lines of titles and notes may come before the table.
const MAX_PREAMBLE: usize = 100;
/// A decimal comma rules out the comma as a separator, so the other separators go first.
const SEPARATORS: [u8; 5] = *b";\t|, ";
/// What a comment starts with: the second is MATLAB's.
const COMMENT_MARKS: [char; 2] = ['#', '%'];

pub(super) struct Table<'a> {
    pub separator: u8,
    /// The header, or else the first row of numbers.
    pub first: Vec<String>,
    pub has_header: bool,
    /// The number of that row's line, from 1.
    pub first_line: usize,
    /// The lines of the file.
    lines: Vec<&'a str>,
}

impl<'a> Table<'a> {
    /// Finds the first line that names x and y, or holds nothing but numbers.
    pub fn find(text: &'a str) -> Result<Self, String> {
        let lines: Vec<_> = text.lines().collect();
        if lines.iter().any(|line| line.len() > MAX_LINE) {
            return Err(format!("has more than the limit of {MAX_LINE} bytes in a line"));
        }
        let filled = (0..lines.len()).filter(|&index| !lines[index].trim().is_empty());
        for (index, separator) in filled.take(MAX_PREAMBLE).flat_map(|i| SEPARATORS.map(|s| (i, s)))
        {
            let first = cells(lines[index], separator);
            let numbers = first.iter().filter(|cell| number(cell).is_some()).count();
            let header = if separator != b' ' && name_axes(&first) {
                Some((index, first.clone()))
            } else if first == ["", "0", "1"] || first == ["", "0", "1", "2"] {
                // pandas numbers the columns, and gives its index no title.
                let titles = ["", "x", "y", "yaw"].map(String::from);
                Some((index, titles[..first.len()].to_vec()))
            } else if numbers == first.len().max(2) || separator == b' ' && numbers >= 2 {
                spaced_header(&lines[..index], first.len())
            } else {
                continue;
            };
            if let Some((index, first)) = header {
                return Ok(Self {
                    separator,
                    first,
                    has_header: true,
                    first_line: index + 1,
                    lines,
                });
            } else if numbers == first.len() {
                check_no_row_is_skipped(&lines[..index], separator)?;
                return Ok(Self {
                    separator,
                    first,
                    has_header: false,
                    first_line: index + 1,
                    lines,
                });
            }
        }
        Err("found no table: expected a header with x and y, or rows of x, y and maybe yaw".into())
    }

    /// The cells of a comment just below the header, which may be its units.
    pub fn commented_units(&self) -> Option<Vec<String>> {
        let rest = self.lines.get(self.first_line)?.trim_start().strip_prefix(COMMENT_MARKS)?;
        Some(cells(rest, self.separator))
    }

    /// The rows of data, each with the number of its line.
    pub fn rows(&self) -> impl Iterator<Item = Result<(usize, Vec<String>), String>> {
        let (above, separator) = (self.first_line - usize::from(!self.has_header), self.separator);
        // Comments and empty lines stay as rows of no cells, so that the lines can be counted.
        let blank = char::from(separator).to_string();
        let is_blank = |line: &str| line.is_empty() || is_comment(line, separator);
        let lines =
            self.lines[above..].iter().map(|&line| if is_blank(line) { &blank } else { line });
        let body = lines.collect::<Vec<_>>().join("\n");
        let rows =
            reader(Cursor::new(body), separator).into_records().flatten().map(move |record| {
                let line = above + record.position().map_or(0, |start| start.line() as usize);
                // A stray quote would take the rows below it for one cell.
                let is_row =
                    |line: &str| cells(line, separator).iter().any(|cell| number(cell).is_some());
                if record.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
                    return Err(format!(
                        "line {line}: a quote is opened and not closed in its row"
                    ));
                }
                Ok((line, tidy(&record, separator)))
            });
        rows.filter(|row| !row.as_ref().is_ok_and(|(_, cells)| cells.is_empty()))
    }
}

fn reader<R: Read>(source: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(source)
}

/// The cells of one line.
fn cells(line: &str, separator: u8) -> Vec<String> {
    let record = reader(line.as_bytes(), separator).into_records().flatten().next();
    record.map(|record| tidy(&record, separator)).unwrap_or_default()
}

/// The cells without their padding, and without the empty ones at the end.
fn tidy(record: &csv::StringRecord, separator: u8) -> Vec<String> {
    let is_padding =
        |c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}');
    let cells = record.iter().map(|cell| cell.trim_matches(is_padding).to_owned());
    let mut cells: Vec<_> = cells.filter(|cell| separator != b' ' || !cell.is_empty()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// A spreadsheet's `#REF!` or `#N/A` in the first column is not one.
fn is_comment(line: &str, separator: u8) -> bool {
    let (rest, separator) = (line.trim_start().strip_prefix(COMMENT_MARKS), char::from(separator));
    rest.is_some_and(|rest| rest.starts_with([' ', separator]) || !rest.contains(separator))
}

/// The lowest of the lines `above` a table that has a title for each of its columns, with spaces
/// between them. A label may come first, as in `# columns: x y`, and a unit may stand apart.
fn spaced_header(above: &[&str], width: usize) -> Option<(usize, Vec<String>)> {
    above.iter().enumerate().rev().find_map(|(index, line)| {
        let words =
            cells(line.rsplit(':').next()?.trim_start().trim_start_matches(COMMENT_MARKS), b' ');
        let is_unit = |word: &String| Title::of(word).is_unit() || word.starts_with(['[', '(']);
        let titles: Vec<_> =
            words.chunk_by(|_, next| is_unit(next)).map(|title| title.join(" ")).collect();
        // Over x, y and yaw, a remark such as `# x and y` or `# waypoints x y` is no header.
        let is_known = |title: Title| title.quantity().is_some() || title.is_incidental();
        let is_prose = width == 3
            && !titles[..titles.len().min(2)].iter().all(|word| is_known(Title::of(word)));
        (titles.len() == width && name_axes(&titles) && !is_prose).then_some((index, titles))
    })
}

/// Above a table without a header there may be titles, but no damaged row and no unknown header.
fn check_no_row_is_skipped(above: &[&str], separator: u8) -> Result<(), String> {
    let is_figures = |cell: &str| {
        cell.starts_with(|c: char| c.is_ascii_digit())
            && cell.chars().all(|c| c.is_ascii_digit() || ".,".contains(c))
    };
    let is_row = |line: &&str| match &cells(line, separator)[..] {
        [] => false,
        [only] => is_figures(only.trim_start_matches('-')),
        _ => !is_comment(line, separator),
    };
    match above.iter().position(is_row) {
        Some(index) => Err(format!(
            "line {}: `{}` is no row of numbers, and names no columns x and y. They may be in m, \
             cm, mm, km or ft",
            index + 1,
            excerpt(above[index])
        )),
        None => Ok(()),
    }
}

/// A finite number, with a decimal point or a decimal comma.
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.replace('−', "-").replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}
