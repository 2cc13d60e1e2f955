//! The `ipf` program as users run it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder to run in, with settings that lift the deadlines.
struct Desk(TempDir);

struct Run {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("patient.yaml", "{optimizer.deadline: .inf, search.deadline: .inf}");
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `ipf` with `line` split at spaces. `@` stands for the project's folder.
    fn command(&self, line: &str) -> Command {
        let arguments = line.split(' ').map(|word| word.replace('@', env!("CARGO_MANIFEST_DIR")));
        let mut command = Command::new(env!("CARGO_BIN_EXE_ipf"));
        command.args(arguments).current_dir(&self.0).env("TMPDIR", self.0.path());
        command
    }

    fn ipf(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: output.status.code().unwrap(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    fn json(&self, code: i32) -> Value {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    fn refuses(&self, cause: &str) {
        assert_eq!((self.code, self.stdout.as_str()), (2, ""), "{}", self.stderr);
        assert!(self.stderr.contains(cause), "{}", self.stderr);
    }
}

/// The stems of the files in one of the project's folders that end in `suffix`.
fn names_in(folder: &str, suffix: &str) -> Vec<String> {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    let stem =
        |entry: fs::DirEntry| Some(entry.file_name().to_str()?.strip_suffix(suffix)?.to_owned());
    let names: Vec<_> = entries.flatten().filter_map(stem).collect();
    assert!(!names.is_empty());
    names
}

const STRAIGHT: &str = "path: [[0, 0, 0], [10, 0, 0], [20, 0, 0]]\n";

#[test]
fn every_example_is_solved_and_drawn() {
    let desk = Desk::new();
    for name in names_in("examples", ".yaml") {
        let line =
            format!("plan @/examples/{name}.yaml --config patient.yaml --json --plot {name}.svg");
        assert_eq!(desk.ipf(&line).json(0)["status"], "ok");
        let picture = desk.read(&format!("{name}.svg"));
        assert!(
            picture.contains(">swept body<")
                && picture.contains(">Curvature<")
                && !picture.contains("NaN")
        );
    }
    assert!(desk.read("parking.svg").contains(">gear change<"));
    assert!(desk.read("traffic.svg").contains(">predicted<"));
    assert!(desk.read("depot.svg").contains(">blocked cells<"));
}

#[test]
fn the_table_has_a_row_every_period_and_one_at_the_end() {
    let desk = Desk::new();
    desk.write("s.yaml", STRAIGHT);
    let report = desk.ipf("plan s.yaml --config patient.yaml --json --out t.csv --dt 0.25").json(0);
    for stage in ["index", "search", "rebound", "refinement", "verify", "optimize", "total"] {
        assert!(report["timing_ms"][stage].as_f64() <= report["timing_ms"]["total"].as_f64());
        assert!(report["timing_ms"][stage].is_number());
    }
    let table = desk.read("t.csv");
    assert!(table.starts_with("t,x,y,yaw,speed,acceleration,curvature\n"));
    let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = table.lines().skip(1).map(numbers).collect();
    let (last, regular) = rows.split_last().unwrap();
    assert!(regular.iter().zip(0..).all(|(row, index)| row[0] == 0.25 * f64::from(index)));
    assert_eq!((Some(last[0]), last[4]), (report["duration_s"].as_f64(), 0.0));
    assert!((last[1] - 20.0).abs() < 1e-6);

    desk.write("again.yaml", "path: t.csv");
    desk.ipf("plan again.yaml --config patient.yaml --json").json(0);
}

#[test]
fn the_configuration_and_the_preset_take_effect() {
    let desk = Desk::new();
    desk.write("s.yaml", format!("{STRAIGHT}optimizer: {{deadline: .inf, preset: default}}"));
    desk.write("slow.yaml", "ipf_planner:\n  ros__parameters:\n    limits:\n      max_speed: 1\n");
    let duration = |flags| {
        desk.ipf(&format!("plan s.yaml --json{flags}")).json(0)["duration_s"].as_f64().unwrap()
    };
    assert!(duration("") < 10.0 && duration(" --config slow.yaml") > 20.0);
    assert_ne!(duration(""), duration(" --preset paper"));
}

#[test]
fn a_refusal_exits_1_and_shows_where() {
    let desk = Desk::new();
    let wall = "obstacles: [{polygon: [[10, -50], [10.1, -50], [10.1, 50], [10, 50]]}]";
    desk.write("s.yaml", format!("name: <b>&\n{STRAIGHT}{wall}"));
    let report =
        desk.ipf("plan s.yaml --config patient.yaml --json --out t.csv --plot p.svg").json(1);
    assert_eq!(report["status"], "path_blocked");
    assert!((5.0..12.0).contains(&report["pose"]["x"].as_f64().unwrap()));
    assert!(desk.read("p.svg").contains(">refused here<") && !desk.read("p.svg").contains("<b>"));
    assert!(!desk.path("t.csv").exists());
}

#[test]
fn bad_input_exits_2_and_loses_nothing() {
    let desk = Desk::new();
    desk.write("s.yaml", "path: route.csv\noptimizer: {deadline: .inf}");
    desk.write("route.csv", "0,0\n20,0\n");
    desk.write("typo.yaml", "gaol: {x: 0, y: 0, yaw: 0}");
    desk.ipf("plan absent.yaml --json").refuses("absent.yaml");
    desk.ipf("plan typo.yaml --json")
        .refuses("typo.yaml: unknown key `gaol`; did you mean `goal`?");
    desk.ipf("plan s.yaml --dt 0").refuses("--dt");
    desk.ipf("plan s.yaml --out nowhere/t.csv").refuses("nowhere/t.csv");
    desk.ipf("plan s.yaml --out nowhere/").refuses("is a directory");
    desk.ipf("plan s.yaml --out ./route.csv").refuses("already uses that file");
    desk.ipf("plan s.yaml --out a.csv --plot ./a.csv").refuses("already uses that file");
    desk.ipf("replay @/tests/bags/drive --out new --report nowhere/r.html")
        .refuses("nowhere/r.html");
    assert!(!desk.path("a.csv").exists() && !desk.path("new").exists());
    desk.ipf("replay route.csv").refuses("neither an MCAP file nor an SQLite database");
    desk.ipf("replay @/tests/bags/drive --out route.csv").refuses("already exists");
    desk.ipf("replay @/tests/bags/drive --report route.csv").refuses("already exists");
    assert_eq!(desk.read("route.csv"), "0,0\n20,0\n");
}

const AS_RECORDED: &str = "--config @/tests/bags/config.yaml --json";

#[test]
fn every_bag_gives_its_expected_result() {
    let desk = Desk::new();
    for name in names_in("tests/bags", ".expected") {
        let line = format!(
            "replay @/tests/bags/{name} --against @/tests/bags/{name}.expected {AS_RECORDED}"
        );
        let run = desk.ipf(&line);
        assert_eq!(
            run.code, 0,
            "{name}: {}{}tests/bags/config.yaml says how to renew it",
            run.stdout, run.stderr
        );
        let report = run.json(0);
        assert!(report["plans"].as_u64() > report["failures"].as_u64());
    }
}

#[test]
fn a_replay_gives_the_same_bytes_every_time_whatever_the_deadline() {
    let desk = Desk::new();
    desk.write("hasty.yaml", "optimizer.deadline: 0");
    let first =
        desk.ipf("replay @/tests/bags/closure --json --out a.mcap --config patient.yaml").json(0);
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
    let page = desk.read("r.html");
    assert!(
        page.contains(">replayed<") && page.contains(">recorded<") && page.contains(">Timing<")
    );
}

#[test]
fn the_namespace_chooses_among_the_blocks_of_a_fleet() {
    let desk = Desk::new();
    desk.write("s.yaml", format!("{STRAIGHT}optimizer: {{deadline: .inf}}"));
    let block =
        |name, speed| format!("/{name}/**: {{ros__parameters: {{limits.max_speed: {speed}}}}}\n");
    desk.write("fleet.yaml", block("van", 1) + &block("truck", 5));
    desk.ipf("plan s.yaml --config fleet.yaml").refuses("choose with --namespace");
    let report = desk.ipf("plan s.yaml --config fleet.yaml --namespace van --json").json(0);
    assert!(report["duration_s"].as_f64() > Some(20.0));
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
    let mut replay = desk.command("replay bag.zstd --out new --against pipe").spawn().unwrap();
    while count() < before + 2 && began.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(10));
    }
    let during = count();
    Command::new("sh").args(["-c", &format!("kill -INT {}", replay.id())]).status().unwrap();
    assert_eq!((replay.wait().unwrap().signal(), during, count()), (Some(2), before + 2, before));
}

#[cfg(unix)]
#[test]
fn a_table_can_go_to_standard_output() {
    let desk = Desk::new();
    desk.write("s.yaml", STRAIGHT);
    let run = desk.ipf("plan s.yaml --config patient.yaml --out /dev/stdout");
    assert!(run.stdout.starts_with("t,x,y,"), "{}", run.stderr);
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
fn a_scenario_that_lifts_a_configured_limit_is_warned_of() {
    let desk = Desk::new();
    desk.write(
        "tug.yaml",
        "{optimizer.deadline: .inf, limits: {max_steering_rate: 0.3, max_speed: 3}}",
    );
    desk.write(
        "s.yaml",
        "{path: [[0, 0, 0], [9, 0, 0]], limits: {max_speed: 2, max_curvature: 1}}",
    );
    let output = desk.command("plan s.yaml --config tug.yaml").output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stderr),
        "warning: the scenario's `limits` lift max_steering_rate from 0.3 to inf\n"
    );
}
