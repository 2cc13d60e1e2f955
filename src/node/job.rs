//! Work that is too slow for the thread that serves the topics.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Input;
use super::inbound::{IndexJob, Indexed};
use super::messages::encode;
use super::outbound::MarkerScene;
use crate::model::invalid::Invalid;
use crate::supervisor;

/// To be run anywhere, beside any other job, and given back to the node that handed it out.
#[derive(Debug)]
pub(crate) struct Job(pub(super) Work);

#[derive(Debug)]
pub(super) enum Work {
    /// With the number of times that the clock had jumped back by then.
    Index(Box<IndexJob>, u64),
    Plan(Box<supervisor::PlanJob>),
    Draw(Box<MarkerScene>),
}

/// A job that has been run.
#[derive(Debug)]
pub(crate) struct Done(pub(super) Product);

/// In each, `None` stands for a panic.
#[derive(Debug)]
pub(super) enum Product {
    Index(Input, u64, Option<Box<Result<Indexed, Invalid>>>),
    Plan(Box<supervisor::FinishedPlan>),
    Draw(Option<Vec<u8>>),
}

impl Done {
    /// The topic whose reading was indexed, if that was the job.
    #[cfg(feature = "ros")]
    pub(crate) fn indexed_topic(&self) -> Option<Input> {
        if let Product::Index(topic, ..) = self.0 { Some(topic) } else { None }
    }
}

impl Job {
    pub(crate) fn is_plan(&self) -> bool {
        matches!(self.0, Work::Plan(_))
    }

    /// Never panics: a panic within is part of the result.
    pub(crate) fn run(self) -> Done {
        Done(match self.0 {
            Work::Index(job, rewinds) => {
                Product::Index(job.topic, rewinds, guarded(|| Box::new(job.run())))
            }
            Work::Plan(job) => Product::Plan(job.run()),
            Work::Draw(scene) => Product::Draw(guarded(|| encode(&scene.markers()))),
        })
    }
}

/// Jobs only read what they share, so a panic leaves nothing half changed.
fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}
