//! The node's parameter file, read without ROS.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::blocks::{self, section_of};
use super::parameters::{Parameters, defaults};
use crate::node::files::yaml::{self, Value, entries, leaves};
use crate::node::files::{Error, InFile};

/// Reads a ROS parameter file, or a file of bare sections. Without the node's `namespace`, the file
/// must make it plain.
pub(crate) fn read_config(
    file: &Path,
    namespace: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Parameters, Error> {
    let mut found = Vec::new();
    let parameters = from_file(&yaml::read(file)?, namespace, &mut found).in_file(file)?;
    warnings.extend(found.into_iter().map(|warning| Error::new(file, warning).to_string()));
    Ok(parameters)
}

/// The configuration that one file gives.
#[cfg(test)]
pub(crate) fn load_config(
    file: &Path,
    namespace: Option<&str>,
) -> Result<crate::node::config::Config, Error> {
    read_config(file, namespace, &mut Vec::new())?.over(&Default::default()).in_file(file)
}

fn from_file(
    file: &Value,
    namespace: Option<&str>,
    warnings: &mut Vec<String>,
) -> Result<Parameters, String> {
    let sections: Vec<_> = entries(defaults()).map(|(section, _)| section).collect();
    let (mut all, mut foreign) = (Parameters::default(), Vec::new());
    for block in blocks::ours(file, namespace, defaults(), warnings)? {
        if !(block.parameters.is_mapping() || block.parameters.is_null()) {
            return Err("expected parameters as `name: value`".into());
        }
        let mut own = leaves(block.parameters);
        let theirs = own.extract_if(.., |(key, _)| block.is_shared && is_foreign(key, &sections));
        foreign.extend(theirs.map(|(key, _)| key));
        all.extend(from_block(own)?);
    }
    warnings.extend(all.check_skipped(&foreign)?);
    Ok(all.migrated())
}

/// The parameters of one block, in which none may be given twice.
pub(crate) fn from_block(block: Vec<(String, &Value)>) -> Result<Parameters, String> {
    // The parser cannot see that `limits.max_speed` repeats a key of `limits`.
    let mut seen = FxHashSet::default();
    if let Some((key, _)) = block.iter().find(|(key, _)| !seen.insert(key)) {
        return Err(format!("`{key}` is given twice"));
    }
    let parameters = Parameters::of(block.into_iter().map(|(key, value)| (key, value.clone())))?;
    if parameters.sets("limits.max_curvature") && parameters.sets(Parameters::STEERING_ANGLE) {
        return Err("give `max_curvature` or `max_steering_angle`, not both".into());
    }
    Ok(parameters)
}

/// Whether `key`, in a block that nodes share, is for none of a node's `own` sections and plain
/// names. A section that is spelt nearly as one of those is a mistake instead.
pub(crate) fn is_foreign(key: &str, own: &[impl AsRef<str>]) -> bool {
    let (section, slips) = (section_of(key).to_lowercase(), if key.contains('.') { 2 } else { 0 });
    own.iter().all(|own| strsim::damerau_levenshtein(&section, own.as_ref()) > slips)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::config::Config;

    fn load_in(text: &str, namespace: Option<&str>) -> Result<(Config, Vec<String>), String> {
        let mut warnings = Vec::new();
        let parameters = from_file(&yaml::parse(text)?, namespace, &mut warnings)?;
        Ok((parameters.over(&Config::default())?, warnings))
    }

    fn load(text: &str) -> Result<Config, String> {
        Ok(load_in(text, None)?.0)
    }

    #[test]
    fn a_shared_block_may_hold_other_nodes_keys_but_no_misspelling_of_ours() {
        let shared = |keys: &str| load_in(&format!("/**: {{ros__parameters: {{{keys}}}}}"), None);
        let (config, warnings) =
            shared("robot_name: van, search_radius: 3, input: a, limits.max_speed: 2").unwrap();
        assert_eq!((config.limits.max_speed, warnings.len()), (2.0, 0));
        for keys in ["limts: {max_speed: 2}", "limit.max_speed: 2", "limits: {max_sped: 2}"] {
            assert!(shared(keys).unwrap_err().contains("did you mean"), "{keys}");
        }
        assert!(shared("max_speed: 2").unwrap_err().contains("write `limits.max_speed`"));
        for keys in ["max_speed: 2, limits.max_speed: 3", "constraints: {max_speed: 2}"] {
            assert!(shared(keys).unwrap().1[0].contains("write `limits.max_speed`"), "{keys}");
        }
        assert!(load("ipf_planner: {ros__parameters: {robot_name: van}}").is_err());
    }

    #[test]
    fn a_skipped_block_with_our_settings_is_pointed_out() {
        let warnings = |node: &str, keys: &str| {
            let text =
                format!("/**: {{ros__parameters: }}\n{node}: {{ros__parameters: {{{keys}}}}}");
            load_in(&text, Some("van")).unwrap().1
        };
        assert!(warnings("planner", "limits: {max_speed: 2}")[0].contains("block `planner`"));
        assert!(warnings("controller", "limits: {torque: 2}").is_empty());
        assert!(warnings("/truck/ipf_planner", "limits: {max_speed: 2}").is_empty());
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
            ("limits: {max_curvature: 0.2, max_steering_angle: 0.5}", "not both"),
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
        Ok(load_in(&text, namespace)?.0.limits.max_speed)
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
