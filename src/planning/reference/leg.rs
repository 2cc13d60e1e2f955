//! One leg of the reference, as a smooth line between exact end poses.

use crate::model::geometry::{Frame, Pose, Vec2, left_of, length};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::route::Waypoint;
use crate::model::spline::Span;
use crate::model::trajectory::Curve;
use crate::model::vehicle::Gear;

#[derive(Clone, Debug)]
pub(crate) struct ReferenceLeg {
    pub gear: Gear,
    /// The body's poses at the start and at the end.
    pub ends: [Pose; 2],
    /// The stretch of the route that it follows; empty if it is a line of the planner's own.
    pub waypoints: Vec<Waypoint>,
    /// m that the optimiser may not shorten it below
    pub shortest: f64,
    curve: Curve,
}

impl ReferenceLeg {
    /// Follows `waypoints`, but from and to `ends`, which may lie off them.
    pub(super) fn new(
        gear: Gear,
        waypoints: Vec<Waypoint>,
        ends: [Pose; 2],
        request: &Request,
    ) -> Result<Self, Refusal> {
        let wheelbase = request.vehicle.wheelbase;
        let poses: Vec<Pose> = waypoints.iter().map(|waypoint| waypoint.pose).collect();
        let last = poses.len() - 1;
        let mut line = vec![ends[0]];
        // Close poses carry noise rather than shape, and so do those beside an end that is off them.
        let apart = (wheelbase / 5.0).min(length(&poses) / 12.0);
        let skip_distance =
            |end: usize, pose: &Pose| apart + swerve_length(&pose.relative(&ends[end]), request);
        let skip_distances = [skip_distance(0, &poses[0]), skip_distance(1, &poses[last])];
        let inner = &poses[1..last];
        let from =
            inner.iter().take_while(|pose| pose.distance(&ends[0]) < skip_distances[0]).count();
        let cut = inner[from..]
            .iter()
            .rev()
            .take_while(|pose| pose.distance(&ends[1]) < skip_distances[1])
            .count();
        for pose in &inner[from..inner.len() - cut] {
            if pose.distance(&line[line.len() - 1]) > apart {
                line.push(*pose);
            }
        }
        line.push(ends[1]);
        let reference_leg = Self { waypoints, ..Self::through(gear, &line) };
        if reference_leg.length() > 1e-5 * wheelbase {
            Ok(reference_leg)
        } else {
            Err(Refusal::at(Reason::TurnOnTheSpot, request.to_world(&ends[0])))
        }
    }

    /// The line through two or more poses of the body.
    pub fn through(gear: Gear, poses: &[Pose]) -> Self {
        let span = |pair: &[Pose]| Span::between(&pair[0], &pair[1], gear);
        let curve = Curve::new(Vec2::zeros(), poses.windows(2).map(span).collect());
        Self {
            gear,
            ends: [poses[0], poses[poses.len() - 1]],
            waypoints: Vec::new(),
            shortest: 0.0,
            curve,
        }
    }

    pub fn length(&self) -> f64 {
        self.curve.length()
    }

    /// About the greatest |curvature|.
    pub fn peak_curvature(&self) -> f64 {
        self.curve.spans().iter().map(|span| span.curvature(0.5).abs()).fold(0.0, f64::max)
    }

    /// The body's frame at `distance`.
    pub fn frame_at(&self, distance: f64) -> Frame {
        self.curve.body_frame(self.curve.locate(distance), self.gear)
    }

    /// The body's frames at both ends and evenly between, `steps + 1` in all.
    pub fn stations(&self, steps: usize) -> Vec<Frame> {
        (0..=steps).map(|i| self.frame_at(self.length() * i as f64 / steps as f64)).collect()
    }

    /// The line through `stations`, each moved to its left by its offset.
    pub(super) fn offset(&self, stations: &[Frame], offsets: &[f64]) -> Self {
        let point = |i: usize| stations[i].origin + left_of(stations[i].axis) * offsets[i];
        let inner = (1..stations.len() - 1).map(|i| {
            Frame { origin: point(i), axis: (point(i + 1) - point(i - 1)) * self.gear.sign() }
                .pose()
        });
        let poses: Vec<Pose> =
            [self.ends[0]].into_iter().chain(inner).chain([self.ends[1]]).collect();
        Self::through(self.gear, &poses)
    }
}

/// About how far the car drives to get onto a line from `error` beside it.
pub(crate) fn swerve_length(error: &Pose, request: &Request) -> f64 {
    let radius = 1.0 / request.limits.max_curvature;
    2.0 * (radius * error.y.abs()).sqrt() + radius * error.yaw.abs()
}
