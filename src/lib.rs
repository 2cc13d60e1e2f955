//! Verified B-spline trajectories for car-like vehicles.
//!
//! [`plan`] takes a [`Request`] and a [`World`], and returns either a [`Verified`] trajectory or a
//! [`Refusal`] that says why and where. Units are SI, and a pose is that of the middle of the rear
//! axle. With `default-features = false` the crate holds the planner alone.
//!
//! ```
//! use ipf_planner::*;
//!
//! let crate_on_the_road = Obstacle::still(vec![[20.0, -1.0], [22.0, -1.0], [22.0, 1.0], [20.0, 1.0]]);
//! let world = World::new([Layer::obstacles(vec![crate_on_the_road])?]);
//! // With no path in the request, the planner searches for one.
//! let goal = Pose::new(40.0, 0.0, 0.0);
//! let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
//! let settings = PlanSettings::default().without_deadlines();
//!
//! let trajectory = plan(&request, &world, &settings, &Cancel::default()).result?;
//! assert!(trajectory.samples(0.1).any(|(_, state)| state.pose.y.abs() > 2.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]
#![cfg_attr(
    not(feature = "tools"),
    allow(dead_code, unused_imports, reason = "parts of each room serve only the rooms after it")
)]

mod model;
mod planning;
mod verify;

#[cfg(feature = "node")]
mod control;
#[cfg(feature = "node")]
mod node;
#[cfg(feature = "node")]
mod perception;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;
#[cfg(feature = "node")]
mod supervisor;
#[cfg(feature = "sim")]
mod tools;

pub use model::geometry::{Footprint, Pose};
pub use model::invalid::Invalid;
pub use model::itinerary::Stop;
pub use model::refusal::{Reason, Refusal};
pub use model::request::{GoalTolerance, Request};
pub use model::trajectory::Trajectory;
pub use model::vehicle::{Gear, Limits, State, Vehicle};
pub use model::world::{Grid, Layer, Motion, Obstacle, SpeedZone, TimedPose, World};
pub use planning::budget::Cancel;
pub use planning::search::SearchSettings;
pub use planning::statistics::Statistics;
pub use planning::{OptimizerSettings, Outcome, PaperSettings, PlanSettings, Preset, plan};
#[cfg(feature = "tools")]
#[doc(hidden)]
pub use tools::cli;
#[cfg(feature = "sim")]
#[doc(hidden)]
pub use tools::run;
#[cfg(all(feature = "ros", feature = "sim"))]
#[doc(hidden)]
pub use tools::sim_node;
pub use verify::Verified;
