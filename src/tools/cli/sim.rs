//! `ipf sim`: one scenario, driven by a simulated car.

use std::path::{Path, PathBuf};

use super::task::period;
use super::{Exit, ExitStatus, ScenarioArgs, print, progress_bar, settings};
use crate::node::config::{Config, FollowerSettings};
use crate::node::files::{InFile, yaml};
use crate::tools::replay::report::{DrivePage, MeasureRow, Tone};
use crate::tools::replay::{Contents, Watch};
use crate::tools::sim::{Ending, Equipment, Flaws, FollowerKind, Simulation};
use crate::tools::{files, run};

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf sim examples/traffic.yaml --report traffic.html
  ipf sim yard.yaml --config van.yaml --seed 3 --bag yard_run";

#[derive(clap::Args)]
pub(super) struct SimArgs {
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
    follower: FollowerKind,
    /// See the obstacles with a lidar of this range, in place of a perfect tracker
    #[arg(long, value_name = "M", value_parser = lidar_range)]
    lidar: Option<f64>,
    /// Give the car a gearbox that shifts only after so long at rest
    #[arg(long, value_name = "S", value_parser = period)]
    shift_time: Option<f64>,
    /// Give the car the figures of a parameter file's `follower` section, as `ipf calibrate` prints it
    #[arg(long, value_name = "FILE")]
    car: Option<PathBuf>,
    /// Choose the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Give up after this many simulated seconds for each lap
    #[arg(long, value_name = "S", default_value_t = 1800.0, value_parser = period)]
    time_limit: f64,
}

fn lidar_range(text: &str) -> Result<f64, &'static str> {
    run::lidar_range(text.parse().unwrap_or(f64::NAN))
}

fn car_in(file: &Path) -> Result<FollowerSettings, files::Error> {
    let settings = FollowerSettings::in_file(&yaml::read(file)?).in_file(file)?;
    settings.ok_or("has no `follower` section").in_file(file)
}

pub(super) fn run(args: &SimArgs) -> Exit {
    let mut defaults = Config::default();
    defaults.outputs.markers = args.bag.is_some();
    let (scenario, console) = args.task.load(defaults, &[&args.report, &args.bag])?;
    let response = args.car.as_deref().map(car_in).transpose()?;
    let response = response.map(|settings| settings.response(&scenario.config));
    let flaws = Flaws { response, shift_time: args.shift_time.unwrap_or(0.0), ..Flaws::default() };
    let equipment = Equipment { follower: args.follower, flaws, lidar: args.lidar };
    let mut simulation = Simulation::new(&scenario, equipment, args.seed)?;
    if args.task.out.is_some() {
        simulation.log.capacity = usize::MAX;
    }
    if args.task.print_settings {
        return settings::show(simulation.config());
    }
    args.report.as_deref().map(files::check_writable).transpose()?;
    let out = args.bag.as_deref().map(|bag| (bag, Contents::Everything));
    let watch = Watch { out, against: None, keeps_journal: args.report.is_some() };
    let bar = progress_bar(1000);
    let progress = |share: f64| bar.set_position((share * 1000.0) as u64);
    let (ending, watched) = watch.simulate(
        &mut simulation,
        args.time_limit * f64::from(scenario.request.laps),
        progress,
    )?;
    bar.finish_and_clear();
    let (status, failure) = run::verdict(&ending);

    let (log, failure) = (&simulation.log, failure.as_deref());
    if let Some(file) = &args.task.out {
        files::write_trajectory(file, log.samples(args.task.dt))?;
    }
    if let Some(file) = &args.task.plot {
        log.figure(&scenario, failure)?.save(file)?;
    }
    let headline = format!("{status}: {}", log.summary());
    if let Some(file) = &args.report {
        let verdict = format!("{headline}. {}", failure.unwrap_or_default());
        let page = DrivePage {
            title: format!("Simulation of {}", scenario.name),
            headline: Some((Tone::of(ending == Ending::Arrived), verdict)),
            warnings: &scenario.warnings,
            measures: MeasureRow::all(&simulation.measures()),
            watched: &watched,
            config: simulation.config(),
        };
        files::write(file, &page.html())?;
    }
    if args.task.json {
        print(run::drive_report(&scenario, &simulation, &ending))?;
    } else {
        console.say(headline)?;
        console.say(format!("{}.", simulation.measures()))?;
        failure.map(|failure| console.say(failure)).transpose()?;
    }
    Ok(ExitStatus::of(ending == Ending::Arrived))
}
