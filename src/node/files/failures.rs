//! A folder of failed plans, each a scenario that `ipf plan` reproduces.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::document::Document;
use super::error::{Error, InFile};
use super::{text, yaml};
use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::PlanSettings;

/// Saves a failed plan as `failure-NUMBER-REASON.yaml`, and deletes the oldest such files until
/// they take no more than `max_bytes` together. Other files in the folder are left alone.
pub(crate) fn save_failure(
    folder: &Path,
    max_bytes: u64,
    reason: &str,
    request: &Request,
    world: &World,
    settings: &PlanSettings,
) -> Result<PathBuf, Error> {
    let text = yaml::to_text(&Document::of(reason, request, world, settings)).in_file(folder)?;
    let (size, most) = (text.len() as u64, max_bytes.min(text::MAX_BYTES));
    if size > most {
        let limit = if most < max_bytes {
            "a scenario may have"
        } else {
            "outputs.failure_megabytes allows"
        };
        return Err(Error::new(folder, format!("the plan takes {size} bytes; {limit} {most}")));
    }
    fs::create_dir_all(folder).in_file(folder)?;
    let saved = saved_in(folder).in_file(folder)?;
    let next = saved.last().map_or(1, |newest| newest.number.saturating_add(1));
    let mut names =
        (next..=u64::MAX).map(|number| folder.join(format!("failure-{number:06}-{reason}.yaml")));
    let file = names.find(|file| !file.exists()).ok_or("no number is left").in_file(folder)?;
    // Written under another name, so that a crash leaves no half of a plan.
    let draft = folder.join(format!(".failure-{}", std::process::id()));
    let written = fs::write(&draft, &text).and_then(|()| fs::rename(&draft, &file));
    written.inspect_err(|_| drop(fs::remove_file(&draft))).in_file(&file)?;
    let mut total = size;
    for old in saved.iter().rev() {
        total = total.saturating_add(old.size);
        if total > max_bytes {
            fs::remove_file(&old.file).in_file(&old.file)?;
        }
    }
    Ok(file)
}

struct Saved {
    number: u64,
    size: u64,
    file: PathBuf,
}

/// The oldest first.
fn saved_in(folder: &Path) -> io::Result<Vec<Saved>> {
    let mut saved = Vec::new();
    for entry in fs::read_dir(folder)? {
        saved.extend(recognise(entry?.path()));
    }
    saved.sort_by_key(|saved| saved.number);
    Ok(saved)
}

/// A file is ours if it is named as we would name it, and begins with the reason in that name.
fn recognise(file: PathBuf) -> Option<Saved> {
    let name = file.file_name()?.to_str()?.strip_prefix("failure-")?.strip_suffix(".yaml")?;
    let (digits, reason) = name.split_once('-')?;
    let number = digits.parse().ok().filter(|number| format!("{number:06}") == digits)?;
    let size = fs::symlink_metadata(&file).ok().filter(fs::Metadata::is_file)?.len();
    let expected = format!("name: {reason}\n");
    let mut start = vec![0; expected.len()];
    File::open(&file).ok()?.read_exact(&mut start).ok()?;
    (start == expected.as_bytes()).then_some(Saved { number, size, file })
}
