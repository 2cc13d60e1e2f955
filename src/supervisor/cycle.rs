//! What is done after every event: find the car on its line, and keep, change or end its motion.

use super::command::{Active, Purpose};
use super::guard::Guard;
use super::line::{Line, LineEnd};
use super::outlook::{Obstruction, Outlook};
use super::{Supervisor, Tracking, Trouble};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Gear, State};
use crate::verify::{CanStop, Conditions, Escape, verify};

/// The multiple of a tracking threshold past which the line is not even good to brake along.
const LOST: f64 = 2.0;

/// s after which the way ahead is looked at again, though nothing has been heard of it.
const LOOK_PERIOD: f64 = 0.2;

/// s that a new timing must save to replace one that is still good.
const WORTHWHILE: f64 = 0.3;

/// The share of the horizon that is driven before the trajectory is extended.
const EXTEND_AFTER: f64 = 0.2;

/// s between the moments at which a late car's command may begin.
const SKIP_STEP: f64 = 0.01;

/// An obstruction that has gone, but is not yet trusted to stay away.
#[derive(Clone, Debug)]
pub(super) struct Hold {
    /// Its distance counts from the start of the line's first leg.
    pub obstruction: Obstruction,
    pub until: f64,
}

impl Supervisor {
    pub(super) fn cycle(&mut self) {
        let Some(car) = self.car() else { return self.cycle_without_odometry() };
        if self.line.is_none() && self.active.is_none() {
            return;
        }
        self.locate(&car);
        self.change_leg(&car);
        let Some(line) = self.line.take() else { return };
        let old = self.active.take();
        let guard = self.guard(&line, &car, old.as_ref());
        let (can_stop, mut hold) = (guard.can_stop(), self.hold.clone());
        let is_due = self.world_has_changed || self.now >= self.looked_at + LOOK_PERIOD;
        let (active, is_new) = self.choose(&guard, old, can_stop, is_due, &mut hold);
        let is_escaping = is_due.then(|| guard.is_escaping());
        (self.can_stop, self.hold, self.line) = (can_stop, hold, Some(line));
        self.is_escaping = is_escaping.unwrap_or(self.is_escaping);
        if is_due {
            (self.world_has_changed, self.looked_at) = (false, self.now);
        }
        if is_new { self.activate(active) } else { self.active = Some(active) }
    }

    /// The motion from now on, and whether it is a new one.
    fn choose(
        &self,
        guard: &Guard,
        old: Option<Active>,
        can_stop: Option<CanStop>,
        is_due: bool,
        hold: &mut Option<Hold>,
    ) -> (Active, bool) {
        let mut old = old.filter(|old| self.keeps_pace(old, guard));
        let mut is_due = is_due;
        if let Some(old) = old.as_mut().filter(|old| self.world_has_changed || !old.is_proved()) {
            let (from, purpose) = (self.first_point(old, guard.line), old.purpose);
            old.prove_again(from, |rest| match purpose {
                Purpose::Drive | Purpose::Approach => {
                    guard.prove(rest, from, purpose != Purpose::Drive).ok()
                }
                _ => guard.prove_stop(rest, from, purpose),
            });
            is_due = true;
        }
        let is_braking_fully = |old: &Active| old.purpose == Purpose::FullBrake;
        if can_stop.is_none() || !guard.is_out_of_reach() {
            let stop = guard.brake_fully();
            // To stop in front of a vehicle is worse than to pass a walker too closely.
            let drives_on = can_stop.is_some() && guard.is_in_traffic(&stop.trajectory);
            let kept = old.filter(|old| is_braking_fully(old) || drives_on && old.is_proved());
            return kept.map_or((stop, true), |old| (old, false));
        }
        let mut outlook = if self.must_stop() || guard.line.end == LineEnd::Nowhere {
            // A stop that is wanted has all the room there is, but none to drive on in.
            let is_braking =
                |old: &Active| !matches!(old.purpose, Purpose::Drive | Purpose::Approach);
            return match old.filter(|old| is_braking(old) && old.is_proved()) {
                Some(old) => (old, false),
                None => (guard.brake(guard.outlook().room()), true),
            };
        } else {
            match old {
                Some(old) if old.is_proved() && !is_due => return (old, false),
                _ => guard.outlook(),
            }
        };
        self.remember(&mut outlook, guard.line, hold);
        let Some(old) = old.filter(|old| old.is_proved() && guard.suits(old, &outlook)) else {
            return (guard.go(&mut outlook), true);
        };
        match self.better(guard, &old, &mut outlook) {
            Some(new) => (new, true),
            None => (old, false),
        }
    }

    /// A motion that goes farther than `old`, or as far and sooner, now that the way has opened.
    fn better(&self, guard: &Guard, old: &Active, outlook: &mut Outlook) -> Option<Active> {
        let setup = guard.setup;
        let reach = |active: &Active| active.reach(guard.line);
        let worth = match (&outlook.obstruction, old.purpose) {
            (None, Purpose::Drive) if outlook.length < guard.line.left() => {
                EXTEND_AFTER * outlook.length
            }
            // A car that stands does not set off to move up by a hand's breadth.
            (Some(_), _) if guard.starts[0].speed == 0.0 => setup.vehicle.width / 2.0,
            _ => setup.lag_tolerance(0.0),
        };
        let has_opened = outlook.obstruction.is_none() && old.purpose != Purpose::Drive;
        let may_go_farther = outlook.reach(setup.stop_margin()) > reach(old) + worth;
        if !(has_opened || may_go_farther || old.is_hindered && self.now < old.end()) {
            return None;
        }
        let new = guard.go(outlook);
        let farther = reach(&new) - reach(old);
        // Times are compared at a place that both get to well before they brake.
        let place = guard.line.travelled + 0.7 * reach(old).min(guard.line.left_of_leg());
        let sooner = old.time_at(place) - new.time_at(place) > WORTHWHILE && farther > -worth;
        let arrives = has_opened && new.purpose == Purpose::Drive;
        (new.is_proved() && (arrives || farther > worth || sooner)).then_some(new)
    }

    /// Keeps an obstruction in `outlook` for `resume_delay` after it has vanished. One that only
    /// recedes, as the edge of a rolling map does, is followed at once.
    fn remember(&self, outlook: &mut Outlook, line: &Line, hold: &mut Option<Hold>) {
        let held = hold.as_ref().filter(|hold| self.now < hold.until).map(|hold| Obstruction {
            distance: hold.obstruction.distance - line.travelled,
            trouble: hold.obstruction.trouble.clone(),
        });
        match held.filter(|held| outlook.room() > held.distance + self.setup.vehicle.length()) {
            Some(held) => outlook.obstruct(held),
            None => {
                *hold = outlook.obstruction.clone().map(|mut obstruction| {
                    obstruction.distance += line.travelled;
                    Hold { obstruction, until: self.now + self.setup.supervisor.resume_delay }
                });
            }
        }
    }

    /// Finds the car on its line. One that has left it gets the arc that it is on instead.
    fn locate(&mut self, car: &State) {
        let tracking = self.line.as_mut().map(|line| {
            line.follow(&car.pose);
            Tracking::between(&line.place(), &car.pose)
        });
        let severity = tracking.map_or(f64::INFINITY, |tracking| tracking.severity(&self.setup));
        let rolls_back = self
            .line
            .as_ref()
            .is_some_and(|line| car.speed * line.gear().sign() < -self.setup.speed_tolerance());
        let was_astray = std::mem::replace(&mut self.is_astray, severity > 1.0);
        // Beside a line that no plan will mend, the car's own arc is the truer one to stop along.
        let is_idle = self.must_stop() || self.attempts.is_refused();
        if severity > LOST || rolls_back || self.is_astray && is_idle {
            self.leave_line(car);
        } else if self.is_astray && !was_astray {
            self.attempts.supersede(self.now);
        }
        let lag = self.active.as_ref().zip(self.line.as_ref()).map_or(0.0, |(active, line)| {
            (active.distance_at(self.now) - line.travelled) * line.gear().sign()
        });
        self.tracking =
            tracking.map(|tracking| Tracking { along: tracking.along - lag, ..tracking });
    }

    /// Gives up the line for the arc that the car is on.
    pub(super) fn leave_line(&mut self, car: &State) {
        let length =
            2.0 * self.setup.stopping_distance(car.speed.abs()) + self.setup.vehicle.length();
        let mut arc = Line::arc(car, length, self.setup.limits);
        arc.number = self.line.as_ref().map_or(0, |old| old.number + 1);
        self.line = Some(arc);
        (self.active, self.hold, self.is_astray) = (None, None, false);
        self.attempts.prompt(self.now);
        self.forget_goal_if_left(car);
    }

    /// At a cusp the next leg waits until the car stands there.
    fn change_leg(&mut self, car: &State) {
        let (Some(line), Some(active)) = (&mut self.line, &mut self.active) else { return };
        let overdue = self.now - active.end_of_leg();
        if line.is_on_last_leg() || overdue < 0.0 {
            return;
        }
        if car.speed == 0.0 && line.left_of_leg() <= self.setup.lag_tolerance(0.0) {
            self.wheels = active.state_at(active.end_of_leg() - 1e-9).curvature;
            line.next_leg();
            line.follow(&car.pose);
            (self.active, self.hold) = (None, None);
        } else if active.trajectory.legs().nth(1).is_some() {
            active.delay(overdue);
            self.announce = true;
        }
    }

    /// Whether the car is near enough to `active`, in place and in speed, to go on with it.
    fn keeps_pace(&self, active: &Active, guard: &Guard) -> bool {
        let (travelled, speed) = (guard.line.travelled, guard.worst_stop.profile.at(0.0).speed);
        let due =
            [self.now, active.time_at(travelled)].map(|time| active.state_at(time).speed.abs());
        let lag =
            active.distance_at(self.now).min(travelled + guard.line.left_of_leg()) - travelled;
        // To start full braking anew from a car that overruns it would only ease the brakes.
        let most = self.setup.supervisor.max_longitudinal_error * self.setup.vehicle.length();
        if active.purpose == Purpose::FullBrake && speed > 0.0 && (-most..=0.0).contains(&lag) {
            return true;
        }
        lag.abs() <= self.setup.lag_tolerance(speed)
            && speed <= due[0].max(due[1]) + self.setup.speed_tolerance()
    }

    /// The view of `car` on `line`. It has been following `active`, which may be on another line.
    pub(super) fn guard<'a>(
        &'a self,
        line: &'a Line,
        car: &State,
        active: Option<&Active>,
    ) -> Guard<'a> {
        let (place, sign) = (line.place(), line.gear().sign());
        let along = |state: &State| match state.speed * sign {
            ..=0.0 => State { curvature: self.wheels, ..place },
            _ => State { speed: state.speed, acceleration: state.acceleration, ..place },
        };
        // The commanded speed is carried on while the car keeps to it, so that noise and the
        // controller's lag do not feed back into the command.
        let commanded = along(&active.map_or(*car, |active| active.state_at(self.now)));
        let measured = along(car);
        let starts = if (measured.speed - commanded.speed).abs() <= self.setup.speed_tolerance() {
            vec![commanded]
        } else if measured.speed.abs() > commanded.speed.abs() && commanded.speed != 0.0 {
            vec![measured, commanded]
        } else {
            vec![measured]
        };
        let shifts = self.last_motion.filter(|(gear, _)| *gear != line.gear());
        let elapsed = self.now - self.perception.epoch;
        Guard {
            setup: &self.driving,
            now: self.now,
            world: self.world(self.now),
            movables: self.perception.movables.iter().map(|thing| thing.after(elapsed)).collect(),
            line,
            starts,
            wait: shifts.map_or(0.0, |(_, at)| {
                (at + self.setup.limits.gear_change_time - self.now).max(0.0)
            }),
            worst_stop: self.history.worst_stop(self.now, car, line, &self.setup),
        }
    }

    /// The time of the first point that is published. A follower that goes by position needs the
    /// points from where the car is, but would never set off from a point that has no speed.
    pub(super) fn first_point(&self, active: &Active, line: &Line) -> f64 {
        let mut time = active.time_at(line.travelled).clamp(active.start.min(self.now), self.now);
        let near = line.travelled + self.setup.lag_tolerance(0.0) / 2.0;
        if active.distance_at(self.now) <= near {
            return self.now;
        }
        while time < self.now && active.distance_at(time + SKIP_STEP) <= near {
            time += SKIP_STEP.max((self.now - time) / 16.0);
        }
        time.min(self.now)
    }

    pub(super) fn activate(&mut self, active: Active) {
        self.history.note(self.now, &active, &self.setup);
        (self.active, self.announce) = (Some(active), true);
    }

    /// The car now: as measured, or as commanded while the measurement is too old to say.
    pub(super) fn car(&mut self) -> Option<State> {
        let commanded = self.active.as_ref().map(|active| active.state_at(self.now));
        self.wheels = commanded.map_or(self.wheels, |state| state.curvature);
        let commanded_or_still =
            commanded.unwrap_or(State { curvature: self.wheels, ..State::default() });
        let measured = self.odometry?.state(self.now, &commanded_or_still, &self.setup);
        let car = commanded
            .filter(|_| self.staleness() == Some(Trouble::StaleOdometry))
            .unwrap_or(measured);
        if car.speed != 0.0 {
            self.last_motion = Some((Gear::of(car.speed), self.now));
        }
        Some(car)
    }

    /// With no odometry the car could be anywhere on its plan. All of that is proved again, and the
    /// only safe stop is to stand at its start.
    fn cycle_without_odometry(&mut self) {
        let has_changed = std::mem::take(&mut self.world_has_changed);
        let Some(mut active) = self.active.take() else { return };
        let (vehicle, limits, world) =
            (&self.setup.vehicle, &self.setup.limits, &self.world(active.start));
        let conditions = Conditions { vehicle, limits, world, escape: Escape::Never };
        let mut refusal = None;
        if has_changed {
            active.prove_again(active.start, |whole| {
                verify(whole, &conditions).map_err(|r| refusal = Some(r)).ok()
            });
        }
        if active.purpose == Purpose::Drive && (refusal.is_some() || self.must_stop()) {
            let standing = Trajectory::standing(&active.state_at(active.start), vehicle, 0.0);
            let mut stop = match verify(standing.clone(), &conditions) {
                Ok(proof) => {
                    Active::proved(self.now, 0.0, proof, Purpose::Brake { can_wait: true })
                }
                Err(_) => Active::emergency(self.now, 0.0, standing),
            };
            stop.trouble = refusal.map(Trouble::Refused);
            self.attempts.prompt(self.now);
            return self.activate(stop);
        }
        self.active = Some(active);
    }
}
