//! `ipf bench`

use std::path::PathBuf;

use super::{Exit, ExitStatus, Settings, print, progress_bar};
use crate::node::config::Config;
use crate::planning::Preset;
use crate::tools::bench::{self, BenchScene, BenchSummary, ablations, repairs, tables};

#[derive(clap::Args)]
pub(super) struct BenchArgs {
    /// How many scenes to draw
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    cases: u32,
    /// The same seed draws the same scenes
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Run the whole method only
    #[arg(long)]
    no_ablations: bool,
    /// Leave out each of the paper preset's repairs, in place of the ablations
    #[arg(long, conflicts_with_all = ["no_ablations", "preset"])]
    repairs: bool,
    /// Enter each scene at this speed, after a short straight
    #[arg(long, value_name = "M/S", default_value_t = 0.0)]
    start_speed: f64,
    /// Write each scene as a scenario, and each result as a row of results.csv, to a new folder
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
    /// Print one JSON object instead of the tables
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

pub(super) fn run(args: &BenchArgs) -> Exit {
    let config = args.settings.parameters()?.over(&Config::of_the_paper())?;
    let presets =
        args.settings.preset().map_or(vec![Preset::Default, Preset::Paper], |preset| vec![preset]);
    let per_preset = if args.no_ablations { 1 } else { usize::MAX };
    // With no deadline, what is solved does not depend on the machine.
    let base = config.plan_settings().without_deadlines();
    let runs = if args.repairs {
        repairs(&base)
    } else {
        let variants = |preset| ablations(&base, preset).into_iter().take(per_preset);
        presets.into_iter().flat_map(variants).collect()
    };

    args.out.as_deref().map(bench::make_folder).transpose()?;
    let bar = progress_bar(u64::from(args.cases) * (runs.len() as u64 + 1));
    let mut rng = fastrand::Rng::with_seed(args.seed);
    let draws = (0..args.cases).map(|_| {
        BenchScene::draw(&mut rng, *config.vehicle, config.limits)?.entered_at(args.start_speed)
    });
    let cases = draws.inspect(|_| bar.inc(1)).collect::<Result<Vec<_>, _>>()?;
    let measure = |variant| BenchSummary::measure(variant, &cases, || bar.inc(1));
    let summaries: Vec<BenchSummary> = runs.iter().map(measure).collect();
    bar.finish_and_clear();

    if let Some(folder) = &args.out {
        bench::write_scenes(folder, &cases, &config)?;
        bench::write_results(folder, &summaries)?;
    }
    if args.json {
        print(serde_json::json!({ "seed": args.seed, "results": summaries }))?;
    } else {
        print(tables(&summaries).trim_end())?;
    }
    Ok(ExitStatus::Done)
}
