//! The blocks of parameter files that ROS gives a node, but r2r passes over, such as `/van/**`.

use std::collections::BTreeMap;
use std::path::Path;

use crate::files::{InFile, Tree, blocks_for, read_yaml};

/// The parameters whose last word is in such a block, for the node with the full `name` and these
/// command-line `arguments`. One that is set with `-p` is left to that.
pub(super) fn missed(name: &str, arguments: &[String]) -> BTreeMap<String, Tree> {
    let values_of = |flags: &'static [&str]| {
        let pairs = arguments.windows(2).filter(move |pair| flags.contains(&&*pair[0]));
        pairs.map(|pair| pair[1].as_str())
    };
    let taken_by_r2r = ["/**", "**", name, name.rsplit('/').next().unwrap_or(name)];
    let mut missed = BTreeMap::new();
    for file in values_of(&["--params-file"]).map(Path::new) {
        let read = read_yaml(file).and_then(|tree| {
            for (pattern, block) in blocks_for(&tree, name).in_file(file)? {
                for (key, value) in leaves(block) {
                    if taken_by_r2r.contains(&&*pattern) {
                        missed.remove(&key);
                    } else {
                        missed.insert(key, value.clone());
                    }
                }
            }
            Ok(())
        });
        if let Err(error) = read {
            tracing::warn!("blocks such as `/namespace/**` are ignored in {error}");
        }
    }
    for (target, _) in values_of(&["-p", "--param"]).filter_map(|rule| rule.split_once(":=")) {
        match target.split_once(':') {
            Some((node, _)) if !taken_by_r2r.contains(&node) => {}
            Some((_, key)) => drop(missed.remove(key)),
            None => drop(missed.remove(target)),
        }
    }
    missed
}

/// Each value in `block`, with its keys joined by dots.
fn leaves(block: &Tree) -> Vec<(String, &Tree)> {
    let mut all = Vec::new();
    for (key, value) in block.entries() {
        match value {
            Tree::Map(_) => all.extend(
                leaves(value).into_iter().map(|(inner, leaf)| (format!("{key}.{inner}"), leaf)),
            ),
            _ => all.push((key.clone(), value)),
        }
    }
    all
}
