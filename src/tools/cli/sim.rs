//! `ipf sim`: one scenario, driven by a simulated car.

use std::path::PathBuf;

use serde_json::json;

use super::task::period;
use super::{Exit, ScenarioArgs, Verdict, print};
use crate::node::messages::PlanReport;
use crate::tools::files;
use crate::tools::sim::{Ending, Simulation};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Write the driven motion as a table
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    /// Draw the drive and its tracking errors
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Choose the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Give up after this many simulated seconds
    #[arg(long, value_name = "S", default_value_t = 1800.0, value_parser = period)]
    time_limit: f64,
    #[command(flatten)]
    task: ScenarioArgs,
}

pub(super) fn run(args: &Args) -> Exit {
    let scenario = args.task.load(&[&args.out, &args.plot])?;

    let mut simulation = Simulation::new(&scenario, args.seed)?;
    let ending = simulation.run(args.time_limit);
    let (status, failure) = match &ending {
        Ending::Arrived => ("arrived", None),
        Ending::Collided => ("collided", Some("The car touched an obstacle.".into())),
        Ending::Stuck(cause) => ("stuck", Some(format!("The car could not go on ({cause})."))),
        Ending::OutOfTime => ("out_of_time", Some("The time limit was reached.".into())),
    };

    let (log, failure) = (&simulation.log, failure.as_deref());
    if let Some(file) = &args.out {
        files::write_trajectory(file, log.samples(args.task.dt))?;
    }
    if let Some(file) = &args.plot {
        files::write(file, &log.picture(&scenario, failure)?)?;
    }
    if args.task.json {
        let count = |status| simulation.reports.iter().filter(|r| r.status == status).count();
        let error = log.max_error();
        let end = log.moments().last().map_or(scenario.request.start, |moment| moment.state);
        print(json!({
            "status": status,
            "detail": failure,
            "reached_goal": ending == Ending::Arrived,
            "collided": ending == Ending::Collided,
            "max_lateral_error_m": error.across,
            "max_heading_error_deg": error.heading.to_degrees(),
            "max_longitudinal_error_m": error.along,
            "min_clearance_m": log.min_clearance(),
            "goal_distance_m": end.pose.distance(&scenario.request.goal),
            "duration_s": log.duration(),
            "plans": count(PlanReport::OK),
            "refusals": count(PlanReport::REFUSED),
        }))?;
    } else {
        print(format!("{status}: {}", log.summary()))?;
        failure.map(print).transpose()?;
    }
    Ok(if ending == Ending::Arrived { Verdict::Done } else { Verdict::Failed })
}
