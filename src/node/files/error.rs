//! What is wrong with a file, in words for the person who made it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A file that could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", file.display())]
pub(crate) struct Error {
    file: PathBuf,
    cause: String,
}

impl Error {
    pub(crate) fn new(file: &Path, cause: impl Display) -> Self {
        Self { file: file.to_owned(), cause: cause.to_string() }
    }
}

/// Attaches the file's name to a failure.
pub(crate) trait InFile<T> {
    fn in_file(self, file: &Path) -> Result<T, Error>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, file: &Path) -> Result<T, Error> {
        self.map_err(|cause| Error::new(file, cause))
    }
}

/// The candidate that `word` is most likely a misspelling of, if any is near.
pub(crate) fn likely<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word = excerpt(word).to_lowercase();
    let likeness = |candidate: &str| {
        let spelling = strsim::normalized_damerau_levenshtein(&word, candidate);
        let part = word.len().min(candidate.len()) >= 3
            && (candidate.contains(&word) || word.contains(candidate));
        if part { 0.5 + spelling / 2.0 } else { spelling }
    };
    let scored = candidates.into_iter().map(|candidate| (likeness(candidate), candidate));
    scored.filter(|(score, _)| *score >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// Text from a file, cut to a length and a character set that a terminal can show.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 120;
    let mut shown = String::new();
    for (index, c) in text.chars().enumerate() {
        match c {
            _ if index == LONGEST => return shown + "…",
            _ if c.is_control() => shown.extend(c.escape_default()),
            _ => shown.push(c),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_what_is_near() {
        let keys = ["max_speed", "max_reverse_speed", "min_clearance", "yaw"];
        assert_eq!(likely("max_sped", keys), Some("max_speed"));
        assert_eq!(likely("clearance", keys), Some("min_clearance"));
        assert_eq!(likely("YAW", keys), Some("yaw"));
        assert_eq!(likely("colour", keys), None);
    }

    #[test]
    fn excerpts_are_short_and_inert() {
        assert_eq!(excerpt("a\u{1b}[2J"), "a\\u{1b}[2J");
        assert_eq!(excerpt(&"é".repeat(1000)).chars().count(), 121);
    }
}
