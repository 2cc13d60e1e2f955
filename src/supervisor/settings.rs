//! The `supervisor` section of the configuration, and the rest of what the supervisor is told.

use serde::{Deserialize, Serialize};

use crate::model::geometry::{Pose, wrap};
use crate::model::invalid::Invalid;
use crate::model::request::GoalTolerance;
use crate::model::vehicle::{Limits, Vehicle};
use crate::planning::PlanSettings;

/// When to replan, stop and resume. Distances scale with the vehicle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SupervisorSettings {
    /// s between republications of the trajectory
    pub period: f64,
    /// s ahead at which a new plan joins the current trajectory
    pub join_ahead: f64,
    /// vehicle widths beside the trajectory at which planning restarts from odometry
    pub max_lateral_error: f64,
    /// vehicle lengths ahead of the trajectory or behind it at which it does
    pub max_longitudinal_error: f64,
    /// rad off the trajectory's heading at which it does
    pub max_heading_error: f64,
    /// vehicle widths from the goal within which a standing car has arrived
    pub goal_tolerance: f64,
    /// m/s below which the car counts as standing
    pub standstill_speed: f64,
    /// vehicle lengths to stop short of what blocks the way, where there is room
    pub stop_margin: f64,
    /// s between attempts after a refusal, if no input prompts one sooner
    pub retry_period: f64,
    /// s for which a blocked way must have been clear before the car takes it
    pub resume_delay: f64,
    /// m/s by which a predicted velocity may waver without overturning a second plan
    pub prediction_doubt: f64,
    /// s of age at which odometry is stale; infinite for never
    pub odometry_timeout: f64,
    /// s of age at which obstacles and points are stale; infinite for never
    pub obstacle_timeout: f64,
}

impl Default for SupervisorSettings {
    fn default() -> Self {
        Self {
            period: 0.05,
            join_ahead: 0.1,
            max_lateral_error: 0.2,
            max_longitudinal_error: 0.25,
            max_heading_error: 0.2,
            goal_tolerance: 0.2,
            standstill_speed: 0.05,
            stop_margin: 1.0,
            retry_period: 0.2,
            resume_delay: 1.0,
            prediction_doubt: 0.4,
            odometry_timeout: 0.5,
            obstacle_timeout: 1.0,
        }
    }
}

impl SupervisorSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        const NEVER: f64 = f64::INFINITY;
        Invalid::unless_all_within(&[
            ("supervisor.period", self.period, 0.005, 1.0),
            ("supervisor.join_ahead", self.join_ahead, 0.01, 2.0),
            ("supervisor.max_lateral_error", self.max_lateral_error, 0.001, NEVER),
            ("supervisor.max_longitudinal_error", self.max_longitudinal_error, 0.001, NEVER),
            ("supervisor.max_heading_error", self.max_heading_error, 0.001, NEVER),
            ("supervisor.goal_tolerance", self.goal_tolerance, 0.001, 100.0),
            ("supervisor.standstill_speed", self.standstill_speed, 0.001, 1.0),
            ("supervisor.stop_margin", self.stop_margin, 0.0, 100.0),
            ("supervisor.retry_period", self.retry_period, 0.01, 60.0),
            ("supervisor.resume_delay", self.resume_delay, 0.0, 60.0),
            ("supervisor.prediction_doubt", self.prediction_doubt, 0.0, 10.0),
            ("supervisor.odometry_timeout", self.odometry_timeout, 0.01, NEVER),
            ("supervisor.obstacle_timeout", self.obstacle_timeout, 0.01, NEVER),
        ])
    }
}

/// Every setting that the supervisor uses, already validated.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Setup {
    pub vehicle: Vehicle,
    pub limits: Limits,
    pub plan: PlanSettings,
    pub supervisor: SupervisorSettings,
}

impl Setup {
    /// How far from the goal a plan may end: half of what counts as having arrived, since the other
    /// half is the controller's.
    pub fn planning_tolerance(&self) -> GoalTolerance {
        let position = self.supervisor.goal_tolerance * self.vehicle.width / 2.0;
        GoalTolerance {
            position: position.min(1000.0),
            yaw: (self.supervisor.max_heading_error / 2.0).min(1.0),
        }
    }

    /// How far `pose` is from `goal`, as a share of what counts as having arrived.
    pub fn miss(&self, pose: &Pose, goal: &Pose) -> f64 {
        let distance = pose.distance(goal) / (self.supervisor.goal_tolerance * self.vehicle.width);
        distance.max(wrap(pose.yaw - goal.yaw).abs() / self.supervisor.max_heading_error)
    }
}
