//! `--config`, `--set`, `--namespace` and `--preset`, which every command that plans takes.

use std::path::{Path, PathBuf};

use super::{Exit, Fallible, answer, warn};
use crate::node::config::{Config, Parameters};
use crate::node::files::yaml;
use crate::planning::Preset;
use crate::tools::files::{self, Error, InFile, Scenario};
use crate::tools::run;

#[derive(clap::Args)]
pub(super) struct Settings {
    /// Read settings from the node's parameter file; may be repeated, and later files win
    #[arg(long, value_name = "FILE")]
    config: Vec<PathBuf>,
    /// Change one setting, whatever the files say; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Parameters>,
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
    /// The paper's method, with Table I and the repairs that it needs to pass the proof
    Paper,
}

impl Settings {
    /// All that the files and the flags set, in order. What looks mistaken is refused.
    pub(super) fn parameters(&self) -> Fallible<Parameters> {
        run::parameters(&self.config, self.namespace.as_deref(), &self.flags()?, warn)
            .map_err(|failure| failure as _)
    }

    /// What wins even over a scenario.
    fn flags(&self) -> Fallible<Parameters> {
        let mut flags = Parameters::default();
        self.set.iter().cloned().for_each(|setting| flags.extend(setting));
        if let Some(preset) = self.preset() {
            flags.extend(format!("optimizer.preset={preset:?}").parse()?);
        }
        Ok(flags)
    }

    /// Loads a scenario over the configuration, which is laid over `defaults`. There is no
    /// deadline unless one of them sets it.
    pub(super) fn scenario(&self, file: &Path, defaults: Config) -> Fallible<Scenario> {
        let scenario = self.load(file, defaults, &self.parameters()?)?;
        scenario.warnings.iter().for_each(warn);
        Ok(scenario)
    }

    /// The same with [`Self::parameters`] at hand, and without printing the warnings.
    pub(super) fn load(
        &self,
        file: &Path,
        defaults: Config,
        parameters: &Parameters,
    ) -> Result<Scenario, Error> {
        let flags = self.flags().in_file(file)?;
        run::scenario(yaml::read(file)?, None, file, defaults, [parameters, &flags])
    }

    /// Refuses to write over a configuration or any of `inputs`, or twice to one file.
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
}

/// Answers `--print-settings`, in a form that `--config` reads.
pub(super) fn show(config: &Config) -> Exit {
    answer(yaml::to_text(config)?.trim_end())
}
