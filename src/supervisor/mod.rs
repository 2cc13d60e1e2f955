//! The vehicle's logic: events in, outputs out, with no I/O and no clock of its own.
//!
//! Where to drive and how fast are kept apart. The planner makes a `line`, when it has time:
//! `dispatch` asks for one and `adopt` takes the answer. After every event, `cycle` asks for a cause
//! to stop, gathers the `restrictions` along the line, and has the `guard` make one speed profile
//! under them and prove it. So a plan that is late, refused or lost changes nothing.
//!
//! Everything is in one frame. Times are seconds on the caller's clock, which must not run back: a
//! caller whose clock has jumped back makes a new supervisor.

mod adopt;
mod arrival;
mod attempts;
mod command;
mod cycle;
mod dispatch;
mod guard;
mod hold;
mod inputs;
mod job;
mod line;
mod mission;
mod odometry;
mod operator;
mod phase;
mod preview;
mod progress;
mod reaction;
mod restrictions;
mod route;
mod settings;
mod status;
mod stop;
mod straying;
mod timers;
mod timing;
mod trouble;

use attempts::Attempts;
use command::Purpose;
pub(crate) use command::{Command, Kind};
use inputs::Inputs;
pub(crate) use inputs::{ControllerLimit, Health, LastReading, Scene};
pub(crate) use job::{FinishedPlan, PlanJob, Report};
pub(crate) use mission::Assignment;
use mission::Mission;
pub(crate) use odometry::{Odometry, Tracking};
use operator::Operator;
pub(crate) use operator::Order;
use phase::Change;
use progress::LineMotion;
pub(crate) use restrictions::Restriction;
pub(crate) use settings::{Setup, SupervisorSettings, TimedSource};
pub(crate) use status::{Activity, Status};
use timers::{Timer, Timers};
pub(crate) use trouble::{Severity, Trouble};

use crate::model::geometry::Pose;
pub(crate) use crate::model::itinerary::Path;
use crate::model::world::World;

/// Periods for which a gentle stop is not published, since the plan that is on its way may make it
/// needless.
const WITHHELD_PERIODS: f64 = 1.5;

/// Something that has happened.
#[derive(Debug)]
pub(crate) enum Event {
    World(Scene),
    /// The world cannot be trusted until the next one comes.
    NoWorld(Health),
    /// A path to follow. A single pose is a goal, and no pose cancels the route.
    Path(Path),
    /// The same with stops, laps or a demanding goal.
    Mission(Box<Assignment>),
    /// A pose to find a way to.
    Goal(Pose),
    Order(Order),
    /// Whether the controller has the car.
    Engaged(bool),
    /// The clock has been set, and the caller has taken the step out of the times that it gives.
    Interrupted,
    Odometry(Odometry),
    /// m: the standard deviation of the car's place on the map, from now on.
    PositionError(f64),
    /// The speed that the controller asks the car to keep to, from now on.
    ControllerLimit(Option<ControllerLimit>),
    Setup(Box<Setup>),
    Finished(Box<FinishedPlan>),
    /// Due every [`SupervisorSettings::period`].
    Tick,
}

/// What the caller is to do about an event.
#[derive(Debug, Default)]
pub(crate) struct Actions {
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
    now: f64,
    inputs: Inputs,
    operator: Operator,
    mission: Option<Mission>,
    attempts: Attempts,
    timers: Timers,
    motion: LineMotion,
    /// The controller is to be told of the active trajectory after this event.
    announce: bool,
    /// The status from before a stop that is being withheld.
    withheld: Option<Status>,
}

impl Supervisor {
    pub fn new(setup: Setup) -> Self {
        Self { setup, now: f64::NEG_INFINITY, motion: LineMotion::new(), ..Self::default() }
    }

    /// A new supervisor for a clock that has jumped back. What the operator has said still holds.
    pub fn restarted(&self) -> Self {
        Self { operator: self.operator.clone(), ..Self::new(self.setup.clone()) }
    }

    pub fn handle(&mut self, now: f64, event: Event) -> Actions {
        let may_withhold = self.withheld.is_none() && !matches!(event, Event::Finished(_));
        let before = (may_withhold && self.motion.is_driving()).then(|| self.present_status());
        let kind = self.motion.kind();
        self.now = self.now.max(now);
        let report = self.take(event);
        if self.staleness().is_some() && self.motion.active.is_some() {
            self.halt();
        }
        self.cycle();
        if self.follow_mission() {
            self.cycle();
        }
        let stops_anew = before.filter(|_| !self.motion.is_driving());
        if stops_anew.is_some() {
            self.retry_now();
        }
        let job = self.dispatch();
        self.announce |= kind != self.motion.kind();
        self.withhold(stops_anew);
        let due = self.withheld.is_none() && std::mem::take(&mut self.announce);
        Actions { command: due.then(|| self.command()).flatten(), job, report }
    }

    /// The last world, with its time 0 at `time`.
    pub fn world(&self, time: f64) -> World {
        self.inputs.scene.world.after(time - self.inputs.epoch)
    }

    /// True if the car has yet to come to the end of its command.
    pub fn is_under_way(&self) -> bool {
        self.motion.active.as_ref().is_some_and(|active| self.now < active.end())
    }

    pub fn odometry(&self) -> Option<Odometry> {
        self.inputs.odometry
    }

    /// The route in force, as it has been read.
    pub fn route(&self) -> &[Pose] {
        self.mission.as_ref().map_or(&[], |mission| mission.asked.poses())
    }

    fn take(&mut self, event: Event) -> Option<Report> {
        match event {
            Event::World(scene) => self.perceive(scene),
            Event::NoWorld(health) => self.inputs.world = health,
            Event::Path(path) => self.assign(path.into(), false),
            Event::Goal(pose) => self.assign(Path::from(vec![pose]).into(), true),
            Event::Mission(assignment) => self.assign(*assignment, true),
            Event::Order(Order::Cancel) => self.cancel(),
            Event::Order(order) => self.obey(order),
            Event::Engaged(is_engaged) => self.operator.engage(is_engaged),
            Event::Interrupted => {
                // Stale inputs are given the time to show.
                self.halt();
                self.supersede();
                self.announce = true;
            }
            Event::Odometry(odometry) => self.observe(odometry),
            Event::PositionError(error) => self.inputs.position_error = error,
            Event::ControllerLimit(limit) => self.inputs.controller_limit = limit,
            Event::Setup(setup) => self.reconfigure(*setup),
            Event::Finished(finished) => return self.finish(*finished),
            Event::Tick => self.announce = true,
        }
        None
    }

    fn perceive(&mut self, mut scene: Scene) {
        if self.inputs.odometry.is_none() || self.inputs.world != Health::Good {
            self.retry_now();
        }
        scene.tracks.retain(|_| self.setup.supervisor.walking_pace > 0.0);
        self.inputs.take(scene, self.now);
    }

    fn reconfigure(&mut self, setup: Setup) {
        let old = std::mem::replace(&mut self.setup, setup);
        self.inputs.is_new = true;
        if (Setup { supervisor: self.setup.supervisor.clone(), ..old }) != self.setup {
            self.change(Change::LineOutdated);
            self.supersede();
        }
    }

    /// Has the car stand until its inputs have been good for a while.
    fn halt(&mut self) {
        let SupervisorSettings { resume_delay, period, .. } = self.setup.supervisor;
        self.timers.set(Timer::Halt, self.now + resume_delay.max(period));
    }

    /// Something has changed, so another plan may go better.
    fn retry_now(&mut self) {
        self.timers.clear(Timer::Retry);
    }

    /// The plan that is being made no longer answers the question.
    fn supersede(&mut self) {
        self.retry_now();
        self.attempts.supersede();
    }

    /// Keeps a gentle stop back for a moment while a plan is on its way, so that a routine replan
    /// is no stop. Nothing at all is published meanwhile.
    fn withhold(&mut self, status_before: Option<Status>) {
        if status_before.is_some() {
            self.withheld = status_before;
            self.timers
                .set(Timer::Withhold, self.now + WITHHELD_PERIODS * self.setup.supervisor.period);
        }
        let purpose = self.motion.active.as_ref().map(|active| active.purpose);
        let is_gentle = self.motion.kind() == Some(Kind::Stop)
            && matches!(purpose, Some(Purpose::Approach | Purpose::Brake { can_wait: true }));
        let may_wait =
            self.attempts.is_pending() && self.timers.is_running(Timer::Withhold, self.now);
        if !(is_gentle && may_wait && self.cause_to_stop().is_none()) {
            self.withheld = None;
        }
    }

    fn command(&self) -> Option<Command> {
        let active = self.motion.active.as_ref()?;
        let from =
            self.motion.line.as_ref().map_or(active.start, |line| self.first_point(active, line));
        Some(active.command(from, self.motion.can_stop))
    }
}

#[cfg(test)]
mod tests;
