//! What the node asks of whoever runs it.

use super::Output;
use super::job::Job;
use super::messages::PlanReport;
use super::outbound::Outbox;
use crate::supervisor::Report;

/// What the caller of a [`Node`](super::Node) is to do.
#[derive(Debug, Default)]
#[must_use]
pub(crate) struct Effects {
    /// To be published, in this order.
    pub messages: Vec<(Output, Vec<u8>)>,
    /// To be run, and each given back.
    pub jobs: Vec<Job>,
    /// The reports among the messages, always with their wall times.
    pub reports: Vec<PlanReport>,
    /// Failed plans worth saving, each with the name of its reason.
    pub failures: Vec<(&'static str, Report)>,
}

impl Effects {
    pub(super) fn new(Outbox { messages, reports, failures }: Outbox, jobs: Vec<Job>) -> Self {
        Self { messages, jobs, reports, failures }
    }

    pub(crate) fn append(&mut self, later: Self) {
        self.messages.extend(later.messages);
        self.jobs.extend(later.jobs);
        self.reports.extend(later.reports);
        self.failures.extend(later.failures);
    }
}
