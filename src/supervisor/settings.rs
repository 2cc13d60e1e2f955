//! The `supervisor` section of the configuration, and the rest of what the supervisor is told.

use serde::{Deserialize, Serialize};

use crate::model::geometry::{Body, Footprint, Pose, wrap};
use crate::model::invalid::Invalid;
use crate::model::request::{GoalTolerance, Request};
use crate::model::trajectory::{Progress, Rates, SpeedChange};
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::planning::PlanSettings;
use crate::verify::Escape;

/// A kind of input that goes stale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TimedSource {
    Obstacles,
    Points,
    LocalMap,
}

/// When to replan, stop and resume. Distances scale with the vehicle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SupervisorSettings {
    /// s between republications of the trajectory
    pub period: f64,
    /// s ahead at which a new plan joins the current trajectory
    pub join_ahead: f64,
    /// vehicle widths beside the trajectory at which planning restarts from odometry
    pub max_lateral_error: f64,
    /// vehicle lengths that the car may at most be ahead of its trajectory or behind it
    pub max_longitudinal_error: f64,
    /// rad off the trajectory's heading at which it does
    pub max_heading_error: f64,
    /// vehicle widths from the goal within which a standing car has arrived
    pub goal_tolerance: f64,
    /// m/s below which the car counts as standing
    pub standstill_speed: f64,
    /// vehicle lengths to stop short of what blocks the way, where there is room
    pub stop_margin: f64,
    /// s between attempts after a refusal, if no input prompts one sooner
    pub retry_period: f64,
    /// s for which a blocked way must have been clear before the car takes it
    pub resume_delay: f64,
    /// m/s by which a tracked velocity may waver without counting as a change
    pub prediction_doubt: f64,
    /// s from a command to the car's full answer
    pub reaction_time: f64,
    /// m/s by which a walker may change their velocity, and at which hidden people walk; 0 for no such care
    pub walking_pace: f64,
    /// Someone may walk out of any space that no sensor sees
    pub hidden_people: bool,
    /// s for which someone must have kept still, or to their prediction, before the car goes round them
    pub patience: f64,
    /// s of age at which odometry is stale; infinite for never
    pub odometry_timeout: f64,
    /// s of age at which a list of obstacles is stale; infinite for one that is sent once
    pub obstacle_timeout: f64,
    /// s of age at which the last cloud or scan of any one sensor is stale
    pub points_timeout: f64,
    /// s of age at which the local map is stale
    pub local_map_timeout: f64,
}

impl Default for SupervisorSettings {
    fn default() -> Self {
        Self {
            period: 0.05,
            join_ahead: 0.1,
            max_lateral_error: 0.2,
            max_longitudinal_error: 0.25,
            max_heading_error: 0.2,
            goal_tolerance: 0.2,
            standstill_speed: 0.05,
            stop_margin: 1.0,
            retry_period: 0.2,
            resume_delay: 1.0,
            prediction_doubt: 0.4,
            reaction_time: 0.4,
            walking_pace: 1.5,
            hidden_people: true,
            patience: 5.0,
            odometry_timeout: 0.5,
            obstacle_timeout: 1.0,
            points_timeout: 1.0,
            local_map_timeout: 1.5,
        }
    }
}

impl SupervisorSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        const NEVER: f64 = f64::INFINITY;
        Invalid::unless_all_within(&[
            ("supervisor.period", self.period, 0.005, 1.0),
            ("supervisor.join_ahead", self.join_ahead, 0.01, 2.0),
            ("supervisor.max_lateral_error", self.max_lateral_error, 0.001, NEVER),
            ("supervisor.max_longitudinal_error", self.max_longitudinal_error, 0.001, NEVER),
            ("supervisor.max_heading_error", self.max_heading_error, 0.001, NEVER),
            ("supervisor.goal_tolerance", self.goal_tolerance, 0.001, 100.0),
            ("supervisor.standstill_speed", self.standstill_speed, 0.001, 1.0),
            ("supervisor.stop_margin", self.stop_margin, 0.0, 100.0),
            ("supervisor.retry_period", self.retry_period, 0.01, 60.0),
            ("supervisor.resume_delay", self.resume_delay, 0.0, 60.0),
            ("supervisor.prediction_doubt", self.prediction_doubt, 0.0, 10.0),
            ("supervisor.reaction_time", self.reaction_time, 0.0, 5.0),
            ("supervisor.walking_pace", self.walking_pace, 0.0, 20.0),
            ("supervisor.patience", self.patience, 0.0, NEVER),
            ("supervisor.odometry_timeout", self.odometry_timeout, 0.01, NEVER),
            ("supervisor.obstacle_timeout", self.obstacle_timeout, 0.01, NEVER),
            ("supervisor.points_timeout", self.points_timeout, 0.01, NEVER),
            ("supervisor.local_map_timeout", self.local_map_timeout, 0.01, NEVER),
        ])
    }

    /// s of age at which a reading of `source` is stale.
    pub(crate) fn timeout(&self, source: TimedSource) -> f64 {
        match source {
            TimedSource::Obstacles => self.obstacle_timeout,
            TimedSource::Points => self.points_timeout,
            TimedSource::LocalMap => self.local_map_timeout,
        }
    }
}

/// Every setting that the supervisor uses, already validated.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setup {
    pub vehicle: Vehicle,
    pub footprint: Option<Footprint>,
    pub limits: Limits,
    pub plan: PlanSettings,
    pub supervisor: SupervisorSettings,
    /// s at top speed that a trajectory reaches ahead; infinite for the whole route.
    pub horizon: f64,
    /// What a route is expected to come as, in words.
    pub route_input: &'static str,
    /// m/s at which the car creeps where it could not stop in time. That counts as being at rest.
    pub creep: f64,
}

impl Setup {
    /// Slow enough for a controller that overshoots by 30 %.
    pub const CREEP: f64 = 0.23;
}

impl Default for Setup {
    fn default() -> Self {
        let (vehicle, limits, plan, supervisor) = Default::default();
        let (horizon, route_input) = (f64::INFINITY, "plan or goal_pose");
        Self {
            vehicle,
            footprint: None,
            limits,
            plan,
            supervisor,
            horizon,
            route_input,
            creep: Self::CREEP,
        }
    }
}

/// vehicle widths that a standing car may be ahead of its trajectory or behind it, and s of its
/// speed that a moving one may be on top.
const LAG: (f64, f64) = (0.1, 0.1);

/// The share of the top speed by which the car may be off the commanded speed.
const SPEED_ERROR: f64 = 0.05;

/// vehicle widths by which an obstacle wavers from one sweep to the next.
const SENSOR_NOISE: f64 = 0.03;

/// The multiple of the horizon that is planned at once.
const PLANNED_HORIZONS: f64 = 2.5;

/// The share of the steering lock that a plan uses where that is enough. The controller corrects
/// with the rest.
const PLANNED_LOCK: f64 = 0.93;

/// s of walking that are kept from whatever may move, where there is room.
const WALKING_ROOM: f64 = 1.0;

/// s for which a prediction is trusted, and the multiple of a stop from top speed if that is longer:
/// that of a walker, and that of a vehicle.
const TRUST: [(f64, f64); 2] = [(4.0, 1.3), (5.0, 2.0)];

/// m and rad of a goal's tolerance that are left to the controller, unless that is over half of it.
const CONTROLLER_SHARE: GoalTolerance = GoalTolerance { position: 0.05, yaw: 0.03 };

impl Setup {
    pub(super) fn body(&self) -> Body<'_> {
        self.vehicle.body_with(self.footprint.as_ref())
    }

    /// The limits to drive by: the car stands at a cusp until a late controller has got there.
    pub(super) fn driving_limits(&self) -> Limits {
        Limits {
            gear_change_time: self.limits.gear_change_time.max(self.supervisor.reaction_time),
            ..self.limits
        }
    }

    /// A request for this vehicle, with no path.
    pub(super) fn request(&self, start: State, goal: Pose) -> Request {
        Request {
            footprint: self.footprint.clone(),
            ..Request::new(self.vehicle, self.driving_limits(), start, goal)
        }
    }

    /// s for which the prediction of a walker is trusted, and that of a vehicle.
    pub(super) fn trust(&self) -> [f64; 2] {
        let stop = self.stopping_time(self.limits.max_speed);
        TRUST.map(|(least, stops)| least.max(stops * stop))
    }

    /// 1/m that a plan should keep within if it can.
    pub(super) fn preferred_curvature(&self) -> f64 {
        let lock = self.vehicle.steering_angle(self.limits.max_curvature);
        (PLANNED_LOCK * lock).tan() / self.vehicle.wheelbase
    }

    pub(super) fn comfortable_rates(&self) -> Rates {
        self.plan.optimizer.comfortable_rates(&self.limits)
    }

    fn comfortable_stop(&self, speed: f64) -> SpeedChange {
        SpeedChange::new(Progress::moving(speed, 0.0), 0.0, self.comfortable_rates())
    }

    /// m that the car needs to react and to stop in comfort.
    pub(super) fn stopping_distance(&self, speed: f64) -> f64 {
        speed * self.supervisor.reaction_time + self.comfortable_stop(speed).end().distance
    }

    /// s that it needs for that.
    pub(super) fn stopping_time(&self, speed: f64) -> f64 {
        self.supervisor.reaction_time + self.comfortable_stop(speed).duration()
    }

    /// m ahead within which an obstruction slows a car at top speed.
    pub fn look_ahead(&self) -> f64 {
        self.stopping_distance(self.limits.max_speed) + self.stop_margin()
    }

    /// m that a trajectory may be long.
    pub(super) fn horizon_distance(&self) -> f64 {
        self.horizon * self.limits.max_speed + self.look_ahead()
    }

    /// m of the route that are planned at once.
    pub fn planned_distance(&self) -> f64 {
        PLANNED_HORIZONS * self.horizon_distance()
    }

    /// m to stop short of what blocks the way.
    pub(super) fn stop_margin(&self) -> f64 {
        self.supervisor.stop_margin * self.vehicle.length()
    }

    /// m to keep beyond the clearance where there is room.
    pub(super) fn comfort_margin(&self) -> f64 {
        self.plan.optimizer.comfort_margin * self.vehicle.width
    }

    /// m to wait short of what moves. That will leave, so no room is needed to steer round it.
    pub(super) fn waiting_margin(&self) -> f64 {
        self.stop_margin() / 6.0
    }

    /// m that a car at `speed` may be ahead of its trajectory or behind it, before that is timed anew.
    pub(super) fn lag_tolerance(&self, speed: f64) -> f64 {
        let most = self.supervisor.max_longitudinal_error * self.vehicle.length();
        most.min(LAG.0 * self.vehicle.width + LAG.1 * speed)
    }

    /// m/s that it may be off the commanded speed.
    pub(super) fn speed_tolerance(&self) -> f64 {
        SPEED_ERROR * self.limits.max_speed + 2.0 * self.supervisor.standstill_speed
    }

    /// m by which an obstacle wavers.
    pub(super) fn sensor_noise(&self) -> f64 {
        SENSOR_NOISE * self.vehicle.width
    }

    /// An escaping car may get closer to the obstacle by the noise.
    pub(super) fn escape(&self) -> Escape {
        Escape::Allowance(self.sensor_noise())
    }

    /// m to keep from whatever may move beyond `min_clearance`, where there is room.
    pub(super) fn room_for_people(&self) -> f64 {
        (WALKING_ROOM * self.supervisor.walking_pace)
            .max(self.plan.optimizer.comfort_margin * self.vehicle.width)
    }

    /// s after which a way that has stayed clear is surely taken.
    pub fn longest_wait(&self) -> f64 {
        let SupervisorSettings { resume_delay, retry_period, patience, .. } = self.supervisor;
        resume_delay + retry_period + patience.min(60.0)
    }

    /// What counts as having arrived at a goal that was `given` this tolerance. A zero is none given.
    pub fn arrival_tolerance(&self, given: GoalTolerance) -> GoalTolerance {
        let either = |given: f64, usual: f64| if given > 0.0 { given } else { usual };
        GoalTolerance {
            position: either(given.position, self.supervisor.goal_tolerance * self.vehicle.width),
            yaw: either(given.yaw, self.supervisor.max_heading_error),
        }
    }

    /// How far from such a goal a plan may end. The rest is the controller's.
    pub(super) fn planning_tolerance(&self, given: GoalTolerance) -> GoalTolerance {
        let whole = self.arrival_tolerance(given);
        GoalTolerance {
            position: (whole.position / 2.0)
                .max(given.position - CONTROLLER_SHARE.position)
                .min(1000.0),
            yaw: (whole.yaw / 2.0).min(1.0).max(given.yaw - CONTROLLER_SHARE.yaw),
        }
    }

    /// How far `pose` is from such a `goal`, as a share of what counts as having arrived.
    pub fn miss(&self, pose: &Pose, goal: &Pose, given: GoalTolerance) -> f64 {
        let GoalTolerance { position, yaw } = self.arrival_tolerance(given);
        (pose.distance(goal) / position).max(wrap(pose.yaw - goal.yaw).abs() / yaw)
    }
}
