//! `ipf plan`: one scenario in, one trajectory or one reason out.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde_json::json;

use super::{Exit, ScenarioArgs, Verdict, print};
use crate::planning::budget::Cancel;
use crate::planning::{Outcome, plan};
use crate::tools::{files, plot};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write the trajectory as a table
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    /// Draw the scene and the trajectory, or where it was refused
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    task: ScenarioArgs,
}

pub(super) fn run(args: &Args) -> Exit {
    let scenario = args.task.load(&[&args.out, &args.plot])?;

    let began = Instant::now();
    let world = scenario.world()?;
    let index = began.elapsed();
    let outcome =
        plan(&scenario.request, &world, &scenario.config.plan_settings(), &Cancel::default());
    let total = began.elapsed();

    if let (Some(file), Ok(trajectory)) = (&args.out, &outcome.result) {
        files::write_trajectory(file, trajectory.samples(args.task.dt))?;
    }
    if let Some(file) = &args.plot {
        files::write(file, &plot::plan(&scenario.name, &scenario.request, &world, &outcome))?;
    }
    if args.task.json {
        print(report(&outcome, index, total))?;
    } else {
        print(sentence(&outcome, total))?;
    }
    Ok(if outcome.result.is_ok() { Verdict::Done } else { Verdict::Failed })
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / 1e6
}

fn sentence(outcome: &Outcome, total: Duration) -> String {
    match &outcome.result {
        Ok(trajectory) => {
            format!("ok: {}; planned in {:.2} ms", plot::summary(trajectory), milliseconds(total))
        }
        Err(refusal) => format!("{}: {refusal}", refusal.reason.name()),
    }
}

fn report(outcome: &Outcome, index: Duration, total: Duration) -> serde_json::Value {
    let mut report = match &outcome.result {
        Ok(trajectory) => json!({
            "status": "ok",
            "duration_s": trajectory.duration(),
            "length_m": trajectory.length(),
            "gear_changes": trajectory.gear_changes().count(),
        }),
        Err(refusal) => json!({
            "status": refusal.reason.name(),
            "detail": refusal.to_string(),
            "pose": refusal.pose,
            "time_s": refusal.time,
        }),
    };
    let spent = &outcome.statistics;
    report["iterations"] =
        json!({"rebound": spent.rebound_iterations, "refinement": spent.refinement_iterations});
    report["timing_ms"] = json!({
        "index": milliseconds(index),
        "search": milliseconds(spent.search),
        "rebound": milliseconds(spent.rebound),
        "refinement": milliseconds(spent.refinement),
        "verify": milliseconds(spent.verify),
        "optimize": milliseconds(spent.optimize),
        "total": milliseconds(total),
    });
    report
}
