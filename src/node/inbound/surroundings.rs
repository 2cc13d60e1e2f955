//! The map, the obstacles and the points: each indexed apart, and only when it has changed.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nalgebra::{Point3, Vector3};

use super::cloud::Cloud;
use super::map;
use super::space::{Rigid, from_above, maybe_oriented};
use crate::model::invalid::Invalid;
use crate::model::world::{Layer, Motion, Obstacle, Source, TimedPose, World};
use crate::node::config::Config;
use crate::node::{Input, messages as msg};

/// A message that says what is in the way.
#[derive(Clone, Debug)]
pub(super) enum Reading {
    Map(Arc<msg::OccupancyGrid>),
    Obstacles(Arc<msg::ObstacleArray>),
    /// With where the vehicle's base frame was, if that is known.
    Points(Arc<Cloud>, Option<Rigid>),
}

/// A reading whose frame has been resolved.
#[derive(Clone, Debug)]
pub(super) struct Placed {
    pub reading: Reading,
    pub placement: Rigid,
    /// Of a map: when it came, since its own stamp may be as old as the file that it was read from.
    pub stamp: i64,
}

#[derive(Debug)]
struct Slot {
    newest: Placed,
    /// `newest` has not been handed to a job yet.
    changed: bool,
    /// A job is under way. Until it is back, newer readings replace each other.
    busy: bool,
    content: Content,
}

/// What the world holds from one topic.
#[derive(Debug, Default)]
pub(in crate::node) enum Content {
    #[default]
    Nothing,
    /// With the stamp of its reading.
    Layer(Layer, i64),
    /// Indexing panicked, so what the topic last said is not known.
    Lost,
}

impl Slot {
    fn layer(&self) -> Option<(&Layer, i64)> {
        if let Content::Layer(layer, stamp) = &self.content { Some((layer, *stamp)) } else { None }
    }
}

/// The newest reading of each topic, and its index.
#[derive(Debug, Default)]
pub(in crate::node) struct Surroundings(BTreeMap<Input, Slot>);

impl Surroundings {
    pub(super) fn offer(&mut self, topic: Input, newest: Placed) {
        let old = self.0.remove(&topic).map(|slot| (slot.busy, slot.content));
        let (busy, content) = old.unwrap_or_default();
        self.0.insert(topic, Slot { newest, changed: true, busy, content });
    }

    /// Patches the map, which then counts as having come `now`.
    pub(super) fn patch_map(
        &mut self,
        update: &msg::OccupancyGridUpdate,
        now: i64,
    ) -> Result<(), Invalid> {
        let Some(Slot {
            newest: Placed { reading: Reading::Map(map), stamp, .. }, changed, ..
        }) = self.0.get_mut(&Input::Map)
        else {
            return Err(Invalid::new("there is no map to patch yet"));
        };
        map::patch(Arc::make_mut(map), update)?;
        (*stamp, *changed) = (now, true);
        Ok(())
    }

    /// Has everything read again, as new settings require.
    pub fn reconsider(&mut self) {
        self.0.values_mut().for_each(|slot| slot.changed = true);
    }

    /// Forgets the jobs under way, and all but the map, which then counts as having come `now`.
    pub(super) fn keep_only_the_map(&mut self, now: i64) {
        self.0.retain(|&topic, _| topic == Input::Map);
        for slot in self.0.values_mut() {
            (slot.changed, slot.busy, slot.newest.stamp) = (true, false, now);
            if let Content::Layer(_, stamp) = &mut slot.content {
                *stamp = now;
            }
        }
    }

    /// The indexing that can start now.
    pub fn jobs(&mut self, config: &Arc<Config>) -> impl Iterator<Item = IndexJob> {
        self.0.iter_mut().filter(|(_, slot)| slot.changed && !slot.busy).map(|(&topic, slot)| {
            (slot.changed, slot.busy) = (false, true);
            let previous = slot.layer().map(|(layer, _)| layer.clone());
            IndexJob { topic, placed: slot.newest.clone(), previous, config: config.clone() }
        })
    }

    /// Ends the job for `topic`. With no new `content`, the old stays.
    pub fn finish(&mut self, topic: Input, content: Option<Content>) {
        if let Some(slot) = self.0.get_mut(&topic) {
            slot.busy = false;
            slot.content = content.unwrap_or(std::mem::take(&mut slot.content));
        }
    }

    /// Whether a reading of `topic` is being indexed, or is about to be.
    pub(super) fn is_coming(&self, topic: Input) -> bool {
        self.0.get(&topic).is_some_and(|slot| slot.busy || slot.changed)
    }

    pub(super) fn content(&self, topic: Input) -> &Content {
        self.0.get(&topic).map_or(&Content::Nothing, |slot| &slot.content)
    }

    /// All that is indexed, with its time 0 at `now`.
    pub fn world(&self, now: i64) -> World {
        let layers = self.0.values().filter_map(Slot::layer);
        World::new(layers.map(|(layer, stamp)| layer.after((now - stamp) as f64 / 1e9)))
    }

    /// Of the stamps that should keep up with `now`, the farthest from it. A map's need not.
    pub fn sensed(&self, now: i64) -> Option<i64> {
        let sensors = self.0.iter().filter(|&(&topic, _)| topic != Input::Map);
        sensors
            .filter_map(|(_, slot)| Some(slot.layer()?.1))
            .max_by_key(|stamp| stamp.abs_diff(now))
    }
}

/// Turns one reading into a layer.
#[derive(Debug)]
pub(in crate::node) struct IndexJob {
    pub topic: Input,
    placed: Placed,
    previous: Option<Layer>,
    config: Arc<Config>,
}

/// What an [`IndexJob`] made.
#[derive(Debug)]
pub(in crate::node) struct Indexed {
    pub layer: Layer,
    pub stamp: i64,
    pub warning: Option<String>,
    pub took: Duration,
}

impl IndexJob {
    pub fn run(self) -> Result<Indexed, Invalid> {
        let began = Instant::now();
        let Placed { reading, placement, stamp } = &self.placed;
        let Config { vehicle, inputs, .. } = &*self.config;
        let mut warning = None;
        let source = match reading {
            Reading::Map(message) => {
                warning = map::unseen_walls(message, inputs);
                Source::Grid(map::grid(message, placement, inputs)?)
            }
            Reading::Points(cloud, base) => {
                Source::Grid(cloud.grid(placement, base.as_ref(), vehicle, inputs)?)
            }
            Reading::Obstacles(array) => {
                let placed = array.obstacles.iter().map(|message| obstacle(message, placement));
                Source::Obstacles(placed.collect::<Result<_, _>>()?)
            }
        };
        let layer = match (self.previous, source) {
            (Some(layer), source) if *layer.source() == source => layer,
            (_, source) => Layer::new(source)?,
        };
        Ok(Indexed { layer, stamp: *stamp, warning, took: began.elapsed() })
    }
}

fn obstacle(message: &msg::Obstacle, placement: &Rigid) -> Result<Obstacle, Invalid> {
    let vertex = |&msg::Point { x, y, z }| (placement * Point3::new(x, y, z)).xy().into();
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
    Ok(Obstacle { polygon: message.polygon.iter().map(vertex).collect(), motion })
}
