//! rosbag2 recordings, read and written without ROS.
//!
//! A bag is a sequence of *parts*, each an MCAP file or an SQLite database. [`Reader`] streams
//! their messages in time order; [`Writer`] makes a new bag of one MCAP part.

mod folder;
mod mcap_part;
mod reader;
mod sqlite_part;
#[cfg(test)]
mod tests;
mod writer;

use std::collections::BTreeMap;
use std::rc::Rc;

pub(crate) use folder::is_bag;
pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

/// The largest message, in bytes, once decompressed.
const MAX_MESSAGE_BYTES: usize = 256 << 20;

/// A named stream of messages.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Topic {
    pub(crate) name: String,
    /// The ROS type, as in `nav_msgs/msg/Path`.
    pub(crate) kind: String,
    /// How messages are serialised: `cdr` in anything that ROS 2 recorded.
    pub(crate) encoding: String,
}

/// The topics of a bag, each with its number of messages.
pub(crate) type Topics = BTreeMap<Rc<Topic>, u64>;

/// One recorded message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BagMessage {
    pub(crate) topic: Rc<Topic>,
    /// When the recorder received it, in nanoseconds.
    pub(crate) time: i64,
    pub(crate) data: Vec<u8>,
}

/// Says which topics to read.
type Filter<'a> = dyn Fn(&Topic) -> bool + 'a;

/// Why a part cannot be read on.
type PartError = Box<dyn std::error::Error>;

/// One file of a bag.
trait Part {
    /// Every topic in the file, wanted or not, with its number of messages.
    fn topics(&self) -> Vec<(Rc<Topic>, u64)>;

    /// The next wanted message in time order. Those that are damaged are stepped over.
    fn next(&mut self) -> Result<Option<BagMessage>, PartError>;
}

/// A part with nothing in it yet, as a recorder leaves one when it dies just after a split.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Unbegun(String);

fn too_large(what: &str) -> PartError {
    format!("{what} is larger than the limit of {} MiB", MAX_MESSAGE_BYTES >> 20).into()
}
