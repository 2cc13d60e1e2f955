//! One request in; one verified trajectory or one typed reason out.

use crate::budget::Cancel;
use crate::invalid::Invalid;
use crate::optimize::{OptimizerSettings, PaperSettings};
use crate::refusal::{Reason, Refusal};
use crate::report::{Statistics, Trace};
use crate::request::Request;
use crate::search::SearchSettings;
use crate::verify::Verified;
use crate::world::World;

/// How to plan.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PlanSettings {
    /// For either preset.
    pub optimizer: OptimizerSettings,
    /// For the paper preset.
    pub paper: PaperSettings,
    /// For the hybrid A*.
    pub search: SearchSettings,
}

impl PlanSettings {
    /// The same settings with no deadline, so that the same input always gives the same bits. The
    /// work is still bounded, by counts.
    pub fn without_deadlines(mut self) -> Self {
        self.optimizer.deadline = f64::INFINITY;
        self.search.deadline = f64::INFINITY;
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.optimizer.validate()?;
        self.paper.validate()?;
        self.search.validate()
    }
}

/// The answer to a request.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The trajectory, or why there is none.
    pub result: Result<Verified, Refusal>,
    /// What it took.
    pub statistics: Statistics,
    pub(crate) trace: Trace,
}

/// Plans on the calling thread. Time 0 of `world` is the start of the trajectory.
pub fn plan(
    request: &Request,
    _world: &World,
    _settings: &PlanSettings,
    _cancel: &Cancel,
) -> Outcome {
    let trace = Trace { reference: request.path.clone(), ..Trace::default() };
    Outcome { result: Err(Reason::Deadline.into()), statistics: Statistics::default(), trace }
}
