//! The settings that a run published on `~/settings`.

use crate::node::config::Config;
use crate::node::config::Parameters;
use crate::node::messages::{decode, std_msgs};

/// The most settings of one message that are warned of.
const MAX_WARNINGS: usize = 20;

/// The configuration in a `message`, under `overrides`. Settings of another version that this one
/// cannot read go to `warnings`.
pub(super) fn read(
    message: &[u8],
    overrides: &Parameters,
    warnings: &mut Vec<String>,
) -> Result<Config, String> {
    let text = decode::<std_msgs::String>(message).map_err(|error| error.to_string())?.data;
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
    parameters.over(&Config::default()).map(Config::without_deadlines)
}
