//! The drive that a path means: read once, and then carried through planning.

use crate::model::geometry::Pose;

/// A pose of a route.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Waypoint {
    /// With the body's heading, so that two in a row tell the gear between them.
    pub pose: Pose,
    /// The number of the path's pose that it stands for, which has its corridor's width. None if
    /// the planner chose it, and then there is no reason to keep to it.
    pub source: Option<usize>,
    /// m/s: the limit from here to the next waypoint; infinite for none.
    pub speed: f64,
}

impl Waypoint {
    /// One that the planner chose.
    pub fn own(pose: Pose) -> Self {
        Self { pose, source: None, speed: f64::INFINITY }
    }

    pub fn is_given(&self) -> bool {
        self.source.is_some()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Route {
    /// Never empty.
    pub waypoints: Vec<Waypoint>,
    /// Where to come to rest. The last waypoint may have had noise taken out, and this has not.
    pub goal: Pose,
}

impl Route {
    pub fn poses(&self) -> Vec<Pose> {
        self.waypoints.iter().map(|waypoint| waypoint.pose).collect()
    }

    /// m along the route to each waypoint.
    pub fn distances(&self) -> Vec<f64> {
        let steps = self.waypoints.windows(2).map(|pair| pair[0].pose.distance(&pair[1].pose));
        let sums = steps.scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        });
        [0.0].into_iter().chain(sums).collect()
    }
}
