//! A model-predictive controller that follows published trajectories, and the model of a car.

mod actuators;
mod bicycle;
pub(crate) mod fit;
#[cfg(any(feature = "ros", test))]
mod follower;
#[cfg(any(feature = "ros", test))]
mod least_speed;
#[cfg(any(feature = "ros", test))]
mod monitor;
mod mpc;
mod reference;
mod response;

pub(crate) use actuators::Actuators;
pub(crate) use bicycle::{Bicycle, Chassis, Control};
pub(crate) use mpc::Mpc;
pub(crate) use reference::Reference;
pub(crate) use response::Response;
#[cfg(feature = "ros")]
pub(crate) use {
    follower::{DriveCommand, Follower},
    monitor::Finding,
};

/// s: the shortest control period. Every period is a multiple of it.
pub(crate) const STEP: f64 = 0.01;
