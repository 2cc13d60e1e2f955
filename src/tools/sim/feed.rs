//! A scenario as the rest of a vehicle's software would send it, and the answer as it is read.

use crate::model::geometry::{Pose, Vec2};
use crate::model::vehicle::State;
use crate::model::world::{Grid, Layer, Motion, Obstacle, Source, TimedPose, World};
use crate::node::Input;
use crate::node::config::InputSettings;
use crate::node::messages::{self as msg, Header, encode};
use crate::supervisor::Odometry;
use crate::tools::files::{self, InFile, Scenario};

/// A topic and a serialised message for it.
pub(crate) type InputMessage = (Input, Vec<u8>);

/// Makes the planner's inputs. Times are seconds into the scenario, and stamps are ns.
#[derive(Debug)]
pub(crate) struct Feed {
    scenario: Scenario,
    scenery: Vec<Layer>,
    /// The frames to name, and where the base frame is.
    inputs: InputSettings,
    /// Which of the scenario's obstacles were last present, and the world with those.
    present: Option<(Vec<bool>, World)>,
}

impl Feed {
    pub fn new(scenario: &Scenario) -> Result<Self, files::Error> {
        // Checked together now, so that any choice of them can be indexed later.
        let all = scenario.obstacles.iter().map(|(obstacle, _)| obstacle.clone()).collect();
        Layer::obstacles(all).in_file(&scenario.files()[0])?;
        let (scenery, inputs) = (scenario.scenery()?, scenario.config.inputs.clone());
        Ok(Self { scenario: scenario.clone(), scenery, inputs, present: None })
    }

    /// The truth at `time`, with its time 0 then.
    pub fn world(&mut self, time: f64) -> World {
        let chosen: Vec<_> = self.scenario.obstacles.iter().map(|o| o.1.contains(&time)).collect();
        self.present.take_if(|(last, _)| *last != chosen);
        let (_, world) = self.present.get_or_insert_with(|| {
            let obstacles = Layer::obstacles(present(&self.scenario, time).cloned().collect());
            (chosen, World::new(self.scenery.iter().cloned().chain(obstacles)))
        });
        world.after(time)
    }

    /// The scenario's map, if it has one. It is sent once.
    pub fn map(&self, stamp: i64) -> Option<InputMessage> {
        let (layer, grid) = self.scenery.iter().find_map(|layer| Some((layer, as_map(layer)?)))?;
        let (width, height) = grid.size();
        let cell = |index: usize| 100 * u8::from(grid.is_blocked(index % width, index / width));
        let info = msg::MapMetaData {
            resolution: grid.resolution() as f32,
            width: width as u32,
            height: height as u32,
            origin: planar(layer.placement().compose(&grid.origin())),
            ..Default::default()
        };
        let data = (0..width * height).map(cell).collect();
        Some((Input::Map, encode(&msg::OccupancyGrid { header: self.header(stamp), info, data })))
    }

    /// All else that is solid at `time`, as a perfect tracker would report it. It knows how each
    /// obstacle will move, but not that one will appear or vanish. The bounds become thin walls.
    pub fn obstacles(&self, time: f64, stamp: i64) -> InputMessage {
        let own = present(&self.scenario, time).map(|o| tracked(o, &Pose::default(), time));
        let mut obstacles: Vec<_> = own.collect();
        let map = self.scenery.iter().position(|layer| as_map(layer).is_some());
        for (_, layer) in self.scenery.iter().enumerate().filter(|(index, _)| Some(*index) != map) {
            match layer.source() {
                Source::Obstacles(saved) => obstacles.extend(
                    saved.iter().map(|o| tracked(o, &layer.placement(), layer.age() + time)),
                ),
                _ => obstacles.extend(layer.outlines().map(|wall| msg::Obstacle {
                    polygon: vec![point(wall.a), point(wall.b)],
                    ..Default::default()
                })),
            }
        }
        (Input::Obstacles, encode(&msg::ObstacleArray { header: self.header(stamp), obstacles }))
    }

    /// The scenario's path with its goal at the end, or the goal alone.
    pub fn route(&self, stamp: i64) -> InputMessage {
        let request = &self.scenario.request;
        match request.path.split_last() {
            Some((_, way)) => self.path(&[way, &[request.goal]].concat(), stamp),
            None => (Input::GoalPose, encode(&self.stamped(request.goal, stamp))),
        }
    }

    pub fn path(&self, poses: &[Pose], stamp: i64) -> InputMessage {
        let poses = poses.iter().map(|&pose| self.stamped(pose, stamp)).collect();
        (Input::Plan, encode(&msg::Path { header: self.header(stamp), poses }))
    }

    pub fn odometry(&self, odometry: &Odometry, stamp: i64) -> InputMessage {
        let mut message = msg::Odometry {
            header: self.header(stamp),
            child_frame_id: self.inputs.base_frame.clone(),
            ..Default::default()
        };
        message.pose.pose = self.stamped(odometry.pose, stamp).pose;
        let twist = &mut message.twist.twist;
        twist.linear.x = odometry.speed;
        twist.linear.y = odometry.yaw_rate * self.inputs.base_offset;
        twist.angular.z = odometry.yaw_rate;
        (Input::Odom, encode(&message))
    }

    /// The base frame's pose, for the rear axle's.
    fn stamped(&self, axle: Pose, stamp: i64) -> msg::PoseStamped {
        let base = axle.compose(&Pose::new(self.inputs.base_offset, 0.0, 0.0));
        msg::PoseStamped { header: self.header(stamp), pose: planar(base) }
    }

    fn header(&self, stamp: i64) -> Header {
        Header::new(stamp, &self.inputs.frame)
    }
}

/// A published trajectory's points, for [`super::Driver::follow`].
pub(crate) fn points(trajectory: &msg::Trajectory) -> Vec<(f64, State)> {
    trajectory.points.iter().map(|point| (point.time_from_start.seconds(), point.state())).collect()
}

fn present(scenario: &Scenario, time: f64) -> impl Iterator<Item = &Obstacle> {
    scenario.obstacles.iter().filter(move |(_, life)| life.contains(&time)).map(|entry| &entry.0)
}

/// A grid that ends in solid space means what a map message means.
fn as_map(layer: &Layer) -> Option<&Grid> {
    match layer.source() {
        Source::Grid(grid) if grid.blocked_outside() => Some(grid),
        _ => None,
    }
}

/// `obstacle`, given in the frame `placement`, with its prediction counted from `time`.
fn tracked(obstacle: &Obstacle, placement: &Pose, time: f64) -> msg::Obstacle {
    let frame = placement.frame();
    let (velocity, path) = match &obstacle.motion {
        Motion::Still => (Vec2::zeros(), &[][..]),
        Motion::Velocity(velocity) => (frame.rotate(Vec2::from(*velocity)), &[][..]),
        Motion::Path(path) => (Vec2::zeros(), &path[..]),
    };
    let vertex = |&vertex: &[f64; 2]| point(frame.to_world(vertex.into()) + velocity * time);
    let timed = |timed: &TimedPose| msg::TimedPose {
        time_from_start: msg::Duration::from_seconds(timed.time - time),
        pose: planar(placement.compose(&timed.pose)),
    };
    msg::Obstacle {
        polygon: obstacle.polygon.iter().map(vertex).collect(),
        velocity: msg::Vector3 { x: velocity.x, y: velocity.y, z: 0.0 },
        predicted_path: path.iter().map(timed).collect(),
    }
}

fn point(place: Vec2) -> msg::Point {
    msg::Point { x: place.x, y: place.y, z: 0.0 }
}

fn planar(Pose { x, y, yaw }: Pose) -> msg::Pose {
    msg::Pose::planar(x, y, yaw)
}
