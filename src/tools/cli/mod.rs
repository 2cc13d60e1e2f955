//! The `ipf` program: one module for each command, and what they share.

mod bench;
mod console;
mod plan;
mod replay;
mod settings;
mod sim;
mod task;

use std::process::ExitCode;

use clap::Parser;

use console::{print, progress_bar, warn};
use settings::Settings;
use task::ScenarioArgs;

/// Verified trajectories for car-like vehicles.
#[derive(Parser)]
#[command(name = "ipf", version, after_help = EXIT_CODES)]
enum Subcommand {
    /// Plan a trajectory for a scenario
    Plan(plan::Args),
    /// Drive a simulated car through a scenario, with an MPC in the loop
    Sim(sim::Args),
    /// Run a recording through the node's logic, and compare the result
    Replay(replay::Args),
    /// Run the paper's random test on this machine, with its ablations
    Bench(bench::Args),
}

const EXIT_CODES: &str =
    "Exit 0: done. Exit 1: no trajectory, no arrival, or a regression. Exit 2: bad input or usage.";

/// How a command ended that had all it needed.
enum Verdict {
    Done,
    Failed,
}

/// An error is bad input or usage.
type Exit = Result<Verdict, Box<dyn std::error::Error>>;

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    #[cfg(unix)]
    if let Err(error) = crate::tools::files::clean_up_on_signal() {
        warn(format!("an interruption may leave temporary files: {error}"));
    }
    let exit = match Subcommand::parse() {
        Subcommand::Plan(args) => plan::run(&args),
        Subcommand::Sim(args) => sim::run(&args),
        Subcommand::Replay(args) => replay::run(&args),
        Subcommand::Bench(args) => bench::run(&args),
    };
    match exit {
        Ok(Verdict::Done) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::from(1),
        Err(error) => {
            console::complain("error", error);
            ExitCode::from(2)
        }
    }
}
