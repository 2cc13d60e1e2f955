//! `ipf replay`.

use std::fs;
use std::process::{Command, Stdio};

use crate::desk::Desk;

const AS_RECORDED: &str = "--config @/tests/bags/config.yaml --json";

#[test]
fn every_bag_gives_its_expected_result() {
    let desk = Desk::new();
    let run =
        desk.ipf("compare @/tests/bags --config @/tests/bags/config.yaml --time-tolerance 0.2");
    assert_eq!(
        run.code, 0,
        "{}{}tests/bags/config.yaml says how to renew them",
        run.stdout, run.stderr
    );
    assert!(run.stdout.ends_with("3 bags: 3 passed, 0 failed, 0 errors.\n"), "{}", run.stdout);
}

#[test]
fn a_replay_gives_the_same_bytes_every_time_whatever_the_deadline() {
    let desk = Desk::new();
    desk.write("hasty.yaml", "optimizer.deadline: 0");
    let first = desk.ipf("replay @/tests/bags/closure --json --out a.mcap").json(0);
    let second =
        desk.ipf("replay @/tests/bags/closure --json --out b.mcap --config hasty.yaml").json(0);
    assert!(first == second && first["failures"] != 0 && first["bad_inputs"] == 1, "{first}");
    assert!(fs::read(desk.path("a.mcap")).unwrap() == fs::read(desk.path("b.mcap")).unwrap());
}

#[test]
fn a_failure_saved_from_a_replay_fails_alike_on_its_own() {
    let desk = Desk::new();
    desk.ipf(&format!("replay @/tests/bags/closure --save-failures saved {AS_RECORDED}")).json(0);
    let report = desk.ipf("plan saved/failure-000001-path_blocked.yaml --json").json(1);
    assert_eq!(report["status"], "path_blocked");
}

#[test]
fn a_regression_exits_1_with_its_time_and_size() {
    let desk = Desk::new();
    desk.write("slow.yaml", "limits: {max_speed: 4, max_steering_rate: 0.7}");
    let line = "replay @/tests/bags/drive --against @/tests/bags/drive.expected --config slow.yaml";
    let first = &desk.ipf(&format!("{line} --json --report r.html")).json(1)["first_difference"];
    assert_eq!(first["time_s"], 0.5);
    assert!(first["position_m"].as_f64() > Some(1.0), "{first}");
    assert!(desk.ipf(line).stdout.contains("The first is 0.500 s into the bag"));
    assert!(desk.read("r.html").contains(">Timing<"));
}

#[test]
fn an_output_with_its_inputs_replays_alone() {
    let desk = Desk::new();
    let first = desk
        .ipf(&format!("replay @/tests/bags/closure --out whole --with-inputs {AS_RECORDED}"))
        .json(0);
    let second =
        desk.ipf(&format!("replay whole --against whole --time-tolerance 0 {AS_RECORDED}")).json(0);
    assert!(first["inputs"] == second["inputs"] && first["inputs"]["/tf_static"]["messages"] == 1);
    assert!(second["compared"].as_u64() > Some(100), "{second}");
}

#[test]
fn a_bag_is_checked_and_one_that_leads_to_no_plan_fails() {
    let desk = Desk::new();
    let check = desk.ipf("replay @/tests/bags/drive --check --json").json(0);
    assert!(check["inputs"]["map"]["topic"] == "/map" && check["clock"] == "recorded", "{check}");
    let elsewhere = "replay @/tests/bags/drive --remap plan:=/elsewhere";
    assert_eq!(desk.ipf(&format!("{elsewhere} --check")).code, 1);
    let run = desk.ipf(elsewhere);
    assert!(run.code == 1 && run.stdout.contains("Nothing was tested"), "{}", run.stdout);
    assert!(run.stderr.contains("add --remap plan:=/plan"), "{}", run.stderr);
    desk.ipf("replay @/tests/bags/drive --clock topic").refuses("has no message on /clock");
}

#[test]
fn the_record_command_names_the_topics_as_the_node_has_them() {
    let line = Desk::new().ipf("record-command --namespace van --remap odom:=/ekf").stdout;
    let words: Vec<_> = line.split_whitespace().collect();
    assert_eq!(words[..3], ["ros2", "bag", "record"]);
    for topic in ["/tf", "/clock", "/ekf", "/van/map", "/van/ipf_planner/trajectory"] {
        assert!(words.contains(&topic), "{line}");
    }
    assert!(!line.contains("odom") && !line.contains("markers"), "{line}");
}

#[cfg(unix)]
#[test]
fn an_interrupted_replay_leaves_nothing_behind() {
    use std::os::unix::process::ExitStatusExt;
    use std::time::{Duration, Instant};

    let desk = Desk::new();
    let bag = fs::File::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bags/drive/drive_0.mcap"));
    desk.write("bag.zstd", zstd::encode_all(bag.unwrap(), 1).unwrap());
    // Nothing writes to the pipe, so the replay waits there with its bag unpacked and its draft open.
    assert!(Command::new("mkfifo").arg(desk.path("pipe")).status().unwrap().success());
    let count = || fs::read_dir(&desk.0).unwrap().count();
    let (before, began) = (count(), Instant::now());
    let mut replay = desk
        .command("replay bag.zstd --out new --against pipe")
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while count() < before + 2 && began.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(10));
    }
    let during = count();
    Command::new("sh").args(["-c", &format!("kill -INT {}", replay.id())]).status().unwrap();
    assert_eq!((replay.wait().unwrap().signal(), during, count()), (Some(2), before + 2, before));
}

#[test]
fn a_failure_that_cannot_be_saved_is_a_warning() {
    let desk = Desk::new();
    desk.write("none.yaml", "outputs.failure_megabytes: 0");
    let run =
        desk.ipf("replay @/tests/bags/closure --save-failures saved --config none.yaml --json");
    assert!(run.json(0)["failures"].as_u64() > Some(0));
    assert!(run.stderr.contains("not saved") && run.stderr.contains("outputs.failure_megabytes"));
}

#[test]
fn the_manual_gives_the_whole_record_command() {
    let manual = include_str!("../../docs/replay.md").replace("\\\n  ", "");
    let line = Desk::new().ipf("record-command").stdout;
    assert!(manual.contains(&line), "docs/replay.md should have this line:\n{line}");
}

#[test]
fn a_recording_that_begins_in_the_middle_of_a_drive_matches_itself() {
    let desk = Desk::new();
    desk.ipf("sim @/examples/traffic.yaml --bag whole.mcap --json").json(0);
    let whole = fs::read(desk.path("whole.mcap")).unwrap();
    let messages = || mcap::MessageStream::new(&whole).unwrap().map(Result::unwrap);
    let began = messages().next().unwrap().log_time;
    for seconds in [1, 5, 9] {
        let mut cut = mcap::Writer::new(fs::File::create(desk.path("cut.mcap")).unwrap()).unwrap();
        let log_time = began + seconds * 1_000_000_000;
        for message in messages() {
            if ["/map", "/ipf_planner/settings"].contains(&&*message.channel.topic) {
                cut.write(&mcap::Message { log_time, ..message }).unwrap();
            } else if message.log_time >= log_time {
                cut.write(&message).unwrap();
            }
        }
        cut.finish().unwrap();
        let line = "replay cut.mcap --against cut.mcap --json";
        assert!(desk.ipf(line).json(0)["warnings"].to_string().contains("middle of a drive"));
        // A build that cannot drive there is still found out.
        assert_eq!(
            desk.ipf(&format!("{line} --set limits.min_clearance=30")).json(1)["passed"],
            false
        );
    }
}

#[test]
fn in_closed_loop_a_slower_car_drives_on_after_the_end_of_its_bag() {
    let desk = Desk::new();
    let line =
        format!("replay @/tests/bags/drive --closed-loop --set limits.max_speed=2 {AS_RECORDED}");
    let run = desk.ipf(&line).json(0);
    // The bag lasts 9.5 s, and its route is 30 m long.
    assert!(run["measures"]["arrived"] == 1 && run["measures"]["duration"].as_f64() > Some(15.0));
    assert!(run["warnings"][0].as_str().unwrap().contains("over a length from the recorded one"));
}
