//! Asks for plans, and joins them to the course.

use super::attempts::{Pending, Purpose};
use super::{Course, Finished, Job, Kind, Report, Route, Standing, Supervisor, Trouble};
use crate::planner::Outcome;
use crate::refusal::{Reason, Refusal};
use crate::request::Request;
use crate::vehicle::State;
use crate::verify::Verified;

/// The most seconds ahead that a slow planner may be asked to join.
const MAX_LEAD: f64 = 5.0;

impl Supervisor {
    /// s ahead at which the next plan joins the course.
    pub(super) fn lead(&self) -> f64 {
        (2.0 * self.attempts.overrun).min(MAX_LEAD).max(self.setup.supervisor.join_ahead)
    }

    /// A job, if the course does not lead where the car is wanted and it is time to try.
    pub(super) fn dispatch(&mut self) -> Option<Job> {
        if !self.attempts.is_due(self.now) || self.hindrance().is_some() {
            return None;
        }
        let purpose = match self.mission.as_ref()?.standing {
            Standing::Arrived => return None,
            Standing::Current if self.kind() == Some(Kind::Drive) => {
                let due = self.odometry.is_some() && self.traffic.look_at? <= self.now;
                due.then_some(Purpose::Quicker)?
            }
            _ => {
                self.start_from_odometry_if_idle();
                self.traffic.purpose()
            }
        };
        let start = self.odometry.map_or(self.now, |_| self.now + self.lead());
        let mut request = self.request(start)?;
        if purpose != Purpose::Plain {
            request.limits.clearance_growth += self.setup.supervisor.prediction_doubt;
        }
        let (world, settings) = (self.world(start), self.setup.plan.clone());
        Some(Job {
            request,
            world,
            settings,
            start,
            ticket: self.attempts.begin(self.now, purpose),
        })
    }

    /// With no motion to carry on, the car is planned for from where it really is.
    fn start_from_odometry_if_idle(&mut self) {
        let Some(odometry) = self.odometry else { return };
        let idle = |course: &Course| self.now >= course.end() && odometry.stands(&self.setup);
        if self.course.as_ref().is_none_or(idle) {
            let announce = self.announce || self.course.is_none();
            self.restart(&odometry);
            self.announce = announce;
        }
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
        let pending = self.attempts.end(&ticket)?;
        let looked = pending.purpose == Purpose::Quicker && report.outcome.is_ok();
        if looked && !self.is_worthwhile(&report) {
            self.retry_soon();
            return None;
        }
        let mission = self.mission.as_mut().filter(|m| m.standing != Standing::Arrived)?;
        let trouble = match &report.outcome {
            Ok(Outcome { result: Ok(plan), trace, .. }) => {
                if report.request.path.is_empty() && !pending.superseded {
                    mission.found = Route::new(trace.reference.clone());
                }
                self.attempts.failure = None;
                return self.adopt(plan, &report, &pending).then_some(report);
            }
            Ok(Outcome { result: Err(refusal), .. }) => {
                // Neither wariness nor a way of the search's own choosing has to be kept to.
                self.traffic.cornered = pending.purpose == Purpose::Wary;
                if self.traffic.cornered || mission.found.take().is_some() {
                    self.attempts.prompt(self.now);
                    return None;
                }
                Trouble::Refused(refusal.clone())
            }
            Err(panic) => Trouble::Crashed(panic.clone()),
        };
        report.repeated = self.attempts.failure.replace(trouble.name()) == Some(trouble.name());
        self.give_up(trouble);
        Some(report)
    }

    /// Makes `plan` the course, unless it has to wait or be made again.
    fn adopt(&mut self, plan: &Verified, report: &Report, pending: &Pending) -> bool {
        let (now, delay) = (self.now, self.setup.supervisor.resume_delay);
        let on_probation = self.attempts.distrusted_at.is_some_and(|time| now < time + delay);
        if on_probation || self.hindrance().is_some() {
            self.retry_soon();
            return false;
        }
        match self.join(plan, report.start) {
            Ok(course) => {
                self.set_course(course);
                self.traffic.adopted(report);
                (self.setback, self.attempts.overrun) = (None, 0.0);
                if let Some(mission) = self.mission.as_mut().filter(|_| !pending.superseded) {
                    mission.standing = Standing::Current;
                }
                return true;
            }
            Err(_) if now > report.start => {
                self.attempts.overrun = now - pending.asked_at;
                self.attempts.prompt(now);
            }
            // Something has changed since the job went out, or the course is good as it is.
            Err(_) if self.attempts.is_due(now) || pending.purpose == Purpose::Quicker => {}
            Err(refusal) => self.give_up(Trouble::Refused(refusal)),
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
        let reason = match &trouble {
            Trouble::Refused(refusal) => Some(refusal.reason),
            _ => None,
        };
        let blocked = matches!(
            reason,
            None | Some(PathBlocked | StartInCollision | GoalInCollision | NoRoute)
        );
        if blocked && self.odometry.is_some() {
            self.attempts.distrusted_at = Some(self.now);
        }
        if self.odometry.is_some() || matches!(reason, Some(Deadline | MovingObstacle)) {
            self.retry_soon();
        }
        // A proved course to the same goal is kept for a moment, in case the trouble passes.
        let same_goal = self.mission.as_ref().is_some_and(|m| m.standing != Standing::OtherGoal);
        let grace = same_goal && reason.is_some();
        match self.kind() {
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
