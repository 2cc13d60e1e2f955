//! The node's topics.

use super::messages::{self as msg, Message};

/// Declares an enum of topics, each with its name and message type.
macro_rules! topics {
    ($(#[$doc:meta])* $enum:ident { $($(#[$cfg:meta])* $topic:ident $name:literal $type:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum $enum {
            $($(#[$cfg])* $topic,)*
        }

        impl $enum {
            pub(crate) const ALL: &[Self] = &[$($(#[$cfg])* Self::$topic,)*];

            /// The name before remapping: relative, absolute, or private (`~/`).
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $($(#[$cfg])* Self::$topic => $name,)*
                }
            }

            /// The message type, such as `nav_msgs/msg/Path`.
            pub(crate) fn message_type(self) -> &'static str {
                match self {
                    $($(#[$cfg])* Self::$topic => <$type>::TYPE,)*
                }
            }

            /// The message definition, as bags store it.
            #[allow(dead_code, reason = "only tests write bags of inputs")]
            pub(crate) fn schema(self) -> String {
                match self {
                    $($(#[$cfg])* Self::$topic => <$type>::schema(),)*
                }
            }

            /// The absolute name, for a node of the default name in the root namespace.
            #[cfg(test)]
            pub(crate) fn default_name(self) -> String {
                match self.name().strip_prefix('~') {
                    Some(private) => format!("/{NODE_NAME}{private}"),
                    None => format!("/{}", self.name().trim_start_matches('/')),
                }
            }
        }
    };
}

/// The planner node's default name.
pub(crate) const NODE_NAME: &str = "ipf_planner";

topics! {
    /// A topic that the node subscribes to.
    Input {
        TfStatic "/tf_static" msg::TFMessage,
        Tf "/tf" msg::TFMessage,
        Odom "odom" msg::Odometry,
        Map "map" msg::OccupancyGrid,
        MapUpdates "map_updates" msg::OccupancyGridUpdate,
        Obstacles "obstacles" msg::ObstacleArray,
        Points "points" msg::PointCloud2,
        Scan "scan" msg::LaserScan,
        SpeedZones "speed_zones" msg::SpeedZoneArray,
        SpeedMask "speed_mask" msg::OccupancyGrid,
        Engaged "engaged" msg::std_msgs::Bool,
        Plan "plan" msg::Path,
        Route "route" msg::Route,
        GoalPose "goal_pose" msg::PoseStamped,
        Operator "~/operator" msg::OperatorCommand,
    }
}

topics! {
    /// A topic that the node publishes.
    Output {
        Trajectory "~/trajectory" msg::Trajectory,
        #[cfg(feature = "autoware")]
        Autoware "~/autoware_trajectory" msg::autoware::Trajectory,
        Path "~/path" msg::Path,
        Report "~/report" msg::PlanReport,
        Status "~/status" msg::Status,
        Settings "~/settings" msg::std_msgs::String,
        Markers "~/markers" msg::MarkerArray,
        Diagnostics "/diagnostics" msg::DiagnosticArray,
    }
}

impl Input {
    /// Whether a reading on it holds until the next, however old it is, and is not sent again.
    pub(crate) fn is_latched(self) -> bool {
        matches!(self, Self::Map | Self::SpeedZones | Self::SpeedMask)
    }
}
