//! Why there is no trajectory, and where.

mod explain;

use std::fmt;

use crate::model::geometry::{Pose, Vec2};
use crate::model::invalid::Invalid;

/// The kind of a [`Refusal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// The request or the settings make no sense.
    InvalidRequest,
    /// The body at the start is within `min_clearance` of something.
    StartInCollision,
    /// The body at the goal is within `min_clearance` of something.
    GoalInCollision,
    /// Something that stands still is in the way.
    PathBlocked,
    /// A moving obstacle can be neither waited for nor passed.
    MovingObstacle,
    /// A turn is too tight.
    Curvature,
    /// The wheels cannot turn fast enough.
    SteeringRate,
    /// The car is too fast, at the start for instance.
    Speed,
    /// The car cannot gain or lose speed fast enough.
    Acceleration,
    /// The car is too fast for a turn.
    LateralAcceleration,
    /// The parts of the trajectory do not make one motion.
    Discontinuity,
    /// The path needs reverse, and `max_reverse_speed` is 0.
    ReverseNotAllowed,
    /// The path changes heading without moving.
    TurnOnTheSpot,
    /// The search tried everything and found no way to the goal.
    NoRoute,
    /// The search ran out of time or memory; there may be a way.
    SearchTimeout,
    /// The optimiser ran out of time.
    Deadline,
    /// The caller no longer wanted the answer.
    Cancelled,
    /// The acceleration changes faster than `max_jerk`.
    Jerk,
    /// The car stands for less than `gear_change_time` between two gears.
    GearChange,
    /// The car is too fast for a speed zone, or for a speed that the path gives.
    SpeedZone,
    /// The rear axle is farther from the path than is allowed.
    PathDeviation,
    /// The trajectory leaves out part of the route.
    RouteNotFollowed,
    /// The last metres are not straight along the goal's line, in the gear that was asked for.
    Approach,
}

impl Reason {
    /// The name in reports, in snake_case, and what it means.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::InvalidRequest => ("invalid_request", "the request is invalid"),
            Self::StartInCollision => {
                ("start_in_collision", "there is no room for the body at the start")
            }
            Self::GoalInCollision => {
                ("goal_in_collision", "there is no room for the body at the goal")
            }
            Self::PathBlocked => ("path_blocked", "the path is blocked"),
            Self::MovingObstacle => ("moving_obstacle", "a moving obstacle is in the way"),
            Self::Curvature => ("curvature", "a turn is tighter than max_curvature"),
            Self::SteeringRate => {
                ("steering_rate", "the steering is faster than max_steering_rate")
            }
            Self::Speed => ("speed", "the speed is over its limit"),
            Self::Acceleration => {
                ("acceleration", "the acceleration or deceleration is over its limit")
            }
            Self::LateralAcceleration => {
                ("lateral_acceleration", "a turn is too fast for max_lateral_acceleration")
            }
            Self::Discontinuity => ("discontinuity", "the motion jumps"),
            Self::ReverseNotAllowed => {
                ("reverse_not_allowed", "the path reverses, but max_reverse_speed is 0")
            }
            Self::TurnOnTheSpot => ("turn_on_the_spot", "the path turns on the spot"),
            Self::NoRoute => ("no_route", "there is no route to the goal"),
            Self::SearchTimeout => ("search_timeout", "the search ran out of time or memory"),
            Self::Deadline => ("deadline", "the optimiser ran out of time"),
            Self::Cancelled => ("cancelled", "the plan was cancelled"),
            Self::Jerk => ("jerk", "the acceleration changes faster than max_jerk"),
            Self::GearChange => ("gear_change", "a gear change is quicker than gear_change_time"),
            Self::SpeedZone => ("speed_zone", "the speed is over the limit of a zone or the path"),
            Self::PathDeviation => {
                ("path_deviation", "the car would be farther from the path than is allowed")
            }
            Self::Approach => ("approach", "the goal cannot be approached in a straight line"),
            Self::RouteNotFollowed => ("route_not_followed", "part of the route would be left out"),
        }
    }

    /// The name in reports, in snake_case.
    pub fn name(self) -> &'static str {
        self.words().0
    }
}

/// The answer when no trajectory could be proved.
///
/// ```
/// # use ipf_planner::*;
/// # let goal = Pose::new(20.0, 0.0, 0.0);
/// # let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
/// # let settings = PlanSettings::default().without_deadlines();
/// let world = World::new([Layer::obstacles(vec![Obstacle::still(vec![[21.0, 0.0]])])?]);
/// let refusal = plan(&request, &world, &settings, &Cancel::default()).result.unwrap_err();
/// assert_eq!((refusal.reason, refusal.pose), (Reason::GoalInCollision, Some(goal)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub struct Refusal {
    /// What kind of trouble it is.
    pub reason: Reason,
    /// Where the car would have met it.
    pub pose: Option<Pose>,
    /// When, in s from the start of the trajectory.
    pub time: Option<f64>,
    invalid: Option<Invalid>,
    explanation: Option<Box<Explanation>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Explanation {
    /// What is in the way, and the setting that would help.
    words: String,
    obstacle: Option<Vec2>,
}

impl Refusal {
    /// Where the thing is that is in the way.
    pub(crate) fn obstacle(&self) -> Option<Vec2> {
        self.explanation.as_ref()?.obstacle
    }

    pub(crate) fn at(reason: Reason, pose: Pose) -> Self {
        Self { pose: Some(pose), ..reason.into() }
    }

    pub(crate) fn when(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }
}

impl From<Reason> for Refusal {
    fn from(reason: Reason) -> Self {
        Self { reason, pose: None, time: None, invalid: None, explanation: None }
    }
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self { invalid: Some(invalid), ..Reason::InvalidRequest.into() }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.invalid {
            Some(invalid) => write!(f, "{invalid}")?,
            None => f.write_str(self.reason.words().1)?,
        }
        if let Some(Pose { x, y, .. }) = self.pose {
            let lead = if self.reason == Reason::NoRoute { "; the search is stuck" } else { "" };
            write!(f, "{lead} at ({x:.2}, {y:.2})")?;
        }
        if let Some(time) = self.time {
            write!(f, ", {time:.2} s in")?;
        }
        self.explanation.as_ref().map_or(Ok(()), |explanation| write!(f, ": {}", explanation.words))
    }
}
