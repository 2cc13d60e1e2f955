//! Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::tools::files::is_standard_output;

/// Prints a line. A reader that has seen enough and closed the pipe is no error.
pub(super) fn print(line: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Where a command's result goes.
#[derive(Clone, Copy)]
pub(super) struct Console {
    /// One of the output files is `-`, so the result in words goes to standard error.
    is_taken: bool,
}

impl Console {
    pub fn beside(outputs: &[&Option<PathBuf>], json: bool) -> Result<Self, &'static str> {
        let is_taken = outputs.iter().copied().flatten().any(|file| is_standard_output(file));
        if is_taken && json {
            return Err("--json and a file named `-` would share standard output");
        }
        Ok(Self { is_taken })
    }

    pub fn say(self, line: impl Display) -> io::Result<()> {
        if self.is_taken { writeln!(io::stderr(), "{line}") } else { print(line) }
    }
}

/// Says something that is no result and no cause for concern.
pub(super) fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(super) fn warn(cause: impl Display) {
    complain("warning", cause);
}

pub(super) fn complain(level: &str, cause: impl Display) {
    note(format_args!("{level}: {cause}"));
}

/// A bar of `steps` that shows only on a terminal, and clears itself when dropped.
pub(super) fn progress_bar(steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %, {eta} left  {msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(steps).with_style(style).with_finish(ProgressFinish::AndClear)
}
