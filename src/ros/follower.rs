//! `follower_node`: gives a [`FollowerNode`] its messages and its clock.

use std::pin::pin;
use std::process::ExitCode;
use std::time::Duration;

use futures::StreamExt;
use r2r::PublisherUntyped;
use tokio::time::{Instant, sleep, sleep_until};

use super::console::ReportLog;
use super::graph::{Graph, best_effort, latched, reliable};
use super::parameters::{self, Named, USE_SIM_TIME};
use super::{Fallible, profiles, services, system_time, told_to_stop};
use crate::node::config::{Config, FollowerSettings, Parameters};
use crate::node::files::yaml;
use crate::node::follower::FollowerNode;
use crate::node::messages::{self as msg, DiagnosticStatus, Message, decode, encode};
use crate::node::{Input, NODE_NAME, Output};

const NAME: &str = "ipf_follower";

/// ns between diagnostics while nothing changes.
const DIAGNOSTICS_PERIOD: i64 = 1_000_000_000;

#[derive(Clone, Copy)]
enum FollowerTopic {
    Clock,
    Settings,
    Trajectory,
    Location(Input),
}

pub(super) async fn run() -> Fallible<ExitCode> {
    let mut stop = pin!(told_to_stop()?);
    let mut graph = Graph::new(NAME)?;
    let (mut given, _) = parameters::given(&graph.node, &["follower"]);
    let use_sim_time = parameters::take(&mut given, USE_SIM_TIME)?.unwrap_or(false);
    // The planner may have been given the same arguments, and says what came of them.
    let theirs = parameters::sections();
    given.retain(|(name, _)| {
        name.split_once('.').is_none_or(|(section, _)| !theirs.iter().any(|it| it == section))
    });
    let settings: FollowerSettings = parameters::section("follower", given)
        .map_err(|cause| format!("bad parameters: {cause}"))?;
    settings.validate()?;

    let (topic, kind) = settings.output.topic();
    let commands = graph.node.create_publisher_untyped(topic, kind, reliable(1))?;
    let (topic, kind) = (Output::Diagnostics.name(), Output::Diagnostics.message_type());
    let diagnostics = graph.node.create_publisher_untyped(topic, kind, reliable(1))?;
    for (key, output, profile) in [
        (FollowerTopic::Settings, Output::Settings, latched(1)),
        (FollowerTopic::Trajectory, Output::Trajectory, reliable(1)),
    ] {
        graph.subscribe(
            key,
            &output.name().replace('~', NODE_NAME),
            output.message_type(),
            &[profile],
        )?;
    }
    for input in [Input::TfStatic, Input::Tf, Input::Odom, Input::Engaged] {
        profiles::subscribe(&mut graph, FollowerTopic::Location(input), input)?;
    }
    let limit = Input::ControllerLimit;
    let (topic, kind) = (limit.name().replace('~', NODE_NAME), limit.message_type());
    let limits = graph.node.create_publisher_untyped(&topic, kind, reliable(1))?;
    let mut calls = services::offer_parameters(&mut graph.node)?;
    if use_sim_time {
        graph.subscribe(FollowerTopic::Clock, "/clock", msg::Clock::TYPE, &[best_effort(1)])?;
    }
    let mut inbox = graph.spin();

    tracing::info!("waiting for the planner's settings");
    let mut now = if use_sim_time { 0 } else { system_time() };
    let mut running = Running {
        node: FollowerNode::new(now, settings, Config::default()),
        is_configured: false,
        use_sim_time,
        commands,
        limits,
        diagnostics,
        diagnosed: None,
        log: ReportLog::default(),
    };
    let (mut next_tick, mut last_tick) = (Instant::now(), now);
    loop {
        let period = running.node.period();
        let message = tokio::select! {
            biased;
            () = &mut stop => break,
            () = sleep_until(next_tick), if !use_sim_time => None,
            message = inbox.next() => Some(message?),
            Some(call) = calls.next() => {
                call(&mut running);
                continue;
            }
        };
        let before = now;
        now = match &message {
            Some((FollowerTopic::Clock, bytes)) => {
                decode(bytes).map_or(now, |msg::Clock { clock }| clock.nanos())
            }
            _ if use_sim_time => now,
            _ => system_time(),
        };
        if now < before - period {
            running.node.rewind(now);
        }
        match message {
            None => {
                next_tick = (next_tick + Duration::from_nanos(period as u64)).max(Instant::now());
                running.tick(now);
            }
            Some((FollowerTopic::Clock, _)) if now / period != last_tick / period => {
                last_tick = now;
                running.tick(now);
            }
            Some((topic, bytes)) => running.receive(now, topic, &bytes),
        }
    }
    if running.is_configured {
        running.commands.publish_raw(&running.node.halt(now))?;
        sleep(Duration::from_millis(100)).await;
    }
    Ok(ExitCode::SUCCESS)
}

struct Running {
    node: FollowerNode,
    /// Until the planner has said what the vehicle is, nothing is commanded.
    is_configured: bool,
    use_sim_time: bool,
    commands: PublisherUntyped,
    limits: PublisherUntyped,
    diagnostics: PublisherUntyped,
    /// When the diagnostics were last published, and with what reason.
    diagnosed: Option<(i64, &'static str)>,
    log: ReportLog,
}

impl Running {
    fn receive(&mut self, now: i64, topic: FollowerTopic, bytes: &[u8]) {
        let outcome = match topic {
            FollowerTopic::Clock => Ok(()),
            FollowerTopic::Settings => self.configure(bytes),
            FollowerTopic::Trajectory => self.node.follow(now, bytes),
            FollowerTopic::Location(input) => self.node.locate(now, input, bytes),
        };
        if let Err(cause) = outcome {
            self.log.warn("skipped a message", &cause);
        }
    }

    fn configure(&mut self, bytes: &[u8]) -> Result<(), String> {
        let msg::std_msgs::String { data } = decode(bytes).map_err(|error| error.to_string())?;
        self.node
            .configure(Parameters::recorded(&data, &mut Vec::new())?.over(&Config::default())?);
        self.is_configured = true;
        Ok(())
    }

    fn tick(&mut self, now: i64) {
        if !self.is_configured {
            return;
        }
        let mut outcome =
            self.node.tick(now).map_or(Ok(()), |command| self.commands.publish_raw(&command));
        let (reason, message) = self.node.state();
        let has_changed = self.diagnosed.is_none_or(|(_, was)| was != reason);
        if has_changed && self.node.finding().is_some() {
            tracing::warn!("{message}");
        } else if has_changed {
            tracing::info!("{message}");
        }
        if has_changed
            || self.diagnosed.is_some_and(|(at, _)| !(0..DIAGNOSTICS_PERIOD).contains(&(now - at)))
        {
            self.diagnosed = Some((now, reason));
            let level = if reason == "ok" { DiagnosticStatus::OK } else { DiagnosticStatus::WARN };
            let values =
                vec![msg::KeyValue { key: "follower_reason".into(), value: reason.into() }];
            let status = vec![DiagnosticStatus {
                level,
                name: NAME.into(),
                message,
                values,
                ..Default::default()
            }];
            let array = msg::DiagnosticArray { header: msg::Header::new(now, ""), status };
            outcome = outcome.and(self.diagnostics.publish_raw(&encode(&array)));
            outcome = outcome.and(self.limits.publish_raw(&encode(&self.node.limit(now))));
        }
        if let Err(error) = outcome {
            self.log.warn("cannot publish", &error.to_string());
        }
    }
}

impl services::Owner for Running {
    fn parameters(&self) -> Named {
        let section = yaml::to_value(&self.node.settings()).unwrap_or_default();
        let own =
            yaml::entries(&section).map(|(key, value)| (format!("follower.{key}"), value.clone()));
        own.chain([(USE_SIM_TIME.into(), self.use_sim_time.into())]).collect()
    }
}
