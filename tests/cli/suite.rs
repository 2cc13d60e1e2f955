//! `ipf compare` and `ipf renew`.

use std::fs;

use crate::desk::Desk;

/// A desk whose folder `bags` holds two bags, and no baselines.
fn with_bags() -> Desk {
    let desk = Desk::new();
    let bag = |name| {
        fs::read(format!("{}/tests/bags/{name}/{name}_0.mcap", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    desk.write("bags/a&b.mcap", bag("drive"));
    desk.write("bags/yard/closure/closure_0.mcap", bag("closure"));
    desk
}

#[test]
fn renewed_baselines_pass_until_something_changes() {
    let desk = with_bags();
    let run = desk.ipf("compare bags");
    assert!(run.code == 2 && run.stdout.contains("`ipf renew` makes it"), "{}", run.stdout);
    assert!(desk.ipf("renew bags").stdout.ends_with("2 bags: 2 renewed, 0 failed, 0 errors.\n"));
    let results = desk.ipf("compare bags --json --jobs 2").json(0);
    assert_eq!([0, 1].map(|index| &results["bags"][index]["name"]), ["a&b", "yard/closure"]);

    let slower = "bags --set limits.max_speed=2";
    let line = format!("compare {slower} --exact --report pages --junit pages/junit.xml");
    assert_eq!(desk.ipf(&line).code, 1);
    assert_eq!(desk.ipf("compare bags --exact").code, 0);
    let xml = desk.read("pages/junit.xml");
    assert!(
        xml.contains(r#"tests="2" failures="2" errors="0""#) && xml.contains(r#"name="a&#38;b""#),
        "{xml}"
    );
    assert!(desk.read("pages/index.html").contains(r#"href="./2-yard_closure.html""#));
    assert!(desk.read("pages/2-yard_closure.html").contains("Replay of yard/closure"));

    desk.ipf(&format!("renew {slower} --json")).json(0);
    desk.ipf(&format!("compare {slower} --json")).json(0);
    assert_eq!(fs::read_dir(desk.path("bags")).unwrap().count(), 3);
}

#[test]
fn a_run_that_tests_nothing_replaces_no_baseline() {
    let desk = with_bags();
    desk.ipf("renew bags --json").json(0);
    let results = desk.ipf("renew bags --remap plan:=/elsewhere --json").json(1);
    assert_eq!(results["bags"][0]["detail"], "Nothing was tested: the node never planned.");
    desk.ipf("compare bags --json").json(0);
}

#[test]
fn a_folder_that_would_test_less_than_it_seems_to_is_refused() {
    let desk = with_bags();
    desk.write("empty/notes.txt", "");
    desk.ipf("compare empty").refuses("holds no bags");
    desk.ipf("compare bags/yard/closure").refuses("is one bag");
    desk.write("bags/a&b.expected/notes.txt", "mine");
    assert!(desk.ipf("renew bags").stderr.contains("is no bag, so it is not replaced"));
    assert_eq!(desk.read("bags/a&b.expected/notes.txt"), "mine");
    fs::remove_dir_all(desk.path("bags/yard/closure")).unwrap();
    desk.ipf("compare bags").refuses("is a baseline without its bag");
}

/// A folder with a bag, and a scenario whose path leads 5 cm past a box.
fn with_drives() -> Desk {
    let desk = with_bags();
    fs::remove_dir_all(desk.path("bags/yard")).unwrap();
    let scene =
        "path: [[0, 0], [40, 0]]\nobstacles: [{polygon: [[18, 1], [22, 1], [22, 3], [18, 3]]}]";
    desk.write("bags/yard/box.yaml", scene);
    desk.write("bags/van.yaml", "vehicle: {width: 2}");
    desk.ipf("renew bags --json").json(0);
    desk
}

#[test]
fn the_exit_code_tells_the_same_from_safer_and_slower_from_worse() {
    let desk = with_drives();
    assert_eq!(desk.ipf("compare bags --json").json(0)["bags"][1]["name"], "yard/box.yaml");

    let run = desk.ipf("compare bags --set optimizer.comfort_margin=0.6 --set limits.max_speed=4");
    assert!(run.code == 3 && run.stdout.contains("Driving is safer and slower."), "{}", run.stdout);

    let careless = "--set limits.min_clearance=0 --set optimizer.comfort_margin=0";
    let results =
        desk.ipf(&format!("compare bags {careless} --json --report p --junit p.xml")).json(1);
    let scene = &results["bags"][1];
    assert!(scene["measures"]["least_clearance"]["change"] == "worse", "{scene}");
    assert!(scene["changed_settings"]["limits.min_clearance"][1] == "0.1", "{scene}");
    for file in ["p/index.html", "p.xml"].map(|name| desk.read(name)) {
        assert!(
            file.contains("2-yard_box_yaml.html#t=") && file.contains("limits.min_clearance is 0")
        );
    }
}

#[test]
fn a_folder_and_a_single_case_set_their_thresholds_and_the_worst_comes_first() {
    let desk = with_drives();
    let slower = "compare bags --set limits.max_speed=4";
    desk.write("bags/thresholds.yaml", "duration: 50%\nleast_clearance: 1\npeak_jerk: 99");
    assert_eq!(desk.ipf(slower).code, 0);
    desk.write("bags/yard/box.yaml.thresholds.yaml", "duration: 0.5");
    let run = desk.ipf(slower);
    assert!(
        run.code == 1 && run.stdout.starts_with("worse     yard/box.yaml: duration"),
        "{}",
        run.stdout
    );
    desk.write("bags/thresholds.yaml", "durations: 1");
    assert!(desk.ipf(slower).stderr.contains("there is no measure `durations`"));
}
