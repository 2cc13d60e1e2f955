//! The node without its I/O: ROS messages in, ROS messages out.
//!
//! [`Node`] wraps the supervisor in every conversion. `planner_node` and `ipf replay` both drive
//! it, so a bag reproduces what the vehicle did.

mod inbound;
mod job;
pub(crate) mod msg;
mod node;
mod outbound;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod topic;

pub(crate) use node::Node;
pub(crate) use outbound::Effects;
pub(crate) use topic::{Input, NODE_NAME, Output};
#[cfg(feature = "ros")]
pub(crate) use {job::Done, outbound::Pen};
