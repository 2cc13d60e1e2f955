//! A scenario as the rest of a vehicle's software would send it, and the answer as it is read.

use std::ops::Range;

use super::lidar::{HEIGHT, LIDAR_FRAME, Lidar, cloud};
use crate::model::geometry::{Pose, Rect, Segment, Vec2, edges};
use crate::model::itinerary::Stop;
use crate::model::vehicle::State;
use crate::model::world::{
    Areas, Grid, Layer, Motion, Obstacle, Role, Source, SpeedZone, TimedPose, World,
};
use crate::node::Input;
use crate::node::config::InputSettings;
use crate::node::messages::{self as msg, Header, encode};
use crate::supervisor::Odometry;
use crate::tools::files::{self, InFile, Scenario};

/// m beyond what is planned at once that the tracker reaches.
const BEYOND: f64 = 50.0;

/// A topic and a serialised message for it.
pub(crate) type InputMessage = (Input, Vec<u8>);

/// Makes the planner's inputs. Times are seconds into the scenario, and stamps are ns.
#[derive(Debug)]
pub(crate) struct Feed {
    scenario: Scenario,
    scenery: Vec<Layer>,
    /// The frames to name, and where the base frame is.
    inputs: InputSettings,
    /// m that the tracker reaches: beyond all that is planned at once.
    range: f64,
    /// The times in which no obstacle comes or goes, and the world during them.
    present: Option<(Range<f64>, World)>,
}

impl Feed {
    pub fn new(scenario: &Scenario) -> Result<Self, files::Error> {
        // Checked together now, so that any choice of them can be indexed later.
        let all = scenario.obstacles.iter().map(|(obstacle, _)| obstacle.clone()).collect();
        Layer::obstacles(all).in_file(&scenario.files()[0])?;
        let (scenery, inputs) = (scenario.scenery()?, scenario.config.inputs.clone());
        let is_searched = scenario.request.path.is_empty() || scenario.config.search.when_blocked;
        let range = if is_searched {
            f64::INFINITY
        } else {
            scenario.config.setup().planned_distance() + BEYOND
        };
        let scenario = Scenario::clone(scenario).with_route_to_goal()?;
        Ok(Self { scenario, scenery, inputs, range, present: None })
    }

    /// Where the node is sent.
    pub fn goal(&self) -> Pose {
        self.scenario.request.goal
    }

    /// The truth at `time`, with its time 0 then.
    pub fn world(&mut self, time: f64) -> World {
        self.present.take_if(|(during, _)| !during.contains(&time));
        let (_, world) = self.present.get_or_insert_with(|| {
            let obstacles = Layer::obstacles(present(&self.scenario, time).cloned().collect());
            let changes =
                self.scenario.obstacles.iter().flat_map(|(_, life)| [life.start, life.end]);
            let next = changes.filter(|&change| change > time).fold(f64::INFINITY, f64::min);
            (time..next, World::new(self.scenery.iter().cloned().chain(obstacles)))
        });
        world.after(time)
    }

    /// What is sent once: the map, the areas and the speed zones, where the scenario has them.
    pub fn scenery(&self, stamp: i64) -> Vec<InputMessage> {
        let zone = |SpeedZone { polygon, max_speed }: SpeedZone| msg::SpeedZone {
            polygon: polygon.into_iter().map(|vertex| point(vertex.into())).collect(),
            max_speed,
        };
        let zones: Vec<_> = World::new(self.scenery.clone()).speed_zones().map(zone).collect();
        let zones =
            (!zones.is_empty()).then(|| msg::SpeedZoneArray { header: self.header(stamp), zones });
        self.map(stamp)
            .into_iter()
            .chain(self.areas(stamp))
            .chain(zones.map(|zones| (Input::SpeedZones, encode(&zones))))
            .collect()
    }

    fn areas(&self, stamp: i64) -> Option<InputMessage> {
        let mut message = msg::Areas { header: self.header(stamp), ..Default::default() };
        for layer in &self.scenery {
            let Source::Areas(Areas { drivable_area, keep_out }) = layer.source() else { continue };
            let area = |polygon: &Vec<[f64; 2]>| msg::Area {
                polygon: polygon.iter().map(|&vertex| point(vertex.into())).collect(),
            };
            message.drivable_area.polygon.extend(area(drivable_area).polygon);
            message.keep_out.extend(keep_out.iter().map(area));
        }
        let is_empty = message.drivable_area.polygon.is_empty() && message.keep_out.is_empty();
        (!is_empty).then(|| (Input::Areas, encode(&message)))
    }

    /// The scenario's map, if it has one.
    pub fn map(&self, stamp: i64) -> Option<InputMessage> {
        let (layer, grid) = self.scenery.iter().find_map(|layer| Some((layer, as_map(layer)?)))?;
        let (width, height) = grid.size();
        let cell = |index: usize| match (index % width, index / width) {
            (x, y) if !grid.is_blocked(x, y) => 0,
            (x, y) if grid.is_unknown(x, y) => u8::MAX,
            _ => 100,
        };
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

    /// All else that is solid at `time`, as a perfect tracker on a `car` would report it. It knows
    /// how each obstacle will move, but not that one will appear or vanish. The bounds become thin walls.
    pub fn obstacles(&self, time: f64, car: &Pose, stamp: i64) -> InputMessage {
        let is_near = |obstacle: &&Obstacle| {
            let is_beyond = |axis: usize, side: f64| {
                obstacle
                    .polygon
                    .iter()
                    .all(|vertex| side * (vertex[axis] - [car.x, car.y][axis]) > self.range)
            };
            obstacle.motion != Motion::Still
                || ![(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)]
                    .iter()
                    .any(|&(axis, side)| is_beyond(axis, side))
        };
        let own = present(&self.scenario, time)
            .filter(is_near)
            .map(|o| tracked(o, &Pose::default(), time));
        let mut obstacles: Vec<_> = own.collect();
        let map = self.scenery.iter().position(|layer| as_map(layer).is_some());
        for (_, layer) in self.scenery.iter().enumerate().filter(|(index, _)| Some(*index) != map) {
            match layer.source() {
                Source::Areas(_) => {}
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

    /// What `lidar` sees of the world at `time` from a `car`, with the transform that places it.
    pub fn sweep(
        &mut self,
        lidar: &mut Lidar,
        time: f64,
        car: &Pose,
        stamp: i64,
    ) -> [InputMessage; 2] {
        let (world, base) =
            (self.world(time), car.compose(&Pose::new(self.inputs.base_offset, 0.0, 0.0)));
        let (frame, mut outlines) = (base.frame(), Vec::new());
        world.filtered(|layer| layer.role() != Role::Forbidden).scan(
            &frame,
            &Rect::POINT,
            lidar.range,
            |Segment { a, b }| {
                outlines.push(Segment { a: frame.to_world(a), b: frame.to_world(b) });
                lidar.range
            },
        );
        world.movers().for_each(|mover| outlines.extend(edges(&mover.polygon_at(0.0))));
        let returns = lidar.sweep(&base, outlines.into_iter().map(|outline| (outline, ())));
        let points = lidar.with_road_and_rain(returns.into_iter().map(|(point, ())| point));
        [
            transform(&self.inputs, &base, stamp),
            (Input::Points, encode(&cloud(Header::new(stamp, LIDAR_FRAME), points))),
        ]
    }

    /// The scenario's path with its goal at the end, or the goal alone.
    pub fn route(&self, stamp: i64) -> InputMessage {
        let request = &self.scenario.request;
        let poses =
            [request.path.split_last().map_or(&[][..], |(_, way)| way), &[request.goal]].concat();
        let is_mission = request.laps > 1
            || !request.stops.is_empty()
            || request.approach != 0.0
            || request.goal_tolerance != Default::default();
        if !is_mission && request.path.is_empty() {
            return (Input::GoalPose, encode(&self.stamped(request.goal, stamp)));
        }
        if !is_mission && request.path_speeds.is_empty() && request.path_deviations.is_empty() {
            return self.path(&poses, stamp);
        }
        // In the message a zero is no limit. In a path it is the speed that the car went on with.
        let speeds = &request.path_speeds;
        let speed = |index: usize| {
            let (before, from) = speeds.split_at(index.min(speeds.len()));
            from.iter().chain(before.iter().rev()).find(|&&speed| speed > 0.0).copied()
        };
        let point = |(index, &pose): (usize, &Pose)| msg::RoutePoint {
            pose: self.stamped(pose, stamp).pose,
            max_speed: speed(index).unwrap_or(if speeds.is_empty() {
                0.0
            } else {
                f64::MIN_POSITIVE
            }),
            max_deviation: request
                .path_deviations
                .get(index)
                .map_or(0.0, |width| width.max(f64::MIN_POSITIVE)),
        };
        let points = poses.iter().enumerate().map(point).collect();
        if !is_mission {
            return (Input::Route, encode(&msg::Route { header: self.header(stamp), points }));
        }
        let stop = |stop: &Stop| msg::Stop {
            pose: self.stamped(stop.pose, stamp).pose,
            wait: stop.wait.max(f64::MIN_POSITIVE),
        };
        let mission = msg::Mission {
            header: self.header(stamp),
            points,
            stops: request.stops.iter().map(stop).collect(),
            laps: request.laps,
            approach: request.approach,
            position_tolerance: request.goal_tolerance.position,
            yaw_tolerance: request.goal_tolerance.yaw,
        };
        (Input::Mission, encode(&mission))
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

/// The transforms that put the base frame at `base`, and the lidar on it.
pub(crate) fn transform(inputs: &InputSettings, base: &Pose, stamp: i64) -> InputMessage {
    let translation = msg::Vector3 { x: base.x, y: base.y, z: 0.0 };
    let link = msg::TransformStamped {
        header: Header::new(stamp, &inputs.frame),
        child_frame_id: inputs.base_frame.clone(),
        transform: msg::Transform { translation, rotation: msg::Quaternion::from_yaw(base.yaw) },
    };
    let mount = msg::TransformStamped {
        header: Header::new(stamp, &inputs.base_frame),
        child_frame_id: LIDAR_FRAME.into(),
        transform: msg::Transform {
            translation: msg::Vector3 { x: 0.0, y: 0.0, z: HEIGHT },
            rotation: msg::Quaternion::from_yaw(0.0),
        },
    };
    (Input::Tf, encode(&msg::TFMessage { transforms: vec![link, mount] }))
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
    // A prediction that ends at rest tells the node that the obstacle does not go on.
    let stands = path.last().map(|last| TimedPose { time: last.time + 1.0, ..*last });
    msg::Obstacle {
        polygon: obstacle.polygon.iter().map(vertex).collect(),
        velocity: msg::Vector3 { x: velocity.x, y: velocity.y, z: 0.0 },
        predicted_path: path.iter().chain(&stands).map(timed).collect(),
    }
}

fn point(place: Vec2) -> msg::Point {
    msg::Point { x: place.x, y: place.y, z: 0.0 }
}

fn planar(Pose { x, y, yaw }: Pose) -> msg::Pose {
    msg::Pose::planar(x, y, yaw)
}
