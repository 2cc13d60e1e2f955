//! The node's parameter file, read without ROS.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::error::{Error, InFile, excerpt};
use super::tree::Tree;
use super::{blocks, yaml};
use crate::node::config::Config;

/// Parameters that ROS itself gives to every node.
const BUILT_IN: [&str; 3] = ["use_sim_time", "qos_overrides", "start_type_description_service"];

/// Reads a ROS parameter file, or a file of bare sections, over the defaults. Without the node's
/// `namespace`, the file must make it plain.
pub(crate) fn load_config(file: &Path, namespace: Option<&str>) -> Result<Config, Error> {
    from_file(&yaml::read(file)?, namespace).in_file(file)
}

fn from_file(file: &Tree, namespace: Option<&str>) -> Result<Config, String> {
    let mut parameters = Vec::new();
    for block in blocks::ours(file, namespace, &yaml::to_tree(&Config::default())?)? {
        if !matches!(block, Tree::Map(_) | Tree::Null) {
            return Err("expected parameters as `name: value`".into());
        }
        refuse_repeats(block)?;
        parameters.extend_from_slice(block.entries());
    }
    from_tree(&Tree::Map(parameters))
}

/// The parser cannot see that `limits.max_speed` repeats a key of `limits`.
fn refuse_repeats(block: &Tree) -> Result<(), String> {
    let dotted: FxHashSet<_> =
        block.entries().iter().filter_map(|(name, _)| name.split_once('.')).collect();
    for (section, settings) in block.entries() {
        let is_repeat = |key: &&String| dotted.contains(&(section.as_str(), key.as_str()));
        if let Some(key) = settings.entries().iter().map(|entry| &entry.0).find(is_repeat) {
            return Err(format!("`{}` is given twice", excerpt(&format!("{section}.{key}"))));
        }
    }
    Ok(())
}

/// Lays a mapping of parameters over the defaults. A later entry overrides an earlier one.
pub(crate) fn from_tree(parameters: &Tree) -> Result<Config, String> {
    let mut tree = yaml::to_tree(&Config::default())?;
    let known = |key: &str| BUILT_IN.contains(&key.split('.').next().unwrap_or(key));
    for (key, value) in parameters.entries().iter().filter(|entry| !known(&entry.0)) {
        // As in ROS, `limits.max_speed: 3` stands for `limits: {max_speed: 3}`.
        let entry = match key.split_once('.') {
            Some((section, key)) => (section.into(), Tree::Map(vec![(key.into(), value.clone())])),
            None => (key.clone(), value.clone()),
        };
        tree.overlay(Tree::Map(vec![entry]));
        // Stopping at the first bad entry keeps the tree, and so each overlay, small.
        tree.decode::<Config>()?;
    }
    let config: Config = tree.decode()?;
    config.validate().map_err(|invalid| invalid.to_string())?;
    Ok(config)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(text: &str) -> Result<Config, String> {
        from_file(&yaml::parse(text)?, None)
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
                "/**: {ros__parameters: {}}\nipf_planer: {ros__parameters: {limits: {}}}",
                "did you mean `ipf_planner`?",
            ),
            ("ipf_planner: {ros__parameters: {}, limits: {max_speed: 3}}", "indentation"),
            ("amcl: {ros__parameters: {}}", "none for `/ipf_planner`"),
            ("limits: {max_speed: 1}\nlimits.max_speed: 5", "`limits.max_speed` is given twice"),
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

    /// The top speed from a file in which each of `nodes` sets it to its place, counted from 1.
    /// A node marked with `!` has a parameter of its own instead.
    fn chosen(nodes: &str, namespace: Option<&str>) -> Result<f64, String> {
        let block = |(node, place): (&str, u8)| match node.strip_suffix('!') {
            Some(node) => format!("{node}: {{ros__parameters: {{horizon: 3}}}}\n"),
            None => format!("{node}: {{ros__parameters: {{limits.max_speed: {place}}}}}\n"),
        };
        let text: String = nodes.split(' ').zip(1..).map(block).collect();
        Ok(from_file(&yaml::parse(&text)?, namespace)?.limits.max_speed)
    }

    #[test]
    fn blocks_are_matched_against_the_full_name() {
        for (nodes, namespace, place) in [
            ("/van/** /truck/**", Some("van"), 1.0),
            ("/van/ipf_planner /truck/ipf_planner", Some("/van/"), 1.0),
            ("/** /van/**", Some("/"), 1.0),
            ("/*/ipf_planner /* /ipf_planner", Some("van"), 1.0),
            ("/**/front/* /van/*", Some("van/front"), 1.0),
            ("ipf_planner", Some("van"), 1.0),
            ("/ipf_planner /sensors/**", None, 1.0),
            ("ipf_planner /sensors/**!", None, 1.0),
            ("/** /sensors/**!", None, 1.0),
            ("ipf_planner mpc_planner", None, 1.0),
            ("/** mpc_planner!", None, 1.0),
            ("/** /van/**", None, 2.0),
            ("/van/ipf_planner /*/ipf_planner /truck/**", None, 2.0),
        ] {
            assert_eq!(chosen(nodes, namespace), Ok(place), "{nodes}");
        }
    }

    #[test]
    fn a_namespace_is_never_guessed() {
        for nodes in ["/van/** /truck/**", "/van/ipf_planner /truck/ipf_planner"] {
            assert!(chosen(nodes, None).unwrap_err().contains("--namespace"), "{nodes}");
            assert!(
                chosen(nodes, Some("bus")).unwrap_err().contains("none for `/bus/ipf_planner`")
            );
        }
    }
}
