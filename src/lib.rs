//! Verified B-spline trajectories for car-like vehicles.
//!
//! [`plan`] takes a [`Request`] and a [`World`], and returns either a [`Verified`] trajectory or a
//! [`Refusal`] that says why and where. Units are SI, and a pose is that of the middle of the rear
//! axle.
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

// Each group knows only those above it.
mod geometry;
mod invalid;
mod spline;
mod vehicle;

mod world;

mod sweep;
mod trajectory;

mod budget;
mod refusal;
mod report;
mod request;

mod optimize;
mod search;
mod verify;

mod planner;

mod supervisor;

mod wire;

mod config;

mod bag;
mod bench;
mod files;
mod plot;
mod replay;
mod sim;

#[doc(hidden)]
pub mod cli;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;

pub use budget::Cancel;
pub use geometry::Pose;
pub use invalid::Invalid;
pub use optimize::{OptimizerSettings, PaperSettings, Preset};
pub use planner::{Outcome, PlanSettings, plan};
pub use refusal::{Reason, Refusal};
pub use report::Statistics;
pub use request::Request;
pub use search::SearchSettings;
pub use trajectory::Trajectory;
pub use vehicle::{Gear, Limits, State, Vehicle};
pub use verify::Verified;
pub use world::{Grid, Layer, Motion, Obstacle, TimedPose, World};
