//! What the supervisor is doing, and what keeps it from driving.

use super::Tracking;
use crate::model::refusal::Refusal;

/// A snapshot for diagnostics.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Status {
    pub activity: Activity,
    /// Why the car is not on its way, if it is not.
    pub trouble: Option<Trouble>,
    /// The command is braking at the limit, unproved.
    pub emergency: bool,
    /// How far the last odometry was from the command.
    pub tracking: Option<Tracking>,
}

/// What the command is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Activity {
    /// There is no command, or no route to follow.
    Waiting,
    /// The command leads to the goal.
    Driving,
    /// The command ends short of the goal.
    Stopping,
    /// It has ended there.
    Stopped,
    /// The car stands at the goal.
    Arrived,
}

impl Activity {
    /// The name in diagnostics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Driving => "driving",
            Self::Stopping => "stopping",
            Self::Stopped => "stopped",
            Self::Arrived => "arrived",
        }
    }
}

/// Why there is no trajectory to the goal.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Trouble {
    /// These inputs have not come.
    #[error("waiting for {0}")]
    Missing(String),
    #[error("the odometry is stale")]
    StaleOdometry,
    #[error("the obstacles or points are stale")]
    StaleObstacles,
    /// By the planner, or by the verifier after a change.
    #[error(transparent)]
    Refused(Refusal),
    /// With the panic's message.
    #[error("the planner crashed: {0}")]
    Crashed(String),
}

impl Trouble {
    /// The name in diagnostics, in snake_case.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Missing(_) => "waiting",
            Self::StaleOdometry => "stale_odometry",
            Self::StaleObstacles => "stale_obstacles",
            Self::Refused(refusal) => refusal.reason.name(),
            Self::Crashed(_) => "planner_crashed",
        }
    }
}
