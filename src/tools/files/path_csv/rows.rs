//! Text as rows of cells.

/// What a comment starts with: the second is MATLAB's.
pub(super) const COMMENT_MARKS: [char; 2] = ['#', '%'];

/// Whether `word` is nothing but the start of a comment.
pub(super) fn is_comment_mark(word: &str) -> bool {
    word.strip_prefix(COMMENT_MARKS) == Some("")
}

/// A row that is not blank, without the empty cells at its end.
#[derive(Clone)]
pub(super) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    /// A cell begins with a quote that nothing closes. The row then ends with its line.
    pub has_open_quote: bool,
}

impl Row {
    /// A spreadsheet's `#REF!` or `#N/A` in the first column is not one.
    pub fn is_comment(&self) -> bool {
        self.cells[0]
            .strip_prefix(COMMENT_MARKS)
            .is_some_and(|rest| self.cells.len() == 1 || rest.is_empty() || rest.starts_with(' '))
    }

    /// The cells after a `#` that stands alone.
    pub fn uncommented(&self) -> &[String] {
        &self.cells[usize::from(is_comment_mark(&self.cells[0]))..]
    }

    /// How many cells are numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number(cell, true).is_some()).count()
    }
}

/// Unlike a general CSV reader, this never lets a stray quote swallow the rows below it.
#[derive(Clone)]
pub(super) struct Rows<'a> {
    rest: &'a str,
    separator: char,
    line: usize,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, separator, line: 1 }
    }

    fn row(&mut self) -> Row {
        let mut row = Row { line: self.line, cells: Vec::new(), has_open_quote: false };
        let after_hash = self.rest.trim_start_matches(' ').strip_prefix(COMMENT_MARKS);
        let is_one_line = after_hash.is_some_and(|rest| rest.starts_with([' ', self.separator]));
        loop {
            let quoted =
                if self.rest.starts_with('"') { self.quoted(is_one_line) } else { Some(0) };
            row.has_open_quote |= quoted.is_none();
            let quoted = quoted.unwrap_or(0);
            let end = self.rest[quoted..].find([self.separator, '\n']);
            let (cell, rest) = self.rest.split_at(end.map_or(self.rest.len(), |end| quoted + end));
            self.line += cell.matches('\n').count();
            let cell = cell.trim_matches(is_padding);
            if self.separator != ' ' || !cell.is_empty() {
                row.cells.push(cell.to_owned());
            }
            self.rest = rest.get(1..).unwrap_or_default();
            if !rest.starts_with(self.separator) {
                self.line += 1;
                return row;
            }
        }
    }

    /// The length of the quoted text that comes next, if it is closed.
    fn quoted(&self, is_one_line: bool) -> Option<usize> {
        let mut length = 0;
        // A doubled quote closes the text and opens it again.
        while self.rest[length..].starts_with('"') {
            length += self.rest[length + 1..].find('"')? + 2;
        }
        let (text, after) = self.rest.split_at(length);
        // A quote on a later line that ends no cell is a second stray one.
        let next = after.chars().find(|&c| c == self.separator || c != ' ');
        let ends_cell = next.is_none_or(|c| c == self.separator || c == '\n');
        (!text.contains('\n') || (ends_cell && !is_one_line)).then_some(length)
    }
}

impl Iterator for Rows<'_> {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        while !self.rest.is_empty() {
            let mut row = self.row();
            if let Some(last) = row.cells.iter().rposition(|cell| !cell.is_empty()) {
                row.cells.truncate(last + 1);
                return Some(row);
            }
        }
        None
    }
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}')
}

pub(super) fn number(cell: &str, decimal_comma: bool) -> Option<f64> {
    let cell = cell.replace('−', "-");
    let cell = if decimal_comma { cell.replace(',', ".") } else { cell };
    cell.parse().ok().filter(|value: &f64| value.is_finite())
}
