//! A car and a controller to close the loop with.
//!
//! The [`Driver`] knows the planner only by the points that it publishes, so the same one runs
//! offline and behind ROS topics.

mod car;
mod driver;
pub(crate) mod feed;
mod feedback;
pub(crate) mod lidar;
mod log;
mod offline;
mod picture;

pub(crate) use car::Flaws;
pub(crate) use driver::{Driver, FollowerKind};
pub(crate) use log::Log;
pub(crate) use offline::{Ending, Equipment, Simulation};

pub(crate) use crate::control::STEP;

#[cfg(test)]
mod tests;
