//! The vehicle's logic: events in, outputs out.

/// Settings for the supervisor.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SupervisorSettings {}

impl SupervisorSettings {
    pub(crate) fn validate(&self) -> Result<(), crate::Invalid> {
        Ok(())
    }
}
