//! Everything that can hold the car back, by name and in words.

use std::fmt;

use crate::model::geometry::Vec2;
use crate::model::refusal::Refusal;

/// Where something is, in the planning frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Place(pub Vec2);

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "({:.2}, {:.2})", self.0.x, self.0.y)
    }
}

/// Why the car stands, or is slower than it may be.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Trouble {
    /// These inputs have not come.
    #[error("waiting for {0}")]
    Missing(String),
    #[error("the odometry is stale")]
    StaleOdometry,
    /// With the name of the sensor.
    #[error("the readings of `{0:.80}` are stale")]
    StaleObstacles(String),
    /// With the topic and the fault.
    #[error("waiting for a usable message on {0}")]
    Unusable(String),
    #[error("the inputs must stay good for supervisor.resume_delay")]
    Recovering,
    /// By the planner, or by the verifier after a change.
    #[error(transparent)]
    Refused(Refusal),
    /// With the panic's message.
    #[error("the planner crashed: {0}")]
    Crashed(String),
    #[error("no stop that keeps clear of everything could be proved")]
    CannotStop,
    #[error("the stop takes more jerk than max_jerk, to avoid contact")]
    HardStop,
    #[error("the car is told to move and does not")]
    NotMoving,
    /// With the number of attempts.
    #[error("the car has missed its goal or its approach {0} times, and waits for a new route")]
    GoalMissed(u32),

    #[error("the car is inside min_clearance of something, and crawls until it is out")]
    Escaping,
    #[error("the car is on forbidden ground, and may only crawl straight off it")]
    OutsideArea,
    /// With the standard deviation.
    #[error("the position may be {0:.2} m off, which leaves little room on the map")]
    PoorLocalisation(f64),
    #[error("the car must be able to stop within the {0:.1} m that its sensors reach")]
    SensorRange(f64),
    /// With the controller's own words.
    #[error("the controller asks for less speed: {0:.200}")]
    Controller(String),
    /// With the error.
    #[error(
        "the car has strayed {0:.2} m from its line, into its clearance, and is kept slow; check \
         the controller's delay and steering gain"
    )]
    Strayed(f64),

    #[error("there is little room beside {0}")]
    TightGap(Place),
    #[error("someone at {0} could walk up to the car")]
    PersonNear(Place),
    #[error("the vehicle at {0} could reach the car")]
    VehicleNear(Place),
    #[error("someone could step out of hiding at {0}")]
    HidingPlace(Place),
    #[error("following what moves ahead at {0}")]
    Following(Place),
    #[error("giving way to what moves at {0}")]
    GivingWay(Place),

    #[error("a speed zone or the route limits the speed")]
    SpeedLimit,
    #[error("a bend limits the speed")]
    Bend,
    #[error("the wheels or the gearbox need time")]
    Steering,
    #[error("the goal, a stop or a change of gear lies ahead")]
    EndOfLeg,
}

/// How much an operator has to care about a [`Trouble`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    /// The route itself asks for it.
    Route,
    /// It is ordinary driving.
    Traffic,
    Warning,
    Fault,
}

impl Trouble {
    /// The name in diagnostics, in snake_case.
    pub fn name(&self) -> &'static str {
        self.describe().0
    }

    pub fn severity(&self) -> Severity {
        self.describe().1
    }

    /// Where the obstacle, the person or the hiding place is.
    pub fn place(&self) -> Option<Vec2> {
        match self {
            Self::Refused(refusal) => refusal.obstacle(),
            Self::TightGap(place)
            | Self::PersonNear(place)
            | Self::VehicleNear(place)
            | Self::HidingPlace(place)
            | Self::Following(place)
            | Self::GivingWay(place) => Some(place.0),
            _ => None,
        }
    }

    fn describe(&self) -> (&'static str, Severity) {
        use Severity::*;
        match self {
            Self::Missing(_) => ("waiting", Warning),
            Self::StaleOdometry => ("stale_odometry", Fault),
            Self::StaleObstacles(_) => ("stale_obstacles", Fault),
            Self::Unusable(_) => ("unusable_input", Fault),
            Self::Recovering => ("recovering", Warning),
            Self::Refused(refusal) => (refusal.reason.name(), Warning),
            Self::Crashed(_) => ("planner_crashed", Fault),
            Self::CannotStop => ("cannot_stop", Fault),
            Self::HardStop => ("hard_stop", Warning),
            Self::NotMoving => ("not_moving", Warning),
            Self::GoalMissed(_) => ("goal_missed", Fault),
            Self::Escaping => ("escaping", Warning),
            Self::OutsideArea => ("outside_area", Warning),
            Self::PoorLocalisation(_) => ("poor_localisation", Warning),
            Self::SensorRange(_) => ("sensor_range", Warning),
            Self::Controller(_) => ("controller_limit", Warning),
            Self::Strayed(_) => ("poor_tracking", Warning),
            Self::TightGap(_) => ("tight_gap", Traffic),
            Self::PersonNear(_) => ("person_near", Traffic),
            Self::VehicleNear(_) => ("vehicle_near", Traffic),
            Self::HidingPlace(_) => ("hiding_place", Traffic),
            Self::Following(_) => ("following", Traffic),
            Self::GivingWay(_) => ("moving_obstacle", Traffic),
            Self::SpeedLimit => ("speed_limit", Route),
            Self::Bend => ("bend", Route),
            Self::Steering => ("steering", Route),
            Self::EndOfLeg => ("end_of_leg", Route),
        }
    }
}
