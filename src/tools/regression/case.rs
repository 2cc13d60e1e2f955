//! The bags and the scenarios in a folder, each with its baseline beside it.

use std::fs;
use std::path::{Path, PathBuf};

use crate::node::files::yaml;
use crate::tools::bag::is_bag;
use crate::tools::files::{self, Error, InFile};

const BASELINE: &str = ".expected";
const THRESHOLDS: &str = "thresholds.yaml";
/// How many folders deep cases are looked for. It ends a loop of links.
const MAX_DEPTH: usize = 8;

/// A bag or a scenario, and the place of its baseline.
#[derive(Debug)]
pub(crate) struct Case {
    /// Its path within the folder. A bag's has no extensions.
    pub name: String,
    pub(super) source: PathBuf,
    pub(super) is_scenario: bool,
    pub(super) baseline: PathBuf,
    /// The files that may set its thresholds, the folder's first and its own last.
    pub(super) thresholds: Vec<PathBuf>,
    /// Its place among the cases, from 1.
    number: usize,
}

impl Case {
    pub(super) fn folder(&self) -> &Path {
        self.source.parent().unwrap_or(Path::new("."))
    }

    /// Where a new baseline goes. One that a user has made may be a bare file.
    pub(super) fn new_baseline(&self) -> PathBuf {
        let own_name = self.name.rsplit('/').next().unwrap_or_default();
        self.folder().join(format!("{own_name}{BASELINE}"))
    }

    /// A file name that is its own, and needs no escaping in a link.
    pub(super) fn page_name(&self) -> String {
        let plain =
            self.name.chars().take(100).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
        format!("{}-{}.html", self.number, String::from_iter(plain))
    }
}

/// The cases in `folder` and the folders within it, by name.
pub(crate) fn find(folder: &Path) -> Result<Vec<Case>, Error> {
    if is_bag(folder) {
        let cause = "is one bag; name the folder that holds it, or use `ipf replay`";
        return Err(Error::new(folder, cause));
    }
    let mut found = Vec::new();
    collect(folder, "", &mut found)?;
    found.sort();
    let (baselines, sources): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|(name, _)| name.ends_with(BASELINE));
    if let Some([first, second]) = sources.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let cause = format!("would share its baseline with {}", first.1.display());
        return Err(Error::new(&second.1, cause));
    }
    let is_of = |baseline: &str, name: &str| baseline.strip_suffix(BASELINE) == Some(name);
    let is_stray = |baseline: &str| !sources.iter().any(|(name, _)| is_of(baseline, name));
    if let Some((_, stray)) = baselines.iter().find(|(name, _)| is_stray(name)) {
        return Err(Error::new(stray, "is a baseline without its bag or scenario"));
    }
    if sources.is_empty() {
        return Err(Error::new(folder, "holds no bags and no scenarios"));
    }
    let case = |((name, source), number): ((String, PathBuf), usize)| {
        let baseline = match baselines.iter().find(|baseline| is_of(&baseline.0, &name)) {
            Some((_, found)) => found.clone(),
            None => folder.join(name.clone() + BASELINE),
        };
        let folders = [0].into_iter().chain(name.match_indices('/').map(|(at, _)| at + 1));
        let prefixes = folders.map(|end| name[..end].to_owned()).chain([format!("{name}.")]);
        let thresholds = prefixes.map(|prefix| folder.join(prefix + THRESHOLDS)).collect();
        Case { is_scenario: !is_bag(&source), name, source, baseline, thresholds, number }
    };
    Ok(sources.into_iter().zip(1..).map(case).collect())
}

/// Adds the bags and the scenarios below `folder`, each with its name after `prefix`.
fn collect(folder: &Path, prefix: &str, found: &mut Vec<(String, PathBuf)>) -> Result<(), Error> {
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
            found.push((format!("{prefix}{stem}"), path));
        } else if path.is_dir() {
            collect(&path, &format!("{prefix}{name}/"), found)?;
        } else if is_scenario(&path) {
            found.push((format!("{prefix}{name}"), path));
        }
    }
    Ok(())
}

/// Maps and configurations lie beside scenarios, and have no route. A file that cannot be read
/// counts, so that it fails and is not skipped.
fn is_scenario(file: &Path) -> bool {
    let has_route = |file: yaml::Value| file.get("path").or(file.get("goal")).is_some();
    ["yaml", "yml", "json"].contains(&&*files::extension(file))
        && yaml::read(file).map_or(true, has_route)
}
