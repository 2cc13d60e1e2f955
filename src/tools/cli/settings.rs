//! `--config`, `--namespace` and `--preset`, which every command takes.

use std::path::{Path, PathBuf};

use super::console;
use crate::model::vehicle::Limits;
use crate::node::config::Config;
use crate::planning::Preset;
use crate::tools::files::{self, Error, Scenario};

#[derive(clap::Args)]
pub(super) struct Settings {
    /// Read settings from the node's parameter file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The node's namespace
    #[arg(long, value_name = "NAME")]
    pub(super) namespace: Option<String>,
    /// Use this method, whatever the files say
    #[arg(long)]
    preset: Option<PresetFlag>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PresetFlag {
    /// The method with this project's changes
    Default,
    /// The method as printed, with the values of the paper's Table I
    Paper,
}

impl Settings {
    pub(super) fn load(&self) -> Result<Config, Error> {
        let load = |file| files::load_config(file, self.namespace.as_deref());
        let mut config = self.config.as_deref().map(load).transpose()?.unwrap_or_default();
        self.impose_on(&mut config);
        Ok(config)
    }

    /// Loads a scenario over the configuration.
    pub(super) fn scenario(&self, file: &Path) -> Result<Scenario, Error> {
        let config = self.load()?;
        let mut scenario = Scenario::load(file, &config)?;
        warn_of_lifted(&config.limits, &scenario.request.limits);
        self.impose_on(&mut scenario.config);
        Ok(scenario)
    }

    /// Refuses to write over the configuration or any of `inputs`, or twice to one file.
    pub(super) fn protect(
        &self,
        inputs: &[PathBuf],
        outputs: &[&Option<PathBuf>],
    ) -> Result<(), Error> {
        let mut taken: Vec<_> =
            inputs.iter().chain(&self.config).map(|file| files::destination(file)).collect();
        for output in outputs.iter().copied().flatten() {
            let place = files::destination(output);
            if taken.contains(&place) {
                return Err(Error::new(
                    output,
                    "this command already uses that file; name another",
                ));
            }
            taken.push(place);
        }
        Ok(())
    }

    /// The preset that the flag names, if it was given.
    pub(super) fn preset(&self) -> Option<Preset> {
        self.preset.map(|method| match method {
            PresetFlag::Default => Preset::Default,
            PresetFlag::Paper => Preset::Paper,
        })
    }

    fn impose_on(&self, config: &mut Config) {
        config.optimizer.preset = self.preset().unwrap_or(config.optimizer.preset);
    }
}

/// A scenario wins over the configuration, but whoever has set a vehicle's limit should know.
fn warn_of_lifted(configured: &Limits, used: &Limits) {
    let [default, configured, used] = [&Limits::default(), configured, used].map(|limits| {
        [
            ("max_speed", limits.max_speed),
            ("max_reverse_speed", limits.max_reverse_speed),
            ("max_acceleration", limits.max_acceleration),
            ("max_deceleration", limits.max_deceleration),
            ("max_lateral_acceleration", limits.max_lateral_acceleration),
            ("max_curvature", limits.max_curvature),
            ("max_steering_rate", limits.max_steering_rate),
        ]
    });
    for (((name, default), (_, from)), (_, to)) in default.into_iter().zip(configured).zip(used) {
        if from != default && to > from {
            console::warn(format!("the scenario's `limits` lift {name} from {from} to {to}"));
        }
    }
}
