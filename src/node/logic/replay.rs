//! What only a replay does.

use super::{Node, RouteSource};
use crate::model::geometry::Pose;
use crate::node::Effects;
use crate::supervisor::{Event, Odometry};

impl Node {
    /// The rear axle's pose by the `odom` topic.
    pub(crate) fn measured_pose(&self) -> Option<Pose> {
        self.inbound.pose()
    }

    /// Drives by this odometry, with its stamp in ns, in place of the topic's. None goes back.
    pub(crate) fn substitute_odometry(
        &mut self,
        now: i64,
        car: Option<(i64, Odometry)>,
    ) -> Effects {
        self.advance(now);
        self.has_substitute_odometry = car.is_some();
        if let Some((stamp, odometry)) = car {
            self.tell(now, Event::Odometry(Odometry { stamp: self.seconds(stamp), ..odometry }));
        }
        self.conclude(now)
    }

    /// Takes each sensor's last reading as if it had come again.
    pub(crate) fn repeat_readings(&mut self, now: i64) {
        self.inbound.surroundings.repeat(now);
    }

    /// Follows these poses of the rear axle, unless a route has come on a topic.
    pub(crate) fn borrow_route(&mut self, now: i64, poses: Vec<Pose>) -> Effects {
        if self.route_source != RouteSource::Topic {
            self.tell(now, Event::Path(poses.into()));
            self.route_source = RouteSource::Borrowed;
        }
        self.conclude(now)
    }

    pub(crate) fn is_on_borrowed_route(&self) -> bool {
        self.route_source == RouteSource::Borrowed
    }
}
