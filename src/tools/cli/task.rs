//! What `ipf plan` and `ipf sim` both take.

use std::path::PathBuf;

use super::Settings;
use crate::tools::files::{self, Error, Scenario};

#[derive(clap::Args)]
pub(super) struct ScenarioArgs {
    /// The scenario, in YAML or JSON
    scenario: PathBuf,
    /// Seconds between the table's rows
    #[arg(long, value_name = "S", default_value_t = 0.05, value_parser = period)]
    pub(super) dt: f64,
    /// Print the result as one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    settings: Settings,
}

impl ScenarioArgs {
    /// Loads the scenario, and makes sure that `outputs` can be written without harm.
    pub(super) fn load(&self, outputs: &[&Option<PathBuf>]) -> Result<Scenario, Error> {
        let scenario = self.settings.scenario(&self.scenario)?;
        self.settings.protect(scenario.files(), outputs)?;
        outputs.iter().copied().flatten().try_for_each(|file| files::check_writable(file))?;
        Ok(scenario)
    }
}

/// Parses a length of time.
pub(super) fn period(text: &str) -> Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (1e-5..f64::INFINITY).contains(seconds));
    seconds.ok_or("expected a number of seconds, 0.00001 or more")
}
