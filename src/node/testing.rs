//! Messages for tests.

use super::messages::{self as msg, Header};
use crate::model::geometry::Pose;

pub(crate) const SECOND: i64 = 1_000_000_000;

pub(crate) fn transform(parent: &str, child: &str, stamp: i64, pose: Pose) -> msg::TFMessage {
    let translation = msg::Vector3 { x: pose.x, y: pose.y, z: 0.0 };
    let transform = msg::Transform { translation, rotation: msg::Quaternion::from_yaw(pose.yaw) };
    let header = Header::new(stamp, parent);
    msg::TFMessage {
        transforms: vec![msg::TransformStamped { header, child_frame_id: child.into(), transform }],
    }
}

/// A map in frame `map`, with its corner at the origin.
pub(crate) fn occupancy(width: u32, resolution: f32, data: Vec<u8>) -> msg::OccupancyGrid {
    let info = msg::MapMetaData {
        resolution,
        width,
        height: data.len() as u32 / width,
        ..Default::default()
    };
    msg::OccupancyGrid { header: Header::new(0, "map"), info, data }
}

pub(crate) fn cloud(frame: &str, stamp: i64, points: &[[f32; 3]]) -> msg::PointCloud2 {
    let field = |(name, offset): (&str, u32)| msg::PointField {
        name: name.into(),
        offset,
        datatype: msg::PointField::FLOAT32,
        count: 1,
    };
    msg::PointCloud2 {
        header: Header::new(stamp, frame),
        height: 1,
        width: points.len() as u32,
        fields: [("x", 0), ("y", 4), ("z", 8)].map(field).into(),
        point_step: 12,
        data: points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect(),
        ..Default::default()
    }
}

/// A path through poses heading along x, at `y`.
pub(crate) fn path(frame: &str, xs: impl IntoIterator<Item = i32>, y: f64) -> msg::Path {
    let pose = |x: i32| msg::PoseStamped {
        pose: msg::Pose::planar(x.into(), y, 0.0),
        ..Default::default()
    };
    msg::Path { header: Header::new(0, frame), poses: xs.into_iter().map(pose).collect() }
}
