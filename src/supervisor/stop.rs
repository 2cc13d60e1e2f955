//! Braking to rest along the line, from now: as gently as the room allows.

use super::command::{Active, Purpose};
use super::guard::{DWELL, Guard};
use super::restrictions::{Restriction, Restrictions};
use super::trouble::Trouble;
use crate::model::refusal::Refusal;
use crate::model::trajectory::{
    AT_REST, Leg, Phase, Profile, Progress, Rates, SpeedChange, Trajectory, bisect,
};
use crate::model::vehicle::{Limits, State};
use crate::model::world::Mover;
use crate::planning::speed::hardest_rates;
use crate::verify::{AT_REST_SPEED, Conditions, Verified, keeps_clear_of};

/// The steps from comfort to the hardest rates that are tried for a stop that can be proved.
const STEPS: u32 = 4;

/// How many half widths a stop may be put off, to clear a crossing.
const MAX_STEPS_ON: u32 = 16;

/// m/s from which a moving obstacle is no walker, who would stop short of a standing car.
pub(super) const VEHICLE_SPEED: f64 = 2.2;

/// The cosine of the angle to the line beyond which a vehicle crosses it.
const CROSSING: f64 = 0.8;

impl Guard<'_> {
    /// The stop for a cause to stop. It may use the whole free line to brake, and to clear a crossing.
    pub fn pull_up(&self) -> Active {
        let room = self.obstruction().map_or(f64::INFINITY, |stop| stop.to);
        let stop = self.brake(room);
        if stop.is_proved() || !self.is_committed() {
            return stop;
        }
        let step = self.setup.vehicle.width / 2.0;
        let places =
            (1..=MAX_STEPS_ON).map(|steps| self.comfortable_stop() + f64::from(steps) * step);
        let cleared =
            places.take_while(|&at| at < room.min(self.line.left_of_leg())).find_map(|at| {
                let stop = Some(Restriction::stop(at, at, Trouble::EndOfLeg));
                self.drive(&Restrictions { length: at, stop, speeds: Vec::new() }).ok()
            });
        cleared.map_or(stop, |mut active| {
            (active.purpose, active.trouble) = (Purpose::Clear, None);
            active
        })
    }

    /// The gentlest proved stop that leaves the real car short of something `room` m ahead. A
    /// place that traffic will leave alone is worth another stop.
    pub fn brake(&self, room: f64) -> Active {
        let (comfort, hardest) = (self.setup.comfortable_rates(), hardest_rates(&self.limits));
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
            self.may_stay(&stop, dwell, 0.0, &self.conditions(&limits, &self.predicted)).ok()?;
            let purpose = Purpose::Brake { can_wait: *urgency <= 0.5 };
            Some(Active::proved(
                self.now,
                self.line.travelled,
                self.prove_stop(stop, self.now, purpose)?,
                purpose,
            ))
        };
        let first_proved = |dwell: f64| urgencies.iter().find_map(|urgency| proved(urgency, dwell));
        let gentle = || first_proved(3.0 * DWELL).or_else(|| first_proved(0.0));
        // With a jerk limit even the hardest rates may be too slow to come on.
        let is_enough =
            fits(1.0) || self.limits.max_jerk.is_infinite() || self.start().speed == 0.0;
        is_enough.then(gentle).flatten().unwrap_or_else(|| self.brake_fully())
    }

    /// Braking at the limit at once, with a proof if there is one.
    pub fn brake_fully(&self) -> Active {
        let stop = self.stop(Rates::instant(&self.limits));
        let Some(proof) = self.prove_stop(stop.clone(), self.now, Purpose::FullBrake) else {
            return Active::emergency(self.now, self.line.travelled, stop);
        };
        let mut active = Active::proved(self.now, self.line.travelled, proof, Purpose::FullBrake);
        let jolts = self.limits.max_jerk.is_finite() && self.start().speed > 0.0;
        active.trouble = jolts.then_some(Trouble::HardStop);
        active
    }

    /// True if the car can no longer stop short of a vehicle that crosses its way.
    pub fn is_committed(&self) -> bool {
        if self.worst_stop.profile.top_speed() <= AT_REST_SPEED {
            return false;
        }
        let (place, resting) =
            (self.line.frame_ahead(self.worst_stop.length()), self.worst_stop.profile.duration());
        let crosses = |mover: &Mover| {
            let velocity = mover.velocity();
            velocity.norm() > VEHICLE_SPEED
                && velocity.dot(&place.axis).abs() < CROSSING * velocity.norm()
        };
        let standing =
            Trajectory::standing(&State::at_rest(place.pose()), &self.setup.vehicle, DWELL);
        let then = self.predicted.after(resting);
        keeps_clear_of(
            then.movers().filter(crosses),
            &standing,
            &self.conditions(&self.limits, &then),
        )
        .is_err()
    }

    /// Whether all that moves faster than `speed` leaves the car alone during `stop` and for `dwell`
    /// seconds after it.
    pub fn may_stay(
        &self,
        stop: &Trajectory,
        dwell: f64,
        speed: f64,
        conditions: &Conditions,
    ) -> Result<(), Refusal> {
        let mut others =
            conditions.world.movers().filter(|mover| mover.velocity().norm() >= speed).peekable();
        if others.peek().is_none() || dwell == 0.0 {
            return Ok(());
        }
        let standing =
            Trajectory::standing(&stop.state_at(f64::INFINITY), conditions.vehicle, dwell);
        keeps_clear_of(others, &stop.clone().then(&standing), conditions)
    }

    /// m that the car needs to stop in comfort.
    pub fn comfortable_stop(&self) -> f64 {
        self.braking(self.setup.comfortable_rates()).end().distance
    }

    /// m by which the real car overshoots a stop, because it answers late.
    pub fn lateness(&self) -> f64 {
        (self.worst_stop.length() - self.braking(Rates::instant(&self.limits)).end().distance)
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
        let (made_for, mut limits) = (&self.line.limits, self.limits);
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
        start.acceleration = start.acceleration.max(-self.limits.max_deceleration);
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
