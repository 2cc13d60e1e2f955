//! What a plan cost, and what it did on the way.

use std::time::{Duration, Instant};

use crate::model::geometry::{Pose, Vec2};

/// The work that one plan took. The times are wall times, so they differ from run to run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// In the hybrid A*.
    pub search: Duration,
    /// In the first stage.
    pub rebound: Duration,
    /// In the second stage.
    pub refinement: Duration,
    /// In the proof.
    pub verify: Duration,
    /// All from a reference path to the answer: the three above, and what lies between them.
    pub optimize: Duration,
    /// Solver iterations in the first stage.
    pub rebound_iterations: u32,
    /// Solver iterations, or tries at a timing, in the second stage.
    pub refinement_iterations: u32,
}

/// Runs the `work` of a `stage`, in a span of its own, and adds the time it took to `total`.
#[cfg_attr(not(feature = "ros"), allow(unused_variables))]
pub(crate) fn timed<T>(stage: &str, total: &mut Duration, work: impl FnOnce() -> T) -> T {
    #[cfg(feature = "ros")]
    let _span = tracing::debug_span!("plan", stage).entered();
    let began = Instant::now();
    let result = work();
    *total += began.elapsed();
    result
}

/// What markers and plots show of the optimiser's work, in the world's frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Trace {
    /// The path that was optimised: the caller's, or the search's.
    pub reference: Vec<Pose>,
    /// Where weights were raised: the paper's flattening points.
    pub flattened: Vec<Vec2>,
    /// The collision arrows, each from an anchor on an obstacle to the point that it pushes.
    pub pushes: Vec<[Vec2; 2]>,
}
