//! The operator's services, and those for parameters. r2r's own parameter services can
//! neither check changes as a whole nor say why one failed.

use futures::StreamExt;
use futures::stream::{self, BoxStream};
use r2r::rcl_interfaces::msg::{
    ListParametersResult, Parameter, ParameterDescriptor, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::std_srvs::srv::Trigger;
use r2r::{QosProfile, WrappedServiceTypeSupport};

use super::Fallible;
use super::parameters::{self, Named, description, from_message, to_message};
use crate::node::messages::OperatorCommand;

/// What has parameters, and takes orders.
pub(super) trait Owner {
    /// Obeys an `OperatorCommand`, and returns the name of the state that it is then in.
    fn obey(&mut self, command: u8) -> String;
    fn parameters(&self) -> Named;
    /// Makes all of the changes, or none.
    fn change(&mut self, changes: Named) -> Result<(), String>;
}

/// A request that answers itself once it is given the owner.
pub(super) type Call = Box<dyn FnOnce(&mut dyn Owner) + Send>;

/// Offers `~/cancel`, `~/pause` and `~/resume`, and the six services that `ros2 param` and other clients expect.
pub(super) fn offer(node: &mut r2r::Node) -> Fallible<BoxStream<'static, Call>> {
    let services = [
        serve::<Trigger::Service>(node, "cancel", |_, owner| obey(owner, OperatorCommand::CANCEL))?,
        serve::<Trigger::Service>(node, "pause", |_, owner| obey(owner, OperatorCommand::PAUSE))?,
        serve::<Trigger::Service>(node, "resume", |_, owner| obey(owner, OperatorCommand::RESUME))?,
        serve::<GetParameters::Service>(node, "get_parameters", |request, owner| {
            GetParameters::Response { values: values(owner, &request.names) }
        })?,
        serve::<GetParameterTypes::Service>(node, "get_parameter_types", |request, owner| {
            let types = values(owner, &request.names).iter().map(|value| value.type_).collect();
            GetParameterTypes::Response { types }
        })?,
        serve::<DescribeParameters::Service>(node, "describe_parameters", |request, owner| {
            let values = values(owner, &request.names);
            let descriptors =
                request.names.iter().zip(values).map(|(name, value)| ParameterDescriptor {
                    name: name.clone(),
                    type_: value.type_,
                    description: description(name).unwrap_or_default().into(),
                    read_only: name == parameters::USE_SIM_TIME,
                    ..Default::default()
                });
            DescribeParameters::Response { descriptors: descriptors.collect() }
        })?,
        serve::<ListParameters::Service>(node, "list_parameters", |request, owner| {
            ListParameters::Response { result: list(owner, request) }
        })?,
        serve::<SetParameters::Service>(node, "set_parameters", |request, owner| {
            SetParameters::Response {
                results: request.parameters.chunks(1).map(|one| set(owner, one)).collect(),
            }
        })?,
        serve::<SetParametersAtomically::Service>(
            node,
            "set_parameters_atomically",
            |request, owner| SetParametersAtomically::Response {
                result: set(owner, &request.parameters),
            },
        )?,
    ];
    Ok(stream::select_all(services).boxed())
}

fn serve<S: WrappedServiceTypeSupport + Send + 'static>(
    node: &mut r2r::Node,
    name: &'static str,
    answer: fn(&S::Request, &mut dyn Owner) -> S::Response,
) -> Fallible<BoxStream<'static, Call>> {
    let requests =
        node.create_service::<S>(&format!("~/{name}"), QosProfile::services_default())?;
    let calls = requests.map(move |request| -> Call {
        Box::new(move |owner| {
            let response = answer(&request.message, owner);
            if let Err(error) = request.respond(response) {
                tracing::warn!("cannot answer {name}: {error}");
            }
        })
    });
    Ok(calls.boxed())
}

fn obey(owner: &mut dyn Owner, command: u8) -> Trigger::Response {
    Trigger::Response { success: true, message: owner.obey(command) }
}

fn values(owner: &dyn Owner, names: &[String]) -> Vec<r2r::rcl_interfaces::msg::ParameterValue> {
    let all = owner.parameters();
    let find = |name| all.iter().find(|(known, _)| known == name);
    names
        .iter()
        .map(|name| find(name).map(|(_, value)| to_message(value)).unwrap_or_default())
        .collect()
}

fn set(owner: &mut dyn Owner, changes: &[Parameter]) -> SetParametersResult {
    let changes = changes.iter().map(|change| (change.name.clone(), from_message(&change.value)));
    let outcome = owner.change(changes.collect());
    SetParametersResult { successful: outcome.is_ok(), reason: outcome.err().unwrap_or_default() }
}

fn list(owner: &dyn Owner, request: &ListParameters::Request) -> ListParametersResult {
    // Names have at most one dot, and a depth of 0 means any.
    let wanted = |name: &String| match &request.prefixes[..] {
        [] => request.depth != 1 || !name.contains('.'),
        prefixes => {
            prefixes.iter().any(|prefix| name == prefix || name.split('.').next() == Some(prefix))
        }
    };
    let names: Vec<String> =
        owner.parameters().into_iter().map(|(name, _)| name).filter(wanted).collect();
    let mut prefixes: Vec<String> =
        names.iter().filter_map(|name| Some(name.split_once('.')?.0.into())).collect();
    prefixes.dedup();
    ListParametersResult { names, prefixes }
}
