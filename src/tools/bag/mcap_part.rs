//! An MCAP file in time order, with or without the index that a clean shutdown writes.
//!
//! The file is first skimmed for *blocks*: its chunks, and its runs of messages outside any chunk.
//! A block is loaded only when the stream reaches its first message, so memory holds just the
//! blocks that overlap in time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;
use std::rc::Rc;

use byteorder::{LE, ReadBytesExt};
use mcap::records::{Record, op};

use super::{CUT_SHORT, Failure, Filter, MAX_MESSAGE_BYTES, Message, Part, Topic, too_large};

/// An opcode and a length.
const RECORD_HEAD: u64 = 9;
/// How many bytes of messages outside chunks make one block.
const RUN_BYTES: u64 = 1 << 20;
/// How many bytes of messages may wait for their turn.
const MAX_WAITING_BYTES: usize = 1 << 30;

struct ChunkBlock {
    /// When its earliest message was logged.
    first: u64,
    offset: u64,
    length: u64,
    is_chunk: bool,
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
    catalogue: Catalogue,
    wanted: BTreeMap<u16, Rc<Topic>>,
    /// The blocks not yet loaded, the earliest last.
    blocks: Vec<ChunkBlock>,
    waiting: BinaryHeap<Reverse<Waiting>>,
    waiting_bytes: usize,
}

impl McapPart {
    pub(super) fn open(
        path: &Path,
        wanted: &Filter,
        warnings: &mut Vec<String>,
    ) -> Result<Self, Failure> {
        let mut file = BufReader::new(File::open(path)?);
        let mut catalogue = Catalogue::default();
        let (mut blocks, whole) = skim(&mut file, &mut catalogue)?;
        if !whole {
            warnings.push(CUT_SHORT.into());
        }
        if !(whole && catalogue.is_complete()) {
            catalogue.counts.clear();
            for block in &mut blocks {
                block.first = catalogue.study(&block.load(&mut file, warnings)?);
            }
        }
        let wanted: BTreeMap<_, _> =
            catalogue.topics().filter(|(_, topic)| wanted(topic)).collect();
        blocks.retain(|_| !wanted.is_empty());
        blocks.sort_by_key(|block| Reverse((block.first, block.offset)));
        Ok(Self { file, catalogue, wanted, blocks, waiting: BinaryHeap::new(), waiting_bytes: 0 })
    }
}

impl Part for McapPart {
    fn topics(&self) -> Vec<(Rc<Topic>, u64)> {
        let count = |channel| self.catalogue.counts.get(&channel).copied().unwrap_or(0);
        self.catalogue.topics().map(|(channel, topic)| (topic, count(channel))).collect()
    }

    fn next(&mut self, warnings: &mut Vec<String>) -> Result<Option<Message>, Failure> {
        while let Some(block) = self.blocks.pop_if(|block| {
            let next = self.waiting.peek().map(|next| (next.0.time, next.0.place.0));
            next.is_none_or(|next| (block.first, block.offset) < next)
        }) {
            for (index, record) in records(&block.load(&mut self.file, warnings)?).enumerate() {
                if let Record::Message { header, data } = record
                    && self.wanted.contains_key(&header.channel_id)
                {
                    let (time, channel, data) = (header.log_time, header.channel_id, data.to_vec());
                    self.waiting_bytes += data.len() + size_of::<Waiting>();
                    self.waiting.push(Reverse(Waiting {
                        time,
                        place: (block.offset, index),
                        channel,
                        data,
                    }));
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
        Ok(Some(Message { topic: self.wanted[&channel].clone(), time, data }))
    }
}

/// What the file says about its topics.
#[derive(Default)]
struct Catalogue {
    schemas: BTreeMap<u16, String>,
    channels: BTreeMap<u16, mcap::records::Channel>,
    counts: BTreeMap<u16, u64>,
}

impl Catalogue {
    fn note(&mut self, record: Record) {
        match record {
            Record::Schema { header, .. } => drop(self.schemas.insert(header.id, header.name)),
            Record::Channel(channel) => drop(self.channels.insert(channel.id, channel)),
            Record::Statistics(statistics) => self.counts = statistics.channel_message_counts,
            _ => {}
        }
    }

    /// Learns from a block what the summary did not say. Returns the time of its earliest message.
    fn study(&mut self, block: &[u8]) -> u64 {
        let mut first = u64::MAX;
        for record in records(block) {
            if let Record::Message { header, .. } = &record {
                *self.counts.entry(header.channel_id).or_default() += 1;
                first = first.min(header.log_time);
            }
            self.note(record);
        }
        first
    }

    fn is_complete(&self) -> bool {
        let described =
            |id| self.channels.get(id).is_some_and(|c| self.schemas.contains_key(&c.schema_id));
        !self.counts.is_empty() && self.counts.keys().all(described)
    }

    fn topics(&self) -> impl Iterator<Item = (u16, Rc<Topic>)> {
        self.channels.values().map(|channel| {
            let kind = self.schemas.get(&channel.schema_id).cloned().unwrap_or_default();
            let (name, encoding) = (channel.topic.clone(), channel.message_encoding.clone());
            (channel.id, Rc::new(Topic { name, kind, encoding }))
        })
    }
}

/// Walks the top-level records without reading messages. Also says whether it reached the footer.
fn skim(
    file: &mut BufReader<File>,
    catalogue: &mut Catalogue,
) -> Result<(Vec<ChunkBlock>, bool), Failure> {
    let size = file.get_ref().metadata()?.len();
    let mut blocks: Vec<ChunkBlock> = Vec::new();
    let mut offset = file.seek(SeekFrom::Start(mcap::MAGIC.len() as u64))?;
    while size - offset >= RECORD_HEAD {
        let (opcode, claimed) = (file.read_u8()?, file.read_u64::<LE>()?);
        let start = offset + RECORD_HEAD;
        let length = claimed.min(size - start);
        let mut body = file.take(length);
        match opcode {
            op::FOOTER => return Ok((blocks, true)),
            op::CHUNK => {
                let first = body.read_u64::<LE>().unwrap_or(0);
                blocks.push(ChunkBlock { first, offset: start, length, is_chunk: true });
            }
            // Zeros are what a file system leaves in place of data that never reached the disk.
            _ if opcode == 0 || length < claimed => break,
            op::MESSAGE => {
                let channel_and_sequence = body.read_exact(&mut [0; 6]);
                let first = channel_and_sequence.and_then(|()| body.read_u64::<LE>()).unwrap_or(0);
                match blocks.last_mut() {
                    Some(run)
                        if !run.is_chunk
                            && run.offset + run.length == offset
                            && run.length + length < RUN_BYTES =>
                    {
                        run.first = run.first.min(first);
                        run.length += RECORD_HEAD + length;
                    }
                    _ => blocks.push(ChunkBlock {
                        first,
                        offset,
                        length: RECORD_HEAD + length,
                        is_chunk: false,
                    }),
                }
            }
            op::SCHEMA | op::CHANNEL | op::STATISTICS => {
                let mut bytes = Vec::new();
                (&mut body).take(MAX_MESSAGE_BYTES as u64).read_to_end(&mut bytes)?;
                match mcap::parse_record(opcode, &bytes) {
                    Ok(record) => catalogue.note(record),
                    Err(_) => break,
                }
            }
            _ => {}
        }
        let unread = body.limit();
        file.seek_relative(unread as i64)?;
        offset = start + length;
    }
    Ok((blocks, false))
}

impl ChunkBlock {
    /// The block's records, decompressed. Of a chunk that was cut off, as much as there is.
    fn load(
        &self,
        file: &mut BufReader<File>,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<u8>, Failure> {
        file.seek(SeekFrom::Start(self.offset))?;
        let mut body = file.take(self.length);
        let plain =
            ChunkHead { size: self.length, crc: 0, compression: Vec::new(), stored: self.length };
        let Ok(head) = (if self.is_chunk { ChunkHead::read(&mut body) } else { Ok(plain) }) else {
            warnings.push(CUT_SHORT.into());
            return Ok(Vec::new());
        };
        let is_cut = head.stored > body.limit();
        if !is_cut && head.size > MAX_MESSAGE_BYTES as u64 {
            warnings
                .push(format!("{}, or damaged; skipping it", too_large("a chunk or a message")));
            return Ok(Vec::new());
        }
        let stored = body.take(head.stored);
        let source: Box<dyn Read> = match head.compression.as_slice() {
            b"" => Box::new(stored),
            b"zstd" => Box::new(zstd::Decoder::with_buffer(stored)?),
            b"lz4" => Box::new(lz4::Decoder::new(stored)?),
            _ => {
                warnings.push(
                    "a chunk is damaged, or compressed with neither zstd nor lz4; skipping it"
                        .into(),
                );
                return Ok(Vec::new());
            }
        };
        let mut bytes = Vec::new();
        let limit = head.size.min(MAX_MESSAGE_BYTES as u64);
        let complete =
            source.take(limit).read_to_end(&mut bytes).is_ok_and(|read| read as u64 == head.size);
        if !(complete && (head.crc == 0 || head.crc == crc32fast::hash(&bytes))) {
            warnings.push(CUT_SHORT.into());
            if !is_cut {
                bytes.clear();
            }
        }
        Ok(bytes)
    }
}

struct ChunkHead {
    size: u64,
    crc: u32,
    compression: Vec<u8>,
    stored: u64,
}

impl ChunkHead {
    fn read(body: &mut impl Read) -> io::Result<Self> {
        let _time_range = body.read_u128::<LE>()?;
        let (size, crc) = (body.read_u64::<LE>()?, body.read_u32::<LE>()?);
        let mut compression = vec![0; body.read_u32::<LE>()?.min(32) as usize];
        body.read_exact(&mut compression)?;
        Ok(Self { size, crc, compression, stored: body.read_u64::<LE>()? })
    }
}

/// The whole schemas, channels and messages at the start of `bytes`.
fn records(mut bytes: &[u8]) -> impl Iterator<Item = Record<'_>> {
    let framed = std::iter::from_fn(move || {
        let (opcode, length) = (bytes.read_u8().ok()?, bytes.read_u64::<LE>().ok()?);
        Some((opcode, bytes.split_off(..usize::try_from(length).ok()?)?))
    });
    framed
        .filter(|(opcode, _)| [op::SCHEMA, op::CHANNEL, op::MESSAGE].contains(opcode))
        .map_while(|(opcode, body)| mcap::parse_record(opcode, body).ok())
}
