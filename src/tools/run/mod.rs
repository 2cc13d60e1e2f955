//! Planning and driving a scenario, for the `ipf` program and for the Python package.
//!
//! What is public here serves that package, and may change with any release.

mod drive;
mod plan;
mod settings;

use std::path::{Path, PathBuf};

pub(crate) use drive::{drive_report, verdict};
pub(crate) use plan::{Planned, milliseconds};
pub(crate) use settings::{lidar_range, parameters, period, scenario};

use crate::node::config::{Config, Parameters};
use crate::node::files::{decode, yaml};
pub use crate::tools::files::{COLUMNS, Cells, MapArray};
use crate::tools::files::{Error, Scenario, row};
use crate::tools::plot;
use crate::tools::sim::{Equipment, Flaws, Log, Simulation};

/// What a YAML file holds.
pub type Value = yaml::Value;

/// What is wrong with the input.
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// The most rows of a table that is kept in memory.
const MAX_ROWS: f64 = 1e7;

/// Where a scenario comes from.
pub enum ScenarioSource<'a> {
    /// A file in YAML or JSON.
    File(PathBuf),
    /// What such a file would hold, and a map. Files are named from the working directory.
    Tree(Value, Option<MapArray<'a>>),
}

/// What `ipf plan` and `ipf sim` both take.
pub struct Task<'a> {
    /// The scenario.
    pub source: ScenarioSource<'a>,
    /// As `--config`.
    pub config: Vec<PathBuf>,
    /// As `--set`: a mapping of settings.
    pub settings: Value,
    /// As `--dt`.
    pub dt: f64,
}

/// What only `ipf sim` takes. Each is as the flag of its name.
#[allow(missing_docs)]
pub struct DriveOptions {
    pub follower: String,
    pub lidar: Option<f64>,
    pub shift_time: Option<f64>,
    pub seed: u64,
    pub time_limit: f64,
}

/// A plan or a drive that has ended, well or not.
pub struct Finished {
    scenario: Scenario,
    dt: f64,
    motion: RunRecord,
}

enum RunRecord {
    Planned(Box<Planned>),
    Driven { log: Box<Log>, failure: Option<String>, report: serde_json::Value },
}

fn named<T>(name: &str, result: Result<T, impl std::fmt::Display>) -> Result<T, String> {
    result.map_err(|cause| format!("{name}: {cause}"))
}

impl Task<'_> {
    /// As `ipf plan`.
    pub fn plan(self) -> Result<Finished, Failure> {
        let (scenario, dt) = self.load(Config::of_the_paper())?;
        let motion = RunRecord::Planned(Planned::of(&scenario)?.into());
        Ok(Finished { scenario, dt, motion })
    }

    /// As `ipf sim`. It gives up with a failure once `goes_on` says no.
    pub fn drive(
        self,
        options: &DriveOptions,
        mut goes_on: impl FnMut() -> bool,
    ) -> Result<Finished, Failure> {
        let shift_time = named("shift_time", options.shift_time.map(period).transpose())?;
        let equipment = Equipment {
            follower: named("follower", decode(&options.follower.as_str().into()))?,
            flaws: Flaws { shift_time: shift_time.unwrap_or(0.0), ..Flaws::default() },
            lidar: named("lidar", options.lidar.map(lidar_range).transpose())?,
        };
        let time_limit = named("time_limit", period(options.time_limit))?;
        let mut defaults = Config::default();
        defaults.outputs.markers = false;
        let (scenario, dt) = self.load(defaults)?;

        let mut simulation = Simulation::new(&scenario, equipment, options.seed)?;
        simulation.log.capacity = usize::MAX;
        let interrupted = || Error::new(&scenario.files()[0], "the drive was interrupted");
        let ending = simulation
            .run_watched(time_limit * f64::from(scenario.request.laps), |_, _| {
                goes_on().then_some(()).ok_or_else(interrupted)
            })?;
        let report = drive_report(&scenario, &simulation, &ending);
        let motion =
            RunRecord::Driven { log: simulation.log.into(), failure: verdict(&ending).1, report };
        Ok(Finished { scenario, dt, motion })
    }

    fn load(self, defaults: Config) -> Result<(Scenario, f64), Failure> {
        let dt = named("dt", period(self.dt))?;
        let given = yaml::leaves(&self.settings).into_iter().map(|(key, leaf)| (key, leaf.clone()));
        let (flags, mut warnings) = (named("settings", Parameters::of(given))?, Vec::new());
        let all = parameters(&self.config, None, &flags, |warning| warnings.push(warning))?;
        let (tree, map, file) = match self.source {
            ScenarioSource::File(file) => (yaml::read(&file)?, None, file),
            ScenarioSource::Tree(tree, map) => (tree, map, Path::new("scenario").into()),
        };
        let mut scenario = scenario(tree, map.as_ref(), &file, defaults, [&all, &flags])?;
        scenario.warnings.splice(..0, warnings);
        Ok((scenario, dt))
    }
}

impl Finished {
    /// What may not have been read as it was meant.
    pub fn warnings(&self) -> &[String] {
        &self.scenario.warnings
    }

    /// What `--json` prints.
    pub fn report(&self) -> String {
        match &self.motion {
            RunRecord::Planned(planned) => planned.report(self.warnings()).to_string(),
            RunRecord::Driven { report, .. } => report.to_string(),
        }
    }

    /// The rows that `--out` writes, of the [`COLUMNS`]. A refusal has none.
    pub fn rows(&self) -> Result<Vec<[f64; 7]>, Failure> {
        let check = |duration: f64| {
            let cause = || format!("dt: the table would have more than {MAX_ROWS} rows");
            (duration / self.dt <= MAX_ROWS).then_some(self.dt).ok_or_else(cause)
        };
        Ok(match &self.motion {
            RunRecord::Planned(planned) => match &planned.outcome.result {
                Ok(trajectory) => {
                    trajectory.samples(check(trajectory.duration())?).map(row).collect()
                }
                Err(_) => Vec::new(),
            },
            RunRecord::Driven { log, .. } => log.samples(check(log.duration())?).map(row).collect(),
        })
    }

    /// The picture that `--plot` draws.
    pub fn svg(&self) -> Result<String, Failure> {
        let Scenario { name, request, .. } = &self.scenario;
        let figure = match &self.motion {
            RunRecord::Planned(planned) => {
                plot::plan(name, request, &planned.world, &planned.outcome)
            }
            RunRecord::Driven { log, failure, .. } => {
                log.figure(&self.scenario, failure.as_deref())?
            }
        };
        Ok(figure.svg())
    }
}
