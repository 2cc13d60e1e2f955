//! What one run published, over time.

use serde_json::{Value, json};

use super::series::{Series, rounded_all};
use crate::model::geometry::wrap;
use crate::model::vehicle::Vehicle;
use crate::node::messages::{self as msg, PlanReport, decode};
use crate::node::{NODE_NAME, Output};
use crate::tools::replay::gap::Setpoint;
use crate::tools::replay::motion::RecordedMotion;

/// Bytes for each of the series.
const TRAJECTORY_BUDGET: usize = 700_000;
const COMMAND_BUDGET: usize = 350_000;
const STATE_BUDGET: usize = 150_000;
const REPORT_BUDGET: usize = 300_000;
/// s between pictures of a trajectory that only slides on with its horizon.
const SLIDING_PERIOD: f64 = 1.0;
/// m by which the line between two points that are shown may miss the trajectory.
const MAX_SAGITTA: f64 = 0.02;
/// A point is also shown once the steering has changed by this many rad since the last, or the
/// acceleration by this many m/s², or this many seconds have passed in which the speed changed.
const STEERING_STEP: f64 = 0.04;
const ACCELERATION_STEP: f64 = 0.7;
const TIME_STEP: f64 = 0.5;
const MAX_POINTS: usize = 2000;
/// The most characters of any text from a bag.
const MAX_TEXT: usize = 400;

#[derive(Default)]
pub(super) struct ReportedRun {
    /// The last message on `~/trajectory`, until it is decoded.
    unread: Option<Vec<u8>>,
    motion: Option<RecordedMotion>,
    /// When a trajectory was last shown, its id, and the x and y of its end.
    shown: Option<(f64, u32, Option<[f64; 2]>)>,
    /// The last state and reason.
    state: [String; 2],
    trajectories: Series,
    commands: Series,
    states: Series,
    reports: Series,
}

impl ReportedRun {
    /// Takes a message, and says whether it is news that the rest of the page should keep up with.
    /// One that cannot be decoded is for the comparison to refuse.
    pub fn hear(&mut self, time: f64, output: Output, data: &[u8]) -> bool {
        match output {
            Output::Trajectory => self.unread = Some(data.to_vec()),
            Output::Report => return decode(data).is_ok_and(|report| self.report(time, &report)),
            Output::Diagnostics => {
                return decode(data).is_ok_and(|array| self.diagnose(time, &array));
            }
            _ => {}
        }
        false
    }

    fn report(&mut self, time: f64, report: &PlanReport) -> bool {
        let PlanReport { status, reason, detail, has_location, location, length, duration, .. } =
            report;
        let (status, detail) = match *status {
            PlanReport::OK => ("plan", format!("{length:.1} m in {duration:.1} s")),
            PlanReport::REFUSED => ("refusal", short(detail)),
            PlanReport::BAD_INPUT => ("bad input", short(detail)),
            _ => return false,
        };
        let place = has_location.then(|| rounded_all([location.x, location.y]));
        self.reports.insert(time, REPORT_BUDGET, &json!([status, short(reason), detail, place]));
        true
    }

    fn diagnose(&mut self, time: f64, array: &msg::DiagnosticArray) -> bool {
        let name = format!("{NODE_NAME}: driving");
        let Some(status) = array.status.iter().find(|status| status.name == name) else {
            return false;
        };
        let value =
            |key| status.values.iter().find(|pair| pair.key == key).map(|pair| short(&pair.value));
        let mut state = ["state", "reason"].map(|key| value(key).unwrap_or_default());
        if value("emergency").is_some_and(|emergency| emergency == "true") {
            state[0] = "emergency".into();
        }
        let is_news = state != self.state;
        if is_news {
            self.states.insert(
                time,
                STATE_BUDGET,
                &json!([state[0], state[1], short(&status.message)]),
            );
            self.state = state;
        }
        is_news
    }

    /// Notes the trajectory in force at `time`, which is `now` by the node's clock.
    pub fn sample(&mut self, time: f64, now: i64, vehicle: &Vehicle) {
        if let Some(bytes) = self.unread.take() {
            self.motion = decode::<msg::Trajectory>(&bytes).ok().map(RecordedMotion::from);
        }
        let Some(motion) = &self.motion else { return };
        let age = now.saturating_sub(motion.stamp) as f64 / 1e9;
        self.commands.offer(time, COMMAND_BUDGET, || {
            let state = (!motion.points.is_empty()).then(|| motion.state_at(age));
            state
                .map(|state| rounded_all([state.speed, vehicle.steering_angle(state.curvature)]))
                .into()
        });
        let end = motion.poses().last().map(|pose| [pose.x, pose.y]);
        let is_news = self.shown.is_none_or(|(when, id, old_end)| {
            id != motion.id || (old_end != end && time >= when + SLIDING_PERIOD)
        });
        if is_news && self.trajectories.is_due(time) {
            self.shown = Some((time, motion.id, end));
            self.trajectories.offer(time, TRAJECTORY_BUDGET, || picture(motion, age));
        }
    }

    pub fn series(&self) -> [(&'static str, &Series); 4] {
        [
            ("trajectories", &self.trajectories),
            ("commands", &self.commands),
            ("states", &self.states),
            ("reports", &self.reports),
        ]
    }
}

fn short(text: &str) -> String {
    text.chars().take(MAX_TEXT).collect()
}

/// The points that it takes to draw `motion`, with their times from when it is `age` seconds old.
fn picture(motion: &RecordedMotion, age: f64) -> Value {
    let mut points = motion.points.clone();
    points.dedup_by(|(time, point), (since, kept)| {
        let (new, old) = (&point.state, &kept.state);
        wrap(new.pose.yaw - old.pose.yaw).abs() * new.pose.distance(&old.pose) / 8.0 < MAX_SAGITTA
            && (point.steering - kept.steering).abs() < STEERING_STEP
            && (new.acceleration - old.acceleration).abs() < ACCELERATION_STEP
            && (*time < *since + TIME_STEP || (new.speed - old.speed).abs() < 1e-3)
            && point.gear == kept.gear
    });
    let row = |(time, Setpoint { state, steering, .. }): &(f64, Setpoint)| {
        rounded_all([
            time - age,
            state.pose.x,
            state.pose.y,
            state.pose.yaw,
            state.speed,
            *steering,
        ])
    };
    let thinned = points.iter().step_by(points.len().div_ceil(MAX_POINTS).max(1));
    json!({"kind": motion.kind, "points": Value::from_iter(thinned.chain(motion.points.last()).map(row))})
}
