//! What users stored in format 1 still opens. The files in `tests/format1` are never renewed.
#![cfg(feature = "tools")]

use std::process::Command;

use serde_json::Value;

fn ipf(line: &str) -> Value {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format1");
    let mut command = Command::new(env!("CARGO_BIN_EXE_ipf"));
    let output = command.current_dir(folder).args(line.split(' ')).arg("--json").output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(0 | 1)), "{complaint}");
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_scenario_and_a_configuration_open() {
    assert_eq!(ipf("plan traffic.yaml --config sedan.yaml")["status"], "ok");
}

#[test]
fn a_saved_failure_fails_for_the_same_reason() {
    assert_eq!(ipf("plan failure.yaml")["status"], "path_blocked");
}

#[test]
fn a_bag_replays_and_is_compared_with_its_baseline() {
    let report = ipf("replay closure --config closure.yaml --against closure.expected");
    assert!(report["plans"].as_u64() > report["failures"].as_u64(), "{report}");
    assert!(report["differences"].is_u64() && report["compared"].as_u64() > Some(100), "{report}");
}
