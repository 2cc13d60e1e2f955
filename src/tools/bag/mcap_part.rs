//! An MCAP file in time order, with or without the index that a clean shutdown writes.
//!
//! The file is read in *blocks*: its chunks, and its runs of messages outside any chunk. A block is
//! loaded only when the stream reaches its first message, so memory holds just the blocks that
//! overlap in time, and a damaged one loses no others.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

use mcap::records::{Record, op};
use mcap::sans_io::{
    LinearReadEvent, LinearReader, LinearReaderOptions, SummaryReadEvent, SummaryReader,
    SummaryReaderOptions,
};
use mcap::{McapError, McapResult, Summary};

use super::{BagMessage, Filter, MAX_MESSAGE_BYTES, Part, PartError, Topic};

/// How many bytes of messages outside chunks make one block.
const RUN_BYTES: u64 = 1 << 20;
/// How many bytes of messages may wait for their turn.
const MAX_WAITING_BYTES: usize = 1 << 30;

struct McapBlock {
    /// When its earliest message was logged.
    first: u64,
    bytes: Range<u64>,
}

/// Ordered by log time, then by place in the file.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    time: u64,
    place: (u64, usize),
    channel: u16,
    data: Vec<u8>,
}

pub(super) struct McapPart {
    file: BufReader<File>,
    /// Each channel's topic and its number of messages.
    channels: BTreeMap<u16, (Rc<Topic>, u64)>,
    wanted: Vec<u16>,
    /// The blocks not yet loaded, the earliest last.
    blocks: Vec<McapBlock>,
    waiting: BinaryHeap<Reverse<Waiting>>,
    waiting_bytes: usize,
}

impl McapPart {
    pub(super) fn open(
        path: &Path,
        wanted: &Filter,
        warnings: &mut Vec<String>,
    ) -> Result<Self, PartError> {
        let mut part = Self {
            file: BufReader::new(File::open(path)?),
            channels: BTreeMap::new(),
            wanted: Vec::new(),
            blocks: Vec::new(),
            waiting: BinaryHeap::new(),
            waiting_bytes: 0,
        };
        let size = part.file.get_ref().metadata()?.len();
        let summary = read_summary(&mut part.file, size).ok().flatten();
        if summary.and_then(|summary| part.take_index(&summary)).is_none() {
            part.make_index(size, warnings);
        }
        let channels = part.channels.iter().filter(|(_, (topic, _))| wanted(topic));
        part.wanted = channels.map(|(&id, _)| id).collect();
        part.blocks.retain(|_| !part.wanted.is_empty());
        part.blocks.sort_by_key(|block| Reverse((block.first, block.bytes.start)));
        Ok(part)
    }

    /// Takes the channels and the blocks from `summary`, unless it lacks any.
    fn take_index(&mut self, summary: &Summary) -> Option<()> {
        let counts = &summary.stats.as_ref()?.channel_message_counts;
        let is_described = |id| summary.channels.contains_key(id);
        if summary.chunk_indexes.is_empty() || counts.is_empty() || !counts.keys().all(is_described)
        {
            return None;
        }
        for (&id, channel) in &summary.channels {
            let kind =
                channel.schema.as_ref().map(|schema| schema.name.clone()).unwrap_or_default();
            let (name, encoding) = (channel.topic.clone(), channel.message_encoding.clone());
            let count = counts.get(&id).copied().unwrap_or(0);
            self.channels.insert(id, (Rc::new(Topic { name, kind, encoding }), count));
        }
        for chunk in &summary.chunk_indexes {
            let start = chunk.chunk_start_offset;
            let bytes = start..start.saturating_add(chunk.chunk_length);
            self.blocks.push(McapBlock { first: chunk.message_start_time, bytes });
        }
        Some(())
    }

    /// Finds the channels and the blocks by reading the whole file, as far as it goes.
    fn make_index(&mut self, size: u64, warnings: &mut Vec<String>) {
        let (mut cuts, mut has_ended) = (vec![mcap::MAGIC.len() as u64], false);
        let options = LinearReaderOptions::default().with_emit_chunks(true);
        let mut whole = cuts[0];
        let _ = read_records(&mut self.file, whole..size, options, |opcode, _, end| {
            // Zeros are what a file system leaves in place of data that never reached the disk.
            if opcode == 0 {
                return Err(McapError::UnexpectedEof);
            }
            if opcode == op::CHUNK || end - cuts[cuts.len() - 1] > RUN_BYTES {
                cuts.push(end);
            }
            (whole, has_ended) = (end, opcode == op::FOOTER);
            Ok(())
        });
        cuts.extend([whole, if has_ended { whole } else { size }]);

        let (mut schemas, mut damaged) = (BTreeMap::new(), 0);
        for bytes in cuts.windows(2).map(|pair| pair[0]..pair[1]) {
            let (records, lost) = self.load(bytes.clone());
            let mut first = u64::MAX;
            for record in records {
                match record {
                    Record::Schema { header, .. } => drop(schemas.insert(header.id, header.name)),
                    Record::Channel(channel) => {
                        let kind = schemas.get(&channel.schema_id).cloned().unwrap_or_default();
                        let (name, encoding) = (channel.topic, channel.message_encoding);
                        let topic = Rc::new(Topic { name, kind, encoding });
                        self.channels.entry(channel.id).or_insert((topic, 0));
                    }
                    Record::Message { header, .. } => {
                        self.channels.entry(header.channel_id).and_modify(|entry| entry.1 += 1);
                        first = first.min(header.log_time);
                    }
                    _ => {}
                }
            }
            damaged += lost;
            self.blocks.push(McapBlock { first, bytes });
        }
        if !has_ended || damaged > 0 {
            let messages: u64 = self.channels.values().map(|(_, count)| count).sum();
            let more = if has_ended { "" } else { ", and so is all that came after its end" };
            warnings.push(format!(
                "cut short or damaged: {messages} messages are whole; {damaged} of its {size} \
                 bytes are lost{more}"
            ));
        }
    }

    /// The records of a block, and how many of its bytes gave none. A chunk that fails its checksum
    /// gives nothing, and one that is cut off gives what is whole.
    fn load(&mut self, bytes: Range<u64>) -> (Vec<Record<'static>>, u64) {
        let options = LinearReaderOptions::default().with_validate_chunk_crcs(true);
        let (mut records, mut whole, mut unpacked) = (Vec::new(), bytes.start, 0);
        let outcome = read_records(&mut self.file, bytes.clone(), options, |opcode, data, end| {
            unpacked += size_of::<Record>() + data.len();
            if unpacked > MAX_MESSAGE_BYTES + RUN_BYTES as usize {
                return Err(McapError::ChunkTooLarge(unpacked as u64));
            }
            if [op::SCHEMA, op::CHANNEL, op::MESSAGE].contains(&opcode) {
                records.push(mcap::parse_record(opcode, data)?.into_owned());
                whole = end;
            }
            Ok(())
        });
        let is_last = self.file.get_ref().metadata().is_ok_and(|file| file.len() == bytes.end);
        match outcome {
            Ok(()) => (records, 0),
            Err(McapError::UnexpectedEof) if is_last => (records, bytes.end - whole),
            Err(_) => (Vec::new(), bytes.end - bytes.start),
        }
    }
}

impl Part for McapPart {
    fn topics(&self) -> Vec<(Rc<Topic>, u64)> {
        self.channels.values().cloned().collect()
    }

    fn next(&mut self) -> Result<Option<BagMessage>, PartError> {
        while let Some(block) = self.blocks.pop_if(|block| {
            let next = self.waiting.peek().map(|next| (next.0.time, next.0.place.0));
            next.is_none_or(|next| (block.first, block.bytes.start) < next)
        }) {
            for (index, record) in self.load(block.bytes.clone()).0.into_iter().enumerate() {
                if let Record::Message { header, data } = record
                    && self.wanted.contains(&header.channel_id)
                {
                    let (time, channel) = (header.log_time, header.channel_id);
                    let (place, data) = ((block.bytes.start, index), data.into_owned());
                    self.waiting_bytes += data.len() + size_of::<Waiting>();
                    self.waiting.push(Reverse(Waiting { time, place, channel, data }));
                }
            }
            if self.waiting_bytes > MAX_WAITING_BYTES {
                return Err(
                    "over 1 GiB of its messages are out of time order; sort it first".into()
                );
            }
        }
        let Some(Reverse(Waiting { time, channel, data, .. })) = self.waiting.pop() else {
            return Ok(None);
        };
        self.waiting_bytes -= data.len() + size_of::<Waiting>();
        let time = time.try_into().unwrap_or(i64::MAX);
        Ok(Some(BagMessage { topic: self.channels[&channel].0.clone(), time, data }))
    }
}

fn read_summary(file: &mut BufReader<File>, size: u64) -> McapResult<Option<Summary>> {
    let mut reader =
        SummaryReader::new_with_options(SummaryReaderOptions::default().with_file_size(size));
    while let Some(event) = reader.next_event() {
        match event? {
            SummaryReadEvent::SeekRequest(place) => reader.notify_seeked(file.seek(place)?),
            SummaryReadEvent::ReadRequest(length) => {
                let read = file.read(reader.insert(length))?;
                reader.notify_read(read);
            }
        }
    }
    Ok(reader.finish())
}

/// Shows `visit` each record in `bytes`: its opcode, its body, and how far the file has been read.
fn read_records(
    file: &mut BufReader<File>,
    bytes: Range<u64>,
    options: LinearReaderOptions,
    mut visit: impl FnMut(u8, &[u8], u64) -> McapResult<()>,
) -> McapResult<()> {
    let options = options.with_skip_start_magic(true).with_skip_end_magic(true);
    let mut reader =
        LinearReader::new_with_options(options.with_record_length_limit(MAX_MESSAGE_BYTES));
    file.seek(SeekFrom::Start(bytes.start))?;
    let mut source = file.take(bytes.end - bytes.start);
    while let Some(event) = reader.next_event() {
        match event? {
            LinearReadEvent::ReadRequest(length) => {
                let read = source.read(reader.insert(length.min(RUN_BYTES as usize)))?;
                reader.notify_read(read);
            }
            LinearReadEvent::Record { opcode, data } => {
                visit(opcode, data, bytes.end - source.limit())?;
            }
        }
    }
    Ok(())
}
