use std::fs;
use std::path::{Path, PathBuf};

use proptest::prelude::*;

use super::samples::{EPOCH, yard};
use super::*;
use crate::node::Input;
use crate::node::messages::{self as msg, Message, encode};
use crate::node::testing::{SECOND, path};
use crate::tools::bag::Reader;
use crate::tools::files::damage::{damage, seeded};

const TRAJECTORY: &str = "/ipf_planner/trajectory";
const REPORT: &str = "/ipf_planner/report";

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
    let against = against.map(|bag| (bag, Tolerances::DEFAULT));
    Replay { out, against, ..Replay::new(bag, &Names::default(), &Config::default()) }.run(|_| ())
}

/// A bag of one file for each of `parts`.
fn split_bag(folder: &Path, parts: &[&[Row]]) -> PathBuf {
    let bag = folder.join("split");
    fs::create_dir(&bag).unwrap();
    for (number, rows) in parts.iter().enumerate() {
        bag_of(&bag, &format!("part_{number}.mcap"), rows);
    }
    bag
}

/// The trajectories of a replay of `parts`.
fn trajectories(parts: &[&[Row]]) -> Vec<Row> {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("out");
    replay(&split_bag(folder.path(), parts), Some(&out), None).unwrap();
    let mut reader = Reader::open(&out, |topic| topic.name == TRAJECTORY).unwrap();
    std::iter::from_fn(|| reader.next().unwrap())
        .map(|message| (TRAJECTORY, msg::Trajectory::TYPE, message.time, message.data))
        .collect()
}

fn stamp(trajectory: &Row) -> i64 {
    msg::decode::<msg::Trajectory>(&trajectory.3).unwrap().header.stamp.nanos()
}

/// When each trajectory of a replay of `rows` was published, and its stamp.
fn published(rows: &[Row]) -> Vec<(i64, i64)> {
    trajectories(&[rows]).iter().map(|row| (row.2, stamp(row))).collect()
}

/// A replay of `rows` against the `recorded` parts.
fn compared(rows: &[Row], recorded: &[&[Row]]) -> Summary {
    let folder = tempfile::tempdir().unwrap();
    let against = split_bag(folder.path(), recorded);
    replay(&bag_of(folder.path(), "in", rows), None, Some(&against)).unwrap()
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
    rows.push(row(TRAJECTORY, EPOCH, &trajectory));
    rows.push(row(REPORT, EPOCH, &msg::PlanReport { reason: MARKUP.into(), ..Default::default() }));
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
    rows.extend([row(TRAJECTORY, late, &trajectory), row(REPORT, late, &verdict)]);
    let bag = bag_of(folder.path(), "vehicle", &rows);
    let page = report("", &replay(&bag, None, Some(&bag)).unwrap(), &Config::default().vehicle);
    assert!(page.contains("No difference") && page.contains("<td>98.765</td>"), "{page}");
}

#[test]
fn a_recording_without_trajectories_is_no_basis_for_comparison() {
    let folder = tempfile::tempdir().unwrap();
    let mut rows = map_and_plan(EPOCH);
    rows.push(row(REPORT, EPOCH, &msg::PlanReport::default()));
    let bag = bag_of(folder.path(), "in", &rows);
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
    let original =
        row(TRAJECTORY, EPOCH, &msg::Trajectory { header, points, ..Default::default() });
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

#[test]
fn a_clock_that_begins_in_a_later_file_is_the_time_of_the_node() {
    let clock = row("/clock", EPOCH + 1, &msg::Clock { clock: msg::Time::from_nanos(50 * SECOND) });
    assert_eq!(stamp(&trajectories(&[&map_and_plan(EPOCH), &[clock]])[0]), 50 * SECOND);
}

#[test]
fn the_node_ticks_for_as_long_as_the_recording_publishes() {
    let rows = map_and_plan(EPOCH);
    let first = trajectories(&[&rows]).remove(0);
    let at = |second| (first.0, first.1, EPOCH + second * SECOND, first.3.clone());
    let recorded: Vec<_> = (0..=70).map(at).collect();
    let summary = compared(&rows, &[&recorded]);
    assert!(!summary.differs(), "{:?}", summary.verdict());
    assert_eq!(summary.duration(), 70.0);
}

#[test]
fn a_replay_that_paused_agrees_with_itself() {
    let mut rows = map_and_plan(EPOCH);
    rows.push(row("/map", EPOCH + 1000 * SECOND, &yard()));
    let summary = compared(&rows, &[&trajectories(&[&rows])]);
    assert!(!summary.differs(), "{:?}", summary.verdict());
    assert_eq!(summary.duration(), 1000.0);
}

#[test]
fn reports_are_compared_if_any_file_has_one_and_missed_otherwise() {
    let rows = map_and_plan(EPOCH);
    let motions = trajectories(&[&rows]);
    let verdict = msg::PlanReport { reason: "deadline".into(), ..Default::default() };
    let summary = compared(&rows, &[&motions, &[row(REPORT, EPOCH + 1, &verdict)]]);
    assert!(summary.verdict().unwrap().contains("the recording `deadline`"));

    let folder = tempfile::tempdir().unwrap();
    let against = folder.path().join("recorded");
    let mut writer = Writer::create(&against).unwrap();
    writer.add_topic(REPORT, msg::PlanReport::TYPE, "").unwrap();
    writer.add_topic(TRAJECTORY, msg::Trajectory::TYPE, "").unwrap();
    writer.write(TRAJECTORY, EPOCH, &motions[0].3).unwrap();
    writer.finish().unwrap();
    let summary = replay(&bag_of(folder.path(), "in", &rows), None, Some(&against)).unwrap();
    assert!(!summary.differs() && summary.warnings[0].contains(&format!("no message on {REPORT}")));
}

#[test]
fn the_report_shows_moving_obstacles() {
    let mut walker = msg::Obstacle::default();
    walker.polygon.push(msg::Point { x: 8.0, y: 15.0, z: 0.0 });
    walker.velocity.x = 1.0;
    let (header, obstacles) = (msg::Header::new(EPOCH, "map"), vec![walker]);
    let mut rows = map_and_plan(EPOCH);
    rows.insert(0, row("/obstacles", EPOCH, &msg::ObstacleArray { header, obstacles }));
    let summary = compared(&rows, &[&[row(TRAJECTORY, EPOCH, &msg::Trajectory::default())]]);
    let page = report("", &summary, &Config::default().vehicle);
    assert!(page.contains(">moving obstacle<") && page.contains(">predicted<"));
}
