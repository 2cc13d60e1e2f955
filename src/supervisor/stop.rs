//! Braking to rest along the line, from now: as gently as the room allows.

use super::Trouble;
use super::command::{Active, Purpose};
use super::guard::{Guard, LONG_DWELL};
use crate::model::geometry::Frame;
use crate::model::refusal::Refusal;
use crate::model::trajectory::{
    AT_REST, Leg, Phase, Profile, Progress, Rates, SpeedChange, Trajectory, bisect,
};
use crate::model::vehicle::{Gear, Limits, State, Vehicle};
use crate::model::world::Mover;
use crate::planning::speed::hardest_rates;
use crate::verify::{Conditions, Verified, keeps_clear_of};

/// The steps from comfort to the hardest rates that are tried for a stop that can be proved.
const STEPS: u32 = 4;

impl Guard<'_> {
    /// The gentlest proved stop that leaves the real car short of something `room` m ahead. A
    /// place that traffic will leave alone is worth another stop.
    pub fn brake(&self, room: f64) -> Active {
        let (comfort, hardest) =
            (self.setup.comfortable_rates(), hardest_rates(&self.setup.limits));
        let room =
            (room - self.lateness()).min(self.line.left_of_leg() + self.setup.lag_tolerance(0.0));
        let fits =
            |urgency: f64| self.braking(comfort.towards(hardest, urgency)).end().distance <= room;
        let wanted = if fits(0.0) { 0.0 } else { bisect(1.0, 0.0, 0.01, fits) };
        let harder =
            (0..=STEPS).map(|step| wanted + (1.0 - wanted) * f64::from(step) / f64::from(STEPS));
        let gentler = (0..STEPS).rev().map(|step| wanted * f64::from(step) / f64::from(STEPS));
        let mut urgencies: Vec<f64> = harder.chain(gentler).collect();
        urgencies.dedup();
        let proved = |urgency: &f64, dwell: f64| {
            let stop = self.stop(comfort.towards(hardest, *urgency));
            let limits = self.limits_for(Purpose::Brake { can_wait: false }, &stop);
            may_stay(&stop, dwell, 0.0, &self.conditions(&limits, &self.world)).ok()?;
            let purpose = Purpose::Brake { can_wait: *urgency <= 0.5 };
            Some(Active::proved(
                self.now,
                self.line.travelled,
                self.prove_stop(stop, self.now, purpose)?,
                purpose,
            ))
        };
        let first_proved = |dwell: f64| urgencies.iter().find_map(|urgency| proved(urgency, dwell));
        let gentle = || first_proved(LONG_DWELL).or_else(|| first_proved(0.0));
        // With a jerk limit even the hardest rates may be too slow to come on.
        let is_enough =
            fits(1.0) || self.setup.limits.max_jerk.is_infinite() || self.start().speed == 0.0;
        is_enough.then(gentle).flatten().unwrap_or_else(|| self.brake_fully())
    }

    /// Braking at the limit at once, with a proof if there is one.
    pub fn brake_fully(&self) -> Active {
        let stop = self.stop(Rates::instant(&self.setup.limits));
        let Some(proof) = self.prove_stop(stop.clone(), self.now, Purpose::FullBrake) else {
            return Active::emergency(self.now, self.line.travelled, stop);
        };
        let mut active = Active::proved(self.now, self.line.travelled, proof, Purpose::FullBrake);
        let jolts = self.setup.limits.max_jerk.is_finite() && self.start().speed > 0.0;
        active.trouble = jolts.then_some(Trouble::HardStop);
        active
    }

    /// Whether stopping would leave the car in the way of something faster than a walker.
    pub fn is_in_traffic(&self, stop: &Trajectory) -> bool {
        let limits = self.limits_for(Purpose::FullBrake, stop);
        let pace = 2.0 * self.setup.supervisor.walking_pace;
        may_stay(stop, super::guard::DWELL, pace, &self.conditions(&limits, &self.world)).is_err()
    }

    /// False if `active` drives up to a stop in a place where something is going to come.
    pub fn ends_out_of_traffic(&self, active: &Active) -> bool {
        if active.purpose != Purpose::Approach || self.world.movers().next().is_none() {
            return true;
        }
        let rest = active.trajectory.between((self.now - active.start).max(0.0), f64::INFINITY);
        may_stay(&rest, LONG_DWELL, 0.0, &self.conditions(&self.setup.limits, &self.world)).is_ok()
    }

    /// m that the car needs to stop in comfort.
    pub fn comfortable_stop(&self) -> f64 {
        self.braking(self.setup.comfortable_rates()).end().distance
    }

    /// m by which the real car overshoots a stop, because it answers late.
    pub fn lateness(&self) -> f64 {
        (self.worst_stop.length() - self.braking(Rates::instant(&self.setup.limits)).end().distance)
            .max(0.0)
    }

    /// Proves a stop that begins at `start`.
    pub fn prove_stop(&self, stop: Trajectory, start: f64, purpose: Purpose) -> Option<Verified> {
        let world = self.world.after(start - self.now).without_speed_zones();
        self.prove_under(&self.limits_for(purpose, &stop), &world, stop, true).ok()
    }

    /// A car cannot obey a new limit at once, so a stop is held only to what it has a say in: how
    /// hard it brakes, and short of full braking, to what its line was made for.
    fn limits_for(&self, purpose: Purpose, stop: &Trajectory) -> Limits {
        let (made_for, mut limits) = (&self.line.limits, self.setup.limits);
        let State { speed, acceleration, curvature, .. } = stop.state_at(0.0);
        (limits.max_speed, limits.max_reverse_speed) = (f64::INFINITY, f64::INFINITY);
        limits.max_acceleration = limits.max_acceleration.max(acceleration.abs());
        limits.max_curvature = 1.01 * limits.max_curvature.max(made_for.max_curvature);
        limits.max_steering_rate = limits.max_steering_rate.max(made_for.max_steering_rate);
        limits.max_lateral_acceleration = (limits.max_lateral_acceleration)
            .max(made_for.max_lateral_acceleration)
            .max(1.05 * speed * speed * curvature.abs());
        if purpose == Purpose::FullBrake {
            (limits.max_jerk, limits.max_steering_rate) = (f64::INFINITY, f64::INFINITY);
            limits.max_lateral_acceleration = f64::INFINITY;
        }
        limits
    }

    /// A stop starts at the measured speed if that is the higher.
    fn start(&self) -> Progress {
        let mut start = self.progress_of(&self.starts[0]);
        start.speed = start.speed.max(self.worst_stop.profile.at(0.0).speed);
        start.acceleration = start.acceleration.max(-self.setup.limits.max_deceleration);
        if start.speed > AT_REST { start } else { Progress::default() }
    }

    fn braking(&self, rates: Rates) -> SpeedChange {
        SpeedChange::new(self.start(), 0.0, rates)
    }

    fn stop(&self, rates: Rates) -> Trajectory {
        let (start, braking) = (self.start(), self.braking(rates));
        if start.speed == 0.0 {
            return Trajectory::standing(&self.starts[0], &self.setup.vehicle, 0.0);
        }
        let mut profile = Profile::starting_with(start.speed, start.acceleration);
        profile.follow(&braking, braking.duration());
        let curve = self.line.run_out(profile.end().distance).with_speed_limits(Vec::new());
        Trajectory::new(Phase::Drive(Leg { gear: self.line.gear(), curve, profile }), [])
    }
}

/// Whether all that moves faster than `pace` leaves the car alone during `stop` and for `dwell`
/// seconds after it. What is behind the car now does not count: braking sooner would only make
/// that worse.
pub(super) fn may_stay(
    stop: &Trajectory,
    dwell: f64,
    pace: f64,
    conditions: &Conditions,
) -> Result<(), Refusal> {
    let (car, gear) = (stop.state_at(0.0).pose.frame(), stop.gear_at(0.0));
    let follows = |mover: &Mover| follows(mover, &car, gear, conditions.vehicle);
    let is_fast = |mover: &Mover| pace == 0.0 || mover.time_to_close(0.0, pace, 0.0) < 1.0;
    let mut others =
        conditions.world.movers().filter(|mover| is_fast(mover) && !follows(mover)).peekable();
    if others.peek().is_none() || dwell == 0.0 {
        return Ok(());
    }
    let standing = Trajectory::standing(&stop.state_at(f64::INFINITY), conditions.vehicle, dwell);
    keeps_clear_of(others, &stop.clone().then(&standing), conditions)
}

/// Whether all of `mover` is behind a car at `frame` that drives in `gear`.
pub(super) fn follows(mover: &Mover, frame: &Frame, gear: Gear, vehicle: &Vehicle) -> bool {
    let body = vehicle.body();
    let ahead = |vertex| (frame.to_local(vertex).x - body.centre.x) * gear.sign();
    mover.polygon_at(0.0).into_iter().all(|vertex| ahead(vertex) < -body.half.x)
}
