//! Settings that are valid, but are unlikely to be what their author meant.

use super::parameters::full_key;
use super::{Config, Parameters, differences};
use crate::planning::Preset;

/// rad of steering that only forklifts pass. More suggests a radius given as a curvature.
const MAX_LIKELY_LOCK: f64 = 1.3;
/// rad/s that the servo of a model car reaches. More suggests degrees.
const MAX_LIKELY_STEERING_RATE: f64 = 12.0;

impl Parameters {
    /// Refuses a setting that seems to be in another unit. `config` is the result of them all.
    pub(crate) fn check_units(&self, config: &Config) -> Result<(), String> {
        let (curvature, rate) = (config.limits.max_curvature, config.limits.max_steering_rate);
        let lock = config.vehicle.steering_angle(curvature);
        // `--print-settings` and `ros2 param dump` give the curvature of an angle to the last digit.
        let is_typed = curvature.to_string().len() < 10;
        if self.lock_key() == Some("limits.max_curvature") && lock > MAX_LIKELY_LOCK && is_typed {
            return Err(format!(
                "limits.max_curvature {curvature} means {:.0}° of lock; a turning radius of \
                 {curvature} m is {:.3}. If the lock is meant, write `max_steering_angle: {lock:.4}`",
                lock.to_degrees(),
                curvature.recip()
            ));
        }
        let is_too_quick = rate.is_finite() && rate > MAX_LIKELY_STEERING_RATE;
        if self.sets("limits.max_steering_rate") && is_too_quick {
            return Err(format!(
                "limits.max_steering_rate is {rate} rad/s, and no vehicle passes \
                 {MAX_LIKELY_STEERING_RATE}; {rate}°/s is {:.3}",
                rate.to_radians()
            ));
        }
        Ok(())
    }

    /// Looks for our settings among the keys that were `skipped` as another node's. A bare limit
    /// that is not also set in its section is refused, and any other is warned of.
    pub(crate) fn check_skipped(&self, skipped: &[String]) -> Result<Vec<String>, String> {
        let mut warnings = Vec::new();
        for key in skipped {
            let Some(ours) = key.rsplit('.').next().and_then(full_key) else { continue };
            if !key.contains('.') && ours.starts_with("limits.") && !self.sets(&ours) {
                return Err(format!(
                    "`{key}` may be another node's or this one's; write `{ours}`, instead or as well"
                ));
            }
            warnings.push(format!(
                "skipped `{key}` as another node's; if it is this one's, write `{ours}`"
            ));
        }
        Ok(warnings)
    }

    /// Warnings of each limit or dimension that these settings gave `configured`, and that a
    /// scenario has made less safe in `used`.
    pub(crate) fn loosened(&self, configured: &Config, used: &Config) -> Vec<String> {
        let is_given = |key: &str| {
            self.sets(key) || (key == "limits.max_curvature" && self.sets(Self::STEERING_ANGLE))
        };
        let changes = differences(configured, used).into_iter();
        let loosened = changes.filter(|(key, _)| is_given(key)).filter_map(|(key, [from, to])| {
            let (section, name) = key.split_once('.')?;
            let (from, to): (f64, f64) = (from.parse().ok()?, to.parse().ok()?);
            let verb = match section {
                "limits" if name.starts_with("max_") => (to > from).then_some("lift"),
                "limits" => (to < from).then_some("lower"),
                "vehicle" => (to < from).then_some("lowers"),
                _ => None,
            }?;
            Some(format!("the scenario's `{section}` {verb} {name} from {from} to {to}"))
        });
        loosened.collect()
    }
}

impl Config {
    /// A warning for each setting that is not at its default, and that the preset does not use.
    pub(crate) fn without_effect(&self) -> Vec<String> {
        // The discs are drawn under either preset.
        let is_unused = |key: &str| match self.optimizer.preset {
            Preset::Default => {
                key.starts_with("paper.") && !["paper.discs", "paper.all_zones"].contains(&key)
            }
            Preset::Paper => key == "optimizer.comfort_margin" || key == "optimizer.line_tolerance",
        };
        let preset = format!("{:?}", self.optimizer.preset).to_lowercase();
        let changed = differences(self, &Self::default()).into_iter().map(|(key, _)| key);
        let unused = changed.filter(|key| is_unused(key));
        unused
            .map(|key| {
                format!(
                    "{key} has no effect on how optimizer.preset `{preset}` shapes a trajectory"
                )
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::node::config::parameters::tests::given;

    #[test]
    fn a_node_must_be_told_each_size_and_the_turning_limit() {
        let keys = [
            "vehicle.wheelbase=2",
            "vehicle.front_overhang=1",
            "vehicle.rear_overhang=0",
            "vehicle.width=1",
            "limits.max_steering_angle=0.5",
        ];
        assert_eq!(given(&keys.join(" ")).0.check_describe_vehicle(), Ok(()));
        for left_out in keys {
            let rest: Vec<_> = keys.into_iter().filter(|key| *key != left_out).collect();
            let message = given(&rest.join(" ")).0.check_describe_vehicle().unwrap_err();
            assert!(message.contains(&format!("set {}", left_out.split_once('=').unwrap().0)));
        }
    }

    #[test]
    fn a_radius_and_degrees_are_refused_but_a_forklift_is_not() {
        let check = |settings| {
            let (parameters, config) = given(settings);
            parameters.check_units(&config)
        };
        assert!(check("limits.max_curvature=5").unwrap_err().contains("86° of lock"));
        assert!(check("limits.max_steering_rate=40").unwrap_err().contains("40°/s is 0.698"));
        assert_eq!(check("limits.max_steering_angle=1.5 limits.max_steering_rate=.inf"), Ok(()));
        assert_eq!(check("limits.max_curvature=35.61369072534737"), Ok(()));
    }

    #[test]
    fn a_setting_that_the_preset_does_not_use_is_pointed_out() {
        let warnings = |settings| given(settings).1.without_effect();
        assert!(warnings("paper.smoothness_weight=3")[0].starts_with("paper.smoothness_weight"));
        assert_eq!(warnings("optimizer.preset=paper optimizer.comfort_margin=1").len(), 1);
        assert!(warnings("optimizer.preset=paper paper.smoothness_weight=3").is_empty());
        assert!(warnings("paper.discs=3 paper.smoothness_weight=1").is_empty());
    }

    #[test]
    fn only_what_was_given_and_is_made_less_safe_is_warned_of() {
        let (parameters, configured) =
            given("limits.min_clearance=0.3 limits.max_speed=3 vehicle.width=2");
        let (_, used) = given("limits.max_speed=2 limits.max_curvature=1 vehicle.width=1");
        assert_eq!(
            parameters.loosened(&configured, &used),
            [
                "the scenario's `vehicle` lowers width from 2 to 1",
                "the scenario's `limits` lower min_clearance from 0.3 to 0.1"
            ]
        );
    }
}
