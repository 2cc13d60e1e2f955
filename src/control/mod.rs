//! A model-predictive controller that follows published trajectories.

mod actuators;
mod bicycle;
#[cfg(any(feature = "ros", test))]
mod follower;
mod mpc;
mod reference;

pub(crate) use actuators::Actuators;
pub(crate) use bicycle::{Bicycle, Chassis, Control};
pub(crate) use mpc::Mpc;
pub(crate) use reference::Reference;
#[cfg(feature = "ros")]
pub(crate) use {
    follower::{Drive, Follower},
    mpc::Response,
};

/// s: the shortest control period. Every period is a multiple of it.
pub(crate) const STEP: f64 = 0.01;
