//! The simulated car in the world that a bag recorded.
//!
//! The recorded odometry still places the recorded sensors, but the node is told that the car is
//! where the simulated one is. That one takes over when the node first commands a motion.

use crate::model::vehicle::State;
use crate::node::messages::{self as msg, decode};
use crate::node::{Effects, Node, Output};
use crate::supervisor::{Activity, Odometry};
use crate::tools::measures::Meter;
use crate::tools::sim::feed::points;
use crate::tools::sim::{Driver, STEP};

/// ns between the simulated car's odometry messages.
const ODOMETRY_PERIOD: i64 = 20_000_000;

/// ns of the node's time that the car is simulated across. After a longer gap it starts afresh.
const LONGEST_GAP: i64 = 5_000_000_000;

/// After the bag's end, the ns for which the car may stand, and for which it may drive on.
const LONGEST_STAND: i64 = 10_000_000_000;
const LONGEST_OVERTIME: i64 = 300_000_000_000;

#[derive(Default)]
pub(super) struct ClosedLoop {
    car: Option<TakenOverCar>,
    pub meter: Meter,
    /// The id of the last plan that was measured for want of a car.
    measured_plan: Option<u32>,
    /// The recording time at which the simulated car was first a length from the recorded one.
    pub valid_until: Option<i64>,
}

struct TakenOverCar {
    driver: Driver,
    /// By the node's clock: its time 0, its last odometry, and its last motion.
    epoch: i64,
    measured_at: i64,
    moved_at: i64,
    steps: u64,
}

impl TakenOverCar {
    fn time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    fn stamp(&self) -> i64 {
        self.epoch + (self.time() * 1e9).round() as i64
    }
}

impl ClosedLoop {
    pub fn state(&self) -> Option<State> {
        self.car.as_ref().map(|car| car.driver.state())
    }

    /// Whether the car, whose bag `ended` at that time, has yet to get as far as it will.
    pub fn needs_overtime(&self, ended: i64, now: i64) -> bool {
        self.car.as_ref().is_some_and(|car| {
            self.meter.is_on_its_way()
                && now - car.moved_at.max(ended) < LONGEST_STAND
                && now - ended < LONGEST_OVERTIME
        })
    }

    /// Drives the car on to `now`, and tells `node` where it is. `time` is the recorder's.
    pub fn advance(&mut self, node: &mut Node, time: i64, now: i64) -> Effects {
        // A person at the wheel drives as the bag says.
        let is_by_hand = node.status().activity == Activity::Disengaged;
        let is_lost =
            |car: &mut TakenOverCar| !(-LONGEST_GAP..LONGEST_GAP).contains(&(now - car.stamp()));
        if self.car.take_if(|car| is_by_hand || is_lost(car)).is_some() {
            return node.substitute_odometry(now, None);
        }
        let Some(car) = &mut self.car else { return Effects::default() };
        while car.stamp() + (STEP * 1e9) as i64 <= now {
            car.driver.step(car.time());
            car.steps += 1;
        }
        if car.stamp() - car.measured_at < ODOMETRY_PERIOD {
            return Effects::default();
        }
        let state = car.driver.state();
        car.measured_at = car.stamp();
        if state.speed != 0.0 {
            car.moved_at = now;
        }
        let length = node.config().vehicle.length();
        if node.measured_pose().is_some_and(|recorded| recorded.distance(&state.pose) > length) {
            self.valid_until.get_or_insert(time);
        }
        self.meter.note(node, car.stamp(), &state, &node.world(car.stamp()));
        node.substitute_odometry(now, Some((car.stamp(), car.driver.odometry(0.0))))
    }

    /// Has the car follow what `node` has published at `now`.
    pub fn obey(&mut self, node: &Node, now: i64, effects: &Effects) {
        self.meter.note_plans(&effects.reports);
        let newest = effects.messages.iter().rfind(|(output, _)| *output == Output::Trajectory);
        let Some(Ok(command)) = newest.map(|(_, bytes)| decode::<msg::Trajectory>(bytes)) else {
            return;
        };
        let (config, stamp) = (node.config(), command.header.stamp.nanos());
        let Some(Odometry { pose, speed, .. }) = node.odometry() else {
            let is_new = self.measured_plan.replace(command.id) != Some(command.id);
            if is_new && command.kind == msg::Trajectory::DRIVE {
                self.meter.note_plan(&config.vehicle, &points(&command), &node.world(stamp));
            }
            return;
        };
        if node.status().activity == Activity::Disengaged {
            return;
        }
        let car = self.car.get_or_insert_with(|| {
            let curvature = command.points.first().map_or(0.0, |point| point.curvature);
            let start = State { pose, speed, acceleration: 0.0, curvature };
            let driver = Driver::new(*config.vehicle, config.limits, start, Default::default(), 0);
            TakenOverCar {
                driver,
                epoch: now,
                measured_at: now - ODOMETRY_PERIOD,
                moved_at: now,
                steps: 0,
            }
        });
        car.driver.follow((stamp - car.epoch) as f64 / 1e9, points(&command));
    }
}
