//! `ipf replay`: a bag through the node's logic, and a comparison with another run.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::console::{Console, note};
use super::{BagArgs, Exit, ExitStatus, ToleranceArgs, print, progress_bar, settings, warn};
use crate::tools::files;
use crate::tools::replay::{BagCheck, Contents, Gap, Replay, Summary, Tolerances, Watch, report};

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf replay run1 --check                               what feeds each input?
  ipf replay run1 --against run1 --report run1.html     does this build drive as the vehicle did?
  ipf replay run1 --out before                          keep this build's output
  ipf replay run1 --closed-loop --report run1.html      where would this build have driven?
  ipf replay run1 --against before --set limits.max_speed=4";

#[derive(clap::Args)]
pub(super) struct ReplayArgs {
    /// A rosbag2 folder, or a bare .mcap or .db3 file
    bag: PathBuf,
    /// Write what the node publishes to a new folder, or a new .mcap file
    #[arg(long, value_name = "BAG")]
    out: Option<PathBuf>,
    /// Copy the inputs and the transforms to --out too, so that a viewer shows it alone
    #[arg(long, requires = "out")]
    with_inputs: bool,
    /// Compare with an earlier output, or with what the vehicle recorded
    #[arg(long, value_name = "BAG")]
    against: Option<PathBuf>,
    /// Write a page that plays the drive back, with the differences and their reasons
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Drive the simulated car in the recorded world, in place of the recorded car
    #[arg(long, conflicts_with = "with_inputs")]
    closed_loop: bool,
    /// Save failed plans, but for repeats, as scenarios for `ipf plan`
    #[arg(long, value_name = "FOLDER")]
    save_failures: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Say what the bag holds and how it would be replayed, and stop
    #[arg(long, conflicts_with_all = ["out", "against", "report", "save_failures"])]
    check: bool,
    /// Print the settings in force at the start, and stop
    #[arg(long)]
    print_settings: bool,
    #[command(flatten)]
    reading: BagArgs,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

pub(super) fn run(args: &ReplayArgs) -> Exit {
    let (names, parameters) = (args.reading.names(), args.reading.settings.parameters()?);
    let console = Console::beside(&[&args.report], args.json)?;
    check_outputs(args)?;
    let contents = if args.with_inputs { Contents::Everything } else { Contents::Outputs };
    let tolerances = args.tolerances.given().unwrap_or(Tolerances::DEFAULT);
    let replay = Replay {
        watch: Watch {
            out: args.out.as_deref().map(|bag| (bag, contents)),
            against: args.against.as_deref().map(|bag| (bag, tolerances)),
            keeps_journal: args.report.is_some(),
        },
        failures: args.save_failures.as_deref(),
        closed_loop: args.closed_loop,
        ..args.reading.replay(&args.bag, &names, &parameters)
    };
    let check = replay.check()?;
    check.warnings.iter().for_each(warn);
    if args.print_settings {
        return settings::show(&check.config);
    }
    if args.check {
        print(if args.json {
            check_to_json(&check).to_string()
        } else {
            format!("{check}\n{}", check.listing)
        })?;
        return Ok(ExitStatus::of(check.warnings.is_empty()));
    }
    if !args.json {
        note(&check);
    }

    let bar = progress_bar(1000);
    let summary =
        replay.run_checked(check, move |share| bar.set_position((share * 1000.0) as u64))?;
    summary.warnings.iter().skip(summary.check.warnings.len()).for_each(warn);
    if args.json {
        print(to_json(&summary))?;
    } else {
        console.say(&summary)?;
        summary.measures.map(|measures| console.say(format!("{measures}."))).transpose()?;
        if let Some(folder) = args.save_failures.as_ref().filter(|_| summary.failures() > 0) {
            console.say(format!(
                "The refused plans are saved as scenarios in {}.",
                folder.display()
            ))?;
        }
        summary.verdict().map(|verdict| console.say(verdict)).transpose()?;
        for (key, [ours, theirs]) in summary.changed_settings() {
            console.say(format!("{key} is {ours}, and was {}.", files::excerpt(&theirs)))?;
        }
    }
    if let Some(file) = &args.report {
        files::write(file, &report::of_replay(&args.bag.to_string_lossy(), &summary))?;
    }
    Ok(ExitStatus::of(summary.passed()))
}

fn check_outputs(args: &ReplayArgs) -> Result<(), files::Error> {
    // Any file of a bag would be lost to a report of its name.
    if let Some(file) = args.report.as_deref().filter(|file| file.is_file() && !is_html(file)) {
        return Err(files::Error::new(file, "already exists, and is not an .html file"));
    }
    args.reading.settings.protect(&[], &[&args.out, &args.report])?;
    if let Some(file) = &args.report {
        let folder = file.parent().map(files::destination);
        let mut to_be_made = [&args.out, &args.save_failures].into_iter().flatten();
        if !to_be_made.any(|made| Some(files::destination(made)) == folder) {
            files::check_writable(file)?;
        }
    }
    Ok(())
}

fn is_html(file: &Path) -> bool {
    ["html", "htm"].contains(&&*files::extension(file))
}

fn check_to_json(check: &BagCheck) -> Value {
    let feeds = check
        .feeds
        .iter()
        .map(|(input, topic, count)| (input.name(), json!({"topic": topic, "messages": count})));
    json!({
        "inputs": Value::from_iter(feeds),
        "clock": check.time_source(),
        "settings": check.settings_source(),
        "warnings": check.warnings,
    })
}

fn to_json(summary: &Summary) -> Value {
    let mut object = check_to_json(&summary.check);
    let changes = summary.changed_settings().into_iter().map(|(key, values)| (key, json!(values)));
    for (key, value) in [
        ("passed", json!(summary.passed())),
        ("plans", json!(summary.plans)),
        ("failures", json!(summary.failures())),
        ("reasons", json!(summary.refusals)),
        ("messages", json!(summary.messages)),
        ("bad_inputs", json!(summary.bad_inputs)),
        ("duration_s", json!(summary.watched.duration())),
        ("warnings", json!(summary.warnings)),
        ("changed_settings", Value::from_iter(changes)),
    ] {
        object[key] = value;
    }
    if let Some(measures) = summary.measures {
        object["measures"] = json!(measures);
    }
    if let Some(comparison) = summary.comparison() {
        object["tolerances"] = json!(comparison.tolerances);
        object["compared"] = json!(comparison.compared);
        object["differences"] = json!(comparison.count);
        object["first_difference"] = json!(comparison.differences.first().map(|first| {
            let size = |of: fn(Gap) -> f64| first.gap.map(|(gap, _)| of(gap));
            json!({
                "time_s": summary.watched.seconds_in(first.time),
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
