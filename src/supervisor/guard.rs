//! Decides how fast and how far the line is driven, and proves that. It never waits for the planner.

use super::caution::CREEP;
use super::command::{Active, Purpose};
use super::line::{Line, LineEnd};
use super::outlook::{Obstruction, Outlook};
use super::{Setup, Trouble};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{Leg, Progress, Rates, SpeedChange, SpeedLimit, Trajectory};
use crate::model::vehicle::{Limits, State};
use crate::model::world::{Movable, World};
use crate::planning::budget::{Budget, Cancel};
use crate::planning::problem::Problem;
use crate::planning::speed::{self, Pace, Timing};
use crate::verify::{
    CanStop, Conditions, Verified, WorstStop, keeps_clear_of, least_clearance, verify,
};

/// s for which a place to stop must stay clear of moving obstacles.
pub(super) const DWELL: f64 = 3.0;

/// s for which it should, where there is a choice: the car may have to stay there.
pub(super) const LONG_DWELL: f64 = 30.0;

/// The share by which a trajectory in force may be over a cautious speed, which wavers with the sensors.
const CAUTION_TOLERANCE: f64 = 1.1;

/// How often a drive that moving obstacles rule out is cut shorter.
const MAX_CUTS: usize = 3;

/// How many half widths a stop may be brought forward, to keep it out of traffic.
const MAX_STEPS_BACK: u32 = 30;

/// The share of the creeping speed that still counts as creeping, since no controller is exact.
const CREEP_TOLERANCE: f64 = 1.4;

/// One instant's view of the car on a line.
pub(super) struct Guard<'a> {
    pub setup: &'a Setup,
    pub now: f64,
    /// Its time 0 is `now`.
    pub world: World,
    pub movables: Vec<Movable>,
    pub line: &'a Line,
    /// What a new drive may start from, best first: each is on the line beside the car.
    pub starts: Vec<State>,
    /// s for which a car at rest must stay so, to change gear.
    pub wait: f64,
    pub worst_stop: WorstStop,
}

impl Guard<'_> {
    /// Whether the real car can stop without touching anything that stands still.
    pub fn can_stop(&self) -> Option<CanStop> {
        self.worst_stop.prove(&self.setup.vehicle, &self.world)
    }

    /// Whether it would be at rest before anything that may move could walk up to it.
    pub fn is_out_of_reach(&self) -> bool {
        let (vehicle, pace) = (&self.setup.vehicle, self.setup.supervisor.walking_pace);
        (self.movables.iter()).all(|thing| {
            self.worst_stop.is_out_of_reach(vehicle, thing, pace, CREEP_TOLERANCE * CREEP)
        })
    }

    /// The quickest proved way to drive as far as `outlook` allows, or else a stop. It allows for
    /// predicted velocities that are wrong by `doubt` m/s.
    pub fn go(&self, outlook: &mut Outlook, doubt: f64) -> Active {
        let margin = self.setup.stop_margin();
        let mut trouble = None;
        for _ in 0..=MAX_CUTS {
            let (reach, arrives) = (outlook.reach(margin), outlook.obstruction.is_none());
            if !arrives && reach <= self.comfortable_stop() + self.setup.lag_tolerance(0.0) {
                break;
            }
            match self.drive(reach, outlook, doubt) {
                Ok(active) if self.ends_out_of_traffic(&active) => return active,
                Ok(active) => {
                    return self.short_of_traffic(reach, outlook, doubt).unwrap_or(active);
                }
                Err(refusal) if refusal.reason == Reason::MovingObstacle => {
                    let step = self.setup.vehicle.width / 4.0;
                    let distance =
                        refusal.pose.map_or(0.0, |pose| self.line.distance_to(&pose, reach, step));
                    let distance = distance.min(reach - step);
                    outlook.obstruct(Obstruction { distance, trouble: Trouble::Refused(refusal) });
                }
                Err(refusal) => {
                    trouble = Some(Trouble::Refused(refusal));
                    break;
                }
            }
        }
        let mut stop = self.brake(outlook.room());
        let cause = trouble.or_else(|| Some(outlook.obstruction.as_ref()?.trouble.clone()));
        stop.trouble = stop.trouble.or(cause);
        stop.is_hindered = true;
        stop
    }

    /// A drive to the last place before `reach` where nothing is going to come, for a car that
    /// cannot wait on the way.
    fn short_of_traffic(&self, reach: f64, outlook: &Outlook, doubt: f64) -> Option<Active> {
        let (vehicle, least) = (&self.setup.vehicle, self.comfortable_stop());
        let conditions = self.conditions(&self.setup.limits, &self.world);
        let ahead: Vec<_> = self
            .world
            .movers()
            .filter(|mover| {
                !super::stop::follows(mover, &self.line.frame_ahead(0.0), self.line.gear(), vehicle)
            })
            .collect();
        let is_left_alone = |&distance: &f64| {
            let place = State::at_rest(self.line.frame_ahead(distance).pose());
            let standing = Trajectory::standing(&place, vehicle, LONG_DWELL);
            keeps_clear_of(ahead.iter().copied(), &standing, &conditions).is_ok()
        };
        let places =
            (1..=MAX_STEPS_BACK).map(|steps| reach - f64::from(steps) * vehicle.width / 2.0);
        let place = places.take_while(|&place| place > least).find(is_left_alone)?;
        self.drive(place, outlook, doubt).ok().filter(|active| self.ends_out_of_traffic(active))
    }

    /// Drives the next `reach` m, with room for moving obstacles if that can be had.
    fn drive(&self, reach: f64, outlook: &Outlook, doubt: f64) -> Result<Active, Refusal> {
        let stops_short = outlook.obstruction.is_some() || self.line.end == LineEnd::Nowhere;
        let has_movers = self.world.movers().next().is_some();
        let dwell = |dwell: f64| if stops_short { dwell } else { 0.0 };
        let ways = [
            (self.setup.room_for_movables(), dwell(LONG_DWELL)),
            (0.0, dwell(LONG_DWELL)),
            (0.0, 0.0),
        ];
        let ways = &ways[..if !has_movers {
            1
        } else if stops_short {
            3
        } else {
            2
        }];
        let mut outcome = Err(Reason::Speed.into());
        for start in &self.starts {
            let cautions = self.reachable_cautions(start, outlook);
            for &(margin, dwell) in ways {
                for pace in Pace::ALL {
                    let timing =
                        Timing { margin, wait: self.wait, dwell, cautions: &cautions, pace };
                    outcome = self
                        .time(start, reach, timing, doubt)
                        .and_then(|timed| self.prove(timed, self.now, stops_short));
                    if !outcome.as_ref().is_err_and(Pace::may_mend) {
                        break;
                    }
                }
                if !outcome.as_ref().is_err_and(|refusal| refusal.reason == Reason::MovingObstacle)
                {
                    break;
                }
            }
            if let Ok(proof) = outcome {
                let purpose = if stops_short { Purpose::Approach } else { Purpose::Drive };
                let mut active = Active::proved(self.now, self.line.travelled, proof, purpose);
                active.is_hindered = has_movers || !cautions.is_empty();
                active.trouble =
                    outlook.obstruction.as_ref().map(|obstruction| obstruction.trouble.clone());
                return Ok(active);
            }
        }
        Err(outcome.err().unwrap_or(Reason::Speed.into()))
    }

    fn time(
        &self,
        start: &State,
        reach: f64,
        timing: Timing,
        doubt: f64,
    ) -> Result<Trajectory, Refusal> {
        let Setup { vehicle, limits, plan, .. } = self.setup;
        let mut request = Request::new(*vehicle, *limits, *start, start.pose);
        request.may_escape = true;
        request.limits.clearance_growth += doubt;
        let mut settings = plan.optimizer.clone();
        settings.refinement = true;
        let cancel = Cancel::default();
        let problem = Problem {
            request: &request,
            world: &self.world,
            corridor: None,
            runs: &[],
            settings: &settings,
            paper: &plan.paper,
            budget: &Budget::new(f64::INFINITY, Reason::Deadline, &cancel),
            origin: start.pose.position(),
        };
        speed::time(self.line.ahead(reach), &problem, timing)
    }

    /// The cautious speeds, each from where a car at `start` can be down to it: in comfort for a
    /// gap, and firmly for something that may move.
    fn reachable_cautions(&self, start: &State, outlook: &Outlook) -> Vec<SpeedLimit> {
        let (start, cautions) = (self.progress_of(start), &outlook.cautions);
        let comfort = self.setup.comfortable_rates();
        let firm = Rates { deceleration: self.setup.limits.max_deceleration, ..comfort };
        let reachable = |limit: &SpeedLimit, rates: Rates| {
            let is_over = start.speed.max(start.settled_speed(rates.jerk)) > limit.speed;
            let slowed = SpeedChange::new(start, limit.speed, rates).end().distance + 1e-3;
            let from = if is_over { limit.from.max(slowed) } else { limit.from };
            (from < limit.to).then_some(SpeedLimit { from, ..*limit })
        };
        let in_gaps = cautions.in_gaps.iter().filter_map(|limit| reachable(limit, comfort));
        in_gaps
            .chain(cautions.near_movables.iter().filter_map(|limit| reachable(limit, firm)))
            .collect()
    }

    /// Whether `active` ends in time and is slow enough for all that `outlook` holds.
    pub fn suits(&self, active: &Active, outlook: &Outlook) -> bool {
        let behind = self.line.travelled - active.origin;
        let braked = self.comfortable_stop().min(outlook.room() - self.lateness());
        let ends_by = (outlook.room() - self.setup.stop_margin()).max(braked);
        let in_time =
            active.trajectory.length() - behind <= ends_by + self.setup.lag_tolerance(0.0);
        let is_slow = |(_, leg): (f64, &Leg)| {
            self.reachable_cautions(&self.starts[0], outlook).iter().all(|limit| {
                let (from, to) = (limit.from.max(0.0) + behind, limit.to + behind);
                from >= leg.curve.length()
                    || leg.profile.stays_under(CAUTION_TOLERANCE * limit.speed, from.max(0.0), to)
            })
        };
        let says_so = outlook.obstruction.is_none() || active.purpose != Purpose::Drive;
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
        self.prove_under(
            &self.setup.limits,
            &self.world.after(start - self.now),
            trajectory,
            stops_short,
        )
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
            super::stop::may_stay(&trajectory, DWELL, 0.0, &conditions)?;
        }
        verify(trajectory, &conditions)
    }

    pub fn conditions<'a>(&'a self, limits: &'a Limits, world: &'a World) -> Conditions<'a> {
        Conditions { vehicle: &self.setup.vehicle, limits, world, escape: self.setup.escape() }
    }

    /// Whether the car's place on the line is inside the clearance of something.
    pub fn is_escaping(&self) -> bool {
        let limits = &self.setup.limits;
        least_clearance(&self.line.frame_ahead(0.0), &self.conditions(limits, &self.world))
            .is_some_and(|least| least < limits.min_clearance)
    }

    /// The speed and acceleration of `state` along the line.
    pub fn progress_of(&self, state: &State) -> Progress {
        let sign = self.line.gear().sign();
        Progress::moving((state.speed * sign).max(0.0), state.acceleration * sign)
    }
}
