//! `ipf sim`: one scenario, driven by a simulated car.

use std::path::PathBuf;

use serde_json::json;

use super::task::period;
use super::{Exit, ScenarioArgs, Verdict, print, progress_bar, settings};
use crate::node::config::Config;
use crate::node::messages::PlanReport;
use crate::tools::files;
use crate::tools::replay::report::{self, Journal};
use crate::tools::replay::{Contents, Names, OutputBag};
use crate::tools::sim::{Ending, Equipment, Flaws, Follower, Recorder, Simulation};

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf sim examples/traffic.yaml --report traffic.html
  ipf sim yard.yaml --config van.yaml --seed 3 --bag yard_run";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    task: ScenarioArgs,
    /// Write a page that plays the drive back, with the states and their reasons
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Record the node's inputs and outputs to a new folder, or a new .mcap file
    #[arg(long, value_name = "BAG")]
    bag: Option<PathBuf>,
    /// What follows the trajectory
    #[arg(long, value_enum, default_value_t)]
    follower: Follower,
    /// See the obstacles with a lidar of this range, in place of a perfect tracker
    #[arg(long, value_name = "M", value_parser = lidar_range)]
    lidar: Option<f64>,
    /// Give the car a gearbox that shifts only after so long at rest
    #[arg(long, value_name = "S", value_parser = period)]
    shift_time: Option<f64>,
    /// Choose the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Give up after this many simulated seconds
    #[arg(long, value_name = "S", default_value_t = 1800.0, value_parser = period)]
    time_limit: f64,
}

fn lidar_range(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|range| (1.0..=500.0).contains(range)).ok_or("it must be 1 to 500 m")
}

pub(super) fn run(args: &Args) -> Exit {
    let mut defaults = Config::default();
    defaults.outputs.markers = args.bag.is_some();
    let (scenario, console) = args.task.load(defaults, &[&args.report, &args.bag])?;
    let flaws = Flaws { shift_time: args.shift_time.unwrap_or(0.0), ..Flaws::default() };
    let equipment = Equipment { follower: args.follower, flaws, lidar: args.lidar };
    let mut simulation = Simulation::new(&scenario, equipment, args.seed)?;
    if args.task.print_settings {
        return settings::show(simulation.config());
    }
    args.report.as_deref().map(files::check_writable).transpose()?;
    let names = Names::default();
    let create = |bag| OutputBag::create(bag, &names, Contents::Everything);
    let mut recorder = Recorder {
        bag: args.bag.as_deref().map(create).transpose()?,
        journal: args.report.is_some().then(Journal::default),
    };

    let bar = progress_bar(1000);
    let ending = simulation.run_watched(args.time_limit, |simulation, stamp| {
        bar.set_position((simulation.progress() * 1000.0) as u64);
        recorder.note(simulation, stamp)
    })?;
    bar.finish_and_clear();
    let (status, failure) = match &ending {
        Ending::Arrived => ("arrived", None),
        Ending::Collided => ("collided", Some("The car touched an obstacle.".into())),
        Ending::Stuck(cause) => ("stuck", Some(format!("The car could not go on ({cause})."))),
        Ending::OutOfTime => ("out_of_time", Some("The time limit was reached.".into())),
    };

    let (log, failure) = (&simulation.log, failure.as_deref());
    if let Some(file) = &args.task.out {
        files::write_trajectory(file, log.samples(args.task.dt))?;
    }
    if let Some(file) = &args.task.plot {
        log.figure(&scenario, failure)?.save(file)?;
    }
    recorder.bag.map(OutputBag::finish).transpose()?;
    let headline = format!("{status}: {}", log.summary());
    if let Some((file, journal)) = args.report.as_ref().zip(recorder.journal) {
        let verdict = format!("{headline}. {}", failure.unwrap_or_default());
        let verdict = (ending == Ending::Arrived, verdict.as_str());
        let page = report::of_simulation(
            &scenario.name,
            verdict,
            &scenario.warnings,
            &journal,
            simulation.config(),
        );
        files::write(file, &page)?;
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
        console.say(headline)?;
        failure.map(|failure| console.say(failure)).transpose()?;
    }
    Ok(Verdict::of(ending == Ending::Arrived))
}
