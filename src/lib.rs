//! Verified B-spline trajectories for car-like vehicles.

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
