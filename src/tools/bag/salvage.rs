//! Rebuilds an SQLite part that SQLite refuses.
//!
//! A table's inner pages can lie after the rows that they lead to, so one cut can hide every row
//! from a query. The rows themselves are still there, in leaf pages that can be recognised one by
//! one. The layout is that of <https://www.sqlite.org/fileformat2.html>.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use byteorder::{BE, ReadBytesExt};
use rusqlite::Connection;
use rusqlite::types::ValueRef::{self, Blob, Integer, Null, Text};

use super::{Failure, MAX_MESSAGE_BYTES};

const TABLE_LEAF: u8 = 0x0d;

/// Whether the file holds a whole number of pages.
pub(super) fn ends_on_a_page(file: &Path) -> Result<bool, Failure> {
    let pages = Pages::open(file)?;
    Ok(pages.file.metadata()?.len() % pages.size as u64 == 0)
}

/// Copies every whole topic and message of `damaged` into a new database at `target`.
pub(super) fn rebuild(damaged: &Path, target: &Path) -> Result<Connection, Failure> {
    let mut pages = Pages::open(damaged)?;
    let database = Connection::open(target)?;
    database.execute_batch(
        "PRAGMA synchronous = OFF;
         CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);
         CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);
         BEGIN",
    )?;
    // Page 1 holds only the schema.
    for number in 2.. {
        let Some(page) = pages.read(number) else { break };
        for (id, payload) in cells(&page).filter_map(|cell| pages.row(cell)) {
            match columns(&payload).unwrap_or_default()[..] {
                [Null, Integer(topic), Integer(time), Blob(data)] => database
                    .prepare_cached("INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?)")?
                    .execute((id, topic, time, data))?,
                [Null, Text(name), Text(kind), Text(b"cdr"), ..] => database
                    .prepare_cached("INSERT OR IGNORE INTO topics VALUES (?, ?, ?, 'cdr')")?
                    .execute((id, String::from_utf8_lossy(name), String::from_utf8_lossy(kind)))?,
                _ => 0,
            };
        }
    }
    database.execute_batch("COMMIT")?;
    Ok(database)
}

struct Pages {
    file: File,
    size: usize,
    count: u64,
}

impl Pages {
    fn open(path: &Path) -> Result<Self, Failure> {
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(16))?;
        let size = match file.read_u16::<BE>() {
            Ok(1) => 1 << 16,
            Ok(size @ 512..) if size.is_power_of_two() => usize::from(size),
            _ => return Err("the database's header is damaged".into()),
        };
        Ok(Self { count: file.metadata()?.len() / size as u64, file, size })
    }

    fn read(&mut self, number: u32) -> Option<Vec<u8>> {
        let mut page = vec![0; self.size];
        let start = u64::from(number.checked_sub(1)?) * self.size as u64;
        let read: io::Result<_> = self.file.seek(SeekFrom::Start(start));
        read.and_then(|_| self.file.read_exact(&mut page)).ok().map(|()| page)
    }

    /// The id and the payload of the row that starts at `cell`, if all its pages are there.
    fn row(&mut self, mut cell: &[u8]) -> Option<(i64, Vec<u8>)> {
        let (length, id) = (varint(&mut cell)?, varint(&mut cell)? as i64);
        if length > (self.count * self.size as u64).min(MAX_MESSAGE_BYTES as u64) {
            return None;
        }
        let (length, most, least) =
            (length as usize, self.size - 35, (self.size - 12) * 32 / 255 - 23);
        if length <= most {
            return Some((id, cell.get(..length)?.to_vec()));
        }
        let fitting = least + (length - least) % (self.size - 4);
        let mut payload = cell.split_off(..if fitting <= most { fitting } else { least })?.to_vec();
        let mut next = cell.read_u32::<BE>().ok()?;
        while payload.len() < length {
            let page = self.read(next)?;
            next = page.as_slice().read_u32::<BE>().ok()?;
            payload.extend_from_slice(&page[4..]);
        }
        payload.truncate(length);
        Some((id, payload))
    }
}

/// The page from each of its rows onwards; nothing unless it is a table's leaf.
fn cells(page: &[u8]) -> impl Iterator<Item = &[u8]> {
    let count = if page[0] == TABLE_LEAF { u16::from_be_bytes([page[3], page[4]]) } else { 0 };
    let pointers = page[8..].as_chunks().0.iter().take(count.into());
    pointers.filter_map(|&pointer| page.get(usize::from(u16::from_be_bytes(pointer))..))
}

fn columns(payload: &[u8]) -> Option<Vec<ValueRef<'_>>> {
    let header_length = usize::try_from(varint(&mut { payload })?).ok()?;
    let (mut types, mut values) = payload.split_at_checked(header_length)?;
    varint(&mut types)?;
    let mut columns = Vec::new();
    while !types.is_empty() {
        columns.push(match usize::try_from(varint(&mut types)?).ok()? {
            0 => Null,
            code @ 1..=6 => Integer(values.read_int::<BE>([1, 2, 3, 4, 6, 8][code - 1]).ok()?),
            code @ (8 | 9) => Integer(code as i64 - 8),
            code @ 12.. if code % 2 == 0 => Blob(values.split_off(..(code - 12) / 2)?),
            code @ 13.. => Text(values.split_off(..(code - 13) / 2)?),
            _ => return None,
        });
    }
    Some(columns)
}

/// Up to eight groups of seven bits, most significant first, then maybe a last group of eight.
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = bytes.read_u8().ok()?;
        value = value << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(bytes.read_u8().ok()?))
}
