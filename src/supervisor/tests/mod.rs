//! The supervisor with the real planner, a clock of our own and a car that follows exactly.

mod ground;
mod inputs;
mod missions;
mod operator;
mod people;
mod replanning;
mod stopping;
mod stopping_in_traffic;

use super::*;
use crate::model::vehicle::State;
use crate::model::world::{Layer, Obstacle};

const TICK: f64 = 0.05;

struct Harness {
    supervisor: Supervisor,
    now: f64,
    /// Where the car is. It follows the command unless it is `held`.
    car: State,
    held: bool,
    sends_odometry: bool,
    /// s that a job takes
    latency: f64,
    /// With when it went out.
    job: Option<(f64, PlanJob)>,
    commands: Vec<Command>,
    reports: Vec<Report>,
}

fn setup() -> Setup {
    let mut setup = Setup::default();
    setup.plan = setup.plan.without_deadlines();
    setup.limits.max_steering_rate = 0.7;
    (setup.plan.optimizer.comfort_acceleration, setup.plan.optimizer.acceleration_ramp) =
        (0.75, 0.6);
    setup
}

/// From the origin along x for 60 m, and over to `y` in the middle third.
fn path(y: f64) -> Vec<Pose> {
    [(0.0, 0.0), (20.0, 0.0), (40.0, y), (60.0, y)].map(|(x, y)| Pose::new(x, y, 0.0)).into()
}

fn route(poses: Vec<Pose>) -> Event {
    Event::Path(poses.into())
}

fn rectangle([x0, y0, x1, y1]: [f64; 4]) -> Obstacle {
    Obstacle::still(vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
}

fn barrier(x: f64) -> Obstacle {
    rectangle([x, -20.0, x + 1.0, 20.0])
}

fn world(obstacles: impl IntoIterator<Item = Obstacle>) -> World {
    World::new([Layer::obstacles(obstacles.into_iter().collect()).unwrap()])
}

fn assert_same(a: &State, b: &State) {
    let rates = |s: &State| [s.pose.yaw, s.speed, s.acceleration, s.curvature];
    let alike = rates(a).iter().zip(rates(b)).all(|(a, b)| (a - b).abs() < 1e-4);
    assert!(alike && a.pose.distance(&b.pose) < 1e-4, "{a:?}\n{b:?}");
}

impl Harness {
    fn new() -> Self {
        Self {
            supervisor: Supervisor::new(setup()),
            now: 100.0,
            car: State::default(),
            held: false,
            sends_odometry: false,
            latency: 0.0,
            job: None,
            commands: Vec::new(),
            reports: Vec::new(),
        }
    }

    /// With odometry and an empty world, at rest at the origin.
    fn ready() -> Self {
        let mut harness = Self { sends_odometry: true, ..Self::new() };
        harness.see([]);
        harness.run(TICK);
        harness
    }

    /// At full speed on the straight path, about 10 m along it.
    fn cruising() -> Self {
        let mut harness = Self::ready();
        harness.send(route(path(0.0)));
        harness.run(3.0);
        assert!(
            harness.car.speed > 5.5 && (8.0..12.0).contains(&harness.car.pose.x),
            "{:?}",
            harness.car
        );
        harness
    }

    fn send(&mut self, event: Event) {
        let Actions { command, job, report } = self.supervisor.handle(self.now, event);
        self.commands.extend(command);
        self.reports.extend(report);
        if let Some(job) = job {
            assert!(self.job.replace((self.now, job)).is_none(), "two jobs are out");
        }
        if let Some((_, job)) = self.job.take_if(|(since, _)| self.now >= *since + self.latency) {
            self.send(Event::Finished(job.run()));
        }
    }

    fn see(&mut self, obstacles: impl IntoIterator<Item = Obstacle>) {
        self.send(Event::World(Scene { world: world(obstacles), ..Scene::default() }));
    }

    fn run(&mut self, seconds: f64) {
        for _ in 0..(seconds / TICK).round() as u32 {
            self.now += TICK;
            if !self.held && !self.commands.is_empty() {
                self.car = self.commanded(0.0);
            }
            if self.sends_odometry {
                let State { pose, speed, curvature, .. } = self.car;
                let yaw_rate = speed * curvature;
                self.send(Event::Odometry(Odometry { stamp: self.now, pose, speed, yaw_rate }));
            }
            self.send(Event::Tick);
        }
    }

    fn command(&self) -> &Command {
        self.commands.last().unwrap()
    }

    /// What the last command asks for, `ahead` seconds from now.
    fn commanded(&self, ahead: f64) -> State {
        self.command().trajectory().state_at(self.now + ahead - self.command().stamp())
    }

    fn destination(&self) -> Pose {
        self.commanded(f64::INFINITY).pose
    }

    fn activity(&self) -> Activity {
        self.supervisor.status().activity
    }

    fn trouble(&self) -> Option<&'static str> {
        self.supervisor.status().trouble.as_ref().map(Trouble::name)
    }

    fn assert_arrives(&mut self, goal: Pose) {
        self.run(30.0);
        assert_eq!((self.activity(), self.trouble()), (Activity::Arrived, None));
        assert!(self.car.pose.distance(&goal) < 1e-3, "{:?}", self.car);
    }
}

/// The bumper's distance ahead of the rear axle.
const NOSE: f64 = 3.885;

fn hardest_braking(command: &Command) -> f64 {
    command.trajectory().samples(0.01).map(|(_, state)| -state.acceleration).fold(0.0, f64::max)
}
