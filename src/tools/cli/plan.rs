//! `ipf plan`: one scenario in, one trajectory or one reason out.

use std::time::Duration;

use super::{Exit, ExitStatus, ScenarioArgs, print, settings, warn};
use crate::node::config::Config;
use crate::planning::Outcome;
use crate::tools::run::{Planned, milliseconds};
use crate::tools::{files, plot};

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf plan examples/parking.yaml --plot parking.png
  ipf plan yard.yaml --config van.yaml --set limits.max_speed=2 --out - | head";

pub(super) fn run(args: &ScenarioArgs) -> Exit {
    let (scenario, console) = args.load(Config::of_the_paper(), &[])?;
    if args.print_settings {
        return settings::show(&scenario.config);
    }

    let planned = Planned::of(&scenario)?;
    let Planned { world, outcome, total, .. } = &planned;

    if let (Some(file), Ok(trajectory)) = (&args.out, &outcome.result) {
        files::write_trajectory(file, trajectory.samples(args.dt))?;
    }
    if let Some(file) = &args.plot {
        plot::plan(&scenario.name, &scenario.request, world, outcome).save(file)?;
    }
    if outcome.cut_short {
        warn(
            "a deadline cut the plan short, so this is only the best that was proved by then; \
             without optimizer.deadline and search.deadline it does not depend on the machine's load",
        );
    }
    if args.json {
        print(planned.report(&scenario.warnings))?;
    } else {
        console.say(sentence(outcome, *total))?;
    }
    Ok(ExitStatus::of(outcome.result.is_ok()))
}

fn sentence(outcome: &Outcome, total: Duration) -> String {
    match &outcome.result {
        Ok(trajectory) => {
            format!("ok: {}; planned in {:.2} ms", plot::summary(trajectory), milliseconds(total))
        }
        Err(refusal) => format!("{}: {refusal}", refusal.reason.name()),
    }
}
