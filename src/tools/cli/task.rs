//! What `ipf plan` and `ipf sim` both take.

use std::path::PathBuf;

use super::console::Console;
use super::{Fallible, Settings, warn};
use crate::node::config::Config;
use crate::tools::files::{self, Scenario};
use crate::tools::run;

#[derive(clap::Args)]
pub(super) struct ScenarioArgs {
    /// The scenario, in YAML or JSON
    scenario: PathBuf,
    /// Write the motion as a table: CSV, or JSON for a .json file; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub(super) out: Option<PathBuf>,
    /// Seconds between the table's rows
    #[arg(long, value_name = "S", default_value_t = 0.05, value_parser = period)]
    pub(super) dt: f64,
    /// Draw the scene and the motion: SVG, or PNG for a .png file; `-` is standard output
    #[arg(long, value_name = "FILE")]
    pub(super) plot: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub(super) json: bool,
    /// Print the settings in force, and stop
    #[arg(long)]
    pub(super) print_settings: bool,
    #[command(flatten)]
    settings: Settings,
}

impl ScenarioArgs {
    /// Loads the scenario over `defaults`, and makes sure that the table, the picture and `more`
    /// outputs can be written without harm.
    pub(super) fn load(
        &self,
        defaults: Config,
        more: &[&Option<PathBuf>],
    ) -> Fallible<(Scenario, Console)> {
        let scenario = self.settings.scenario(&self.scenario, defaults)?;
        let outputs = [&[&self.out, &self.plot], more].concat();
        self.settings.protect(scenario.files(), &outputs)?;
        let console = Console::beside(&outputs, self.json)?;
        for (file, usual, others) in
            [(&self.out, "CSV", ["csv", "json"]), (&self.plot, "SVG", ["svg", "png"])]
        {
            let Some(file) = file else { continue };
            files::check_writable(file)?;
            let extension = files::extension(file);
            if !extension.is_empty() && !others.contains(&&*extension) {
                warn(files::Error::new(
                    file,
                    format!("is written as {usual}; the formats are .{}", others.join(" and .")),
                ));
            }
        }
        Ok((scenario, console))
    }
}

/// Parses a length of time.
pub(super) fn period(text: &str) -> Result<f64, &'static str> {
    run::period(text.parse().unwrap_or(f64::NAN))
}
