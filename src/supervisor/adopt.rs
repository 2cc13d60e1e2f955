//! What to do with a plan, or without one.

use super::attempts::{Need, Pending};
use super::command::{Active, Purpose};
use super::line::{Line, LineEnd};
use super::{Finished, MissionStatus, Report, RouteProgress, Supervisor, Tracking, Trouble};
use crate::model::vehicle::State;
use crate::planning::Outcome;
use crate::verify::{Conditions, Escape, Verified, verify};

/// s that a line must save to replace one that is still good.
const WORTHWHILE: f64 = 0.3;

impl Supervisor {
    /// Acts on a job's result, and returns its report unless the result was of no account.
    pub(super) fn finish(
        &mut self,
        Finished { ticket, mut report, found }: Finished,
    ) -> Option<Report> {
        let pending = self.attempts.end(&ticket)?;
        self.mission.as_ref().filter(|mission| mission.status != MissionStatus::Arrived)?;
        let failure = match &report.outcome {
            Ok(Outcome { result: Ok(_), .. }) => None,
            Ok(Outcome { result: Err(refusal), .. }) => Some(Trouble::Refused(refusal.clone())),
            Err(panic) => Some(Trouble::Crashed(panic.clone())),
        };
        let is_adopted = found.as_ref().is_some_and(|(plan, end)| match self.car() {
            _ if self.lapse().is_some() || self.operator.objection().is_some() => false,
            Some(car) => self.adopt(plan, end, &pending, &car),
            None => self.adopt_without_odometry(plan, report.start),
        });
        if let Some(mission) = self.mission.as_mut().filter(|_| is_adopted && !pending.superseded) {
            mission.status = MissionStatus::Current;
        }
        if is_adopted {
            (self.attempts.refused_since, self.attempts.overrun) = (None, 0.0);
        } else if matches!(failure, Some(Trouble::Crashed(_))) {
            self.halted_until = self.now + self.setup.supervisor.resume_delay;
        } else if pending.need == Need::Line && found.is_none() {
            self.attempts.refused_since.get_or_insert(self.now);
        }
        if failure.is_some() && self.odometry.is_none() {
            // Nothing moves, so only a change can help.
            self.attempts.not_before =
                if self.attempts.is_due(self.now) { self.now } else { f64::INFINITY };
        }
        if let Some(car) = self.car().filter(|_| self.line.is_none() && failure.is_some()) {
            self.leave_line(&car);
            self.attempts.not_before = self.now + self.setup.supervisor.retry_period;
        }
        let is_news = is_adopted || failure.is_some() && pending.need != Need::Quicker;
        if is_news {
            let name = |failure: &Option<Trouble>| failure.as_ref().map(Trouble::name);
            report.repeated = failure.is_some() && name(&self.attempts.failure) == name(&failure);
            self.attempts.failure = failure;
        }
        is_news.then_some(report)
    }

    /// Makes the line of `plan` the car's, if it is safe to change to and does what was needed.
    fn adopt(&mut self, plan: &Verified, end: &LineEnd, pending: &Pending, car: &State) -> bool {
        let Some(line) = self.line_of(plan, end, pending, car) else { return false };
        let guard = self.guard(&line, car, self.active.as_ref());
        let can_stop = guard.can_stop();
        // Braking is never given up for a swerve that leaves the car unable to stop.
        if can_stop.is_none() || !guard.is_out_of_reach() {
            return false;
        }
        let mut outlook = guard.outlook();
        let doubt = if pending.need == Need::Quicker {
            self.setup.supervisor.prediction_doubt
        } else {
            0.0
        };
        let new = guard.go(&mut outlook, doubt);
        if !(new.is_proved() && self.is_better(&new, &line, outlook.room(), pending.need)) {
            return false;
        }
        if let Some(mission) =
            self.mission.as_mut().filter(|_| line.end == LineEnd::Goal && !pending.superseded)
        {
            mission.planned = RouteProgress::along(plan);
        }
        // A way round something is taken at once by a car that is still moving. A way through what
        // has only just vanished is not.
        let holds = car.speed == 0.0 || self.hold.is_waiting(self.now);
        let hold = std::mem::take(&mut self.hold);
        self.hold = self
            .line
            .as_ref()
            .filter(|_| holds)
            .map(|old| hold.carried(old, &line))
            .unwrap_or_default();
        (self.can_stop, self.is_astray, self.line) = (can_stop, false, Some(line));
        self.looked_at = f64::NEG_INFINITY;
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
            let old = self.line.as_ref().filter(|old| old.number == join.leg_number);
            let Some(old) = old.filter(|old| join.rests || old.travelled <= join.distance + 1e-6)
            else {
                self.attempts.overrun = self.now - pending.asked_at;
                self.attempts.prompt(self.now);
                return None;
            };
            line = old.joined(join.distance, join.rests, line);
        }
        line.number = self.line.as_ref().map_or(0, |old| old.number + 1);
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
        let (Some(old), Some(old_line)) = (&self.active, &self.line) else { return true };
        // Lines differ in length, so they are compared by how much of the way they leave.
        let left = |line: &Line, reach: f64| line.left() - reach.min(line.left()) + line.end.left();
        let (new_left, old_left) =
            (left(line, new.reach(line)), left(old_line, old.reach(old_line)));
        let (is_drive, step) = (new.purpose == Purpose::Drive, self.setup.vehicle.width / 4.0);
        match need {
            Need::Line => true,
            Need::Farther => {
                // Nothing can be driven yet of a way that has only just opened, but it is to be had.
                let held = self.hold.distance(old_line, self.now);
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

    /// The plan is the command as it is, if it still holds in the present world.
    fn adopt_without_odometry(&mut self, plan: &Verified, start: f64) -> bool {
        let (vehicle, limits, world) =
            (&self.setup.vehicle, &self.setup.limits, &self.world(start));
        let proof =
            verify((**plan).clone(), &Conditions { vehicle, limits, world, escape: Escape::Never });
        proof.map(|proof| self.activate(Active::proved(start, 0.0, proof, Purpose::Drive))).is_ok()
    }
}
