//! The node from bytes to bytes.

mod faults;
mod frames;
mod maps;
mod outputs;
mod readiness;

use super::messages::{self as msg, Header, Message, PlanReport, decode, encode};
use super::testing::{SECOND, cloud, occupancy, path, transform};
use super::{Effects, Input, Node, Output};
use crate::model::geometry::Pose;
use crate::node::config::Config;

/// A node, and all that it has published.
struct Rig {
    node: Node,
    now: i64,
    seen: Effects,
}

impl Rig {
    fn new(adjust: impl FnOnce(&mut Config)) -> Self {
        let mut config = Config::default();
        adjust(&mut config);
        Self { node: Node::reproducible(config), now: 1000 * SECOND, seen: Effects::default() }
    }

    /// For a vehicle that has nothing but its map.
    fn without_sensors() -> Self {
        Self::new(|config| config.inputs.allow_map_only = true)
    }

    /// For maps whose cells below 100 are inflation.
    fn for_costmaps() -> Self {
        Self::new(|config| config.inputs.occupied_threshold = 100)
    }

    /// At rest at the start of the street, with one odometry message and its route.
    fn setting_off() -> Self {
        let mut rig = Self::without_sensors();
        rig.send(Input::Map, &street());
        rig.send(Input::Odom, &odometry(rig.now, 5.0));
        rig.send(Input::Plan, &route());
        rig
    }

    fn settle(&mut self, effects: Effects) {
        self.seen.append(self.node.settle(self.now, effects));
    }

    fn send(&mut self, topic: Input, message: &impl Message) {
        self.send_bytes(topic, &encode(message));
    }

    fn send_bytes(&mut self, topic: Input, bytes: &[u8]) {
        let effects = self.node.receive(self.now, topic, bytes);
        self.settle(effects);
    }

    fn wait(&mut self, ticks: u32) {
        for _ in 0..ticks {
            self.now += self.node.period();
            let effects = self.node.tick(self.now);
            self.settle(effects);
        }
    }

    fn last<M: Message>(&self, topic: Output) -> Option<M> {
        let (_, bytes) = self.seen.messages.iter().rfind(|(known, _)| *known == topic)?;
        Some(decode(bytes).unwrap())
    }

    fn report(&self) -> PlanReport {
        self.last(Output::Report).unwrap()
    }

    fn trouble(&self) -> Option<&'static str> {
        self.node.status().trouble.map(|trouble| trouble.name())
    }

    fn trajectory(&self) -> msg::Trajectory {
        self.last(Output::Trajectory).unwrap()
    }

    fn ends(&self) -> [[f64; 2]; 2] {
        let points = self.trajectory().points;
        let round = |value: f64| (value * 1e3).round() / 1e3;
        [0, points.len() - 1]
            .map(|index| points[index].pose.position)
            .map(|p| [round(p.x), round(p.y)])
    }

    fn drawn(&self) -> Vec<String> {
        let markers = self.last::<msg::MarkerArray>(Output::Markers).unwrap().markers;
        assert_eq!(markers[0].action, msg::Marker::DELETE_ALL);
        markers.into_iter().skip(1).map(|marker| marker.ns).collect()
    }
}

/// 50 m by 10 m, all free.
fn street() -> msg::OccupancyGrid {
    occupancy(50, 1.0, vec![0; 500])
}

fn route() -> msg::Path {
    path("map", 5..=40, 5.0)
}

fn roadblock(value: u8) -> msg::OccupancyGridUpdate {
    msg::OccupancyGridUpdate {
        x: 25,
        width: 1,
        height: 10,
        data: vec![value; 10],
        ..Default::default()
    }
}

fn walker(stamp: i64) -> msg::ObstacleArray {
    let polygon = vec![msg::Point { x: 20.0, y: 60.0, z: 0.0 }];
    let timed = |time, y| msg::TimedPose {
        time_from_start: msg::Duration::from_seconds(time),
        pose: msg::Pose::planar(20.0, y, 0.0),
    };
    let obstacle = msg::Obstacle {
        polygon,
        predicted_path: vec![timed(0.0, 60.0), timed(10.0, 70.0)],
        ..Default::default()
    };
    msg::ObstacleArray { header: Header::new(stamp, "map"), obstacles: vec![obstacle] }
}

fn odometry(stamp: i64, x: f64) -> msg::Odometry {
    let pose =
        msg::PoseWithCovariance { pose: msg::Pose::planar(x, 5.0, 0.0), ..Default::default() };
    msg::Odometry { header: Header::new(stamp, "map"), pose, ..Default::default() }
}
