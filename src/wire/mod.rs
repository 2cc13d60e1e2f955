//! The node without its I/O: ROS messages in, ROS messages out.

pub(crate) mod msg;
mod settings;
mod topic;

pub(crate) use settings::{InputSettings, OutputSettings};
pub(crate) use topic::{Input, NODE_NAME, Output};
