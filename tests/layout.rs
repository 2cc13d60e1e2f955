//! Each top-level module uses only those that docs/architecture.md lists above it.

use std::fs;
use std::path::{Path, PathBuf};

const ORDER: [&str; 9] =
    ["model", "verify", "planning", "perception", "supervisor", "control", "node", "ros", "tools"];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// The word after each `crate::` in `text`. It is empty for `crate::{`.
fn used(text: &str) -> impl Iterator<Item = &str> {
    let paths = text.split("crate::").skip(1);
    paths.map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap())
}

#[test]
fn dependencies_point_one_way_and_none_passes_through_the_root() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut found: Vec<_> = fs::read_dir(&src).unwrap().map(|e| e.unwrap().file_name()).collect();
    found.retain(|name| name != "bin" && name != "lib.rs");
    assert_eq!(found.len(), ORDER.len(), "{found:?}");
    for (rank, module) in ORDER.iter().enumerate() {
        for file in sources(&src.join(module)) {
            let text = fs::read_to_string(&file).unwrap();
            for other in used(&text) {
                assert!(ORDER[..=rank].contains(&other), "{} uses crate::{other}", file.display());
            }
            assert!(*module == "ros" || !text.contains("r2r::"), "{} uses r2r", file.display());
        }
    }
}
