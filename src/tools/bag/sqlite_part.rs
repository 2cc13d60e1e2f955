//! An SQLite part in time order, read without changing it or its folder.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension};
use tempfile::TempDir;

use super::{BagMessage, Filter, MAX_MESSAGE_BYTES, Part, PartError, Topic, Unbegun, too_large};
use crate::tools::files;

pub(super) struct SqlitePart {
    database: Connection,
    /// Each topic and its number of messages, by the database's id.
    topics: BTreeMap<i64, (Rc<Topic>, u64)>,
    /// The time and the id of the last message read.
    cursor: (i64, i64),
    /// Holds the database, if it had to be copied.
    _scratch: Option<TempDir>,
}

impl SqlitePart {
    pub(super) fn open(
        file: &Path,
        wanted: &Filter,
        warnings: &mut Vec<String>,
    ) -> Result<Self, PartError> {
        let journals: Vec<_> = ["-wal", "-journal"]
            .into_iter()
            .filter(|suffix| {
                fs::metadata(suffixed(file, suffix)).is_ok_and(|found| found.len() > 0)
            })
            .collect();
        let opened = if journals.is_empty() {
            Self::index(open_untouched(file)?, None, wanted)
        } else {
            // The last messages are still in a journal, and SQLite must write to apply it.
            warnings.push("was not closed; reading it with its journal".into());
            let scratch = files::scratch(tempfile::tempdir)?;
            let copy = scratch.path().join("copy");
            for suffix in journals.into_iter().chain([""]) {
                io::copy(
                    &mut File::open(suffixed(file, suffix))?,
                    &mut File::create(suffixed(&copy, suffix))?,
                )?;
            }
            Self::index(Connection::open(copy)?, Some(scratch), wanted)
        };
        let damaged = "the database is cut short or damaged; `sqlite3 FILE .recover | sqlite3 \
                       NEW.db3` saves what is whole";
        match opened {
            // SQLite would fill a partial last page with zeros.
            Ok(part) if part.ends_on_a_page(file)? => Ok(part),
            Err(error) if !is_damage(&error) => {
                let cause = format!("not a rosbag2 database: {error}");
                let is_unbegun = cause.contains("no such table");
                Err(if is_unbegun { Unbegun(cause).into() } else { cause.into() })
            }
            _ => Err(damaged.into()),
        }
    }

    fn ends_on_a_page(&self, file: &Path) -> Result<bool, PartError> {
        let page: u32 = self.database.pragma_query_value(None, "page_size", |row| row.get(0))?;
        Ok(fs::metadata(file)?.len().is_multiple_of(page.into()))
    }

    /// Counts the messages, and sorts the wanted ones into a temporary table on disk: a bag's own
    /// index on time may be missing.
    fn index(
        database: Connection,
        scratch: Option<TempDir>,
        wanted: &Filter,
    ) -> rusqlite::Result<Self> {
        let mut topics = BTreeMap::new();
        {
            let mut query =
                database.prepare("SELECT id, name, type, serialization_format FROM topics")?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                let topic = Topic { name: row.get(1)?, kind: row.get(2)?, encoding: row.get(3)? };
                topics.insert(row.get::<_, i64>(0)?, (Rc::new(topic), 0));
            }
            let mut query = database.prepare("SELECT topic_id FROM messages")?;
            let mut rows = query.query([])?;
            while let Some(row) = rows.next()? {
                topics.entry(row.get(0)?).and_modify(|(_, count)| *count += 1);
            }
        }
        let ids =
            topics.iter().filter(|(_, (topic, _))| wanted(topic)).map(|(id, _)| id.to_string());
        database.execute_batch(&format!(
            "CREATE TEMP TABLE playlist(time, id, PRIMARY KEY(time, id)) WITHOUT ROWID;
             INSERT INTO playlist SELECT timestamp, id FROM messages WHERE topic_id IN ({})",
            ids.collect::<Vec<_>>().join(",")
        ))?;
        Ok(Self { database, topics, cursor: (i64::MIN, i64::MIN), _scratch: scratch })
    }
}

impl Part for SqlitePart {
    fn topics(&self) -> Vec<(Rc<Topic>, u64)> {
        self.topics.values().cloned().collect()
    }

    fn next(&mut self) -> Result<Option<BagMessage>, PartError> {
        let mut following = self.database.prepare_cached(
            "SELECT time, id FROM playlist WHERE (time, id) > (?, ?) ORDER BY time, id LIMIT 1",
        )?;
        let mut content = self.database.prepare_cached(
            "SELECT topic_id, CASE WHEN length(data) <= ? THEN data END FROM messages WHERE id = ?",
        )?;
        while let Some((time, id)) =
            following.query_row(self.cursor, |row| row.try_into()).optional()?
        {
            self.cursor = (time, id);
            let row = content.query_row((MAX_MESSAGE_BYTES as i64, id), |row| row.try_into());
            let (topic, data): (i64, Option<Vec<u8>>) = match row {
                Err(error) if is_damage(&error) => continue,
                row => row?,
            };
            let (topic, _) = self.topics.get(&topic).ok_or("a message has no topic")?;
            let data = data.ok_or_else(|| too_large("a message"))?;
            return Ok(Some(BagMessage { topic: topic.clone(), time, data }));
        }
        Ok(None)
    }
}

fn is_damage(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase))
}

fn suffixed(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Even read-only, SQLite leaves files beside a database unless a URI calls it immutable.
fn open_untouched(file: &Path) -> Result<Connection, PartError> {
    let path = std::path::absolute(file)?.into_os_string().into_encoded_bytes();
    let escaped: String = path.iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Ok(Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)?)
}
