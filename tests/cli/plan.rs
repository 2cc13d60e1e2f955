//! `ipf plan`, and the settings and outputs that the commands share.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::desk::Desk;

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
        let line = format!("plan @/examples/{name}.yaml --json --plot {name}.svg");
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
    let report = desk.ipf("plan s.yaml --json --out t.csv --dt 0.25").json(0);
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
    desk.ipf("plan again.yaml --json").json(0);
}

#[test]
fn the_configuration_and_the_preset_take_effect() {
    let desk = Desk::new();
    desk.write("s.yaml", format!("{STRAIGHT}optimizer: {{preset: default}}"));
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
    let report = desk.ipf("plan s.yaml --json --out t.csv --plot p.svg").json(1);
    assert_eq!(report["status"], "path_blocked");
    assert!((5.0..12.0).contains(&report["pose"]["x"].as_f64().unwrap()));
    assert!(desk.read("p.svg").contains(">refused here<") && !desk.read("p.svg").contains("<b>"));
    assert!(!desk.path("t.csv").exists());
}

#[test]
fn bad_input_exits_2_and_loses_nothing() {
    let desk = Desk::new();
    desk.write("s.yaml", "path: route.csv");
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

#[test]
fn the_namespace_chooses_among_the_blocks_of_a_fleet() {
    let desk = Desk::new();
    desk.write("s.yaml", STRAIGHT);
    let block =
        |name, speed| format!("/{name}/**: {{ros__parameters: {{limits.max_speed: {speed}}}}}\n");
    desk.write("fleet.yaml", block("van", 1) + &block("truck", 5));
    desk.ipf("plan s.yaml --config fleet.yaml").refuses("choose with --namespace");
    let report = desk.ipf("plan s.yaml --config fleet.yaml --namespace van --json").json(0);
    assert!(report["duration_s"].as_f64() > Some(20.0));
}

#[cfg(unix)]
#[test]
fn a_table_can_go_to_standard_output() {
    let desk = Desk::new();
    desk.write("s.yaml", STRAIGHT);
    let run = desk.ipf("plan s.yaml --out /dev/stdout");
    assert!(run.stdout.starts_with("t,x,y,"), "{}", run.stderr);
}

#[test]
fn a_scenario_that_lifts_a_configured_limit_is_warned_of() {
    let desk = Desk::new();
    desk.write("tug.yaml", "{limits: {max_steering_rate: 0.3, max_speed: 3}}");
    desk.write(
        "s.yaml",
        "{path: [[0, 0, 0], [9, 0, 0]], limits: {max_speed: 4, max_curvature: 1}}",
    );
    let output = desk.command("plan s.yaml --config tug.yaml").output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stderr),
        "warning: the scenario's `limits` lift max_speed from 3 to 4\n"
    );
}

#[test]
fn later_settings_win_and_those_in_force_can_be_read_back() {
    let desk = Desk::new();
    desk.write(
        "a.yaml",
        "limits: {max_speed: 1, max_jerk: 2, max_steering_angle: 0.7853981633974483}",
    );
    desk.write("b.yaml", "{limits.max_speed: 2, vehicle.wheelbase: 4}");
    desk.write("s.yaml", format!("{STRAIGHT}limits.min_clearance: 0.2\nlimits.max_jerk: 1"));
    let line = "plan s.yaml --config a.yaml --config b.yaml --set limits.min_clearance=0.3";
    let printed = desk.ipf(&format!("{line} --print-settings")).stdout;
    for setting in
        ["max_speed: 2.0", "max_jerk: 1.0", "min_clearance: 0.3", "max_curvature: 0.2499"]
    {
        assert!(printed.contains(setting), "{setting}: {printed}");
    }
    assert_eq!(printed.matches("deadline: .inf").count(), 2);
    desk.write("all.yaml", &printed);
    desk.write("s.yaml", STRAIGHT);
    assert_eq!(desk.ipf("plan s.yaml --config all.yaml --print-settings").stdout, printed);
    desk.ipf("plan s.yaml --set limits.max_sped=1").refuses("did you mean `max_speed`?");
    desk.ipf("plan s.yaml --set limits.max_speed=-1").refuses("--set: limits.max_speed is -1");
}

#[test]
fn the_name_of_an_output_chooses_its_format() {
    let desk = Desk::new();
    let zone = "speed_zones: [{polygon: [[8, -3], [14, -3], [14, 3], [8, 3]], max_speed: 1.5}]";
    desk.write("s.yaml", format!("{STRAIGHT}{zone}"));
    assert_eq!(desk.ipf("plan s.yaml --out a.json --plot a.PNG").stderr, "");
    let rows: Vec<Value> = serde_json::from_str(&desk.read("a.json")).unwrap();
    assert!(rows[1]["t"] == 0.05 && rows[rows.len() - 1]["x"].as_f64() > Some(19.999));
    let image =
        image::load_from_memory(&fs::read(desk.path("a.PNG")).unwrap()).unwrap().into_rgb8();
    let count = |colour: [u8; 3], rows: std::ops::Range<u32>| {
        image
            .enumerate_pixels()
            .filter(|(_, y, pixel)| rows.contains(y) && pixel.0 == colour)
            .count()
    };
    // The title's ink, and the blue of the track.
    assert!(count([0x1e, 0x29, 0x3b], 0..90) > 20 && count([0x25, 0x63, 0xeb], 100..600) > 2000);

    let table = desk.ipf("plan s.yaml --out -");
    assert!(
        table.stdout.starts_with("t,x,y,")
            && !table.stdout.contains("ok")
            && table.stderr.starts_with("ok")
    );
    let picture = desk.ipf("plan s.yaml --plot -").stdout;
    assert!(
        picture.contains(">speed zone<")
            && picture.contains(">1.5 m/s<")
            && !desk.path("-").exists()
    );
    desk.ipf("plan s.yaml --out - --json").refuses("share standard output");
    assert!(desk.ipf("plan s.yaml --plot a.pdf").stderr.contains("is written as SVG"));
}

#[test]
fn unknown_cells_are_named_and_drawn_unlike_walls() {
    let desk = Desk::new();
    desk.write("m.pgm", "P2 4 1 255 205 254 254 0");
    desk.write("m.yaml", "{image: m.pgm, resolution: 10, origin: [-5, -5, 0], negate: 0, free_thresh: 0.196, occupied_thresh: 0.65}");
    desk.write("s.yaml", format!("{STRAIGHT}map: m.yaml"));
    let detail = desk.ipf("plan s.yaml --json --plot p.svg").json(1)["detail"].to_string();
    assert!(detail.contains("unknown cells") && detail.contains("inputs.unknown"), "{detail}");
    assert!(
        [">unknown cells<", ">blocked cells<"].iter().all(|name| desk.read("p.svg").contains(name))
    );
    desk.ipf("plan s.yaml --json --set inputs.unknown=free").json(0);
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let script = Desk::new().ipf("completions bash").stdout;
    assert!(script.contains("record-command") && script.contains("--print-settings"));
}

#[test]
fn a_plan_that_a_deadline_cuts_short_says_so() {
    let desk = Desk::new();
    desk.write("s.yaml", STRAIGHT);
    let hasty = desk.ipf("plan s.yaml --set optimizer.deadline=0 --json");
    assert!(hasty.json(0)["cut_short"] == true && hasty.stderr.contains("cut the plan short"));
    assert_eq!(desk.ipf("plan s.yaml --json").json(0)["cut_short"], false);
}
