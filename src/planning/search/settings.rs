//! The search's settings.

use serde::{Deserialize, Serialize};

use crate::model::invalid::Invalid;

/// Settings for the built-in hybrid A*.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SearchSettings {
    /// Search for a route of its own when the given path is blocked.
    pub when_blocked: bool,
    /// s for one search; infinite for no deadline
    pub deadline: f64,
    /// The most poses and heuristic cells that a search may hold, at about 100 bytes each.
    pub max_nodes: u32,
    /// What a second in reverse costs, in seconds of driving forwards.
    pub reverse_cost: f64,
    /// m that the car drives at least before and after a change of gear
    pub shortest_leg: f64,
}

impl Default for SearchSettings {
    fn default() -> Self {
        Self {
            when_blocked: false,
            deadline: 2.0,
            max_nodes: 1_000_000,
            reverse_cost: 1.1,
            shortest_leg: 0.0,
        }
    }
}

impl SearchSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("search.deadline", self.deadline, 0.0, f64::INFINITY)?;
        Invalid::unless_within("search.reverse_cost", self.reverse_cost, 1.0, 1000.0)?;
        Invalid::unless_within("search.shortest_leg", self.shortest_leg, 0.0, 1000.0)?;
        Invalid::unless_within("search.max_nodes", self.max_nodes.into(), 100.0, 1e8)
    }
}
