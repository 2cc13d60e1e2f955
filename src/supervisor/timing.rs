//! Decides how fast and how far the line is driven, and proves that. It never waits for the planner.

use super::command::{Active, Purpose};
use super::guard::{DWELL, Guard};
use super::line::LineEnd;
use super::restrictions::{Restriction, Restrictions};
use super::stop::VEHICLE_SPEED;
use super::trouble::Trouble;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{Leg, Rates, SpeedChange, SpeedLimit, Trajectory};
use crate::model::vehicle::{Limits, State};
use crate::model::world::World;
use crate::planning::budget::{Budget, Cancel};
use crate::planning::problem::Problem;
use crate::planning::speed::{self, Pace, Timing};
use crate::verify::{Verified, verify};

/// The multiple of a restriction's speed that a trajectory in force may have, since sensors waver.
const SPEED_TOLERANCE: f64 = 1.04;

/// How often a drive that moving obstacles rule out is cut shorter.
const MAX_CUTS: usize = 3;

impl Guard<'_> {
    /// The quickest proved way to drive as far as `restrictions` allow, or else a stop.
    pub fn go(&self, restrictions: &mut Restrictions) -> Active {
        let mut trouble = None;
        for _ in 0..=MAX_CUTS {
            let reach = restrictions.reach();
            if restrictions.stop.is_some()
                && reach <= self.comfortable_stop() + self.setup.lag_tolerance(0.0)
            {
                break;
            }
            match self.drive(restrictions) {
                Ok(active) => return active,
                Err(refusal) if refusal.reason == Reason::MovingObstacle => {
                    let step = self.setup.vehicle.width / 4.0;
                    let distance = refusal
                        .pose
                        .map_or(0.0, |pose| self.line.distance_to(&pose, reach, step))
                        .min(reach - step);
                    restrictions.add(Restriction::stop(
                        distance - self.setup.waiting_margin(),
                        distance,
                        Trouble::Refused(refusal),
                    ));
                    restrictions.extend(self.standing_place(restrictions));
                }
                Err(refusal) => {
                    trouble = Some(Trouble::Refused(refusal));
                    break;
                }
            }
        }
        let mut stop = self.brake(restrictions.room());
        stop.trouble =
            stop.trouble.or(trouble).or_else(|| Some(restrictions.stop.as_ref()?.cause.clone()));
        stop.is_hindered = true;
        stop
    }

    /// Drives as far as `restrictions` allow, with room for moving obstacles if that can be had.
    pub fn drive(&self, restrictions: &Restrictions) -> Result<Active, Refusal> {
        let stops_short = restrictions.stop.is_some() || self.line.end == LineEnd::BrakingArc;
        let has_movers = self.world.movers().next().is_some();
        let margin = self.setup.comfort_margin();
        let ways = [(margin, if stops_short { DWELL } else { 0.0 }), (0.0, 0.0)];
        let mut refusal = Refusal::from(Reason::Speed);
        for start in &self.starts {
            let cautions = self.reachable_limits(start, restrictions);
            for &(margin, dwell) in &ways[..=usize::from(has_movers)] {
                let timing = Timing {
                    margin,
                    wait: self.wait,
                    dwell,
                    cautions: &cautions,
                    pace: Pace::Quickest,
                    acceleration: self.acceleration(),
                };
                match self.time_and_prove(start, restrictions.reach(), timing, stops_short) {
                    Ok(proof) => {
                        let purpose = if stops_short { Purpose::Approach } else { Purpose::Drive };
                        let mut active =
                            Active::proved(self.now, self.line.travelled, proof, purpose);
                        active.is_hindered = has_movers || !cautions.is_empty();
                        active.trouble = restrictions.stop.as_ref().map(|stop| stop.cause.clone());
                        return Ok(active);
                    }
                    Err(other) => refusal = other,
                }
                if refusal.reason != Reason::MovingObstacle {
                    break;
                }
            }
        }
        Err(refusal)
    }

    /// The first pace that is proved, or that a slower one cannot mend.
    fn time_and_prove(
        &self,
        start: &State,
        reach: f64,
        timing: Timing,
        stops_short: bool,
    ) -> Result<Verified, Refusal> {
        let mut outcome = Err(Reason::Speed.into());
        for pace in Pace::ALL {
            outcome = self
                .time(start, reach, &self.world, Timing { pace, ..timing })
                .and_then(|timed| self.prove(timed, self.now, stops_short));
            if !outcome.as_ref().is_err_and(Pace::may_mend) {
                break;
            }
        }
        outcome
    }

    /// The first leg as it would be driven under `restrictions`, if nothing that moves were in the way.
    pub fn time_without_movers(&self, restrictions: &Restrictions) -> Option<Trajectory> {
        let (start, reach) = (&self.starts[0], restrictions.reach().min(self.line.left_of_leg()));
        (reach > self.comfortable_stop()).then_some(())?;
        let timing = Timing {
            wait: self.wait,
            cautions: &self.reachable_limits(start, restrictions),
            acceleration: self.acceleration(),
            ..Timing::default()
        };
        self.time(start, reach, &self.world.without_movers(), timing).ok()
    }

    fn time(
        &self,
        start: &State,
        reach: f64,
        world: &World,
        timing: Timing,
    ) -> Result<Trajectory, Refusal> {
        let (request, plan) = (
            Request { may_escape: true, ..self.setup.request(*start, start.pose) },
            &self.setup.plan,
        );
        let mut settings = plan.optimizer.clone();
        settings.refinement = true;
        let cancel = Cancel::default();
        let problem = Problem {
            request: &request,
            world,
            corridor: None,
            runs: &[],
            settings: &settings,
            paper: &plan.paper,
            budget: &Budget::new(f64::INFINITY, Reason::Deadline, &cancel),
            origin: start.pose.position(),
        };
        speed::time(self.line.ahead(reach), &problem, timing)
    }

    /// The restricted speeds, each from where a car at `start` can be down to it: firmly for
    /// whoever could reach it, and else in comfort.
    fn reachable_limits(&self, start: &State, restrictions: &Restrictions) -> Vec<SpeedLimit> {
        let (start, comfort) = (self.progress_of(start), self.setup.comfortable_rates());
        let firm = Rates { deceleration: self.limits.max_deceleration, ..comfort };
        let reachable = |restriction: &Restriction| {
            let is_urgent = matches!(
                restriction.cause,
                Trouble::PersonNear(_) | Trouble::VehicleNear(_) | Trouble::HidingPlace(_)
            );
            let (limit, rates) = (restriction.limit(), if is_urgent { firm } else { comfort });
            let is_over = start.speed.max(start.settled_speed(rates.jerk)) > limit.speed;
            let slowed = SpeedChange::new(start, limit.speed, rates).end().distance + 1e-3;
            let from = if is_over { limit.from.max(slowed) } else { limit.from };
            (from.max(0.0) < limit.to).then_some(SpeedLimit { from, ..limit })
        };
        restrictions.speeds.iter().filter_map(reachable).collect()
    }

    /// True if `active` ends in time and is slow enough for all `restrictions`.
    pub fn suits(&self, active: &Active, restrictions: &Restrictions) -> bool {
        let behind = self.line.travelled - active.origin;
        let braked = self.comfortable_stop().min(restrictions.room() - self.lateness());
        let ends_by =
            restrictions.stop.as_ref().map_or(f64::INFINITY, |stop| stop.from.max(braked));
        let in_time =
            active.trajectory.length() - behind <= ends_by + self.setup.lag_tolerance(0.0);
        let is_slow = |(_, leg): (f64, &Leg)| {
            self.reachable_limits(&self.starts[0], restrictions).iter().all(|limit| {
                let (from, to) = (limit.from.max(0.0) + behind, limit.to + behind);
                from >= leg.curve.length()
                    || leg.profile.stays_under(SPEED_TOLERANCE * limit.speed, from.max(0.0), to)
            })
        };
        let says_so = restrictions.stop.is_none() || active.purpose != Purpose::Drive;
        active.purpose == Purpose::FullBrake
            || says_so && in_time && active.trajectory.legs().take(1).all(is_slow)
    }

    /// Proves a trajectory that begins at `start`. One that `stops_short` must leave the car in a
    /// place where it may stay.
    pub fn prove(
        &self,
        trajectory: Trajectory,
        start: f64,
        stops_short: bool,
    ) -> Result<Verified, Refusal> {
        self.prove_under(&self.limits, &self.world.after(start - self.now), trajectory, stops_short)
    }

    pub fn prove_under(
        &self,
        limits: &Limits,
        world: &World,
        trajectory: Trajectory,
        stops_short: bool,
    ) -> Result<Verified, Refusal> {
        let conditions = self.conditions(limits, world);
        if stops_short {
            self.may_stay(&trajectory, DWELL, VEHICLE_SPEED, &conditions)?;
        }
        verify(trajectory, &conditions)
    }
}
