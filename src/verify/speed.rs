//! The top speed, the speed zones and the speeds that come with the route.
//!
//! A start that is over one of them is no fault of the trajectory's. It must be back within that
//! limit by the place where the firmest braking would be, and go no faster than that on the way.

use super::{Conditions, ROUNDING};
use crate::model::geometry::Body;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::{Curve, Leg, SpeedChange, Trajectory};
use crate::model::vehicle::{Gear, Limits};
use crate::model::world::World;

/// m: a stretch this short that may be in a zone is taken to be in it.
const SHORTEST: f64 = 1e-3;

/// m by which rounding may move the ends of a limit along its curve.
const SHIFT: f64 = 1e-6;

/// The lowest speed limit where `curve` begins.
pub(crate) fn limit_at_start(
    gear: Gear,
    curve: &Curve,
    body: &Body,
    limits: &Limits,
    world: &World,
) -> f64 {
    let zones = world.speed_limit(&curve.frame_at(0.0, gear), &body.bounds, 0.0);
    let own = curve.speed_limits().iter().filter(|limit| limit.from <= SHIFT);
    own.map(|limit| limit.speed).fold(zones.min(limits.top_speed(gear)), f64::min)
}

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    let Conditions { body, limits, world, .. } = conditions;
    for (start, leg) in trajectory.legs() {
        let limit = limit_at_start(leg.gear, &leg.curve, body, limits, world);
        let recovery = SpeedChange::recovery(leg.profile.at(0.0), limit, limits);
        let recovery = recovery.filter(|_| start == 0.0);
        LegSpeeds { leg, recovery, conditions }.check().map_err(|(reason, distance)| {
            let pose = leg.curve.frame_at(distance, leg.gear).pose();
            Refusal::at(reason, pose).when(start + leg.profile.time_at(distance))
        })?;
    }
    Ok(())
}

struct LegSpeeds<'a> {
    leg: &'a Leg,
    recovery: Option<SpeedChange>,
    conditions: &'a Conditions<'a>,
}

impl LegSpeeds<'_> {
    /// Fails with the distance at which the stretch that is too fast begins.
    fn check(&self) -> Result<(), (Reason, f64)> {
        let (Leg { gear, curve, profile }, Conditions { limits, world, .. }) =
            (self.leg, self.conditions);
        let top = limits.top_speed(*gear);
        if !self.keeps(top, 0.0, f64::INFINITY) {
            let over = profile
                .pieces()
                .iter()
                .find(|p| !self.keeps(top, p.from.distance, p.end().distance));
            return Err((Reason::Speed, over.map_or(0.0, |piece| piece.from.distance)));
        }
        for limit in curve.speed_limits() {
            let (from, to) = ((limit.from + SHIFT).max(0.0), limit.to - SHIFT);
            if from < to && !self.keeps(limit.speed, from, to) {
                return Err((Reason::SpeedZone, from));
            }
        }
        if world.has_speed_zones() { self.check_zones(0.0, curve.length()) } else { Ok(()) }
    }

    /// Every zone that the body may touch between two distances holds for all of that stretch, or
    /// else the halves are looked at.
    fn check_zones(&self, from: f64, to: f64) -> Result<(), (Reason, f64)> {
        let Conditions { vehicle, body, limits, world, .. } = self.conditions;
        let (body, middle) = (body.bounds, (from + to) / 2.0);
        let reach = (to - from) / 2.0 * body.sweep_rate(limits.max_curvature);
        let limit =
            || world.speed_limit(&self.leg.curve.frame_at(middle, self.leg.gear), &body, reach);
        if to - from <= vehicle.length() && self.keeps(limit(), from, to) {
            Ok(())
        } else if to - from > SHORTEST {
            self.check_zones(from, middle).and_then(|()| self.check_zones(middle, to))
        } else {
            Err((Reason::SpeedZone, from))
        }
    }

    fn keeps(&self, limit: f64, from: f64, to: f64) -> bool {
        let under =
            |limit: f64, from, to| self.leg.profile.stays_under(limit * (1.0 + ROUNDING), from, to);
        match self
            .recovery
            .filter(|way| from < way.end().distance + SHIFT && limit >= way.end().speed)
        {
            Some(way) => {
                let (back, peak) = (way.end().distance + SHIFT, way.top_speed(0.0, f64::INFINITY));
                under(peak.max(limit), from, to.min(back))
                    && (to <= back || under(limit * (1.0 + 1e-6), back, to))
            }
            None => under(limit, from, to),
        }
    }
}
