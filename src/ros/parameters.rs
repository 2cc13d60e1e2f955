//! The configuration as flat ROS parameters.

use std::time::Duration;

use r2r::rcl_interfaces::msg::{Parameter, ParameterValue as Message};
use r2r::rcl_interfaces::srv::SetParametersAtomically as SetAll;
use r2r::{ParameterValue, QosProfile};
use serde::de::DeserializeOwned;
use tokio::time::timeout;

use super::{Fallible, arguments};
use crate::node::NODE_NAME;
use crate::node::config::{Config, Parameters, defaults, is_foreign};
use crate::node::files::decode;
use crate::node::files::yaml::{self, Value};

/// The parameter that ROS gives every node.
pub(crate) const USE_SIM_TIME: &str = "use_sim_time";

/// Names such as `limits.max_speed`, with their values.
pub(crate) type Named = Vec<(String, Value)>;

/// The names of the configuration's sections.
pub(crate) fn sections() -> Vec<String> {
    yaml::entries(defaults()).map(|(section, _)| section).collect()
}

/// What the command line and the parameter files gave `node`, and the names that were skipped.
/// Blocks that are for other nodes too, such as `/**`, may hold parameters of theirs. Of those it
/// takes only the sections and plain names that are its `own`.
pub(crate) fn given(node: &r2r::Node, own: &[impl AsRef<str>]) -> (Named, Vec<String>) {
    let name = node.fully_qualified_name().unwrap_or_default();
    let arguments::InFiles { missed, shared } = arguments::in_files(&name, &arguments::all());
    let parameters = node.params.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let taken = parameters.iter().filter(|(name, _)| !missed.contains_key(*name));
    let mut given: Named = taken.map(|(name, one)| (name.clone(), value_of(&one.value))).collect();
    given.extend(missed);
    let is_skipped =
        |name: &str| name != USE_SIM_TIME && shared.contains(name) && is_foreign(name, own);
    let skipped =
        given.extract_if(.., |(name, _)| is_skipped(name)).map(|(name, _)| name).collect();
    (given, skipped)
}

/// No setting is a list, so a list is no value at all.
fn value_of(parameter: &ParameterValue) -> Value {
    match parameter {
        ParameterValue::Bool(value) => (*value).into(),
        ParameterValue::Integer(value) => (*value).into(),
        ParameterValue::Double(value) => (*value).into(),
        ParameterValue::String(text) => text.as_str().into(),
        _ => Value::Null,
    }
}

/// Reads `parameters`, which must all be in the section `name`.
pub(super) fn section<T: DeserializeOwned>(name: &str, parameters: Named) -> Result<T, String> {
    let entry = |(key, value): (String, Value)| match key.split_once('.') {
        Some((section, inner)) if section == name => Ok((inner.to_owned(), value)),
        _ => Err(format!("unknown parameter `{key}`; all are in the section `{name}`")),
    };
    let entries = parameters.into_iter().map(entry).collect::<Result<Named, _>>()?;
    decode(&yaml::mapping(entries)).map_err(|cause| format!("{name}: {cause}"))
}

/// Removes the parameter `name`, which must be of type `T` if it is there.
pub(crate) fn take<T: DeserializeOwned>(
    given: &mut Named,
    name: &str,
) -> Result<Option<T>, String> {
    let value = given.extract_if(.., |(known, _)| known == name).last();
    value.map(|(_, value)| decode(&value).map_err(|cause| format!("{name}: {cause}"))).transpose()
}

/// `config` with `changes` made, read and validated just as a parameter file is.
pub(crate) fn changed(config: &Config, changes: &Parameters) -> Result<Config, String> {
    let config = changes.over(config)?;
    changes.check_units(&config)?;
    config.without_effect().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(config)
}

/// Sets the parameters of the planner in a node's namespace.
pub(crate) struct PlannerClient(r2r::Client<SetAll::Service>);

impl PlannerClient {
    pub fn new(node: &mut r2r::Node) -> Fallible<Self> {
        let service = format!("{NODE_NAME}/set_parameters_atomically");
        Ok(Self(node.create_client::<SetAll::Service>(&service, QosProfile::services_default())?))
    }

    /// Waits for the planner, and has it make all of the changes or none.
    pub async fn set(&self, changes: Named) -> Fallible {
        r2r::Node::is_available(&self.0)?.await?;
        let parameter = |(name, value)| Parameter { name, value: to_message(&value) };
        let request = SetAll::Request { parameters: changes.into_iter().map(parameter).collect() };
        // An answer is lost if the planner has not discovered this node yet.
        let result = loop {
            if let Ok(answer) = timeout(Duration::from_secs(1), self.0.request(&request)?).await {
                break answer?.result;
            }
        };
        if result.successful { Ok(()) } else { Err(result.reason.into()) }
    }
}

/// The unit and the meaning of a parameter, from its comment in the default parameter files.
pub(super) fn description(name: &str) -> Option<&'static str> {
    let (section, key) = name.split_once('.')?;
    let key_of = |line: &'static str| line.split(':').next().map(str::trim);
    let files = [
        include_str!("../../config/sedan.yaml"),
        include_str!("../../config/study.yaml"),
        include_str!("../../config/follower.yaml"),
    ];
    files.into_iter().find_map(|file| {
        let mut lines = file.lines().skip_while(|line| key_of(line) != Some(section));
        Some(lines.find(|line| key_of(line) == Some(key))?.split_once("# ")?.1)
    })
}

pub(super) fn to_message(value: &Value) -> Message {
    let none = Message::default();
    match (value, value.as_i64(), value.as_f64()) {
        (&Value::Bool(bool_value), ..) => Message { type_: 1, bool_value, ..none },
        (_, Some(integer_value), _) => Message { type_: 2, integer_value, ..none },
        (_, _, Some(double_value)) => Message { type_: 3, double_value, ..none },
        (Value::String(text), ..) => Message { type_: 4, string_value: text.clone(), ..none },
        _ => none,
    }
}

pub(super) fn from_message(message: &Message) -> Value {
    match message.type_ {
        1 => message.bool_value.into(),
        2 => message.integer_value.into(),
        3 => message.double_value.into(),
        4 => message.string_value.as_str().into(),
        _ => Value::Null,
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::node::config::load_config;

    #[test]
    fn the_default_files_are_the_defaults_and_describe_every_parameter() {
        for file in ["config/sedan.yaml", "config/study.yaml"] {
            assert_eq!(load_config(Path::new(file), None).unwrap(), Config::default());
        }
        for (name, value) in Parameters::all_of(&Config::default()) {
            assert_ne!(to_message(&value).type_, 0, "{name} is of no type that ROS has");
            assert!(description(&name).is_some(), "the default files lack {name}, or its comment");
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
        let set = |name: &str, value| {
            changed(&Config::default(), &Parameters::of([(name.into(), value)])?)
        };
        assert_eq!(set("limits.max_speed", Value::from(2)).unwrap().limits.max_speed, 2.0);
        assert!(set("limits.max_speed", Value::from(f64::NAN)).is_err());
        assert!(set("limits.max_sped", Value::from(2)).unwrap_err().contains("`max_speed`"));
        assert!(
            set("inputs.points_min_height", Value::from(3)).unwrap_err().contains("max_height")
        );
    }
}
