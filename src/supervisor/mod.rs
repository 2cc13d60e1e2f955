//! The vehicle's logic: events in, outputs out, with no I/O and no clock of its own.
//!
//! The supervisor holds one [`ActiveTrajectory`], which the controller follows, and after each event asks two
//! questions. Is the active trajectory still safe to follow? If not, `guard` replaces it with a stop at once,
//! without waiting for the planner. Does it lead where the car is wanted? If not, `dispatch` asks
//! for a plan that joins it a little ahead, and `adopt` takes the answer. So swerving, resuming and
//! changing route are one mechanism, and a plan that is late, refused or lost leaves the car on a
//! active trajectory that ends safely.
//!
//! Everything is in one frame. Times are seconds on the caller's clock, which must not run back: a
//! caller whose clock has jumped back makes a new supervisor.

mod active;
mod adopt;
mod attempts;
mod coasting;
mod dispatch;
mod guard;
mod job;
mod mission;
mod odometry;
mod resume;
mod route;
mod settings;
mod status;
mod stop;
mod traffic;

use active::ActiveTrajectory;
pub(crate) use active::{Command, Kind};
use attempts::Attempts;
pub(crate) use job::{Finished, PlanJob, Report};
use mission::{Mission, MissionStatus};
pub(crate) use odometry::{Odometry, Tracking};
use route::Route;
pub(crate) use settings::{Setup, SupervisorSettings};
pub(crate) use status::{Activity, Status, Trouble};
use traffic::Traffic;

use crate::model::geometry::Pose;
use crate::model::world::World;

/// Something that has happened.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "events are handled at once, never stored")]
pub(crate) enum Event {
    /// All that is in the way, with its time 0 now.
    World {
        world: World,
        /// The stamp of the oldest reading that should be renewed; None for a map alone.
        sensed: Option<f64>,
    },
    /// The world cannot be trusted until the next one comes, for lack of what this names.
    NoWorld(String),
    /// A path to follow. A single pose is a goal, and no pose is no event.
    Path(Vec<Pose>),
    /// A pose to find a way to.
    Goal(Pose),
    /// The clock has been set, and the caller has taken the step out of the times that it gives.
    Interrupted,
    Odometry(Odometry),
    Setup(Setup),
    Finished(Box<Finished>),
    /// Due every [`SupervisorSettings::period`].
    Tick,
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
#[derive(Debug)]
pub(crate) struct Supervisor {
    setup: Setup,
    now: f64,
    perception: Perception,
    odometry: Option<Odometry>,
    tracking: Option<Tracking>,
    mission: Option<Mission>,
    active: Option<ActiveTrajectory>,
    /// The controller is to be told of the active trajectory after this event.
    announce: bool,
    /// A stop has been made for the present lapse of the inputs.
    halted: bool,
    attempts: Attempts,
    traffic: Traffic,
    /// What last kept the car from its goal.
    last_trouble: Option<Trouble>,
}

/// The last world, and how far it can be trusted.
#[derive(Debug, Default)]
struct Perception {
    world: World,
    /// The time that its time 0 stands for.
    epoch: f64,
    sensed: Option<f64>,
    missing: Option<String>,
}

impl Supervisor {
    pub fn new(setup: Setup) -> Self {
        Self {
            setup,
            now: f64::NEG_INFINITY,
            perception: Perception {
                missing: Some("map, obstacles or points".into()),
                ..Perception::default()
            },
            odometry: None,
            tracking: None,
            mission: None,
            active: None,
            announce: false,
            halted: false,
            attempts: Attempts::default(),
            traffic: Traffic::default(),
            last_trouble: None,
        }
    }

    pub fn handle(&mut self, now: f64, event: Event) -> Response {
        self.now = self.now.max(now);
        let mut report = None;
        match event {
            Event::World { world, sensed } => {
                self.perception = Perception { world, epoch: now, sensed, missing: None };
                self.prove_again();
            }
            Event::NoWorld(missing) => self.perception.missing = Some(missing),
            Event::Path(poses) => self.assign(poses, false),
            Event::Goal(pose) => self.assign(vec![pose], true),
            Event::Interrupted => self.interrupt(),
            Event::Odometry(odometry) => self.observe(odometry),
            Event::Setup(setup) => self.reconfigure(setup),
            Event::Finished(finished) => report = self.finish(*finished),
            Event::Tick => self.announce = true,
        }
        self.halt_on_lapse();
        self.notice_arrival();
        let job = self.dispatch();
        let due = std::mem::take(&mut self.announce);
        Response { command: due.then(|| self.command()).flatten(), job, report }
    }

    pub fn status(&self) -> Status {
        let kind = self.kind();
        let activity = match (&self.active, &self.mission) {
            (_, Some(mission)) if mission.status == MissionStatus::Arrived => Activity::Arrived,
            (None, _) | (_, None) => Activity::Waiting,
            _ if kind == Some(Kind::Drive) => Activity::Driving,
            (Some(active), _) if self.now < active.end() => Activity::Stopping,
            _ => Activity::Stopped,
        };
        let trouble = self.hindrance().or_else(|| self.last_trouble.clone());
        let emergency = kind == Some(Kind::Emergency);
        Status { activity, trouble, emergency, tracking: self.tracking }
    }

    /// The last world, with its time 0 at `time`.
    pub fn world(&self, time: f64) -> World {
        self.perception.world.after(time - self.perception.epoch)
    }

    fn kind(&self) -> Option<Kind> {
        self.active.as_ref().map(ActiveTrajectory::kind)
    }

    fn command(&self) -> Option<Command> {
        let active = self.active.as_ref()?;
        let from = match self.odometry {
            Some(_) if self.status().activity == Activity::Arrived => self.now,
            Some(odometry) => active.passed(&odometry.pose, self.now),
            None => active.start(),
        };
        Some(active.command(from, &self.setup.vehicle))
    }

    fn activate(&mut self, active: ActiveTrajectory) {
        self.active = Some(active);
        self.attempts.drop_improvement();
        self.announce = true;
    }

    /// What rules out planning now: inputs that have lapsed, or have never come.
    fn hindrance(&self) -> Option<Trouble> {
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
        stale(self.perception.sensed?, settings.obstacle_timeout).then_some(Trouble::StaleObstacles)
    }

    fn reconfigure(&mut self, setup: Setup) {
        let old = std::mem::replace(&mut self.setup, setup);
        if (Setup { supervisor: self.setup.supervisor.clone(), ..old }) != self.setup {
            self.prove_again();
            if let Some(mission) = &mut self.mission {
                mission.outdate();
                self.attempts.supersede(self.now);
            }
        }
    }
}

#[cfg(test)]
mod tests;
