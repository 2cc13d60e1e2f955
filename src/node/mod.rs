//! The node without its I/O: ROS messages in, ROS messages out.
//!
//! [`Node`] wraps the supervisor in every conversion. `planner_node` and `ipf replay` both drive
//! it, so a bag reproduces what the vehicle did.

pub(crate) mod config;
mod effects;
pub(crate) mod files;
#[cfg(feature = "ros")]
pub(crate) mod follower;
mod inbound;
mod job;
mod logic;
pub(crate) mod messages;
#[cfg(feature = "nav2")]
pub(crate) mod nav2;
mod outbound;
mod parking;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod topic;

pub(crate) use effects::Effects;
#[cfg(feature = "ros")]
pub(crate) use job::Done;
pub(crate) use job::Job;
pub(crate) use logic::Node;
pub(crate) use topic::{Input, NODE_NAME, Output};
