//! Hybrid A*.

mod settings;

pub use settings::SearchSettings;
