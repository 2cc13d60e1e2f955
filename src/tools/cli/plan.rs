//! `ipf plan`: one scenario in, one trajectory or one reason out.

use std::time::{Duration, Instant};

use serde_json::json;

use super::{Exit, ExitStatus, ScenarioArgs, print, settings, warn};
use crate::node::config::Config;
use crate::planning::budget::Cancel;
use crate::planning::{Outcome, plan};
use crate::tools::{files, plot};

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf plan examples/parking.yaml --plot parking.png
  ipf plan yard.yaml --config van.yaml --set limits.max_speed=2 --out - | head";

pub(super) fn run(args: &ScenarioArgs) -> Exit {
    let (scenario, console) = args.load(Config::of_the_paper(), &[])?;
    if args.print_settings {
        return settings::show(&scenario.config);
    }

    let began = Instant::now();
    let world = scenario.world()?;
    let index = began.elapsed();
    let outcome =
        plan(&scenario.request, &world, &scenario.config.plan_settings(), &Cancel::default());
    let total = began.elapsed();

    if let (Some(file), Ok(trajectory)) = (&args.out, &outcome.result) {
        files::write_trajectory(file, trajectory.samples(args.dt))?;
    }
    if let Some(file) = &args.plot {
        plot::plan(&scenario.name, &scenario.request, &world, &outcome).save(file)?;
    }
    if outcome.cut_short {
        warn(
            "a deadline cut the plan short, so this is only the best that was proved by then; \
             without optimizer.deadline and search.deadline it does not depend on the machine's load",
        );
    }
    if args.json {
        print(report(&outcome, index, total, &scenario.warnings))?;
    } else {
        console.say(sentence(&outcome, total))?;
    }
    Ok(ExitStatus::of(outcome.result.is_ok()))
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

fn report(
    outcome: &Outcome,
    index: Duration,
    total: Duration,
    warnings: &[String],
) -> serde_json::Value {
    let mut report = match &outcome.result {
        Ok(trajectory) => json!({
            "status": "ok",
            "duration_s": trajectory.duration(),
            "length_m": trajectory.length(),
            "gear_changes": trajectory.gear_changes().count(),
            "strategy": outcome.strategy,
            "fit": outcome.fit,
        }),
        Err(refusal) => json!({
            "status": refusal.reason.name(),
            "detail": refusal.to_string(),
            "pose": refusal.pose,
            "time_s": refusal.time,
        }),
    };
    report["cut_short"] = outcome.cut_short.into();
    report["warnings"] = warnings.into();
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
