//! What a replay will make of a bag, found out before it starts.

use std::fmt;

use super::Replay;
use super::clock::{BagClock, ClockSurvey, TimeSource};
use super::settings;
use crate::node::config::{Config, Parameters};
use crate::node::{Input, Output};
use crate::tools::bag::{Reader, Topic};
use crate::tools::files::{Error, InFile, excerpt};

/// What feeds each input, what tells the time, and which settings are in force at the start.
pub(crate) struct BagCheck {
    /// Each input that has messages, with its topic and their number.
    pub feeds: Vec<(Input, String, u64)>,
    pub config: Config,
    /// The bag's own settings, if they are used.
    pub recorded_config: Option<Config>,
    pub warnings: Vec<String>,
    /// All that the bag holds, in lines.
    pub listing: String,
    pub(super) clock: BagClock,
}

impl Replay<'_> {
    /// Reads the bag's list of topics and its first messages.
    pub fn check(&self) -> Result<BagCheck, Error> {
        let names = self.names;
        let mut reader = self.reader()?;
        let mut next = reader.next()?;
        let topics = reader.topics();
        let has = |test: &dyn Fn(&Topic) -> bool| {
            topics.iter().any(|(topic, &count)| count > 0 && test(topic))
        };
        let has_clock = has(&|topic| names.is_clock(topic));
        let has_odometry = has(&|topic| names.input(topic) == Some(Input::Odom));
        let has_settings = self.uses_recorded_settings
            && has(&|topic| names.output(topic) == Some(Output::Settings));

        let (mut survey, mut recorded) = (ClockSurvey::new(), None);
        while let Some(message) = next {
            match names.input(&message.topic) {
                Some(input) => survey.note_input(input, message.time, &message.data),
                None if names.is_clock(&message.topic) => survey.note_clock(&message.data),
                None => recorded = recorded.or(Some(message.data)),
            }
            let is_done =
                survey.is_complete(has_clock, has_odometry) && recorded.is_some() == has_settings;
            next = if is_done { None } else { reader.next()? };
        }

        let mut warnings = [reader.warnings(), &names.surprises(&topics)].concat();
        let fed = topics.iter().filter(|(_, count)| **count > 0);
        let fed = fed
            .filter_map(|(topic, &count)| Some((names.input(topic)?, excerpt(&topic.name), count)));
        let (feeds, listing): (Vec<_>, _) = (fed.collect(), names.listing(&topics));
        if feeds.is_empty() {
            let notes: String =
                warnings.iter().map(|warning| format!("\nNote: {warning}")).collect();
            let cause = format!("has no message on any of the node's topics. {listing}{notes}");
            return Err(Error::new(self.bag, cause));
        }
        let mut read = |overrides| {
            let config =
                recorded.as_ref().map(|bytes| settings::read(bytes, overrides, &mut warnings));
            let advice =
                |cause| format!("its settings: {cause}; --ignore-bag-settings leaves them out");
            config.transpose().map_err(advice).in_file(self.bag)
        };
        let none = Parameters::default();
        let (config, recorded_config) = match read(self.settings)? {
            Some(config) => (config, read(&none).unwrap_or(None)),
            None => (
                self.settings.over(&Config::default()).in_file(self.bag)?.without_deadlines(),
                None,
            ),
        };
        warnings.extend(config.without_effect());
        let max_lag = config.supervisor.odometry_timeout.min(config.supervisor.points_timeout);
        let clock = survey.choose(self.time_source, max_lag, &mut warnings).in_file(self.bag)?;
        Ok(BagCheck { feeds, config, recorded_config, warnings, listing, clock })
    }

    /// Reads what the node is given: its inputs, the clock and its settings.
    pub(super) fn reader(&self) -> Result<Reader<'_>, Error> {
        Reader::open(self.bag, |topic| {
            let is_used =
                self.uses_recorded_settings && self.names.output(topic) == Some(Output::Settings);
            is_used || self.names.is_clock(topic) || self.names.input(topic).is_some()
        })
    }
}

impl BagCheck {
    pub fn time_source(&self) -> TimeSource {
        self.clock.source
    }

    /// Where the settings come from, before those of the command line.
    pub fn settings_source(&self) -> &'static str {
        if self.recorded_config.is_some() { "bag" } else { "defaults" }
    }
}

impl fmt::Display for BagCheck {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let feeds = self.feeds.iter().map(|(input, topic, count)| match input.name() {
            name if name.trim_start_matches('/') == topic.trim_start_matches('/') => {
                format!("{topic} ({count})")
            }
            name => format!("{topic} ({count}) as {name}"),
        });
        write!(
            f,
            "Inputs: {}. Time is told by {}. Settings start from the {}.",
            feeds.collect::<Vec<_>>().join(", "),
            self.time_source(),
            self.settings_source()
        )
    }
}
