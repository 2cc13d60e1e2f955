//! The page of a drive, in headless Chromium. Without `chromium` on the `PATH` those tests are
//! skipped, unless `IPF_REQUIRE_CHROMIUM` is set.

use std::process::Command;

use serde_json::Value;

use crate::desk::Desk;

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
                     --disable-background-networking --disable-component-update --dump-dom";

/// What the page `name` shows at each of `times`. Any error of its script fails the test.
fn probe(desk: &Desk, name: &str, times: &[f64]) -> Option<Value> {
    let watch =
        "<script>const errors = []; onerror = (message) => { errors.push(message); };</script>";
    let page = desk.read(name).replacen("<style>", &format!("{watch}<style>"), 1);
    desk.write(
        "probe.html",
        format!("{page}<script>const TIMES = {times:?};\n{}</script>", include_str!("probe.js")),
    );
    let mut chromium = Command::new("chromium");
    chromium
        .args(FLAGS.split(' '))
        .arg(format!("--user-data-dir={}", desk.path("profile").display()));
    // The page needs no network, and the browser is to look up nothing of its own.
    chromium.arg("--host-resolver-rules=MAP * ~NOTFOUND");
    // As root, Chromium does not start with its sandbox.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&desk.0.path().metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    let Ok(output) = chromium.arg(format!("file://{}", desk.path("probe.html").display())).output()
    else {
        assert!(std::env::var_os("IPF_REQUIRE_CHROMIUM").is_none(), "chromium is not on the PATH");
        eprintln!("skipped: chromium is not on the PATH");
        return None;
    };
    let text = String::from_utf8_lossy(&output.stdout);
    let codes = text
        .split("PROBE")
        .nth(1)
        .unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let bytes: Vec<u8> =
        codes.split(' ').map(|code| code.parse().expect("the probe has run")).collect();
    let seen: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!(seen["errors"], serde_json::json!([]));
    Some(seen)
}

#[test]
fn the_page_of_a_simulation_shows_the_wall_while_it_stops_the_car() {
    const NAME: &str = "</script><img src=x onerror='window.injected=true'>";
    let desk = Desk::new();
    let wall = "{polygon: [[30, -30], [31, -30], [31, 30], [30, 30]], appears: 2, vanishes: 10}";
    // Far from the origin, where a canvas's own arithmetic would fail.
    let wall = wall.replace("[30,", "[5000030,").replace("[31,", "[5000031,");
    let path = "[[5000000, 0, 0], [5000050, 0, 0]]";
    desk.write("s.yaml", format!("name: \"{NAME}\"\npath: {path}\nobstacles: [{wall}]"));
    desk.ipf("sim s.yaml --report r.html --json").json(0);
    let Some(seen) = probe(&desk, "r.html", &[1.0, 9.5, 1000.0]) else { return };
    assert_eq!(
        (&seen["title"], &seen["injected"]),
        (&format!("Simulation of {NAME}").into(), &false.into())
    );
    for (index, words, is_blocked) in
        [(0, "driving", false), (1, "path_blocked", true), (2, "(5000050.0", false)]
    {
        let Value::Object(at) = &seen["at"][index] else { panic!("{seen}") };
        let readout = at["readout"].as_str().unwrap().replace("(5000049.9", "(5000050.0");
        assert!(readout.contains(words), "{readout}");
        for thing in ["obstacle", "refusal"] {
            assert_eq!(at["pixels"][thing].as_u64() > Some(30), is_blocked, "{thing} in {at:?}");
        }
    }
    assert!(seen["events"].as_str().unwrap().contains("times, until"), "{}", seen["events"]);
}

#[test]
fn the_page_of_a_comparison_shows_both_runs_and_the_settings_that_differ() {
    let desk = Desk::new();
    desk.ipf("replay @/tests/bags/drive --out before --json").json(0);
    desk.ipf("replay @/tests/bags/drive --against before --set limits.max_speed=4 --report r.html --json").json(1);
    assert!(desk.read("r.html").contains("Settings that differ from the other run"));
    let Some(seen) = probe(&desk, "r.html", &[0.0, 0.6]) else { return };
    let readout = seen["at"][1]["readout"].as_str().unwrap();
    assert!(
        ["Car", "Other run", "trajectories differ"].iter().all(|words| readout.contains(words)),
        "{readout}"
    );
    let other = |index: usize| seen["at"][index]["pixels"]["other"].as_u64().unwrap();
    assert!(other(0) == 0 && other(1) > 100, "{seen}");
}
