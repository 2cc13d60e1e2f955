//! The files that users write for the tools and get from them: scenarios, maps and CSV.

#[cfg(test)]
pub(crate) mod damage;
mod headings;
mod map;
mod map_array;
mod map_image;
mod output;
mod path_csv;
mod scenario;
mod scratch;
#[cfg(test)]
mod tests;
mod trajectory;

use std::path::{Path, PathBuf};

pub use map_array::{Cells, MapArray};
pub(crate) use output::{
    check_writable, destination, draft_of, extension, is_standard_output, write,
};
pub(crate) use scenario::{Scenario, laid_over};
#[cfg(all(unix, feature = "tools"))]
pub(crate) use scratch::clean_up_on_signal;
pub(crate) use scratch::{scratch, uninterrupted};
pub use trajectory::COLUMNS;
pub(crate) use trajectory::{row, write_trajectory};

pub(crate) use crate::node::files::{Error, InFile, excerpt, likely};

/// The file that `name` means when `file` mentions it.
fn beside(file: &Path, name: &str) -> PathBuf {
    let folder = file.parent().unwrap_or(Path::new(""));
    let as_written = folder.join(name);
    if as_written.exists() { as_written } else { folder.join(name.replace('\\', "/")) }
}
