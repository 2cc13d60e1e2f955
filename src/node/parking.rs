//! What Autoware expects of its `freespace_planner`: to park while the scenario says so, and to
//! say when that is done.

use crate::model::geometry::{Pose, wrap};
use crate::supervisor::{Command, Event, Kind, Odometry, Order, SupervisorSettings};

/// m; Autoware's follower does not set off for a stop that is no farther away.
const SHORTEST_START: f64 = 0.5;

/// s that the car must have stood, for parking to be complete.
const SETTLED: f64 = 1.0;

/// s that it may stand before such a stop, until it is taken to be as near as it will get.
const GIVEN_UP: f64 = 2.0;

/// Each method returns what the supervisor is to be told.
#[derive(Debug, Default)]
pub(super) struct Parking {
    goal: Option<Pose>,
    is_wanted: bool,
    /// Since when the car has stood.
    stands_since: Option<f64>,
    /// Since when it has stood before a stop that is too near to set off for.
    stuck_since: Option<f64>,
}

impl Parking {
    /// Whether Autoware wants trajectories.
    pub fn is_active(&self) -> bool {
        self.is_wanted && self.goal.is_some()
    }

    /// Whether a car that `has_arrived` is parked.
    pub fn is_completed(&self, now: f64, has_arrived: bool) -> bool {
        self.is_active()
            && has_arrived
            && self.stands_since.is_some_and(|since| now - since >= SETTLED)
    }

    /// Every route starts afresh.
    pub fn route(&mut self, goal: Pose) -> Vec<Event> {
        self.goal = Some(goal);
        self.start()
    }

    pub fn want(&mut self, is_wanted: bool) -> Vec<Event> {
        match (std::mem::replace(&mut self.is_wanted, is_wanted), is_wanted) {
            (false, true) => self.start(),
            (true, false) => vec![Event::Order(Order::Cancel)],
            _ => Vec::new(),
        }
    }

    /// The latched route is not sent again after the clock has jumped back.
    pub fn rewind(&mut self) {
        *self = Self { goal: self.goal, ..Self::default() };
    }

    /// Notices a car that has stopped short and will not close the gap. At the goal that is near
    /// enough. At a cusp, the rest is planned anew from where it stands.
    pub fn watch(
        &mut self,
        now: f64,
        car: &Odometry,
        command: Option<&Command>,
        settings: &SupervisorSettings,
    ) -> Vec<Event> {
        let stands = car.speed.abs() < settings.standstill_speed;
        self.stands_since = stands.then(|| self.stands_since.unwrap_or(now));
        let drive = command.filter(|command| command.kind() == Kind::Drive);
        let leg = drive.and_then(|command| command.trajectory().legs().next());
        let is_short = leg.is_some_and(|(_, leg)| {
            leg.state_at(leg.profile.duration()).pose.distance(&car.pose) <= SHORTEST_START
        });
        self.stuck_since = (stands && is_short).then(|| self.stuck_since.unwrap_or(now));
        let (Some(goal), Some(_)) =
            (self.goal, self.stuck_since.take_if(|since| now - *since >= GIVEN_UP))
        else {
            return Vec::new();
        };
        let is_there = car.pose.distance(&goal) <= SHORTEST_START
            && wrap(car.pose.yaw - goal.yaw).abs() <= settings.max_heading_error;
        if is_there { afresh(car.pose).into() } else { self.start() }
    }

    fn start(&self) -> Vec<Event> {
        let goal = self.goal.filter(|_| self.is_wanted);
        goal.into_iter().flat_map(afresh).collect()
    }
}

/// Cancels first, so that nothing of the old goal or its plan is carried on.
fn afresh(goal: Pose) -> [Event; 2] {
    [Event::Order(Order::Cancel), Event::Goal(goal)]
}
