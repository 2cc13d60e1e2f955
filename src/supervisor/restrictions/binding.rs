//! Which restriction holds the car back now.

use super::traffic::place_of;
use super::{Restriction, Restrictions};
use crate::supervisor::command::Active;
use crate::supervisor::guard::Guard;
use crate::supervisor::trouble::Trouble;
use crate::verify::limit_at_start;

/// The share of the top speed from which nothing holds the car back.
const FULL_SPEED: f64 = 0.97;

/// A restriction binds if it allows no more than this multiple of the speed, and so many m/s.
const BINDS: (f64, f64) = (1.25, 0.3);

/// At how many places within the stopping distance the route's own limits are looked at.
const SAMPLES: u32 = 6;

impl Guard<'_> {
    /// None if `active` is at top speed, or is gaining speed freely.
    pub fn binding(&self, active: &Active, restrictions: &Restrictions) -> Option<Restriction> {
        let [speed, soon] = [0.0, 1.0].map(|ahead| active.state_at(self.now + ahead).speed.abs());
        if speed >= FULL_SPEED * self.top_speed() {
            return None;
        }
        let deceleration = self.setup.comfortable_rates().deceleration;
        let allowed = |restriction: &Restriction| {
            let braking = (restriction.from - speed * self.setup.supervisor.reaction_time).max(0.0);
            (restriction.speed.powi(2) + 2.0 * deceleration * braking).sqrt()
        };
        let of_route = self.limits_of_route(speed);
        let all = restrictions.stop.iter().chain(&restrictions.speeds).chain(&of_route);
        let lowest = all
            .filter(|restriction| restriction.speed == 0.0 || restriction.to > 0.0)
            .min_by(|a, b| allowed(a).total_cmp(&allowed(b)));
        let most = (BINDS.0 * speed.max(soon) + BINDS.1).min(self.top_speed());
        let binding = lowest
            .filter(|lowest| allowed(lowest) < most)
            .or(restrictions.stop.as_ref().filter(|_| soon == 0.0));
        if binding.is_some() || soon > speed + 0.1 {
            return binding.cloned();
        }
        // It is the timing that holds back, for something that will cross or for the wheels.
        let ahead = self.line.frame_ahead(self.setup.stopping_distance(speed)).origin;
        let places = self.world.movers().map(|mover| place_of(&mover));
        let nearest = places.min_by(|a, b| (a.0 - ahead).norm().total_cmp(&(b.0 - ahead).norm()));
        Some(Restriction {
            from: 0.0,
            to: 0.0,
            speed: soon,
            cause: nearest.map_or(Trouble::Steering, Trouble::GivingWay),
        })
    }

    /// The end of the leg, and the zones and bends ahead of a car at `speed`.
    fn limits_of_route(&self, speed: f64) -> Vec<Restriction> {
        let (end, mut limits) = (self.line.left_of_leg(), Vec::new());
        let length = self.setup.stopping_distance(speed).min(end);
        for from in (0..SAMPLES).map(|number| length * f64::from(number) / f64::from(SAMPLES)) {
            let (gear, curve) = self.line.stretch(from, self.setup.vehicle.width);
            let in_zone =
                limit_at_start(gear, &curve, &self.setup.body(), &self.limits, &self.world);
            let in_bend =
                (self.limits.max_lateral_acceleration / curve.curvature_at(0.0, gear).abs()).sqrt();
            for (speed, cause) in [(in_zone, Trouble::SpeedLimit), (in_bend, Trouble::Bend)] {
                limits.push(Restriction { from, to: end, speed, cause });
            }
        }
        limits.push(Restriction::stop(end, end, Trouble::EndOfLeg));
        limits
    }
}
