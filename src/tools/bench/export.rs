//! The scenes and what became of each, as files for those who compare another planner.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::tables::preset;
use super::{BenchScene, BenchSummary};
use crate::model::geometry::Pose;
use crate::model::request::Request;
use crate::model::world::Source;
use crate::node::config::{Config, Parameters, VehicleSettings};
use crate::node::files::yaml;
use crate::tools::files::{self, Error, InFile};
use crate::tools::run::milliseconds;

const HEADER: &str = "scene,preset,variant,status,duration_s,peak_curvature,mean_abs_acceleration,\
                      mean_abs_jerk,clearance_m,iterations,search_ms,optimize_ms";

/// Makes a folder, or takes an empty one: another run's scenes would pass for this run's.
pub(crate) fn make_folder(folder: &Path) -> Result<(), Error> {
    fs::create_dir_all(folder).in_file(folder)?;
    match fs::read_dir(folder).in_file(folder)?.next() {
        Some(_) => Err(Error::new(folder, "is not empty; name a new folder")),
        None => Ok(()),
    }
}

fn name(index: usize) -> String {
    format!("scene-{index:05}")
}

/// Writes each case as a scenario in JSON, with those settings that are not at their defaults, and
/// all the settings as `settings.yaml`.
pub(crate) fn write_scenes(
    folder: &Path,
    cases: &[BenchScene],
    config: &Config,
) -> Result<(), Error> {
    let Some(first) = cases.first() else { return Ok(()) };
    let vehicle = VehicleSettings::of(&first.request);
    let config = Config { vehicle, ..config.clone() }.without_deadlines();
    let file = folder.join("settings.yaml");
    files::write(&file, &yaml::to_text(&config).in_file(&file)?)?;

    let defaults = Parameters::all_of(&Config::of_the_paper().without_deadlines());
    let mut changed = Parameters::all_of(&config);
    changed.retain(|setting| !defaults.contains(setting));
    for (index, case) in cases.iter().enumerate() {
        let mut scene = scenario(&name(index), case);
        for (key, value) in &changed {
            scene[key] = match value.as_f64() {
                // JSON has no infinity, and a scenario may quote a number.
                Some(number) if number.is_infinite() => number.to_string().into(),
                _ => json!(value),
            };
        }
        files::write(&folder.join(name(index) + ".json"), &format!("{scene}\n"))?;
    }
    Ok(())
}

fn scenario(name: &str, BenchScene { request, world, .. }: &BenchScene) -> Value {
    let Request { start, goal, path, .. } = request;
    let Pose { x, y, yaw } = start.pose;
    let mut scene = json!({
        "name": name,
        "start": {"x": x, "y": y, "yaw": yaw, "speed": start.speed},
        "goal": goal,
    });
    for layer in world.layers() {
        match layer.source() {
            Source::Bounds(bounds) => scene["bounds"] = json!(bounds),
            Source::Obstacles(all) => {
                scene["obstacles"] =
                    all.iter().map(|one| json!({"polygon": one.polygon})).collect();
            }
            _ => {}
        }
    }
    scene["path"] = path.iter().map(|pose| json!([pose.x, pose.y, pose.yaw])).collect();
    scene
}

/// Writes `results.csv`, with a row for each variant and scene.
pub(crate) fn write_results(folder: &Path, summaries: &[BenchSummary]) -> Result<(), Error> {
    let file = folder.join("results.csv");
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(HEADER.split(',')).in_file(&file)?;
    for summary in summaries {
        for (index, case) in summary.each.iter().enumerate() {
            let (status, spent) = (case.figures.err().unwrap_or("ok"), &case.statistics);
            let labels = [name(index), preset(summary), summary.variant.into(), status.into()];
            let figures = case.figures.map(|all| all.map(|figure| figure.to_string()));
            let iterations = f64::from(spent.rebound_iterations + spent.refinement_iterations);
            let work = [iterations, milliseconds(spent.search), milliseconds(spent.optimize)];
            let row = labels.into_iter().chain(figures.unwrap_or_default());
            table.write_record(row.chain(work.map(|figure| figure.to_string()))).in_file(&file)?;
        }
    }
    files::write(&file, &table.into_inner().in_file(&file)?)
}
