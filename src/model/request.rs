//! What the planner is asked.

use crate::model::geometry::{Body, Corridor, Footprint, Pose, wrap};
use crate::model::invalid::Invalid;
use crate::model::itinerary::Stop;
use crate::model::route::Route;
use crate::model::trajectory::{AT_REST, Progress, Rates, SpeedChange};
use crate::model::vehicle::{Limits, State, Vehicle};

/// Drive this car from this state to rest at that pose.
///
/// ```
/// # use ipf_planner::*;
/// let start = State { speed: 3.0, ..State::default() };
/// let goal = Pose::new(30.0, 4.0, 0.0);
/// let mut request = Request::new(Vehicle::default(), Limits::default(), start, goal);
/// request.path = vec![start.pose, Pose::new(15.0, 2.0, 0.25), goal];
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// The car's shape.
    pub vehicle: Vehicle,
    /// The car's limits.
    pub limits: Limits,
    /// The state at time 0. It wins over the path's first pose.
    pub start: State,
    /// Where to come to rest. It wins over the path's last pose.
    pub goal: Pose,
    /// The route to keep to, with the body's headings. It may be uneven, repeat poses and lack
    /// headings. If it is empty, the planner searches for one.
    pub path: Vec<Pose>,
    /// Lets a car that starts inside `min_clearance`, but touches nothing, drive out with no less
    /// clearance than it starts with.
    pub may_escape: bool,
    /// m/s: a speed limit for each pose of the path, which holds up to the next pose, or none.
    pub path_speeds: Vec<f64>,
    /// m that the rear axle may be from the path at each of its poses, or none. Where
    /// `limits.max_path_deviation` is less, that holds.
    pub path_deviations: Vec<f64>,
    /// How near the goal is near enough.
    pub goal_tolerance: GoalTolerance,
    /// The car's outline, where the `vehicle`'s rectangle is not it.
    pub footprint: Option<Footprint>,
    /// m that are driven straight up to the exact goal: forwards if positive, in reverse if negative.
    pub approach: f64,
    /// Places on or beside the path, in its order, at which to stand on each lap.
    pub stops: Vec<Stop>,
    /// How often the path is driven. For more than once it must end where it starts.
    pub laps: u32,
    /// What `path` means, if it is a stretch of a longer one that has been read already.
    pub(crate) route: Option<Route>,
}

/// How far from its goal a plan may end, where the exact goal would cost much more or cannot be
/// reached. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GoalTolerance {
    /// m
    pub position: f64,
    /// rad
    pub yaw: f64,
}

impl GoalTolerance {
    /// The part that is planned with, so that rounding cannot take a plan past the whole.
    pub(crate) fn aimed_at(self) -> Self {
        Self { position: 0.9 * self.position, yaw: 0.9 * self.yaw }
    }

    /// Whether `pose` is near enough to `goal`.
    pub(crate) fn allows(&self, pose: &Pose, goal: &Pose) -> bool {
        pose.distance(goal) <= self.position + 1e-9
            && wrap(pose.yaw - goal.yaw).abs() <= self.yaw + 1e-9
    }
}

impl Request {
    /// The most poses that a path may have.
    pub const MAX_POSES: usize = 1_000_000;

    /// m and rad by which a trajectory may miss its start, or the tolerance round its goal.
    pub(crate) const SAME_POSE: f64 = 1e-3;

    /// A request with no path.
    pub fn new(vehicle: Vehicle, limits: Limits, start: State, goal: Pose) -> Self {
        Self {
            vehicle,
            limits,
            start,
            goal,
            path: Vec::new(),
            may_escape: false,
            path_speeds: Vec::new(),
            path_deviations: Vec::new(),
            goal_tolerance: GoalTolerance::default(),
            footprint: None,
            approach: 0.0,
            stops: Vec::new(),
            laps: 1,
            route: None,
        }
    }

    pub(crate) fn body(&self) -> Body<'_> {
        self.vehicle.body_with(self.footprint.as_ref())
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        self.vehicle.validate()?;
        self.limits.validate()?;
        let State { pose, speed, acceleration, curvature } = self.start;
        Invalid::unless_coordinates(
            "the start",
            &[pose.x, pose.y, pose.yaw, speed, acceleration, curvature],
        )?;
        Invalid::unless_coordinates("the goal", &[self.goal.x, self.goal.y, self.goal.yaw])?;
        let (count, most) = (self.path.len(), Self::MAX_POSES);
        if count > most {
            return Err(Invalid::new(format!("the path has {count} poses; the limit is {most}")));
        }
        Invalid::unless_all_within(&[
            ("goal.position_tolerance", self.goal_tolerance.position, 0.0, 1000.0),
            ("goal.approach", self.approach, -1000.0, 1000.0),
            ("goal.yaw_tolerance", self.goal_tolerance.yaw, 0.0, std::f64::consts::PI),
        ])?;
        for (name, values) in [("speed", &self.path_speeds), ("deviation", &self.path_deviations)] {
            if !values.is_empty() && values.len() != count {
                let cause = format!("the path has {count} poses, but {} {name}s", values.len());
                return Err(Invalid::new(cause));
            }
            values.iter().enumerate().try_for_each(|(number, &value)| {
                Invalid::unless_within(name, value, 0.0, f64::INFINITY)
                    .map_err(|cause| Invalid::new(format!("path pose {number}: its {cause}")))
            })?;
        }
        self.path.iter().enumerate().try_for_each(|(number, pose)| {
            Invalid::unless_coordinates("a value", &[pose.x, pose.y, pose.yaw])
                .map_err(|cause| Invalid::new(format!("path pose {number}: {cause}")))
        })
    }

    /// Where the rear axle must stay, if it is bound to the path.
    pub(crate) fn corridor(&self) -> Option<Corridor> {
        let most = self.limits.max_path_deviation;
        if most.is_infinite() && self.path_deviations.is_empty() {
            return None;
        }
        let radius =
            |index: usize| self.path_deviations.get(index).map_or(most, |own| own.min(most));
        let points = self.path.iter().enumerate().map(|(i, pose)| (pose.position(), radius(i)));
        Corridor::new(&points.collect::<Vec<_>>())
    }

    /// The same car on a part of its way, with no path.
    pub(crate) fn part(&self, start: State, goal: Pose) -> Self {
        Self {
            may_escape: self.may_escape,
            footprint: self.footprint.clone(),
            ..Self::new(self.vehicle, self.limits, start, goal)
        }
    }

    /// A pose that is given relative to the start's position, in the world.
    pub(crate) fn to_world(&self, local: &Pose) -> Pose {
        Pose::at(self.start.pose.position() + local.position(), local.yaw)
    }

    /// m: the size of a manoeuvre. That is the turning radius, unless the car can turn in much less
    /// than its own length.
    pub(crate) fn manoeuvring_length(&self) -> f64 {
        (1.0 / self.limits.max_curvature).max(0.7 * self.vehicle.length())
    }

    /// s that the wheels take from straight to full lock.
    pub(crate) fn time_to_full_lock(&self) -> f64 {
        self.vehicle.steering_angle(self.limits.max_curvature) / self.limits.max_steering_rate
    }

    /// The least distance in which the car can stop from the start, and a hair more.
    pub(crate) fn hard_braking_distance(&self) -> f64 {
        1.01 * self.distance_to_slow(0.0, Rates::of(&self.limits, 1.0, 0.05))
    }

    /// About how far the car drives while it brakes in comfort from the start to `speed`.
    pub(crate) fn braking_distance(&self, speed: f64) -> f64 {
        1.05 * self.distance_to_slow(speed, Rates::of(&self.limits, 0.65, 0.8))
    }

    fn distance_to_slow(&self, target: f64, rates: Rates) -> f64 {
        let State { speed, acceleration, .. } = self.start;
        if speed.abs() <= AT_REST {
            return 0.0;
        }
        let from = Progress::moving(speed.abs(), acceleration * speed.signum());
        // Even a car that need not slow takes a moment to steer.
        SpeedChange::new(from, target.min(0.9 * speed.abs()), rates).end().distance
    }
}
