//! When to give up: a deadline, and the caller's word.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::model::refusal::Reason;

/// Stops a plan from another thread. Clones share one flag.
///
/// ```
/// # use ipf_planner::*;
/// # let goal = Pose::new(20.0, 0.0, 0.0);
/// # let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
/// # let settings = PlanSettings::default().without_deadlines();
/// let cancel = Cancel::default();
/// cancel.clone().cancel();
/// let outcome = plan(&request, &World::default(), &settings, &cancel);
/// assert_eq!(outcome.result.unwrap_err().reason, Reason::Cancelled);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes every plan that holds this flag return soon.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The time that a stage has left.
#[derive(Debug)]
pub(crate) struct Budget<'a> {
    deadline: Option<Instant>,
    overdue: Reason,
    cancel: &'a Cancel,
    has_run_out: Cell<bool>,
}

impl<'a> Budget<'a> {
    /// Runs out in `seconds`, which may be infinite, with the reason `overdue`.
    pub fn new(seconds: f64, overdue: Reason, cancel: &'a Cancel) -> Self {
        let allowed = Duration::try_from_secs_f64(seconds).ok();
        Self {
            deadline: allowed.and_then(|d| Instant::now().checked_add(d)),
            overdue,
            cancel,
            has_run_out: Cell::new(false),
        }
    }

    /// Whether any work has been told that the time is up.
    pub fn has_run_out(&self) -> bool {
        self.has_run_out.get()
    }

    pub fn check(&self) -> Result<(), Reason> {
        if self.cancel.is_cancelled() {
            Err(Reason::Cancelled)
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            self.has_run_out.set(true);
            Err(self.overdue)
        } else {
            Ok(())
        }
    }
}
