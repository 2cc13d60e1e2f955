//! Which files make up a bag, and in what order.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::node::files::{Error, InFile, decode, excerpt, yaml};

pub(super) const METADATA: &str = "metadata.yaml";

/// The one entry that every metadata version has and the parts cannot tell themselves.
#[derive(Deserialize)]
struct Information {
    relative_file_paths: Vec<String>,
}

#[derive(Deserialize)]
struct Metadata {
    rosbag2_bagfile_information: Information,
}

/// The parts of the bag at `path`: a folder, its metadata file, or a bare part.
pub(super) fn parts(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<PathBuf>, Error> {
    let folder = match path.parent() {
        _ if fs::metadata(path).in_file(path)?.is_dir() => path.to_owned(),
        Some(parent) if path.ends_with(METADATA) => Path::new(".").join(parent),
        _ => return Ok(vec![path.to_owned()]),
    };
    // A recorder that loses power never writes its metadata.
    listed(&folder).or_else(|problem| {
        let found = present(&folder)?;
        if found.is_empty() {
            return Err(Error::new(path, "holds no .mcap or .db3 file"));
        }
        warnings.push(format!("{problem}; reading the files that are there"));
        Ok(found)
    })
}

/// How many messages the metadata beside `part` says that the whole bag has.
pub(super) fn listed_messages(part: &Path) -> Option<u64> {
    let metadata = yaml::read(&part.with_file_name(METADATA)).ok()?;
    metadata["rosbag2_bagfile_information"]["message_count"].as_u64()
}

/// Whether `path` is one bag, and not a folder of them. A folder without metadata is one if its
/// files are named after it, as a recorder names them.
pub(crate) fn is_bag(path: &Path) -> bool {
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if !path.is_dir() {
        return part_stem(&name(path)).is_some();
    }
    let is_own = |part: &PathBuf| name(part).starts_with(&(name(path) + "_"));
    path.join(METADATA).exists()
        || present(path).is_ok_and(|parts| !parts.is_empty() && parts.iter().all(is_own))
}

/// The name of a part without its extensions, or None for any other file.
fn part_stem(name: &str) -> Option<&str> {
    let plain = name.trim_end_matches(".zstd");
    plain.strip_suffix(".mcap").or(plain.strip_suffix(".db3")).filter(|stem| !stem.starts_with('.'))
}

fn listed(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let file = folder.join(METADATA);
    if !file.exists() {
        return Err(Error::new(folder, format!("has no {METADATA}")));
    }
    let metadata: Metadata = decode(&yaml::read(&file)?).in_file(&file)?;
    let names = metadata.rosbag2_bagfile_information.relative_file_paths;
    if names.is_empty() {
        return Err(Error::new(&file, "lists no files"));
    }
    // Old versions put the folder's original name in front.
    let part = |name: &String| {
        let part = folder.join(name.rsplit(['/', '\\']).next().unwrap_or(name));
        let missing = || Error::new(&file, format!("lists `{}`, which is missing", excerpt(name)));
        part.is_file().then_some(part).ok_or_else(missing)
    };
    names.iter().map(part).collect()
}

fn present(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).in_file(folder)? {
        let path = entry.in_file(folder)?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let plain = name.trim_end_matches(".zstd");
        // Beside its original, a compressed copy was still being written.
        let is_copy = plain != name && folder.join(plain).exists();
        if let Some(stem) = part_stem(&name).filter(|_| !is_copy) {
            let prefix = stem.trim_end_matches(|c: char| c.is_ascii_digit());
            let number: u64 = stem[prefix.len()..].parse().unwrap_or(0);
            found.push((prefix.to_owned(), number, path.clone()));
        }
    }
    found.sort();
    Ok(found.into_iter().map(|(_, _, path)| path).collect())
}
