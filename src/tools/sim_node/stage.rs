//! The simulated car in its scene, step by step, as `sim_node` shows it to the planner.

use super::by_wire::ByWire;
use crate::model::geometry::Pose;
use crate::node::NODE_NAME;
use crate::node::config::Config;
use crate::node::messages::{self as msg, DiagnosticStatus};
use crate::tools::files::{self, Scenario};
use crate::tools::sim::feed::{Feed, InputMessage, points, transform};
use crate::tools::sim::{Driver, Log, STEP};

const ODOMETRY_STEPS: u64 = 2;
const OBSTACLE_STEPS: u64 = 10;
/// s of a drive that are recorded. A session of clicking goals may go on for longer.
pub(super) const LONGEST_DRIVE: f64 = 300.0;

pub(super) struct SimWorld {
    pub scenario: Scenario,
    pub log: Log,
    /// What the planner last said of itself.
    status: String,
    feed: Feed,
    driver: Driver,
    /// The car's side of a follower node, unless the driver follows by itself.
    by_wire: Option<ByWire>,
    /// The stamp of the first step, in ns.
    pub epoch: i64,
    steps: u64,
    /// The step at which the route was sent. The scenario's time stands still until then.
    began: Option<u64>,
    /// The user has put the car somewhere, so the scenario's route is not for it.
    is_placed: bool,
}

impl SimWorld {
    pub fn new(scenario: Scenario, built_in_follower: bool) -> Result<Self, files::Error> {
        let request = &scenario.request;
        Ok(Self {
            feed: Feed::new(&scenario)?,
            driver: Driver::new(
                request.vehicle,
                request.limits,
                request.start,
                Default::default(),
                0,
            ),
            by_wire: (!built_in_follower).then(|| ByWire::new(&request.vehicle, &request.limits)),
            log: Log::new(scenario.config.vehicle.clone()),
            status: String::new(),
            scenario,
            epoch: 0,
            steps: 0,
            began: None,
            is_placed: false,
        })
    }

    /// What the planner must be set to for this car and this scene.
    pub fn planner_config(&self) -> Config {
        let mut config = self.scenario.config.clone();
        config.inputs.require_obstacles = true;
        config.inputs.require_map = self.feed.map(0).is_some();
        config
    }

    pub fn scenery(&self) -> Vec<InputMessage> {
        self.feed.scenery(self.stamp())
    }

    /// ns
    pub fn stamp(&self) -> i64 {
        self.epoch + self.steps as i64 * (STEP * 1e9).round() as i64
    }

    /// s into the scenario.
    pub fn time(&self) -> f64 {
        self.began.map_or(0.0, |began| (self.steps - began) as f64 * STEP)
    }

    /// Notes how the planner's driving is doing, if `diagnostics` say.
    pub fn hear(&mut self, diagnostics: msg::DiagnosticArray) {
        let is_driving = |status: &DiagnosticStatus| status.name == format!("{NODE_NAME}: driving");
        if let Some(status) = diagnostics.status.into_iter().find(is_driving) {
            self.status = status.message;
        }
    }

    /// Why the drive is no success, if it is none.
    pub fn failure(&self) -> Option<String> {
        if self.log.collided() {
            return Some("collided".into());
        }
        (!self.has_arrived()).then(|| format!("did not arrive ({})", self.status))
    }

    /// Whether the planner is done with this scenario's route, and the car stands.
    pub fn has_arrived(&self) -> bool {
        self.began.is_some() && self.status == "arrived" && self.driver.state().speed.abs() < 0.01
    }

    pub fn follow(&mut self, trajectory: &msg::Trajectory) {
        let stamp = (trajectory.header.stamp.nanos() - self.epoch) as f64 / 1e9;
        self.driver.follow(stamp, points(trajectory));
    }

    /// Puts the car's base frame at rest at a pose in the scenario's frame.
    pub fn place(
        &mut self,
        msg::PoseWithCovarianceStamped { header, pose }: &msg::PoseWithCovarianceStamped,
    ) {
        let (inputs, msg::Pose { position, orientation }) =
            (&self.scenario.config.inputs, pose.pose);
        let base = Pose::new(position.x, position.y, orientation.yaw());
        if header.frame_id == inputs.frame && (base.x + base.y + base.yaw).is_finite() {
            self.is_placed = true;
            self.began.get_or_insert(self.steps);
            self.driver.place(base.driven(-inputs.base_offset, 0.0));
        } else {
            tracing::warn!("initialpose must be a finite pose in the frame `{}`", inputs.frame);
        }
    }

    /// Takes a follower node's command.
    pub fn obey(&mut self, command: msg::AckermannDrive) {
        self.by_wire.iter_mut().for_each(|by_wire| by_wire.take(&command));
    }

    /// Moves the car on by one [`STEP`], and returns the messages that are due then.
    pub fn step(&mut self) -> Vec<InputMessage> {
        let clock = self.steps as f64 * STEP;
        if self.began.is_some() && self.time() <= LONGEST_DRIVE {
            self.log.record(clock, &self.driver, &self.feed.world(self.time()));
        }
        match &mut self.by_wire {
            Some(by_wire) => self.driver.obey(by_wire.control(self.driver.state().speed)),
            None => self.driver.step(clock),
        }
        self.steps += 1;

        let (stamp, mut messages) = (self.stamp(), Vec::new());
        if self.steps.is_multiple_of(ODOMETRY_STEPS) {
            let (odometry, inputs) =
                (self.driver.odometry(clock + STEP), &self.scenario.config.inputs);
            messages.push(transform(inputs, &odometry.pose.driven(inputs.base_offset, 0.0), stamp));
            messages.push(self.feed.odometry(&odometry, stamp));
        }
        if self.steps.is_multiple_of(OBSTACLE_STEPS) {
            messages.push(self.feed.obstacles(self.time(), &self.driver.state().pose, stamp));
        }
        let has_follower = self.by_wire.as_ref().is_none_or(ByWire::is_commanded);
        if has_follower && !self.is_placed && self.status == "waiting for plan or goal_pose" {
            // If the route is lost, the planner's next diagnostics ask for it again.
            self.status.clear();
            self.began.get_or_insert(self.steps);
            messages.push(self.feed.route(stamp));
        }
        messages
    }
}
