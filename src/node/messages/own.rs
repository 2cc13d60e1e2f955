//! This package's messages. The files in `msg/` document the fields.

use super::limits::{MAX_OBSTACLES, MAX_POSES, MAX_VERTICES, at_most};
use super::schema::messages;
use super::{Duration, Header, Point, Pose, Vector3};

messages! { "ipf_planner"
    TimedPose { time_from_start: Duration, pose: Pose }
    Obstacle {
        #[serde(deserialize_with = "at_most::<MAX_VERTICES, _, _>")]
        polygon: Vec<Point>,
        velocity: Vector3,
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        predicted_path: Vec<TimedPose>,
    }
    ObstacleArray {
        header: Header,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        obstacles: Vec<Obstacle>,
    }
    TrajectoryPoint {
        time_from_start: Duration,
        pose: Pose,
        speed: f64,
        acceleration: f64,
        curvature: f64,
        steering_angle: f64,
        gear: i8,
    }
    Trajectory { header: Header, id: u32, kind: u8, points: Vec<TrajectoryPoint> }
    RoutePoint { pose: Pose, max_speed: f64, max_deviation: f64 }
    Route {
        header: Header,
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        points: Vec<RoutePoint>,
    }
    SpeedZone {
        #[serde(deserialize_with = "at_most::<MAX_VERTICES, _, _>")]
        polygon: Vec<Point>,
        max_speed: f64,
    }
    SpeedZoneArray {
        header: Header,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        zones: Vec<SpeedZone>,
    }
    Stop { pose: Pose, wait: f64 }
    Mission {
        header: Header,
        #[serde(deserialize_with = "at_most::<MAX_POSES, _, _>")]
        points: Vec<RoutePoint>,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        stops: Vec<Stop>,
        laps: u32,
        approach: f64,
        position_tolerance: f64,
        yaw_tolerance: f64,
    }
    Area {
        #[serde(deserialize_with = "at_most::<MAX_VERTICES, _, _>")]
        polygon: Vec<Point>,
    }
    Areas {
        header: Header,
        drivable_area: Area,
        #[serde(deserialize_with = "at_most::<MAX_OBSTACLES, _, _>")]
        keep_out: Vec<Area>,
    }
    Restriction {
        header: Header,
        source: String,
        detail: String,
        speed: f64,
        distance: f64,
        has_location: bool,
        location: Point,
    }
    OperatorCommand { header: Header, command: u8 }
    Status {
        header: Header,
        state: String,
        reason: String,
        detail: String,
        emergency: bool,
        distance_left: f64,
        time_left: f64,
    }
    PlanReport {
        header: Header,
        status: u8,
        reason: String,
        detail: String,
        has_location: bool,
        location: Point,
        duration: f64,
        length: f64,
        iterations: u32,
        index_ms: f64,
        search_ms: f64,
        rebound_ms: f64,
        refinement_ms: f64,
        verify_ms: f64,
        optimize_ms: f64,
        total_ms: f64,
    }
}

impl TrajectoryPoint {
    pub(crate) const FORWARD: i8 = 1;
    pub(crate) const REVERSE: i8 = -1;
}

impl Trajectory {
    pub(crate) const DRIVE: u8 = 0;
    pub(crate) const STOP: u8 = 1;
    pub(crate) const EMERGENCY_STOP: u8 = 2;
}

impl OperatorCommand {
    pub(crate) const CANCEL: u8 = 1;
    pub(crate) const PAUSE: u8 = 2;
    pub(crate) const RESUME: u8 = 3;
}

impl PlanReport {
    pub(crate) const OK: u8 = 0;
    pub(crate) const REFUSED: u8 = 1;
    pub(crate) const WAITING: u8 = 2;
    pub(crate) const BAD_INPUT: u8 = 3;

    /// True if it reports an attempt to plan, whatever came of that.
    pub(crate) fn is_of_a_plan(&self) -> bool {
        [Self::OK, Self::REFUSED].contains(&self.status)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::messages::Message;

    fn assert_matches<M: Message>(file: &str) {
        let declared: Vec<String> = (file.lines())
            .map(|line| line.split('#').next().unwrap().trim().to_owned())
            .filter(|line| !line.is_empty() && !line.contains('='))
            .collect();
        let schema = M::schema().replace("ipf_planner/", "");
        let derived: Vec<&str> = schema.lines().take_while(|line| !line.contains('=')).collect();
        assert_eq!(derived, declared);
    }

    #[test]
    fn the_structs_match_the_msg_files() {
        assert_matches::<TimedPose>(include_str!("../../../msg/TimedPose.msg"));
        assert_matches::<Obstacle>(include_str!("../../../msg/Obstacle.msg"));
        assert_matches::<ObstacleArray>(include_str!("../../../msg/ObstacleArray.msg"));
        assert_matches::<TrajectoryPoint>(include_str!("../../../msg/TrajectoryPoint.msg"));
        assert_matches::<Trajectory>(include_str!("../../../msg/Trajectory.msg"));
        assert_matches::<RoutePoint>(include_str!("../../../msg/RoutePoint.msg"));
        assert_matches::<Route>(include_str!("../../../msg/Route.msg"));
        assert_matches::<SpeedZone>(include_str!("../../../msg/SpeedZone.msg"));
        assert_matches::<SpeedZoneArray>(include_str!("../../../msg/SpeedZoneArray.msg"));
        assert_matches::<OperatorCommand>(include_str!("../../../msg/OperatorCommand.msg"));
        assert_matches::<Stop>(include_str!("../../../msg/Stop.msg"));
        assert_matches::<Mission>(include_str!("../../../msg/Mission.msg"));
        assert_matches::<Area>(include_str!("../../../msg/Area.msg"));
        assert_matches::<Areas>(include_str!("../../../msg/Areas.msg"));
        assert_matches::<Restriction>(include_str!("../../../msg/Restriction.msg"));
        assert_matches::<Status>(include_str!("../../../msg/Status.msg"));
        assert_matches::<PlanReport>(include_str!("../../../msg/PlanReport.msg"));
    }

    #[test]
    fn a_schema_defines_each_dependency_once() {
        let schema = ObstacleArray::schema();
        for name in ["geometry_msgs/Point", "builtin_interfaces/Time", "ipf_planner/TimedPose"] {
            assert_eq!(schema.matches(&format!("\nMSG: {name}\n")).count(), 1, "{name}");
        }
    }
}
