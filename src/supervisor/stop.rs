//! How to come to rest on a line that cannot be driven to its end.

use super::{Course, Setup};
use crate::refusal::{Reason, Refusal};
use crate::trajectory::Trajectory;
use crate::vehicle::Limits;
use crate::verify::{Conditions, Verified, verify};
use crate::world::{Mover, World};

/// s for which a place to stop must stay clear of moving obstacles.
const DWELL: f64 = 3.0;

/// s for which it should, where there is a choice: the car may have to stay there.
const LONG_DWELL: f64 = 30.0;

/// s by which a controller may be late to brake. Room for that is worth braking harder for.
const REACTION: f64 = 0.5;

/// The steps in which braking is brought forward, from its latest to now.
const STEPS: u32 = 8;

/// When and how hard to brake.
#[derive(Clone, Copy, Debug)]
pub(super) struct Braking {
    /// s from now
    delay: f64,
    /// From 0 in comfort to 1 at the limit.
    urgency: f64,
}

impl Braking {
    pub const NOW: Self = Self::after(0.0);

    pub const fn after(delay: f64) -> Self {
        Self { delay, urgency: 0.0 }
    }

    const fn urgent(urgency: f64) -> Self {
        Self { delay: 0.0, urgency }
    }

    /// This braking, and then the same ever sooner.
    fn or_sooner(self) -> impl Iterator<Item = Self> {
        let steps = 0..=if self.delay > 0.0 { STEPS } else { 0 };
        let share = |step: u32| f64::from(STEPS - step) / f64::from(STEPS);
        steps.map(move |step| Self { delay: self.delay * share(step), ..self })
    }
}

/// Finds and proves stops that begin at `now`.
pub(super) struct Brakes<'a> {
    pub setup: &'a Setup,
    /// Its time 0 is `now`.
    pub world: World,
    pub now: f64,
    /// Those the line was made for. A car cannot obey a lowered limit at once, so these hold
    /// while it slows down.
    pub former: &'a Limits,
}

impl Brakes<'_> {
    /// The mildest stop on `line` that can be proved, or else emergency braking. A place that
    /// traffic will leave alone is worth stopping sooner for.
    pub fn stop(&self, line: &Trajectory, mildest: Braking) -> Course {
        (self.first_proved(line, mildest, LONG_DWELL))
            .or_else(|| self.first_proved(line, mildest, DWELL))
            .or_else(|| self.first_proved(line, Braking::urgent(1.0), DWELL))
            .unwrap_or_else(|| Course::emergency(self.now, line, self.limits(line)))
    }

    /// A sooner stop, if traffic will come through where `stop` ends and that can still be avoided.
    pub fn out_of_traffic(&self, stop: &Trajectory) -> Option<Course> {
        self.may_stay(stop, LONG_DWELL).err()?;
        self.first_proved(stop, Braking::after(stop.duration()), LONG_DWELL)
    }

    /// The mildest braking that ends short of the `conflict` on `line`. With room for the margin
    /// it is gentle and late, since a ghost may vanish or a way round be found meanwhile.
    pub fn short_of(&self, conflict: &Refusal, line: &Trajectory) -> Braking {
        let time = conflict.time.unwrap_or(0.0);
        let room = line.between(0.0, time).length();
        let leaves = |braking, spare: f64| self.brake(line, braking).length() + spare <= room;
        let margin = self.setup.supervisor.stop_margin * self.setup.vehicle.length();
        let reaction = margin.min(REACTION * line.state_at(0.0).speed.abs());
        let is_solid = matches!(conflict.reason, Reason::PathBlocked | Reason::MovingObstacle);
        if is_solid && !leaves(Braking::NOW, reaction) {
            Braking::urgent(last_that(1.0, 0.0, |urgency| {
                leaves(Braking::urgent(urgency), reaction)
            }))
        } else {
            Braking::after(last_that(0.0, time, |delay| leaves(Braking::after(delay), margin)))
        }
    }

    /// Proves a stop, and that nothing runs into the car just after it.
    pub fn prove(&self, stop: Trajectory) -> Result<Verified, Refusal> {
        self.prove_for(stop, DWELL)
    }

    fn first_proved(&self, line: &Trajectory, mildest: Braking, dwell: f64) -> Option<Course> {
        let prove = |braking| self.prove_for(self.brake(line, braking), dwell).ok();
        Some(Course::stop(self.now, mildest.or_sooner().find_map(prove)?, self.limits(line)))
    }

    fn prove_for(&self, stop: Trajectory, dwell: f64) -> Result<Verified, Refusal> {
        self.may_stay(&stop, dwell)?;
        self.verify(stop, &self.world)
    }

    /// Whether traffic leaves the car alone for `dwell` after `stop`, followers aside.
    fn may_stay(&self, stop: &Trajectory, dwell: f64) -> Result<(), Refusal> {
        if self.world.movers().next().is_none() {
            return Ok(());
        }
        let end = stop.duration();
        let standing = Trajectory::standing(&stop.state_at(end), &self.setup.vehicle, dwell);
        let hit = self.verify(standing, &self.world.after(end)).err();

        let is_traffic = |hit: &Refusal| hit.reason == Reason::MovingObstacle;
        hit.filter(|hit| is_traffic(hit) && !self.is_from_behind(stop, hit)).map_or(Ok(()), Err)
    }

    fn verify(&self, motion: Trajectory, world: &World) -> Result<Verified, Refusal> {
        let (vehicle, limits) = (&self.setup.vehicle, &self.limits(&motion));
        verify(motion, &Conditions { vehicle, limits, world, may_escape: true })
    }

    /// Whether what runs into the car after `stop` is behind it now. Braking harder or sooner would
    /// only make that worse; it is the follower's to brake.
    fn is_from_behind(&self, stop: &Trajectory, hit: &Refusal) -> bool {
        let (Some(time), Some(place)) = (hit.time, hit.pose) else { return false };
        let (body, car) = (self.setup.vehicle.body(), stop.state_at(0.0).pose.frame());
        let gap = |mover: &Mover| mover.gap(stop.duration() + time, &place.frame(), &body);
        let ahead = |vertex| (car.to_local(vertex).x - body.centre.x) * stop.gear_at(0.0).sign();
        let nearest = self.world.movers().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        nearest.is_some_and(|mover| {
            mover.polygon_at(0.0).into_iter().all(|vertex| ahead(vertex) < -body.half.x)
        })
    }

    fn brake(&self, line: &Trajectory, Braking { delay, urgency }: Braking) -> Trajectory {
        let (comfort, ease) = (&self.setup.plan.optimizer, 1.0 - urgency);
        let share = urgency + ease * comfort.comfort_acceleration;
        let deceleration = share * self.setup.limits.max_deceleration;
        let jerk = deceleration / (ease * comfort.acceleration_ramp);
        let braking = line.between(delay, f64::INFINITY).braking(deceleration, jerk);
        if delay > 0.0 { line.between(0.0, delay).then(&braking) } else { braking }
    }

    /// A car cannot shed speed at once either, so a line that starts too fast may brake from there.
    fn limits(&self, line: &Trajectory) -> Limits {
        let speed = line.state_at(0.0).speed;
        let (old, new) = (self.former, self.setup.limits);
        Limits {
            max_speed: new.max_speed.max(old.max_speed).max(speed),
            max_reverse_speed: new.max_reverse_speed.max(old.max_reverse_speed).max(-speed),
            max_acceleration: new.max_acceleration.max(old.max_acceleration),
            max_lateral_acceleration: (new.max_lateral_acceleration)
                .max(old.max_lateral_acceleration),
            max_curvature: new.max_curvature.max(old.max_curvature),
            max_steering_rate: new.max_steering_rate.max(old.max_steering_rate),
            ..new
        }
    }
}

/// Going from `safe` to `bold`, about the last value that `holds`; `safe` if none does.
fn last_that(mut safe: f64, mut bold: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..12 {
        let middle = (safe + bold) / 2.0;
        (safe, bold) = if holds(middle) { (middle, bold) } else { (safe, middle) };
    }
    safe
}
