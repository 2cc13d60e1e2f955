//! Nav2's actions without their I/O: what a goal asks of the node, and how it ends.

mod follow;
mod query;
mod vias;

pub(crate) use follow::{FollowPath, GoalProgress};
pub(crate) use query::{Query, RouteAnswer};
pub(crate) use vias::Vias;

use super::Node;
use super::inbound::InputError;
use super::messages as msg;
use crate::model::geometry::Pose;

/// The most poses in a goal: 5 km at Nav2's usual spacing. Reading more would hold up the drive.
pub(crate) const MAX_POSES: usize = 100_000;

/// Which action a goal is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    FollowPath,
    ComputePathToPose,
    ComputePathThroughPoses,
    SmoothPath,
}

/// Why a goal is aborted, in Nav2's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// A newer goal has taken its place, which is no error.
    Replaced,
    Unknown,
    Transform,
    Invalid,
    Timeout,
    NoProgress,
    NoWay,
    StartOutsideMap,
    GoalOutsideMap,
    StartOccupied,
    GoalOccupied,
    Collision,
    NoGoals,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ActionFailure {
    pub cause: Cause,
    /// For people.
    pub detail: String,
}

impl ActionFailure {
    pub fn new(cause: Cause, detail: impl ToString) -> Self {
        Self { cause, detail: detail.to_string() }
    }

    /// The `error_code` of `action`'s result, from Jazzy on.
    pub fn code(&self, action: Action) -> u16 {
        let planner = |first: u16| {
            first
                + match self.cause {
                    Cause::Transform => 2,
                    Cause::StartOutsideMap => 3,
                    Cause::GoalOutsideMap => 4,
                    Cause::StartOccupied => 5,
                    Cause::Timeout => 7,
                    // Trees do not retry GOAL_OCCUPIED, and someone may only be crossing the goal.
                    Cause::NoWay | Cause::Collision | Cause::GoalOccupied => 8,
                    Cause::NoGoals => 9,
                    _ => 0,
                }
        };
        match (action, self.cause) {
            (_, Cause::Replaced) => 0,
            (Action::ComputePathToPose, _) => planner(200),
            (Action::ComputePathThroughPoses, _) => planner(300),
            (Action::FollowPath, Cause::Transform) => 102,
            (Action::FollowPath, Cause::Invalid) => 103,
            (Action::FollowPath, Cause::NoProgress) => 105,
            (Action::FollowPath, Cause::NoWay) => 106,
            (Action::FollowPath, Cause::Timeout) => 107,
            (Action::FollowPath, _) => 100,
            (Action::SmoothPath, Cause::Timeout) => 502,
            (Action::SmoothPath, Cause::Collision | Cause::StartOccupied | Cause::GoalOccupied) => {
                503
            }
            (Action::SmoothPath, Cause::NoWay) => 504,
            (Action::SmoothPath, Cause::Invalid | Cause::Transform) => 505,
            (Action::SmoothPath, _) => 500,
        }
    }
}

/// The rear axle's poses along `path`, of which there is at least one.
fn resolve(node: &Node, path: &msg::Path) -> Result<Vec<Pose>, ActionFailure> {
    if path.poses.is_empty() {
        return Err(ActionFailure::new(Cause::Invalid, "the path has no poses"));
    }
    node.inbound().resolve(path, &node.config().inputs).map_err(|fault| match fault {
        InputError::Unresolved(_) => ActionFailure::new(Cause::Transform, fault),
        _ => ActionFailure::new(Cause::Invalid, fault),
    })
}
