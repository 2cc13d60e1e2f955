//! From a reference path to a trajectory, in two stages.

mod settings;

pub use settings::{OptimizerSettings, PaperSettings, Preset};
