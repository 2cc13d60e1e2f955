//! The whole node as one object with no I/O, no threads and no clock.

mod autoware;
mod live;
#[cfg(feature = "tools")]
mod replay;

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::Arc;
use std::time::Duration;

use super::Effects;
use super::Input;
use super::inbound::{self, Arrival, Content, Inbound, Indexed, InputError, Nav2SpeedLimit};
use super::job::{Done, Job, Product, Work};
use super::messages as msg;
use super::outbound::{MarkerScene, Outbound};
use super::parking::Parking;
use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::itinerary::{Itinerary, Path, Stop};
use crate::model::request::GoalTolerance;
use crate::model::world::{Track, World};
use crate::node::config::{Config, Stack};
use crate::supervisor::{
    Assignment, Event, Health, LastReading, Odometry, Order, Scene, Setup, Status, Supervisor,
};

/// ns that the clock may step back, as it does when it is corrected, before all starts afresh.
const CLOCK_SLACK: i64 = 200_000_000;

/// Where the last route came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum RouteSource {
    None,
    /// From the trajectories of a recording that began after its route was sent.
    #[cfg_attr(not(feature = "tools"), allow(dead_code))]
    Borrowed,
    Topic,
}

/// Takes messages, ticks and finished jobs, each with the time in ns, and answers with [`Effects`].
#[derive(Debug)]
pub(crate) struct Node {
    config: Arc<Config>,
    /// The supervisor has yet to hear of `config`.
    is_reconfigured: bool,
    inbound: Inbound,
    supervisor: Supervisor,
    speed_limit: Nav2SpeedLimit,
    parking: Parking,
    outbound: Outbound,
    /// Those that the present call hands out.
    jobs: Vec<Job>,
    /// The supervisor counts seconds from here, which keeps their precision.
    epoch: i64,
    /// The latest time so far.
    latest: Option<i64>,
    /// What the supervisor was last told of the world's sources, and of the position's error.
    health: Health,
    position_error: f64,
    has_had_world: bool,
    rewinds: u64,
    /// A replay tells where the car is, and the `odom` topic only places the sensors.
    has_substitute_odometry: bool,
    route_source: RouteSource,
    /// When the operator last cancelled.
    pub(super) cancelled_at: Option<i64>,
    /// What the newest index of each topic took, unless a plan has reported it already.
    index_times: BTreeMap<Input, Duration>,
}

impl Node {
    /// A node for a valid `config`.
    pub(crate) fn new(config: Config) -> Self {
        Self {
            supervisor: Supervisor::new(config.setup()),
            config: Arc::new(config),
            is_reconfigured: false,
            speed_limit: Nav2SpeedLimit::default(),
            parking: Parking::default(),
            inbound: Inbound::default(),
            outbound: Outbound::default(),
            jobs: Vec::new(),
            epoch: 0,
            latest: None,
            health: Health::Good,
            position_error: 0.0,
            has_had_world: false,
            rewinds: 0,
            has_substitute_odometry: false,
            route_source: RouteSource::None,
            cancelled_at: None,
            index_times: BTreeMap::new(),
        }
    }

    /// A node that gives the same bytes on every run: it has no deadlines, and its messages hold
    /// no wall times.
    pub(crate) fn reproducible(config: Config) -> Self {
        Self { outbound: Outbound::without_wall_times(), ..Self::new(config.without_deadlines()) }
    }

    /// ns between calls of [`Self::tick`].
    pub(crate) fn period(&self) -> i64 {
        (self.config.supervisor.period * 1e9).round() as i64
    }

    /// All that is in the way, with its time 0 at `now`.
    pub(crate) fn world(&self, now: i64) -> World {
        self.inbound.surroundings.world(now)
    }

    /// What may move, as of `now`.
    pub(crate) fn tracks(&self, now: i64) -> Vec<Track> {
        self.inbound.surroundings.tracks(now, &self.config)
    }

    pub(crate) fn status(&self) -> Status {
        self.supervisor.status()
    }

    /// The last odometry, of the rear axle.
    pub(crate) fn odometry(&self) -> Option<Odometry> {
        self.supervisor.odometry()
    }

    /// The route in force, of the rear axle: the goal alone for a goal, and empty for none.
    pub(crate) fn route(&self) -> &[Pose] {
        self.supervisor.route()
    }

    /// Takes one serialised message. One that cannot be used is reported, and stops the vehicle.
    pub(crate) fn receive(&mut self, now: i64, topic: Input, bytes: &[u8]) -> Effects {
        self.advance(now);
        let arrivals = self.inbound.receive(topic, bytes, now, &self.config.inputs);
        self.admit(now, arrivals);
        self.conclude(now)
    }

    /// Republishes, and notices what has gone stale.
    pub(crate) fn tick(&mut self, now: i64) -> Effects {
        self.advance(now);
        let arrivals = self.inbound.release(now, &self.config.inputs);
        self.admit(now, arrivals);
        self.tell(now, Event::Tick);
        if self.config.inputs.stack == Stack::Autoware {
            self.park(now);
        }
        if self.outbound.begin_drawing(now, &self.config) {
            self.jobs.push(Job(Work::Draw(Box::new(self.scene(now)))));
        }
        self.conclude(now)
    }

    /// Takes back a job that has been run.
    pub(crate) fn finish(&mut self, now: i64, Done(product): Done) -> Effects {
        self.advance(now);
        match product {
            Product::Index(topic, rewinds, result) if rewinds == self.rewinds => {
                self.indexed(now, topic, result.map(|boxed| *boxed))
            }
            Product::Index(..) => {}
            Product::Plan(finished) => self.tell(now, Event::Finished(finished)),
            Product::Draw(markers) => self.outbound.drawn(markers),
        }
        self.conclude(now)
    }

    /// Runs the jobs of `effects` here and now, and those that follow from them.
    pub(crate) fn settle(&mut self, now: i64, mut effects: Effects) -> Effects {
        while !effects.jobs.is_empty() {
            let done = effects.jobs.remove(0).run();
            effects.append(self.finish(now, done));
        }
        effects
    }

    fn scene(&self, now: i64) -> MarkerScene {
        MarkerScene {
            now,
            config: self.config.clone(),
            world: self.world(now),
            tracks: self.tracks(now),
            hiding_places: self.inbound.surroundings.hiding_places(now),
            car: self.odometry(),
            has_base_frame: self.inbound.has_frame(&self.config.inputs.base_frame),
            goal: self.route().last().copied(),
            status: self.status(),
            trajectory: self.outbound.last_command().map(|command| command.trajectory().clone()),
            plan: self.outbound.last_plan.clone(),
        }
    }

    /// Catches up with the clock and the configuration.
    fn advance(&mut self, now: i64) {
        if let Some(latest) = self.latest.take_if(|latest| now < *latest - CLOCK_SLACK) {
            self.rewind(now, latest);
        }
        if self.latest.is_none() {
            self.epoch = now;
        }
        self.latest = self.latest.max(Some(now));
        if take(&mut self.is_reconfigured) {
            self.tell(now, Event::Setup(Box::new(self.setup())));
        }
    }

    /// Starts afresh, as it must when a bag or a simulation restarts.
    fn rewind(&mut self, now: i64, from: i64) {
        let cause =
            format!("the time jumped back {:.1} s; starting afresh", (from - now) as f64 / 1e9);
        // The vehicle may be at speed. It gets a stop from where it was, stamped in the new time.
        self.epoch -= from - now;
        self.tell(now, Event::Interrupted);
        self.outbound.forget();
        self.outbound.skipped(now, "clock", "time_jumped", &cause, &self.config);
        self.inbound.rewind(now);
        self.parking.rewind();
        self.supervisor = self.supervisor.restarted();
        self.health = Health::Good;
        self.position_error = 0.0;
        self.has_had_world = false;
        self.rewinds += 1;
    }

    fn admit(&mut self, now: i64, arrivals: Vec<Arrival>) {
        for (topic, arrival) in arrivals {
            match arrival {
                Ok(None) => {}
                Ok(Some(inbound::Received::Path(path))) => self.tell(now, Event::Path(path)),
                Ok(Some(inbound::Received::Mission(path, stops, mission))) => {
                    self.assign(now, path, &stops, &mission)
                }
                Ok(Some(inbound::Received::Footprint(footprint))) => {
                    Arc::make_mut(&mut self.config).vehicle.footprint = footprint;
                    self.tell(now, Event::Setup(Box::new(self.setup())));
                }
                Ok(Some(inbound::Received::Goal(goal))) if topic == Input::LaneletRoute => {
                    self.parking.route(goal).into_iter().for_each(|event| self.tell(now, event))
                }
                Ok(Some(inbound::Received::Parking(is_wanted))) => {
                    self.parking.want(is_wanted).into_iter().for_each(|event| self.tell(now, event))
                }
                Ok(Some(inbound::Received::SpeedLimit(limit))) => {
                    self.speed_limit = limit;
                    self.tell(now, Event::Setup(Box::new(self.setup())));
                }
                Ok(Some(inbound::Received::ControllerLimit(limit))) => {
                    self.tell(now, Event::ControllerLimit(limit))
                }
                Ok(Some(inbound::Received::CostmapFootprint(outline))) => {
                    let body = self.config.vehicle.body();
                    if let Err(invalid) = inbound::check_costmap_footprint(outline, &body) {
                        self.skip(now, topic, &invalid.into());
                    }
                }
                Ok(Some(inbound::Received::Goal(goal))) => self.tell(now, Event::Goal(goal)),
                Ok(Some(inbound::Received::Order(order))) => {
                    if topic == Input::Operator && matches!(order, Order::Cancel) {
                        self.cancelled_at = Some(now);
                    }
                    self.tell(now, Event::Order(order));
                }
                Ok(Some(inbound::Received::Engaged(is))) => self.tell(now, Event::Engaged(is)),
                Ok(Some(inbound::Received::Odometry(_))) if self.has_substitute_odometry => {}
                Ok(Some(inbound::Received::Odometry(fix))) => {
                    if std::mem::replace(&mut self.position_error, fix.error) != fix.error {
                        self.tell(now, Event::PositionError(fix.error));
                    }
                    self.outbound.note_pose_source(self.inbound.is_pose_from_transforms());
                    self.tell(now, Event::Odometry(fix.odometry(self.seconds(fix.stamp))));
                }
                Err(fault) => self.report_skipped(now, topic, &fault),
            }
        }
    }

    fn assign(&mut self, now: i64, path: Path, stops: &[Stop], mission: &msg::Mission) {
        let tolerance =
            GoalTolerance { position: mission.position_tolerance, yaw: mission.yaw_tolerance };
        match Itinerary::new(path, stops, mission.laps.max(1), &self.config.vehicle) {
            Ok(itinerary) => self.tell(
                now,
                Event::Mission(Box::new(Assignment {
                    itinerary,
                    approach: mission.approach,
                    tolerance,
                })),
            ),
            Err(invalid) => self.skip(now, Input::Mission, &invalid.into()),
        }
    }

    /// The configuration, under Nav2's speed limit.
    fn setup(&self) -> Setup {
        let mut setup = self.config.setup();
        let limit = self.speed_limit.speed(setup.limits.max_speed);
        for speed in [&mut setup.limits.max_speed, &mut setup.limits.max_reverse_speed] {
            *speed = speed.min(limit);
        }
        setup
    }

    fn indexed(&mut self, now: i64, topic: Input, result: Option<Result<Indexed, Invalid>>) {
        let content = match result {
            Some(Ok(mut indexed)) => {
                self.index_times.insert(topic, indexed.took);
                self.inbound.faults.note_indexed(topic);
                if topic == Input::Map {
                    self.outbound.warn_of_map(now, indexed.warning.take(), &self.config);
                }
                Some(Content::Layer(Box::new(indexed)))
            }
            Some(Err(invalid)) => {
                self.skip(now, topic, &invalid.into());
                None
            }
            None => {
                self.outbound.skipped(
                    now,
                    topic.name(),
                    "planner_crashed",
                    "indexing panicked",
                    &self.config,
                );
                Some(Content::Lost)
            }
        };
        self.inbound.surroundings.finish(topic, content);
        self.show_world(now, true);
    }

    /// Tells the supervisor what the world lacks, or else of the world if that is news to it.
    fn show_world(&mut self, now: i64, has_changed: bool) {
        let missing = self.inbound.missing(now, &self.config, self.has_had_world);
        let is_whole = missing.is_none();
        let health = match (self.inbound.faults.first(), missing) {
            (Some(fault), _) if self.has_had_world => Health::Unusable(fault.into()),
            (_, Some(missing)) => Health::Missing(missing),
            (Some(fault), None) => Health::Unusable(fault.into()),
            (None, None) => Health::Good,
        };
        if std::mem::replace(&mut self.health, health.clone()) == health && !has_changed {
            return;
        }
        self.has_had_world |= health == Health::Good;
        let surroundings = &self.inbound.surroundings;
        let last_reading = |(source, name, stamp): (_, &str, _)| LastReading {
            source,
            name: name.into(),
            stamp: self.seconds(stamp),
        };
        let scene = |unusable| Scene {
            world: self.world(now),
            tracks: self.tracks(now),
            hiding_places: surroundings.hiding_places(now),
            sensed: surroundings.sensed().map(last_reading).collect(),
            sight: surroundings.sight(now),
            unusable,
        };
        let event = match health {
            Health::Good => Event::World(scene(None)),
            Health::Unusable(fault) if is_whole => Event::World(scene(Some(fault))),
            fault => Event::NoWorld(fault),
        };
        self.tell(now, event);
    }

    /// Skips a message that was found to be unusable only after it had been read.
    fn skip(&mut self, now: i64, topic: Input, fault: &InputError) {
        self.inbound.faults.note(topic, &fault.to_string());
        self.report_skipped(now, topic, fault);
    }

    fn report_skipped(&mut self, now: i64, topic: Input, fault: &InputError) {
        self.inbound.note_skipped(topic, now);
        self.outbound.skipped(now, topic.name(), fault.reason(), &fault.to_string(), &self.config);
    }

    fn tell(&mut self, now: i64, event: Event) {
        if matches!(event, Event::Path(_) | Event::Mission(_) | Event::Goal(_)) {
            self.route_source = RouteSource::Topic;
        }
        let output = self.supervisor.handle(self.seconds(now), event);
        if let Some(command) = output.command {
            let start = self.epoch + (command.stamp() * 1e9).round() as i64;
            self.command_autoware(now, &command, start);
            self.outbound.command(command, start, &self.config);
        }
        if let Some(report) = output.report {
            self.outbound.planned(
                now,
                report,
                take(&mut self.index_times).into_values().sum(),
                &self.config,
            );
        }
        self.jobs.extend(output.job.map(|job| Job(Work::Plan(Box::new(job)))));
    }

    /// Starts whatever can start now, and hands over all that has come of this call.
    fn conclude(&mut self, now: i64) -> Effects {
        self.show_world(now, false);
        let indexing = self.inbound.surroundings.jobs(&self.config);
        self.jobs.extend(indexing.map(|job| Job(Work::Index(Box::new(job), self.rewinds))));
        self.outbound.status(now, &self.supervisor.status(), &self.config);
        Effects::new(take(&mut self.outbound.outbox), take(&mut self.jobs))
    }

    fn seconds(&self, time: i64) -> f64 {
        (time - self.epoch) as f64 / 1e9
    }
}

/// What Nav2's actions need to know.
#[cfg(feature = "nav2")]
impl Node {
    pub(super) fn inbound(&self) -> &Inbound {
        &self.inbound
    }

    /// What the world lacks, if anything.
    pub(super) fn lacks(&self) -> Option<String> {
        let no_clock = || self.latest.is_none().then(|| "/clock".into());
        match &self.health {
            Health::Missing(what) | Health::Unusable(what) => Some(what.clone()),
            _ => no_clock(),
        }
    }

    /// The latest time so far.
    pub fn now(&self) -> i64 {
        self.latest.unwrap_or_default()
    }
}
