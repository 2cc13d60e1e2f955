//! `ipf bench`

use super::{Exit, Settings, Verdict, print, progress_bar};
use crate::planning::{PlanSettings, Preset};
use crate::tools::bench::{BenchSummary, Case, tables, variants};

#[derive(clap::Args)]
pub(super) struct Args {
    /// How many scenes to draw
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    cases: u32,
    /// The same seed draws the same scenes
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Run the whole method only
    #[arg(long)]
    no_ablations: bool,
    /// Print one JSON object instead of the tables
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(args: &Args) -> Exit {
    let config = args.settings.load()?;
    let presets =
        args.settings.preset().map_or(vec![Preset::Default, Preset::Paper], |preset| vec![preset]);
    let per_preset = if args.no_ablations { 1 } else { usize::MAX };
    let runs: Vec<_> = presets
        .into_iter()
        .flat_map(|preset| variants(&config.optimizer, preset).into_iter().take(per_preset))
        .collect();

    let bar = progress_bar(u64::from(args.cases) * (runs.len() as u64 + 1));
    let mut rng = fastrand::Rng::with_seed(args.seed);
    let draws = (0..args.cases).map(|_| Case::draw(&mut rng, config.vehicle, config.limits));
    let cases = draws.inspect(|_| bar.inc(1)).collect::<Result<Vec<_>, _>>()?;
    let measure = |(variant, optimizer)| {
        // With no deadline, what is solved does not depend on the machine.
        let settings = PlanSettings { optimizer, ..config.plan_settings() }.without_deadlines();
        BenchSummary::measure(variant, &cases, &settings, || bar.inc(1))
    };
    let summaries: Vec<BenchSummary> = runs.into_iter().map(measure).collect();
    bar.finish_and_clear();

    if args.json {
        print(serde_json::json!({ "seed": args.seed, "results": summaries }))?;
    } else {
        print(tables(&summaries).trim_end())?;
    }
    Ok(Verdict::Done)
}
