//! A whole bag as one stream of messages.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::mcap_part::McapPart;
use super::sqlite_part::SqlitePart;
use super::{
    BagMessage, Filter, MAX_MESSAGE_BYTES, Part, PartError, Topic, Topics, Unbegun, folder,
    too_large,
};
use crate::tools::files::{Error, InFile, scratch};

const ZSTD_MAGIC: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];
/// ns from 1970: long after any ROS time, and small enough to be added to and subtracted.
const MAX_TIME: u64 = 4_400_000_000_000_000_000;
const UNKNOWN: &str = "neither an MCAP file nor an SQLite database";

/// Streams the wanted messages of a bag, holding one part open at a time.
pub(crate) struct Reader<'a> {
    parts: Vec<PathBuf>,
    opened: usize,
    current: Option<OpenPart>,
    wanted: Box<Filter<'a>>,
    /// Of the parts opened so far.
    topics: Topics,
    warnings: Vec<String>,
}

struct OpenPart {
    part: Box<dyn Part>,
    read: u64,
    expected: u64,
    /// A part that was compressed as a whole, unpacked on disk for as long as it is read.
    _unpacked: Option<NamedTempFile>,
}

impl<'a> Reader<'a> {
    /// Opens a bag's folder or a bare file, to read the topics that `wanted` accepts.
    pub(crate) fn open(path: &Path, wanted: impl Fn(&Topic) -> bool + 'a) -> Result<Self, Error> {
        let mut warnings = Vec::new();
        let parts = folder::parts(path, &mut warnings)?;
        let (wanted, topics) = (Box::new(wanted), Topics::new());
        Ok(Self { parts, opened: 0, current: None, wanted, topics, warnings })
    }

    /// The next message, or `None` at the end of the bag.
    pub(crate) fn next(&mut self) -> Result<Option<BagMessage>, Error> {
        while self.current.is_some() || self.opened < self.parts.len() {
            let mut warnings = Vec::new();
            let step = self.step(&mut warnings);
            let file = &self.parts[self.opened - 1];
            for warning in warnings {
                let warning = Error::new(file, warning).to_string();
                if !self.warnings.contains(&warning) {
                    self.warnings.push(warning);
                }
            }
            if let Some(message) = step.in_file(file)? {
                return Ok(Some(message));
            }
        }
        Ok(None)
    }

    /// Every topic of the bag, wanted or not. This opens the parts that are still to come.
    pub(crate) fn topics(&self) -> Topics {
        let mut scout = Reader {
            parts: self.parts.clone(),
            opened: self.opened,
            current: None,
            wanted: Box::new(|_| false),
            topics: self.topics.clone(),
            warnings: Vec::new(),
        };
        while scout.opened < scout.parts.len() {
            scout.opened += 1;
            // What is wrong with a part is told when its turn comes.
            let _ = scout.open_part(&mut Vec::new());
        }
        scout.topics
    }

    /// What was stepped over so far.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// How much of the bag has been read, from 0 to 1.
    pub(crate) fn progress(&self) -> f64 {
        let left = |open: &OpenPart| 1.0 - (open.read as f64 / open.expected as f64).min(1.0);
        (self.opened as f64 - self.current.as_ref().map_or(0.0, left)) / self.parts.len() as f64
    }

    /// Reads a message, or else opens or closes a part.
    fn step(&mut self, warnings: &mut Vec<String>) -> Result<Option<BagMessage>, PartError> {
        let Some(open) = &mut self.current else {
            self.opened += 1;
            match self.open_part(warnings) {
                Err(cause) if self.opened > 1 && cause.is::<Unbegun>() => {
                    warnings.push(format!("cut short before its first message: {cause}"))
                }
                part => self.current = Some(part?),
            }
            return Ok(None);
        };
        let Some(mut message) = open.part.next()? else {
            let OpenPart { read, expected, .. } = *open;
            if read < expected {
                let lost = expected - read;
                warnings.push(format!(
                    "damaged: {lost} of the {expected} messages to be read are lost"
                ));
            }
            self.current = None;
            warnings.extend(self.shortfall());
            return Ok(None);
        };
        if message.time.unsigned_abs() > MAX_TIME {
            warnings.push("a message's time is damaged; skipping it".into());
            return Ok(None);
        }
        // No CDR header looks like this, so even a part without its metadata is understood.
        if message.data.starts_with(ZSTD_MAGIC) {
            let mut plain = Vec::new();
            let decoder = zstd::Decoder::with_buffer(message.data.as_slice())?;
            match decoder.take(MAX_MESSAGE_BYTES as u64 + 1).read_to_end(&mut plain) {
                Ok(length) if length > MAX_MESSAGE_BYTES => return Err(too_large("a message")),
                Ok(_) => message.data = plain,
                Err(_) => return Ok(None),
            }
        }
        open.read += 1;
        Ok(Some(message))
    }

    /// At the end of a bag that has been warned of, how much its metadata says is missing.
    fn shortfall(&self) -> Option<String> {
        let last = self.parts.get(self.opened - 1..).filter(|rest| rest.len() == 1)?;
        let is_cut = self.warnings.iter().any(|warning| warning.contains("cut short"));
        let listed = folder::listed_messages(&last[0]).filter(|_| is_cut)?;
        let found = self.topics.values().fold(0, |sum: u64, count| sum.saturating_add(*count));
        (found < listed)
            .then(|| format!("{} of the bag's {listed} messages are lost", listed - found))
    }

    fn open_part(&mut self, warnings: &mut Vec<String>) -> Result<OpenPart, PartError> {
        let file = self.parts[self.opened - 1].as_path();
        let compressed = magic(file)?.starts_with(ZSTD_MAGIC);
        let unpacked = compressed.then(|| unpack(file, warnings)).transpose()?;
        let file = unpacked.as_ref().map_or(file, NamedTempFile::path);
        let part: Box<dyn Part> = match magic(file)? {
            magic if magic.starts_with(mcap::MAGIC) => {
                Box::new(McapPart::open(file, &self.wanted, warnings)?)
            }
            magic if magic == b"SQLite format 3\0" => {
                Box::new(SqlitePart::open(file, &self.wanted, warnings)?)
            }
            magic if magic.starts_with(b"#ROSBAG") => {
                return Err("a ROS 1 bag; convert it to rosbag2 first".into());
            }
            magic if magic.len() < 16 && !warnings.is_empty() => {
                return Err(Unbegun("cut short before anything could be unpacked".into()).into());
            }
            magic if magic.is_empty() => return Err(Unbegun("the file is empty".into()).into()),
            magic if magic.len() < 16 || magic == [0; 16] => {
                return Err(Unbegun(UNKNOWN.into()).into());
            }
            _ => return Err(UNKNOWN.into()),
        };
        let mut expected = 0_u64;
        for (topic, count) in part.topics() {
            expected = expected.saturating_add(if (self.wanted)(&topic) { count } else { 0 });
            let total = self.topics.entry(topic).or_default();
            *total = total.saturating_add(count);
        }
        Ok(OpenPart { part, read: 0, expected, _unpacked: unpacked })
    }
}

fn magic(file: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(file)?.take(16).read_to_end(&mut start)?;
    Ok(start)
}

/// Decompresses as much of `file` as is whole. Both formats need to seek, which zstd cannot.
fn unpack(file: &Path, warnings: &mut Vec<String>) -> Result<NamedTempFile, PartError> {
    let no_room = |error| format!("cannot unpack it into the temporary folder (TMPDIR): {error}");
    let mut unpacked = scratch(NamedTempFile::new).map_err(no_room)?;
    let mut decoder = zstd::Decoder::new(File::open(file)?)?;
    let mut buffer = vec![0; 1 << 17];
    loop {
        match decoder.read(&mut buffer) {
            Ok(0) => return Ok(unpacked),
            Ok(length) => unpacked.write_all(&buffer[..length]).map_err(no_room)?,
            Err(_) => {
                warnings.push("cut short or damaged; unpacking what is whole".into());
                return Ok(unpacked);
            }
        }
    }
}
