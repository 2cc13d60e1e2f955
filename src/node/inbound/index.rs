//! From readings to a layer of the world. It is slow, so it is a job.

use std::sync::Arc;
use std::time::{Duration, Instant};

use nalgebra::{Point3, Vector3};

use super::cloud::Cloud;
use super::map::{self, Region};
use super::space::{Rigid, from_above, maybe_oriented};
use super::speeds::MaskScale;
use crate::model::invalid::Invalid;
use crate::model::world::{Grid, Layer, Motion, Movable, Obstacle, Source, SpeedZone, TimedPose};
use crate::node::config::{Config, InputSettings, Space};
use crate::node::perception::{MapChanges, Points, Sweep, Tracks, Whereabouts};
use crate::node::{Input, messages as msg};

/// A message that says what is in the way, or how fast the car may go.
#[derive(Clone, Debug)]
pub(super) enum Reading {
    /// With its topic.
    Map(Input, Arc<msg::OccupancyGrid>),
    Obstacles(Arc<msg::ObstacleArray>),
    Points(Arc<Cloud>),
    SpeedZones(Arc<msg::SpeedZoneArray>),
    SpeedMask(Arc<msg::OccupancyGrid>),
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
        }
    }

    /// Sensors that share a topic are told apart by their frames. Any other reading has no name.
    pub fn sensor(&self) -> &str {
        if let Self::Points(cloud) = self {
            cloud.message.header.frame_id.trim_start_matches('/')
        } else {
            ""
        }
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
    map: MapChanges,
    tracks: Tracks,
    pub points: Points,
    car: Option<Whereabouts>,
}

impl Memory {
    fn note_car(&mut self, &Placed { base, motion, stamp, .. }: &Placed) {
        let (Some(base), Some([speed, yaw_rate])) = (base, motion) else { return };
        let car = Whereabouts { stamp, pose: from_above(&base), speed, yaw_rate };
        if let Some(jump) = self.car.replace(car).and_then(|last| car.jump_since(&last)) {
            self.points.follow(&jump);
            self.map.forget_earlier();
        }
    }
}

/// Turns the new readings of one topic into a layer.
#[derive(Debug)]
pub(in crate::node) struct IndexJob {
    pub topic: Input,
    /// One for each sensor. Never empty.
    pub(super) readings: Vec<Placed>,
    pub(super) previous: Option<Layer>,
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
    pub layer: Layer,
    pub movables: Vec<Movable>,
    /// The time that both stand for.
    pub stamp: i64,
    /// The stamp of the last reading that differed from the one before it.
    pub(super) changed: Option<i64>,
    pub warning: Option<String>,
    pub took: Duration,
    pub(super) memory: Memory,
}

impl IndexJob {
    pub fn run(self) -> Result<Indexed, Invalid> {
        let (
            began,
            Self { readings, previous, changed, patched, mut memory, mask_scale, config, .. },
        ) = (Instant::now(), self);
        let (mut made, mut warning) = (None, None);
        let stamp = readings.iter().map(|placed| placed.stamp).max().unwrap_or_default();
        for placed @ Placed { reading, placement, base, stamp, .. } in &readings {
            memory.note_car(placed);
            let car = base.map(|base| base.translation.vector.xy());
            made = match reading {
                Reading::Map(topic, message) => {
                    // A local map says nothing of what lies beyond it.
                    let off_map =
                        if *topic == Input::Map { config.inputs.off_map } else { Space::Free };
                    let settings = &InputSettings { off_map, ..config.inputs.clone() };
                    let read = |old: Option<&Grid>, settings| match (old, &patched) {
                        (Some(old), Some(changed)) => {
                            let mut grid = old.clone();
                            map::update(&mut grid, message, changed, settings, &config.vehicle);
                            Ok(grid)
                        }
                        _ => map::grid(message, placement, settings, &config.vehicle),
                    };
                    let grid = read(previous.as_ref().and_then(Layer::as_grid), settings)?;
                    let strict = &InputSettings { unknown: Space::Blocked, ..settings.clone() };
                    let not_free = match settings.unknown {
                        Space::Blocked => grid.clone(),
                        Space::Free => read(memory.map.not_free(), strict)?,
                    };
                    let cells = match &patched {
                        Some(changed) => Some([changed.columns.clone(), changed.rows.clone()]),
                        None => {
                            warning = map::unseen_walls(message, settings);
                            None
                        }
                    };
                    let movables = memory.map.take(not_free, cells, car, *stamp, &config);
                    Some((Source::Grid(grid.into()), movables))
                }
                Reading::Obstacles(array) => {
                    let (solids, movables) =
                        memory.tracks.take(obstacles(array, placement)?, car, *stamp, &config);
                    Some((Source::Obstacles(solids), movables))
                }
                Reading::Points(cloud) => {
                    let (sensor, points, base) = (reading.sensor(), cloud.points(), base.as_ref());
                    let scanner = cloud.scanner.as_ref().map(|(field, range)| (field, *range));
                    memory.points.take(
                        Sweep { sensor, stamp: *stamp, points, placement, base, scanner },
                        &config,
                    )?;
                    None
                }
                Reading::SpeedZones(array) => {
                    let zone = |zone: &msg::SpeedZone| {
                        SpeedZone::new(polygon(&zone.polygon, placement), zone.max_speed)
                    };
                    Some((Source::SpeedZones(array.zones.iter().map(zone).collect()), Vec::new()))
                }
                Reading::SpeedMask(mask) => {
                    let frame = map::origin(mask, placement, &config.inputs)?.frame();
                    let (width, size) =
                        (mask.info.width as usize, map::as_written(mask.info.resolution));
                    // At a full speed of 100, each zone's speed is its cells' value.
                    let mut zones = SpeedZone::of_mask(&mask.data, width, size, &frame, 100.0);
                    let scale = mask_scale.unwrap_or(MaskScale::PERCENT);
                    zones.retain_mut(|zone| {
                        zone.max_speed = scale.speed(zone.max_speed, config.limits.max_speed);
                        zone.max_speed.is_finite()
                    });
                    Some((Source::SpeedZones(zones), Vec::new()))
                }
            };
        }
        let (source, movables) = match made {
            Some(made) => made,
            None => memory
                .points
                .solids(stamp, &config)
                .map(|(grid, movables)| (Source::Grid(grid.into()), movables))?,
        };
        let (layer, changed) = match previous {
            Some(layer) if *layer.source() == source => (layer, changed),
            other => (Layer::new(source, other.as_ref())?, other.map(|_| stamp)),
        };
        Ok(Indexed { layer, movables, stamp, changed, warning, took: began.elapsed(), memory })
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
