//! Settings as they were given: by key, in order, and yet to be laid over a configuration.

use std::f64::consts::FRAC_PI_2;
use std::str::FromStr;
use std::sync::LazyLock;

use super::Config;
use super::blocks::section_of;
use crate::node::files::yaml::{self, Value, entries, leaves, mapping};
use crate::node::files::{decode, excerpt, likely};

/// Parameters that ROS itself gives to every node.
const BUILT_IN: [&str; 3] = ["use_sim_time", "qos_overrides", "start_type_description_service"];

/// Every setting at its default.
pub(crate) fn defaults() -> &'static Value {
    static DEFAULTS: LazyLock<Value> = LazyLock::new(|| value_of(&Config::default()));
    &DEFAULTS
}

fn value_of(config: &Config) -> Value {
    yaml::to_value(config).expect("a configuration holds only what YAML can")
}

/// Keys such as `limits.max_speed`, each known and with a value of its type. The last one wins.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parameters(Vec<(String, Value)>);

impl Parameters {
    /// Another way to give `limits.max_curvature`, as data sheets do.
    pub(super) const STEERING_ANGLE: &str = "limits.max_steering_angle";

    pub(crate) fn of(given: impl IntoIterator<Item = (String, Value)>) -> Result<Self, String> {
        let mut parameters = Self::default();
        given.into_iter().try_for_each(|(key, value)| parameters.add(&key, value))?;
        Ok(parameters)
    }

    /// From the text of `~/settings`. What this version cannot read is left out, with a warning.
    pub(crate) fn recorded(text: &str, warnings: &mut Vec<String>) -> Result<Self, String> {
        let (sections, mut parameters) = (yaml::parse(text)?, Self::default());
        if entries(&sections).next().is_none() {
            return Err("expected parameters as `name: value`".into());
        }
        for (key, value) in leaves(&sections) {
            warnings.extend(parameters.add(&key, value.clone()).err());
        }
        Ok(parameters.migrated_recording())
    }

    /// Every setting of `config`.
    pub(crate) fn all_of(config: &Config) -> Vec<(String, Value)> {
        leaves(&value_of(config)).into_iter().map(|(key, leaf)| (key, leaf.clone())).collect()
    }

    fn add(&mut self, key: &str, value: Value) -> Result<(), String> {
        let is_empty_section = value.is_null() && defaults().get(key).is_some();
        if BUILT_IN.contains(&section_of(key)) || is_empty_section {
            return Ok(());
        }
        if key == Self::STEERING_ANGLE {
            let angle: f64 = decode(&value).map_err(|cause| format!("{key}: {cause}"))?;
            if !(angle > 0.0 && angle < FRAC_PI_2) {
                let hint = if angle > 0.0 { "; is it in degrees?" } else { "" };
                return Err(format!("{key} is {angle}, but must be between 0 and π/2 rad{hint}"));
            }
        } else if let Err(cause) = decode::<Config>(&nested(key, value.clone())) {
            let name = key.strip_prefix("limits.").filter(|name| name.contains("angle"));
            return Err(match name.and_then(|name| likely(name, ["max_steering_angle"])) {
                Some(meant) => format!("unknown key `{}`; did you mean `{meant}`?", excerpt(key)),
                None => cause,
            });
        }
        self.push(key, value);
        Ok(())
    }

    pub(super) fn push(&mut self, key: &str, value: Value) {
        self.0.push((key.into(), value));
    }

    pub(crate) fn extend(&mut self, later: Self) {
        self.0.extend(later.0);
    }

    pub(crate) fn sets(&self, key: &str) -> bool {
        self.0.iter().any(|entry| entry.0 == key)
    }

    pub(super) fn number(&self, key: &str) -> Option<f64> {
        decode(&self.0.iter().rfind(|entry| entry.0 == key)?.1).ok()
    }

    /// The key by which the lock was last given.
    pub(super) fn lock_key(&self) -> Option<&str> {
        let mut keys = self.0.iter().map(|entry| entry.0.as_str());
        keys.rfind(|key| [Self::STEERING_ANGLE, "limits.max_curvature"].contains(key))
    }

    /// `base` with these settings, validated as a whole.
    pub(crate) fn over(&self, base: &Config) -> Result<Config, String> {
        let mut sections = value_of(base);
        for (key, value) in self.0.iter().filter(|entry| entry.0 != Self::STEERING_ANGLE) {
            *key.split('.').fold(&mut sections, |inner, step| &mut inner[step]) = value.clone();
        }
        let mut config: Config = decode(&sections)?;
        let angle_key = self.lock_key().filter(|&key| key == Self::STEERING_ANGLE);
        if let Some(angle) = angle_key.and_then(|key| self.number(key)) {
            config.limits.max_curvature = angle.tan() / config.vehicle.wheelbase;
        }
        config.validate().map_err(|invalid| invalid.to_string())?;
        Ok(config)
    }
}

/// `KEY=VALUE`, as `--set` takes it.
impl FromStr for Parameters {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
        let key = key.trim_end_matches(':').trim();
        let value = if value.is_empty() { "".into() } else { yaml::parse(value)? };
        let given = mapping([(key, value)]);
        let given = leaves(&given).into_iter().map(|(key, value)| (key, value.clone()));
        Self::of(given).map_err(|cause| {
            full_key(key).map_or(cause, |meant| format!("did you mean `{meant}`?"))
        })
    }
}

/// The key of the setting that is called `name` within its section.
pub(super) fn full_key(name: &str) -> Option<String> {
    let (section, _) = entries(defaults()).find(|(_, keys)| keys.get(name).is_some())?;
    Some(format!("{section}.{name}"))
}

/// Each setting in which two configurations differ, with both values.
pub(crate) fn differences(a: &Config, b: &Config) -> Vec<(String, [String; 2])> {
    if a == b {
        return Vec::new();
    }
    let words = |value: Value| yaml::words(&value).replace(".inf", "inf");
    let pairs = Parameters::all_of(a).into_iter().zip(Parameters::all_of(b));
    pairs.filter(|(a, b)| a.1 != b.1).map(|(a, b)| (a.0, [a.1, b.1].map(words))).collect()
}

/// As in ROS, `limits.max_speed: 3` is `limits: {max_speed: 3}`.
fn nested(key: &str, value: Value) -> Value {
    key.rsplit('.').fold(value, |inner, step| mapping([(step, inner)]))
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn given(settings: &str) -> (Parameters, Config) {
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
}
