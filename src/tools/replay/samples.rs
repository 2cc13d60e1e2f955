//! Makes the bags in `tests/bags`. `tests/bags/config.yaml` says how.

use std::fs;
use std::path::Path;

use crate::model::geometry::Pose;
use crate::model::vehicle::State;
use crate::node::config::Config;
use crate::node::config::read_config;
use crate::node::messages::{self as msg, Header, Message, encode};
use crate::node::testing::{SECOND, occupancy, path, transform};
use crate::node::{Effects, Input, Node, Output};
use crate::tools::bag::Writer;

/// When every bag begins.
pub(super) const EPOCH: i64 = 1_700_000_000 * SECOND;
const STEP: i64 = SECOND / 20;

/// Records a node's input, and a car that does exactly as the node says.
pub(super) struct Recorder {
    pub writer: Writer,
    pub now: i64,
    node: Node,
    command: Option<msg::Trajectory>,
    /// None for a run without odometry.
    car: Option<State>,
}

impl Recorder {
    pub fn new(bag: &Path, config: &Config, car: Option<Pose>) -> Self {
        let (writer, node) = (Writer::create(bag).unwrap(), Node::reproducible(config.clone()));
        Self { writer, now: EPOCH, node, command: None, car: car.map(State::at_rest) }
    }

    pub fn send(&mut self, input: Input, message: &impl Message) {
        self.send_bytes(input, &encode(message));
    }

    pub fn send_bytes(&mut self, input: Input, bytes: &[u8]) {
        self.writer
            .add_topic(&input.default_name(), input.message_type(), &input.schema())
            .unwrap();
        self.writer.write(&input.default_name(), self.now, bytes).unwrap();
        let effects = self.node.receive(self.now, input, bytes);
        self.obey(effects);
    }

    /// Lets `seconds` pass, with odometry if there is a car, and with `boxes` as the obstacles.
    pub fn run(&mut self, seconds: f64, boxes: &[[f64; 4]]) {
        for step in 0..(seconds * 20.0) as i64 {
            if let Some(State { pose, speed, curvature, .. }) = self.car {
                let (header, child_frame_id) = (Header::new(self.now, "map"), "base_link".into());
                let mut odometry = msg::Odometry { header, child_frame_id, ..Default::default() };
                odometry.pose.pose = msg::Pose::planar(pose.x, pose.y, pose.yaw);
                (odometry.twist.twist.linear.x, odometry.twist.twist.angular.z) =
                    (speed, speed * curvature);
                self.send(Input::Odom, &odometry);
            }
            if step % 4 == 0 {
                let obstacle = |&[x0, y0, x1, y1]: &[f64; 4]| msg::Obstacle {
                    polygon: [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
                        .map(|(x, y)| msg::Point { x, y, z: 0.0 })
                        .into(),
                    ..Default::default()
                };
                let (header, obstacles) =
                    (Header::new(self.now, "map"), boxes.iter().map(obstacle).collect());
                self.send(Input::Obstacles, &msg::ObstacleArray { header, obstacles });
            }
            let effects = self.node.tick(self.now);
            self.obey(effects);
            self.now += STEP;
            if let (Some(car), Some(command)) = (&mut self.car, &self.command) {
                *car = super::motion::RecordedMotion::from(command.clone())
                    .state_at((self.now - command.header.stamp.nanos()) as f64 / 1e9);
            }
        }
    }

    fn obey(&mut self, effects: Effects) {
        for (output, bytes) in self.node.settle(self.now, effects).messages {
            if output == Output::Trajectory {
                self.command = Some(msg::decode(&bytes).unwrap());
            }
        }
    }
}

/// A yard of 40 m by 16 m, with a block that reaches up to y = 7 m half way along.
pub(super) fn yard() -> msg::OccupancyGrid {
    let cell =
        |index: usize| if (36..42).contains(&(index % 80)) && index / 80 < 14 { 100 } else { 0 };
    occupancy(80, 0.5, (0..80 * 32).map(cell).collect())
}

/// The car drives through the yard, on a path that brushes the block.
fn drive(bag: &Path, config: &Config) -> Recorder {
    let mut run = Recorder::new(bag, config, Some(Pose::new(3.0, 8.0, 0.0)));
    run.send(Input::Map, &yard());
    run.run(0.5, &[]);
    run.send(Input::Plan, &path("map", 3..=33, 8.0));
    run.run(9.0, &[]);
    run
}

/// With the path in another frame, the road closes, a broken map comes, and the road opens.
fn closure(bag: &Path, config: &Config) -> Recorder {
    let mut run = Recorder::new(bag, config, Some(Pose::new(3.0, 11.0, 0.0)));
    run.send(Input::TfStatic, &transform("map", "road", 0, Pose::new(3.0, 11.0, 0.0)));
    run.send(Input::Map, &yard());
    run.run(0.5, &[]);
    run.send(Input::Plan, &path("road", 0..=30, 0.0));
    run.run(1.0, &[]);
    run.run(3.0, &[[25.0, 0.0, 26.0, 16.0]]);
    run.send_bytes(Input::Map, &encode(&yard())[..100]);
    run.run(2.5, &[]);
    run
}

/// A goal behind the car, and no path.
fn parking(bag: &Path, config: &Config) -> Recorder {
    let mut run = Recorder::new(bag, config, Some(Pose::new(24.0, 11.0, 0.0)));
    let neighbour = [[32.0, 0.5, 34.0, 5.5]];
    run.send(Input::Map, &yard());
    run.run(0.5, &neighbour);
    let pose = msg::Pose::planar(29.0, 2.0, std::f64::consts::FRAC_PI_2);
    run.send(Input::GoalPose, &msg::PoseStamped { header: Header::new(run.now, "map"), pose });
    run.run(2.0, &neighbour);
    run
}

#[test]
#[ignore = "rewrites tests/bags"]
fn renew_bags() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/bags");
    let settings = &read_config(&folder.join("config.yaml"), None, &mut Vec::new()).unwrap();
    let config = &settings.over(&Config::default()).unwrap();
    type Script = fn(&Path, &Config) -> Recorder;
    for (name, script) in [("drive", drive as Script), ("closure", closure), ("parking", parking)] {
        let bag = folder.join(name);
        let _ = fs::remove_dir_all(&bag);
        script(&bag, config).writer.finish().unwrap();
        assert!(crate::tools::bag::is_bag(&bag));
    }
}
