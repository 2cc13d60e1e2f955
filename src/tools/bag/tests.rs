use std::collections::BTreeMap;
use std::fs;
use std::io::Cursor;
use std::path::Path;

use mcap::{Compression, WriteOptions};
use proptest::prelude::*;
use rusqlite::Connection;

use super::{Reader, Writer};
use crate::tools::files::Error;
use crate::tools::files::damage::{damage, seeded};

type Row = (i64, Vec<u8>);

/// Messages that compress badly, some of them larger than a database page.
fn rows(count: i64) -> Vec<Row> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut data = |length| [0, 1].into_iter().chain((0..length).map(|_| random.u8(..))).collect();
    (0..count).map(|time| (time, data(if time % 10 == 9 { 1500 } else { 200 }))).collect()
}

/// `rows` on `/ours`, each followed by a message on `/theirs`.
fn mcap_bytes(rows: &[Row], options: WriteOptions) -> Vec<u8> {
    let mut writer = options
        .chunk_size(Some(2000))
        .compression_threads(0)
        .create(Cursor::new(Vec::new()))
        .unwrap();
    let schema = writer.add_schema("test/msg/Bytes", "ros2msg", b"uint8[] data").unwrap();
    let channels = ["/ours", "/theirs"]
        .map(|name| writer.add_channel(schema, name, "cdr", &BTreeMap::new()).unwrap());
    for (time, data) in rows {
        for (channel_id, data) in channels.into_iter().zip([data.as_slice(), b"other"]) {
            let header = mcap::records::MessageHeader {
                channel_id,
                sequence: 0,
                log_time: *time as u64,
                publish_time: 0,
            };
            writer.write_to_known_channel(&header, data).unwrap();
        }
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

fn database(file: &Path, rows: &[Row], journal: &str) -> Connection {
    let database = Connection::open(file).unwrap();
    let tables = format!(
        "PRAGMA page_size = 512; PRAGMA synchronous = OFF; PRAGMA journal_mode = {journal}; BEGIN;
         CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT);
         CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
         INSERT INTO topics VALUES (1, '/ours', 'test/msg/Bytes', 'cdr'), (2, '/theirs', 'test/msg/Bytes', 'cdr')"
    );
    database.execute_batch(&tables).unwrap();
    for (time, data) in rows {
        database
            .execute(
                "INSERT INTO messages VALUES (NULL, 1, ?1, ?2), (NULL, 2, ?1, x'00')",
                (time, data),
            )
            .unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
    database
}

fn sqlite_bytes(rows: &[Row]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    drop(database(file.path(), rows, "OFF"));
    fs::read(file).unwrap()
}

/// The same rows in every kind of part.
fn every_form(rows: &[Row]) -> Vec<Vec<u8>> {
    let compressed = |compression| mcap_bytes(rows, WriteOptions::new().compression(compression));
    vec![
        compressed(None),
        compressed(Some(Compression::Zstd)),
        compressed(Some(Compression::Lz4)),
        mcap_bytes(rows, WriteOptions::new().use_chunks(false)),
        mcap_bytes(rows, WriteOptions::new().emit_summary_records(false)),
        sqlite_bytes(rows),
    ]
}

fn read(bag: &Path) -> Result<(Vec<Row>, Vec<String>), Error> {
    let mut reader = Reader::open(bag, |topic| topic.name == "/ours")?;
    let mut rows = Vec::new();
    while let Some(message) = reader.next()? {
        rows.push((message.time, message.data));
    }
    assert_eq!(reader.progress(), 1.0);
    Ok((rows, reader.warnings().to_vec()))
}

fn read_bytes(bytes: &[u8]) -> Result<(Vec<Row>, Vec<String>), Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    read(file.path())
}

#[test]
fn every_form_is_read_in_time_order() {
    let mut shuffled = rows(60);
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    for bytes in every_form(&shuffled) {
        assert_eq!(read_bytes(&bytes).unwrap(), (rows(60), vec![]));
        let packed = zstd::encode_all(bytes.as_slice(), 1).unwrap();
        assert_eq!(read_bytes(&packed).unwrap(), (rows(60), vec![]));
    }
}

#[test]
fn messages_compressed_one_by_one_are_unpacked() {
    let pack = |(time, data): Row| (time, zstd::encode_all(data.as_slice(), 1).unwrap());
    let packed: Vec<_> = rows(5).into_iter().map(pack).collect();
    assert_eq!(read_bytes(&sqlite_bytes(&packed)).unwrap().0, rows(5));
}

#[test]
fn a_cut_database_is_refused_with_the_cure() {
    let bytes = sqlite_bytes(&rows(300));
    for length in [bytes.len() / 2, bytes.len() - 100] {
        assert!(read_bytes(&bytes[..length]).unwrap_err().to_string().contains(".recover"));
    }
}

#[test]
fn a_cut_bag_says_how_many_of_its_messages_are_lost() {
    let folder = tempfile::tempdir().unwrap();
    let bytes = mcap_bytes(&rows(50), WriteOptions::new().use_chunks(false));
    let cut = bytes.windows(8).position(|window| window == &rows(50)[40].1[..8]).unwrap();
    fs::write(folder.path().join("a.mcap"), &bytes[..cut]).unwrap();
    let metadata =
        "rosbag2_bagfile_information: {message_count: 100, relative_file_paths: [a.mcap]}";
    fs::write(folder.path().join("metadata.yaml"), metadata).unwrap();
    let (kept, warnings) = read(folder.path()).unwrap();
    assert_eq!(kept, rows(40));
    assert!(warnings[0].contains("80 messages are whole"), "{warnings:?}");
    assert!(warnings[1].contains("20 of the bag's 100 messages are lost"), "{warnings:?}");
}

#[test]
fn a_cut_mcap_file_gives_what_is_whole_and_a_warning() {
    let all = rows(300);
    for (form, bytes) in every_form(&all).into_iter().take(5).enumerate() {
        for percent in [20, 45, 70] {
            let (kept, warnings) = read_bytes(&bytes[..bytes.len() * percent / 100 + 1]).unwrap();
            assert!(kept.len() > all.len() * (percent - 8) / 100, "form {form}: {}", kept.len());
            assert!(kept.iter().all(|row| *row == all[row.0 as usize]));
            assert!(matches!(&warnings[..], [only] if only.contains("cut short")));
        }
    }
}

#[test]
fn a_compressed_file_that_is_cut_within_its_first_block_says_so() {
    let packed = zstd::encode_all(sqlite_bytes(&rows(9)).as_slice(), 1).unwrap();
    let message = read_bytes(&packed[..packed.len() / 2]).unwrap_err().to_string();
    assert!(message.contains("cut short"), "{message}");
}

#[test]
fn a_chunk_that_fails_its_checksum_is_dropped() {
    let all = rows(60);
    let mut bytes = mcap_bytes(&all, WriteOptions::new().compression(None));
    let place = bytes.windows(8).position(|window| window == &all[30].1[..8]).unwrap();
    bytes[place + 20] ^= 1;
    let (kept, warnings) = read_bytes(&bytes).unwrap();
    assert!(kept.iter().all(|row| row.0 != 30) && kept.last() == all.last());
    let lost = format!("{} of the 60 messages", 60 - kept.len());
    assert!(matches!(&warnings[..], [only] if only.contains(&lost)), "{warnings:?}");
}

#[test]
fn messages_still_in_the_journal_are_read_and_the_folder_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a b?#é.db3");
    let listing = || -> BTreeMap<_, _> {
        let paths = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
    };
    let recorder = database(&file, &rows(20), "WAL");
    for still_open in [Some(recorder), None] {
        let before = listing();
        let (found, warnings) = read(&file).unwrap();
        assert_eq!((found, warnings.len()), (rows(20), usize::from(still_open.is_some())));
        assert_eq!(listing(), before);
    }
}

#[test]
fn split_parts_follow_the_metadata_or_else_their_numbers() {
    let (folder, all) = (tempfile::tempdir().unwrap(), rows(24));
    let mut names = Vec::new();
    for (number, rows) in all.chunks(2).enumerate() {
        fs::write(folder.path().join(format!("run_{number}.db3")), sqlite_bytes(rows)).unwrap();
        names.push(format!("old_name/run_{number}.db3"));
    }
    fs::write(folder.path().join("run_12.db3"), "").unwrap();
    let (found, warnings) = read(folder.path()).unwrap();
    assert_eq!((&found, warnings.len()), (&all, 2));

    let metadata =
        format!("rosbag2_bagfile_information: {{version: 2, relative_file_paths: {names:?}}}");
    fs::write(folder.path().join("metadata.yaml"), metadata).unwrap();
    assert_eq!(read(folder.path()).unwrap(), (all, vec![]));
}

#[test]
fn other_files_are_refused_for_what_they_are() {
    for (bytes, cause) in [(&b"#ROSBAG V2.0\n"[..], "ROS 1"), (b"", "empty"), (b"x,y\n", "neither")]
    {
        assert!(read_bytes(bytes).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn a_written_bag_reads_back_and_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    drop(Writer::create(&folder.path().join("abandoned")).unwrap());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
    for name in ["bag", "bare.mcap"] {
        let target = folder.path().join(name);
        let [mut writer, rival] = [(); 2].map(|()| Writer::create(&target).unwrap());
        writer.add_topic("/ours", "test/msg/Bytes", "uint8[] data").unwrap();
        rows(9).iter().for_each(|(time, data)| writer.write("/ours", *time, data).unwrap());
        writer.finish().unwrap();
        assert!(rival.finish().is_err() && Writer::create(&target).is_err());
        assert_eq!(read(&target).unwrap(), (rows(9), vec![]));
    }
}

#[test]
fn damage_gives_messages_or_an_error_that_names_the_file() {
    let forms = every_form(&rows(12));
    proptest!(seeded(600), |(form in 0..forms.len(), damage in damage())| {
        if let Err(error) = read_bytes(&damage.done_to(&forms[form])) {
            prop_assert!(error.to_string().contains(".tmp"));
        }
    });
}

#[test]
fn a_damaged_chunk_header_loses_only_that_chunk() {
    let all = rows(60);
    let bytes = mcap_bytes(&all, WriteOptions::new().compression(Some(Compression::Zstd)));
    let summary = mcap::Summary::read(&bytes).unwrap().unwrap();
    let chunk = summary.chunk_indexes[3].chunk_start_offset as usize;
    // The opcode, the size, and the length and the name of the compression.
    for field in [0, 30, 37, 41] {
        let mut bytes = bytes.clone();
        bytes[chunk + field] ^= 1;
        let (kept, warnings) = read_bytes(&bytes).unwrap();
        assert!((50..60).contains(&kept.len()) && kept.last() == all.last(), "{field}");
        assert!(warnings[0].contains("damaged"), "{field}");
    }
}

#[test]
fn a_later_database_without_tables_is_stepped_over() {
    let folder = tempfile::tempdir().unwrap();
    let last = folder.path().join("run_1.db3");
    fs::write(folder.path().join("run_0.db3"), sqlite_bytes(&rows(5))).unwrap();
    Connection::open(&last).unwrap().execute_batch("CREATE TABLE schema(version)").unwrap();
    let (found, warnings) = read(folder.path()).unwrap();
    assert!(found == rows(5) && warnings[1].contains("run_1.db3: cut short"), "{warnings:?}");
    assert!(read(&last).unwrap_err().to_string().contains("not a rosbag2 database"));
}

#[test]
fn a_message_with_an_impossible_time_is_skipped() {
    let mut all = rows(5);
    all.extend([i64::MIN, i64::MAX].map(|time| (time, vec![0, 1])));
    for bytes in [sqlite_bytes(&all), mcap_bytes(&all, WriteOptions::new())] {
        let (kept, warnings) = read_bytes(&bytes).unwrap();
        assert!(kept == rows(5) && warnings[0].contains("time is damaged"), "{warnings:?}");
    }
}
