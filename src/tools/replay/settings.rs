//! The settings that a run published on `~/settings`.

use super::names::Names;
use crate::node::config::Config;
use crate::tools::bag::Topic;
use crate::tools::files::Parameters;

/// The most settings of one message that are warned of.
const MAX_WARNINGS: usize = 20;

pub(super) fn is_settings(names: &Names, topic: &Topic) -> bool {
    names.matches(topic, "~/settings", "std_msgs/msg/String")
}

/// The configuration in a `message`, under `overrides`. Settings of another version that this one
/// cannot read go to `warnings`.
pub(super) fn read(
    message: &[u8],
    overrides: &Parameters,
    warnings: &mut Vec<String>,
) -> Result<Config, String> {
    let body = message.get(4..).unwrap_or_default();
    let (text, _) = cdr_encoding::from_bytes::<String, byteorder::LE>(body)
        .map_err(|error| error.to_string())?;
    let mut skipped = Vec::new();
    let mut parameters = Parameters::recorded(&text, &mut skipped)?;
    for warning in skipped
        .iter()
        .take(MAX_WARNINGS)
        .map(|cause| format!("skipped a recorded setting: {cause}"))
    {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    parameters.extend(overrides.clone());
    parameters.over(&Config::default()).map(unhurried)
}

/// `config` without deadlines, so that no result depends on the machine's load.
pub(crate) fn unhurried(config: Config) -> Config {
    let settings = config.plan_settings().without_deadlines();
    Config { optimizer: settings.optimizer, search: settings.search, ..config }
}
