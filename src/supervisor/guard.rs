//! Decides how fast and how far the line is driven, and proves that. It never waits for the planner.

use super::Supervisor;
use super::command::{Active, Purpose};
use super::line::{Line, LineEnd};
use super::restrictions::{Restriction, Restrictions};
use super::settings::Setup;
use super::stop::VEHICLE_SPEED;
use super::timers::Timer;
use super::trouble::Trouble;
use crate::model::geometry::{Body, Frame, Rect, Vec2, middle_of};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{Leg, Progress, Rates, SpeedChange, SpeedLimit, Trajectory};
use crate::model::vehicle::{Gear, Limits, State};
use crate::model::world::{HidingPlaces, Layer, Mover, Role, Track, World};
use crate::planning::budget::{Budget, Cancel};
use crate::planning::problem::Problem;
use crate::planning::speed::{self, Pace, Timing};
use crate::verify::{AT_REST_SPEED, CanStop, Conditions, Verified, WorstStop, verify};

/// s for which a place to stop must stay clear of vehicles.
pub(super) const DWELL: f64 = 3.0;

/// s by which a car must be able to be late, to choose to pass ahead of something. Otherwise a
/// wavering prediction would flip it between yielding and passing.
pub(super) const TO_SPARE: f64 = 1.0;

/// The multiple of a restriction's speed that a trajectory in force may have, since sensors waver.
const SPEED_TOLERANCE: f64 = 1.04;

/// The share of `max_acceleration` that is used in traffic.
const IN_TRAFFIC: f64 = 0.9;

/// How often a drive that moving obstacles rule out is cut shorter.
const MAX_CUTS: usize = 3;

/// m from forbidden ground within which the car is on it.
const TOUCHING: f64 = 0.005;

/// m: half the greatest width of a walker.
const WALKER_SIZE: f64 = 0.6;

/// m from a track's outline within which a place is part of it.
const ON_TRACK: f64 = 0.3;

/// Braking comes first: there is no swerving for someone who has only just changed their motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Caution {
    None,
    /// Such a person walks near the line, so a new one is not shaped for anything that moves.
    IgnoreMovers,
    /// Such a person stands in its way, and is waited for.
    KeepLine,
}

/// One instant's view of the car on a line. Time 0 of all in it is `now`.
pub(super) struct Guard<'a> {
    pub setup: &'a Setup,
    /// Those that are driven by.
    pub limits: Limits,
    pub now: f64,
    /// What is proved against: predictions count only for as long as they are trusted.
    pub world: World,
    /// The same with its predictions whole.
    pub predicted: World,
    /// That without the walkers who have lately changed their motion.
    pub steady: World,
    /// The forbidden ground that the car is on, which is in neither.
    pub trespassed: World,
    pub tracks: Vec<Track>,
    pub hiding_places: HidingPlaces,
    /// Something moves, or has held the car back in the last seconds.
    pub is_in_traffic: bool,
    pub sight: Option<f64>,
    pub position_error: f64,
    /// The speeds that the car is held to since it does not follow well, each with its cause.
    pub control_limits: Vec<(f64, Trouble)>,
    pub line: &'a Line,
    /// What a new drive may start from, best first: each is on the line beside the car.
    pub starts: Vec<State>,
    /// s for which a car at rest must stay so, to change gear.
    pub wait: f64,
    pub worst_stop: WorstStop,
}

impl Supervisor {
    /// The view of `car` on `line`. It has been following `active`, which may be on another line.
    pub(super) fn guard<'a>(
        &'a self,
        line: &'a Line,
        car: &State,
        active: Option<&Active>,
    ) -> Guard<'a> {
        let (scene, elapsed) = (&self.inputs.scene, self.now - self.inputs.epoch);
        let last_gear = line.is_on_last_leg().then(|| line.gear());
        let (predicted, trespassed) = self.world_round(car, Some(line), last_gear, self.now);
        let mut tracks: Vec<Track> =
            scene.tracks.iter().map(|track| track.after(elapsed)).collect();
        tracks.retain(|track| {
            !follows(&track.outline, track.velocity, car, line.gear(), &self.setup.body())
        });
        let wavers = |track: &&Track| !track.is_steady(self.setup.supervisor.patience);
        let is_steady = |mover: &Mover| {
            let place = middle_of(&mover.polygon_at(0.0));
            !mover.is_walker() || !tracks.iter().filter(wavers).any(|track| is_on(track, place))
        };
        let shifts = self.motion.last_motion.filter(|(gear, _)| *gear != line.gear());
        let asked = self.inputs.controller_limit.clone();
        let asked = asked.map(|limit| (limit.speed, Trouble::Controller(limit.cause)));
        let strayed = self.motion.straying.limit;
        let strayed = strayed.map(|limit| (limit.speed, Trouble::Strayed(limit.error)));
        Guard {
            setup: &self.setup,
            limits: self.setup.driving_limits(),
            now: self.now,
            is_in_traffic: predicted.movers().next().is_some()
                || self.timers.is_running(Timer::Traffic, self.now),
            world: predicted.trusted_for(self.setup.trust()),
            steady: predicted.with_movers(is_steady),
            predicted,
            trespassed,
            tracks,
            hiding_places: HidingPlaces {
                age: scene.hiding_places.age + elapsed,
                ..scene.hiding_places.clone()
            },
            sight: scene.sight,
            position_error: self.inputs.position_error,
            control_limits: asked.into_iter().chain(strayed).collect(),
            line,
            starts: self.starts(line, car, active),
            wait: shifts.map_or(0.0, |(_, at)| {
                (at + self.setup.limits.gear_change_time - self.now).max(0.0)
            }),
            worst_stop: self.motion.history.worst_stop(self.now, car, line, &self.setup),
        }
    }

    /// The world at `time` for `car`, and the forbidden ground that it or its place on `line` is on.
    /// If it keeps to one `gear`, what follows it in its lane is left out.
    pub(super) fn world_round(
        &self,
        car: &State,
        line: Option<&Line>,
        gear: Option<Gear>,
        time: f64,
    ) -> (World, World) {
        let (mut world, body) = (self.world(time), self.setup.body());
        if let Some(gear) = gear {
            world = world.with_movers(|mover| {
                !follows(&mover.polygon_at(0.0), mover.velocity(), car, gear, &body)
            });
        }
        let frames =
            [car.pose.frame(), line.map_or(car.pose.frame(), |line| line.frame_ahead(0.0))];
        let is_trespassed = |layer: &Layer| {
            let touches = |frame| World::new([layer.clone()]).gap(frame, body, TOUCHING) < TOUCHING;
            layer.role() == Role::Forbidden && frames.iter().any(touches)
        };
        (world.filtered(|layer| !is_trespassed(layer)), world.filtered(is_trespassed))
    }

    /// The commanded speed is carried on while the car keeps to it, so that noise and the
    /// controller's lag do not feed back into the command.
    fn starts(&self, line: &Line, car: &State, active: Option<&Active>) -> Vec<State> {
        let (place, sign) = (line.place(), line.gear().sign());
        let along = |state: &State| match state.speed * sign {
            ..=0.0 => State { curvature: self.motion.wheels, ..place },
            _ => State { speed: state.speed, acceleration: state.acceleration, ..place },
        };
        let commanded = along(&active.map_or(*car, |active| active.state_at(self.now)));
        let measured = along(car);
        if (measured.speed - commanded.speed).abs() <= self.setup.speed_tolerance() {
            vec![commanded]
        } else if measured.speed.abs() > commanded.speed.abs() && commanded.speed != 0.0 {
            vec![measured, commanded]
        } else {
            vec![measured]
        }
    }
}

fn is_on(track: &Track, place: Vec2) -> bool {
    track.gap(&Frame::IDENTITY.shifted(place), &Body::from(&Rect::POINT)) < ON_TRACK
}

/// Whether `outline` comes from behind in the lane of a `car` that drives in `gear`, and must keep
/// its own distance. A walker cannot know that a car at rest is about to set off, and so does not.
fn follows(outline: &[Vec2], velocity: Vec2, car: &State, gear: Gear, body: &Body) -> bool {
    let frame = car.pose.frame();
    let (seen, own) =
        (Rect::around(outline.iter().map(|&vertex| frame.to_local(vertex))), body.bounds);
    let (offset, velocity) = (seen.centre - own.centre, frame.unrotate(velocity));
    -offset.x * gear.sign() > seen.half.x + own.half.x
        && offset.y.abs() < seen.half.y + own.half.y
        && velocity.x * gear.sign() > velocity.y.abs()
        && (car.speed.abs() > AT_REST_SPEED || seen.half.max() > WALKER_SIZE)
}

impl Guard<'_> {
    /// The proof that the real car can stop without touching anything that stands still.
    pub fn can_stop(&self) -> Option<CanStop> {
        self.worst_stop.prove(&self.setup.body(), &self.world)
    }

    /// What calls for braking at the limit now. To stop in front of a vehicle is worse than to pass
    /// someone too closely, so a car that is committed to a crossing does not brake for them.
    pub fn hazard(&self, can_stop: Option<CanStop>) -> Option<Trouble> {
        if can_stop.is_none() {
            return Some(self.obstruction().map_or(Trouble::CannotStop, |stop| stop.cause));
        }
        self.within_reach().filter(|_| !self.is_committed())
    }

    pub fn top_speed(&self) -> f64 {
        self.limits.top_speed(self.line.gear())
    }

    /// m/s² at which the car gains speed. A gap in traffic does not stay open for long.
    pub fn acceleration(&self) -> f64 {
        let share = if self.is_in_traffic { IN_TRAFFIC } else { 0.0 };
        self.setup.comfortable_rates().acceleration.max(share * self.limits.max_acceleration)
    }

    /// The half of the box round the body that goes first.
    pub fn leading_half(&self) -> Rect {
        let Rect { centre, half } = self.setup.body().bounds;
        let shift = Vec2::x() * half.x / 2.0;
        Rect { centre: centre + shift * self.line.gear().sign(), half: half - shift }
    }

    pub fn has_moving_track_at(&self, place: Vec2) -> bool {
        self.tracks.iter().any(|track| track.velocity != Vec2::zeros() && is_on(track, place))
    }

    /// What those who have only just changed their motion mean for a new line.
    pub fn caution(&self) -> Caution {
        let (setup, top) = (self.setup, self.top_speed());
        let (step, length) = (
            setup.vehicle.length() / 2.0,
            3.0 * setup.stopping_distance(top) + setup.stop_margin(),
        );
        let steps = 0..=(length.min(self.line.left_of_leg() + step) / step).min(1e4) as u32;
        let frames: Vec<_> =
            steps.map(|number| self.line.frame_ahead(f64::from(number) * step)).collect();
        let caution = |track: &Track| {
            let gaps = frames.iter().map(|frame| track.gap(frame, &setup.body()));
            let (gap, (centre, radius)) = (gaps.fold(f64::INFINITY, f64::min), track.disc());
            let is_solid = || {
                self.world.gap(&Frame::IDENTITY.shifted(centre), &Rect::POINT, radius + ON_TRACK)
                    <= radius
            };
            if gap < self.limits.min_clearance + setup.room_for_people() && is_solid() {
                Caution::KeepLine
            } else if gap < setup.supervisor.walking_pace * setup.stopping_time(top) {
                Caution::IgnoreMovers
            } else {
                Caution::None
            }
        };
        let unsteady =
            self.tracks.iter().filter(|track| !track.is_steady(setup.supervisor.patience));
        unsteady.map(caution).max().unwrap_or(Caution::None)
    }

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

    pub fn conditions<'a>(&'a self, limits: &'a Limits, world: &'a World) -> Conditions<'a> {
        Conditions {
            vehicle: &self.setup.vehicle,
            body: self.setup.body(),
            limits,
            world,
            escape: self.setup.escape(),
        }
    }

    /// The speed and acceleration of `state` along the line.
    pub fn progress_of(&self, state: &State) -> Progress {
        let sign = self.line.gear().sign();
        Progress::moving((state.speed * sign).max(0.0), state.acceleration * sign)
    }
}
