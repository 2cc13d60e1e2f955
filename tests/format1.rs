//! What users stored in format 1 still opens. The files in `tests/format1` are never renewed: those
//! at its top were saved by commit eca13a0, and those in `57e5e27` by that commit.
#![cfg(feature = "tools")]

use std::fs;
use std::process::Command;

use serde_json::Value;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format1");

fn ipf(line: &str) -> Value {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ipf"));
    let output = command.current_dir(FOLDER).args(line.split(' ')).arg("--json").output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 1)), "{line}: {complaint}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_scenario_and_a_configuration_open() {
    assert_eq!(ipf("plan traffic.yaml --config sedan.yaml")["status"], "ok");
    for file in fs::read_dir(format!("{FOLDER}/57e5e27/config")).unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let report = ipf(&format!("plan 57e5e27/depot.yaml --config 57e5e27/config/{name}"));
        assert_eq!(report["status"], "ok", "{name}");
    }
}

#[test]
fn a_saved_failure_fails_for_the_same_reason() {
    for file in ["failure.yaml", "57e5e27/failure-000001-path_blocked.yaml"] {
        assert_eq!(ipf(&format!("plan {file}"))["status"], "path_blocked");
    }
}

#[test]
fn a_bag_replays_and_is_compared_with_its_baseline() {
    for (bag, flags) in [
        ("closure", " --config closure.yaml"),
        ("57e5e27/bags/tracker", ""),
        ("57e5e27/bags/map_only", ""),
    ] {
        let report = ipf(&format!("replay {bag} --against {bag}.expected{flags}"));
        assert!(report["plans"].as_u64() > report["failures"].as_u64(), "{report}");
        assert!(report["compared"].as_u64() > Some(100), "{report}");
        assert!(!report["warnings"].to_string().contains("setting"), "{report}");
    }
}

#[test]
fn baselines_without_measures_are_compared_by_their_trajectories() {
    for case in ipf("compare 57e5e27/bags")["bags"].as_array().unwrap() {
        assert!(case["status"] != "error" && case["detail"].to_string().contains("beyond 0.05 m"));
    }
}
