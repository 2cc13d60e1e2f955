//! The nodes: the only code that knows r2r. All that they decide is decided in `node` and `tools::sim`.

mod arguments;
mod by_wire;
mod echoes;
mod failures;
mod follower;
mod graph;
mod log;
#[cfg_attr(not(feature = "nav2"), path = "nav2/absent.rs")]
mod nav2;
mod parameters;
mod planner;
mod services;
mod simulator;
mod stage;
mod wall_clock;

use std::env;
use std::error::Error;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};
use std::time::{SystemTime, UNIX_EPOCH};

use tokio::signal::unix::{SignalKind, signal};

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// Runs `planner_node` until it is told to stop.
pub fn planner_node() -> ExitCode {
    tune_the_allocator();
    run(planner::run())
}

/// Runs `follower_node` until it is told to stop.
pub fn follower_node() -> ExitCode {
    run(follower::run())
}

/// Runs `sim_node` until it is told to stop, or if it is set to, until the car arrives.
pub fn sim_node() -> ExitCode {
    run(simulator::run())
}

/// With glibc's defaults, each worker that ever runs keeps an arena of its own, and the heap gives
/// back the pages of one cloud just before the next needs them. Safe code can change that only
/// through the environment of a new process image, so the node starts itself again.
fn tune_the_allocator() {
    const SETTINGS: [(&str, &str); 3] = [
        ("MALLOC_MMAP_THRESHOLD_", "8388608"),
        ("MALLOC_TRIM_THRESHOLD_", "33554432"),
        ("MALLOC_ARENA_MAX", "2"),
    ];
    let unset: Vec<_> =
        SETTINGS.into_iter().filter(|(name, _)| env::var_os(name).is_none()).collect();
    if let (false, Ok(program)) = (unset.is_empty(), env::current_exe()) {
        // This returns only if it fails, and the node then runs as it is.
        let _ = Command::new(program).args(env::args_os().skip(1)).envs(unset).exec();
    }
}

fn run(node: impl Future<Output = Fallible<ExitCode>>) -> ExitCode {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false)
        .init();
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
fn told_to_stop() -> Fallible<impl Future<Output = ()>> {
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
fn system_time() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i64)
}
