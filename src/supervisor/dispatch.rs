//! When to ask for a plan, and what to ask.

use super::Supervisor;
use super::attempts::{Join, Need};
use super::command::Purpose;
use super::guard::Caution;
use super::job::{Attempt, PlanJob};
use super::line::LineEnd;
use super::phase::MissionPhase;
use super::route::RouteProgress;
use super::timers::Timer;
use super::trouble::Trouble;
use crate::model::geometry::{Pose, Vec2, grown, length};
use crate::model::itinerary::StageEnd;
use crate::model::request::{GoalTolerance, Request};
use crate::model::vehicle::State;
use crate::model::world::{Layer, Mobility, Motion, Obstacle, Track, World};

/// The multiple of the time for which a walker's prediction is trusted that a line is shaped for any.
const PLANNED_TRUST: f64 = 3.0;

/// vehicle widths beyond the clearance that a line keeps, where a wider berth may buy speed.
const WIDE_BERTH: f64 = 1.0;

/// The share of what the start and the goal have beyond the clearance that a line may be held to.
const SPARE_SHARE: f64 = 0.6;

/// m from a stop of the route at which a plan may end.
const STOP_TOLERANCE: f64 = 0.02;

/// The cosine of the angle within which someone walks along the car's way.
const ALONG: f64 = 0.8;

/// The most seconds ahead that a slow planner may be asked to join.
const MAX_LEAD: f64 = 5.0;

/// s between looks for a quicker line.
const LOOK_PERIOD: f64 = 1.0;

/// The multiple of the horizon that is left of the line when the next stretch is planned.
const LEAST_HORIZONS: f64 = 1.3;

/// The multiple of its stopping distance within which a car is left to drive up to a cusp.
const NEAR_CUSP: f64 = 1.5;

/// The share of a limit that a measured start may be planned at, so that it has room to steer.
const RESTART_SHARE: f64 = 0.98;

/// The multiple of a limit up to which a measurement is taken for noise or overshoot.
const OVERSHOOT: f64 = 1.15;

impl Supervisor {
    /// A job, if one is of use and it is time to try.
    pub(super) fn dispatch(&mut self) -> Option<PlanJob> {
        if self.attempts.is_pending()
            || self.timers.is_running(Timer::Retry, self.now)
            || !self.may_plan()
        {
            return None;
        }
        let car = self.car();
        let (need, caution) = self.need(car.as_ref())?;
        let (start, state, join) = match car {
            Some(car) => self.joining(&car).unwrap_or((self.now, self.plannable(car), None)),
            None => (self.now, State::at_rest(self.mission.as_ref()?.asked.start()), None),
        };
        let world = match car {
            Some(car) => {
                let (world, _) = self.world_round(&car, None, self.gear(), start);
                match caution {
                    Caution::None => world.trusted_for([self.planned_trust(); 2]),
                    _ => world.without_movers(),
                }
            }
            None => self.world(start),
        };
        let (attempts, plain) = self.attempts_from(state, world, start)?;
        let wait =
            if need == Need::Quicker { LOOK_PERIOD } else { self.setup.supervisor.retry_period };
        self.timers.set(Timer::Retry, self.now + wait);
        let ticket = self.attempts.begin(self.now, need, join);
        let (settings, takes_part) =
            (self.setup.plan.clone(), car.is_some() && need != Need::Quicker);
        Some(PlanJob { attempts, plain, takes_part, settings, start, ticket })
    }

    fn planned_trust(&self) -> f64 {
        PLANNED_TRUST * self.setup.trust()[0]
    }

    fn need(&self, car: Option<&State>) -> Option<(Need, Caution)> {
        let phase = self.phase().filter(|phase| phase.is_under_way())?;
        let (Some(car), Some(line), Some(active)) = (car, &self.motion.line, &self.motion.active)
        else {
            let is_previewed =
                car.is_none() && phase == MissionPhase::Following && self.motion.is_driving();
            return (!is_previewed).then_some((Need::Line, Caution::None));
        };
        if phase == MissionPhase::NewGoal
            || line.end == LineEnd::BrakingArc
            || self.motion.is_off_path
        {
            return Some((Need::Line, Caution::None));
        }
        let is_short = line.end != LineEnd::Goal
            && line.left() < LEAST_HORIZONS * self.setup.horizon_distance();
        let need = match phase {
            // The old line may break the new path's limits.
            MissionPhase::NewPath if self.mission.as_ref()?.is_bound(&self.setup) => {
                return Some((Need::Line, Caution::None));
            }
            MissionPhase::NewPath => Need::Line,
            _ if self.motion.hold.is_waiting(self.now) && line.end == LineEnd::Goal => return None,
            _ if active.purpose != Purpose::Drive || is_short => Need::Farther,
            _ if active.is_hindered && !self.mission.as_ref()?.is_lined_up => Need::Quicker,
            _ => return None,
        };
        let runs_out = need == Need::Farther
            && line.end != LineEnd::Goal
            && line.left() <= self.setup.look_ahead();
        let caution = self.guard(line, car, Some(active)).caution();
        (runs_out || caution != Caution::KeepLine).then_some((need, caution))
    }

    /// The time, the state and the place a little ahead on the active trajectory, if the car is
    /// on that and there is some motion to carry on.
    fn joining(&self, car: &State) -> Option<(f64, State, Option<Join>)> {
        let (active, line) = (self.motion.active.as_ref()?, self.motion.line.as_ref()?);
        let lead = (2.0 * self.attempts.overrun).clamp(self.setup.supervisor.join_ahead, MAX_LEAD);
        // A plan from speed leaves room to brake, so each one would move a near cusp farther off.
        let ends_at_cusp = !line.is_on_last_leg()
            && active.distance_at(f64::INFINITY) > line.travelled + line.left_of_leg() - 1e-6;
        let keeps_cusp = ends_at_cusp
            && self.phase()? != MissionPhase::NewGoal
            && line.left_of_leg() < NEAR_CUSP * self.setup.stopping_distance(car.speed.abs());
        let lead = if keeps_cusp { f64::INFINITY } else { lead };
        let time =
            (self.now.max(active.time_at(line.travelled)) + lead).min(active.end_of_leg() - 1e-9);
        let (state, distance) = (active.state_at(time), active.distance_at(time));
        let rests = state.speed.abs() < 1e-6;
        let state = if rests { State { speed: 0.0, acceleration: 0.0, ..state } } else { state };
        let is_on_line = distance <= line.travelled + line.left_of_leg() + 1e-6;
        let is_idle = car.speed == 0.0 && rests;
        let join = Join { distance, rests, leg_number: line.number };
        (is_on_line && !is_idle && !self.motion.is_off_path).then_some((
            time.max(self.now),
            state,
            Some(join),
        ))
    }

    /// A measured state with its noise taken off the limits. One that is well beyond them is left
    /// as it is, and refused.
    fn plannable(&self, car: State) -> State {
        let limits = &self.setup.limits;
        let most = limits.max_curvature.min(limits.max_lateral_acceleration / car.speed.powi(2));
        let eased = car.curvature.clamp(-RESTART_SHARE * most, RESTART_SHARE * most);
        State {
            curvature: if car.curvature.abs() <= OVERSHOOT * most { eased } else { car.curvature },
            ..car
        }
    }

    /// The ways of planning from `start` at `time`, best first, and the number of the plain one.
    fn attempts_from(
        &self,
        start: State,
        world: World,
        time: f64,
    ) -> Option<(Vec<Attempt>, usize)> {
        let mission = self.mission.as_ref()?;
        let attempt = |guide: &RouteProgress| self.attempt(guide, start, world.clone());
        let mut attempts: Vec<Attempt> =
            mission.guides(&self.setup).into_iter().filter_map(attempt).collect();
        let first = attempts.first()?.clone();
        let plain = if mission.asked.is_goal() { attempts.len() - 1 } else { 0 };
        if self.inputs.odometry.is_none() {
            return Some((attempts, plain));
        }
        // The guard holds the line to the full clearance from all but what the car is escaping from.
        let usual = first.request.limits.min_clearance;
        let eased = self
            .setup
            .escape()
            .eased(usual, world.gap(&start.pose.frame(), self.setup.body(), usual + 1.0));
        if eased < usual {
            let mut escaping = Attempt {
                concession: Some("it starts inside min_clearance, and keeps less"),
                ..first.clone()
            };
            escaping.request.limits.min_clearance = eased;
            attempts.push(escaping);
        }
        // It also gives way to moving obstacles, where the planner cannot see the end of that.
        if world.movers().next().is_some() {
            let concession = Some("it leaves the moving obstacles to the speed");
            attempts.push(Attempt { world: world.without_movers(), concession, ..first.clone() });
        }
        let mut preferred = self.preferred(first, time);
        let plain = plain + preferred.len();
        preferred.append(&mut attempts);
        Some((preferred, plain))
    }

    /// Variants of `plain` that are quicker or easier to drive, where there is room for them.
    fn preferred(&self, mut plain: Attempt, time: f64) -> Vec<Attempt> {
        plain.request.limits.max_curvature = self.setup.preferred_curvature();
        // A line with nothing to spare is blocked by the next sweep's noise.
        let Attempt { request, world, .. } = &mut plain;
        let (usual, body) = (request.limits.min_clearance, self.setup.body());
        let ends = [request.start.pose, request.goal];
        let most = usual + self.setup.sensor_noise() / SPARE_SHARE;
        let gaps = ends.map(|pose| world.gap(&pose.frame(), body, most).min(most));
        request.limits.min_clearance += SPARE_SHARE * (gaps[0].min(gaps[1]) - usual).max(0.0);
        let mut attempts = Vec::new();
        // After a miss the controller gets a straight run, to settle on the line before the approach.
        let misses = self.mission.as_ref().map_or(0, |mission| mission.misses);
        let run_ups =
            [1.0, 0.5, 0.25].map(|share| share * f64::from(misses) * self.setup.vehicle.wheelbase);
        for run_up in
            run_ups.into_iter().filter(|&run_up| run_up > 0.0 && plain.request.approach != 0.0)
        {
            let mut longer = plain.clone();
            longer.request.approach += run_up.copysign(plain.request.approach);
            attempts.push(longer);
        }
        let slowed_by = self.motion.binding.as_ref().map(|binding| &binding.cause);
        let berth = matches!(slowed_by, Some(Trouble::HidingPlace(_) | Trouble::PersonNear(_)))
            .then_some(WIDE_BERTH);
        if let Some(room) = self.room_round_people(&plain.request.start.pose, time) {
            attempts.push(Attempt {
                world: plain.world.with(room),
                comfort_margin: berth,
                ..plain.clone()
            });
        }
        attempts.push(Attempt { comfort_margin: berth, ..plain });
        attempts
    }

    fn attempt(&self, guide: &RouteProgress, start: State, world: World) -> Option<Attempt> {
        let (mission, setup) = (self.mission.as_ref()?, &self.setup);
        let (approach, given) = mission.demands();
        let mut request =
            Request { goal_tolerance: given, ..setup.request(start, mission.asked.goal()) };
        let (mut end, mut most) = (LineEnd::Goal, f64::INFINITY);
        if self.inputs.odometry.is_some() {
            (request.may_escape, request.goal_tolerance) = (true, setup.planning_tolerance(given));
            most = setup.planned_distance();
        } else {
            request.limits = setup.limits;
        }
        let gear = self.gear().filter(|_| start.speed != 0.0);
        if !guide.is_goal() {
            let left = guide.fill(&mut request, self.inputs.odometry.map(|_| gear), most);
            if left > 0.0 || mission.stage_end == StageEnd::MoreLaps {
                end = LineEnd::Horizon { left };
            }
        }
        if end == LineEnd::Goal {
            request.approach = approach;
            if matches!(mission.stage_end, StageEnd::Stop(_)) {
                request.goal_tolerance.position =
                    request.goal_tolerance.position.min(STOP_TOLERANCE);
            }
        }
        if !std::ptr::eq(guide, &mission.asked) {
            request.limits.max_path_deviation = f64::INFINITY;
            self.carry_last_stretch(&mut request, given);
        }
        Some(Attempt { request, world, end, comfort_margin: None, concession: None })
    }

    /// Solid margins round the people who stand at `time`, or walk along the way of a car at `pose`.
    /// A line is the quicker for keeping out of them.
    fn room_round_people(&self, pose: &Pose, time: f64) -> Option<Layer> {
        let (room, axis) = (self.setup.room_for_people(), pose.frame().axis);
        let is_passed = |track: &Track| {
            track.mobility != Mobility::Vehicle
                && track.is_steady(self.setup.supervisor.patience)
                && track.velocity.dot(&axis).abs() >= ALONG * track.velocity.norm()
        };
        let margin = |track: Track| {
            let outline: Vec<Vec2> =
                track.outline.iter().map(|vertex| vertex + track.velocity * track.age).collect();
            Obstacle {
                polygon: grown(&outline, room),
                motion: Motion::Velocity(track.velocity.into()),
            }
        };
        let tracks =
            self.inputs.scene.tracks.iter().map(|track| track.after(time - self.inputs.epoch));
        let margins: Vec<_> = tracks.filter(is_passed).map(margin).collect();
        let layer = (!margins.is_empty()).then(|| Layer::obstacles(margins).ok())??;
        Some(layer.trusted_for(self.planned_trust()))
    }

    /// On the last stretch of a planned line there is no room to make up even a centimetre. So the
    /// stretch is moved to the car, goal and all, if that ends well within the goal's tolerance.
    fn carry_last_stretch(&self, request: &mut Request, given: GoalTolerance) {
        let Some(route) = &mut request.route else { return };
        let (poses, start) = (route.poses(), request.start.pose);
        let carry = |pose: &Pose| start.compose(&poses[0].relative(pose));
        let goal = carry(&poses[poses.len() - 1]);
        if length(&poses) < request.vehicle.length()
            && self.setup.miss(&goal, &request.goal, given) < 0.5
        {
            route.waypoints.iter_mut().for_each(|waypoint| waypoint.pose = carry(&waypoint.pose));
            (request.path, request.goal) = (route.poses(), goal);
        }
    }
}
