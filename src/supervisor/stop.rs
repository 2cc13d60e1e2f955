//! How to come to rest on a line that cannot be driven to its end.

use super::{ActiveTrajectory, Setup};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::Limits;
use crate::model::world::{Mover, World};
use crate::verify::{Conditions, Verified, keeps_clear_of, verify};

/// s for which a place to stop must stay clear of moving obstacles.
const DWELL: f64 = 3.0;

/// s for which it should, where there is a choice: the car may have to stay there.
const LONG_DWELL: f64 = 30.0;

/// s by which a controller may be late to brake. Room for that is worth braking harder for.
const REACTION: f64 = 0.5;

/// The steps between the braking that is wanted and braking now in comfort.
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

    /// This braking, and then steps from it to [`Self::NOW`]: ever sooner, or ever gentler.
    fn towards_now(self) -> impl Iterator<Item = Self> {
        let last = if self.delay + self.urgency > 0.0 { STEPS } else { 0 };
        let shares = (0..=last).map(|step| f64::from(STEPS - step) / f64::from(STEPS));
        shares.map(move |share| Self { delay: self.delay * share, urgency: self.urgency * share })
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
    /// The stop on `line` nearest to the `wanted` that can be proved, or else emergency braking. A
    /// place that traffic will leave alone is worth another stop.
    pub fn stop(&self, line: &Trajectory, wanted: Braking) -> ActiveTrajectory {
        (self.first_proved(line, wanted.towards_now(), LONG_DWELL))
            .or_else(|| self.first_proved(line, wanted.towards_now(), DWELL))
            .or_else(|| self.first_proved(line, [Braking::urgent(1.0)], DWELL))
            .unwrap_or_else(|| ActiveTrajectory::emergency(self.now, line, self.limits(line)))
    }

    /// A sooner stop, if traffic will come through where `stop` ends and that can still be avoided.
    pub fn out_of_traffic(&self, stop: &Trajectory) -> Option<ActiveTrajectory> {
        self.may_stay(stop, LONG_DWELL).err()?;
        self.first_proved(stop, Braking::after(stop.duration()).towards_now(), LONG_DWELL)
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

    fn first_proved(
        &self,
        line: &Trajectory,
        brakings: impl IntoIterator<Item = Braking>,
        dwell: f64,
    ) -> Option<ActiveTrajectory> {
        let prove = |braking| self.prove_for(self.brake(line, braking), dwell).ok();
        Some(ActiveTrajectory::stop(
            self.now,
            brakings.into_iter().find_map(prove)?,
            self.limits(line),
        ))
    }

    fn prove_for(&self, stop: Trajectory, dwell: f64) -> Result<Verified, Refusal> {
        self.may_stay(&stop, dwell)?;
        let limits = &self.limits(&stop);
        verify(stop, &self.conditions(limits))
    }

    /// Whether traffic leaves the car alone during `stop` and for `dwell` after it. What is behind
    /// the car now does not count: braking sooner would only make that worse.
    fn may_stay(&self, stop: &Trajectory, dwell: f64) -> Result<(), Refusal> {
        let vehicle = &self.setup.vehicle;
        let (body, car) = (vehicle.body(), stop.state_at(0.0).pose.frame());
        let ahead = |vertex| (car.to_local(vertex).x - body.centre.x) * stop.gear_at(0.0).sign();
        let follows = |mover: &Mover| {
            mover.polygon_at(0.0).into_iter().all(|vertex| ahead(vertex) < -body.half.x)
        };
        let mut others = self.world.movers().filter(|mover| !follows(mover)).peekable();
        if others.peek().is_none() {
            return Ok(());
        }
        let standing = Trajectory::standing(&stop.state_at(f64::INFINITY), vehicle, dwell);
        keeps_clear_of(others, &stop.clone().then(&standing), &self.conditions(&self.limits(stop)))
    }

    fn conditions<'a>(&'a self, limits: &'a Limits) -> Conditions<'a> {
        Conditions { vehicle: &self.setup.vehicle, limits, world: &self.world, escape: crate::verify::Escape::NO_CLOSER }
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
