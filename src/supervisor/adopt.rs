//! What to do with a plan, or without one.

use super::Supervisor;
use super::attempts::{Need, Pending};
use super::command::{Active, Purpose};
use super::job::{FinishedPlan, Report};
use super::line::{Line, LineEnd};
use super::odometry::Tracking;
use super::phase::{Change, MissionPhase};
use super::route::RouteProgress;
use super::timers::Timer;
use super::trouble::Trouble;
use crate::model::vehicle::State;
use crate::planning::Outcome;
use crate::verify::Verified;

/// s that a line must save to replace one that is still good.
const WORTHWHILE: f64 = 0.3;

impl Supervisor {
    /// Acts on a job's result, and returns its report unless the result was of no account.
    pub(super) fn finish(
        &mut self,
        FinishedPlan { ticket, mut report, found, avoided }: FinishedPlan,
    ) -> Option<Report> {
        let pending = self.attempts.end(&ticket)?;
        self.phase().filter(|phase| phase.is_under_way())?;
        let failure = match &report.outcome {
            Ok(Outcome { result: Ok(_), .. }) => None,
            Ok(Outcome { result: Err(refusal), .. }) => Some(Trouble::Refused(refusal.clone())),
            Err(panic) => Some(Trouble::Crashed(panic.clone())),
        };
        let is_adopted = self.may_plan()
            && found.as_ref().is_some_and(|(plan, end)| match self.car() {
                Some(car) => self.adopt(plan, end, &pending, &car),
                None => self.adopt_without_odometry(plan, report.start),
            });
        if is_adopted {
            self.timers.clear(Timer::Refused);
            self.attempts.overrun = 0.0;
            if let Some(mission) = self.mission.as_mut().filter(|_| !pending.superseded) {
                mission.avoided = avoided.into_iter().map(|pose| (pose, self.now)).collect();
                mission.is_lined_up = false;
                self.change(Change::LineAdopted);
            }
        } else if let Some(failure) = &failure {
            self.note_failure(failure, pending.need == Need::Line && found.is_none());
        }
        let is_news = is_adopted || failure.is_some() && pending.need != Need::Quicker;
        if is_news {
            let name = |failure: &Option<Trouble>| failure.as_ref().map(Trouble::name);
            report.repeated = failure.is_some() && name(&self.attempts.failure) == name(&failure);
            self.attempts.failure = failure;
        }
        is_news.then_some(report)
    }

    fn note_failure(&mut self, failure: &Trouble, lacks_line: bool) {
        let settings = &self.setup.supervisor;
        let (retry_period, has_car) = (settings.retry_period, self.inputs.odometry.is_some());
        // A line to the same goal is kept for a moment, in case the trouble passes.
        let grace = if has_car && self.phase() != Some(MissionPhase::NewGoal) {
            settings.resume_delay
        } else {
            0.0
        };
        if matches!(failure, Trouble::Crashed(_)) {
            self.halt();
        } else if lacks_line {
            self.timers.start(Timer::Refused, self.now + grace);
        }
        // With no odometry nothing moves, so only a change can help.
        if !has_car && self.timers.is_running(Timer::Retry, self.now) {
            self.timers.set(Timer::Retry, f64::INFINITY);
        }
        if let Some(car) = self.car().filter(|_| self.motion.line.is_none()) {
            self.leave_line(&car);
            self.timers.set(Timer::Retry, self.now + retry_period);
        }
    }

    /// Makes the line of `plan` the car's, if it is safe to change to and does what was needed.
    fn adopt(&mut self, plan: &Verified, end: &LineEnd, pending: &Pending, car: &State) -> bool {
        let Some(line) = self.line_of(plan, end, pending, car) else { return false };
        let guard = self.guard(&line, car, self.motion.active.as_ref());
        let can_stop = guard.can_stop();
        // Braking is never given up for a swerve that leaves the car unable to stop.
        if guard.hazard(can_stop).is_some() {
            return false;
        }
        let mut restrictions = guard.restrictions(guard.obstruction());
        let new = guard.go(&mut restrictions);
        if !(new.is_proved() && self.is_better(&new, &line, restrictions.room(), pending.need)) {
            return false;
        }
        if let Some(mission) =
            self.mission.as_mut().filter(|_| line.end == LineEnd::Goal && !pending.superseded)
        {
            // An approach is planned afresh each time, since the car must line up for it again.
            mission.planned = RouteProgress::along(plan).filter(|_| mission.demands().0 == 0.0);
        }
        // A way round something is taken at once by a car that is still moving. A way through what
        // has only just vanished is not.
        let motion = &mut self.motion;
        let holds = car.speed == 0.0 || motion.hold.is_waiting(self.now);
        let hold = std::mem::take(&mut motion.hold);
        if let Some(old) = motion.line.as_ref().filter(|_| holds) {
            motion.hold = hold.carried(old, &line);
        }
        motion.can_stop = can_stop;
        motion.is_off_path = false;
        motion.line = Some(line);
        self.timers.clear(Timer::Look);
        self.activate(new);
        true
    }

    /// The line of `plan`, from where the car is. None if the car has gone past its start or left it.
    fn line_of(
        &mut self,
        plan: &Verified,
        end: &LineEnd,
        pending: &Pending,
        car: &State,
    ) -> Option<Line> {
        let mut line = Line::of(plan, end.clone(), self.setup.limits);
        if let Some(join) = pending.join {
            let old = self.motion.line.as_ref().filter(|old| old.number == join.leg_number);
            let Some(old) = old.filter(|old| join.rests || old.travelled <= join.distance + 1e-6)
            else {
                self.attempts.overrun = self.now - pending.asked_at;
                self.retry_now();
                return None;
            };
            line = old.joined(join.distance, join.rests, line);
        }
        line.number = self.motion.line.as_ref().map_or(0, |old| old.number + 1);
        line.follow(&car.pose);
        if Tracking::between(&line.place(), &car.pose).severity(&self.setup) > 1.0 {
            // The car has not waited for its plan, and will be easier to catch at rest.
            self.leave_line(car);
            return None;
        }
        Some(line)
    }

    /// Whether `new` on `line`, which is open for `room` m, does more for the `need` than the active trajectory.
    fn is_better(&self, new: &Active, line: &Line, room: f64, need: Need) -> bool {
        let (Some(old), Some(old_line)) = (&self.motion.active, &self.motion.line) else {
            return true;
        };
        // Lines differ in length, so they are compared by how much of the way they leave.
        let left = |line: &Line, reach: f64| line.left() - reach.min(line.left()) + line.end.left();
        let (new_left, old_left) =
            (left(line, new.reach(line)), left(old_line, old.reach(old_line)));
        let (is_drive, step) = (new.purpose == Purpose::Drive, self.setup.vehicle.width / 4.0);
        let is_old_good = self.motion.hold.distance(old_line, self.now).is_none()
            && old_line.left() > self.setup.look_ahead();
        match need {
            Need::Line => true,
            // The next plan, from a little farther on, may do without the stop.
            _ if is_old_good && line.stops_to_steer() && !old_line.stops_to_steer() => false,
            Need::Farther => {
                // Nothing can be driven yet of a way that has only just opened, but it is to be had.
                let held = self.motion.hold.distance(old_line, self.now);
                let opens = held.is_some_and(|held| {
                    left(line, room) + self.setup.vehicle.length() < left(old_line, held)
                });
                let goes_on = new.reach(line) > old.reach(old_line) && new_left + step < old_left;
                let ends_nearer = line.end.left() + step < old_line.end.left();
                is_drive && (old.purpose != Purpose::Drive || ends_nearer) || goes_on || opens
            }
            Need::Quicker => {
                let saved =
                    old.end() - new.end() + (old_left - new_left) / self.setup.limits.max_speed;
                is_drive && saved > WORTHWHILE
            }
        }
    }
}
