//! The vehicle's logic: events in, outputs out, with no I/O and no clock of its own.
//!
//! Where to drive and how fast are kept apart. The planner makes a `line`, when it has time:
//! `dispatch` asks for one and `adopt` takes the answer. After every event, `cycle` finds the car on
//! that line, and the `guard` decides how fast and how far it may be driven in the world as it is,
//! and proves that. So slowing, stopping short, waiting for a late car and driving on are one
//! mechanism, which needs no planner, and a plan that is late, refused or lost changes nothing.
//!
//! Everything is in one frame. Times are seconds on the caller's clock, which must not run back: a
//! caller whose clock has jumped back makes a new supervisor.

mod adopt;
mod attempts;
mod caution;
mod command;
mod cycle;
mod dispatch;
mod guard;
mod hold;
mod job;
mod line;
mod mission;
mod odometry;
mod operator;
mod outlook;
mod progress;
mod reaction;
mod route;
mod settings;
mod status;
mod stop;

use attempts::Attempts;
use command::{Active, Purpose};
pub(crate) use command::{Command, Kind};
use hold::Hold;
pub(crate) use job::{Finished, PlanJob, Report};
use line::Line;
use mission::{Mission, MissionStatus};
pub(crate) use odometry::{Odometry, Tracking};
use operator::Operator;
pub(crate) use operator::Order;
use reaction::History;
pub(crate) use route::Path;
use route::RouteProgress;
pub(crate) use settings::{Setup, SupervisorSettings};
pub(crate) use status::{Activity, Status, Trouble};

use crate::model::geometry::Pose;
use crate::model::vehicle::Gear;
use crate::model::world::{Movable, World};
use crate::verify::CanStop;

/// Periods for which a gentle stop is not published, since the plan that is on its way may make it
/// needless.
const WITHHELD_PERIODS: f64 = 1.5;

/// Something that has happened.
#[derive(Debug)]
pub(crate) enum Event {
    World(Scene),
    /// The world cannot be trusted until the next one comes, for lack of what this names.
    NoWorld(String),
    /// A path to follow. A single pose is a goal, and no pose cancels the route.
    Path(Path),
    /// A pose to find a way to.
    Goal(Pose),
    Order(Order),
    /// Whether the controller has the car.
    Engaged(bool),
    /// The clock has been set, and the caller has taken the step out of the times that it gives.
    Interrupted,
    Odometry(Odometry),
    Setup(Box<Setup>),
    Finished(Box<Finished>),
    /// Due every [`SupervisorSettings::period`].
    Tick,
}

/// All that is known to be in the way, with its time 0 now.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scene {
    pub world: World,
    /// Those of its solids that may move in any direction.
    pub movables: Vec<Movable>,
    /// The last reading of each sensor that must keep sending.
    pub sensed: Vec<LastReading>,
    /// m that the sensors reach, if the car has to rely on them.
    pub sight: Option<f64>,
}

/// A kind of input that goes stale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Obstacles,
    Points,
    LocalMap,
}

/// When a sensor last reported.
#[derive(Clone, Debug)]
pub(crate) struct LastReading {
    pub source: Source,
    /// Its topic, or for points its frame.
    pub name: String,
    pub stamp: f64,
}

/// What the caller is to do about an event.
#[derive(Debug, Default)]
pub(crate) struct Response {
    /// To publish.
    pub command: Option<Command>,
    /// To run, and to bring back as [`Event::Finished`].
    pub job: Option<PlanJob>,
    /// To publish.
    pub report: Option<Report>,
}

/// See the module's description.
#[derive(Debug, Default)]
pub(crate) struct Supervisor {
    setup: Setup,
    /// The same with the limits that the guard drives by.
    driving: Setup,
    now: f64,

    perception: Perception,
    /// The active trajectory has not met the present world or the present limits yet.
    world_has_changed: bool,
    /// The car is to stand until then, after a lapse of its inputs.
    halted_until: f64,
    operator: Operator,
    mission: Option<Mission>,
    attempts: Attempts,

    odometry: Option<Odometry>,
    /// The curvature that the wheels were last told to take.
    wheels: f64,
    /// The gear that the car last moved in, and when.
    last_motion: Option<(Gear, f64)>,
    tracking: Option<Tracking>,
    /// The car is too far from its line for a plan to join that.
    is_astray: bool,
    is_escaping: bool,

    line: Option<Line>,
    active: Option<Active>,
    can_stop: Option<CanStop>,
    history: History,
    hold: Hold,
    /// When the guard last looked along the line.
    looked_at: f64,

    /// The controller is to be told of the active trajectory after this event.
    announce: bool,
    /// Until when it is not, with the status from before.
    withheld: Option<(f64, Status)>,
}

/// The last scene, and how far it can be trusted.
#[derive(Debug, Default)]
struct Perception {
    world: World,
    movables: Vec<Movable>,
    /// The time that its time 0 stands for.
    epoch: f64,
    sensed: Vec<LastReading>,
    sight: Option<f64>,
    missing: Option<String>,
}

impl Supervisor {
    pub fn new(setup: Setup) -> Self {
        let long_ago = f64::NEG_INFINITY;
        let missing = Some("map, obstacles or points".into());
        let mut supervisor = Self {
            driving: setup.for_driving(f64::INFINITY),
            setup,
            now: long_ago,
            perception: Perception { missing, ..Perception::default() },
            halted_until: long_ago,
            can_stop: Some(CanStop::UNMEASURED),
            looked_at: long_ago,
            ..Self::default()
        };
        supervisor.attempts.prompt(long_ago);
        supervisor
    }

    /// A new supervisor for a clock that has jumped back. What the operator has said still holds.
    pub fn restarted(&self) -> Self {
        Self { operator: self.operator.clone(), ..Self::new(self.setup.clone()) }
    }

    pub fn handle(&mut self, now: f64, event: Event) -> Response {
        let was_driving = self.withheld.is_none()
            && self.active.as_ref().is_some_and(|active| active.purpose == Purpose::Drive);
        let before =
            (was_driving && !matches!(event, Event::Finished(_))).then(|| self.present_status());
        let kind = self.active.as_ref().map(|active| active.kind(self.can_stop));
        self.now = self.now.max(now);
        let report = self.take(event);
        if self.staleness().is_some() && self.active.is_some() {
            self.halted_until = self.now + self.setup.supervisor.resume_delay;
        }
        self.cycle();
        if self.notice_arrival() {
            self.cycle();
        }
        let stops_anew = before.filter(|_| {
            self.active.as_ref().is_some_and(|active| active.purpose != Purpose::Drive)
        });
        if stops_anew.is_some() {
            self.attempts.prompt(self.now);
        }
        let job = self.dispatch();
        self.announce |= kind != self.active.as_ref().map(|active| active.kind(self.can_stop));
        self.withhold(stops_anew);
        let due = self.withheld.is_none() && std::mem::take(&mut self.announce);
        Response { command: due.then(|| self.command()).flatten(), job, report }
    }

    /// The last world, with its time 0 at `time`.
    pub fn world(&self, time: f64) -> World {
        self.perception.world.after(time - self.perception.epoch)
    }

    /// Whether the car has yet to come to the end of its command.
    pub fn is_under_way(&self) -> bool {
        self.active.as_ref().is_some_and(|active| self.now < active.end())
    }

    pub fn odometry(&self) -> Option<Odometry> {
        self.odometry
    }

    /// The route in force, as it has been read.
    pub fn route(&self) -> &[Pose] {
        self.mission.as_ref().map_or(&[], |mission| mission.asked.poses())
    }

    fn take(&mut self, event: Event) -> Option<Report> {
        match event {
            Event::World(scene) => self.perceive(scene),
            Event::NoWorld(missing) => self.perception.missing = Some(missing),
            Event::Path(path) => self.assign(path, false),
            Event::Goal(pose) => self.assign(vec![pose].into(), true),
            Event::Order(Order::Cancel) => self.cancel(),
            Event::Order(order) => self.operator.obey(order),
            Event::Engaged(is_engaged) => self.operator.engage(is_engaged),
            Event::Interrupted => {
                // Stale inputs are given the time to show.
                self.halted_until =
                    self.now + self.setup.supervisor.resume_delay.max(self.setup.supervisor.period);
                self.attempts.supersede(self.now);
                self.announce = true;
            }
            Event::Odometry(odometry) => self.observe(odometry),
            Event::Setup(setup) => self.reconfigure(*setup),
            Event::Finished(finished) => return self.finish(*finished),
            Event::Tick => self.announce = true,
        }
        None
    }

    fn perceive(&mut self, Scene { world, mut movables, sensed, sight }: Scene) {
        if sight != self.perception.sight {
            self.driving = self.setup.for_driving(sight.unwrap_or(f64::INFINITY));
        }
        if self.odometry.is_none() || self.perception.missing.is_some() {
            self.attempts.prompt(self.now);
        }
        movables.retain(|_| self.setup.supervisor.walking_pace > 0.0);
        self.perception =
            Perception { world, movables, epoch: self.now, sensed, sight, missing: None };
        self.world_has_changed = true;
    }

    fn reconfigure(&mut self, setup: Setup) {
        let old = std::mem::replace(&mut self.setup, setup);
        self.driving = self.setup.for_driving(self.perception.sight.unwrap_or(f64::INFINITY));
        self.world_has_changed = true;
        if (Setup { supervisor: self.setup.supervisor.clone(), ..old }) != self.setup {
            self.mission.iter_mut().for_each(Mission::outdate);
            self.attempts.supersede(self.now);
        }
    }

    /// Keeps a gentle stop back for a moment while a plan is on its way, so that a routine replan
    /// is no stop. Nothing at all is published meanwhile.
    fn withhold(&mut self, status_before: Option<Status>) {
        let is_gentle = |active: &Active| {
            active.kind(self.can_stop) == Kind::Stop
                && matches!(active.purpose, Purpose::Approach | Purpose::Brake { can_wait: true })
        };
        let until = self.now + WITHHELD_PERIODS * self.setup.supervisor.period;
        let withheld = self.withheld.take().or(status_before.map(|status| (until, status)));
        let may = self.attempts.is_pending()
            && self.active.as_ref().is_some_and(is_gentle)
            && !self.must_stop();
        self.withheld = withheld.filter(|(until, _)| may && self.now < *until);
    }

    fn command(&self) -> Option<Command> {
        let active = self.active.as_ref()?;
        let from = self.line.as_ref().map_or(active.start, |line| self.first_point(active, line));
        Some(active.command(from, self.can_stop))
    }

    /// Whether the car is to come to rest, whatever lies ahead.
    fn must_stop(&self) -> bool {
        let status = self.mission.as_ref().map(|mission| mission.status);
        // A line to the same goal is kept for a moment, in case the trouble passes.
        let has_grace = status != Some(MissionStatus::OtherGoal) && self.odometry.is_some();
        let grace = if has_grace { self.setup.supervisor.resume_delay } else { 0.0 };
        self.must_stop_for_now()
            || self.attempts.refused_since.is_some_and(|since| self.now >= since + grace)
    }

    /// Whether it is to, whatever line it is given.
    fn must_stop_for_now(&self) -> bool {
        self.operator.objection().is_some()
            || self.lapse().is_some()
            || self.now < self.halted_until
    }

    /// The inputs that have lapsed, or have never come.
    fn lapse(&self) -> Option<Trouble> {
        let lacking = match &self.mission {
            None => Some("plan or goal_pose"),
            Some(mission) => (mission.needs_odometry && self.odometry.is_none()).then_some("odom"),
        };
        let missing: Vec<_> =
            self.perception.missing.as_deref().into_iter().chain(lacking).collect();
        self.staleness()
            .or_else(|| (!missing.is_empty()).then(|| Trouble::Missing(missing.join(", and for "))))
    }

    /// With no odometry nothing is known to be driving, and nothing goes stale.
    fn staleness(&self) -> Option<Trouble> {
        let settings = &self.setup.supervisor;
        // A stamp from the future would never grow old, so it is no better than one from the past.
        let stale = |stamp: f64, timeout: f64| (self.now - stamp).abs() > timeout;
        if stale(self.odometry?.stamp, settings.odometry_timeout) {
            return Some(Trouble::StaleOdometry);
        }
        let mut readings = self.perception.sensed.iter();
        let late = readings.find(|last| stale(last.stamp, settings.timeout(last.source)))?;
        Some(Trouble::StaleObstacles(late.name.clone()))
    }
}

#[cfg(test)]
mod tests;
