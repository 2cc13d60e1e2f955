//! The `ipf` program and what it needs: files, bags, replay, the simulator, plots and benchmarks.

pub(crate) mod bag;
pub(crate) mod bench;
mod campaign;
pub mod cli;
pub(crate) mod files;
pub(crate) mod plot;
pub(crate) mod replay;
pub(crate) mod sim;
