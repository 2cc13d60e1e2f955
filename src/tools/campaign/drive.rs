//! One scene, played to the node through its topics.

use fastrand::Rng;

use super::contacts::ContactJudge;
use super::geometry::{Point, place};
use super::judge::{Judge, Knowledge, Told};
use super::orders::Orders;
use super::scene::{Mishap, RandomScene, rectangle};
use super::sensors::{SensorOutput, scan, track};
use crate::model::geometry::Pose;
use crate::model::vehicle::State;
use crate::node::messages::{self as msg, Header, OperatorCommand as Command, decode, encode};
use crate::node::{Effects, Input, Job, Node, Output};
use crate::tools::measures::{Measures, Meter};
use crate::tools::sim::feed::{InputMessage, points};
use crate::tools::sim::lidar::Lidar;
use crate::tools::sim::{Driver, STEP};

/// Steps between odometry messages, ticks, and the sensor's messages.
const PERIODS: [u64; 3] = [5, 5, 10];

/// s after which a car that has not arrived is stuck.
const TIME_LIMIT: f64 = 90.0;

/// m: the diagonal of a cell of the node's grid for points near the car.
const CELL: f64 = 0.05;

/// How a run ended.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum RunEnding {
    Arrived,
    /// With what the node last said.
    Stuck(String),
    /// It touched something that came too late for any braking. With what that was.
    Unavoidable(String),
    /// The node broke a promise, or the car touched something that it could have stopped for.
    Fault(String),
}

/// What came of one seed.
#[derive(Clone, Debug)]
pub(crate) struct SeedResult {
    pub seed: u64,
    pub ending: RunEnding,
    /// How many published trajectories were judged.
    pub messages: u64,
    /// In the world as the node saw it.
    pub measures: Measures,
}

impl SeedResult {
    pub fn fault(&self) -> Option<&str> {
        if let RunEnding::Fault(fault) = &self.ending { Some(fault) } else { None }
    }
}

/// A measurement on its way, with what it tells.
enum Post {
    Odometry(State),
    /// For each thing that is seen, its number too.
    Things(Vec<(usize, Told)>),
}

struct CampaignDrive<'a> {
    scene: RandomScene,
    random: Rng,
    node: Node,
    driver: Driver,
    lidar: Option<Lidar>,
    judge: Judge,
    steps: u64,
    /// What the localisation adds to the truth.
    error: Point,
    /// Until when no odometry arrives, and nothing from the sensor.
    dark_until: [f64; 2],
    /// Each with when it is due, and when it was measured.
    in_transit: Vec<(f64, f64, Post, Vec<InputMessage>)>,
    plan: Option<(f64, Job)>,
    known: Knowledge,
    contacts: ContactJudge,
    /// The id of the last message that was judged, and the stamp of the things that it was judged by.
    judged: (u32, f64),
    orders: Orders,
    status: String,
    messages: u64,
    meter: Meter,
    log: &'a mut dyn FnMut(String),
}

/// Drives the scene of `seed`, and tells `log` what happens.
pub(crate) fn drive(seed: u64, mut log: impl FnMut(String)) -> SeedResult {
    let mut random = Rng::with_seed(seed);
    let scene = RandomScene::new(&mut random);
    let (vehicle, limits) = (*scene.config.vehicle, scene.config.limits);
    log(format!(
        "{limits:?}\n{:?}, lidar {:?}, horizon {}",
        scene.car, scene.lidar, scene.config.outputs.horizon
    ));
    let mut drive = CampaignDrive {
        node: Node::reproducible(scene.config.clone()),
        driver: Driver::new(vehicle, limits, State::default(), scene.car, seed),
        lidar: scene.lidar.map(|range| Lidar::new(range, seed)),
        known: Knowledge {
            blur: if scene.lidar.is_some() { CELL } else { 0.0 },
            ..Knowledge::default()
        },
        judge: Judge {
            vehicle,
            limits,
            brakes: scene.car.1.drive_gain.min(1.0),
            brake_delay: scene.car.1.response.map_or(0.0, |car| car.delay + car.drive_lag),
        },
        scene,
        random,
        steps: 0,
        error: [0.0; 2],
        dark_until: [0.0; 2],
        in_transit: Vec::new(),
        plan: None,
        contacts: ContactJudge::default(),
        judged: (0, 0.0),
        orders: Orders::default(),
        status: String::new(),
        messages: 0,
        meter: Meter::default(),
        log: &mut log,
    };
    let ending = loop {
        if let Err(ending) = drive.step() {
            break ending;
        }
    };
    SeedResult { seed, ending, messages: drive.messages, measures: drive.meter.measures() }
}

fn stamp(time: f64) -> i64 {
    1_000_000_000 + (time * 1e9).round() as i64
}

impl CampaignDrive<'_> {
    fn time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    fn say(&mut self, text: impl std::fmt::Display) {
        let (time, State { pose, speed, .. }) = (self.time(), self.driver.state());
        (self.log)(format!(
            "{time:6.2} s ({:6.2}, {:6.2}) {speed:5.2} m/s: {text}",
            pose.x, pose.y
        ));
    }

    /// Fails with the ending, once there is one.
    fn step(&mut self) -> Result<(), RunEnding> {
        let (now, [odometry, tick, sensor]) =
            (self.time(), PERIODS.map(|period| self.steps.is_multiple_of(period)));
        while let Some((_, mishap)) = self.scene.mishaps.pop_if(|(due, _)| *due <= now) {
            self.suffer(mishap)?;
        }
        if odometry {
            self.measure();
        }
        if sensor {
            self.sense();
            let truth = self.driver.state();
            let car = State { pose: self.believed(truth.pose), ..truth };
            self.meter.note(&self.node, stamp(now), &car, &self.node.world(stamp(now)));
        }
        while let Some(index) = self.in_transit.iter().position(|(due, ..)| *due <= now) {
            let (_, measured_at, post, messages) = self.in_transit.remove(index);
            self.deliver(measured_at, post, messages)?;
        }
        if self.steps == 20 {
            self.send_route(0, f64::INFINITY)?;
        }
        if let Some((_, job)) = self.plan.take_if(|(due, _)| *due <= now) {
            let effects = self.node.finish(stamp(now), job.run());
            self.apply(effects)?;
        }
        if tick {
            let effects = self.node.tick(stamp(now));
            self.apply(effects)?;
        }
        self.driver.step(now);
        self.steps += 1;
        self.contacts.driven += self.driver.state().speed.abs() * STEP;
        if self.steps.is_multiple_of(2) { self.judge_motion() } else { Ok(()) }
    }

    fn suffer(&mut self, mishap: Mishap) -> Result<(), RunEnding> {
        self.say(format_args!("{mishap:.2?}"));
        let (now, car) = (self.time(), self.driver.state().pose);
        match mishap {
            Mishap::Appear(boxes, stays) => self.scene.things.extend(
                boxes.into_iter().map(|corners| rectangle(&car, corners, now..now + stays)),
            ),
            Mishap::Jump(error) => self.error = error,
            Mishap::Push(factor) => {
                self.driver.push(factor);
                // No planner could have known.
                self.contacts.forget();
            }
            Mishap::Blackout { of_odometry, seconds } => {
                self.dark_until[usize::from(!of_odometry)] = now + seconds
            }
            Mishap::Pause(is_paused) => {
                self.orders.forbid(Input::Operator, is_paused.then_some("a pause"));
                return self.order(if is_paused { Command::PAUSE } else { Command::RESUME });
            }
            Mishap::Cancel => {
                self.orders.forbid(Input::Plan, Some("a cancel"));
                return self.order(Command::CANCEL);
            }
            Mishap::Resend(deviation) => {
                let is_beside = |pose: &Pose| pose.distance(&car) < 3.0;
                let first = self.scene.route.iter().position(is_beside).unwrap_or(0);
                return self.send_route(first, deviation);
            }
            Mishap::Zone(zone) => {
                let outline = |corners| rectangle(&car, corners, 0.0..0.0).at(now);
                return self.send_zone(zone.map(|(corners, speed)| (outline(corners), speed)));
            }
            Mishap::Malformed(topic) => {
                if matches!(topic, Input::Plan | Input::SpeedZones) {
                    self.orders.forbid(topic, Some("a malformed message"));
                }
                return self.send((topic, encode(&Header::new(0, "map"))[..14].into()));
            }
        }
        Ok(())
    }

    fn order(&mut self, command: u8) -> Result<(), RunEnding> {
        self.send((Input::Operator, encode(&Command { command, ..Default::default() })))
    }

    fn send_zone(&mut self, zone: Option<(Vec<Point>, f64)>) -> Result<(), RunEnding> {
        let message = |(outline, max_speed): &(Vec<Point>, f64)| msg::SpeedZone {
            polygon: outline.iter().map(|&[x, y]| msg::Point { x, y, z: 0.0 }).collect(),
            max_speed: *max_speed,
        };
        let zones = zone.iter().map(message).collect();
        self.orders.forbid(Input::SpeedZones, None);
        self.orders.zone = zone;
        let header = Header::new(0, "map");
        self.send((Input::SpeedZones, encode(&msg::SpeedZoneArray { header, zones })))
    }

    fn send_route(&mut self, first: usize, max_deviation: f64) -> Result<(), RunEnding> {
        let sway = self.random.f64() * 0.1;
        let last = self.scene.route.len() - 1;
        let point = |(index, pose): (usize, &Pose)| {
            let [x, y] = place(pose, [0.0, sway * ((last - index) as f64 / 40.0).min(1.0)]);
            let pose = msg::Pose::planar(x, y, pose.yaw);
            msg::RoutePoint { pose, max_speed: f64::INFINITY, max_deviation }
        };
        let points: Vec<_> = self.scene.route.iter().enumerate().skip(first).map(point).collect();
        let line = points.iter().map(|point| [point.pose.position.x, point.pose.position.y]);
        self.orders.forbid(Input::Plan, None);
        self.orders.keep_to(line.collect(), max_deviation, self.time());
        self.send((Input::Route, encode(&msg::Route { header: Header::new(0, "map"), points })))
    }

    fn believed(&self, pose: Pose) -> Pose {
        Pose::new(pose.x + self.error[0], pose.y + self.error[1], pose.yaw)
    }

    fn post(&mut self, source: usize, post: Post, messages: Vec<InputMessage>) {
        let (now, delay) = (self.time(), self.random.f64() * self.scene.lateness);
        if now >= self.dark_until[source] && self.random.f64() >= self.scene.loss {
            self.in_transit.push((now + delay, now, post, messages));
        }
    }

    fn measure(&mut self) {
        let measured = self.driver.odometry(self.time());
        let pose = self.believed(measured.pose);
        let mut message =
            msg::Odometry { header: Header::new(stamp(self.time()), "map"), ..Default::default() };
        message.pose.pose = msg::Pose::planar(pose.x, pose.y, pose.yaw);
        (message.twist.twist.linear.x, message.twist.twist.angular.z) =
            (measured.speed, measured.yaw_rate);
        let state = State { pose, speed: measured.speed, ..State::default() };
        self.post(0, Post::Odometry(state), vec![(Input::Odom, encode(&message))]);
    }

    fn sense(&mut self) {
        let (now, car) = (self.time(), self.driver.state().pose);
        let base = self.believed(car);
        let SensorOutput { things, messages } = match &mut self.lidar {
            Some(lidar) => scan(lidar, &self.scene, [&car, &base], now, stamp(now)),
            None => track(&self.scene, self.error, now, stamp(now)),
        };
        self.post(1, Post::Things(things), messages);
    }

    /// A measurement that is older than the last of its kind tells nothing.
    fn deliver(
        &mut self,
        measured_at: f64,
        post: Post,
        mut messages: Vec<InputMessage>,
    ) -> Result<(), RunEnding> {
        let now = self.time();
        let reading = messages.pop();
        messages.into_iter().try_for_each(|message| self.send(message))?;
        match post {
            Post::Odometry(state)
                if self.known.odometry.is_none_or(|(last, _)| last < measured_at) =>
            {
                self.known.odometry = Some((measured_at, state));
            }
            Post::Things(things) if self.known.seen_at <= measured_at => {
                for (number, _) in &things {
                    self.contacts.see(*number, now, self.dark_until[1]);
                }
                (self.known.seen_at, self.known.things) =
                    (measured_at, things.into_iter().map(|(_, thing)| thing).collect());
            }
            _ => {}
        }
        reading.map_or(Ok(()), |message| self.send(message))
    }

    fn send(&mut self, (topic, bytes): InputMessage) -> Result<(), RunEnding> {
        let mut effects = self.node.receive(stamp(self.time()), topic, &bytes);
        if matches!(topic, Input::Obstacles | Input::Points | Input::SpeedZones) {
            // The reading is not in the node's world until its job has been run.
            effects.messages.retain(|(topic, _)| *topic != Output::Trajectory);
        }
        self.apply(effects)
    }

    fn apply(&mut self, Effects { messages, jobs, reports, .. }: Effects) -> Result<(), RunEnding> {
        self.meter.note_plans(&reports);
        for (topic, bytes) in messages {
            match topic {
                Output::Trajectory => self.follow(
                    &decode(&bytes).map_err(|error| RunEnding::Fault(error.to_string()))?,
                )?,
                Output::Diagnostics => {
                    let said = decode::<msg::DiagnosticArray>(&bytes)
                        .map(|mut all| all.status.swap_remove(0).message)
                        .unwrap_or_default();
                    if said != self.status {
                        self.say(&said);
                        self.status = said;
                    }
                }
                _ => {}
            }
        }
        for job in jobs {
            if job.is_plan() {
                self.plan = Some((self.time() + self.random.f64() * self.scene.lateness, job));
            } else {
                let effects = self.node.finish(stamp(self.time()), job.run());
                self.apply(effects)?;
            }
        }
        Ok(())
    }

    fn follow(&mut self, message: &msg::Trajectory) -> Result<(), RunEnding> {
        let start = (message.header.stamp.nanos() - stamp(0.0)) as f64 / 1e9;
        let mut points: Vec<_> =
            points(message).into_iter().map(|(time, state)| (start + time, state)).collect();
        if message.kind == msg::Trajectory::DRIVE
            && let Some(fault) = self.orders.broken_by(&points, self.time(), &self.judge.limits)
        {
            return Err(RunEnding::Fault(format!("a DRIVE at {:.2} s {fault}", self.time())));
        }
        // What remains of a message that was judged by the same knowledge holds as the whole did.
        if std::mem::replace(&mut self.judged, (message.id, self.known.seen_at))
            != (message.id, self.known.seen_at)
        {
            self.messages += 1;
            if let Some(fault) =
                self.judge.broken_promise(message.kind, &points, self.time(), &self.known)
            {
                let kind = ["DRIVE", "STOP", "EMERGENCY_STOP"][usize::from(message.kind)];
                return Err(RunEnding::Fault(format!("a {kind} at {:.2} s {fault}", self.time())));
            }
        }
        // The controller is misled by the localisation just as the node is.
        for (_, state) in &mut points {
            (state.pose.x, state.pose.y) =
                (state.pose.x - self.error[0], state.pose.y - self.error[1]);
        }
        self.driver.follow(0.0, points);
        Ok(())
    }

    fn judge_motion(&mut self) -> Result<(), RunEnding> {
        let (now, car) = (self.time(), self.driver.state());
        self.contacts.check(&self.judge, &car, &mut self.scene.things, now)?;
        let goal = self.scene.route[self.scene.route.len() - 1];
        if self.status == "arrived" && car.speed == 0.0 {
            let miss = self.believed(car.pose).distance(&goal);
            let is_there = miss < 0.25 * self.judge.vehicle.width
                || self.known.odometry.is_some_and(|(_, told)| {
                    told.pose.distance(&goal) < 0.25 * self.judge.vehicle.width
                });
            Err(if is_there {
                RunEnding::Arrived
            } else {
                RunEnding::Fault(format!("it has arrived {miss:.2} m from its goal"))
            })
        } else if now > TIME_LIMIT {
            Err(RunEnding::Stuck(self.status.clone()))
        } else {
            Ok(())
        }
    }
}
