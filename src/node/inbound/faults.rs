//! The topics whose last message could not be used. Each stops the vehicle until a good one comes.

use std::collections::BTreeMap;

use crate::node::Input;

/// These replace each other.
pub(super) const ROUTES: [Input; 5] =
    [Input::Plan, Input::Route, Input::Mission, Input::GoalPose, Input::Nav2Path];

#[derive(Debug)]
struct Fault {
    cause: String,
    /// A newer message has come, and has yet to be indexed.
    has_successor: bool,
}

#[derive(Debug, Default)]
pub(in crate::node) struct Faults(BTreeMap<Input, Fault>);

impl Faults {
    /// A bad transform shows in whatever needs it.
    pub fn note(&mut self, topic: Input, cause: &str) {
        if !matches!(topic, Input::Tf | Input::TfStatic) {
            let cause = format!("{}: {cause}", topic.name());
            self.0.insert(mended_by(topic), Fault { cause, has_successor: false });
        }
    }

    /// Notes that a message of `topic` has been read. A reading has yet to be indexed.
    pub(super) fn note_read(&mut self, topic: Input, is_reading: bool) {
        let key = if ROUTES.contains(&topic) { Input::Plan } else { topic };
        match self.0.get_mut(&key) {
            Some(fault) if is_reading => fault.has_successor = true,
            _ => drop(self.0.remove(&key)),
        }
    }

    pub fn note_indexed(&mut self, layer: Input) {
        self.0.retain(|topic, fault| !(topic.layer() == layer && fault.has_successor));
    }

    /// Forgets all but those of topics that are not sent again.
    pub(super) fn keep_only_latched(&mut self) {
        self.0.retain(|topic, _| topic.is_latched());
    }

    /// A topic and what is wrong with it.
    pub fn first(&self) -> Option<&str> {
        self.0.values().next().map(|fault| fault.cause.as_str())
    }
}

/// The topic whose next good message makes up for a bad one of `topic`. A lost patch takes a whole map.
fn mended_by(topic: Input) -> Input {
    match topic {
        Input::MapUpdates | Input::LocalMapUpdates => topic.layer(),
        _ if ROUTES.contains(&topic) => Input::Plan,
        _ => topic,
    }
}
