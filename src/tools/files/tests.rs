use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::fs;

use proptest::prelude::*;

use super::damage::{damage, seeded};
use super::*;
use crate::model::geometry::Pose;
use crate::model::world::{Grid, Layer, Motion, Obstacle, SpeedZone, World};
use crate::node::config::{Config, load_config};
use crate::node::files::{save_failure, yaml};
use crate::planning::PlanSettings;

const SCENARIO: &str = "
name: 2024
limits: {max_speed: 3}
start: {x: 0, y: 0.1, yaw: 0, speed: 1, acceleration: -1e-2}
bounds: [-10, -10, 30, 10]
obstacles:
  - polygon: [[10, 2], [12, 2], [12, 4]]
  - {polygon: [[5, 9], [6, 9]], velocity: [0, -1.2]}
  - polygon: [[20, 5]]
    predicted_path: [{t: 0, x: 20, y: 5}, {t: 2.5, x: 20, y: 0, yaw: 1}]
  - {polygon: [[15, 0]], appears: 2, vanishes: 4}
path: [[0, 0, 0], [20, 0, 0.5]]
";

/// Loads `scenario.yaml` from a folder of `files`.
fn load_from(files: &[(&str, &[u8])], config: &Config) -> Result<Scenario, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let file = folder.path().join(name);
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, bytes).unwrap();
    }
    Scenario::load(&folder.path().join("scenario.yaml"), config)
}

fn load(text: &str) -> Result<Scenario, Error> {
    load_from(&[("scenario.yaml", text.as_bytes())], &Config::default())
}

#[test]
fn a_scenario_gives_its_request_and_the_world_at_time_zero() {
    let scenario = load(SCENARIO).unwrap();
    let start = scenario.request.start;
    assert_eq!((start.pose.y, start.speed, start.acceleration), (0.1, 1.0, -0.01));
    assert_eq!(
        (scenario.name.as_str(), scenario.request.goal),
        ("2024", Pose::new(20.0, 0.0, 0.5))
    );
    assert_eq!(scenario.obstacles[1].0.motion, Motion::Velocity([0.0, -1.2]));
    assert_eq!(scenario.obstacles[3].1, 2.0..4.0);
    let world = scenario.world().unwrap();
    assert_eq!(world.movers().count(), 2);
    assert_eq!(world.layers().iter().flat_map(Layer::outlines).count(), 4 + 3);
}

#[test]
fn limits_that_a_scenario_omits_come_from_the_configuration() {
    let mut config = Config::default();
    (config.limits.max_curvature, config.limits.max_steering_rate) = (0.3, 0.5);
    let limits = |text: &str| {
        load_from(&[("scenario.yaml", text.as_bytes())], &config).unwrap().request.limits
    };
    assert_eq!(limits("path: [[0, 0, 0]]"), config.limits);
    assert_eq!(limits("{path: [[0, 0, 0]], limits.max_speed: 3}").max_steering_rate, 0.5);
    let own = limits(SCENARIO);
    assert_eq!((own.max_speed, own.max_curvature, own.max_steering_rate), (3.0, 0.3, 0.5));
}

#[test]
fn a_path_without_headings_is_driven_forwards() {
    let csv: Vec<u8> = "\u{feff}x;y\r\n0;0\r\n0;0\r\n1,5;0\r\n1,5;1,5\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let files = [
        ("scenario.yaml", "path: mes données\\tracé 1.csv".as_bytes()),
        ("mes données/tracé 1.csv", &csv),
    ];
    let path = load_from(&files, &Config::default()).unwrap().request.path;
    assert_eq!(
        path.iter().map(|pose| pose.yaw).collect::<Vec<_>>(),
        [0.0, 0.0, FRAC_PI_4, FRAC_PI_2]
    );
}

#[test]
fn headings_that_may_mean_something_else_are_refused_with_the_cure() {
    for (text, cause) in [
        ("{start: {x: 0, y: 0, yaw: 6.3}, goal: {x: 9, y: 9, yaw: 90}}", "write 1.5708 for 90°"),
        ("{start: {x: 0, y: 0, yaw: -22.5}, goal: {x: 9, y: 9, yaw: 0}}", "start's yaw -22.5"),
        ("path: [[0, 0, 90], [0, 9, 90]]", "looks like degrees"),
        ("path: [[0, 0, -1.57], [5, 0, -1.57], [10, 0, -1.57]]", "every heading is 90° off"),
        (&SCENARIO.replace("yaw: 1}", "yaw: 45}"), "obstacles[2]: its yaw 45"),
    ] {
        let message = load(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let spiral = (0..=60).map(|step| Pose::default().driven(f64::from(step) * 5.0, 0.1));
    let rows: Vec<_> =
        spiral.zip(0..).map(|(at, step)| [at.x, at.y, f64::from(step) / 2.0]).collect();
    assert!(load(&format!("path: {rows:?}")).unwrap().warnings.is_empty());
}

#[test]
fn a_third_column_without_a_title_must_plainly_be_the_heading() {
    let load = |third: &str| {
        let table = format!("0,0,{third}\n5,0,{third}\n10,0,{third}\n");
        let files = [("scenario.yaml", &b"path: p.csv"[..]), ("p.csv", table.as_bytes())];
        load_from(&files, &Config::default()).map_err(|error| error.to_string())
    };
    for heading in ["0", "0.02", "3.1416"] {
        assert!(load(heading).is_ok(), "{heading}");
    }
    for speed in ["1.5", "3.0"] {
        assert!(load(speed).unwrap_err().contains("`x,y,speed`"), "{speed}");
    }
}

#[test]
fn a_path_file_and_a_mask_give_their_limits() {
    let scenario = "{path: p.csv, speed_mask: m.yaml, limits.max_speed: 4, vehicle: {width: 2}}";
    let mask = "{image: m, mode: raw, resolution: 2, origin: [1, 0, 0], negate: 0, free_thresh: 0, occupied_thresh: 1}";
    let files = [
        ("scenario.yaml", scenario),
        ("p.csv", "x,y,v,width\n0,0,1,3\n9,0,2,4"),
        ("m.yaml", mask),
        ("m", "P2 2 1 255 0 50"),
    ];
    let scenario =
        load_from(&files.map(|(name, text)| (name, text.as_bytes())), &Config::default()).unwrap();
    assert_eq!(scenario.request.path_speeds, [1.0, 2.0]);
    assert_eq!(scenario.request.path_deviations, [0.5, 1.0]);
    let zone = SpeedZone::new(vec![[3.0, 0.0], [5.0, 0.0], [5.0, 2.0], [3.0, 2.0]], 2.0);
    assert_eq!(scenario.world().unwrap().speed_zones().collect::<Vec<_>>(), [zone]);
}

#[test]
fn a_mistake_names_the_file_and_the_place() {
    for (right, wrong, cause) in [
        ("obstacles:", "obstacle:", "unknown key `obstacle`; did you mean `obstacles`?"),
        ("max_speed", "max_sped", "limits: unknown key `max_sped`; did you mean `max_speed`?"),
        ("velocity", "velocty", "obstacles[1]: unknown key `velocty`; did you mean `velocity`?"),
        (
            "[12, 2]",
            "[12, 2,5]",
            "obstacles[0].polygon[1]: expected a list of 2, found a list of 3",
        ),
        ("[20, 0, 0.5]", "[20, .nan, 0]", "path[1][1]: expected a number"),
        ("[20, 0, 0.5]", "[20, 0]", "path[1]: expected [x, y, yaw]"),
        ("[20, 0, 0.5]", "[1e300, 0, 0]", "the goal is 1e300"),
        ("[[15, 0]]", "[]", "obstacles[3]: its polygon has no vertices"),
        ("vanishes: 4", "vanishes: 1", "obstacles[3]: `vanishes` must be later"),
        ("[[20, 5]]", "[[20, 5]]\n    velocity: [1, 0]", "not both"),
        ("2024", "caf\u{fffd}", "name: expected a file that is saved as UTF-8"),
        (" yaw: 0,", "", "start: `yaw` is missing"),
        ("path: [[0, 0, 0], [20, 0, 0.5]]", "", "`goal` is missing"),
    ] {
        let message = load(&SCENARIO.replace(right, wrong)).unwrap_err().to_string();
        assert!(message.contains("scenario.yaml: ") && message.contains(cause), "{message}");
    }
}

/// A world with a layer of every kind, moved and aged.
fn node_world() -> World {
    let mut grid = Grid::new(70, 3, 0.1 + 0.2, Pose::new(4e6, -0.0, 1.0 / 3.0), false).unwrap();
    [(0, 0), (69, 0), (0, 1), (64, 2)].into_iter().for_each(|(x, y)| grid.set(x, y, true));
    grid.mark_unknown(1, &[true], |unknown| unknown);
    let points = vec![Obstacle::still(vec![[1e-300, 2.0]]), Obstacle::still(vec![[3.0, 4.0]])];
    let more = [Layer::grid(grid.sensed()), Layer::obstacles(points), Layer::obstacles(vec![])];
    let more = more.map(|layer| layer.unwrap().placed(Pose::new(0.7, 0.1, -2.0)));
    World::new(
        load(SCENARIO).unwrap().world().unwrap().after(0.3).layers().iter().cloned().chain(more),
    )
}

fn save(folder: &std::path::Path, max_bytes: u64) -> Result<std::path::PathBuf, Error> {
    let (request, settings) = (load(SCENARIO).unwrap().request, PlanSettings::default());
    save_failure(folder, max_bytes, "path_blocked", &request, &node_world(), &settings)
}

#[test]
fn a_saved_failure_loads_exactly_whatever_the_configuration() {
    let (mut request, world) = (load(SCENARIO).unwrap().request, node_world());
    request.may_escape = true;
    let mut settings = PlanSettings::default().without_deadlines();
    settings.paper.discs = 3;
    let folder = tempfile::tempdir().unwrap();
    let file =
        save_failure(folder.path(), 1 << 20, "curvature", &request, &world, &settings).unwrap();

    let mut other = Config::default();
    (other.vehicle.width, other.optimizer.flattening) = (1.0, false);
    let loaded = Scenario::load(&file, &other).unwrap();
    assert_eq!((&loaded.request, loaded.config.plan_settings()), (&request, settings));
    let sources = |world: &World| {
        let layers =
            world.layers().iter().map(|layer| (layer.source(), layer.placement(), layer.age()));
        format!("{:?}", layers.collect::<Vec<_>>())
    };
    assert_eq!(sources(&loaded.world().unwrap()), sources(&world));
}

#[test]
fn the_oldest_failures_make_room_and_other_files_stay() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("failure-notes.yaml"), "mine").unwrap();
    let size = fs::metadata(save(folder.path(), 1 << 20).unwrap()).unwrap().len();
    (0..3).for_each(|_| drop(save(folder.path(), 2 * size + 1).unwrap()));
    assert!(save(folder.path(), size - 1).is_err());
    let mut names: Vec<_> =
        fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(
        names,
        [
            "failure-000003-path_blocked.yaml",
            "failure-000004-path_blocked.yaml",
            "failure-notes.yaml"
        ]
    );
}

#[test]
fn damaged_text_gives_a_valid_scenario_or_an_error_that_names_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let saved = fs::read(save(folder.path(), 1 << 20).unwrap()).unwrap();
    let linked: [(&str, &[u8]); 4] = [
        ("scenario.yaml", b"{\"map\": \"map.yaml\", \"path\": \"path.csv\"}"),
        ("map.yaml", b"image: i\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\nfree_thresh: .2\noccupied_thresh: .6"),
        ("path.csv", b"Title\nx;y;yaw [deg]\n0;0;0\n\"1,5\";2e0;90\n"),
        ("i", b"P2 1 1 1 1"),
    ];
    assert!(load_from(&linked, &Config::default()).is_ok());
    let originals = [
        (0, SCENARIO.as_bytes()),
        (0, &saved),
        (0, linked[0].1),
        (1, linked[1].1),
        (2, linked[2].1),
    ];
    proptest!(seeded(1000), |(which in 0..originals.len(), damage in damage())| {
        let (damaged, mut files) = (damage.done_to(originals[which].1), linked);
        files[originals[which].0].1 = &damaged;
        match load_from(&files, &Config::default()).and_then(|scenario| scenario.world().and(Ok(scenario))) {
            Ok(scenario) => prop_assert!(scenario.request.validate().is_ok()),
            Err(error) => prop_assert!(error.to_string().starts_with('/'), "{error}"),
        }
    });
}

#[test]
fn a_damaged_configuration_is_valid_or_refused() {
    let text = yaml::to_text(
        &serde_json::json!({"/**": {"ros__parameters": {"vehicle": Config::default().vehicle}}}),
    )
    .unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    proptest!(seeded(300), |(damage in damage())| {
        fs::write(&file, damage.done_to(text.as_bytes())).unwrap();
        match load_config(file.path(), None) {
            Ok(config) => prop_assert!(config.validate().is_ok()),
            Err(error) => prop_assert!(error.to_string().contains(".tmp")),
        }
    });
}

#[test]
fn a_file_that_only_looks_like_a_saved_failure_stays() {
    let folder = tempfile::tempdir().unwrap();
    let first = save(folder.path(), 1 << 20).unwrap();
    let text = fs::read_to_string(&first).unwrap();
    let others = [
        ("failure-2025-crash-at-depot.yaml", text.as_str()),
        ("failure-20250114-depot.yaml", &text),
        ("failure-7-path_blocked.yaml", &text),
        ("failure-000002-path_blocked.yaml", "name: mine\n"),
    ];
    others.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let second = save(folder.path(), text.len() as u64).unwrap();
    assert!(!first.exists() && second.ends_with("failure-000003-path_blocked.yaml"));
    for (name, text) in others {
        assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
    }
}

#[test]
fn a_failure_that_cannot_be_saved_deletes_none() {
    let folder = tempfile::tempdir().unwrap();
    let last = folder.path().join(format!("failure-{}-path_blocked.yaml", u64::MAX));
    fs::rename(save(folder.path(), 1 << 20).unwrap(), &last).unwrap();
    assert!(save(folder.path(), fs::metadata(&last).unwrap().len()).is_err() && last.exists());
}
