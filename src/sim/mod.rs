//! A car and a controller to close the loop with.
//!
//! The [`Driver`] knows the planner only by the points that it publishes, so the same one runs
//! offline and behind ROS topics.

mod bicycle;
mod car;
mod driver;
pub(crate) mod feed;
mod log;
mod mpc;
mod offline;
mod picture;
mod reference;

pub(crate) use car::plannable;
pub(crate) use driver::Driver;
pub(crate) use log::Log;
pub(crate) use offline::{Ending, Simulation};

/// s by which the car moves on at a time.
pub(crate) const STEP: f64 = 0.01;

#[cfg(test)]
mod tests;
