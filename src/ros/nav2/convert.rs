//! Between r2r's types for Nav2's actions and the node's own.

use r2r::builtin_interfaces::msg::{Duration, Time};
use r2r::geometry_msgs::msg::{Point, Pose, PoseStamped, Quaternion};
use r2r::nav_msgs::msg::Path;
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose, FollowPath, SmoothPath};
use r2r::std_msgs::msg::Header;
use r2r::{WrappedActionTypeSupport, WrappedTypesupport};

use crate::node::messages as msg;
use crate::node::nav2::{Action, ActionFailure, Cause, MAX_POSES, Query, RouteAnswer};

/// What a goal asks for.
pub(super) enum ActionTask {
    /// With the goal's `controller_id`.
    Follow(msg::Path, String),
    Plan(Query),
}

/// One of Nav2's actions. Only the fields that Humble and Jazzy share are named here.
pub(super) trait Nav2Action:
    WrappedActionTypeSupport<Goal: Send, Result: Send> + 'static
{
    const ACTION: Action;
    const NAME: &str;

    fn task(goal: Self::Goal) -> Result<ActionTask, ActionFailure>;

    fn result(answer: RouteAnswer) -> Self::Result;
}

/// A result with an error code and its cause. Humble's results have neither, and ignore both.
pub(super) fn failed<R: WrappedTypesupport>(action: Action, failure: &ActionFailure) -> R {
    let fields =
        serde_json::json!({ "error_code": failure.code(action), "error_msg": failure.detail });
    serde_json::from_value(fields).unwrap_or_default()
}

impl Nav2Action for FollowPath::Action {
    const ACTION: Action = Action::FollowPath;
    const NAME: &str = "follow_path";

    fn task(goal: Self::Goal) -> Result<ActionTask, ActionFailure> {
        Ok(ActionTask::Follow(read_path(goal.path)?, goal.controller_id))
    }

    fn result(_: RouteAnswer) -> Self::Result {
        Default::default()
    }
}

#[allow(clippy::needless_update, reason = "Jazzy has more fields than Humble")]
impl Nav2Action for ComputePathToPose::Action {
    const ACTION: Action = Action::ComputePathToPose;
    const NAME: &str = "compute_path_to_pose";

    fn task(goal: Self::Goal) -> Result<ActionTask, ActionFailure> {
        let start = goal.use_start.then(|| read_pose(goal.start));
        Ok(ActionTask::Plan(Query::Route { start, goals: vec![read_pose(goal.goal)] }))
    }

    fn result(RouteAnswer { path, took, .. }: RouteAnswer) -> Self::Result {
        Self::Result {
            path: write_path(path),
            planning_time: write_duration(took),
            ..Default::default()
        }
    }
}

#[allow(clippy::needless_update, reason = "Jazzy has more fields than Humble")]
impl Nav2Action for ComputePathThroughPoses::Action {
    const ACTION: Action = Action::ComputePathThroughPoses;
    const NAME: &str = "compute_path_through_poses";

    fn task(goal: Self::Goal) -> Result<ActionTask, ActionFailure> {
        let start = goal.use_start.then(|| read_pose(goal.start));
        Ok(ActionTask::Plan(Query::Route { start, goals: read_poses(goal.goals)? }))
    }

    fn result(RouteAnswer { path, took, .. }: RouteAnswer) -> Self::Result {
        Self::Result {
            path: write_path(path),
            planning_time: write_duration(took),
            ..Default::default()
        }
    }
}

#[allow(clippy::needless_update, reason = "Jazzy has more fields than Humble")]
impl Nav2Action for SmoothPath::Action {
    const ACTION: Action = Action::SmoothPath;
    const NAME: &str = "smooth_path";

    fn task(goal: Self::Goal) -> Result<ActionTask, ActionFailure> {
        let Duration { sec, nanosec } = goal.max_smoothing_duration;
        let deadline = msg::Duration { sec, nanosec }.seconds();
        Ok(ActionTask::Plan(Query::Smooth { path: read_path(goal.path)?, deadline }))
    }

    fn result(RouteAnswer { path, took, is_complete }: RouteAnswer) -> Self::Result {
        Self::Result {
            path: write_path(path),
            smoothing_duration: write_duration(took),
            was_completed: is_complete,
            ..Default::default()
        }
    }
}

fn read_path(Path { header, poses }: Path) -> Result<msg::Path, ActionFailure> {
    Ok(msg::Path { header: read_header(header), poses: read_poses(poses)? })
}

fn read_poses(poses: Vec<PoseStamped>) -> Result<Vec<msg::PoseStamped>, ActionFailure> {
    if poses.len() > MAX_POSES {
        return Err(ActionFailure::new(
            Cause::Invalid,
            format!("the goal has {} poses; the limit is {MAX_POSES}", poses.len()),
        ));
    }
    Ok(poses.into_iter().map(read_pose).collect())
}

fn read_pose(PoseStamped { header, pose }: PoseStamped) -> msg::PoseStamped {
    let (Point { x, y, z }, turn) = (pose.position, pose.orientation);
    let orientation = msg::Quaternion { x: turn.x, y: turn.y, z: turn.z, w: turn.w };
    msg::PoseStamped {
        header: read_header(header),
        pose: msg::Pose { position: msg::Point { x, y, z }, orientation },
    }
}

fn read_header(Header { stamp: Time { sec, nanosec }, frame_id }: Header) -> msg::Header {
    msg::Header { stamp: msg::Time { sec, nanosec }, frame_id }
}

fn write_path(msg::Path { header, poses }: msg::Path) -> Path {
    let header = Header {
        stamp: Time { sec: header.stamp.sec, nanosec: header.stamp.nanosec },
        frame_id: header.frame_id,
    };
    let write = |msg::PoseStamped { pose: msg::Pose { position: at, orientation }, .. }| {
        let msg::Quaternion { x, y, z, w } = orientation;
        let pose = Pose {
            position: Point { x: at.x, y: at.y, z: at.z },
            orientation: Quaternion { x, y, z, w },
        };
        PoseStamped { header: header.clone(), pose }
    };
    Path { poses: poses.into_iter().map(write).collect(), header }
}

fn write_duration(took: std::time::Duration) -> Duration {
    Duration { sec: took.as_secs() as i32, nanosec: took.subsec_nanos() }
}
