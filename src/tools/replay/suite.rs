//! A folder of bags, each with a baseline beside it: `NAME.expected` for the bag `NAME`.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Contents, Replay, Summary};
use crate::tools::bag::is_bag;
use crate::tools::files::{self, Error, InFile};

const BASELINE: &str = ".expected";
/// How many folders deep bags are looked for. It ends a loop of links.
const MAX_DEPTH: usize = 8;

/// A bag and the place of its baseline.
#[derive(Debug)]
pub(crate) struct Case {
    /// Its path within the folder, without a file's extensions.
    pub name: String,
    pub bag: PathBuf,
    pub baseline: PathBuf,
}

/// How a case ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Passed,
    /// The runs differ, or there was nothing to compare.
    Failed,
    /// The bag or its baseline could not be read or written.
    Error,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Error => "error",
        }
    }
}

#[derive(Debug, serde::Serialize)]
pub(crate) struct CaseResult {
    pub name: String,
    pub status: Status,
    pub detail: String,
    pub warnings: Vec<String>,
    /// Wall time.
    pub seconds: f64,
    /// The file name of its page, if it has one.
    pub page: Option<String>,
}

/// The cases in `folder` and the folders within it, by name.
pub(crate) fn find(folder: &Path) -> Result<Vec<Case>, Error> {
    if is_bag(folder) {
        return Err(Error::new(
            folder,
            "is one bag; name the folder that holds it, or use `ipf replay`",
        ));
    }
    let mut bags = Vec::new();
    collect(folder, "", &mut bags)?;
    bags.sort();
    let (baselines, bags): (Vec<_>, Vec<_>) =
        bags.into_iter().partition(|bag| bag.0.ends_with(BASELINE));
    if let Some([first, second]) = bags.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(Error::new(
            &second.1,
            format!("would share its baseline with {}", first.1.display()),
        ));
    }
    let is_of = |baseline: &str, name: &str| baseline.strip_suffix(BASELINE) == Some(name);
    if let Some((_, stray)) =
        baselines.iter().find(|baseline| !bags.iter().any(|bag| is_of(&baseline.0, &bag.0)))
    {
        return Err(Error::new(stray, "is a baseline without its bag"));
    }
    if bags.is_empty() {
        return Err(Error::new(folder, "holds no bags"));
    }
    let case = |(name, bag): (String, PathBuf)| {
        let found = baselines.iter().find(|baseline| is_of(&baseline.0, &name));
        let baseline =
            found.map_or_else(|| folder.join(name.clone() + BASELINE), |found| found.1.clone());
        Case { name, bag, baseline }
    };
    Ok(bags.into_iter().map(case).collect())
}

/// Adds the bags below `folder`, each with its name after `prefix`.
fn collect(folder: &Path, prefix: &str, bags: &mut Vec<(String, PathBuf)>) -> Result<(), Error> {
    if prefix.matches('/').count() > MAX_DEPTH {
        return Err(Error::new(folder, format!("is more than {MAX_DEPTH} folders deep")));
    }
    for entry in fs::read_dir(folder).in_file(folder)? {
        let entry = entry.in_file(folder)?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if name.starts_with('.') {
            continue;
        }
        if is_bag(&path) {
            let stem = [".zstd", ".mcap", ".db3"].into_iter().fold(&*name, str::trim_end_matches);
            bags.push((format!("{prefix}{stem}"), path));
        } else if path.is_dir() {
            collect(&path, &format!("{prefix}{name}/"), bags)?;
        }
    }
    Ok(())
}

impl Case {
    /// Replaces the baseline with the output of a `replay` of the bag, unless that tests nothing.
    pub fn renew(&self, replay: Replay) -> Result<Summary, Error> {
        let Self { bag, baseline, .. } = self;
        let (folder, name) =
            baseline.parent().zip(baseline.file_name()).ok_or("has no name").in_file(baseline)?;
        if baseline.exists() && !is_bag(baseline) {
            return Err(Error::new(baseline, "is no bag, so it is not replaced"));
        }
        let scratch =
            files::scratch(|| tempfile::Builder::new().prefix(".ipf-").tempdir_in(folder))
                .in_file(folder)?;
        let (new, old) = (scratch.path().join(name), scratch.path().join("old"));
        let summary = Replay { bag, out: Some((&new, Contents::Baseline)), ..replay }.run()?;
        if summary.passed() {
            files::uninterrupted(|| {
                let had_one = fs::rename(baseline, &old).is_ok();
                fs::rename(&new, baseline)
                    .inspect_err(|_| drop(had_one.then(|| fs::rename(&old, baseline))))
            })
            .in_file(baseline)?;
        }
        Ok(summary)
    }
}
