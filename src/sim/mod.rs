//! A car and a controller to close the loop with.
//!
//! The [`Driver`] knows the planner only by the points that it publishes, so the same one runs
//! offline and behind ROS topics.

mod bicycle;
mod car;
mod driver;
mod log;
mod mpc;
mod picture;
mod reference;

pub(crate) use car::plannable;
pub(crate) use driver::Driver;
pub(crate) use log::Log;

/// s by which the car moves on at a time.
pub(crate) const STEP: f64 = 0.01;
