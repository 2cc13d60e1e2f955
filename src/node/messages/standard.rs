//! The messages of other packages, field for field as Humble and Jazzy define them.

use super::limits::{MAX_OBSTACLES, MAX_POSES, MAX_VERTICES, at_most};
use super::schema::messages;

messages! { "builtin_interfaces"
    #[derive(Copy)]
    Time { sec: i32, nanosec: u32 }
    #[derive(Copy)]
    Duration { sec: i32, nanosec: u32 }
}

messages! { "rosgraph_msgs"
    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    Clock { clock: Time }
}

messages! { "std_msgs"
    Header { stamp: Time, frame_id: String }
    #[derive(Copy)]
    ColorRGBA { r: f32, g: f32, b: f32, a: f32 }
}

/// Those of `std_msgs` that hold one value, whose names clash with Rust's.
pub(crate) mod std_msgs {
    use super::messages;

    messages! { "std_msgs"
        Bool { data: bool }
        String { data: std::string::String }
    }
}

messages! { "geometry_msgs"
    #[derive(Copy)]
    Point { x: f64, y: f64, z: f64 }
    #[derive(Copy)]
    Vector3 { x: f64, y: f64, z: f64 }
    #[derive(Copy)]
    Quaternion { x: f64, y: f64, z: f64, w: f64 }
    #[derive(Copy)]
    Pose { position: Point, orientation: Quaternion }
    PoseStamped { header: Header, pose: Pose }
    PoseWithCovariance { pose: Pose, covariance: [[f64; 6]; 6] }
    Twist { linear: Vector3, angular: Vector3 }
    TwistStamped { header: Header, twist: Twist }
    TwistWithCovariance { twist: Twist, covariance: [[f64; 6]; 6] }
    Accel { linear: Vector3, angular: Vector3 }
    AccelWithCovariance { accel: Accel, covariance: [[f64; 6]; 6] }
    Point32 { x: f32, y: f32, z: f32 }
    Polygon {
        #[serde(deserialize_with = "at_most::<MAX_VERTICES, _, _>")]
        points: Vec<Point32>,
    }
    PolygonStamped { header: Header, polygon: Polygon }
    #[cfg_attr(not(feature = "ros"), allow(dead_code))]
    PoseWithCovarianceStamped { header: Header, pose: PoseWithCovariance }
    Transform { translation: Vector3, rotation: Quaternion }
    TransformStamped { header: Header, child_frame_id: String, transform: Transform }
}

messages! { "ackermann_msgs"
    AckermannDrive { steering_angle: f32, steering_angle_velocity: f32, speed: f32, acceleration: f32, jerk: f32 }
    AckermannDriveStamped { header: Header, drive: AckermannDrive }
}

messages! { "tf2_msgs"
    TFMessage {
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        transforms: Vec<TransformStamped>,
    }
}

messages! { "nav_msgs"
    MapMetaData { map_load_time: Time, resolution: f32, width: u32, height: u32, origin: Pose }
    OccupancyGrid {
        header: Header,
        info: MapMetaData,
        /// Signed on the wire: unknown, −1, is 255 here.
        #[serde(with = "serde_bytes")]
        data: Vec<u8> as "int8[] data",
    }
    Path {
        header: Header,
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        poses: Vec<PoseStamped>,
    }
    Odometry {
        header: Header,
        child_frame_id: String,
        pose: PoseWithCovariance,
        twist: TwistWithCovariance,
    }
}

messages! { "map_msgs"
    OccupancyGridUpdate {
        header: Header,
        x: i32,
        y: i32,
        width: u32,
        height: u32,
        #[serde(with = "serde_bytes")]
        data: Vec<u8> as "int8[] data",
    }
}

messages! { "sensor_msgs"
    PointField { name: String, offset: u32, datatype: u8, count: u32 }
    PointCloud2 {
        header: Header,
        height: u32,
        width: u32,
        #[serde(deserialize_with = "at_most::<4096, _, _>")]
        fields: Vec<PointField>,
        is_bigendian: bool,
        point_step: u32,
        row_step: u32,
        #[serde(with = "serde_bytes")]
        data: Vec<u8>,
        is_dense: bool,
    }
    LaserScan {
        header: Header,
        angle_min: f32,
        angle_max: f32,
        angle_increment: f32,
        time_increment: f32,
        scan_time: f32,
        range_min: f32,
        range_max: f32,
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        ranges: Vec<f32>,
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        intensities: Vec<f32>,
    }
    CompressedImage { header: Header, format: String, data: Vec<u8> }
}

impl PointField {
    pub(crate) const FLOAT32: u8 = 7;
    pub(crate) const FLOAT64: u8 = 8;
}

messages! { "visualization_msgs"
    UVCoordinate { u: f32, v: f32 }
    MeshFile { filename: String, data: Vec<u8> }
    Marker {
        header: Header,
        ns: String,
        id: i32,
        shape: i32 as "int32 type",
        action: i32,
        pose: Pose,
        scale: Vector3,
        color: ColorRGBA,
        lifetime: Duration,
        frame_locked: bool,
        points: Vec<Point>,
        colors: Vec<ColorRGBA>,
        texture_resource: String,
        texture: CompressedImage,
        uv_coordinates: Vec<UVCoordinate>,
        text: String,
        mesh_resource: String,
        mesh_file: MeshFile,
        mesh_use_embedded_materials: bool,
    }
    MarkerArray { markers: Vec<Marker> }
}

impl Marker {
    pub(crate) const LINE_LIST: i32 = 5;
    pub(crate) const POINTS: i32 = 8;
    pub(crate) const DELETE_ALL: i32 = 3;
}

messages! { "diagnostic_msgs"
    KeyValue { key: String, value: String }
    DiagnosticStatus {
        level: u8 as "byte level",
        name: String,
        message: String,
        hardware_id: String,
        values: Vec<KeyValue>,
    }
    DiagnosticArray { header: Header, status: Vec<DiagnosticStatus> }
}

impl DiagnosticStatus {
    pub(crate) const OK: u8 = 0;
    pub(crate) const WARN: u8 = 1;
    pub(crate) const ERROR: u8 = 2;
}

messages! { "nav2_msgs"
    SpeedLimit { header: Header, percentage: bool, speed_limit: f64 }
    CostmapFilterInfo { header: Header, kind: u8 as "uint8 type", filter_mask_topic: String, base: f32, multiplier: f32 }
}

impl CostmapFilterInfo {
    pub(crate) const SPEED_PERCENT: u8 = 1;
    pub(crate) const SPEED_ABSOLUTE: u8 = 2;
}
