//! Autoware's messages, some of whose names clash with this package's.

use super::limits::{MAX_OBSTACLES, MAX_POSES, at_most};
use super::schema::messages;
use super::{
    AccelWithCovariance, Duration, Header, Polygon, Pose, PoseWithCovariance, TwistWithCovariance,
    Vector3,
};

messages! { "unique_identifier_msgs"
    #[allow(clippy::upper_case_acronyms, reason = "it is the message's name")]
    UUID { uuid: [u8; 16] }
}

#[cfg(feature = "autoware")]
messages! { "autoware_planning_msgs"
    TrajectoryPoint {
        time_from_start: Duration,
        pose: Pose,
        longitudinal_velocity_mps: f32,
        lateral_velocity_mps: f32,
        acceleration_mps2: f32,
        heading_rate_rps: f32,
        front_wheel_angle_rad: f32,
        rear_wheel_angle_rad: f32,
    }
    Trajectory { header: Header, points: Vec<TrajectoryPoint> }
}

messages! { "autoware_planning_msgs"
    LaneletPrimitive { id: i64, primitive_type: String }
    LaneletSegment {
        preferred_primitive: LaneletPrimitive,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        primitives: Vec<LaneletPrimitive>,
    }
    LaneletRoute {
        header: Header,
        start_pose: Pose,
        goal_pose: Pose,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        segments: Vec<LaneletSegment>,
        uuid: UUID,
        allow_modification: bool,
    }
}

messages! { "autoware_internal_planning_msgs"
    Scenario {
        current_scenario: String,
        #[serde(deserialize_with = "at_most::<256, _, _>")]
        activating_scenarios: Vec<String>,
    }
}

impl Scenario {
    pub(crate) const PARKING: &str = "Parking";
}

messages! { "autoware_perception_msgs"
    ObjectClassification { label: u8, probability: f32 }
    PredictedPath {
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        path: Vec<Pose>,
        time_step: Duration,
        confidence: f32,
    }
    PredictedObjectKinematics {
        initial_pose_with_covariance: PoseWithCovariance,
        initial_twist_with_covariance: TwistWithCovariance,
        initial_acceleration_with_covariance: AccelWithCovariance,
        #[serde(deserialize_with = "at_most::<100, _, _>")]
        predicted_paths: Vec<PredictedPath>,
    }
    Shape { kind: u8 as "uint8 type", footprint: Polygon, dimensions: Vector3 }
    PredictedObject {
        object_id: UUID,
        existence_probability: f32,
        #[serde(deserialize_with = "at_most::<256, _, _>")]
        classification: Vec<ObjectClassification>,
        kinematics: PredictedObjectKinematics,
        shape: Shape,
    }
    PredictedObjects {
        header: Header,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        objects: Vec<PredictedObject>,
    }
}

impl ObjectClassification {
    pub(crate) const OVER_DRIVABLE: u8 = 10;
    pub(crate) const UNDER_DRIVABLE: u8 = 11;
}

impl Shape {
    pub(crate) const BOUNDING_BOX: u8 = 0;
    pub(crate) const CYLINDER: u8 = 1;
    pub(crate) const POLYGON: u8 = 2;
}
