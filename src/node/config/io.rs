//! The `inputs` and `outputs` sections of the configuration.

use serde::{Deserialize, Serialize};

use crate::model::invalid::Invalid;

/// What to make of space that the map says nothing about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Space {
    Blocked,
    Free,
}

/// What gives the node its routes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stack {
    /// The topics `plan`, `route` and `goal_pose`.
    None,
    /// Nav2's `FollowPath` action.
    Nav2,
    /// Autoware's route, while its scenario is parking.
    Autoware,
}

/// How messages are read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct InputSettings {
    /// What gives the routes.
    pub stack: Stack,
    /// The frame to plan and publish in. It must be fixed to the ground, with z up.
    pub frame: String,
    /// The vehicle's frame: the one whose poses `odom`, `plan` and `goal_pose` give.
    pub base_frame: String,
    /// m from the rear axle forward to the origin of the base frame.
    pub base_offset: f64,
    /// s by which a stamp may lie outside the transforms received.
    pub transform_tolerance: f64,
    /// Plan only once a map has arrived.
    pub require_map: bool,
    /// Plan only once a local map has arrived.
    pub require_local_map: bool,
    /// Plan only once obstacles have arrived.
    pub require_obstacles: bool,
    /// Plan only once a point cloud or a scan has arrived.
    pub require_points: bool,
    /// Plan only once odometry has arrived, and so never from the path's start.
    pub require_odometry: bool,
    /// Drive a vehicle that has no live source, and so sees nothing but what its map shows.
    pub allow_map_only: bool,
    /// s without a map or a patch after which the vehicle stops; infinite for never.
    pub map_timeout: f64,
    /// s in which the car must get half a metre farther, or Nav2's `FollowPath` fails.
    pub progress_timeout: f64,
    /// The least cell value that is an obstacle. 100 leaves a costmap's inflation out.
    pub occupied_threshold: u8,
    /// Cells of value −1.
    pub unknown: Space,
    /// All beyond the map's edge.
    pub off_map: Space,
    /// Find the ground in each cloud, and keep what lies between the vehicle's ground clearance and height.
    pub find_ground: bool,
    /// Drop lone returns, as from rain.
    pub filter_noise: bool,
    /// Track what moves in clouds, scans and costmaps.
    pub track_motion: bool,
    /// m above the vehicle's base; without `find_ground`, lower points are ground.
    pub points_min_height: f64,
    /// m above the vehicle's base; without `find_ground`, higher points pass overhead.
    pub points_max_height: f64,
    /// m from the vehicle, along either axis, within which points count.
    pub points_range: f64,
    /// m; each point blocks the whole square of this size that it falls in. 0 suits it to the vehicle.
    pub points_resolution: f64,
    /// m round the body; returns that appear within it are the vehicle's own.
    pub points_body_margin: f64,
    /// vehicle lengths around the body within which what passes out of sight is remembered.
    pub blind_spot_range: f64,
}

impl Default for InputSettings {
    fn default() -> Self {
        Self {
            stack: Stack::None,
            frame: "map".into(),
            base_frame: "base_link".into(),
            base_offset: 0.0,
            transform_tolerance: 0.2,
            require_map: false,
            require_local_map: false,
            require_obstacles: false,
            require_points: false,
            require_odometry: false,
            allow_map_only: false,
            map_timeout: f64::INFINITY,
            progress_timeout: 10.0,
            occupied_threshold: 65,
            unknown: Space::Blocked,
            off_map: Space::Blocked,
            find_ground: true,
            filter_noise: true,
            track_motion: true,
            points_min_height: 0.15,
            points_max_height: 2.5,
            points_range: 50.0,
            points_resolution: 0.0,
            points_body_margin: 0.03,
            blind_spot_range: 1.0,
        }
    }
}

impl InputSettings {
    /// The most cells from the vehicle out to `points_range`.
    pub(super) const MAX_CELLS_IN_RANGE: f64 = 5000.0;

    /// Whether a cell of this value is solid. Unknown is negative, so 128 or more as a byte.
    pub(crate) fn blocks(&self, occupancy: u8) -> bool {
        let last = if self.unknown == Space::Blocked { u8::MAX } else { 127 };
        (self.occupied_threshold..=last).contains(&occupancy)
    }

    /// Whether all beyond a map's edge is solid.
    pub(crate) fn blocked_outside(&self) -> bool {
        self.off_map == Space::Blocked
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        for (name, frame) in
            [("inputs.frame", &self.frame), ("inputs.base_frame", &self.base_frame)]
        {
            if frame.is_empty() || frame.starts_with('/') {
                return Err(Invalid::new(format!("{name} must be a name with no leading slash")));
            }
        }
        let Self { points_min_height: floor, points_resolution: cell, .. } = *self;
        let farthest = if cell == 0.0 { 500.0 } else { Self::MAX_CELLS_IN_RANGE * cell };
        Invalid::unless_all_within(&[
            ("inputs.base_offset", self.base_offset, -100.0, 100.0),
            ("inputs.transform_tolerance", self.transform_tolerance, 0.0, f64::INFINITY),
            ("inputs.map_timeout", self.map_timeout, 0.01, f64::INFINITY),
            ("inputs.progress_timeout", self.progress_timeout, 0.1, f64::INFINITY),
            ("inputs.occupied_threshold", self.occupied_threshold.into(), 1.0, 100.0),
            ("inputs.points_min_height", floor, f64::NEG_INFINITY, 100.0),
            ("inputs.points_max_height", self.points_max_height, floor, f64::INFINITY),
            ("inputs.points_resolution", cell, if cell == 0.0 { 0.0 } else { 0.001 }, 10.0),
            ("inputs.points_range", self.points_range, cell.max(0.01), farthest),
            ("inputs.points_body_margin", self.points_body_margin, 0.0, 10.0),
            ("inputs.blind_spot_range", self.blind_spot_range, 0.0, 10.0),
        ])
    }
}

/// What is published and saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OutputSettings {
    /// s between the points of a published trajectory.
    pub sample_period: f64,
    /// Whether to publish markers.
    pub markers: bool,
    /// s at top speed that a trajectory reaches ahead before it brakes to rest; infinite for the whole route.
    pub horizon: f64,
    /// m/s; Autoware's follower never sets off if the first point is slower than it can notice, so
    /// slower points are left out at the start.
    pub departure_speed: f64,
    /// Where failed plans are saved; empty for `ipf_planner/failures` in the ROS home folder.
    pub failure_folder: String,
    /// MB that saved failures may take up; 0 saves none.
    pub failure_megabytes: f64,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self {
            sample_period: 0.05,
            markers: true,
            horizon: 10.0,
            departure_speed: 0.25,
            failure_folder: String::new(),
            failure_megabytes: 100.0,
        }
    }
}

impl OutputSettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("outputs.sample_period", self.sample_period, 0.001, 1.0)?;
        Invalid::unless_within("outputs.horizon", self.horizon, 1.0, f64::INFINITY)?;
        Invalid::unless_within("outputs.departure_speed", self.departure_speed, 0.01, 10.0)?;
        Invalid::unless_within("outputs.failure_megabytes", self.failure_megabytes, 0.0, 1e6)
    }
}
