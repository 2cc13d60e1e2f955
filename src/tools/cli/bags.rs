//! What the commands that read bags all take.

use std::path::Path;

use super::Settings;
use crate::node::config::Parameters;
use crate::tools::replay::{Names, Remap, Replay, TimeSource, Tolerances};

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
#[command(next_help_heading = "Tolerances (with any, `ipf compare` judges by trajectories)")]
pub(super) struct ToleranceArgs {
    /// Allow no difference at all, but for the tolerances that are given
    #[arg(long)]
    exact: bool,
    /// Metres by which trajectories may differ [default: 0.05]
    #[arg(long, value_name = "M", value_parser = tolerance)]
    position_tolerance: Option<f64>,
    /// Radians by which headings may differ [default: 0.02]
    #[arg(long, value_name = "RAD", value_parser = tolerance)]
    heading_tolerance: Option<f64>,
    /// Metres per second by which speeds may differ [default: 0.1]
    #[arg(long, value_name = "M/S", value_parser = tolerance)]
    speed_tolerance: Option<f64>,
    /// Metres per second squared by which accelerations may differ [default: 0.3]
    #[arg(long, value_name = "M/S2", value_parser = tolerance)]
    acceleration_tolerance: Option<f64>,
    /// Radians per metre by which curvatures may differ [default: 0.01]
    #[arg(long, value_name = "1/M", value_parser = tolerance)]
    curvature_tolerance: Option<f64>,
    /// Radians by which steering angles may differ [default: 0.03]
    #[arg(long, value_name = "RAD", value_parser = tolerance)]
    steering_tolerance: Option<f64>,
    /// Seconds by which either run may be late [default: 0.2]
    #[arg(long, value_name = "S", value_parser = tolerance)]
    time_tolerance: Option<f64>,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..=1000.0).contains(value))
        .ok_or("expected a number from 0 to 1000")
}

impl ToleranceArgs {
    /// None if no flag has been given.
    pub fn given(&self) -> Option<Tolerances> {
        let mut all = if self.exact { Tolerances::default() } else { Tolerances::DEFAULT };
        let mut is_given = self.exact;
        for (flag, tolerance) in [
            (self.position_tolerance, &mut all.position),
            (self.heading_tolerance, &mut all.heading),
            (self.speed_tolerance, &mut all.speed),
            (self.acceleration_tolerance, &mut all.acceleration),
            (self.curvature_tolerance, &mut all.curvature),
            (self.steering_tolerance, &mut all.steering),
            (self.time_tolerance, &mut all.time),
        ] {
            *tolerance = flag.unwrap_or(*tolerance);
            is_given |= flag.is_some();
        }
        is_given.then_some(all)
    }
}
