//! `ipf replay`: a bag through the node's logic, and a comparison with another run.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::{Exit, Settings, Verdict, print, progress_bar, warn};
use crate::tools::files;
use crate::tools::replay::{self, Gap, Names, Remap, Replay, Summary, Tolerances};

const USUAL: Tolerances = Tolerances::DEFAULT;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A rosbag2 folder, or a bare .mcap or .db3 file
    bag: PathBuf,
    /// Write what the node publishes to a new folder, or a new .mcap file
    #[arg(long, value_name = "BAG")]
    out: Option<PathBuf>,
    /// Compare with an earlier output, or with what the vehicle recorded
    #[arg(long, value_name = "BAG")]
    against: Option<PathBuf>,
    /// Write a page with the differences and the timing
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Save failed plans, but for repeats, as scenarios for `ipf plan`
    #[arg(long, value_name = "FOLDER")]
    save_failures: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Say what one of the node's topics is called in the bags; may be repeated
    #[arg(long, value_name = "FROM:=TO")]
    remap: Vec<Remap>,
    #[command(flatten)]
    settings: Settings,
    /// Metres by which trajectories may differ
    #[arg(long, value_name = "M", default_value_t = USUAL.position, value_parser = tolerance)]
    position_tolerance: f64,
    /// Radians by which headings may differ
    #[arg(long, value_name = "RAD", default_value_t = USUAL.heading, value_parser = tolerance)]
    heading_tolerance: f64,
    /// Metres per second by which speeds may differ
    #[arg(long, value_name = "M/S", default_value_t = USUAL.speed, value_parser = tolerance)]
    speed_tolerance: f64,
    /// Metres per second squared by which accelerations may differ
    #[arg(long, value_name = "M/S2", default_value_t = USUAL.acceleration, value_parser = tolerance)]
    acceleration_tolerance: f64,
    /// Radians per metre by which curvatures may differ
    #[arg(long, value_name = "1/M", default_value_t = USUAL.curvature, value_parser = tolerance)]
    curvature_tolerance: f64,
    /// Radians by which steering angles may differ
    #[arg(long, value_name = "RAD", default_value_t = USUAL.steering, value_parser = tolerance)]
    steering_tolerance: f64,
    /// Seconds by which either run may be late
    #[arg(long, value_name = "S", default_value_t = USUAL.time, value_parser = tolerance)]
    time_tolerance: f64,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1000.0).contains(value))
        .ok_or("expected a number from 0 to 1000")
}

pub(super) fn run(args: &Args) -> Exit {
    let config = &args.settings.load()?;
    // Any file of a bag would be lost to a report of its name.
    if let Some(file) = args.report.as_deref().filter(|file| file.is_file() && !is_html(file)) {
        return Err(files::Error::new(file, "already exists, and is not an .html file").into());
    }
    args.settings.protect(&[], &[&args.out, &args.report])?;
    if let Some(file) = &args.report {
        let folder = file.parent().map(files::destination);
        let mut to_be_made = [&args.out, &args.save_failures].into_iter().flatten();
        if !to_be_made.any(|made| Some(files::destination(made)) == folder) {
            files::check_writable(file)?;
        }
    }
    let namespace = args.settings.namespace.clone().unwrap_or_default();
    let names = &Names { namespace, remaps: args.remap.clone() };
    let tolerances = Tolerances {
        position: args.position_tolerance,
        heading: args.heading_tolerance,
        speed: args.speed_tolerance,
        acceleration: args.acceleration_tolerance,
        curvature: args.curvature_tolerance,
        steering: args.steering_tolerance,
        time: args.time_tolerance,
    };
    let against = args.against.as_deref().map(|bag| (bag, tolerances));
    let (out, failures) = (args.out.as_deref(), args.save_failures.as_deref());
    let replay = Replay { out, against, failures, ..Replay::new(&args.bag, names, config) };
    let bar = progress_bar(1000);
    let summary = replay.run(move |share| bar.set_position((share * 1000.0) as u64))?;

    summary.warnings.iter().for_each(warn);
    if args.json {
        print(to_json(&summary))?;
    } else {
        print(&summary)?;
        summary.verdict().map(print).transpose()?;
    }
    if let Some(file) = &args.report {
        files::write(
            file,
            &replay::report(&args.bag.to_string_lossy(), &summary, &config.vehicle),
        )?;
    }
    Ok(if summary.differs() { Verdict::Failed } else { Verdict::Done })
}

fn is_html(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "html" || extension == "htm")
}

fn to_json(summary: &Summary) -> serde_json::Value {
    let mut object = json!({
        "plans": summary.plans,
        "failures": summary.failures(),
        "reasons": summary.refusals,
        "messages": summary.messages,
        "bad_inputs": summary.bad_inputs,
        "duration_s": summary.duration(),
        "warnings": summary.warnings,
    });
    if let Some(comparison) = &summary.comparison {
        object["tolerances"] = json!(comparison.tolerances);
        object["differences"] = json!(comparison.count);
        object["first_difference"] = json!(comparison.differences.first().map(|first| {
            let size = |of: fn(Gap) -> f64| first.gap.map(|(gap, _)| of(gap));
            json!({
                "time_s": summary.seconds_in(first.time),
                "stamp_ns": first.time,
                "position_m": size(|gap| gap.position),
                "heading_rad": size(|gap| gap.heading),
                "speed_mps": size(|gap| gap.speed),
                "acceleration_mps2": size(|gap| gap.acceleration),
                "curvature_per_m": size(|gap| gap.curvature),
                "steering_rad": size(|gap| gap.steering),
                "gear_differs": first.gap.map(|(gap, _)| gap.gear),
                "detail": first.to_string(),
            })
        }));
    }
    object
}
