//! Verified B-spline trajectories for car-like vehicles.

#![forbid(unsafe_code)]

mod supervisor;

mod bag;
mod files;
mod plot;
mod replay;
mod sim;
mod wire;

#[doc(hidden)]
pub mod cli;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;
