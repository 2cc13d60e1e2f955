//! The job that is out, and what earlier ones mean for the next.

use super::job::Ticket;
use super::resume::ResumeTimer;

#[derive(Debug, Default)]
pub(super) struct Attempts {
    pending: Option<Pending>,
    /// The last job was cancelled. The next must finish, or steady input would starve the car.
    cancelled_last: bool,
    /// When to try again, if a plan is still needed then.
    pub retry_at: Option<f64>,
    /// s that the last job took, if it came too late to be joined.
    pub overrun: f64,
    pub resume_timer: ResumeTimer,
    /// A still obstacle has overturned the active trajectory, and no plan has replaced it yet.
    pub obstructed: bool,
    /// How many ways of planning have been refused in the attempt that is under way.
    pub refused: usize,
    /// How the last attempt failed, if it did.
    pub failure: Option<&'static str>,
}

/// What a job is for. See `traffic` for the last two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Any plan.
    Plain,
    /// One that allows for wrong predictions.
    ExtraMargin,
    /// A wary one that is quicker than an active trajectory which is still valid.
    Quicker,
}

/// How a job goes about it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Approach {
    pub purpose: Purpose,
    /// It starts on the active trajectory, not from odometry or from the path's start.
    pub joins: bool,
    /// If it is refused, there is no other way to try.
    pub is_last: bool,
}

/// Dropping it cancels the job.
#[derive(Debug)]
pub(super) struct Pending {
    ticket: Ticket,
    pub approach: Approach,
    pub asked_at: f64,
    /// The route or the settings have changed since.
    pub superseded: bool,
}

impl Pending {
    /// Whether the active trajectory is good without it.
    pub fn is_optional(&self) -> bool {
        self.approach.purpose == Purpose::Quicker
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.ticket.cancel();
    }
}

impl Attempts {
    /// Whether a job may go out.
    pub fn is_due(&self, now: f64) -> bool {
        self.pending.is_none() && self.retry_at.is_some_and(|due| due <= now)
    }

    /// Notes that a job goes out.
    pub fn begin(&mut self, now: f64, approach: Approach) -> Ticket {
        let ticket = Ticket::default();
        self.retry_at = None;
        self.pending =
            Some(Pending { ticket: ticket.clone(), approach, asked_at: now, superseded: false });
        ticket
    }

    /// Notes that a job has come back. None if it is a stranger's, or was cancelled.
    pub fn end(&mut self, ticket: &Ticket) -> Option<Pending> {
        let pending = self.pending.take_if(|pending| Ticket::ptr_eq(&pending.ticket, ticket))?;
        self.cancelled_last = ticket.is_cancelled() && !pending.is_optional();
        (!ticket.is_cancelled()).then_some(pending)
    }

    /// Something has changed, so another attempt may go better.
    pub fn prompt(&mut self, now: f64) {
        self.retry_at = Some(now);
    }

    /// The job that is out no longer answers the question.
    pub fn supersede(&mut self, now: f64) {
        self.prompt(now);
        if let Some(pending) = &mut self.pending {
            pending.superseded = true;
            if !self.cancelled_last || pending.is_optional() {
                pending.ticket.cancel();
            }
        }
    }

    /// A job that was to better the active trajectory must make way once the active trajectory is gone.
    pub fn drop_improvement(&mut self) {
        if let Some(pending) = self.pending.as_ref().filter(|p| p.is_optional()) {
            pending.ticket.cancel();
        }
    }

    /// What went wrong on the way to another goal says nothing about this one.
    pub fn forgive(&mut self) {
        self.resume_timer = ResumeTimer::default();
        (self.obstructed, self.refused, self.failure) = (false, 0, None);
    }
}
