//! The files that a running node reads and writes: YAML, and failed plans.
//!
//! A file is decoded in one place ([`text`]) and parsed in one place ([`yaml`]), so every kind
//! forgives the same differences in how it was saved, and has the same limits.

mod decode;
pub(crate) mod document;
mod error;
mod failures;
pub(crate) mod text;
pub(crate) mod vehicle;
pub(crate) mod yaml;

pub(crate) use decode::decode;
pub(crate) use error::{Error, InFile, excerpt, likely};
pub(crate) use failures::save_failure;
