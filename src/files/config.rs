//! The node's parameter file, read without ROS.

use std::path::Path;

use super::error::{Error, InFile, excerpt, likely};
use super::tree::Tree;
use super::yaml;
use crate::config::Config;
use crate::wire::NODE_NAME;

const PARAMETERS: &str = "ros__parameters";
/// Parameters that ROS itself gives to every node.
const BUILT_IN: [&str; 3] = ["use_sim_time", "qos_overrides", "start_type_description_service"];

/// Reads a ROS parameter file, or a file of bare sections, over the defaults.
pub(crate) fn load_config(file: &Path) -> Result<Config, Error> {
    from_tree(&yaml::read(file)?).in_file(file)
}

/// Reads the content of such a file.
pub(crate) fn from_tree(file: &Tree) -> Result<Config, String> {
    let mut tree = yaml::to_tree(&Config::default())?;
    for parameters in our_parameters(file)? {
        if !matches!(parameters, Tree::Map(_) | Tree::Null) {
            return Err("expected parameters as `name: value`".into());
        }
        let known = |key: &str| BUILT_IN.contains(&key.split('.').next().unwrap_or(key));
        for (key, value) in parameters.entries().iter().filter(|entry| !known(&entry.0)) {
            // As in ROS, `limits.max_speed: 3` stands for `limits: {max_speed: 3}`.
            let entry = match key.split_once('.') {
                Some((section, key)) => {
                    (section.into(), Tree::Map(vec![(key.into(), value.clone())]))
                }
                None => (key.clone(), value.clone()),
            };
            tree.overlay(Tree::Map(vec![entry]));
            // Stopping at the first bad entry keeps the tree, and so each overlay, small.
            tree.decode::<Config>()?;
        }
    }
    let config: Config = tree.decode()?;
    config.validate().map_err(|invalid| invalid.to_string())?;
    Ok(config)
}

/// The blocks of parameters that ROS would give to our node, in the file's order.
fn our_parameters(file: &Tree) -> Result<Vec<&Tree>, String> {
    let mut nodes = Vec::new();
    let stray = find_nodes(file, "", &mut nodes)?;
    let Some((first, _)) = nodes.first() else { return Ok(vec![file]) };
    if let Some(key) = stray {
        return Err(format!(
            "`{}` is not under `{PARAMETERS}`; check its indentation",
            excerpt(&key)
        ));
    }
    let (mut ours, mut named) = (Vec::new(), None);
    for (path, parameters) in &nodes {
        let name = path.rsplit('/').next().unwrap_or_default();
        match name {
            "*" | "**" => ours.push(*parameters),
            NODE_NAME if *named.get_or_insert(path) == path => ours.push(*parameters),
            NODE_NAME => {
                return Err(format!("has parameters for several nodes named `{NODE_NAME}`"));
            }
            _ if strsim::damerau_levenshtein(&excerpt(name), NODE_NAME) <= 2 => {
                return Err(format!("unknown node `{name}`; did you mean `{NODE_NAME}`?"));
            }
            _ => {}
        }
    }
    if ours.is_empty() {
        return Err(format!(
            "has parameters for `{}`, but none for `{NODE_NAME}` or `/**`",
            excerpt(first)
        ));
    }
    Ok(ours)
}

/// Collects each node's full name and parameters. Returns a key that belongs to no node, if any.
fn find_nodes<'a>(
    tree: &'a Tree,
    path: &str,
    nodes: &mut Vec<(String, &'a Tree)>,
) -> Result<Option<String>, String> {
    let mut stray = None;
    for (key, value) in tree.entries() {
        let inner = format!("{path}/{}", excerpt(key.trim_matches('/')));
        if key == PARAMETERS {
            nodes.push((if path.is_empty() { "/**" } else { path }.into(), value));
        } else if key.starts_with("ros") && likely(key, [PARAMETERS]).is_some() {
            return Err(format!("unknown key `{}`; did you mean `{PARAMETERS}`?", excerpt(key)));
        } else if let Tree::Map(_) = value {
            stray = stray.or(find_nodes(value, &inner, nodes)?);
        } else {
            stray = stray.or(Some(inner));
        }
    }
    Ok(stray)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(text: &str) -> Result<Config, String> {
        from_tree(&yaml::parse(text)?)
    }

    #[test]
    fn every_layout_that_ros_takes_gives_the_same_settings() {
        let mut expected = Config::default();
        (expected.limits.max_speed, expected.limits.min_clearance) = (3.0, 0.01);
        for text in [
            "limits: {max_speed: 3, min_clearance: 1e-2}",
            "/**: {ros__parameters: {use_sim_time: true, limits.max_speed: 3., limits.min_clearance: .01}}",
            "car: {ipf_planner: {ros__parameters: {limits: {max_speed: '3', min_clearance: 1E-02}}}}",
            "/**: {ros__parameters: {limits: {max_speed: 9, min_clearance: 0.01}}}\n\
             amcl: {ros__parameters: {alpha: 1}}\n\
             /car/ipf_planner: {ros__parameters: {limits: {max_speed: 3}}}",
        ] {
            assert_eq!(load(text).as_ref(), Ok(&expected), "{text}");
        }
    }

    #[test]
    fn a_count_may_be_spelt_as_any_whole_number() {
        for three in ["3", "3.0", "'3'", "3e0"] {
            assert_eq!(load(&format!("paper.discs: {three}")).unwrap().paper.discs, 3);
        }
        assert!(load("paper.discs: 2.5").unwrap_err().contains("a whole number"));
    }

    #[test]
    fn nothing_misspelt_is_ignored() {
        for (text, cause) in [
            ("limits: {max_sped: 3}", "limits: unknown key `max_sped`; did you mean `max_speed`?"),
            ("limit.max_speed: 3", "did you mean `limits`?"),
            (
                "optimizer: {preset: papr}",
                "optimizer.preset: unknown value `papr`; did you mean `paper`?",
            ),
            ("ipf_planner: {ros_parameters: {}}", "did you mean `ros__parameters`?"),
            (
                "/**: {ros__parameters: {}}\nipf_planer: {ros__parameters: {}}",
                "did you mean `ipf_planner`?",
            ),
            ("ipf_planner: {ros__parameters: {}, limits: {max_speed: 3}}", "indentation"),
            ("amcl: {ros__parameters: {}}", "none for `ipf_planner`"),
            (
                "/a/ipf_planner: {ros__parameters: {}}\n/b/ipf_planner: {ros__parameters: {}}",
                "several",
            ),
            (
                "limits:\n  max_speed: 3,5",
                "limits.max_speed: expected a number like 1.5, found `3,5`",
            ),
            ("vehicle: {width: -1}", "vehicle.width is -1.0"),
            ("just words", "name: value"),
        ] {
            let message = load(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
