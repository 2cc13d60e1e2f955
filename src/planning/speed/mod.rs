//! The speed planner: one for plans, moving starts, giving way and stops.
//!
//! Any curve within the curvature limit meets every other limit if it is driven slowly enough, so
//! time is reallocated locally, where the paper has one ratio for all. `cells` finds the speed that
//! each short stretch allows, `sections` picks the few that matter, `drive` goes through them with
//! limited jerk, and `yielding` delays the result for moving obstacles.

mod cells;
mod drive;
mod occupancy;
mod route_speeds;
mod sections;
#[cfg(test)]
mod tests;
mod yielding;

use drive::LegTimer;
use occupancy::Occupancy;
use sections::Comfort;

use super::OptimizerSettings;
use super::problem::Problem;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{
    AT_REST, Curve, Leg, Phase, Profile, Progress, Rates, SpeedChange, SpeedLimit, Standstill,
    Trajectory,
};
use crate::model::vehicle::{Gear, Limits};
use crate::verify::limit_at_start;

/// The share of the lateral and steering limits that is planned with.
const HEADROOM: f64 = 0.998;

/// s: the shortest ramp where there is no jerk limit. A controller that samples at 100 Hz still sees it.
const SHORTEST_RAMP: f64 = 0.03;

/// What smoothness is worth for each share of the acceleration limits that comfort leaves unused.
/// It is a multiple of the price at which those limits would be the best rates from rest to top speed.
const SMOOTHNESS: f64 = 3.0;

/// A leg may be delayed by this many s, and by this many times its unhindered duration on top.
const MAX_DELAY: (f64, f64) = (60.0, 9.0);

impl OptimizerSettings {
    /// How hard the speed is changed unless more is needed.
    pub(crate) fn comfortable_rates(&self, limits: &Limits) -> Rates {
        Rates::of(limits, self.comfort_acceleration, self.acceleration_ramp)
    }
}

/// The hardest that a plan changes its speed.
pub(crate) fn hardest_rates(limits: &Limits) -> Rates {
    Rates::of(limits, 1.0, SHORTEST_RAMP)
}

/// The least speed that a moving start can have slowed to after `distance`: in comfort at
/// `urgency` 0, and as hard as the limits allow at 1.
pub(super) fn least_speed(
    Request { start, limits, .. }: &Request,
    distance: f64,
    urgency: f64,
) -> f64 {
    if start.speed.abs() <= AT_REST {
        return 0.0;
    }
    let start = Progress::moving(start.speed.abs(), start.acceleration * start.speed.signum());
    let rates = Rates::of(limits, 0.5, 0.6).towards(hardest_rates(limits), urgency);
    let stop = SpeedChange::new(start, 0.0, rates);
    stop.top_speed(distance, f64::INFINITY).min(limits.max_speed.max(start.speed))
}

/// s for which a cusp must stay clear of moving obstacles once the car is there, where the least
/// stop leaves no way on. With the last, the car can wait there for anything.
const CUSP_DWELLS: [f64; 2] = [10.0, MAX_DELAY.0];

/// s for which a car at rest waits at its start, where it finds no other way through traffic.
const WAITS: [f64; 5] = [4.0, 10.0, 25.0, 60.0, 150.0];

/// How near its limits a leg is driven. Each is slower than the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Pace {
    #[default]
    Quickest,
    /// Every limit that binds is reached before it begins, and held to its end.
    Stepwise,
    /// The whole leg keeps to its lowest limit. From rest that always fits.
    Slowest,
}

impl Pace {
    pub const ALL: [Self; 3] = [Self::Quickest, Self::Stepwise, Self::Slowest];

    /// Whether a slower one could mend `refusal`.
    pub fn may_mend(refusal: &Refusal) -> bool {
        use Reason::*;
        let is_too_fast =
            matches!(refusal.reason, Speed | SpeedZone | Jerk | Acceleration | Discontinuity);
        is_too_fast && refusal.time != Some(0.0)
    }
}

/// What is asked of a timing besides the limits.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timing<'a> {
    /// m to keep from moving obstacles beyond what the proof asks for.
    pub margin: f64,
    /// s for which a car that starts at rest stays so, at least.
    pub wait: f64,
    /// s for which moving obstacles must leave the car alone at the end.
    pub dwell: f64,
    /// More limits along the first leg.
    pub cautions: &'a [SpeedLimit],
    pub pace: Pace,
    /// m/s² at which to gain speed, if that is more than is comfortable.
    pub acceleration: f64,
}

/// Times the legs of a plan, with the speeds that its route gives.
pub(super) fn allocate(
    curves: Vec<(Gear, Curve)>,
    problem: &Problem,
    timing: Timing,
) -> Result<Trajectory, Refusal> {
    let curves = route_speeds::mark(curves, problem);
    if problem.world.movers().next().is_none() || problem.request.start.speed.abs() > AT_REST {
        return time(curves, problem, timing);
    }
    let first = time(curves.clone(), problem, timing);
    let after_waiting = |wait| time(curves.clone(), problem, Timing { wait, ..timing }).ok();
    first.or_else(|refusal| {
        let is_met_on_the_way = refusal.reason == Reason::MovingObstacle;
        is_met_on_the_way
            .then(|| WAITS.into_iter().find_map(after_waiting))
            .flatten()
            .ok_or(refusal)
    })
}

/// The quickest comfortable way to drive `curves` from the request's start to rest at their end.
pub(crate) fn time(
    curves: Vec<(Gear, Curve)>,
    problem: &Problem,
    timing: Timing,
) -> Result<Trajectory, Refusal> {
    // At a cusp the car stands while it changes gear and steers.
    let request = problem.request;
    let pause = request.limits.gear_change_time.max(2.0 * request.time_to_full_lock());
    if curves.len() == 1 || problem.world.movers().next().is_none() {
        return time_legs(curves, problem, timing, pause);
    }
    let with_dwell = |dwell: f64| time_legs(curves.clone(), problem, timing, pause + dwell);
    with_dwell(0.0).or_else(|refusal| {
        let longer = || CUSP_DWELLS.into_iter().find_map(|dwell| with_dwell(dwell).ok());
        (refusal.reason == Reason::MovingObstacle).then(longer).flatten().ok_or(refusal)
    })
}

/// Times one leg after the other. Moving obstacles leave each cusp alone for `pause` seconds.
fn time_legs(
    curves: Vec<(Gear, Curve)>,
    problem: &Problem,
    timing: Timing,
    pause: f64,
) -> Result<Trajectory, Refusal> {
    let (mut legs_left, mut cautions) = (curves.len(), timing.cautions);
    let has_movers = problem.world.movers().next().is_some();
    assemble_after(timing.wait, curves, problem.request, |gear, curve, entry, time| {
        legs_left -= 1;
        let mut cells = cells::cells(curve, gear, std::mem::take(&mut cautions), problem);
        if timing.pace == Pace::Slowest {
            let lowest = cells.iter().map(|cell| cell.speed).fold(f64::INFINITY, f64::min);
            cells.iter_mut().for_each(|cell| cell.speed = cell.speed.min(lowest.max(entry[0])));
        }
        let driver = driver(&cells, (gear, curve), entry, timing, problem);
        let profile = flat_out(&driver, problem)?;
        if !has_movers {
            return Ok(profile);
        }
        let dwell = if legs_left == 0 { timing.dwell } else { pause };
        let window = [time, time + MAX_DELAY.0 + (1.0 + MAX_DELAY.1) * profile.duration() + dwell];
        let occupancy =
            Occupancy::new(&cells, (gear, curve), window, (timing.margin, dwell), problem);
        yielding::give_way(&driver, profile, &occupancy, problem.budget).map_err(
            |(reason, distance)| Refusal::at(reason, curve.frame_at(distance, gear).pose()),
        )
    })
}

fn flat_out(driver: &LegTimer, problem: &Problem) -> Result<Profile, Refusal> {
    driver
        .flat_out()
        .map_err(|_| Refusal::at(Reason::Acceleration, problem.request.start.pose).when(0.0))
}

fn driver<'a>(
    cells: &'a [SpeedLimit],
    (gear, curve): (Gear, &Curve),
    [speed, acceleration]: [f64; 2],
    timing: Timing,
    Problem { request, settings, world, .. }: &Problem,
) -> LegTimer<'a> {
    let (limits, mut rates) = (&request.limits, settings.comfortable_rates(&request.limits));
    rates.acceleration = rates.acceleration.max(timing.acceleration);
    let mut start = Progress::moving(speed, acceleration);
    if limits.max_jerk.is_infinite() {
        // The acceleration may jump, so it is taken over only as far as that is of use.
        let room = cells.first().map_or(0.0, |cell| (cell.speed - speed).max(0.0));
        let most = limits.max_acceleration.min((2.0 * rates.jerk * room).sqrt());
        start.acceleration = acceleration.clamp(-limits.max_deceleration, most);
    }
    let limit = limit_at_start(gear, curve, &request.body(), limits, world);
    let recovery =
        SpeedChange::recovery(start, limit, limits).map(|_| (limit, Rates::firm(limits)));
    let mean_rate = (rates.acceleration + rates.deceleration) / 2.0;
    let worth = SMOOTHNESS * (1.0 - settings.comfort_acceleration).min(0.4);
    let price = worth * limits.top_speed(gear) / (4.0 * mean_rate * mean_rate);
    LegTimer::new(
        cells,
        start,
        Comfort { rates, price, merges_steps: timing.pace == Pace::Quickest },
        hardest_rates(limits),
        recovery,
    )
}

/// Joins legs into a trajectory, with the speeds that the path gives, and a standstill before each
/// for changing gear and turning the wheels. `profile` gets each curve with the speed and
/// acceleration it is entered at, and the time.
pub(super) fn assemble(
    curves: Vec<(Gear, Curve)>,
    problem: &Problem,
    profile: impl FnMut(Gear, &Curve, [f64; 2], f64) -> Result<Profile, Refusal>,
) -> Result<Trajectory, Refusal> {
    assemble_after(0.0, route_speeds::mark(curves, problem), problem.request, profile)
}

/// Joins legs as they are, for a car that must first stand for `wait` seconds.
fn assemble_after(
    mut wait: f64,
    curves: Vec<(Gear, Curve)>,
    Request { vehicle, limits, start, .. }: &Request,
    mut profile: impl FnMut(Gear, &Curve, [f64; 2], f64) -> Result<Profile, Refusal>,
) -> Result<Trajectory, Refusal> {
    let (mut phases, mut state, mut time) = (Vec::new(), *start, 0.0);
    let mut last_gear = None;
    for (gear, curve) in curves {
        let mut entry = [state.speed, state.acceleration].map(|value| value * gear.sign());
        if state.speed.abs() <= AT_REST {
            entry = [0.0, if last_gear.is_none() { entry[1].max(0.0) } else { 0.0 }];
            let steering =
                [state.curvature, curve.curvature_at(0.0, gear)].map(|k| vehicle.steering_angle(k));
            let turn = (steering[1] - steering[0]).abs();
            let steers =
                if turn > 1e-9 { turn / (HEADROOM * limits.max_steering_rate) } else { 0.0 };
            if let Some(last) = last_gear {
                wait = if last == gear { 0.0 } else { limits.gear_change_time };
            }
            let duration = steers.max(wait);
            if duration > 0.0 || !phases.is_empty() {
                let (pose, wheelbase) = (state.pose, vehicle.wheelbase);
                phases.push(Phase::Stand(Standstill { pose, duration, wheelbase, steering }));
                (time, entry) = (time + duration, [0.0; 2]);
            }
        }
        let leg = Leg { gear, profile: profile(gear, &curve, entry, time)?, curve };
        state = leg.state_at(f64::INFINITY);
        (time, last_gear) = (time + leg.profile.duration(), Some(gear));
        phases.push(Phase::Drive(leg));
    }
    let mut phases = phases.into_iter();
    let first = phases.next().ok_or(Reason::Discontinuity)?;
    Ok(Trajectory::new(first, phases))
}

/// When the car would be where if nothing moved, at some share of the speed it could have.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    unhindered: Trajectory,
    pub speed_share: f64,
}

impl Schedule {
    /// At the full speed.
    pub fn new(curves: Vec<(Gear, Curve)>, problem: &Problem) -> Result<Self, Refusal> {
        let unhindered = assemble(curves, problem, |gear, curve, entry, _| {
            let cells = cells::cells(curve, gear, &[], problem);
            flat_out(&driver(&cells, (gear, curve), entry, Timing::default(), problem), problem)
        })?;
        Ok(Self { unhindered, speed_share: 1.0 })
    }

    pub fn at_share(self, speed_share: f64) -> Self {
        Self { speed_share, ..self }
    }

    pub fn duration(&self) -> f64 {
        self.unhindered.duration() / self.speed_share
    }

    /// The time at `share` of the way along `leg`.
    pub fn time_at(&self, leg: usize, share: f64) -> f64 {
        let time =
            |(start, leg): (f64, &Leg)| start + leg.profile.time_at(share * leg.curve.length());
        self.unhindered.legs().nth(leg).map_or(self.unhindered.duration(), time) / self.speed_share
    }
}
