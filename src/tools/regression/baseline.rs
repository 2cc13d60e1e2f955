//! The folder `NAME.expected`.
//!
//! It is a bag of what the node published: for a bag in open loop, and for a scenario in closed
//! loop. Beside that it holds the measures of the drive in closed loop, and a bag's drive itself.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;

use super::Case;
use crate::node::files::{Error, InFile, text};
use crate::tools::bag::is_bag;
use crate::tools::files;
use crate::tools::measures::Measures;

const MEASURES: &str = "measures.json";
const DRIVE: &str = "closed_loop.mcap";

/// A baseline in the making. Dropping it leaves nothing behind.
pub(super) struct Draft<'a> {
    case: &'a Case,
    scratch: TempDir,
    pub bag: PathBuf,
}

impl Case {
    /// None for a baseline from a release that kept none.
    pub(super) fn baseline_measures(&self) -> Result<Option<Measures>, Error> {
        let file = self.baseline.join(MEASURES);
        let read = || serde_json::from_str(&text::read(&file)?).in_file(&file);
        file.is_file().then(read).transpose()
    }

    /// The bag of the baseline's drive in closed loop.
    pub(super) fn baseline_drive(&self) -> PathBuf {
        if self.is_scenario { self.baseline.clone() } else { self.baseline.join(DRIVE) }
    }

    pub(super) fn draft_baseline(&self) -> Result<Draft<'_>, Error> {
        let (place, folder) = (self.new_baseline(), self.folder());
        for taken in [&self.baseline, &place] {
            if taken.exists() && !is_bag(taken) {
                return Err(Error::new(taken, "is no bag, so it is not replaced"));
            }
        }
        let scratch =
            files::scratch(|| tempfile::Builder::new().prefix(".ipf-").tempdir_in(folder));
        let scratch = scratch.in_file(folder)?;
        let bag = scratch.path().join(place.file_name().unwrap_or_default());
        Ok(Draft { case: self, scratch, bag })
    }
}

impl Draft<'_> {
    /// Where the drive in closed loop is to be written.
    pub fn drive(&self) -> PathBuf {
        if self.case.is_scenario { self.bag.clone() } else { self.scratch.path().join(DRIVE) }
    }

    pub fn replace_baseline(self, measures: &Measures) -> Result<(), Error> {
        let (old, new) = (&self.case.baseline, self.case.new_baseline());
        if !self.case.is_scenario {
            fs::rename(self.drive(), self.bag.join(DRIVE)).in_file(&new)?;
        }
        let text = serde_json::to_string_pretty(measures).in_file(&new)?;
        fs::write(self.bag.join(MEASURES), text + "\n").in_file(&new)?;
        let aside = self.scratch.path().join("old");
        files::uninterrupted(|| {
            let had_one = fs::rename(old, &aside).is_ok();
            fs::rename(&self.bag, &new)
                .inspect_err(|_| drop(had_one.then(|| fs::rename(&aside, old))))
        })
        .in_file(&new)
    }
}
