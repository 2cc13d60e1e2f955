//! `ipf sim` as a user runs it. The drives themselves are tested beside the simulator.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

const ROAD: &str = "path: [[0, 0, 0], [10, 0, 0], [20, 2, 0], [25, 2, 0]]\n";

/// Runs `ipf sim --json` in `folder`, and returns its exit code and what it printed.
fn sim(folder: &Path, scenario: &str, flags: &[&str]) -> (i32, Value) {
    std::fs::write(folder.join("scenario.yaml"), scenario).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_ipf"));
    command.current_dir(folder).args(["sim", "scenario.yaml", "--json"]).args(flags);
    let output = command.output().unwrap();
    (output.status.code().unwrap(), serde_json::from_slice(&output.stdout).unwrap_or_default())
}

#[test]
fn a_drive_gives_its_figures_a_table_and_a_picture() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let (code, report) =
        sim(folder.path(), ROAD, &["--out", "a.csv", "--plot", "a.svg", "--dt", "0.1"]);
    assert_eq!(
        (code, &report["reached_goal"], &report["collided"]),
        (0, &true.into(), &false.into())
    );
    assert!((1e-4..0.1).contains(&report["max_lateral_error_m"].as_f64().unwrap()));
    assert!((1e-3..2.0).contains(&report["max_heading_error_deg"].as_f64().unwrap()));
    assert!(read("a.svg").contains("Lateral error"));

    let table = read("a.csv");
    assert!(table.starts_with("t,x,y,yaw,speed,acceleration,curvature\n"));
    let numbers = |row: &str| row.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = table.lines().skip(1).map(numbers).collect();
    let last = rows.last().unwrap();
    assert_eq!((rows[1][0], last[0], last[4]), (0.1, report["duration_s"].as_f64().unwrap(), 0.0));
    assert!((last[1] - 25.0).hypot(last[2] - 2.0) < 0.05);

    sim(folder.path(), ROAD, &["--out", "same.csv", "--dt", "0.1"]);
    sim(folder.path(), ROAD, &["--out", "other.csv", "--dt", "0.1", "--seed", "1"]);
    assert!(read("same.csv") == table && read("other.csv") != table);
}

#[test]
fn a_drive_that_does_not_arrive_exits_1_and_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let barrier = "obstacles: [{polygon: [[15, -20], [16, -20], [16, 20], [15, 20]]}]";
    let runaway = "obstacles: [{polygon: [[-4, -30], [-3, -30], [-3, 30]], velocity: [20, 0]}]";
    for (obstacles, flags, status) in [
        (barrier, &[][..], "stuck"),
        (runaway, &[], "collided"),
        ("", &["--time-limit", "1"], "out_of_time"),
    ] {
        let (code, report) = sim(folder.path(), &format!("{ROAD}{obstacles}"), flags);
        assert_eq!((code, report["status"].as_str()), (1, Some(status)));
        assert_eq!(report["reached_goal"], false);
        assert_eq!(report["collided"], status == "collided");
    }
    assert_eq!(sim(folder.path(), "path: nowhere.csv", &[]).0, 2);
}
