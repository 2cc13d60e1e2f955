//! The configuration as flat ROS parameters.

use r2r::ParameterValue as Value;
use r2r::rcl_interfaces::msg::ParameterValue as Message;

use serde::de::DeserializeOwned;

use super::arguments;
use crate::node::config::Config;
use crate::tools::files::{Tree, config_from_tree, to_tree};

/// The parameter that ROS gives every node.
pub(super) const USE_SIM_TIME: &str = "use_sim_time";

/// Names such as `limits.max_speed`, with their values.
pub(super) type Parameters = Vec<(String, Value)>;

/// The names of the configuration's sections.
pub(super) fn sections() -> Vec<String> {
    let mut names: Vec<_> =
        of(&Config::default()).iter().map(|(name, _)| section_of(name).to_owned()).collect();
    names.dedup();
    names
}

fn section_of(name: &str) -> &str {
    name.split('.').next().unwrap_or(name)
}

/// What the command line and the parameter files gave `node`. Blocks that are for other nodes too,
/// such as `/**`, may hold parameters of theirs. Of those it takes only the sections and plain
/// names that are its `own`, and what looks like a misspelling of such a section.
pub(super) fn given(node: &r2r::Node, own: &[impl AsRef<str>]) -> Parameters {
    let parameters = node.params.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let mut given: Parameters = parameters
        .iter()
        .map(|(name, parameter)| (name.clone(), parameter.value.clone()))
        .collect();
    let name = node.fully_qualified_name().unwrap_or_default();
    let arguments::InFiles { missed, shared } = arguments::in_files(&name, &arguments::all());
    given.retain(|(name, _)| !missed.contains_key(name));
    given.extend(missed.into_iter().map(|(name, leaf)| (name, value_of(&leaf))));
    given.retain(|(name, _)| {
        let slips = if name.contains('.') { 2 } else { 0 };
        let is_like =
            |own: &str| strsim::damerau_levenshtein(&section_of(name).to_lowercase(), own) <= slips;
        name == USE_SIM_TIME
            || !shared.contains(name)
            || own.iter().any(|own| is_like(own.as_ref()))
    });
    given
}

/// Reads `parameters`, which must all be in the section `name`.
pub(super) fn section<T: DeserializeOwned>(
    name: &str,
    parameters: Parameters,
) -> Result<T, String> {
    let entry = |(key, value): (String, Value)| {
        let inner = key.strip_prefix(name).and_then(|rest| rest.strip_prefix('.'));
        let inner = inner
            .ok_or_else(|| format!("unknown parameter `{key}`; all are in the section `{name}`"))?;
        let value = match value {
            Value::Integer(value) => value.into(),
            Value::Double(value) if value.is_finite() => value.into(),
            Value::String(text) => text.into(),
            _ => return Err(format!("{key} must be a word or a finite number")),
        };
        Ok((inner.to_owned(), value))
    };
    let entries = parameters.into_iter().map(entry).collect::<Result<_, String>>()?;
    serde_json::from_value(serde_json::Value::Object(entries))
        .map_err(|error| format!("{name}: {error}"))
}

/// Removes the parameter `name`, which must be of type `T` if it is there.
pub(super) fn take<T>(parameters: &mut Parameters, name: &str) -> Result<Option<T>, String>
where
    Value: TryInto<T>,
{
    let Some(index) = parameters.iter().position(|(known, _)| known == name) else {
        return Ok(None);
    };
    let value = parameters.remove(index).1;
    let fault = format!("{name} cannot be of type {}", value.type_name());
    value.try_into().map(Some).map_err(|_| fault)
}

/// Every setting of `config`.
pub(super) fn of(config: &Config) -> Parameters {
    let tree = to_tree(config).expect("a configuration holds only what YAML can");
    tree.leaves().into_iter().map(|(name, leaf)| (name, value_of(leaf))).collect()
}

fn value_of(leaf: &Tree) -> Value {
    match leaf {
        Tree::Bool(value) => Value::Bool(*value),
        Tree::Integer(value) => Value::Integer(*value),
        Tree::Real(value) => Value::Double(*value),
        Tree::Text(text) => Value::String(text.clone()),
        Tree::Null | Tree::List(_) | Tree::Map(_) => Value::NotSet,
    }
}

/// `config` with all of `changes` made, read and validated just as a parameter file is.
pub(super) fn changed(config: &Config, changes: Parameters) -> Result<Config, String> {
    let leaf = |(name, value)| match value {
        Value::Bool(value) => Ok((name, Tree::Bool(value))),
        Value::Integer(value) => Ok((name, Tree::Integer(value))),
        Value::Double(value) => Ok((name, Tree::Real(value))),
        Value::String(text) => Ok((name, Tree::Text(text))),
        other => Err(format!("{name} cannot be of type {}", other.type_name())),
    };
    let entries = of(config).into_iter().chain(changes).map(leaf).collect::<Result<_, _>>()?;
    config_from_tree(&Tree::Map(entries))
}

/// The unit and the meaning of a parameter, from its comment in the default parameter file.
pub(super) fn description(name: &str) -> Option<&'static str> {
    let (section, key) = name.split_once('.')?;
    let key_of = |line: &'static str| line.split(':').next().map(str::trim);
    let mut lines = include_str!("../../config/sedan.yaml")
        .lines()
        .skip_while(|line| key_of(line) != Some(section));
    Some(lines.find(|line| key_of(line) == Some(key))?.split_once("# ")?.1)
}

pub(super) fn to_message(value: Value) -> Message {
    match value {
        Value::Bool(bool_value) => Message { type_: 1, bool_value, ..Default::default() },
        Value::Integer(integer_value) => Message { type_: 2, integer_value, ..Default::default() },
        Value::Double(double_value) => Message { type_: 3, double_value, ..Default::default() },
        Value::String(string_value) => Message { type_: 4, string_value, ..Default::default() },
        _ => Message::default(),
    }
}

/// No setting is a list, so a list arrives as no value at all.
pub(super) fn from_message(message: &Message) -> Value {
    match message.type_ {
        1 => Value::Bool(message.bool_value),
        2 => Value::Integer(message.integer_value),
        3 => Value::Double(message.double_value),
        4 => Value::String(message.string_value.clone()),
        _ => Value::NotSet,
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::tools::files::load_config;

    #[test]
    fn the_sedan_file_is_the_defaults_and_describes_every_parameter() {
        assert_eq!(load_config(Path::new("config/sedan.yaml"), None).unwrap(), Config::default());
        for (name, value) in of(&Config::default()) {
            assert_ne!(value, Value::NotSet, "{name} is of no type that ROS has");
            assert!(description(&name).is_some(), "config/sedan.yaml lacks {name}, or its comment");
        }
        assert!(description("search.deadline").unwrap().contains("search"));
    }

    #[test]
    fn the_van_file_is_the_papers_van() {
        let Config { vehicle, limits, paper, .. } =
            load_config(Path::new("config/van.yaml"), None).unwrap();
        assert_eq!((vehicle.wheelbase, paper.discs, limits.max_speed), (3.72, 3, 2.78));
    }

    #[test]
    fn a_change_is_read_leniently_and_validated_as_a_whole() {
        let set = |name: &str, value| changed(&Config::default(), vec![(name.into(), value)]);
        assert_eq!(set("limits.max_speed", Value::Integer(2)).unwrap().limits.max_speed, 2.0);
        assert!(set("limits.max_speed", Value::Double(f64::NAN)).is_err());
        assert!(set("limits.max_sped", Value::Integer(2)).unwrap_err().contains("`max_speed`"));
        assert!(
            set("inputs.points_min_height", Value::Integer(3)).unwrap_err().contains("max_height")
        );
    }
}
