use std::fs;
use std::path::{Path, PathBuf};

use proptest::prelude::*;

use super::samples::{EPOCH, yard};
use super::*;
use crate::model::geometry::Pose;
use crate::model::vehicle::State;
use crate::node::config::Config;
use crate::node::messages::{self as msg, Message, encode};
use crate::node::testing::{SECOND, cloud, occupancy, path};
use crate::node::{Input, Node, Output};
use crate::tools::bag::{Reader, Writer};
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
    let (out, names, settings) =
        (out.map(|bag| (bag, Contents::Outputs)), Names::default(), Parameters::default());
    let watch = Watch { out, against, keeps_journal: true };
    Replay { watch, ..Replay::new(bag, &names, &settings) }.run()
}

/// The data of a replay's page.
fn page_data(summary: &Summary) -> serde_json::Value {
    let page = report::of_replay("", summary);
    let data = page.split("id=\"data\">").nth(1).unwrap().split("</script>").next().unwrap();
    serde_json::from_str(data).unwrap()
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
    let summary = Replay::new(bag, names, &Parameters::default()).run().unwrap();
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
    let page = report::of_replay(MARKUP, &replay(&bag, None, Some(&bag)).unwrap());
    assert!(page.matches("alert(1)").count() >= 5);
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (2, 2));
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
    let page = report::of_replay("", &replay(&bag, None, Some(&bag)).unwrap());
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
            Ok(summary) => prop_assert!(page_data(&summary)["differences"].is_array()),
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
    assert_eq!(summary.watched.duration(), 70.0);
}

#[test]
fn a_replay_that_paused_agrees_with_itself() {
    let mut rows = map_and_plan(EPOCH);
    rows.push(row("/map", EPOCH + 1000 * SECOND, &yard()));
    let summary = compared(&rows, &[&trajectories(&[&rows])]);
    assert!(!summary.differs(), "{:?}", summary.verdict());
    assert_eq!(summary.watched.duration(), 1000.0);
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
    let course = [8, 15, 9, 15, 10, 15, 11, 15, 12, 15, 13, 15];
    assert_eq!(page_data(&summary)["movers"][0], serde_json::json!([0, [[[8, 15], course]]]));
}

/// Odometry of a car that stands at the start of the plan, at 20 Hz for `seconds`. Each message is
/// recorded from the epoch on, and stamped as `stamp` says of the time since.
fn standing(seconds: i64, stamp: impl Fn(i64) -> i64) -> Vec<Row> {
    let message = |since: i64| {
        let mut odometry =
            msg::Odometry { header: msg::Header::new(stamp(since), "map"), ..Default::default() };
        odometry.pose.pose = msg::Pose::planar(3.0, 11.0, 0.0);
        row("/odom", EPOCH + since, &odometry)
    };
    (0..=20 * seconds).map(|step| message(step * SECOND / 20)).collect()
}

fn replayed(rows: &[Row]) -> Summary {
    let folder = tempfile::tempdir().unwrap();
    let (bag, settings) = (bag_of(folder.path(), "in", rows), "inputs.allow_map_only=true".parse());
    let watch = Watch { keeps_journal: true, ..Watch::default() };
    Replay { watch, ..Replay::new(&bag, &Names::default(), &settings.unwrap()) }.run().unwrap()
}

#[test]
fn a_simulation_recorded_without_its_clock_goes_by_its_stamps() {
    let settings = vec![settings_row(EPOCH, "inputs: {allow_map_only: true}")];
    let odometry = standing(2, |since| 30 * SECOND + since / 2);
    let rows = [settings, map_and_plan(EPOCH + SECOND), odometry].concat();
    let summary = replayed(&rows);
    assert!(summary.passed() && summary.check.time_source() == TimeSource::Stamps);
    assert!(
        summary.warnings[0].contains("has no /clock; replaying by the stamps"),
        "{:?}",
        summary.warnings
    );
    let (recorded, stamp) = published(&rows)[0];
    assert!(recorded == EPOCH + SECOND && (30 * SECOND..31 * SECOND).contains(&stamp));
}

#[test]
fn late_stamps_are_replayed_as_they_were_and_pointed_out() {
    let summary = replayed(
        &[map_and_plan(EPOCH + SECOND), standing(2, |since| EPOCH + since - 2 * SECOND)].concat(),
    );
    assert!(summary.warnings[0].contains("`odom` are 2.0 s behind the recording times"));
    assert_eq!(summary.verdict().unwrap(), "Nothing was tested: the node never planned.");
}

#[test]
fn a_clock_that_the_stamps_were_not_made_by_is_passed_over() {
    let clock = row("/clock", EPOCH, &msg::Clock { clock: msg::Time::from_nanos(SECOND) });
    let summary = replayed(
        &[vec![clock], map_and_plan(EPOCH + 1), standing(1, |since| EPOCH + since)].concat(),
    );
    assert!(summary.passed() && summary.check.time_source() == TimeSource::Recorded);
    assert!(summary.warnings[0].contains("ahead of /clock"), "{:?}", summary.warnings);
}

#[test]
fn two_runs_that_never_planned_do_not_pass() {
    let folder = tempfile::tempdir().unwrap();
    let (bag, out) =
        (bag_of(folder.path(), "in", &map_and_plan(EPOCH)[..1]), folder.path().join("out"));
    assert!(!replay(&bag, Some(&out), None).unwrap().passed());
    let summary = replay(&bag, None, Some(&out)).unwrap();
    assert!(!summary.passed() && summary.verdict().unwrap().starts_with("Nothing was tested"));
}

fn settings_row(time: i64, yaml: &str) -> Row {
    row("/ipf_planner/settings", time, &msg::std_msgs::String { data: yaml.into() })
}

#[test]
fn recorded_settings_hold_from_the_start_and_change_when_they_did() {
    let mut rows = map_and_plan(EPOCH);
    rows.extend([
        settings_row(EPOCH + 1, "limits: {max_speed: 1, max_warp: 9}\noptimizer: {deadline: 0}"),
        settings_row(EPOCH + 20 * SECOND, "limits: {max_speed: 2}"),
        row("/plan", EPOCH + 21 * SECOND, &path("map", 3..=30, 11.0)),
    ]);
    let top_speed = |row: &Row| {
        let points = msg::decode::<msg::Trajectory>(&row.3).unwrap().points;
        points.iter().map(|point| point.speed).fold(0.0, f64::max)
    };
    let all = trajectories(&[&rows]);
    let speeds = [top_speed(&all[0]), top_speed(&all[all.len() - 1])];
    assert!((0.9..=1.0).contains(&speeds[0]) && (1.8..=2.0).contains(&speeds[1]), "{speeds:?}");

    let folder = tempfile::tempdir().unwrap();
    let (bag, names) = (bag_of(folder.path(), "in", &rows), Names::default());
    let settings = "vehicle.width=1".parse().unwrap();
    let replay = Replay::new(&bag, &names, &settings);
    let summary = replay.run().unwrap();
    assert_eq!((summary.check.config.limits.max_speed, summary.changed_settings().len()), (1.0, 1));
    assert!(matches!(&summary.warnings[..], [only] if only.contains("`max_warp`")));
    let check = Replay { uses_recorded_settings: false, ..replay }.check().unwrap();
    assert_eq!((check.config.limits.max_speed, check.config.vehicle.width), (5.55, 1.0));
}

#[test]
fn the_page_holds_the_cells_of_the_map_and_the_reason_for_a_stop() {
    let summary =
        replayed(&[row("/map", EPOCH, &yard()), row("/plan", EPOCH, &path("map", 3..=33, 2.0))]);
    let data = page_data(&summary);
    // The yard is 80 cells wide, and its block takes columns 36 to 41 of the first 14 rows.
    let runs: Vec<_> = (0..14).flat_map(|row| [if row == 0 { 36 } else { 74 }, 6]).collect();
    assert_eq!(data["layers"][0][0][1]["blocked"], serde_json::json!(runs));
    assert_eq!(data["runs"][0]["reports"][0][1][1], "path_blocked");
}

#[test]
fn a_damaged_input_or_setting_never_crashes_a_replay() {
    let points: Vec<_> = (0..6).map(|index| [8.0 + index as f32, 14.0, 1.0]).collect();
    let mut rows = [map_and_plan(EPOCH), standing(0, |_| EPOCH)].concat();
    rows.insert(0, row("/points", EPOCH, &cloud("map", EPOCH, &points)));
    rows.insert(0, settings_row(EPOCH, "limits: {max_speed: 2.0}\ninputs: {unknown: free}"));
    let folder = tempfile::tempdir().unwrap();
    // The cloud is tried most.
    let targets = prop::sample::select(&[0, 1, 1, 1, 3, 4][..]);
    proptest!(seeded(100), |(target in targets, damage in damage())| {
        let mut rows = rows.clone();
        rows[target].3 = damage.done_to(&rows[target].3);
        let bag = bag_of(folder.path(), "in.mcap", &rows);
        match replay(&bag, None, None) {
            Ok(summary) => prop_assert!(!page_data(&summary).to_string().contains("planner_crashed")),
            Err(error) => prop_assert!(error.to_string().contains("in.mcap: its settings")),
        }
        fs::remove_file(bag).unwrap();
    });
}

#[test]
fn the_page_of_ten_busy_minutes_stays_small() {
    let (config, mut random) = (Config::default(), fastrand::Rng::with_seed(1));
    let (mut node, mut journal) = (Node::reproducible(config.clone()), report::Journal::default());
    for step in 0..6000 {
        let (now, header) =
            (EPOCH + step * SECOND / 10, msg::Header::new(EPOCH + step * SECOND / 10, "map"));
        let mut point = || msg::Point { x: random.f64() * 99.0, y: random.f64() * 99.0, z: 0.0 };
        let mut obstacle = |index: u8| msg::Obstacle {
            polygon: vec![point(), point(), point()],
            velocity: msg::Vector3 { x: (index % 2).into(), y: 0.0, z: 0.0 },
            ..Default::default()
        };
        let obstacles = msg::ObstacleArray {
            header: header.clone(),
            obstacles: (0..60).map(&mut obstacle).collect(),
        };
        let winding = |index: u8| msg::TrajectoryPoint {
            pose: msg::Pose {
                position: point(),
                orientation: msg::Quaternion::from_yaw(index.into()),
            },
            ..Default::default()
        };
        let trajectory = msg::Trajectory {
            header,
            id: step as u32,
            kind: 0,
            points: (0..50).map(winding).collect(),
        };
        let refusal =
            msg::PlanReport { status: 1, detail: format!("{step:400}"), ..Default::default() };
        let published =
            [(Output::Trajectory, encode(&trajectory)), (Output::Report, encode(&refusal))];
        let costmap = (step % 5 == 0)
            .then(|| occupancy(60, 0.1, (0..3600).map(|_| 100 * random.u8(..2)).collect()));
        let costmap = costmap.map(|costmap| (Input::Map, encode(&costmap)));
        for (input, data) in costmap.into_iter().chain([(Input::Obstacles, encode(&obstacles))]) {
            let effects = node.receive(now, input, &data);
            drop(node.settle(now, effects));
        }
        published.iter().for_each(|(output, data)| journal.note_other(now, *output, data));
        journal.note(
            now,
            now,
            &node,
            &published,
            Some(State::at_rest(Pose::new(random.f64(), 0.0, 0.0))),
        );
    }
    let mut watched = Watched::default();
    watched.journal = Some(journal);
    let (title, headline, measures) = Default::default();
    let (watched, config) = (&watched, &config);
    let page =
        report::DrivePage { title, headline, warnings: &[], measures, watched, config }.html();
    assert!((3_000_000..10_000_000).contains(&page.len()), "{}", page.len());
    assert!(page.contains("To stay small, this page holds trajectories only every"));
}
