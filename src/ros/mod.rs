//! The nodes: the only code that knows r2r. All that they decide is decided in `node`.

mod arguments;
mod console;
mod controls;
mod echoes;
mod failures;
mod follower;
pub(crate) mod graph;
mod logging;
#[cfg_attr(not(feature = "nav2"), path = "nav2/absent.rs")]
mod nav2;
pub(crate) mod parameters;
mod planner;
mod profiles;
pub(crate) mod services;
mod wall_clock;

use std::error::Error;
use std::process::ExitCode;
use std::time::{SystemTime, UNIX_EPOCH};

use tokio::signal::unix::{SignalKind, signal};

pub(crate) type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// Runs `planner_node` until it is told to stop.
pub fn planner_node() -> ExitCode {
    run(planner::run())
}

/// Runs `follower_node` until it is told to stop.
pub fn follower_node() -> ExitCode {
    run(follower::run())
}

/// Runs a node, and ends with 2 if it fails.
pub(crate) fn run(node: impl Future<Output = Fallible<ExitCode>>) -> ExitCode {
    logging::start();
    let outcome =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map(|runtime| {
            let outcome = runtime.block_on(node);
            // A long search need not finish first.
            runtime.shutdown_background();
            outcome
        });
    outcome.unwrap_or_else(|error| Err(error.into())).unwrap_or_else(|error| {
        tracing::error!("{error}");
        ExitCode::from(2)
    })
}

/// Completes on SIGINT or SIGTERM, which r2r leaves to kill the process.
pub(crate) fn told_to_stop() -> Fallible<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// ns since the epoch.
pub(crate) fn system_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i64)
}
