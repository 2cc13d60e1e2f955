//! From what the supervisor says to bytes on a topic.

#[cfg(feature = "autoware")]
mod autoware;
mod diagnostics;
mod markers;
mod report;
mod trajectory;

use std::sync::Arc;
use std::time::Duration;

use diagnostics::Diagnostics;
use markers::LastPlan;
pub(super) use markers::MarkerScene;

use super::Output;
use super::messages::{self as msg, Message, PlanReport, encode};
use crate::model::trajectory::Trajectory;
use crate::node::config::Config;
use crate::supervisor::{Command, Kind, Report, Restriction, Status, Trouble};

/// ns between drawings of the markers.
const DRAWING_PERIOD: i64 = 200_000_000;

/// ns between publications of `~/status` while nothing but its figures change.
const STATUS_PERIOD: i64 = 200_000_000;

/// The part of the next [`Effects`](super::Effects) that is to be published or saved.
#[derive(Debug, Default)]
pub(super) struct Outbox {
    pub messages: Vec<(Output, Vec<u8>)>,
    pub reports: Vec<PlanReport>,
    pub failures: Vec<(&'static str, Report)>,
}

impl Outbox {
    fn publish(&mut self, topic: Output, message: &impl Message) {
        self.messages.push((topic, encode(message)));
    }
}

/// What has been published so far, and what is about to be.
#[derive(Debug, Default)]
pub(super) struct Outbound {
    pub outbox: Outbox,
    hides_wall_times: bool,
    command: Option<Command>,
    command_id: u32,
    waiting_for: Option<String>,
    /// When `~/status` was last published, with its state, its reason and the restriction.
    status: Option<(i64, [&'static str; 3], bool)>,
    diagnostics: Diagnostics,
    pub last_plan: LastPlan,
    is_drawing: bool,
    drawn_at: i64,
}

impl Outbound {
    pub fn without_wall_times() -> Self {
        Self { hides_wall_times: true, ..Self::default() }
    }

    /// Forgets the last command and plan.
    pub fn forget(&mut self) {
        (self.command, self.last_plan) = Default::default();
    }

    /// Publishes a `command` whose time 0 is `start`.
    pub fn command(&mut self, command: Command, start: i64, config: &Config) {
        let kind = match command.kind() {
            Kind::Drive => msg::Trajectory::DRIVE,
            Kind::Stop => msg::Trajectory::STOP,
            Kind::Emergency => msg::Trajectory::EMERGENCY_STOP,
        };
        if !self.command.as_ref().is_some_and(|last| continues(last, &command)) {
            self.command_id = self.command_id.wrapping_add(1);
        }
        let (header, motion) =
            (msg::Header::new(start, &config.inputs.frame), command.trajectory());
        let message = msg::Trajectory {
            header,
            id: self.command_id,
            kind,
            points: trajectory::points(motion, config),
        };
        self.outbox.publish(Output::Trajectory, &message);
        self.outbox.publish(Output::Path, &trajectory::path(&message, config));
        self.command = Some(command);
    }

    pub fn last_command(&self) -> Option<&Command> {
        self.command.as_ref()
    }

    /// Publishes Autoware's form of a `motion` whose time 0 is `start`, for a car at `height`.
    /// A planner that `gives_up` sends one point, on which Autoware returns to lane driving.
    #[cfg_attr(not(feature = "autoware"), allow(unused_variables))]
    pub fn autoware(
        &mut self,
        now: i64,
        motion: &Trajectory,
        start: i64,
        height: f64,
        gives_up: bool,
        config: &Config,
    ) {
        #[cfg(feature = "autoware")]
        {
            let mut message = autoware::message(now, motion, start, height, config);
            message.points.truncate(if gives_up { 1 } else { usize::MAX });
            self.outbox.publish(Output::Autoware, &message);
        }
    }

    /// Tells Autoware whether the car is parked.
    #[cfg_attr(not(feature = "autoware"), allow(unused_variables))]
    pub fn completed(&mut self, data: bool) {
        #[cfg(feature = "autoware")]
        self.outbox.publish(Output::Completed, &msg::std_msgs::Bool { data });
    }

    /// Reports a plan that has come back.
    pub fn planned(&mut self, now: i64, report: Report, index_time: Duration, config: &Config) {
        let failure = match &report.outcome {
            Ok(outcome) => {
                let summary = PlanReport::of(outcome, report.concession, index_time);
                let refusal = outcome.result.as_ref().err();
                self.last_plan = LastPlan {
                    trace: Arc::new(outcome.trace.clone()),
                    refused_at: refusal.and_then(|refusal| refusal.pose),
                    report: (!self.hides_wall_times).then(|| summary.clone()),
                };
                self.report(now, summary, config);
                refusal.map(|refusal| refusal.reason.name())
            }
            Err(panic) => {
                let crash = Trouble::Crashed(panic.clone());
                let notice =
                    PlanReport::notice(PlanReport::REFUSED, crash.name(), crash.to_string());
                self.report(now, notice, config);
                Some(crash.name())
            }
        };
        if let Some(reason) = failure.filter(|_| !report.repeated) {
            self.outbox.failures.push((reason, report));
        }
    }

    /// Reports that something from `source` was not used.
    pub fn skipped(
        &mut self,
        now: i64,
        source: &'static str,
        reason: &str,
        cause: &str,
        config: &Config,
    ) {
        let detail = format!("{source}: {cause}");
        self.diagnostics.note_skipped(now, source, &detail);
        self.report(now, PlanReport::notice(PlanReport::BAD_INPUT, reason, detail), config);
    }

    pub fn note_pose_source(&mut self, is_from_transforms: bool) {
        self.diagnostics.is_pose_from_transforms = is_from_transforms;
    }

    /// Reports what is suspect about the map in use, when that starts.
    pub fn warn_of_map(&mut self, now: i64, warning: Option<String>, config: &Config) {
        if let (None, Some(warning)) = (&self.diagnostics.map_warning, &warning) {
            self.report(
                now,
                PlanReport::notice(PlanReport::BAD_INPUT, "no_walls", warning.clone()),
                config,
            );
        }
        self.diagnostics.map_warning = warning;
    }

    /// Publishes what has changed of `status`, and the diagnostics if they are due.
    pub fn status(&mut self, now: i64, status: &Status, config: &Config) {
        let missing =
            status.trouble.as_ref().filter(|trouble| matches!(trouble, Trouble::Missing(_)));
        let waiting_for = missing.map(Trouble::to_string);
        if let Some(detail) = waiting_for.clone().filter(|_| waiting_for != self.waiting_for) {
            self.report(now, PlanReport::notice(PlanReport::WAITING, "waiting", detail), config);
        }
        self.waiting_for = waiting_for;
        let [state, reason] = status.words();
        let source =
            status.restriction.as_ref().map_or("none", |restriction| restriction.cause.name());
        let is_repeat = |(at, words, emergency): (i64, [&str; 3], bool)| {
            (0..STATUS_PERIOD).contains(&(now - at))
                && (words, emergency) == ([state, reason, source], status.emergency)
        };
        if !self.status.is_some_and(is_repeat) {
            self.status = Some((now, [state, reason, source], status.emergency));
            let message = msg::Status {
                header: msg::Header::new(now, &config.inputs.frame),
                state: state.into(),
                reason: reason.into(),
                detail: status
                    .trouble
                    .as_ref()
                    .map(Trouble::to_string)
                    .or(status.next_stop.map(|stop| stop.to_string()))
                    .unwrap_or_default(),
                emergency: status.emergency,
                distance_left: status.distance_left,
                time_left: status.time_left,
            };
            self.outbox.publish(Output::Status, &message);
            self.outbox.publish(
                Output::Restriction,
                &restriction(message.header, source, status.restriction.as_ref()),
            );
        }
        if let Some(status) = self.diagnostics.due(now, status) {
            self.outbox.publish(
                Output::Diagnostics,
                &msg::DiagnosticArray { header: msg::Header::new(now, ""), status },
            );
        }
    }

    /// True if the markers are to be drawn now. They must then be brought to [`Self::drawn`].
    pub fn begin_drawing(&mut self, now: i64, config: &Config) -> bool {
        let is_too_soon = self.is_drawing || (0..DRAWING_PERIOD).contains(&(now - self.drawn_at));
        let is_due = config.outputs.markers && !is_too_soon;
        if is_due {
            (self.is_drawing, self.drawn_at) = (true, now);
        }
        is_due
    }

    pub fn drawn(&mut self, markers: Option<Vec<u8>>) {
        self.is_drawing = false;
        self.outbox.messages.extend(markers.map(|bytes| (Output::Markers, bytes)));
    }

    fn report(&mut self, now: i64, report: PlanReport, config: &Config) {
        let report = PlanReport { header: msg::Header::new(now, &config.inputs.frame), ..report };
        let shown = if self.hides_wall_times { &report.without_wall_times() } else { &report };
        self.outbox.publish(Output::Report, shown);
        self.outbox.reports.push(report);
    }
}

fn restriction(
    header: msg::Header,
    source: &str,
    binding: Option<&Restriction>,
) -> msg::Restriction {
    let place = binding.and_then(|binding| binding.cause.place());
    msg::Restriction {
        header,
        source: source.into(),
        detail: binding.map(|binding| binding.cause.to_string()).unwrap_or_default(),
        speed: binding.map_or(f64::NAN, |binding| binding.speed),
        distance: binding.map_or(f64::NAN, |binding| binding.from.max(0.0)),
        has_location: place.is_some(),
        location: place
            .map(|place| msg::Point { x: place.x, y: place.y, z: 0.0 })
            .unwrap_or_default(),
    }
}

/// Whether `next` is what remains of `last`: it comes to rest in the same place at the same time.
fn continues(last: &Command, next: &Command) -> bool {
    let end = |command: &Command| {
        let motion = command.trajectory();
        (command.stamp() + motion.duration(), motion.state_at(motion.duration()).pose)
    };
    let ((was_due, was_at), (is_due, is_at)) = (end(last), end(next));
    let is_on_time = (is_due - was_due.max(next.stamp())).abs() < 1e-6;
    last.kind() == next.kind() && is_on_time && was_at.distance(&is_at) < 1e-4
}
