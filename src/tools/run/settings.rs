//! A scenario under the settings that it is run with.

use std::path::{Path, PathBuf};

use super::Failure;
use crate::node::config::{Config, Parameters, read_config};
use crate::node::files::yaml::Value;
use crate::tools::files::{Error, InFile, MapArray, Scenario, laid_over};

/// All that the `files` and then the `flags` set. What looks mistaken is refused.
pub(crate) fn parameters(
    files: &[PathBuf],
    namespace: Option<&str>,
    flags: &Parameters,
    mut warn: impl FnMut(String),
) -> Result<Parameters, Failure> {
    let mut all = Parameters::default();
    for file in files {
        let mut warnings = Vec::new();
        all.extend(read_config(file, namespace, &mut warnings)?);
        warnings.into_iter().for_each(&mut warn);
        all.over(&Config::default()).in_file(file)?;
    }
    all.extend(flags.clone());
    let config = laid_over(&all, &Config::default()).map_err(|cause| format!("--set: {cause}"))?;
    all.check_units(&config)?;
    Ok(all)
}

/// [`Scenario::of`] over the [`parameters`], which are laid over `defaults`. There is no deadline
/// unless one of them sets it.
pub(crate) fn scenario(
    tree: Value,
    map: Option<&MapArray>,
    file: &Path,
    defaults: Config,
    [parameters, flags]: [&Parameters; 2],
) -> Result<Scenario, Error> {
    let defaults = defaults.without_deadlines();
    let config = laid_over(parameters, &defaults).in_file(file)?;
    let mut scenario = Scenario::of(tree, map, file, &config, [parameters, flags])?;
    // Comparing every setting is slow, so it is done only where it can find something.
    let used = &scenario.config;
    if *parameters != Parameters::default() {
        // A scenario wins over the configuration, but whoever has set a limit should know.
        scenario.warnings.extend(parameters.loosened(&config, used));
    }
    if (&used.optimizer, &used.paper) != (&defaults.optimizer, &defaults.paper) {
        scenario.warnings.extend(used.without_effect());
    }
    Ok(scenario)
}

/// Checks a length of time.
pub(crate) fn period(seconds: f64) -> Result<f64, &'static str> {
    let is_fit = (1e-5..f64::INFINITY).contains(&seconds);
    is_fit.then_some(seconds).ok_or("expected a number of seconds, 0.00001 or more")
}

/// Checks how far a lidar reaches.
pub(crate) fn lidar_range(range: f64) -> Result<f64, &'static str> {
    (1.0..=500.0).contains(&range).then_some(range).ok_or("it must be 1 to 500 m")
}
