//! Writes a new bag, which appears whole or not at all.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use mcap::McapError;
use mcap::records::MessageHeader;
use serde_json::json;
use tempfile::TempPath;

use super::folder::METADATA;
use crate::node::files::yaml;
use crate::tools::files::{self, Error, InFile};

/// What `ros2 bag play` offers on every topic: reliable and transient local, which suits any
/// subscriber, and RViz needs for a map and for `/tf_static`. Zeros are the middleware's defaults.
const QOS: &str = "\
- history: 1
  depth: 10
  reliability: 1
  durability: 1
  deadline: {sec: 0, nsec: 0}
  lifespan: {sec: 0, nsec: 0}
  liveliness: 0
  liveliness_lease_duration: {sec: 0, nsec: 0}
  avoid_ros_namespace_conventions: false";

/// A bag being written. Dropping it leaves nothing behind.
pub(crate) struct Writer {
    target: PathBuf,
    mcap: mcap::Writer<BufWriter<File>>,
    draft: TempPath,
    channels: BTreeMap<String, Channel>,
    /// The times of the earliest and the latest message.
    span: Option<(u64, u64)>,
}

struct Channel {
    id: u16,
    kind: String,
    count: u64,
}

impl Writer {
    /// Starts a bag at `target`, which must not exist: a bare file if its name ends in `.mcap`,
    /// and otherwise a folder with metadata.
    pub(crate) fn create(target: &Path) -> Result<Self, Error> {
        if fs::symlink_metadata(target).is_ok() {
            return Err(Error::new(target, "already exists, and a bag is never overwritten"));
        }
        if files::extension(target) == "db3" || files::is_standard_output(target) {
            return Err(Error::new(
                target,
                "bags are written as MCAP; name a folder or an .mcap file",
            ));
        }
        let (file, draft) = files::draft_of(target).in_file(target)?.into_parts();
        // The same messages must give the same bytes, whatever the machine's number of cores.
        let options =
            mcap::WriteOptions::new().profile("ros2").library("ipf_planner").compression_threads(0);
        let mcap = options.create(BufWriter::new(file)).map_err(cause).in_file(target)?;
        Ok(Self { target: target.to_owned(), mcap, draft, channels: BTreeMap::new(), span: None })
    }

    /// Declares a topic, once or again. `schema` is its `.msg` text, followed by that of the types that it uses.
    pub(crate) fn add_topic(&mut self, name: &str, kind: &str, schema: &str) -> Result<(), Error> {
        let schema = self
            .mcap
            .add_schema(kind, "ros2msg", schema.as_bytes())
            .map_err(cause)
            .in_file(&self.target)?;
        let metadata = BTreeMap::from([("offered_qos_profiles".to_owned(), QOS.to_owned())]);
        let id = self
            .mcap
            .add_channel(schema, name, "cdr", &metadata)
            .map_err(cause)
            .in_file(&self.target)?;
        self.channels.entry(name.to_owned()).or_insert(Channel {
            id,
            kind: kind.to_owned(),
            count: 0,
        });
        Ok(())
    }

    pub(crate) fn has_topic(&self, name: &str) -> bool {
        self.channels.contains_key(name)
    }

    /// Adds a message, at `time` in nanoseconds, to a declared topic.
    pub(crate) fn write(&mut self, topic: &str, time: i64, data: &[u8]) -> Result<(), Error> {
        let channel =
            self.channels.get_mut(topic).ok_or("undeclared topic").in_file(&self.target)?;
        let time =
            u64::try_from(time).or(Err("MCAP holds no time before 1970")).in_file(&self.target)?;
        let sequence = channel.count as u32;
        let header =
            MessageHeader { channel_id: channel.id, sequence, log_time: time, publish_time: time };
        channel.count += 1;
        let (first, last) = self.span.unwrap_or((time, time));
        self.span = Some((first.min(time), last.max(time)));
        self.mcap.write_to_known_channel(&header, data).map_err(cause).in_file(&self.target)
    }

    /// Puts the bag in its place, unless something else has taken it meanwhile.
    pub(crate) fn finish(mut self) -> Result<(), Error> {
        let target = self.target.clone();
        let is_bare = target.extension().is_some_and(|extension| extension == "mcap");
        let part = format!("{}_0.mcap", target.file_name().unwrap_or_default().to_string_lossy());
        let metadata = yaml::to_text(&self.metadata(&part)).in_file(&target)?;
        self.mcap.finish().map_err(cause).in_file(&target)?;
        self.mcap.into_inner().into_inner().in_file(&target)?.sync_all().in_file(&target)?;
        if is_bare {
            return self.draft.persist_noclobber(&target).in_file(&target);
        }
        fs::create_dir(&target).in_file(&target)?;
        self.draft.persist_noclobber(target.join(part)).in_file(&target)?;
        files::write(&target.join(METADATA), &metadata)
    }

    /// Version 5 is Humble's, and later releases still read it.
    fn metadata(&self, part: &str) -> serde_json::Value {
        let (first, last) = self.span.unwrap_or_default();
        let (start, duration) =
            (json!({"nanoseconds_since_epoch": first}), json!({"nanoseconds": last - first}));
        let count: u64 = self.channels.values().map(|channel| channel.count).sum();
        let topics = self.channels.iter().map(|(name, channel)| {
            json!({
                "topic_metadata": {
                    "name": name,
                    "type": channel.kind,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": QOS,
                },
                "message_count": channel.count,
            })
        });
        json!({"rosbag2_bagfile_information": {
            "version": 5,
            "storage_identifier": "mcap",
            "duration": duration,
            "starting_time": start,
            "message_count": count,
            "topics_with_message_count": topics.collect::<Vec<_>>(),
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [part],
            "files": [{"path": part, "starting_time": start, "duration": duration, "message_count": count}],
        }})
    }
}

/// The library's own words for a full disk are "I/O error".
fn cause(error: McapError) -> String {
    match error {
        McapError::Io(error) => error.to_string(),
        McapError::Parse(error) => error.root_cause().to_string(),
        other => other.to_string(),
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_full_disk_is_named() {
        let written = mcap::Writer::new(File::create("/dev/full").unwrap());
        assert!(cause(written.err().unwrap()).contains("No space left"));
    }
}
