//! `ipf sim` as a user runs it. The drives themselves are tested beside the simulator.

use serde_json::Value;

use crate::desk::Desk;

const ROAD: &str = "path: [[0, 0, 0], [10, 0, 0], [20, 2, 0], [25, 2, 0]]\n";

/// Runs `ipf sim --json`, and returns its exit code and what it printed.
fn sim(desk: &Desk, scenario: &str, flags: &[&str]) -> (i32, Value) {
    desk.write("scenario.yaml", scenario);
    let run = desk.ipf(&[&["sim scenario.yaml --json"], flags].concat().join(" "));
    (run.code, serde_json::from_str(&run.stdout).unwrap_or_default())
}

#[test]
fn a_drive_gives_its_figures_a_table_and_a_picture() {
    let desk = Desk::new();
    let (code, report) = sim(&desk, ROAD, &["--out", "a.csv", "--plot", "a.svg", "--dt", "0.1"]);
    assert_eq!(
        (code, &report["reached_goal"], &report["collided"]),
        (0, &true.into(), &false.into())
    );
    assert!((1e-4..0.1).contains(&report["max_lateral_error_m"].as_f64().unwrap()));
    assert!((1e-3..2.0).contains(&report["max_heading_error_deg"].as_f64().unwrap()));
    assert!(desk.read("a.svg").contains("Lateral error"));

    let table = desk.read("a.csv");
    assert!(table.starts_with("t,x,y,yaw,speed,acceleration,curvature\n"));
    let numbers = |row: &str| row.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = table.lines().skip(1).map(numbers).collect();
    let last = rows.last().unwrap();
    assert_eq!((rows[1][0], last[0], last[4]), (0.1, report["duration_s"].as_f64().unwrap(), 0.0));
    assert!((last[1] - 25.0).hypot(last[2] - 2.0) < 0.05);

    sim(&desk, ROAD, &["--out", "same.csv", "--dt", "0.1"]);
    sim(&desk, ROAD, &["--out", "other.csv", "--dt", "0.1", "--seed", "1"]);
    assert!(desk.read("same.csv") == table && desk.read("other.csv") != table);
}

#[test]
fn a_drive_that_does_not_arrive_exits_1_and_says_why() {
    let desk = Desk::new();
    let barrier = "obstacles: [{polygon: [[15, -20], [16, -20], [16, 20], [15, 20]]}]";
    let runaway = "obstacles: [{polygon: [[-4, -30], [-3, -30], [-3, 30]], velocity: [20, 0]}]";
    for (obstacles, flags, status) in [
        (barrier, &[][..], "stuck"),
        (runaway, &[], "collided"),
        ("", &["--time-limit", "1"], "out_of_time"),
    ] {
        let (code, report) = sim(&desk, &format!("{ROAD}{obstacles}"), flags);
        assert_eq!((code, report["status"].as_str()), (1, Some(status)));
        assert_eq!(report["reached_goal"], false);
        assert_eq!(report["collided"], status == "collided");
    }
    assert_eq!(sim(&desk, "path: nowhere.csv", &[]).0, 2);
}

#[test]
fn the_bag_of_a_drive_repeats_it() {
    let desk = Desk::new();
    let crate_on_the_road = "obstacles: [{polygon: [[18, 2], [19, 2]], appears: 1, vanishes: 6}]";
    let scenario = format!("{ROAD}{crate_on_the_road}\nlimits.max_speed: 3");
    let (code, drive) = sim(&desk, &scenario, &["--bag", "run"]);
    let exactly = "--position-tolerance 0 --speed-tolerance 0 --time-tolerance 0";
    let replay = desk.ipf(&format!("replay run --against run --json {exactly}")).json(0);
    assert!(
        code == 0 && replay["settings"] == "bag" && replay["warnings"][0].is_null(),
        "{replay}"
    );
    assert_eq!(replay["failures"], drive["refusals"]);
    let slower = desk.ipf("replay run --against run --set limits.max_speed=2");
    assert!(
        slower.code == 1 && slower.stdout.contains("limits.max_speed is 2.0, and was 3.0"),
        "{}",
        slower.stdout
    );
}

#[test]
fn the_output_of_a_drive_grows_in_proportion_to_its_length() {
    let desk = Desk::new();
    let bytes = |metres: u32| {
        let bag = format!("{metres}.mcap");
        assert_eq!(
            sim(&desk, &format!("path: [[0, 0, 0], [{metres}, 0, 0]]"), &["--bag", &bag]).0,
            0
        );
        std::fs::metadata(desk.path(&bag)).unwrap().len()
    };
    let (short, long) = (bytes(100), bytes(1000));
    assert!(long < 15 * short, "{short} and {long} bytes");
}
