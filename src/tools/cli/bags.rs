//! What the commands that read bags all take.

use std::path::Path;

use super::Settings;
use crate::node::config::Parameters;
use crate::tools::replay::{Names, Remap, Replay, TimeSource, Tolerances};

const USUAL: Tolerances = Tolerances::DEFAULT;

#[derive(clap::Args)]
pub(super) struct TopicArgs {
    /// The node's namespace
    #[arg(long, value_name = "NAME", default_value = "/")]
    namespace: String,
    /// Say what one of the node's topics is called; may be repeated
    #[arg(long, value_name = "FROM:=TO")]
    remap: Vec<Remap>,
}

impl TopicArgs {
    pub fn names(self) -> Names {
        Names { namespace: self.namespace, remaps: self.remap }
    }
}

/// How a bag is read.
#[derive(clap::Args)]
pub(super) struct BagArgs {
    /// Say what one of the node's topics is called in the bags; may be repeated
    #[arg(long, value_name = "FROM:=TO")]
    remap: Vec<Remap>,
    /// What tells the node the time; by default, whichever fits the stamps
    #[arg(long, value_name = "SOURCE")]
    clock: Option<TimeSource>,
    /// Start from the default settings, not from those recorded in the bag
    #[arg(long)]
    ignore_bag_settings: bool,
    #[command(flatten)]
    pub settings: Settings,
}

impl BagArgs {
    pub fn names(&self) -> Names {
        Names {
            namespace: self.settings.namespace.clone().unwrap_or_default(),
            remaps: self.remap.clone(),
        }
    }

    pub fn replay<'a>(
        &self,
        bag: &'a Path,
        names: &'a Names,
        settings: &'a Parameters,
    ) -> Replay<'a> {
        Replay {
            uses_recorded_settings: !self.ignore_bag_settings,
            time_source: self.clock,
            ..Replay::new(bag, names, settings)
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tolerances")]
pub(super) struct ToleranceArgs {
    /// Metres by which trajectories may differ
    #[arg(long, value_name = "M", default_value_t = USUAL.position, value_parser = tolerance)]
    position_tolerance: f64,
    /// Radians by which headings may differ
    #[arg(long, value_name = "RAD", default_value_t = USUAL.heading, value_parser = tolerance)]
    heading_tolerance: f64,
    /// Metres per second by which speeds may differ
    #[arg(long, value_name = "M/S", default_value_t = USUAL.speed, value_parser = tolerance)]
    speed_tolerance: f64,
    /// Metres per second squared by which accelerations may differ
    #[arg(long, value_name = "M/S2", default_value_t = USUAL.acceleration, value_parser = tolerance)]
    acceleration_tolerance: f64,
    /// Radians per metre by which curvatures may differ
    #[arg(long, value_name = "1/M", default_value_t = USUAL.curvature, value_parser = tolerance)]
    curvature_tolerance: f64,
    /// Radians by which steering angles may differ
    #[arg(long, value_name = "RAD", default_value_t = USUAL.steering, value_parser = tolerance)]
    steering_tolerance: f64,
    /// Seconds by which either run may be late
    #[arg(long, value_name = "S", default_value_t = USUAL.time, value_parser = tolerance)]
    time_tolerance: f64,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1000.0).contains(value))
        .ok_or("expected a number from 0 to 1000")
}

impl ToleranceArgs {
    pub fn get(&self) -> Tolerances {
        Tolerances {
            position: self.position_tolerance,
            heading: self.heading_tolerance,
            speed: self.speed_tolerance,
            acceleration: self.acceleration_tolerance,
            curvature: self.curvature_tolerance,
            steering: self.steering_tolerance,
            time: self.time_tolerance,
        }
    }
}
