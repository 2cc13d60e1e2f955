//! What to do with a plan, or without one.

use super::attempts::Pending;
use super::stop::Braking;
use super::{ActiveTrajectory, Finished, Kind, MissionStatus, Report, Route, Supervisor, Trouble};
use crate::model::refusal::{Reason, Refusal};
use crate::planning::Outcome;
use crate::verify::Verified;

impl Supervisor {
    /// Acts on a job's result, and returns its report unless the result was of no account.
    pub(super) fn finish(&mut self, Finished { ticket, mut report }: Finished) -> Option<Report> {
        let pending = self.attempts.end(&ticket)?;
        let looked = pending.is_optional() && report.outcome.is_ok();
        if looked && !self.is_worthwhile(&report) {
            self.retry_soon();
            return None;
        }
        let mission = self.mission.as_mut().filter(|m| m.status != MissionStatus::Arrived)?;
        let refused = std::mem::take(&mut self.attempts.refused);
        let trouble = match &report.outcome {
            Ok(Outcome { result: Ok(plan), .. }) => {
                if self.odometry.is_some() && !pending.superseded {
                    mission.planned = Route::along(plan);
                }
                self.attempts.failure = None;
                return self.adopt(plan, &report, &pending).then_some(report);
            }
            Ok(_) if !pending.approach.is_last => {
                self.attempts.refused = refused + 1;
                self.attempts.prompt(self.now);
                return None;
            }
            Ok(Outcome { result: Err(refusal), .. }) => Trouble::Refused(refusal.clone()),
            Err(panic) => Trouble::Crashed(panic.clone()),
        };
        report.repeated = self.attempts.failure.replace(trouble.name()) == Some(trouble.name());
        self.give_up(trouble);
        Some(report)
    }

    /// Makes `plan` the active trajectory, unless it has to wait or be made again.
    fn adopt(&mut self, plan: &Verified, report: &Report, pending: &Pending) -> bool {
        let now = self.now;
        if !self.attempts.resume_timer.clear(now, &self.setup) || self.hindrance().is_some() {
            self.retry_soon();
            return false;
        }
        let joins = pending.approach.joins;
        match self.activation_of(plan, report.start, joins) {
            // The car has not waited for a plan from odometry, and will be easier to catch at rest.
            Ok(active) if !joins && self.has_left(&active) => {
                self.stop_now();
                self.retry_soon();
            }
            Ok(active) => {
                self.activate(active);
                self.tracking = self.tracking.filter(|_| joins);
                self.traffic.adopted(report);
                (self.last_trouble, self.attempts.overrun, self.attempts.obstructed) =
                    (None, 0.0, false);
                if let Some(mission) = self.mission.as_mut().filter(|_| !pending.superseded) {
                    mission.status = MissionStatus::Current;
                }
                return true;
            }
            Err(_) if joins && now > report.start => {
                self.attempts.overrun = now - pending.asked_at;
                self.attempts.prompt(now);
            }
            // Something has changed since the job went out, or the active trajectory is good as it is.
            Err(_) if self.attempts.is_due(now) || pending.is_optional() => {}
            Err(refusal) => self.give_up(Trouble::Refused(refusal)),
        }
        false
    }

    /// `plan`, after the active trajectory up to `start` if it `joins` that, proved as a whole in the present
    /// world. A plan from rest begins when it comes, if that is later.
    fn activation_of(
        &self,
        plan: &Verified,
        start: f64,
        joins: bool,
    ) -> Result<ActiveTrajectory, Refusal> {
        let waited = self.odometry.is_some() && plan.state_at(0.0).speed == 0.0;
        let (begins, whole) = match self.active.as_ref().filter(|_| joins) {
            Some(active) => {
                let head = active.between(self.now, start.max(self.now), &self.setup.vehicle);
                (self.now, head.then(plan))
            }
            None => (if waited { self.now } else { start }, (**plan).clone()),
        };
        Ok(ActiveTrajectory::drive(begins, self.prove(whole, begins)?, self.setup.limits))
    }

    fn has_left(&self, active: &ActiveTrajectory) -> bool {
        self.odometry.is_some_and(|car| self.tracking_of(active, &car).severity(&self.setup) > 1.0)
    }

    /// Brakes along the active trajectory, or from odometry if the car has none or stands beside it.
    fn stop_now(&mut self) {
        match self.odometry {
            Some(car) if self.active.is_none() || self.is_astray() && car.stands(&self.setup) => {
                self.restart(&car);
            }
            _ if self.kind() == Some(Kind::Emergency) => {}
            _ => self.stop(Braking::NOW),
        }
    }

    /// There is no trajectory for now: stops, and tries again when that may help.
    fn give_up(&mut self, trouble: Trouble) {
        use Reason::*;
        let reason = match &trouble {
            Trouble::Refused(refusal) => Some(refusal.reason),
            _ => None,
        };
        let blocked = match reason {
            None | Some(PathBlocked | StartInCollision | GoalInCollision | NoRoute) => true,
            Some(Deadline | MovingObstacle) => false,
            // A way round that is too tight is refused for the limit that it breaks.
            Some(_) => self.attempts.obstructed,
        };
        if blocked && self.odometry.is_some() {
            self.attempts.resume_timer.block(self.now, &self.setup);
        }
        if self.odometry.is_some() || matches!(reason, Some(Deadline | MovingObstacle)) {
            self.retry_soon();
        }
        // A proved active trajectory to the same goal is kept for a moment, in case the trouble passes.
        let same_goal = self.mission.as_ref().is_some_and(|m| m.status != MissionStatus::OtherGoal);
        let grace = same_goal && reason.is_some() && !self.is_astray();
        match self.kind() {
            Some(Kind::Drive) if grace => {
                self.stop(Braking::after(self.setup.supervisor.resume_delay))
            }
            Some(_) if grace => self.announce = true,
            _ => self.stop_now(),
        }
        self.last_trouble = Some(trouble);
    }

    fn retry_soon(&mut self) {
        self.attempts.retry_at.get_or_insert(self.now + self.setup.supervisor.retry_period);
    }
}
