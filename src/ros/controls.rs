//! The operator's controls: three services, and the same as a menu on the vehicle in RViz.

use futures::StreamExt;
use futures::stream;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::std_srvs::srv::Trigger;
use r2r::visualization_msgs::msg::{
    InteractiveMarker, InteractiveMarkerControl, InteractiveMarkerFeedback,
    InteractiveMarkerUpdate, Marker, MenuEntry,
};
use r2r::visualization_msgs::srv::GetInteractiveMarkers;

use super::Fallible;
use super::graph::reliable;
use super::planner::PlannerNode;
use super::services::{Calls, serve};
use crate::node::config::Config;
use crate::node::messages::OperatorCommand;

const ORDERS: [(&str, u8); 3] = [
    ("pause", OperatorCommand::PAUSE),
    ("resume", OperatorCommand::RESUME),
    ("cancel", OperatorCommand::CANCEL),
];

/// A control that opens its menu, the event of a choice in that, and a marker that is a box.
const MENU: u8 = 1;
const MENU_SELECT: u8 = 2;
const CUBE: i32 = 1;

pub(super) fn offer(node: &mut r2r::Node, config: &Config) -> Fallible<Calls<PlannerNode>> {
    let mut all = Vec::new();
    for (name, command) in ORDERS {
        all.push(serve::<Trigger::Service, _>(node, name, move |_, planner: &mut PlannerNode| {
            Trigger::Response { success: true, message: planner.obey(command) }
        })?);
    }
    if config.outputs.markers {
        all.extend(offer_menu(node)?);
    }
    Ok(stream::select_all(all).boxed())
}

/// The least server of interactive markers: its one marker never changes.
fn offer_menu(node: &mut r2r::Node) -> Fallible<[Calls<PlannerNode>; 2]> {
    node.create_publisher::<InteractiveMarkerUpdate>("~/controls/update", reliable(1))?;
    let listing = serve::<GetInteractiveMarkers::Service, _>(
        node,
        "controls/get_interactive_markers",
        |_, planner: &mut PlannerNode| GetInteractiveMarkers::Response {
            sequence_number: 0,
            markers: vec![menu(planner.node.config())],
        },
    )?;
    let feedback =
        node.subscribe::<InteractiveMarkerFeedback>("~/controls/feedback", reliable(10))?;
    let choices = feedback.map(|feedback| -> Box<dyn FnOnce(&mut PlannerNode) + Send> {
        let is_chosen = |(_, command): &(&str, u8)| {
            feedback.event_type == MENU_SELECT && feedback.menu_entry_id == u32::from(*command)
        };
        let chosen = ORDERS.into_iter().find(is_chosen);
        Box::new(move |planner| drop(chosen.map(|(_, command)| planner.obey(command))))
    });
    Ok([listing, choices.boxed()])
}

/// The vehicle's body, which opens the menu when it is clicked.
fn menu(Config { vehicle, inputs, .. }: &Config) -> InteractiveMarker {
    let bounds = vehicle.body().bounds;
    let color = ColorRGBA { r: 0.0, g: 0.9, b: 1.0, a: 0.3 };
    let mut body = Marker { type_: CUBE, color, ..Marker::default() };
    (body.pose.position.x, body.pose.position.y) =
        (bounds.centre.x - inputs.base_offset, bounds.centre.y);
    (body.scale.x, body.scale.y, body.scale.z) = (2.0 * bounds.half.x, 2.0 * bounds.half.y, 0.01);
    let entry = |(name, command): (&str, u8)| MenuEntry {
        id: command.into(),
        title: name.into(),
        ..MenuEntry::default()
    };
    InteractiveMarker {
        header: Header { frame_id: inputs.base_frame.clone(), ..Header::default() },
        name: "vehicle".into(),
        scale: 1.0,
        menu_entries: ORDERS.map(entry).into(),
        controls: vec![InteractiveMarkerControl {
            interaction_mode: MENU,
            always_visible: true,
            markers: vec![body],
            ..InteractiveMarkerControl::default()
        }],
        ..InteractiveMarker::default()
    }
}
