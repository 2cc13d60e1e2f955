//! The job that is out, and what earlier ones mean for the next.

use super::job::Ticket;
use super::trouble::Trouble;

#[derive(Debug, Default)]
pub(super) struct Attempts {
    pending: Option<Pending>,
    /// The last job was cancelled. The next must finish, or steady input would starve the car.
    cancelled_last: bool,
    /// s that the last job took, if it came too late to be joined.
    pub overrun: f64,
    /// Why the last attempt did not reach the end of its route, if it did not.
    pub failure: Option<Trouble>,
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
    pub fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    /// Notes that a job goes out.
    pub fn begin(&mut self, now: f64, need: Need, join: Option<Join>) -> Ticket {
        let ticket = Ticket::default();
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

    /// The job that is out no longer answers the question.
    pub fn supersede(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.superseded = true;
            if !self.cancelled_last || pending.need != Need::Line {
                pending.ticket.cancel();
            }
        }
    }
}
