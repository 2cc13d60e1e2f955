//! `planner_node`: gives a [`Node`] its messages, its clock and its workers.

use std::collections::BTreeMap;
use std::pin::pin;
use std::process::ExitCode;
use std::time::Duration;

use futures::StreamExt;
use futures::future::OptionFuture;
use r2r::PublisherUntyped;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

use super::console::ReportLog;
use super::failures::Saver;
use super::graph::{Graph, SENSORS, best_effort, reliable};
use super::nav2::Nav2;
use super::parameters::{self, Named, USE_SIM_TIME};
use super::profiles::{self, DEEP};
use super::wall_clock::WallClock;
use super::{Fallible, controls, services, told_to_stop};
use crate::node::config::{Config, Parameters, Stack};
use crate::node::files::yaml;
use crate::node::messages::{self as msg, Message};
use crate::node::{Done, Effects, Input, NODE_NAME, Node, Output};

/// How many messages of a topic are kept until the first `/clock`.
const EARLY_MESSAGES: usize = 16;

#[derive(Clone, Copy)]
enum PlannerTopic {
    Clock,
    Input(Input),
}

pub(super) async fn run() -> Fallible<ExitCode> {
    let mut stop = pin!(told_to_stop()?);
    let mut graph = Graph::new(NODE_NAME)?;
    let (mut given, skipped) = parameters::given(&graph.node, &parameters::sections());
    let use_sim_time = parameters::take(&mut given, USE_SIM_TIME)?.unwrap_or(false);
    let config = configure(given, &skipped).map_err(|cause| format!("bad parameters: {cause}"))?;

    let stack = config.inputs.stack;
    if stack == Stack::Autoware && !cfg!(feature = "autoware") {
        return Err(
            "inputs.stack is autoware, but this build lacks Autoware: source it and build again"
                .into(),
        );
    }

    if stack == Stack::Nav2 {
        check_nav2_release()?;
    }

    let mut publishers = BTreeMap::new();
    for &output in Output::ALL {
        let publisher = graph.node.create_publisher_untyped(
            output.name(),
            output.message_type(),
            profiles::publication(output, stack),
        )?;
        publishers.insert(output, publisher);
    }
    if use_sim_time {
        graph.subscribe(PlannerTopic::Clock, "/clock", msg::Clock::TYPE, &[best_effort(1)])?;
        tracing::info!("waiting for /clock");
    }
    for &input in Input::ALL.iter().filter(|input| input.is_heard_in(stack)) {
        profiles::subscribe(&mut graph, PlannerTopic::Input(input), input)?;
    }
    let mut echoes = BTreeMap::new();
    for input in
        [Input::Operator, Input::Nav2Path].into_iter().filter(|input| input.is_heard_in(stack))
    {
        let depth = if input == Input::Operator { DEEP } else { SENSORS };
        echoes.insert(
            input,
            graph.node.create_publisher_untyped(
                input.name(),
                input.message_type(),
                reliable(depth),
            )?,
        );
    }
    let mut nav2 = (stack == Stack::Nav2).then(|| Nav2::start(&graph.node)).transpose()?;
    let mut calls = futures::stream::select_all([
        services::offer_parameters(&mut graph.node)?,
        controls::offer(&mut graph.node, &config)?,
    ]);
    let mut inbox = graph.spin();

    let mut planner = PlannerNode {
        node: Node::new(config),
        clock: if use_sim_time {
            NodeClock::Awaited(Vec::new())
        } else {
            NodeClock::System(WallClock::default())
        },
        publishers,
        echoes,
        own_orders: Vec::new(),
        jobs: JoinSet::new(),
        arrivals: BTreeMap::new(),
        saver: Saver::default(),
        log: ReportLog::default(),
    };
    planner.publish_settings();
    let mut next_tick = Instant::now();
    let serving = async {
        loop {
            tokio::select! {
                biased;
                () = &mut stop => return Ok(ExitCode::SUCCESS),
                Some(done) = planner.jobs.join_next() => planner.finish(done?),
                () = sleep_until(next_tick), if !use_sim_time => {
                    next_tick = (next_tick + Duration::from_nanos(planner.node.period() as u64)).max(Instant::now());
                    planner.with(Node::tick);
                }
                Some(call) = calls.next() => call(&mut planner),
                message = inbox.next() => match message? {
                    (PlannerTopic::Clock, bytes) => planner.set_clock(&bytes),
                    (PlannerTopic::Input(input), bytes) => planner.receive(input, bytes),
                },
                Some(event) = OptionFuture::from(nav2.as_mut().map(Nav2::next)) => {
                    if let Some(nav2) = &mut nav2 {
                        nav2.handle(event?, &mut planner);
                    }
                }
            }
            nav2.iter_mut().for_each(|nav2| nav2.watch(&mut planner));
        }
    };
    let outcome: Fallible<ExitCode> = serving.await;
    // Nothing will watch the world from here on, so the last word is to brake. As an order, that is
    // in a bag too.
    planner.obey(msg::OperatorCommand::CANCEL);
    nav2.into_iter().for_each(Nav2::stop);
    sleep(Duration::from_millis(100)).await;
    outcome
}

/// Nav2's actions change from one release to the next, and a client of another would get no answer.
fn check_nav2_release() -> Result<(), String> {
    match std::env::var("ROS_DISTRO") {
        Ok(release) if !["humble", "jazzy"].contains(&&*release) => Err(format!(
            "inputs.stack is nav2, but ROS_DISTRO is {release:.40}; Nav2's actions are served only as \
             Humble and Jazzy define them"
        )),
        _ => Ok(()),
    }
}

/// The configuration to start with. It must describe the vehicle.
fn configure(given: Named, skipped: &[String]) -> Result<Config, String> {
    let given = Parameters::of(given)?.migrated();
    given.check_skipped(skipped)?.iter().for_each(|warning| tracing::warn!("{warning}"));
    let config = parameters::changed(&Config::default(), &given)?;
    given.check_describe_vehicle()?;
    Ok(config)
}

enum NodeClock {
    System(WallClock),
    /// No `/clock` has come yet. These messages did.
    Awaited(Vec<(Input, Vec<u8>)>),
    Simulated {
        now: i64,
        last_tick: i64,
    },
}

pub(super) struct PlannerNode {
    pub node: Node,
    clock: NodeClock,
    publishers: BTreeMap<Output, PublisherUntyped>,
    /// These put what the services and actions are told on topics, for bags.
    echoes: BTreeMap<Input, PublisherUntyped>,
    /// Those of its messages on `~/operator` that have been obeyed, and have not come back yet.
    own_orders: Vec<Vec<u8>>,
    jobs: JoinSet<Done>,
    /// When the oldest message of each topic came that has not been acted on.
    arrivals: BTreeMap<Input, Instant>,
    saver: Saver,
    pub log: ReportLog,
}

impl PlannerNode {
    /// Takes the path of a `FollowPath` goal. An empty one cancels.
    #[cfg(feature = "nav2")]
    pub fn follow(&mut self, path: &msg::Path) {
        self.receive_and_echo(Input::Nav2Path, &msg::encode(path));
    }

    /// Obeys an `OperatorCommand`, and returns the name of the state that it is then in.
    pub fn obey(&mut self, command: u8) -> String {
        let header = msg::Header::new(super::system_time(), "");
        let bytes = msg::encode(&msg::OperatorCommand { header, command });
        if self.receive_and_echo(Input::Operator, &bytes) {
            self.own_orders.push(bytes);
        }
        self.node.state().into()
    }

    /// Returns whether the message could be published.
    fn receive_and_echo(&mut self, input: Input, bytes: &[u8]) -> bool {
        // First, so that a bag holds it before what comes of it.
        let published = self.echoes[&input].publish_raw(bytes);
        self.receive(input, bytes.into());
        published
            .inspect_err(|error| tracing::error!("cannot publish {}: {error}", input.name()))
            .is_ok()
    }

    /// Has the node act, if there is a time to do it at.
    fn with(&mut self, act: impl FnOnce(&mut Node, i64) -> Effects) {
        let (now, step) = match &mut self.clock {
            NodeClock::System(clock) => clock.read(),
            NodeClock::Awaited(_) => return,
            NodeClock::Simulated { now, .. } => (*now, None),
        };
        let stop = step.map(|step| self.node.skip_ahead(now, step));
        let effects = act(&mut self.node, now);
        stop.into_iter().chain([effects]).for_each(|effects| self.carry_out(effects));
    }

    /// Takes back a job. `make latency` reads what is logged here.
    fn finish(&mut self, done: Done) {
        let arrival = done.indexed_topic().and_then(|topic| self.arrivals.remove_entry(&topic));
        self.with(|node, now| node.finish(now, done));
        if let Some((topic, arrived)) = arrival {
            let ms = arrived.elapsed().as_secs_f64() * 1e3;
            tracing::debug!("{}: {ms:.2} ms from the message to the command", topic.name());
        }
    }

    fn carry_out(&mut self, Effects { messages, jobs, reports, failures }: Effects) {
        for (output, bytes) in messages {
            if let Err(error) = self.publishers[&output].publish_raw(&bytes) {
                tracing::error!("cannot publish {}: {error}", output.name());
            }
        }
        for job in jobs {
            self.jobs.spawn_blocking(|| job.run());
        }
        reports.iter().for_each(|report| self.log.report(report));
        for (reason, plan) in failures {
            self.saver.save(reason, plan, &self.node.config().outputs);
        }
    }

    fn publish_settings(&mut self) {
        let data = yaml::to_text(self.node.config()).unwrap_or_default();
        let messages = vec![(Output::Settings, msg::encode(&msg::std_msgs::String { data }))];
        self.carry_out(Effects { messages, ..Effects::default() });
    }

    fn receive(&mut self, input: Input, bytes: Vec<u8>) {
        // The middleware may have padded it.
        let is_own = |own: &Vec<u8>| input == Input::Operator && bytes.starts_with(own);
        if let Some(index) = self.own_orders.iter().position(is_own) {
            return drop(self.own_orders.drain(..=index));
        }
        let NodeClock::Awaited(early) = &mut self.clock else {
            self.arrivals.entry(input).or_insert_with(Instant::now);
            self.with(|node, now| node.receive(now, input, &bytes));
            if input == Input::Footprint {
                self.publish_settings();
            }
            return;
        };
        let same: Vec<usize> = (0..early.len()).filter(|&index| early[index].0 == input).collect();
        if same.len() == EARLY_MESSAGES {
            early.remove(same[0]);
        }
        early.push((input, bytes));
    }

    fn set_clock(&mut self, bytes: &[u8]) {
        let Ok(msg::Clock { clock }) = msg::decode(bytes) else { return };
        let (now, period) = (clock.nanos(), self.node.period());
        let last_tick = match self.clock {
            NodeClock::Simulated { last_tick, .. } if (0..period).contains(&(now - last_tick)) => {
                Some(last_tick)
            }
            _ => None,
        };
        let clock = NodeClock::Simulated {
            now,
            last_tick: last_tick.unwrap_or(now - now.rem_euclid(period)),
        };
        if let NodeClock::Awaited(early) = std::mem::replace(&mut self.clock, clock) {
            early.into_iter().for_each(|(input, bytes)| self.receive(input, bytes));
        }
        if last_tick.is_none() {
            self.with(Node::tick);
        }
    }
}

impl services::Owner for PlannerNode {
    fn parameters(&self) -> Named {
        let mut all = Parameters::all_of(self.node.config());
        all.push((USE_SIM_TIME.into(), (!matches!(self.clock, NodeClock::System(_))).into()));
        all
    }

    fn change(&mut self, mut changes: Named) -> Result<(), String> {
        let outcome =
            parameters::take::<bool>(&mut changes, USE_SIM_TIME).and_then(|use_sim_time| {
                if use_sim_time == Some(matches!(self.clock, NodeClock::System(_))) {
                    return Err(format!("{USE_SIM_TIME} can be set only at the start"));
                }
                let config = parameters::changed(self.node.config(), &Parameters::of(changes)?)?;
                self.node.configure(config).map_err(|invalid| invalid.to_string())
            });
        match &outcome {
            Ok(()) => {
                self.publish_settings();
                self.with(Node::tick);
            }
            Err(cause) => self.with(|node, now| node.report_bad_parameter(now, cause)),
        }
        outcome
    }
}
