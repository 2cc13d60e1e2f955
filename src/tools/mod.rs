//! The `ipf` program and what it needs: files, bags, replay, the simulator, plots and benchmarks.
//!
//! With the feature `sim` but not `tools`, it holds only what `sim_node` and the Python package need.

#[cfg(feature = "tools")]
pub(crate) mod bag;
#[cfg(feature = "tools")]
pub(crate) mod bench;
#[cfg(feature = "tools")]
mod calibrate;
#[cfg(feature = "tools")]
mod campaign;
#[cfg(feature = "tools")]
pub mod cli;
pub(crate) mod files;
pub(crate) mod measures;
pub(crate) mod plot;
#[cfg(feature = "tools")]
pub(crate) mod regression;
#[cfg(feature = "tools")]
pub(crate) mod replay;
pub mod run;
pub(crate) mod sim;
#[cfg(feature = "ros")]
pub mod sim_node;
