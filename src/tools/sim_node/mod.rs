//! `sim_node`: plays the vehicle and its sensors to a planner node in the same namespace.

mod by_wire;
mod stage;

use std::collections::BTreeMap;
use std::env;
use std::path::Path;
use std::pin::pin;
use std::process::ExitCode;
use std::time::Duration;

use futures::StreamExt;
use stage::{LONGEST_DRIVE, SimWorld};
use tokio::time::{MissedTickBehavior, interval, sleep, timeout};

use crate::node::config::{CommandType, Config, Parameters};
use crate::node::messages::{self as msg, Message, PlanReport, decode, encode};
use crate::node::{Input, NODE_NAME, Output};
use crate::ros::graph::{Graph, latched, reliable};
use crate::ros::parameters::{self, PlannerClient, USE_SIM_TIME, take};
use crate::ros::{self, Fallible, services, system_time, told_to_stop};
use crate::tools::files::Scenario;
use crate::tools::sim::STEP;

/// How long the publishers of a vehicle take to be discovered, on a busy machine.
const DISCOVERY: Duration = Duration::from_secs(3);

/// How long an unattended run waits for the planner to appear.
const MAX_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
enum SimTopic {
    Planner(Output),
    /// From a follower node.
    Command,
    /// From RViz's "2D Pose Estimate".
    Pose,
}

/// Runs `sim_node` until it is told to stop, or if it is set to, until the car arrives.
pub fn main() -> ExitCode {
    ros::run(run())
}

async fn run() -> Fallible<ExitCode> {
    let mut stop = pin!(told_to_stop()?);
    let mut graph = Graph::new("ipf_sim")?;
    let own = ["scenario", "plot", "exit_at_goal", "built_in_follower", "shared_domain"]
        .map(String::from);
    let (mut given, _) =
        parameters::given(&graph.node, &[&parameters::sections(), &own[..]].concat());
    let file: String =
        take(&mut given, "scenario")?.ok_or("set the parameter `scenario` to a scenario file")?;
    let plot: Option<String> = take(&mut given, "plot")?;
    let exit_at_goal = take(&mut given, "exit_at_goal")?.unwrap_or(false);
    let built_in_follower = take(&mut given, "built_in_follower")?.unwrap_or(true);
    let gives_time = take(&mut given, USE_SIM_TIME)?.unwrap_or(false);
    let shares_domain = take(&mut given, "shared_domain")?.unwrap_or(false);
    let mut own: parameters::Named = [
        ("scenario", file.as_str().into()),
        ("plot", plot.clone().unwrap_or_default().into()),
        ("exit_at_goal", exit_at_goal.into()),
        ("built_in_follower", built_in_follower.into()),
        ("shared_domain", shares_domain.into()),
        (USE_SIM_TIME, gives_time.into()),
    ]
    .map(|(name, value): (&str, _)| (name.to_owned(), value))
    .into();
    let config = parameters::changed(&Config::default(), &Parameters::of(given)?.migrated())?;
    let scenario = Scenario::load(Path::new(&file), &config)?;
    scenario.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));

    if !shares_domain {
        check_isolation(&graph).await?;
    }

    let node = &mut graph.node;
    let mut inputs = BTreeMap::new();
    use Input::{Areas, GoalPose, Map, Mission, Obstacles, Odom, Plan, Route, SpeedZones, Tf};
    for input in [Map, SpeedZones, Areas, Obstacles, Tf, Odom, Plan, Route, Mission, GoalPose] {
        let profile = if input.is_latched() { latched(1) } else { reliable(1) };
        inputs.insert(
            input,
            node.create_publisher_untyped(input.name(), input.message_type(), profile)?,
        );
    }
    let clock = gives_time
        .then(|| node.create_publisher_untyped("/clock", msg::Clock::TYPE, reliable(1)))
        .transpose()?;
    let planner = PlannerClient::new(node)?;
    for (output, profile) in [
        (Output::Trajectory, reliable(1)),
        (Output::Report, latched(20)),
        (Output::Diagnostics, reliable(10)),
    ] {
        graph.subscribe(
            SimTopic::Planner(output),
            &output.name().replace('~', NODE_NAME),
            output.message_type(),
            &[profile],
        )?;
    }
    if !built_in_follower {
        let (name, kind) = CommandType::Ackermann.topic();
        graph.subscribe(SimTopic::Command, name, kind, &[reliable(1)])?;
    }
    graph.subscribe(
        SimTopic::Pose,
        "initialpose",
        msg::PoseWithCovarianceStamped::TYPE,
        &[reliable(1)],
    )?;
    let mut calls = services::offer_parameters(&mut graph.node)?;
    let mut inbox = graph.spin();

    let mut stage = SimWorld::new(scenario, built_in_follower)?;
    let wanted = stage.planner_config();
    let mut setup = pin!(timeout(
        if exit_at_goal { MAX_WAIT } else { Duration::MAX },
        set_up(&planner, &config, &wanted)
    ));
    loop {
        tokio::select! {
            () = &mut stop => return Ok(ExitCode::SUCCESS),
            outcome = &mut setup => break outcome.map_err(|_| "no planner node has answered")??,
            message = inbox.next() => drop(message?),
            Some(call) = calls.next() => call(&mut own),
        }
    }
    for (topic, bytes) in stage.scenery() {
        inputs[&topic].publish_raw(&bytes)?;
    }

    // On its own clock the car may fall behind the wall's. On the system's it must keep up.
    stage.epoch = system_time();
    let mut steps = interval(Duration::from_secs_f64(STEP));
    steps.set_missed_tick_behavior(if gives_time {
        MissedTickBehavior::Delay
    } else {
        MissedTickBehavior::Burst
    });
    let mut has_shown_report = false;
    while !(exit_at_goal && (stage.has_arrived() || stage.time() > LONGEST_DRIVE)) {
        tokio::select! {
            () = &mut stop => break,
            Some(call) = calls.next() => call(&mut own),
            message = inbox.next() => match message? {
                (SimTopic::Pose, bytes) => stage.place(&decode(&bytes)?),
                (SimTopic::Command, bytes) => stage.obey(decode::<msg::AckermannDriveStamped>(&bytes)?.drive),
                (SimTopic::Planner(Output::Trajectory), bytes) => stage.follow(&decode(&bytes)?),
                (SimTopic::Planner(Output::Report), bytes) if !has_shown_report => has_shown_report = show(&decode(&bytes)?),
                (SimTopic::Planner(Output::Diagnostics), bytes) => stage.hear(decode(&bytes)?),
                _ => {}
            },
            _ = steps.tick() => {
                let messages = stage.step();
                if let Some(clock) = &clock {
                    clock.publish_raw(&encode(&msg::Clock { clock: msg::Time::from_nanos(stage.stamp()) }))?;
                }
                for (topic, bytes) in messages {
                    inputs[&topic].publish_raw(&bytes)?;
                }
            }
        }
    }

    let failure = stage.failure();
    println!("{}: {}", failure.as_deref().unwrap_or("arrived"), stage.log.summary());
    if let Some(plot) = plot {
        stage.log.figure(&stage.scenario, failure.as_deref())?.save(Path::new(&plot))?;
        println!("picture: {plot}");
    }
    Ok(ExitCode::from(u8::from(exit_at_goal && failure.is_some())))
}

/// The simulator sends odometry and rewrites the planner's limits, so no vehicle may be in reach.
async fn check_isolation(graph: &Graph<SimTopic>) -> Fallible {
    let is = |name, wanted: &[&str]| env::var(name).is_ok_and(|value| wanted.contains(&&*value));
    let is_local = is("ROS_AUTOMATIC_DISCOVERY_RANGE", &["LOCALHOST", "OFF"])
        || is("ROS_LOCALHOST_ONLY", &["1"]);
    let cure = "Start it with sim.launch.py, which keeps it apart, or set the parameter \
                `shared_domain` if you are sure that no vehicle is there";
    if !is_local {
        return Err(format!("ROS discovery reaches beyond this machine. {cure}").into());
    }
    if env::var_os("ROS_DOMAIN_ID").is_none() || is("ROS_DOMAIN_ID", &["", "0"]) {
        return Err(format!("this is ROS's default domain. {cure}").into());
    }
    sleep(DISCOVERY).await;
    for input in [Input::Odom, Input::Points, Input::Scan] {
        if graph.is_published(input.name())? {
            return Err(format!("something already publishes `{}`. {cure}", input.name()).into());
        }
    }
    Ok(())
}

/// Gives the planner the scenario's vehicle and limits, and whatever else of `wanted` is not as
/// this node was `given` it.
async fn set_up(planner: &PlannerClient, given: &Config, wanted: &Config) -> Fallible {
    let (given, mut changes) = (Parameters::all_of(given), Parameters::all_of(wanted));
    changes.retain(|change| {
        change.0.starts_with("vehicle.")
            || change.0.starts_with("limits.")
            || !given.contains(change)
    });
    tracing::info!("waiting for the planner node");
    Ok(planner
        .set(changes)
        .await
        .map_err(|cause| format!("the planner refused the scenario: {cause}"))?)
}

/// Prints `report` if it is of a plan, and returns whether it was.
fn show(report: &PlanReport) -> bool {
    let PlanReport { status, reason, detail, length, duration, iterations, .. } = report;
    match *status {
        PlanReport::OK => {
            println!("report: ok, {length:.1} m in {duration:.1} s, {iterations} iterations")
        }
        PlanReport::REFUSED => println!("report: {reason}, {detail}"),
        _ => return false,
    }
    let PlanReport { index_ms, search_ms, rebound_ms, refinement_ms, verify_ms, total_ms, .. } =
        report;
    println!(
        "timing: index {index_ms:.2}, search {search_ms:.2}, rebound {rebound_ms:.2}, \
         refinement {refinement_ms:.2}, verify {verify_ms:.2}, total {total_ms:.2} ms"
    );
    true
}
