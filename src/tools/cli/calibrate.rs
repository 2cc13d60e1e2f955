//! `ipf calibrate`: the follower's figures for a car, from a recording of it.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{BagArgs, Exit, ExitStatus, print, warn};
use crate::tools::calibrate::Calibration;

pub(super) const EXAMPLES: &str = "\
Examples:
  ipf calibrate run1 > measured.yaml
  ipf calibrate by_hand --commands /joy/cmd_vel --config van.yaml
  ipf sim yard.yaml --config van.yaml --car measured.yaml";

#[derive(clap::Args)]
pub(super) struct CalibrateArgs {
    /// A recording of the commands and the odometry, with some turns and changes of speed
    bag: PathBuf,
    /// The topic of the commands [default: the follower's]
    #[arg(long, value_name = "TOPIC")]
    commands: Option<String>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: BagArgs,
}

pub(super) fn run(CalibrateArgs { bag, commands, json, reading }: &CalibrateArgs) -> Exit {
    let (names, parameters) = (reading.names(), reading.settings.parameters()?);
    let check = reading.replay(bag, &names, &parameters).check()?;
    if check.recorded_config.is_none() && !parameters.sets("vehicle.wheelbase") {
        let cause = "the bag holds no settings; describe the vehicle with --config, or give \
                     --set vehicle.wheelbase=M";
        return Err(cause.into());
    }
    let found = Calibration::of(bag, &names, commands.as_deref(), &check.config)?;
    found.warnings.iter().for_each(warn);
    if *json {
        let figures =
            found.figures.iter().map(|it| (it.key, json!({"value": it.value, "error": it.error})));
        print(
            json!({"figures": Value::from_iter(figures), "not_shown": found.unseen, "warnings": found.warnings}),
        )?;
    } else {
        print(&found)?;
    }
    Ok(ExitStatus::of(found.has_response()))
}
