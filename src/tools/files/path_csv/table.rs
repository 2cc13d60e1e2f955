//! Where the table in a file begins, and what its columns are called.

use super::rows::{Row, Rows, is_comment_mark};
use super::title::{Quantity, Title};

/// How many rows of titles and notes may come before the table.
const MAX_PREAMBLE: usize = 100;
/// Words that tell a remark such as `# x and y` from a header.
const PROSE: [&str; 9] = ["and", "&", "or", "vs", "then", "of", "in", "the", "are"];

/// A table, as read with one separator.
pub(super) struct Table {
    pub separator: char,
    /// The header, or else the first row of numbers.
    pub first: Row,
    /// One for each column, if there is a header.
    pub titles: Option<Vec<String>>,
    /// A row above the table that may have been meant as part of it.
    pub unread: Option<Row>,
    /// The words of the comment just above it, which may have been meant as a header.
    pub remark: Vec<String>,
}

impl Table {
    pub fn find(text: &str, separator: char) -> Option<Self> {
        let (mut rows, mut unread, mut remark) = (Rows::new(text, separator), None, Vec::new());
        for _ in 0..MAX_PREAMBLE {
            let row = rows.next()?;
            let titles = if separator != ' ' && names_axes(&row.cells) {
                Some(row.cells.clone())
            } else {
                spaced_titles(&row, rows.clone(), separator)
            };
            if titles.is_some() || row.numbers() >= row.cells.len().max(2) {
                return Some(Self { separator, first: row, titles, unread, remark });
            }
            remark = if row.is_comment() { words(&row) } else { Vec::new() };
            remark.retain(|word| !is_comment_mark(word));
            if !row.is_comment() && (row.cells.len() > 1 || is_figures(&row.cells[0])) {
                unread = unread.or(Some(row));
            }
        }
        None
    }
}

fn names_axes(cells: &[String]) -> bool {
    let names = |axis| cells.iter().any(|cell| Title::of(cell).quantity() == Some(axis));
    names(Quantity::X) && names(Quantity::Y)
}

/// Whether a lone cell is more like a damaged row than like a title.
fn is_figures(cell: &str) -> bool {
    let is_date = cell
        .split_once(['-', '/'])
        .is_some_and(|(year, _)| year.len() == 4 && year.parse::<u16>().is_ok());
    !is_date
        && cell.starts_with(|c: char| c.is_ascii_digit() || "+-−.".contains(c))
        && cell.contains(|c: char| c.is_ascii_digit())
        && cell.matches(char::is_alphabetic).count() <= 1
}

fn words(row: &Row) -> Vec<String> {
    row.cells.iter().flat_map(|cell| cell.split_whitespace()).map(str::to_owned).collect()
}

/// The titles in `row`, if it is a header with spaces between them. Any sentence about x and y
/// would pass for one, so they must also be as many as the cells of the first row of numbers.
fn spaced_titles(row: &Row, below: Rows, separator: char) -> Option<Vec<String>> {
    let all = words(row);
    if !names_axes(&all) || (separator != ' ' && row.cells.len() > 1) {
        return None;
    }
    let is_unit = |cell: &String| Title::of(cell).unit_alone().is_some();
    let is_aside = |next: &Row| {
        // Of two comments that could be the header, the lower one is.
        let is_rival = row.is_comment() && names_axes(&words(next));
        (next.is_comment() && !is_rival) || (next.numbers() == 0 && next.cells.iter().any(is_unit))
    };
    let data = below.take(MAX_PREAMBLE).find(|next| !is_aside(next))?;
    // A row of `1,5 2,5` splits at its commas too, but not into numbers alone.
    let needed = if separator == ' ' { 1 } else { data.cells.len() };
    if data.is_comment() || data.numbers() < needed {
        return None;
    }
    let is_note = |word: &String| is_unit(word) || word.starts_with(['[', '(']);
    let start = all.iter().rposition(|word| is_comment_mark(word) || word.ends_with(':'));
    let bare = all[start.map_or(0, |label| label + 1)..].chunk_by(|_, next| is_note(next));
    let bare: Vec<_> = bare.map(|title| title.join(" ")).collect();
    let is_prose = |title: &String| PROSE.contains(&title.to_lowercase().as_str());
    // As it stands, the row may have a column titled `#`, or a quoted title with a space in it.
    [bare, row.cells.clone()].into_iter().find(|titles| {
        titles.len() == data.cells.len() && names_axes(titles) && !titles.iter().any(is_prose)
    })
}
