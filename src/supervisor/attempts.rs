//! The job that is out, and what earlier ones mean for the next.

use super::Trouble;
use super::job::Ticket;

#[derive(Debug, Default)]
pub(super) struct Attempts {
    pending: Option<Pending>,
    /// The last job was cancelled. The next must finish, or steady input would starve the car.
    cancelled_last: bool,
    /// No job goes out before this time.
    pub not_before: f64,
    /// s that the last job took, if it came too late to be joined.
    pub overrun: f64,
    /// Why the last attempt did not reach the end of its route, if it did not.
    pub failure: Option<Trouble>,
    /// Since when the attempts that were needed have given no line at all.
    pub refused_since: Option<f64>,
}

/// Why a plan is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Need {
    /// There is no line for this route, or the car has left it.
    Line,
    /// The line does not go far enough.
    Farther,
    /// The line is slow, and another might not be.
    Quicker,
}

/// Where a plan meets the line that the car is on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Join {
    /// m along the first leg
    pub distance: f64,
    pub rests: bool,
    /// Counts the lines and legs that there have been. On any other, the distance means nothing.
    pub leg_number: u64,
}

/// Dropping it cancels the job.
#[derive(Debug)]
pub(super) struct Pending {
    ticket: Ticket,
    pub need: Need,
    /// None for a plan from odometry, or from the path's start.
    pub join: Option<Join>,
    pub asked_at: f64,
    /// The route or the settings have changed since.
    pub superseded: bool,
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.ticket.cancel();
    }
}

impl Attempts {
    /// Whether a job may go out.
    pub fn is_due(&self, now: f64) -> bool {
        self.pending.is_none() && self.not_before <= now
    }

    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    pub fn is_refused(&self) -> bool {
        self.refused_since.is_some()
    }

    /// Notes that a job goes out. Unless something prompts it, the next waits until `retry_at`.
    pub fn begin(&mut self, now: f64, retry_at: f64, need: Need, join: Option<Join>) -> Ticket {
        let ticket = Ticket::default();
        self.not_before = retry_at;
        self.pending =
            Some(Pending { ticket: ticket.clone(), need, join, asked_at: now, superseded: false });
        ticket
    }

    /// Notes that a job has come back. None if it is a stranger's, or was cancelled.
    pub fn end(&mut self, ticket: &Ticket) -> Option<Pending> {
        let pending = self.pending.take_if(|pending| Ticket::ptr_eq(&pending.ticket, ticket))?;
        self.cancelled_last = ticket.is_cancelled() && pending.need == Need::Line;
        (!ticket.is_cancelled()).then_some(pending)
    }

    /// Something has changed, so another attempt may go better.
    pub fn prompt(&mut self, now: f64) {
        self.not_before = now;
    }

    /// The job that is out no longer answers the question.
    pub fn supersede(&mut self, now: f64) {
        self.prompt(now);
        if let Some(pending) = &mut self.pending {
            pending.superseded = true;
            if !self.cancelled_last || pending.need != Need::Line {
                pending.ticket.cancel();
            }
        }
    }

    /// What went wrong on the way to another goal says nothing about this one.
    pub fn forgive(&mut self) {
        (self.failure, self.refused_since) = (None, None);
    }
}
