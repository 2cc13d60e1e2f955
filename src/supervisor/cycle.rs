//! What is done after every event: find the car on its line, and keep, change or end its motion.

use super::Supervisor;
use super::command::{Active, Purpose};
use super::guard::{Guard, TO_SPARE};
use super::hold::Hold;
use super::line::LineEnd;
use super::restrictions::{Restriction, Restrictions};
use super::timers::Timer;
use super::trouble::Trouble;
use crate::verify::CanStop;

/// s after which the way ahead is looked at again, though nothing has been heard of it.
const LOOK_PERIOD: f64 = 0.2;

/// s for which the car is still in traffic after that has gone.
const TRAFFIC_MEMORY: f64 = 5.0;

/// s that a new timing must save to replace one that is still good.
const WORTHWHILE: f64 = 0.3;

/// The share of the horizon that is driven before the trajectory is extended.
const EXTEND_AFTER: f64 = 0.2;

/// What a cycle has decided.
struct Decision {
    active: Active,
    is_new: bool,
    /// What holds the car back.
    binding: Option<Restriction>,
}

impl Decision {
    /// The motion that is `kept` if there is one, and else a `new` one.
    fn of(kept: Option<Active>, new: impl FnOnce() -> Active) -> Self {
        Self { is_new: kept.is_none(), active: kept.unwrap_or_else(new), binding: None }
    }
}

impl Supervisor {
    pub(super) fn cycle(&mut self) {
        let Some(car) = self.car() else { return self.cycle_without_odometry() };
        if self.motion.line.is_none() && self.motion.active.is_none() {
            return;
        }
        self.locate(&car);
        self.change_leg(&car);
        let (old, mut hold) = (self.motion.active.take(), self.motion.hold.clone());
        let Some(line) = &self.motion.line else { return };
        // The wheels of a car that is held stay turned for where it is. To turn them back from where
        // it should be would withdraw the leg for a moment, and a slow gearbox would start over.
        if old.as_ref().is_some_and(|old| old.has_set_off(self.now)) {
            self.motion.wheels = line.place().curvature;
        }
        let guard = self.guard(line, &car, old.as_ref());
        let can_stop = guard.can_stop();
        let is_due = self.inputs.is_new || !self.timers.is_running(Timer::Look, self.now);
        let Decision { active, is_new, binding } =
            self.decide(&guard, old, can_stop, is_due, &mut hold);

        let is_for_hidden_people =
            binding.as_ref().is_some_and(|it| matches!(it.cause, Trouble::HidingPlace(_)));
        if is_for_hidden_people || guard.predicted.movers().next().is_some() {
            self.timers.set(Timer::Traffic, self.now + TRAFFIC_MEMORY);
        }
        self.motion.can_stop = can_stop;
        self.motion.hold = hold;
        self.motion.binding = binding;
        if is_due {
            self.inputs.is_new = false;
            self.timers.set(Timer::Look, self.now + LOOK_PERIOD);
        }
        if is_new {
            self.activate(active)
        } else {
            self.motion.active = Some(active)
        }
        self.watch_for_motion(&car);
    }

    /// The motion from now on, in order of priority.
    fn decide(
        &self,
        guard: &Guard,
        old: Option<Active>,
        can_stop: Option<CanStop>,
        is_due: bool,
        hold: &mut Hold,
    ) -> Decision {
        let mut old = old.filter(|old| self.keeps_pace(old, guard));
        let was_proved = old.as_ref().is_some_and(Active::is_proved);
        old.iter_mut().for_each(|old| self.prove_again(old, guard));
        let is_proved = old.as_ref().is_some_and(Active::is_proved);
        let is_over = self.phase().is_some_and(|phase| !phase.is_under_way()) && !is_proved;
        let must_stop =
            self.cause_to_stop().is_some() || is_over || guard.line.end == LineEnd::BrakingArc;

        // 1. Something could touch the car before it is at rest: brake at the limit.
        if let Some(hazard) = guard.hazard(can_stop) {
            let braking = old.filter(|old| old.purpose == Purpose::FullBrake);
            let mut decision = Decision::of(braking, || guard.brake_fully());
            decision.active.trouble = Some(hazard);
            return decision;
        }
        // 2. There is a cause to stop: come to rest in comfort, and out of the way of traffic.
        if must_stop {
            return Decision::of(old.filter(|old| old.purpose.is_stop() && is_proved), || {
                guard.pull_up()
            });
        }
        // 3. Nothing has changed: carry on.
        if was_proved && is_proved && !is_due {
            let binding = self.motion.binding.clone();
            return Decision { binding, ..Decision::of(old, || guard.brake_fully()) };
        }
        // 4. Drive as fast and as far as the lowest restrictions allow.
        let mut restrictions = guard.restrictions(hold.apply(guard));
        let mut decision = match old {
            Some(old) if is_proved && guard.suits(&old, &restrictions) => {
                let better = better(guard, &old, &mut restrictions);
                Decision { is_new: better.is_some(), active: better.unwrap_or(old), binding: None }
            }
            old => {
                let new = guard.go(&mut restrictions);
                // One emergency is as good as the next.
                let emergency = old.filter(|old| {
                    old.purpose == Purpose::FullBrake && !is_proved && !new.is_proved()
                });
                Decision::of(emergency, || new)
            }
        };
        decision.binding = guard.binding(&decision.active, &restrictions);
        decision
    }

    /// Proves what is left of `active` in the present world, unless that has been done.
    fn prove_again(&self, active: &mut Active, guard: &Guard) {
        // A proof ends with its trajectory, and something may drive up to the car that then stands.
        let has_run_out = self.now > active.end() && guard.world.movers().next().is_some();
        if self.inputs.is_new || !active.is_proved() || has_run_out {
            let (from, purpose) = (self.first_point(active, guard.line), active.purpose);
            active.prove_again(from, |rest| match purpose {
                Purpose::Drive | Purpose::Approach | Purpose::Clear => {
                    guard.prove(rest, from, purpose != Purpose::Drive).ok()
                }
                Purpose::Brake { .. } | Purpose::FullBrake => guard.prove_stop(rest, from, purpose),
            });
        }
    }

    pub(super) fn activate(&mut self, active: Active) {
        self.motion.history.note(self.now, &active, &self.setup);
        self.motion.active = Some(active);
        self.announce = true;
    }
}

/// A motion that goes farther than `old`, or as far and sooner.
fn better(guard: &Guard, old: &Active, restrictions: &mut Restrictions) -> Option<Active> {
    let worth = match (&restrictions.stop, old.purpose) {
        (None, Purpose::Drive) if restrictions.length < guard.line.left() => {
            EXTEND_AFTER * restrictions.length
        }
        // A car that stands does not set off to move up by a hand's breadth.
        (Some(_), _) if guard.starts[0].speed == 0.0 => guard.setup.vehicle.width / 2.0,
        _ => guard.setup.lag_tolerance(0.0),
    };
    let old_reach = old.reach(guard.line);
    let has_opened = restrictions.stop.is_none() && old.purpose != Purpose::Drive;
    let may_go_farther = restrictions.reach() > old_reach + worth;
    let may_go_faster = old.is_hindered && guard.now < old.end();
    if !(has_opened || may_go_farther || may_go_faster) {
        return None;
    }
    let new = guard.go(restrictions);
    let farther = new.reach(guard.line) - old_reach;
    // They are compared at a place that both get to well before they brake.
    let place = guard.line.travelled + 0.7 * old_reach.min(guard.line.left_of_leg());
    let sooner = old.time_at(place) - new.time_at(place) > WORTHWHILE && farther > -worth;
    let arrives = has_opened && new.purpose == Purpose::Drive;
    let has_time_to_spare = || {
        guard.starts[0].speed == 0.0
            || guard.world.movers().next().is_none()
            || guard.prove((*new.trajectory).clone(), guard.now + TO_SPARE, false).is_ok()
    };
    let is_better = arrives || farther > worth || sooner;
    // To extend a drive that ends at the horizon changes no decision.
    let extends = old.purpose == Purpose::Drive && farther > worth && !sooner;
    (new.is_proved() && is_better && (extends || has_time_to_spare())).then_some(new)
}
