//! The closed loop without ROS: the node's own logic and conversions on a simulated clock.

use super::feed::{Feed, InputMessage, points};
use super::lidar::Lidar;
use super::{Driver, Flaws, FollowerKind, Log, STEP};
use crate::model::geometry::Pose;
use crate::model::request::GoalTolerance;
use crate::node::config::{Config, InputSettings, Stack};
use crate::node::messages::{self as msg, PlanReport, decode, encode};
use crate::node::{Effects, Input, Node, Output};
use crate::supervisor::{Activity, Setup};
use crate::tools::files::{self, Scenario};
use crate::tools::measures::{Measures, Meter};

/// The stamp of the scenario's time 0. A stamp of zero would mean "now".
const EPOCH: i64 = 1_000_000_000;

/// Steps between odometry messages.
const ODOMETRY_STEPS: u64 = 2;

/// Steps between obstacle messages.
const OBSTACLE_STEPS: u64 = 10;

/// s that a car with nowhere to go is watched after the last obstacle has come or gone: briefly in
/// a still world, and long enough for traffic to pass.
const MAX_WAIT: [f64; 2] = [3.0, 30.0];

/// How a drive ended.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ending {
    Arrived,
    Collided,
    /// With the planner's last complaint.
    Stuck(String),
    OutOfTime,
}

/// What the simulated car is fitted with.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Equipment {
    pub follower: FollowerKind,
    pub flaws: Flaws,
    /// m that a lidar reaches, which then takes the place of the perfect tracker.
    pub lidar: Option<f64>,
}

/// One drive through a scenario. Planning takes no simulated time, and the same seed gives the
/// same bits.
#[derive(Debug)]
pub(crate) struct Simulation {
    pub(super) feed: Feed,
    pub node: Node,
    driver: Driver,
    lidar: Option<Lidar>,
    setup: Setup,
    pub(super) goal: Pose,
    tolerance: GoalTolerance,
    steps: u64,
    next_tick: i64,
    /// When the last command that had any duration ends.
    busy_until: f64,
    /// When the last obstacle comes or goes.
    last_change: f64,
    /// The last message on `~/trajectory`.
    pub(super) command: Option<msg::Trajectory>,
    /// What the node was given in the last step, and what it published.
    pub received: Vec<InputMessage>,
    pub published: Vec<(Output, Vec<u8>)>,
    /// m driven so far, and at the end of the last plan.
    driven: f64,
    planned: f64,
    pub log: Log,
    meter: Meter,
    /// Every plan and refusal so far.
    pub reports: Vec<PlanReport>,
}

impl Simulation {
    pub fn new(scenario: &Scenario, equipment: Equipment, seed: u64) -> Result<Self, files::Error> {
        let (feed, request) = (Feed::new(scenario)?, &scenario.request);
        let mut config = scenario.config.clone();
        // The simulator is the stack, and says which sources there are.
        config.inputs = InputSettings {
            stack: Stack::None,
            require_map: false,
            require_local_map: false,
            map_timeout: f64::INFINITY,
            require_obstacles: equipment.lidar.is_none(),
            require_points: equipment.lidar.is_some(),
            points_range: equipment.lidar.unwrap_or(config.inputs.points_range),
            ..config.inputs
        };
        let changes = scenario.obstacles.iter().flat_map(|(_, life)| [life.start, life.end]);
        Ok(Self {
            goal: feed.goal(),
            tolerance: request.goal_tolerance,
            feed,
            setup: config.setup(),
            node: Node::reproducible(config),
            driver: Driver::new(
                request.vehicle,
                request.limits,
                request.start,
                (equipment.follower, equipment.flaws),
                seed,
            ),
            lidar: equipment.lidar.map(|range| Lidar::new(range, seed)),
            steps: 0,
            next_tick: EPOCH,
            busy_until: 0.0,
            last_change: changes.filter(|time| time.is_finite()).fold(0.0, f64::max),
            command: None,
            received: Vec::new(),
            published: Vec::new(),
            driven: 0.0,
            planned: 0.0,
            log: Log::new(scenario.config.vehicle.clone()),
            meter: Meter::default(),
            reports: Vec::new(),
        })
    }

    /// The settings that the node runs with.
    pub fn config(&self) -> &Config {
        self.node.config()
    }

    /// Arrival is judged by the truth, not by what the node believes.
    pub fn measures(&self) -> Measures {
        let arrived = self.ending(false) == Some(Ending::Arrived);
        let least_clearance = self.log.min_clearance();
        Measures { arrived: arrived.into(), least_clearance, ..self.meter.measures() }
    }

    /// About how much of the drive is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.driven / self.planned.max(f64::MIN_POSITIVE)).min(1.0)
    }

    /// Drives until something ends the drive, or for `time_limit` seconds.
    #[cfg(test)]
    pub fn run(&mut self, time_limit: f64) -> Ending {
        self.run_watched(time_limit, |_, _| Ok(())).unwrap()
    }

    /// Drives until something ends the drive, or for `time_limit` seconds. `watch` is shown each
    /// step once it is done, with its stamp.
    pub fn run_watched(
        &mut self,
        time_limit: f64,
        mut watch: impl FnMut(&Self, i64) -> Result<(), files::Error>,
    ) -> Result<Ending, files::Error> {
        loop {
            let (stamp, ending) = (self.stamp(), self.step());
            watch(self, stamp)?;
            match ending {
                Some(ending) => return Ok(ending),
                None if self.time() > time_limit => return Ok(Ending::OutOfTime),
                None => {}
            }
        }
    }

    /// Sends what is due, and moves the car on by one [`STEP`] unless the drive has ended.
    pub(super) fn step(&mut self) -> Option<Ending> {
        let (time, stamp) = (self.time(), self.stamp());
        self.received.clear();
        self.published.clear();
        if self.steps == 0 {
            self.feed.scenery(stamp).into_iter().for_each(|message| self.send(message));
        }
        if self.steps.is_multiple_of(ODOMETRY_STEPS) {
            let odometry = self.driver.odometry(time);
            self.send(self.feed.odometry(&odometry, stamp));
        }
        if self.steps.is_multiple_of(OBSTACLE_STEPS) {
            let car = self.driver.state().pose;
            let messages = match &mut self.lidar {
                Some(lidar) => self.feed.sweep(lidar, time, &car, stamp).into(),
                None => vec![self.feed.obstacles(time, &car, stamp)],
            };
            messages.into_iter().for_each(|message| self.send(message));
        }
        if self.steps == 0 {
            self.send(self.feed.route(stamp));
        }
        if stamp >= self.next_tick {
            self.next_tick = stamp + self.node.period();
            let effects = self.node.tick(stamp);
            self.apply(effects);
            self.wait_at_stop(time);
        }
        let world = self.feed.world(time);
        self.log.record(time, &self.driver, &world);
        if self.steps.is_multiple_of(ODOMETRY_STEPS) {
            self.meter.note(&self.node, stamp, &self.driver.state(), &world);
        }
        let ending = self.ending(world.movers().next().is_some());
        if ending.is_none() {
            self.driver.step(time);
            self.steps += 1;
            self.driven += self.driver.state().speed.abs() * STEP;
        }
        ending
    }

    /// A stop of the route is no trouble. One with no time is left at once, as if an operator said so.
    fn wait_at_stop(&mut self, time: f64) {
        let status = self.node.status();
        if status.activity == Activity::AtStop {
            self.last_change = self.last_change.max(time);
            if status.next_stop.is_some_and(|stop| stop.wait.is_infinite()) {
                let resume = msg::OperatorCommand {
                    command: msg::OperatorCommand::RESUME,
                    ..Default::default()
                };
                self.send((Input::Operator, encode(&resume)));
            }
        }
    }

    pub(super) fn send(&mut self, (topic, bytes): InputMessage) {
        let effects = self.node.receive(self.stamp(), topic, &bytes);
        self.received.push((topic, bytes));
        self.apply(effects);
    }

    pub(super) fn time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    pub(super) fn stamp(&self) -> i64 {
        EPOCH + (self.time() * 1e9).round() as i64
    }

    fn apply(&mut self, effects: Effects) {
        let effects = self.node.settle(self.stamp(), effects);
        self.meter.note_plans(&effects.reports);
        if let Some(plan) = effects.reports.iter().rfind(|report| report.status == PlanReport::OK) {
            self.planned = self.driven + plan.length;
        }
        self.reports
            .extend(effects.reports.into_iter().filter(|r| r.status != PlanReport::WAITING));
        let newest = effects.messages.iter().rfind(|(topic, _)| *topic == Output::Trajectory);
        if let Some(command) = newest.and_then(|(_, bytes)| decode::<msg::Trajectory>(bytes).ok()) {
            let (start, points) =
                ((command.header.stamp.nanos() - EPOCH) as f64 / 1e9, points(&command));
            if let [_, .., (end, _)] = points[..] {
                self.busy_until = start + end;
            }
            self.driver.follow(start, points);
            self.command = Some(command);
        }
        self.published.extend(effects.messages);
    }

    /// Judges by the truth, not by what the planner believes.
    fn ending(&self, has_traffic: bool) -> Option<Ending> {
        let moment = self.log.moments().last()?;
        let at_goal = self.setup.miss(&moment.state.pose, &self.goal, self.tolerance) <= 1.0;
        let max_wait = MAX_WAIT[usize::from(has_traffic)] + self.setup.longest_wait();
        if moment.clearance <= 0.0 {
            Some(Ending::Collided)
        } else if moment.state.speed != 0.0 || self.time() < self.busy_until {
            None
        } else if at_goal && self.node.status().activity == Activity::Arrived {
            Some(Ending::Arrived)
        } else {
            let complaint = || {
                self.node
                    .status()
                    .trouble
                    .map_or("no plan".into(), |trouble| format!("{}: {trouble}", trouble.name()))
            };
            (self.time() > self.busy_until.max(self.last_change) + max_wait)
                .then(|| Ending::Stuck(complaint()))
        }
    }
}
