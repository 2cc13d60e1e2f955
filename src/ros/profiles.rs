//! The qualities of service with which the planner's topics are subscribed to and published.

use r2r::QosProfile;

use super::Fallible;
use super::graph::{Graph, SENSORS, best_effort, latched, reliable};
use crate::node::config::Stack;
use crate::node::{Input, Output};

/// The history of a reliable subscription to small messages. Fast DDS may take 3 s to resend one,
/// and never frees it if newer ones have filled the history by then.
pub(super) const DEEP: usize = 400;

/// The same for large messages. Fast DDS does free those, but keeps a buffer for each place that
/// was ever used, and holds back the newest until an incomplete one has been pushed out.
const SHALLOW: usize = 2;

/// Subscribes to `input` so as to get the best of any publisher.
pub(super) fn subscribe<K: Copy + Send + 'static>(
    graph: &mut Graph<K>,
    key: K,
    input: Input,
) -> Fallible {
    let (always, on_demand) = subscriptions(input);
    graph.subscribe(key, input.name(), input.message_type(), &always)?;
    graph.stand_by(input.name(), on_demand)
}

/// Those that are made at once, and those that wait for a publisher of their kind.
///
/// A route is never taken from a latched past, or a restart would set the car off. Autoware's is,
/// since that alone does not.
fn subscriptions(input: Input) -> (Vec<QosProfile>, Vec<QosProfile>) {
    use Input::*;
    match input {
        Map | LocalMap | SpeedMask | KeepOutMask => {
            (vec![latched(SHALLOW), reliable(SHALLOW)], vec![])
        }
        TfStatic | SpeedZones | Areas | Footprint | SpeedFilterInfo | LaneletRoute => {
            (vec![latched(DEEP), reliable(DEEP)], vec![])
        }
        Obstacles | Engaged => (vec![reliable(DEEP)], vec![latched(DEEP), best_effort(1)]),
        Tf | MapUpdates | LocalMapUpdates | SpeedLimit | ControllerLimit | CostmapFootprint
        | Scenario | Plan | Route | Mission | GoalPose | Operator => (vec![reliable(DEEP)], vec![]),
        PredictedObjects => (vec![reliable(SENSORS), best_effort(1)], vec![]),
        // The node publishes it for bags, and takes it from nobody.
        Nav2Path => (vec![], vec![]),
        Points => (vec![reliable(SENSORS)], vec![best_effort(SENSORS)]),
        Scan => (vec![best_effort(SENSORS)], vec![]),
        Odom => (vec![best_effort(1)], vec![]),
    }
}

#[cfg_attr(not(feature = "autoware"), allow(unused_variables))]
pub(super) fn publication(output: Output, stack: Stack) -> QosProfile {
    match output {
        Output::Trajectory | Output::Path | Output::Diagnostics => reliable(1),
        Output::Markers | Output::Settings | Output::Status | Output::Restriction => latched(1),
        Output::Report => latched(20),
        // Autoware's own topics.
        #[cfg(feature = "autoware")]
        _ if stack == Stack::Autoware => latched(1),
        #[allow(unreachable_patterns, reason = "a build may have none")]
        _ => reliable(1),
    }
}
