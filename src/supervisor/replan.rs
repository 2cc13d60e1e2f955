//! Asks for plans, and joins them to the course.

use super::job::Ticket;
use super::{Course, Finished, Job, Kind, Report, Route, Standing, Supervisor, Trouble};
use crate::planner::Outcome;
use crate::refusal::{Reason, Refusal};
use crate::request::Request;
use crate::vehicle::State;
use crate::verify::Verified;

/// The most seconds ahead that a slow planner may be asked to join.
const MAX_LEAD: f64 = 5.0;

/// The job that is out, and what earlier ones mean for the next.
#[derive(Debug, Default)]
pub(super) struct Attempts {
    pending: Option<Pending>,
    /// The last job was cancelled. The next must finish, or steady input would starve the car.
    cancelled_last: bool,
    /// When to try again, if a plan is still needed then.
    retry_at: Option<f64>,
    /// s that the last job took, if it came too late to be joined.
    overrun: f64,
    /// When the way was last found blocked, or the inputs stale.
    distrusted_at: Option<f64>,
    /// How the last attempt failed, if it did.
    failure: Option<&'static str>,
}

#[derive(Debug)]
struct Pending {
    ticket: Ticket,
    asked_at: f64,
    /// The route or the settings have changed since.
    superseded: bool,
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.ticket.cancel();
    }
}

impl Attempts {
    /// Something has changed, so another attempt may go better.
    pub fn prompt(&mut self, now: f64) {
        self.retry_at = Some(now);
    }

    /// The job that is out no longer answers the question.
    pub fn supersede(&mut self, now: f64) {
        self.prompt(now);
        if let Some(pending) = &mut self.pending {
            pending.superseded = true;
            if !self.cancelled_last {
                pending.ticket.cancel();
            }
        }
    }

    /// Holds plans back for `resume_delay`.
    pub fn distrust(&mut self, now: f64) {
        self.distrusted_at = Some(now);
    }

    /// What went wrong on the way to another goal says nothing about this one.
    pub fn forgive(&mut self) {
        (self.distrusted_at, self.failure) = (None, None);
    }
}

impl Supervisor {
    /// s ahead at which the next plan joins the course.
    pub(super) fn lead(&self) -> f64 {
        (2.0 * self.attempts.overrun).min(MAX_LEAD).max(self.setup.supervisor.join_ahead)
    }

    /// A job, if the course does not lead where the car is wanted and it is time to try.
    pub(super) fn dispatch(&mut self) -> Option<Job> {
        let driving = self.course.as_ref().is_some_and(|course| course.kind() == Kind::Drive);
        let needed = match self.mission.as_ref()?.standing {
            Standing::OtherGoal | Standing::Outdated => true,
            Standing::Current => !driving,
            Standing::Arrived => false,
        };
        let due = self.attempts.pending.is_none() && self.attempts.retry_at? <= self.now;
        if !(needed && due) || self.hindrance().is_some() {
            return None;
        }
        // A car at rest has no motion to carry on, so it is planned for from where it really is.
        let resting = |course: &Course| self.now >= course.end();
        if let Some(odometry) = self.odometry
            && self.course.as_ref().is_none_or(|c| resting(c) && odometry.stands(&self.setup))
        {
            let (announce, first) = (self.announce, self.course.is_none());
            self.restart(&odometry);
            self.announce = announce || first;
        }
        let start = self.odometry.map_or(self.now, |_| self.now + self.lead());
        let (request, ticket) = (self.request(start)?, Ticket::default());
        self.attempts.retry_at = None;
        self.attempts.pending =
            Some(Pending { ticket: ticket.clone(), asked_at: self.now, superseded: false });
        let (world, settings) = (self.world(start), self.setup.plan.clone());
        Some(Job { request, world, settings, start, ticket })
    }

    /// From the course at `start`, or with no odometry from the path's start.
    fn request(&self, start: f64) -> Option<Request> {
        let (mission, vehicle) = (self.mission.as_ref()?, self.setup.vehicle);
        let mut route = mission.route().clone();
        let state = match (&self.course, self.odometry) {
            (Some(course), Some(_)) => {
                let gear = course.gear_at(start).filter(|_| mission.standing == Standing::Current);
                route.advance(&course.state_at(start).pose, gear, &vehicle);
                course.state_at(start)
            }
            _ => State::at_rest(route.start()),
        };
        let mut request = Request::new(vehicle, self.setup.limits, state, mission.asked.goal());
        request.may_escape = self.odometry.is_some();
        if !route.is_goal() {
            request.path = route.rest();
        }
        Some(request)
    }

    /// Acts on a job's result, and returns its report unless the result was of no account.
    pub(super) fn finish(&mut self, Finished { ticket, mut report }: Finished) -> Option<Report> {
        let own = |pending: &mut Pending| Ticket::ptr_eq(&pending.ticket, &ticket);
        let pending = self.attempts.pending.take_if(own)?;
        self.attempts.cancelled_last = ticket.is_cancelled();
        if self.attempts.cancelled_last || self.mission.as_ref()?.standing == Standing::Arrived {
            return None;
        }
        let trouble = match &report.outcome {
            Ok(outcome @ Outcome { result: Ok(plan), .. }) => {
                self.keep_searched_way(&report.request, outcome, &pending);
                self.attempts.failure = None;
                return self.adopt(plan, report.start, &pending).then_some(report);
            }
            // A way of the search's own choosing need not be kept to.
            Ok(Outcome { result: Err(refusal), .. }) => match self.mission.as_mut()?.found.take() {
                Some(_) => {
                    self.attempts.prompt(self.now);
                    return None;
                }
                None => Trouble::Refused(refusal.clone()),
            },
            Err(panic) => Trouble::Crashed(panic.clone()),
        };
        report.repeated = self.attempts.failure.replace(trouble.name()) == Some(trouble.name());
        self.give_up(trouble);
        Some(report)
    }

    fn keep_searched_way(&mut self, request: &Request, outcome: &Outcome, pending: &Pending) {
        if let Some(mission) = &mut self.mission
            && request.path.is_empty()
            && !pending.superseded
        {
            mission.found = Route::new(outcome.trace.reference.clone());
        }
    }

    /// Makes `plan`, which begins at `start`, the course, unless it has to wait or be made again.
    fn adopt(&mut self, plan: &Verified, start: f64, pending: &Pending) -> bool {
        let (now, delay) = (self.now, self.setup.supervisor.resume_delay);
        if self.hindrance().is_some()
            || self.attempts.distrusted_at.is_some_and(|t| now < t + delay)
        {
            self.retry_soon();
            return false;
        }
        let refusal = match self.join(plan, start) {
            Ok(course) => {
                self.set_course(course);
                (self.setback, self.attempts.overrun) = (None, 0.0);
                if let Some(mission) = self.mission.as_mut().filter(|_| !pending.superseded) {
                    mission.standing = Standing::Current;
                }
                return true;
            }
            Err(refusal) => refusal,
        };
        if now > start {
            self.attempts.overrun = now - pending.asked_at;
            self.attempts.prompt(now);
        } else if self.attempts.retry_at.is_none() {
            // Nothing has changed since the job went out, so the same plan would come again.
            self.give_up(Trouble::Refused(refusal));
        }
        false
    }

    /// The course up to `start` and then `plan`, proved as a whole in the present world. A plan
    /// that comes late begins now, which the proof allows only if the car has stood meanwhile.
    fn join(&self, plan: &Verified, start: f64) -> Result<Course, Refusal> {
        let whole = match (&self.course, self.odometry) {
            (Some(course), Some(_)) => {
                course.between(self.now, start.max(self.now), &self.setup.vehicle).then(plan)
            }
            _ => (**plan).clone(),
        };
        let begins = self.odometry.map_or(start, |_| self.now);
        Ok(Course::drive(begins, self.prove(whole, begins)?, self.setup.limits))
    }

    /// There is no trajectory for now: stops, and tries again when that may help.
    fn give_up(&mut self, trouble: Trouble) {
        use Reason::*;
        let reason =
            if let Trouble::Refused(refusal) = &trouble { Some(refusal.reason) } else { None };
        let blocked = matches!(
            reason,
            None | Some(PathBlocked | StartInCollision | GoalInCollision | NoRoute)
        );
        if blocked && self.odometry.is_some() {
            self.attempts.distrust(self.now);
        }
        if self.odometry.is_some() || matches!(reason, Some(Deadline | MovingObstacle)) {
            self.retry_soon();
        }
        // A proved course to the same goal is kept for a moment, in case the trouble passes.
        let same_goal = self.mission.as_ref().is_some_and(|m| m.standing != Standing::OtherGoal);
        let grace = same_goal && reason.is_some();
        match self.course.as_ref().map(Course::kind) {
            Some(Kind::Drive) if grace => self.stop(self.setup.supervisor.resume_delay),
            Some(Kind::Drive | Kind::Stop) if !grace => self.stop(0.0),
            _ => {}
        }
        (self.announce, self.hushed_until) = (true, f64::NEG_INFINITY);
        self.setback = Some(trouble);
    }

    fn retry_soon(&mut self) {
        self.attempts.retry_at.get_or_insert(self.now + self.setup.supervisor.retry_period);
    }
}
