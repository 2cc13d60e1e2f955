//! What ROS reads from the command line, and r2r does not pass on.

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::path::Path;

use crate::node::config::blocks;
use crate::node::files::InFile;
use crate::node::files::yaml::{self, Value};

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

fn values_of<'a>(arguments: &'a [String], flags: &'a [&str]) -> impl Iterator<Item = &'a str> {
    arguments.windows(2).filter(|pair| flags.contains(&&*pair[0])).map(|pair| pair[1].as_str())
}

/// Each `--log-level`, with the logger that it names, and as ROS numbers it.
pub(super) fn log_levels(arguments: &[String]) -> impl Iterator<Item = (Option<&str>, u8)> {
    values_of(arguments, &["--log-level"]).filter_map(|value| {
        let (logger, level) =
            value.split_once(":=").map_or((None, value), |(logger, level)| (Some(logger), level));
        let levels =
            ["debug", "info", "warn", "error", "fatal"].into_iter().zip([10, 20, 30, 40, 50]);
        let mut named = levels.filter(|(name, _)| level.eq_ignore_ascii_case(name));
        Some((logger, named.next()?.1))
    })
}

fn files(arguments: &[String]) -> impl Iterator<Item = &Path> {
    values_of(arguments, &["--params-file"]).map(Path::new)
}

/// What is wrong with a parameter file, if that is why ROS has refused the `arguments`.
pub(super) fn fault_in_files(arguments: &[String]) -> Option<String> {
    files(arguments).find_map(|file| {
        let hint = if file.starts_with("~") { "; write $HOME for `~`" } else { "" };
        let error = yaml::read(file).err()?;
        Some(format!("cannot read the parameter file {error}{hint}"))
    })
}

/// What the parameter files have the last word on. A parameter that is set with `-p` is left to that.
#[derive(Default)]
pub(super) struct InFiles {
    /// Those from a block such as `/van/**`, which fits the node but which r2r passes over.
    pub missed: BTreeMap<String, Value>,
    /// The names of those from a block that fits other nodes too.
    pub shared: BTreeSet<String>,
}

/// Reads the parameter files for the node with the full `name`.
pub(super) fn in_files(name: &str, arguments: &[String]) -> InFiles {
    let taken_by_r2r = ["/**", "**", name, name.rsplit('/').next().unwrap_or(name)];
    let InFiles { mut missed, mut shared } = InFiles::default();
    for file in files(arguments) {
        let read = yaml::read(file).and_then(|tree| {
            for (pattern, block) in blocks::fitting(&tree, name).in_file(file)? {
                for (key, value) in yaml::leaves(block) {
                    if pattern.ends_with('*') {
                        shared.insert(key.clone());
                    } else {
                        shared.remove(&key);
                    }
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
    for (target, _) in
        values_of(arguments, &["-p", "--param"]).filter_map(|rule| rule.split_once(":="))
    {
        let (node, key) = target.split_once(':').unwrap_or((name, target));
        if taken_by_r2r.contains(&node) {
            missed.remove(key);
            shared.remove(key);
        }
    }
    InFiles { missed, shared }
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
