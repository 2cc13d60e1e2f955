//! The services for parameters. r2r's own can neither check changes as a whole nor say why one failed.

use futures::StreamExt;
use futures::stream::{self, BoxStream};
use r2r::rcl_interfaces::msg::{
    ListParametersResult, Parameter, ParameterDescriptor, SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters,
    SetParametersAtomically,
};
use r2r::{QosProfile, WrappedServiceTypeSupport};

use super::Fallible;
use super::parameters::{self, Named, description, from_message, to_message};

/// What has parameters.
pub(crate) trait Owner {
    fn parameters(&self) -> Named;

    /// Makes all of the changes, or none.
    fn change(&mut self, _changes: Named) -> Result<(), String> {
        Err("this node reads its parameters only when it starts".into())
    }
}

impl Owner for Named {
    fn parameters(&self) -> Named {
        self.clone()
    }
}

/// Requests, each of which answers itself once it is given the owner.
pub(crate) type Calls<O> = BoxStream<'static, Box<dyn FnOnce(&mut O) + Send>>;

/// Offers the six services that `ros2 param` and other clients expect.
pub(crate) fn offer_parameters<O: Owner + 'static>(node: &mut r2r::Node) -> Fallible<Calls<O>> {
    let services: [Calls<O>; 6] = [
        serve::<GetParameters::Service, O>(node, "get_parameters", |request, owner| {
            GetParameters::Response { values: values(owner, &request.names) }
        })?,
        serve::<GetParameterTypes::Service, O>(node, "get_parameter_types", |request, owner| {
            let types = values(owner, &request.names).iter().map(|value| value.type_).collect();
            GetParameterTypes::Response { types }
        })?,
        serve::<DescribeParameters::Service, O>(node, "describe_parameters", |request, owner| {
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
        serve::<ListParameters::Service, O>(node, "list_parameters", |request, owner| {
            ListParameters::Response { result: list(owner, request) }
        })?,
        serve::<SetParameters::Service, O>(node, "set_parameters", |request, owner| {
            SetParameters::Response {
                results: request.parameters.chunks(1).map(|one| set(owner, one)).collect(),
            }
        })?,
        serve::<SetParametersAtomically::Service, O>(
            node,
            "set_parameters_atomically",
            |request, owner| SetParametersAtomically::Response {
                result: set(owner, &request.parameters),
            },
        )?,
    ];
    Ok(stream::select_all(services).boxed())
}

/// Offers the service `~/name`.
pub(super) fn serve<S: WrappedServiceTypeSupport + Send + 'static, O: 'static>(
    node: &mut r2r::Node,
    name: &'static str,
    answer: impl Fn(&S::Request, &mut O) -> S::Response + Clone + Send + 'static,
) -> Fallible<Calls<O>> {
    let requests =
        node.create_service::<S>(&format!("~/{name}"), QosProfile::services_default())?;
    let calls = requests.map(move |request| -> Box<dyn FnOnce(&mut O) + Send> {
        let answer = answer.clone();
        Box::new(move |owner| {
            let response = answer(&request.message, owner);
            if let Err(error) = request.respond(response) {
                tracing::warn!("cannot answer {name}: {error}");
            }
        })
    });
    Ok(calls.boxed())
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
