//! What is done after every event: find the car on its line, and keep, change or end its motion.

use super::command::{Active, Purpose};
use super::guard::Guard;
use super::line::{Line, LineEnd};
use super::outlook::Outlook;
use super::{Hold, MissionStatus, Supervisor, Trouble};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::verify::{CanStop, Conditions, Escape, verify};

/// s after which the way ahead is looked at again, though nothing has been heard of it.
const LOOK_PERIOD: f64 = 0.2;

/// s that a new timing must save to replace one that is still good.
const WORTHWHILE: f64 = 0.3;

/// s: a timing that saves more may pass ahead of something that was to be waited for. It must then
/// hold even if the predictions are a little wrong, or the car would flip between the two.
const CHANGE_OF_MIND: f64 = 1.0;

/// The share of the horizon that is driven before the trajectory is extended.
const EXTEND_AFTER: f64 = 0.2;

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
        // The wheels of a car that is held stay turned for where it is. To turn them back from where
        // it should be would withdraw the leg for a moment, and a slow gearbox would start over.
        if old.as_ref().is_some_and(|old| old.has_set_off(self.now)) {
            self.wheels = line.place().curvature;
        }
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
        hold: &mut Hold,
    ) -> (Active, bool) {
        let mut old = old.filter(|old| self.keeps_pace(old, guard));
        let mut is_due = is_due;
        // A proof ends with its trajectory, and something may walk up to the car that then stands.
        let has_movers = guard.world.movers().next().is_some();
        let needs_proof = |old: &&mut Active| {
            self.world_has_changed || !old.is_proved() || has_movers && self.now > old.end()
        };
        if let Some(old) = old.as_mut().filter(needs_proof) {
            is_due |= !old.is_proved();
            let (from, purpose) = (self.first_point(old, guard.line), old.purpose);
            old.prove_again(from, |rest| match purpose {
                Purpose::Drive | Purpose::Approach => {
                    guard.prove(rest, from, purpose != Purpose::Drive).ok()
                }
                _ => guard.prove_stop(rest, from, purpose),
            });
        }
        let is_braking_fully = |old: &Active| old.purpose == Purpose::FullBrake;
        if can_stop.is_none() || !guard.is_out_of_reach() {
            let stop = guard.brake_fully();
            // To stop in front of a vehicle is worse than to pass a walker too closely.
            let drives_on = can_stop.is_some() && guard.is_in_traffic(&stop.trajectory);
            let kept = old.filter(|old| is_braking_fully(old) || drives_on && old.is_proved());
            return kept.map_or((stop, true), |old| (old, false));
        }
        let has_arrived = self.mission.as_ref().is_some_and(|m| m.status == MissionStatus::Arrived);
        let mut outlook = if self.must_stop()
            || has_arrived && !old.as_ref().is_some_and(Active::is_proved)
            || guard.line.end == LineEnd::Nowhere
        {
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
        hold.apply(&mut outlook, guard.line, self.now, &self.setup);
        let new = match &old {
            Some(old) if old.is_proved() && guard.suits(old, &outlook) => {
                self.better(guard, old, &mut outlook)
            }
            Some(old) => Some(retimed(guard, old, &mut outlook)),
            None => Some(guard.go(&mut outlook, 0.0)),
        };
        match (old, new) {
            // One emergency is as good as the next.
            (Some(old), Some(new))
                if is_braking_fully(&old) && !old.is_proved() && !new.is_proved() =>
            {
                (old, false)
            }
            (_, Some(new)) => (new, true),
            (old, None) => old.map_or_else(|| (guard.brake_fully(), true), |old| (old, false)),
        }
    }

    /// A motion that ends in a safer place than `old`, goes farther, or goes as far and sooner.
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
        if !guard.ends_out_of_traffic(old) {
            let new = guard.go(outlook, 0.0);
            if new.is_proved() && guard.ends_out_of_traffic(&new) {
                return Some(new);
            }
        }
        if !(has_opened || may_go_farther || old.is_hindered && self.now < old.end()) {
            return None;
        }
        let new = retimed(guard, old, outlook);
        let farther = reach(&new) - reach(old);
        let sooner = time_saved(guard, old, &new) > WORTHWHILE && farther > -worth;
        let arrives = has_opened && new.purpose == Purpose::Drive;
        (new.is_proved() && (arrives || farther > worth || sooner)).then_some(new)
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

    pub(super) fn activate(&mut self, active: Active) {
        self.history.note(self.now, &active, &self.setup);
        (self.active, self.announce) = (Some(active), true);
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

/// A motion in place of `old`. It passes ahead of what `old` waits for only if that is beyond doubt.
fn retimed(guard: &Guard, old: &Active, outlook: &mut Outlook) -> Active {
    let new = guard.go(outlook, 0.0);
    let changes_its_mind = old.purpose == Purpose::Drive
        && guard.world.movers().next().is_some()
        && time_saved(guard, old, &new) > CHANGE_OF_MIND;
    let careful =
        changes_its_mind.then(|| guard.go(outlook, guard.setup.supervisor.prediction_doubt));
    careful.filter(Active::is_proved).unwrap_or(new)
}

/// s by which `new` is ahead of `old`, at a place that both get to well before they brake.
fn time_saved(guard: &Guard, old: &Active, new: &Active) -> f64 {
    let reach = old.reach(guard.line).min(guard.line.left_of_leg());
    let place = guard.line.travelled + 0.7 * reach;
    old.time_at(place) - new.time_at(place)
}
