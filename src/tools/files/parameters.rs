//! Settings as they were given: by key, in order, and yet to be laid over a configuration.

use std::f64::consts::FRAC_PI_2;
use std::str::FromStr;
use std::sync::LazyLock;

use super::blocks::section_of;
use super::error::{excerpt, likely};
use super::tree::Tree;
use super::yaml;
use crate::node::config::Config;

/// Parameters that ROS itself gives to every node.
const BUILT_IN: [&str; 3] = ["use_sim_time", "qos_overrides", "start_type_description_service"];

/// rad of steering that only forklifts pass. More suggests a radius given as a curvature.
const MAX_LIKELY_LOCK: f64 = 1.3;
/// rad/s that the servo of a model car reaches. More suggests degrees.
const MAX_LIKELY_STEERING_RATE: f64 = 12.0;

/// Every setting at its default.
pub(super) fn defaults() -> &'static Tree {
    static DEFAULTS: LazyLock<Tree> = LazyLock::new(|| tree_of(&Config::default()));
    &DEFAULTS
}

fn tree_of(config: &Config) -> Tree {
    yaml::to_tree(config).expect("a configuration holds only what YAML can")
}

/// Keys such as `limits.max_speed`, each known and with a value of its type. The last one wins.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parameters(Vec<(String, Tree)>);

impl Parameters {
    /// Another way to give `limits.max_curvature`, as data sheets do.
    pub(super) const STEERING_ANGLE: &str = "limits.max_steering_angle";

    /// From a mapping of sections. As in ROS, `limits.max_speed: 3` is `limits: {max_speed: 3}`.
    pub(crate) fn of(sections: &Tree) -> Result<Self, String> {
        let mut parameters = Self::default();
        for (key, value) in sections.leaves() {
            parameters.add(key, value)?;
        }
        Ok(parameters)
    }

    /// From the text of `~/settings`. What this version cannot read is left out, with a warning.
    pub(crate) fn recorded(text: &str, warnings: &mut Vec<String>) -> Result<Self, String> {
        let (tree, mut parameters) = (yaml::parse(text)?, Self::default());
        if tree.entries().is_empty() {
            return Err("expected parameters as `name: value`".into());
        }
        for (key, value) in tree.leaves() {
            warnings.extend(parameters.add(key, value).err());
        }
        Ok(parameters)
    }

    /// Every setting of `config`.
    pub(crate) fn all_of(config: &Config) -> Self {
        Self(tree_of(config).leaves().into_iter().map(|(key, leaf)| (key, leaf.clone())).collect())
    }

    fn add(&mut self, key: String, value: &Tree) -> Result<(), String> {
        let is_empty_section = *value == Tree::Null && defaults().get(&key).is_some();
        if BUILT_IN.contains(&section_of(&key)) || is_empty_section {
            return Ok(());
        }
        if key == Self::STEERING_ANGLE {
            let angle: f64 = value.decode().map_err(|cause| format!("{key}: {cause}"))?;
            if !(angle > 0.0 && angle < FRAC_PI_2) {
                let hint = if angle > 0.0 { "; is it in degrees?" } else { "" };
                return Err(format!("{key} is {angle}, but must be between 0 and π/2 rad{hint}"));
            }
        } else if let Err(cause) = nested(&key, value).decode::<Config>() {
            let name = key.strip_prefix("limits.").filter(|name| name.contains("angle"));
            return Err(match name.and_then(|name| likely(name, ["max_steering_angle"])) {
                Some(meant) => format!("unknown key `{}`; did you mean `{meant}`?", excerpt(&key)),
                None => cause,
            });
        }
        self.0.push((key, value.clone()));
        Ok(())
    }

    pub(crate) fn extend(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    pub(crate) fn sets(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    fn get(&self, key: &str) -> Option<&Tree> {
        self.0.iter().rfind(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    /// The steering angle, if that is how the lock was last given.
    fn steering_angle(&self) -> Option<f64> {
        let is_lock = |key: &str| [Self::STEERING_ANGLE, "limits.max_curvature"].contains(&key);
        let (key, value) = self.0.iter().rfind(|entry| is_lock(&entry.0))?;
        value.number().filter(|_| key == Self::STEERING_ANGLE)
    }

    /// `base` with these settings, validated as a whole.
    pub(crate) fn over(&self, base: &Config) -> Result<Config, String> {
        let mut config = base.clone();
        if !self.0.is_empty() {
            let mut tree = tree_of(base);
            let plain = self.0.iter().filter(|entry| entry.0 != Self::STEERING_ANGLE);
            plain.for_each(|(key, value)| tree.overlay(nested(key, value)));
            config = tree.decode()?;
        }
        if let Some(angle) = self.steering_angle() {
            config.limits.max_curvature = angle.tan() / config.vehicle.wheelbase;
        }
        config.validate().map_err(|invalid| invalid.to_string())?;
        Ok(config)
    }

    /// Warnings of those of these settings that look mistaken in `config`, the result of them.
    pub(crate) fn doubts(&self, config: &Config) -> Vec<String> {
        let (curvature, rate) = (config.limits.max_curvature, config.limits.max_steering_rate);
        let lock = config.vehicle.steering_angle(curvature);
        let mut doubts = Vec::new();
        let is_curvature = self.sets("limits.max_curvature") && self.steering_angle().is_none();
        if is_curvature && lock > MAX_LIKELY_LOCK {
            doubts.push(format!(
                "limits.max_curvature {curvature} means {:.0}° of lock; a turning radius of \
                 {curvature} m is {:.3}. If the lock is meant, give it as max_steering_angle",
                lock.to_degrees(),
                curvature.recip()
            ));
        }
        if self.sets("limits.max_steering_rate")
            && rate.is_finite()
            && rate > MAX_LIKELY_STEERING_RATE
        {
            doubts.push(format!(
                "limits.max_steering_rate is {rate} rad/s; {rate}°/s is {:.3}",
                rate.to_radians()
            ));
        }
        doubts
    }

    /// Warnings of each limit or dimension that these settings gave `configured`, and that a
    /// scenario has made less safe in `used`.
    pub(crate) fn loosened(&self, configured: &Config, used: &Config) -> Vec<String> {
        let is_given = |key: &str| {
            self.sets(key) || (key == "limits.max_curvature" && self.sets(Self::STEERING_ANGLE))
        };
        let loosened = |(key, [from, to]): (String, [Tree; 2])| {
            let ((section, name), from, to) = (key.split_once('.')?, from.number()?, to.number()?);
            let verb = match section {
                "limits" if name.starts_with("max_") => (to > from).then_some("lift"),
                "limits" => (to < from).then_some("lower"),
                "vehicle" => (to < from).then_some("lowers"),
                _ => None,
            };
            let verb = verb.filter(|_| is_given(&key))?;
            Some(format!("the scenario's `{section}` {verb} {name} from {from} to {to}"))
        };
        differences(configured, used).into_iter().filter_map(loosened).collect()
    }
}

/// `KEY=VALUE`, as `--set` takes it.
impl FromStr for Parameters {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
        let key = key.trim_end_matches(':').trim();
        let value = if value.is_empty() { Tree::Text(String::new()) } else { yaml::parse(value)? };
        let parameters = Self::of(&Tree::Map(vec![(key.into(), value)]));
        let mut known = defaults().leaves().into_iter().map(|leaf| leaf.0);
        match (parameters, known.find(|known| known.split('.').nth(1) == Some(key))) {
            (Err(_), Some(meant)) => Err(format!("did you mean `{meant}`?")),
            (parameters, _) => parameters,
        }
    }
}

/// Each setting in which two configurations differ, with both values.
pub(crate) fn differences(a: &Config, b: &Config) -> Vec<(String, [Tree; 2])> {
    if a == b {
        return Vec::new();
    }
    let pairs = Parameters::all_of(a).0.into_iter().zip(Parameters::all_of(b).0);
    pairs.filter(|(a, b)| a.1 != b.1).map(|(a, b)| (a.0, [a.1, b.1])).collect()
}

/// Lays a mapping of parameters over the defaults. A later entry overrides an earlier one.
#[cfg(feature = "ros")]
pub(crate) fn from_tree(parameters: &Tree) -> Result<Config, String> {
    Parameters::of(parameters)?.over(&Config::default())
}

fn nested(key: &str, value: &Tree) -> Tree {
    let inner = |key: &str| Tree::Map(vec![(key.into(), value.clone())]);
    match key.split_once('.') {
        Some((section, key)) => Tree::Map(vec![(section.into(), inner(key))]),
        None => inner(key),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn given(settings: &str) -> (Parameters, Config) {
        let mut all = Parameters::default();
        settings.split(' ').for_each(|setting| all.extend(setting.parse().unwrap()));
        let config = all.over(&Config::default()).unwrap();
        (all, config)
    }

    #[test]
    fn a_steering_angle_goes_by_the_final_wheelbase_unless_a_curvature_follows() {
        let angle = format!("limits.max_steering_angle={}", 0.5_f64.atan());
        let curvature = |more: &str| given(&format!("{angle} {more}")).1.limits.max_curvature;
        assert!((curvature("vehicle.wheelbase=2") - 0.25).abs() < 1e-12);
        assert_eq!(curvature("limits.max_curvature=0.1"), 0.1);
    }

    #[test]
    fn a_setting_that_cannot_be_meant_is_refused_with_a_hint() {
        for (setting, hint) in [
            ("limits.max_steering_angle=35", "degrees"),
            ("limits.max_steer_angle=0.5", "`max_steering_angle`"),
            ("max_speed=3", "`limits.max_speed`"),
            ("limits.max_speed=fast", "expected a number"),
            ("limits.max_speed", "KEY=VALUE"),
        ] {
            let message = setting.parse::<Parameters>().unwrap_err();
            assert!(message.contains(hint), "{message}");
        }
    }

    #[test]
    fn a_radius_and_degrees_are_doubted_but_a_forklift_is_not() {
        let (parameters, config) = given("limits.max_curvature=5 limits.max_steering_rate=40");
        let doubts = parameters.doubts(&config);
        assert!(doubts[0].contains("86° of lock") && doubts[1].contains("40 rad/s"), "{doubts:?}");
        let (parameters, config) =
            given("limits.max_steering_angle=1.5 limits.max_steering_rate=.inf");
        assert!(parameters.doubts(&config).is_empty());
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
