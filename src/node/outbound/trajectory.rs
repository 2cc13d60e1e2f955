//! A trajectory as `~/trajectory` and `~/path` carry it.

use crate::model::geometry::Pose;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Gear, State};
use crate::node::config::Config;
use crate::node::messages as msg;

/// A trajectory too long for this many points is sampled more coarsely.
const MAX_POINTS: f64 = 100_000.0;

/// s between the published points of a motion that lasts `duration`.
pub(super) fn period(duration: f64, config: &Config) -> f64 {
    config.outputs.sample_period.max(duration / MAX_POINTS)
}

pub(super) fn pose(Pose { x, y, yaw }: Pose) -> msg::Pose {
    msg::Pose::planar(x, y, yaw)
}

pub(super) fn points(trajectory: &Trajectory, config: &Config) -> Vec<msg::TrajectoryPoint> {
    let point = |(time, state): (f64, State)| msg::TrajectoryPoint {
        time_from_start: msg::Duration::from_seconds(time),
        pose: pose(state.pose),
        speed: state.speed,
        acceleration: state.acceleration,
        curvature: state.curvature,
        steering_angle: config.vehicle.steering_angle(state.curvature),
        gear: match trajectory.gear_at(time) {
            Gear::Forward => msg::TrajectoryPoint::FORWARD,
            Gear::Reverse => msg::TrajectoryPoint::REVERSE,
        },
    };
    let mut points: Vec<_> =
        trajectory.samples(period(trajectory.duration(), config)).map(point).collect();
    // The end may round to the same nanosecond as the sample before it.
    if let [.., before, end] = &points[..]
        && before.time_from_start == end.time_from_start
    {
        points.swap_remove(points.len() - 2);
    }
    points
}

/// The way that the base frame takes, so that it can be followed like the `plan` it came from.
pub(super) fn path(trajectory: &msg::Trajectory, config: &Config) -> msg::Path {
    let header = &trajectory.header;
    let base = Pose::new(config.inputs.base_offset, 0.0, 0.0);
    let mut points: Vec<_> = trajectory.points.iter().collect();
    points.dedup_by_key(|point| point.pose);
    let stamped = |point: &msg::TrajectoryPoint| {
        let due = header.stamp.nanos() + (point.time_from_start.seconds() * 1e9).round() as i64;
        msg::PoseStamped {
            header: msg::Header::new(due, &header.frame_id),
            pose: pose(point.state().pose.compose(&base)),
        }
    };
    msg::Path { header: header.clone(), poses: points.into_iter().map(stamped).collect() }
}

impl msg::TrajectoryPoint {
    pub(crate) fn state(&self) -> State {
        let Self {
            pose: msg::Pose { position, orientation }, speed, acceleration, curvature, ..
        } = *self;
        State {
            pose: Pose::new(position.x, position.y, orientation.yaw()),
            speed,
            acceleration,
            curvature,
        }
    }
}
