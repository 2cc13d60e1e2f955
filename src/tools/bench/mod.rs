//! The paper's random-obstacle test, and its tables.

mod export;
mod scene;
mod summary;
mod tables;
mod variants;

pub(crate) use export::{make_folder, write_results, write_scenes};
pub(crate) use scene::BenchScene;
pub(crate) use summary::BenchSummary;
pub(crate) use tables::tables;
pub(crate) use variants::{Variant, ablations, repairs};
