//! A node must be told its vehicle, since a guess would be driven.

use super::Parameters;

/// What a node cannot guess about its vehicle, beside its turning limit.
const SIZES: [&str; 4] =
    ["vehicle.wheelbase", "vehicle.front_overhang", "vehicle.rear_overhang", "vehicle.width"];

const HOW_TO_DESCRIBE: &str = "\
Give the node a file like this one, with `params_file:=FILE` or `--ros-args --params-file FILE`:

/**:
  ros__parameters:
    vehicle:
      wheelbase: 2.87           # m between the axles
      front_overhang: 1.015     # m from the front axle to the front bumper
      rear_overhang: 1.015      # m from the rear axle to the rear bumper
      width: 1.86               # m, mirrors included
    limits:
      max_steering_angle: 0.52  # rad at the front wheel; or max_curvature, in 1/m

The package's config folder has whole examples, such as sedan.yaml and van.yaml.";

impl Parameters {
    /// Fails unless these settings give the vehicle's size and its turning limit.
    pub(crate) fn check_describe_vehicle(&self) -> Result<(), String> {
        let mut lacking: Vec<_> = SIZES.into_iter().filter(|key| !self.sets(key)).collect();
        if self.lock_key().is_none() {
            lacking.push("limits.max_steering_angle or limits.max_curvature");
        }
        if lacking.is_empty() {
            return Ok(());
        }
        Err(format!("the vehicle is not described: set {}. {HOW_TO_DESCRIBE}", lacking.join(", ")))
    }
}
