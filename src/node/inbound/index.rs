//! From readings to a layer of the world. It is slow, so it is a job.

use std::sync::Arc;
use std::time::{Duration, Instant};

use nalgebra::{Point3, Vector3};

use super::cloud::Cloud;
use super::map::{self, Region};
use super::space::{Rigid, from_above, maybe_oriented};
use super::speeds::MaskScale;
use crate::model::geometry::Vec2;
use crate::model::invalid::Invalid;
use crate::model::world::{
    Areas, Grid, Layer, Motion, Obstacle, Role, Source, SpeedZone, TimedPose, Track,
};
use crate::node::config::{Config, InputSettings, Space};
use crate::node::{Input, messages as msg};
use crate::perception::{Costmap, PerceptionSettings, Points, ReportedObjects, Sweep, VehiclePose};

/// A message that says what is in the way, or how fast the car may go.
#[derive(Clone, Debug)]
pub(super) enum Reading {
    /// With its topic.
    Map(Input, Arc<msg::OccupancyGrid>),
    Obstacles(Arc<msg::ObstacleArray>),
    Points(Arc<Cloud>),
    SpeedZones(Arc<msg::SpeedZoneArray>),
    SpeedMask(Arc<msg::OccupancyGrid>),
    Areas(Arc<msg::Areas>),
    KeepOutMask(Arc<msg::OccupancyGrid>),
}

impl Reading {
    /// The topic whose layer it goes into.
    pub fn layer(&self) -> Input {
        match self {
            Self::Map(topic, _) => *topic,
            Self::Obstacles(_) => Input::Obstacles,
            Self::Points(_) => Input::Points,
            Self::SpeedZones(_) => Input::SpeedZones,
            Self::SpeedMask(_) => Input::SpeedMask,
            Self::Areas(_) => Input::Areas,
            Self::KeepOutMask(_) => Input::KeepOutMask,
        }
    }

    pub fn header(&self) -> &msg::Header {
        match self {
            Self::Map(_, grid) | Self::SpeedMask(grid) | Self::KeepOutMask(grid) => &grid.header,
            Self::Obstacles(array) => &array.header,
            Self::Points(cloud) => &cloud.message.header,
            Self::SpeedZones(array) => &array.header,
            Self::Areas(areas) => &areas.header,
        }
    }

    /// What tells sensors that share a topic apart. Any other reading has no name.
    pub fn sensor(&self) -> &str {
        if let Self::Points(cloud) = self { &cloud.sensor } else { "" }
    }
}

/// A reading whose frame has been resolved.
#[derive(Clone, Debug)]
pub(super) struct Placed {
    pub reading: Reading,
    pub placement: Rigid,
    /// Where the vehicle's base frame was, if that is known.
    pub base: Option<Rigid>,
    /// The vehicle's speed and yaw rate, if they are known.
    pub motion: Option<[f64; 2]>,
    /// Of a map: when it came, since its own stamp may be as old as the file that it was read from.
    pub stamp: i64,
}

/// What a topic's earlier readings mean for the next.
#[derive(Clone, Debug, Default)]
pub(super) struct Memory {
    map: Costmap,
    /// The cells that every `map` so far has shown occupied.
    pub walls: Option<Grid>,
    objects: ReportedObjects,
    pub points: Points,
    car: Option<VehiclePose>,
}

impl Memory {
    fn note_car(
        &mut self,
        &Placed { base, motion, stamp, .. }: &Placed,
        settings: &PerceptionSettings,
    ) {
        let (Some(base), Some([speed, yaw_rate])) = (base, motion) else { return };
        let car = VehiclePose { stamp, pose: from_above(&base), speed, yaw_rate };
        if let Some(jump) = self.car.replace(car).and_then(|last| car.jump_since(&last)) {
            self.points.follow(&jump, settings);
            self.map.follow(&jump);
        }
    }
}

/// Turns the new readings of one topic into a layer.
#[derive(Debug)]
pub(in crate::node) struct IndexJob {
    pub topic: Input,
    /// One for each sensor. Never empty.
    pub(super) readings: Vec<Placed>,
    pub(super) previous: Vec<Layer>,
    /// See [`Indexed::changed`].
    pub(super) changed: Option<i64>,
    /// Of a map: all that has changed since the `previous` layer was made, if that is known.
    pub(super) patched: Option<Region>,
    pub(super) memory: Memory,
    pub(super) mask_scale: Option<MaskScale>,
    pub(super) config: Arc<Config>,
}

/// What an [`IndexJob`] made.
#[derive(Debug)]
pub(in crate::node) struct Indexed {
    /// Never empty.
    pub layers: Vec<Layer>,
    pub tracks: Vec<Track>,
    pub hiding_places: Arc<[Vec2]>,
    /// The time that they stand for.
    pub stamp: i64,
    /// The stamp of the last reading that differed from the one before it.
    pub(super) changed: Option<i64>,
    pub warning: Option<String>,
    pub took: Duration,
    pub(super) memory: Memory,
}

/// What some readings say.
#[derive(Default)]
struct Made {
    sources: Vec<Source>,
    tracks: Vec<Track>,
    hiding_places: Vec<Vec2>,
    warning: Option<String>,
}

impl IndexJob {
    pub fn run(mut self) -> Result<Indexed, Invalid> {
        let (began, settings) = (Instant::now(), self.config.perception());
        let stamp = self.readings.iter().map(|placed| placed.stamp).max().unwrap_or_default();
        let mut made = Made::default();
        for placed in std::mem::take(&mut self.readings) {
            self.memory.note_car(&placed, &settings);
            made = self.read(&placed, &settings)?;
        }
        if self.topic == Input::Points {
            let seen = self.memory.points.perceive(stamp, &settings)?;
            made = Made {
                sources: seen.solids,
                tracks: seen.tracks,
                hiding_places: seen.hiding_places,
                warning: None,
            };
        }
        let role = match self.topic {
            Input::Map => Role::Mapped,
            Input::Areas | Input::KeepOutMask => Role::Forbidden,
            _ => Role::Sensed,
        };
        let (mut layers, mut changed) = (Vec::new(), self.changed);
        for (number, source) in made.sources.into_iter().enumerate() {
            layers.push(match self.previous.get(number) {
                Some(layer) if *layer.source() == source => layer.clone(),
                other => {
                    changed = other.map(|_| stamp);
                    Layer::new(source, other)?.in_role(role)
                }
            });
        }
        let Made { tracks, hiding_places, warning, .. } = made;
        let (hiding_places, took) = (hiding_places.into(), began.elapsed());
        Ok(Indexed {
            layers,
            tracks,
            hiding_places,
            stamp,
            changed,
            warning,
            took,
            memory: self.memory,
        })
    }

    fn read(&mut self, placed: &Placed, settings: &PerceptionSettings) -> Result<Made, Invalid> {
        let (Placed { reading, placement, base, stamp, .. }, config) =
            (placed, self.config.clone());
        let car = base.map(|base| base.translation.vector.xy());
        let mut made = Made::default();
        match reading {
            Reading::Map(topic, message) => {
                let [grid, not_free] = self.grids(*topic, message, placement)?;
                made.warning = self
                    .patched
                    .is_none()
                    .then(|| map::unseen_walls(message, &config.inputs))
                    .flatten();
                if *topic == Input::Map {
                    let earlier = self.memory.walls.as_ref().unwrap_or(&not_free);
                    self.memory.walls = Some(not_free.occupied_since(earlier));
                }
                made.tracks = self.memory.map.take(not_free, car, *stamp, settings);
                made.sources.push(Source::Grid(grid.into()));
            }
            Reading::Obstacles(array) => {
                let (solids, tracks) = self.memory.objects.take(
                    obstacles(array, placement)?,
                    car,
                    *stamp,
                    settings.waver,
                );
                (made.sources, made.tracks) = (vec![Source::Obstacles(solids)], tracks);
            }
            Reading::Points(cloud) => {
                let sweep = Sweep {
                    sensor: &cloud.sensor,
                    stamp: *stamp,
                    points: cloud.points(),
                    placement,
                    is_fixed: cloud.message.header.frame_id.trim_start_matches('/')
                        == config.inputs.frame,
                    base: base.as_ref(),
                    scanner: cloud.scanner.as_ref().map(|(field, range)| (field, *range)),
                };
                self.memory.points.take(sweep, settings)?;
            }
            Reading::SpeedZones(array) => {
                let zone = |zone: &msg::SpeedZone| {
                    SpeedZone::new(polygon(&zone.polygon, placement), zone.max_speed)
                };
                made.sources.push(Source::SpeedZones(array.zones.iter().map(zone).collect()));
            }
            Reading::SpeedMask(mask) => {
                let frame = map::origin(mask, placement, &config.inputs)?.frame();
                let (width, size) =
                    (mask.info.width as usize, map::as_written(mask.info.resolution));
                // At a full speed of 100, each zone's speed is its cells' value.
                let mut zones = SpeedZone::of_mask(&mask.data, width, size, &frame, 100.0);
                let scale = self.mask_scale.unwrap_or(MaskScale::PERCENT);
                zones.retain_mut(|zone| {
                    zone.max_speed = scale.speed(zone.max_speed, config.limits.max_speed);
                    zone.max_speed.is_finite()
                });
                made.sources.push(Source::SpeedZones(zones));
            }
            Reading::Areas(areas) => {
                // Each kind is a layer, so that a car that is outside its area still keeps out of the others.
                let drivable_area = polygon(&areas.drivable_area.polygon, placement);
                let keep_out =
                    areas.keep_out.iter().map(|area| polygon(&area.polygon, placement)).collect();
                let parts = [
                    Areas { drivable_area, ..Areas::default() },
                    Areas { keep_out, ..Areas::default() },
                ];
                made.sources.extend(parts.map(Source::Areas));
            }
            Reading::KeepOutMask(mask) => {
                let (unknown, off_map) = (Space::Free, Space::Free);
                let inputs = InputSettings {
                    unknown,
                    off_map,
                    occupied_threshold: 100,
                    ..config.inputs.clone()
                };
                made.sources.push(Source::Grid(
                    map::grid(mask, placement, &inputs, &config.vehicle)?.into(),
                ));
            }
        }
        Ok(made)
    }

    /// The solid cells of a map, and all those that are not known to be free.
    fn grids(
        &self,
        topic: Input,
        message: &msg::OccupancyGrid,
        placement: &Rigid,
    ) -> Result<[Grid; 2], Invalid> {
        let Config { inputs, vehicle, .. } = &*self.config;
        // A local map says nothing of what lies beyond it.
        let off_map = if topic == Input::Map { inputs.off_map } else { Space::Free };
        let read = |old: Option<&Grid>, unknown: Space| {
            let settings = &InputSettings { off_map, unknown, ..inputs.clone() };
            let (Some(mut grid), Some(changed)) = (old.cloned(), &self.patched) else {
                return map::grid(message, placement, settings, vehicle);
            };
            map::update(&mut grid, message, changed, settings, vehicle);
            Ok(grid)
        };
        let grid = read(self.previous.first().and_then(Layer::as_grid), inputs.unknown)?;
        let not_free = match inputs.unknown {
            Space::Blocked => grid.clone(),
            Space::Free => read(self.memory.map.not_free(), Space::Blocked)?,
        };
        Ok([grid, not_free])
    }
}

fn polygon(vertices: &[msg::Point], placement: &Rigid) -> Vec<[f64; 2]> {
    vertices
        .iter()
        .map(|&msg::Point { x, y, z }| (placement * Point3::new(x, y, z)).xy().into())
        .collect()
}

fn obstacles(array: &msg::ObstacleArray, placement: &Rigid) -> Result<Vec<Obstacle>, Invalid> {
    let valid = |(number, message): (usize, &msg::Obstacle)| {
        let placed =
            obstacle(message, placement).and_then(|placed| placed.validate().map(|()| placed));
        placed.map_err(|cause| Invalid::new(format!("obstacle {number}: {cause}")))
    };
    array.obstacles.iter().enumerate().map(valid).collect()
}

fn obstacle(message: &msg::Obstacle, placement: &Rigid) -> Result<Obstacle, Invalid> {
    let timed = |point: &msg::TimedPose| {
        let pose = from_above(&(placement * maybe_oriented(&point.pose)?));
        Ok(TimedPose { time: point.time_from_start.seconds(), pose })
    };
    let msg::Vector3 { x, y, z } = message.velocity;
    let motion = if !message.predicted_path.is_empty() {
        Motion::Path(message.predicted_path.iter().map(timed).collect::<Result<_, Invalid>>()?)
    } else if [x, y, z] == [0.0; 3] {
        Motion::Still
    } else {
        Motion::Velocity((placement * Vector3::new(x, y, z)).xy().into())
    };
    Ok(Obstacle { polygon: polygon(&message.polygon, placement), motion })
}
