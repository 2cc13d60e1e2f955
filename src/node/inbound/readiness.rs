//! Whether the inputs are enough to plan with, and which are lacking.
//!
//! With no vehicle about, a map or a list of obstacles is enough. Once a vehicle has shown itself,
//! it needs odometry and a live source: one whose silence would be noticed.

use super::{Content, Inbound};
use crate::node::Input;
use crate::node::config::{Config, InputSettings, Stack};

/// So many unusable messages of a topic that has given nothing else are a broken source, not a slip.
const BROKEN_AFTER: u32 = 3;
/// ns after its last message for which a broken source is still waited for.
const BROKEN_FOR: i64 = 2_000_000_000;

const NO_LIVE_SOURCE: &str = "points, scan, obstacles or a map that keeps coming \
                              (to drive on the map alone, set inputs.allow_map_only)";

/// A topic that says what is in the way.
struct ObstacleSource {
    topic: Input,
    is_required: bool,
    /// s after which its silence stops the vehicle.
    timeout: f64,
}

fn obstacle_sources(Config { inputs, supervisor, .. }: &Config) -> [ObstacleSource; 4] {
    [
        (Input::Map, inputs.require_map, inputs.map_timeout),
        (Input::LocalMap, inputs.require_local_map, supervisor.local_map_timeout),
        (Input::Obstacles, inputs.require_obstacles, supervisor.obstacle_timeout),
        (Input::Points, inputs.require_points, supervisor.points_timeout),
    ]
    .map(|(topic, is_required, timeout)| ObstacleSource { topic, is_required, timeout })
}

impl Inbound {
    /// The inputs that planning must wait for, in words. Beside those that are required, it is any
    /// that is being sent but has given nothing yet: what it would say may be a wall. Indexing is
    /// waited for only until there has been a world.
    pub fn missing(&self, now: i64, config: &Config, has_had_world: bool) -> Option<String> {
        let (settings, sources) = (&config.inputs, obstacle_sources(config));
        let content = |topic| self.surroundings.content(topic);
        let lacks = |&(topic, is_required): &(Input, bool)| match content(topic) {
            Content::Nothing => {
                is_required
                    || self.is_sent(topic, now)
                    || !has_had_world && self.surroundings.is_coming(topic)
            }
            Content::Layer(_) => topic == Input::Points && self.has_unplaced_sensor(now),
            Content::Lost => true,
        };
        let layers = sources.iter().map(|source| (source.topic, source.is_required));
        let layers = layers.chain(
            [Input::SpeedZones, Input::SpeedMask, Input::Areas, Input::KeepOutMask]
                .map(|topic| (topic, false)),
        );
        let mut names: Vec<_> = layers.filter(lacks).map(|(topic, _)| topic.name()).collect();

        let has_vehicle = self.has_vehicle(settings);
        if names.is_empty() {
            let has_come = |source: &_| self.has_come(source);
            let is_live = |source: &_| self.is_live(source, now);
            if !sources.iter().any(has_come) {
                names.push("map, obstacles or points");
            } else if has_vehicle && !settings.allow_map_only && !sources.iter().any(is_live) {
                names.push(NO_LIVE_SOURCE);
            }
        }
        if let Content::Layer(map) = content(Input::Map)
            && (now - map.stamp) as f64 > settings.map_timeout * 1e9
        {
            names.push("a newer map");
        }
        // Nav2's usual scale is the reverse of the one that a mask has without.
        if settings.stack == Stack::Nav2 && self.surroundings.lacks_mask_scale() {
            names.push(Input::SpeedFilterInfo.name());
        }
        if has_vehicle && self.fix.is_none() {
            names.push(Input::Odom.name());
        }
        (!names.is_empty()).then(|| names.join(" and "))
    }

    fn has_vehicle(&self, settings: &InputSettings) -> bool {
        self.has_heard_vehicle || settings.require_odometry || self.frames.has(&settings.base_frame)
    }

    fn has_come(&self, source: &ObstacleSource) -> bool {
        !matches!(self.surroundings.content(source.topic), Content::Nothing)
    }

    /// A source that the user has named counts even if it is latched. A latched map does not.
    fn is_live(&self, source: &ObstacleSource, now: i64) -> bool {
        self.has_come(source)
            && (source.timeout.is_finite()
                || source.is_required && source.topic != Input::Map
                || self.surroundings.keeps_coming(source.topic, now))
    }

    /// Whether messages for the layer of `topic` arrive, but cannot be used.
    fn is_sent(&self, topic: Input, now: i64) -> bool {
        let is_own = |other: &Input| {
            other.layer() == topic && !matches!(other, Input::MapUpdates | Input::LocalMapUpdates)
        };
        let is_broken =
            |&(count, last): &(u32, i64)| count >= BROKEN_AFTER && now - last < BROKEN_FOR;
        self.held.keys().any(|(other, _)| is_own(other))
            || self.skipped.iter().any(|(other, skipped)| is_own(other) && is_broken(skipped))
    }

    /// A sensor whose frame cannot be resolved may be the one that looks ahead.
    fn has_unplaced_sensor(&self, now: i64) -> bool {
        self.held.iter().any(|((topic, sensor), held)| {
            let is_known = |(_, name, _)| name == sensor;
            topic.layer() == Input::Points
                && held.reported
                && now - held.since < BROKEN_FOR
                && !self.surroundings.sensed().any(is_known)
        })
    }
}
