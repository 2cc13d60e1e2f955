use std::fs;
use std::path::{Path, PathBuf};

use proptest::prelude::*;

use super::samples::{EPOCH, yard};
use super::*;
use crate::bag::Reader;
use crate::files::damage::{damage, seeded};
use crate::wire::Input;
use crate::wire::msg::{self, Message, encode};
use crate::wire::testing::{SECOND, path};

const TOLERANCES: Tolerances = Tolerances { position: 0.05, heading: 0.02, speed: 0.1, time: 0.2 };

/// A topic, its type, a time and a message.
type Row = (&'static str, &'static str, i64, Vec<u8>);

fn row<M: Message>(topic: &'static str, time: i64, message: &M) -> Row {
    (topic, M::TYPE, time, encode(message))
}

fn map_and_plan(plan_time: i64) -> Vec<Row> {
    vec![row("/map", EPOCH, &yard()), row("/plan", plan_time, &path("map", 3..=12, 11.0))]
}

fn bag_of(folder: &Path, name: &str, rows: &[Row]) -> PathBuf {
    let mut writer = Writer::create(&folder.join(name)).unwrap();
    for (topic, kind, time, data) in rows {
        writer.add_topic(topic, kind, "").unwrap();
        writer.write(topic, *time, data).unwrap();
    }
    writer.finish().unwrap();
    folder.join(name)
}

fn replay(bag: &Path, out: Option<&Path>, against: Option<&Path>) -> Result<Summary, Error> {
    let against = against.map(|bag| (bag, TOLERANCES));
    Replay { out, against, ..Replay::new(bag, &Names::default(), &Config::default()) }.run(|_| ())
}

/// When each trajectory of a replay of `rows` was published, and its stamp.
fn published(rows: &[Row]) -> Vec<(i64, i64)> {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    replay(&bag_of(folder.path(), "in", rows), Some(&out), None).unwrap();
    let mut reader = Reader::open(&out, |topic| topic.kind == msg::Trajectory::TYPE).unwrap();
    let stamp = |data: &[u8]| msg::decode::<msg::Trajectory>(data).unwrap().header.stamp.nanos();
    std::iter::from_fn(|| reader.next().unwrap())
        .map(|message| (message.time, stamp(&message.data)))
        .collect()
}

#[test]
fn ticks_fill_the_time_between_messages_but_not_decades() {
    let mut rows = map_and_plan(EPOCH + SECOND);
    rows.push(row("/map", EPOCH + 2 * SECOND, &yard()));
    let times: Vec<_> = published(&rows).into_iter().map(|(time, _)| time - EPOCH).collect();
    assert_eq!((times[0], times[times.len() - 1]), (SECOND, 2 * SECOND));
    assert!(times.windows(2).all(|pair| pair[1] - pair[0] <= SECOND / 20));

    rows[0].2 = 5;
    assert_eq!(published(&rows)[0].0, EPOCH + SECOND);
}

#[test]
fn a_recorded_clock_is_the_time_of_the_node() {
    let clock = |at, seconds| {
        row("/clock", EPOCH + at, &msg::Clock { clock: msg::Time::from_nanos(seconds * SECOND) })
    };
    let mut rows = map_and_plan(EPOCH + 1);
    rows.extend([clock(2, 50), clock(3, 51), clock(4, 7), clock(7, 8)]);
    rows.extend([
        row("/map", EPOCH + 5, &yard()),
        row("/plan", EPOCH + 6, &path("map", 3..=9, 11.0)),
    ]);
    let seconds_at =
        |at| published(&rows).into_iter().find(|found| found.0 == EPOCH + at).unwrap().1 / SECOND;
    assert_eq!((seconds_at(1), seconds_at(6)), (50, 7));
}

#[test]
fn a_bag_without_our_topics_is_listed_and_can_be_remapped() {
    let folder = tempfile::tempdir().unwrap();
    let mut rows = map_and_plan(EPOCH);
    (rows[0].0, rows[1].0) = ("/site", "/route");
    rows.push(row("/odom", EPOCH, &yard().header));
    let (bag, out) = (&bag_of(folder.path(), "in", &rows), folder.path().join("out"));
    let message = replay(bag, Some(&out), None).err().unwrap().to_string();
    for expected in [
        "skipped /odom: it is std_msgs/msg/Header",
        "/route  nav_msgs/msg/Path",
        "--remap map:=/site",
    ] {
        assert!(message.contains(expected), "{message}");
    }
    assert!(!out.exists());

    let remaps =
        ["map:=/site", "plan:=/route", "points:=/lidar"].map(|rule| rule.parse().unwrap()).into();
    let names = &Names { remaps, ..Names::default() };
    let summary = Replay::new(bag, names, &Config::default()).run(|_| ()).unwrap();
    assert_eq!((summary.plans, summary.failures()), (1, 0));
    assert!(summary.warnings.iter().any(|warning| warning.contains("no topic /lidar")));
}

#[test]
fn text_from_a_bag_stays_text_in_the_report() {
    const MARKUP: &str = "</p><script>alert(1)</script>";
    let folder = tempfile::tempdir().unwrap();
    let mut rows = map_and_plan(EPOCH);
    rows.push((Input::Tf.name(), MARKUP, EPOCH, vec![]));
    let trajectory =
        msg::Trajectory { header: msg::Header::new(EPOCH, MARKUP), ..Default::default() };
    rows.push(row("/ipf_planner/trajectory", EPOCH, &trajectory));
    rows.push(row(
        "/ipf_planner/report",
        EPOCH,
        &msg::PlanReport { reason: MARKUP.into(), ..Default::default() },
    ));
    let bag = bag_of(folder.path(), "in", &rows);
    let page = report(MARKUP, &replay(&bag, None, Some(&bag)).unwrap(), &Config::default().vehicle);
    assert!(page.matches("alert(1)").count() >= 5 && page.contains("<svg"));
    assert!(!page.contains("<script"));
}

#[test]
fn a_vehicle_that_planned_late_agrees_and_its_timing_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let (mut rows, out) = (map_and_plan(EPOCH), folder.path().join("out"));
    replay(&bag_of(folder.path(), "in", &rows), Some(&out), None).unwrap();
    let mut reader = Reader::open(&out, |topic| topic.kind == msg::Trajectory::TYPE).unwrap();
    let mut trajectory: msg::Trajectory =
        msg::decode(&reader.next().unwrap().unwrap().data).unwrap();
    let late = EPOCH + SECOND / 10;
    trajectory.header.stamp = msg::Time::from_nanos(late);
    let verdict = msg::PlanReport { reason: "ok".into(), total_ms: 98.765, ..Default::default() };
    rows.extend([
        row("/ipf_planner/trajectory", late, &trajectory),
        row("/ipf_planner/report", late, &verdict),
    ]);
    let bag = bag_of(folder.path(), "vehicle", &rows);
    let page = report("", &replay(&bag, None, Some(&bag)).unwrap(), &Config::default().vehicle);
    assert!(page.contains("No difference") && page.contains("<td>98.765</td>"), "{page}");
}

#[test]
fn a_recording_without_trajectories_is_no_basis_for_comparison() {
    let folder = tempfile::tempdir().unwrap();
    let bag = bag_of(folder.path(), "in", &map_and_plan(EPOCH));
    let message = replay(&bag, None, Some(&bag)).err().unwrap().to_string();
    assert!(message.contains("has no /ipf_planner/trajectory"), "{message}");
}

#[test]
fn a_damaged_recorded_trajectory_gives_a_report_or_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let bag = bag_of(folder.path(), "in", &map_and_plan(EPOCH));
    let point = |second: i32| msg::TrajectoryPoint {
        time_from_start: msg::Duration::from_seconds(second.into()),
        pose: msg::Pose::planar(second.into(), 11.0, 0.0),
        ..Default::default()
    };
    let (header, points) = (msg::Header::new(EPOCH, "map"), (0..3).map(point).collect());
    let original = row(
        "/ipf_planner/trajectory",
        EPOCH,
        &msg::Trajectory { header, points, ..Default::default() },
    );
    proptest!(seeded(60), |(damage in damage())| {
        let damaged = (original.0, original.1, original.2, damage.done_to(&original.3));
        let recording = bag_of(folder.path(), "recorded.mcap", &[damaged]);
        match replay(&bag, None, Some(&recording)) {
            Ok(summary) => prop_assert!(report("", &summary, &Config::default().vehicle).contains("differen")),
            Err(error) => prop_assert!(error.to_string().contains("recorded.mcap")),
        }
        fs::remove_file(recording).unwrap();
    });
}
