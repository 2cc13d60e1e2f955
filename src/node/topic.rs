//! The node's topics.

use super::config::Stack;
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
        LocalMap "local_map" msg::OccupancyGrid,
        LocalMapUpdates "local_map_updates" msg::OccupancyGridUpdate,
        Obstacles "obstacles" msg::ObstacleArray,
        Points "points" msg::PointCloud2,
        Scan "scan" msg::LaserScan,
        SpeedZones "speed_zones" msg::SpeedZoneArray,
        SpeedMask "speed_mask" msg::OccupancyGrid,
        Areas "areas" msg::Areas,
        KeepOutMask "keep_out_mask" msg::OccupancyGrid,
        Footprint "~/footprint" msg::Polygon,
        ControllerLimit "~/controller_limit" msg::Restriction,
        Engaged "engaged" msg::std_msgs::Bool,
        Plan "plan" msg::Path,
        Route "route" msg::Route,
        Mission "mission" msg::Mission,
        GoalPose "goal_pose" msg::PoseStamped,
        Operator "~/operator" msg::OperatorCommand,
        Nav2Path "~/nav2_path" msg::Path,
        SpeedLimit "speed_limit" msg::SpeedLimit,
        CostmapFootprint "costmap_footprint" msg::PolygonStamped,
        SpeedFilterInfo "speed_filter_info" msg::CostmapFilterInfo,
        LaneletRoute "lanelet_route" msg::autoware::LaneletRoute,
        Scenario "scenario" msg::autoware::Scenario,
        PredictedObjects "predicted_objects" msg::autoware::PredictedObjects,
    }
}

topics! {
    /// A topic that the node publishes.
    Output {
        Trajectory "~/trajectory" msg::Trajectory,
        #[cfg(feature = "autoware")]
        Autoware "~/autoware_trajectory" msg::autoware::Trajectory,
        #[cfg(feature = "autoware")]
        Completed "~/is_completed" msg::std_msgs::Bool,
        Path "~/path" msg::Path,
        Report "~/report" msg::PlanReport,
        Status "~/status" msg::Status,
        Restriction "~/restriction" msg::Restriction,
        Settings "~/settings" msg::std_msgs::String,
        Markers "~/markers" msg::MarkerArray,
        Diagnostics "/diagnostics" msg::DiagnosticArray,
    }
}

impl Input {
    /// Whether the node listens to it in `stack`. Nav2's `plan` is a preview, and its `goal_pose`
    /// is for its navigator, so neither may set the car off.
    pub(crate) fn is_heard_in(self, stack: Stack) -> bool {
        match self {
            Self::Plan | Self::Route | Self::Mission | Self::GoalPose => stack == Stack::None,
            Self::Nav2Path | Self::SpeedLimit | Self::SpeedFilterInfo | Self::CostmapFootprint => {
                stack == Stack::Nav2
            }
            Self::LaneletRoute | Self::Scenario | Self::PredictedObjects => {
                stack == Stack::Autoware
            }
            _ => true,
        }
    }

    /// The topic whose layer of the world it goes into.
    pub(super) fn layer(self) -> Self {
        match self {
            Self::Scan => Self::Points,
            Self::PredictedObjects => Self::Obstacles,
            Self::MapUpdates => Self::Map,
            Self::LocalMapUpdates => Self::LocalMap,
            other => other,
        }
    }

    /// Whether a reading on it holds until the next, however old it is, and is not sent again.
    pub(crate) fn is_latched(self) -> bool {
        matches!(
            self,
            Self::Map | Self::SpeedZones | Self::SpeedMask | Self::Areas | Self::KeepOutMask
        )
    }
}
