//! The `ipf` program: one module for each command, and what they share.

mod bags;
mod bench;
mod calibrate;
mod campaign;
mod console;
mod plan;
mod replay;
mod settings;
mod sim;
mod suite;
mod task;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use bags::{BagArgs, ToleranceArgs, TopicArgs};
use console::{print, progress_bar, warn};
use settings::Settings;
use task::ScenarioArgs;

/// Verified trajectories for car-like vehicles.
#[derive(Parser)]
#[command(name = "ipf", version, after_help = EXIT_CODES)]
enum Subcommand {
    /// Plan a trajectory for a scenario
    #[command(after_help = plan::EXAMPLES)]
    Plan(ScenarioArgs),
    /// Drive a simulated car through a scenario, with an MPC in the loop
    #[command(after_help = sim::EXAMPLES)]
    Sim(sim::SimArgs),
    /// Run a recording through the node's logic, and compare the result
    #[command(after_help = replay::EXAMPLES)]
    Replay(replay::ReplayArgs),
    /// Say whether the bags and scenarios in a folder are driven better or worse than before
    #[command(after_help = suite::EXAMPLES)]
    Compare(suite::CompareArgs),
    /// Make the baselines of a folder of bags and scenarios from this build's driving
    #[command(after_help = suite::EXAMPLES)]
    Renew(suite::FolderArgs),
    /// Print the `ros2 bag record` command for a bag that can be replayed
    #[command(
        after_help = "Example:\n  $(ipf record-command --namespace van --remap odom:=/odometry/filtered)"
    )]
    RecordCommand(TopicArgs),
    /// Measure a car's delay, lags, steering and brakes from a recording
    #[command(after_help = calibrate::EXAMPLES)]
    Calibrate(calibrate::CalibrateArgs),
    /// Run the paper's random test on this machine, with its ablations
    Bench(bench::BenchArgs),
    /// Drive many random scenes with everything going wrong, and judge every message
    #[command(after_help = campaign::EXAMPLES)]
    Campaign(campaign::CampaignArgs),
    /// Print a script that completes these commands in a shell
    #[command(after_help = "Example:\n  source <(ipf completions bash)")]
    Completions { shell: clap_complete::Shell },
}

const EXIT_CODES: &str = "\
`ipf COMMAND --help` has examples.

Exit 0: done.
Exit 1: no trajectory, no arrival, a regression, or a replay that tested nothing.
Exit 2: bad input or usage.
Exit 3: `ipf compare` found driving better, or safer at a price.";

/// How a command ended that had all it needed.
enum ExitStatus {
    Done,
    Failed,
    /// Driving has changed, and not for the worse.
    Changed,
}

impl ExitStatus {
    fn of(success: bool) -> Self {
        if success { Self::Done } else { Self::Failed }
    }
}

/// An error is bad input or usage.
type Fallible<T> = Result<T, Box<dyn std::error::Error>>;
type Exit = Fallible<ExitStatus>;

/// Ends a command that only prints something.
fn answer(text: impl std::fmt::Display) -> Exit {
    print(text)?;
    Ok(ExitStatus::Done)
}

/// Has parallel work use so many threads, or else one for each core.
fn use_threads(count: Option<usize>) -> Fallible<()> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build_global()?)
}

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
        Subcommand::Compare(args) => suite::compare(&args),
        Subcommand::Renew(args) => suite::renew(&args),
        Subcommand::RecordCommand(args) => answer(args.names().record_command()),
        Subcommand::Calibrate(args) => calibrate::run(&args),
        Subcommand::Bench(args) => bench::run(&args),
        Subcommand::Campaign(args) => campaign::run(&args),
        Subcommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Subcommand::command(), "ipf", &mut script);
            answer(String::from_utf8_lossy(&script))
        }
    };
    match exit {
        Ok(ExitStatus::Done) => ExitCode::SUCCESS,
        Ok(ExitStatus::Failed) => ExitCode::from(1),
        Ok(ExitStatus::Changed) => ExitCode::from(3),
        Err(error) => {
            console::complain("error", error);
            ExitCode::from(2)
        }
    }
}
