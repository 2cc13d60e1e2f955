//! When to ask for a plan, and what to ask.

use super::attempts::{Join, Need};
use super::command::Purpose;
use super::job::Attempt;
use super::line::LineEnd;
use super::{MissionStatus, PlanJob, RouteProgress, Supervisor};
use crate::model::geometry::{Pose, Vec2, grown, length};
use crate::model::request::Request;
use crate::model::vehicle::State;
use crate::model::world::{Layer, Obstacle, World};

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
        if !self.attempts.is_due(self.now)
            || self.lapse().is_some()
            || self.operator.objection().is_some()
        {
            return None;
        }
        let car = self.car();
        let need = self.need(car.as_ref())?;
        let (start, state, join) = match car {
            Some(car) => self.joining(&car).unwrap_or((self.now, self.plannable(car), None)),
            None => (self.now, State::at_rest(self.mission.as_ref()?.asked.start()), None),
        };
        let (attempts, plain) = self.attempts_from(state, self.world(start))?;
        let wait = match need {
            Need::Quicker => LOOK_PERIOD,
            _ => self.setup.supervisor.retry_period,
        };
        let ticket = self.attempts.begin(self.now, self.now + wait, need, join);
        let (settings, takes_part) =
            (self.setup.plan.clone(), car.is_some() && need != Need::Quicker);
        Some(PlanJob { attempts, plain, takes_part, settings, start, ticket })
    }

    fn need(&self, car: Option<&State>) -> Option<Need> {
        let status = self.mission.as_ref()?.status;
        let (Some(car), Some(line), Some(active)) = (car, &self.line, &self.active) else {
            let drives =
                self.active.as_ref().is_some_and(|active| active.purpose == Purpose::Drive);
            let is_done =
                status == MissionStatus::Arrived || status == MissionStatus::Current && drives;
            return (!is_done || car.is_some() && status != MissionStatus::Arrived)
                .then_some(Need::Line);
        };
        let need = match status {
            MissionStatus::Arrived => return None,
            MissionStatus::OtherGoal => return Some(Need::Line),
            _ if line.end == LineEnd::Nowhere || self.is_astray => return Some(Need::Line),
            MissionStatus::Outdated => Need::Line,
            MissionStatus::Current
                if self.hold.is_waiting(self.now) && line.end == LineEnd::Goal =>
            {
                return None;
            }
            MissionStatus::Current if active.purpose != Purpose::Drive => Need::Farther,
            _ if line.end != LineEnd::Goal
                && line.left() < LEAST_HORIZONS * self.setup.horizon_distance() =>
            {
                Need::Farther
            }
            _ if active.is_hindered => Need::Quicker,
            _ => return None,
        };
        // Braking comes first: there is no swerving for someone who has only just moved.
        let may_be_for_them = need != Need::Farther
            || line.end == LineEnd::Goal
            || line.left() > self.setup.look_ahead();
        (!(may_be_for_them && self.guard(line, car, Some(active)).is_watching_someone()))
            .then_some(need)
    }

    /// The time, the state and the place a little ahead on the active trajectory, if the car is
    /// on that and there is some motion to carry on.
    fn joining(&self, car: &State) -> Option<(f64, State, Option<Join>)> {
        let (active, line) = (self.active.as_ref()?, self.line.as_ref()?);
        let lead = (2.0 * self.attempts.overrun).clamp(self.setup.supervisor.join_ahead, MAX_LEAD);
        // A plan from speed leaves room to brake, so each one would move a near cusp farther off.
        let ends_at_cusp = !line.is_on_last_leg()
            && active.distance_at(f64::INFINITY) > line.travelled + line.left_of_leg() - 1e-6;
        let keeps_cusp = ends_at_cusp
            && self.mission.as_ref()?.status != MissionStatus::OtherGoal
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
        (is_on_line && !is_idle && !self.is_astray).then_some((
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

    /// The ways of planning from `start`, best first, and the number of the plain one.
    fn attempts_from(&self, start: State, world: World) -> Option<(Vec<Attempt>, usize)> {
        let mission = self.mission.as_ref()?;
        let attempt = |guide: &RouteProgress| self.attempt(guide, start, world.clone());
        let mut attempts: Vec<Attempt> =
            mission.guides(&self.setup).into_iter().filter_map(attempt).collect();
        let first = attempts.first()?.clone();
        let mut plain = if mission.asked.is_goal() { attempts.len() - 1 } else { 0 };
        if self.odometry.is_none() {
            return Some((attempts, plain));
        }
        // The guard holds the line to the full clearance from all but what the car is escaping from.
        let usual = first.request.limits.min_clearance;
        let gap = world.gap(&start.pose.frame(), &self.setup.vehicle.body(), usual + 1.0);
        if self.setup.escape().eased(usual, gap) < usual {
            let mut escaping = first.clone();
            escaping.request.limits.min_clearance = self.setup.escape().eased(usual, gap);
            attempts.push(escaping);
        }
        // It also gives way to moving obstacles, where the planner cannot see the end of that.
        if world.movers().next().is_some() {
            attempts.push(Attempt { world: world.without_movers(), ..first.clone() });
        }
        let mut gentle = first;
        gentle.request.limits.max_curvature = self.setup.preferred_curvature();
        attempts.insert(0, gentle.clone());
        plain += 1;
        if let Some(room) = self.room_round_movables() {
            attempts.insert(0, Attempt { world: world.with(room), ..gentle });
            plain += 1;
        }
        Some((attempts, plain))
    }

    fn attempt(&self, guide: &RouteProgress, start: State, world: World) -> Option<Attempt> {
        let (mission, setup) = (self.mission.as_ref()?, &self.driving);
        let mut request = Request::new(setup.vehicle, setup.limits, start, mission.asked.goal());
        let (mut end, mut most) = (LineEnd::Goal, f64::INFINITY);
        if self.odometry.is_some() {
            (request.may_escape, request.goal_tolerance) = (true, setup.planning_tolerance());
            most = setup.planned_distance();
        } else {
            request.limits = self.setup.limits;
        }
        let gear = self.gear().filter(|_| start.speed != 0.0);
        if !guide.is_goal() {
            let left = guide.fill(&mut request, self.odometry.map(|_| gear), most);
            end = if left > 0.0 { LineEnd::Horizon { left } } else { end };
        }
        if !std::ptr::eq(guide, &mission.asked) {
            request.limits.max_path_deviation = f64::INFINITY;
            self.carry_last_stretch(&mut request);
        }
        Some(Attempt { request, world, end })
    }

    /// Solid margins round all that may move but stands, which a line is the quicker for keeping out of.
    fn room_round_movables(&self) -> Option<Layer> {
        let elapsed = self.now - self.perception.epoch;
        let standing = self
            .perception
            .movables
            .iter()
            .filter(|thing| thing.velocity == Vec2::zeros() && thing.unsettled_for <= elapsed);
        let room = self.setup.room_for_movables();
        let margins: Vec<_> =
            standing.map(|thing| Obstacle::still(grown(&thing.outline, room))).collect();
        (!margins.is_empty()).then(|| Layer::obstacles(margins).ok()).flatten()
    }

    /// On the last stretch of a planned line there is no room to make up even a centimetre. So the
    /// stretch is moved to the car, goal and all, if that ends well within the goal's tolerance.
    fn carry_last_stretch(&self, request: &mut Request) {
        let Some(route) = &mut request.route else { return };
        let (poses, start) = (route.poses(), request.start.pose);
        let carry = |pose: &Pose| start.compose(&poses[0].relative(pose));
        let goal = carry(&poses[poses.len() - 1]);
        if length(&poses) < request.vehicle.length() && self.setup.miss(&goal, &request.goal) < 0.5
        {
            route.waypoints.iter_mut().for_each(|waypoint| waypoint.pose = carry(&waypoint.pose));
            (request.path, request.goal) = (route.poses(), goal);
        }
    }
}
