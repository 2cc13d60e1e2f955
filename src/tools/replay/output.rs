//! A run as a new bag.

use std::path::Path;

use super::names::{CLOCK, Names};
use crate::node::config::Config;
use crate::node::files::{Error, yaml};
use crate::node::messages::{Clock, Message, encode, std_msgs};
use crate::node::{Input, Output};
use crate::tools::bag::Writer;

/// Which of a run's messages a bag keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contents {
    /// What a comparison and its report read, so that the bag stays small.
    Baseline,
    Outputs,
    /// The inputs and the transforms too, so that the bag can be viewed and replayed alone.
    Everything,
}

/// Whether a baseline needs `output`. The others only repeat the trajectory or draw it.
pub(super) fn is_compared(output: Output) -> bool {
    !matches!(output, Output::Path | Output::Markers)
        && !output.message_type().starts_with("autoware")
}

/// Writes messages under the names of the node's topics. Dropping it leaves nothing behind.
pub(crate) struct OutputBag<'a> {
    writer: Writer,
    names: &'a Names,
    contents: Contents,
    /// The settings that were last written.
    config: Option<Config>,
}

impl<'a> OutputBag<'a> {
    pub fn create(bag: &Path, names: &'a Names, contents: Contents) -> Result<Self, Error> {
        let mut writer = Writer::create(bag)?;
        // Declared now: a topic without messages says that nothing was published.
        for &output in Output::ALL {
            if contents != Contents::Baseline || is_compared(output) {
                writer.add_topic(
                    &names.resolve(output.name()),
                    output.message_type(),
                    &output.schema(),
                )?;
            }
        }
        Ok(Self { writer, names, contents, config: None })
    }

    /// Adds a message that the node was given on `input`, or else on `/clock`.
    pub fn received(&mut self, time: i64, input: Option<Input>, data: &[u8]) -> Result<(), Error> {
        if self.contents != Contents::Everything {
            return Ok(());
        }
        let name = self.names.resolve(input.map_or(CLOCK, Input::name));
        if !self.writer.has_topic(&name) {
            let kind = input.map_or(Clock::TYPE, Input::message_type);
            self.writer.add_topic(&name, kind, &input.map_or_else(Clock::schema, Input::schema))?;
        }
        self.writer.write(&name, time, data)
    }

    /// Adds what the node published under `config`, and that too if it has changed.
    pub fn published(
        &mut self,
        time: i64,
        messages: &[(Output, Vec<u8>)],
        config: &Config,
    ) -> Result<(), Error> {
        let settings = (self.config.as_ref() != Some(config)).then(|| {
            let data = yaml::to_text(self.config.insert(config.clone())).unwrap_or_default();
            (Output::Settings, encode(&std_msgs::String { data }))
        });
        for (output, data) in settings.iter().chain(messages) {
            let name = self.names.resolve(output.name());
            if self.writer.has_topic(&name) {
                self.writer.write(&name, time, data)?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), Error> {
        self.writer.finish()
    }
}
