//! The files that users write and read: scenarios, configurations, maps and CSV.
//!
//! A file is decoded in one place ([`text`]) and parsed in one place ([`yaml`]), so every kind
//! forgives the same differences in how it was saved, and has the same limits.

mod blocks;
mod config;
#[cfg(test)]
pub(crate) mod damage;
mod document;
mod error;
mod failures;
mod headings;
mod map;
mod map_image;
mod output;
mod parameters;
mod path_csv;
mod scenario;
mod scratch;
#[cfg(test)]
mod tests;
mod text;
mod trajectory;
mod tree;
mod yaml;

#[cfg(test)]
pub(crate) use config::load_config;
pub(crate) use config::read_config;
pub(crate) use error::{Error, InFile, excerpt, likely};
pub(crate) use failures::save_failure;
pub(crate) use output::{
    check_writable, destination, draft_of, extension, is_standard_output, write,
};
pub(crate) use parameters::{Parameters, differences};
pub(crate) use scenario::Scenario;
#[cfg(unix)]
pub(crate) use scratch::clean_up_on_signal;
pub(crate) use scratch::{scratch, uninterrupted};
pub(crate) use trajectory::write_trajectory;
pub(crate) use tree::Tree;

pub(crate) use yaml::{read as read_yaml, to_text as yaml_text};
#[cfg(feature = "ros")]
pub(crate) use {
    blocks::fitting as blocks_for, parameters::from_tree as config_from_tree, yaml::to_tree,
};
