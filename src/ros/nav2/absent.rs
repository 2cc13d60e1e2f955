//! What stands in for Nav2's actions in a build without them: a server that cannot be started.

use super::Fallible;
use super::planner::PlannerNode;

pub(super) enum Nav2Event {}

pub(super) enum Nav2 {}

impl Nav2 {
    pub fn start(_: &r2r::Node) -> Fallible<Self> {
        Err("inputs.stack is nav2, but this build lacks Nav2: install nav2_msgs and build again"
            .into())
    }

    pub async fn next(&mut self) -> Fallible<Nav2Event> {
        match *self {}
    }

    pub fn handle(&mut self, _: Nav2Event, _: &mut PlannerNode) {}

    pub fn watch(&mut self, _: &mut PlannerNode) {}

    pub fn stop(self) {}
}
