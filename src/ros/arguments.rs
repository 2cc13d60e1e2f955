//! What ROS reads from the command line, and r2r does not pass on.

use std::collections::BTreeMap;
use std::env;
use std::path::Path;

use crate::tools::files::{InFile, Tree, blocks_for, read_yaml};

/// The command line.
pub(super) fn all() -> Vec<String> {
    env::args_os().map(|word| word.to_string_lossy().into()).collect()
}

/// The full names that `topic` may have for the node with the full name `node`: its own, and that
/// of each rule that may remap it. The one that ROS has chosen is among them.
pub(super) fn full_names(topic: &str, node: &str, arguments: &[String]) -> Vec<String> {
    let namespace = node.rsplit_once('/').map_or("", |(namespace, _)| namespace);
    let expand = |name: &str| match name.strip_prefix('~') {
        Some(private) => format!("{node}{private}"),
        None if name.starts_with('/') => name.into(),
        None => format!("{namespace}/{name}"),
    };
    let rules = arguments.iter().filter_map(|rule| rule.split_once(":="));
    let targets = rules.filter(|(from, _)| from.ends_with(topic)).map(|(_, to)| to);
    [topic].into_iter().chain(targets).map(expand).collect()
}

/// The parameters whose last word is in a block such as `/van/**`, which fits the node with the
/// full `name` but which r2r passes over. One that is set with `-p` is left to that.
pub(super) fn missed_parameters(name: &str, arguments: &[String]) -> BTreeMap<String, Tree> {
    let values_of = |flags: &'static [&str]| {
        let pairs = arguments.windows(2).filter(move |pair| flags.contains(&&*pair[0]));
        pairs.map(|pair| pair[1].as_str())
    };
    let taken_by_r2r = ["/**", "**", name, name.rsplit('/').next().unwrap_or(name)];
    let mut missed = BTreeMap::new();
    for file in values_of(&["--params-file"]).map(Path::new) {
        let read = read_yaml(file).and_then(|tree| {
            for (pattern, block) in blocks_for(&tree, name).in_file(file)? {
                for (key, value) in block.leaves() {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_remapping_gives_a_name() {
        let rules = "-r points:=/a -r planner:/van/points:=b -r rostopic://points:=~/c -r map:=d";
        let arguments: Vec<_> = rules.split(' ').map(str::to_owned).collect();
        let names = full_names("points", "/van/planner", &arguments);
        assert_eq!(names, ["/van/points", "/a", "/van/b", "/van/planner/c"]);
        assert_eq!(full_names("points", "/planner", &[]), ["/points"]);
    }
}
