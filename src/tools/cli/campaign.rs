//! `ipf campaign`: random drives with everything going wrong, judged by brute force.

use super::{Exit, ExitStatus, print, progress_bar, use_threads};
use crate::tools::campaign::{self, RunEnding};

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf campaign --runs 10000
  ipf campaign --runs 1 --seed 4711     # one run alone, with all that happens in it";

/// The share of the cars with an open way that must arrive.
const LEAST_ARRIVALS: f64 = 0.99;

#[derive(clap::Args)]
pub(super) struct CampaignArgs {
    /// How many runs to make
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The seed of the first run; the others follow it
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u32,
    /// How many runs to make at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
}

pub(super) fn run(&CampaignArgs { runs, seed, jobs }: &CampaignArgs) -> Exit {
    let (first, count) = (u64::from(seed), u64::from(runs));
    let runs = if count == 1 {
        let mut lines = Vec::new();
        let run = campaign::drive(first, |line| lines.push(line));
        print(lines.join("\n"))?;
        vec![run]
    } else {
        let bar = progress_bar(count);
        use_threads(jobs.map(usize::from))?;
        let runs = campaign::run(first..first + count, || bar.inc(1));
        bar.finish_and_clear();
        runs
    };
    for run in &runs {
        match (run.fault(), &run.ending) {
            (Some(fault), _) => print(format!("seed {}: FAULT: {fault}", run.seed))?,
            (_, RunEnding::Stuck(said)) => print(format!("seed {}: stuck: {said}", run.seed))?,
            (_, RunEnding::Unavoidable(what)) => {
                print(format!("seed {}: too late: {what}", run.seed))?
            }
            _ => {}
        }
    }
    let count = |is: fn(&RunEnding) -> bool| runs.iter().filter(|run| is(&run.ending)).count();
    let (arrived, stuck) = (
        count(|ending| *ending == RunEnding::Arrived),
        count(|ending| matches!(ending, RunEnding::Stuck(_))),
    );
    let (faults, late) = (
        count(|ending| matches!(ending, RunEnding::Fault(_))),
        count(|ending| matches!(ending, RunEnding::Unavoidable(_))),
    );
    if let Some(medians) = campaign::medians(&runs) {
        print(format!("The median of those that arrived: {medians}"))?;
    }
    let messages: u64 = runs.iter().map(|run| run.messages).sum();
    print(format!(
        "{} runs and {messages} trajectories judged: {faults} faults, {arrived} arrived, {stuck} stuck, \
         {late} ended by something that came too late to stop for",
        runs.len()
    ))?;
    Ok(ExitStatus::of(faults == 0 && arrived as f64 >= LEAST_ARRIVALS * (arrived + stuck) as f64))
}
