//! A folder of failed plans, each a scenario that `ipf plan` reproduces.

use std::fs;
use std::path::{Path, PathBuf};

use super::document::Document;
use super::error::{Error, InFile};
use super::{text, yaml};
use crate::planner::PlanSettings;
use crate::refusal::Reason;
use crate::request::Request;
use crate::world::World;

/// Saves a failed plan as `failure-NUMBER-REASON.yaml`, and deletes the oldest such files until
/// they take no more than `max_bytes` together. Other files in the folder are left alone.
pub(crate) fn save_failure(
    folder: &Path,
    max_bytes: u64,
    reason: Reason,
    request: &Request,
    world: &World,
    settings: &PlanSettings,
) -> Result<PathBuf, Error> {
    let text =
        yaml::to_text(&Document::of(reason.name(), request, world, settings)).in_file(folder)?;
    let (size, most) = (text.len() as u64, max_bytes.min(text::MAX_BYTES));
    if size > most {
        return Err(Error::new(
            folder,
            format!("the scenario takes {size} bytes; the limit is {most}"),
        ));
    }
    fs::create_dir_all(folder).in_file(folder)?;
    let saved = saved_in(folder).in_file(folder)?;
    let number = saved.last().map_or(1, |newest| newest.number.saturating_add(1));
    let file = folder.join(format!("failure-{number:06}-{}.yaml", reason.name()));
    let mut total = size;
    for old in saved.iter().rev() {
        total += old.size;
        if total > max_bytes {
            fs::remove_file(&old.file).in_file(&old.file)?;
        }
    }
    text::write(&file, &text)?;
    Ok(file)
}

struct Saved {
    number: u64,
    size: u64,
    file: PathBuf,
}

/// The oldest first.
fn saved_in(folder: &Path) -> std::io::Result<Vec<Saved>> {
    let number_in = |name: &str| {
        name.strip_prefix("failure-")?.strip_suffix(".yaml")?.split_once('-')?.0.parse().ok()
    };
    let mut saved = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if let Some(number) = number_in(&entry.file_name().to_string_lossy()) {
            saved.push(Saved { number, size: entry.metadata()?.len(), file: entry.path() });
        }
    }
    saved.sort_by_key(|saved| saved.number);
    Ok(saved)
}
