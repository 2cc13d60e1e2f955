//! What settings that were stored by an earlier release mean today.

use super::Parameters;
use crate::node::files::yaml::Value;

type Migration = fn(&Parameters) -> Option<Value>;

/// A key that earlier releases lack, since another key or a fixed rule did its job.
struct Successor {
    key: &'static str,
    /// Its value in a file that does not set it. Such a file may be new, so this is never less
    /// safe than the default.
    in_a_file: Migration,
    /// The value that a run had whose recorded settings lack it.
    in_a_recording: Migration,
}

const SUCCESSORS: [Successor; 8] = [
    Successor {
        key: "supervisor.points_timeout",
        in_a_file: tighter_timeout,
        in_a_recording: shared_timeout,
    },
    Successor {
        key: "supervisor.local_map_timeout",
        in_a_file: tighter_timeout,
        in_a_recording: shared_timeout,
    },
    Successor {
        key: "inputs.allow_map_only",
        in_a_file: |_| None,
        in_a_recording: |_| Some(true.into()),
    },
    Successor {
        key: "vehicle.ground_clearance",
        in_a_file: |old| {
            old.number("inputs.points_min_height")
                .filter(|&low| low > 0.0 && low < 0.12)
                .map(Value::from)
        },
        in_a_recording: |_| None,
    },
    Successor {
        key: "vehicle.height",
        in_a_file: |old| {
            old.number("inputs.points_max_height").filter(|&high| high > 2.5).map(Value::from)
        },
        in_a_recording: |_| None,
    },
    Successor {
        key: "inputs.find_ground",
        // A band that reaches below the base frame says that the ground is not level with it.
        in_a_file: |old| {
            old.number("inputs.points_min_height").filter(|&low| low <= 0.0).map(|_| false.into())
        },
        in_a_recording: switched_off,
    },
    Successor { key: "inputs.filter_noise", in_a_file: |_| None, in_a_recording: switched_off },
    Successor {
        key: "supervisor.hidden_people",
        in_a_file: |_| None,
        in_a_recording: switched_off,
    },
];

fn switched_off(_: &Parameters) -> Option<Value> {
    Some(false.into())
}

/// The timeout that obstacles, points and the local map had in common.
fn shared_timeout(old: &Parameters) -> Option<Value> {
    old.number("supervisor.obstacle_timeout").map(Value::from)
}

fn tighter_timeout(old: &Parameters) -> Option<Value> {
    shared_timeout(old).filter(|timeout| timeout.as_f64() < Some(1.0))
}

impl Parameters {
    /// These settings, from a file or a command line, with what they imply for newer keys.
    pub(crate) fn migrated(self) -> Self {
        self.with_successors(|successor| successor.in_a_file)
    }

    /// The same for all the settings of a recorded run.
    pub(super) fn migrated_recording(self) -> Self {
        self.with_successors(|successor| successor.in_a_recording)
    }

    fn with_successors(mut self, rule: fn(&Successor) -> Migration) -> Self {
        for successor in &SUCCESSORS {
            if let Some(value) = rule(successor)(&self).filter(|_| !self.sets(successor.key)) {
                self.push(successor.key, value);
            }
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::config::Config;

    #[test]
    fn a_tight_shared_timeout_still_holds_for_the_lidar_and_a_loose_one_only_in_a_recording() {
        let in_force = |parameters: Parameters| {
            let Config { supervisor, inputs, .. } = parameters.over(&Config::default()).unwrap();
            (supervisor.points_timeout, inputs.allow_map_only)
        };
        let file = |text: &str| in_force(text.parse::<Parameters>().unwrap().migrated());
        assert_eq!(file("supervisor.obstacle_timeout=0.3"), (0.3, false));
        assert_eq!(file("supervisor.obstacle_timeout=.inf"), (1.0, false));
        let recording = |text| in_force(Parameters::recorded(text, &mut Vec::new()).unwrap());
        assert_eq!(recording("supervisor: {obstacle_timeout: 3}"), (3.0, true));
        assert_eq!(recording("inputs: {allow_map_only: false}"), (1.0, false));
    }
}
