//! The map, the obstacles, the points and the zones: each indexed apart, and only when it has changed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::index::{IndexJob, Indexed, Memory, Placed, Reading};
use super::map;
use crate::model::invalid::Invalid;
use crate::model::world::{Movable, World};
use crate::node::config::Config;
use crate::node::{Input, messages as msg};

#[derive(Debug, Default)]
struct Slot {
    /// By sensor: the newest reading, and whether it has yet to be handed to a job.
    newest: BTreeMap<String, (Placed, bool)>,
    /// A job is under way. Until it is back, a sensor's newer readings replace each other.
    busy: bool,
    /// The next job is to make nothing of earlier readings.
    forgets: bool,
    content: Content,
}

/// What the world holds from one topic.
#[derive(Debug, Default)]
pub(in crate::node) enum Content {
    #[default]
    Nothing,
    Layer(Box<Indexed>),
    /// Indexing panicked, so what the topic last said is not known.
    Lost,
}

impl Slot {
    fn indexed(&self) -> Option<&Indexed> {
        if let Content::Layer(indexed) = &self.content { Some(indexed) } else { None }
    }

    fn has_news(&self) -> bool {
        self.newest.values().any(|(_, is_new)| *is_new)
    }

    fn renew(&mut self) {
        self.newest.values_mut().for_each(|(_, is_new)| *is_new = true);
    }
}

/// The newest readings of each topic, and their index. Scans count as points.
#[derive(Debug, Default)]
pub(in crate::node) struct Surroundings(BTreeMap<Input, Slot>);

impl Surroundings {
    pub(super) fn offer(&mut self, placed: Placed) {
        let slot = self.0.entry(placed.reading.layer()).or_default();
        slot.newest.insert(placed.reading.sensor().into(), (placed, true));
    }

    /// Patches the map, which then counts as having come `now`, with the base frame at `base`.
    pub(super) fn patch_map(
        &mut self,
        update: &msg::OccupancyGridUpdate,
        now: i64,
        base: Option<super::space::Rigid>,
    ) -> Result<(), Invalid> {
        let newest = self.0.get_mut(&Input::Map).and_then(|slot| slot.newest.get_mut(""));
        let Some((
            Placed { reading: Reading::Map(map), stamp, base: seen_from, motion, .. },
            is_new,
        )) = newest
        else {
            return Err(Invalid::new("there is no map to patch yet"));
        };
        map::patch(Arc::make_mut(map), update)?;
        (*stamp, *seen_from, *motion, *is_new) = (now, base, None, true);
        Ok(())
    }

    /// Has everything read afresh, as new settings for the inputs require.
    pub fn reconsider(&mut self) {
        for slot in self.0.values_mut() {
            slot.renew();
            slot.forgets = true;
        }
    }

    /// Has the speed mask read again, as a new top speed requires.
    pub fn reconsider_mask(&mut self) {
        self.0.get_mut(&Input::SpeedMask).into_iter().for_each(Slot::renew);
    }

    /// Forgets the jobs under way, and all but what is latched, which then counts as having come `now`.
    pub(super) fn keep_only_latched(&mut self, now: i64) {
        self.0.retain(|&topic, _| topic.is_latched());
        self.reconsider();
        for slot in self.0.values_mut() {
            slot.busy = false;
            slot.newest
                .values_mut()
                .for_each(|(placed, _)| (placed.stamp, placed.base) = (now, None));
            if let Content::Layer(indexed) = &mut slot.content {
                (indexed.stamp, indexed.movables) = (now, Vec::new());
            }
        }
    }

    /// The indexing that can start now.
    pub fn jobs(&mut self, config: &Arc<Config>) -> impl Iterator<Item = IndexJob> {
        self.0.iter_mut().filter(|(_, slot)| slot.has_news() && !slot.busy).map(|(&topic, slot)| {
            let new = slot
                .newest
                .values_mut()
                .filter_map(|(placed, is_new)| std::mem::take(is_new).then(|| placed.clone()));
            let (readings, forgets) = (new.collect(), std::mem::take(&mut slot.forgets));
            slot.busy = true;
            let previous = slot.indexed().map(|indexed| indexed.layer.clone());
            let memory = slot
                .indexed()
                .filter(|_| !forgets)
                .map_or_else(Memory::default, |indexed| indexed.memory.clone());
            IndexJob { topic, readings, previous, memory, config: config.clone() }
        })
    }

    /// Ends the job for `topic`. With no new `content`, the old stays.
    pub fn finish(&mut self, topic: Input, content: Option<Content>) {
        if let Some(slot) = self.0.get_mut(&topic) {
            slot.busy = false;
            match content {
                Some(content) => slot.content = content,
                // A sensor whose reading was of no use is not kept, or its frames could pile up.
                None if topic == Input::Points => {
                    let known: Vec<String> = slot
                        .indexed()
                        .iter()
                        .flat_map(|old| old.memory.points.stamps())
                        .map(|(name, _)| name.into())
                        .collect();
                    slot.newest.retain(|name, (_, is_new)| *is_new || known.contains(name));
                }
                None => {}
            }
        }
    }

    /// Whether a reading of `topic` is being indexed, or is about to be.
    pub(super) fn is_coming(&self, topic: Input) -> bool {
        self.0.get(&topic).is_some_and(|slot| slot.busy || slot.has_news())
    }

    pub(super) fn content(&self, topic: Input) -> &Content {
        self.0.get(&topic).map_or(&Content::Nothing, |slot| &slot.content)
    }

    /// Each index, with its age in seconds.
    fn aged(&self, now: i64) -> impl Iterator<Item = (&Indexed, f64)> {
        self.0
            .values()
            .filter_map(Slot::indexed)
            .map(move |indexed| (indexed, (now - indexed.stamp) as f64 / 1e9))
    }

    /// All that is indexed, with its time 0 at `now`.
    pub fn world(&self, now: i64) -> World {
        World::new(self.aged(now).map(|(indexed, age)| indexed.layer.after(age)))
    }

    /// What may move, as of `now`.
    pub fn movables(&self, now: i64) -> Vec<Movable> {
        self.aged(now)
            .flat_map(|(indexed, age)| {
                indexed.movables.iter().map(move |thing| thing.after(age.max(0.0)))
            })
            .collect()
    }

    /// Of the stamps that should keep up with `now`, the farthest from it, with its sensor's name.
    /// A map's need not.
    pub fn sensed(&self, now: i64) -> Option<(String, i64)> {
        let indexed = |topic| self.0.get(&topic).and_then(Slot::indexed);
        let tracker =
            indexed(Input::Obstacles).map(|indexed| (Input::Obstacles.name(), indexed.stamp));
        let sensors =
            indexed(Input::Points).into_iter().flat_map(|indexed| indexed.memory.points.stamps());
        let (name, stamp) = sensors.chain(tracker).max_by_key(|(_, stamp)| stamp.abs_diff(now))?;
        Some((format!("`{name:.80}`"), stamp))
    }

    /// m that the clouds and scans reach, if there are any.
    pub fn sight(&self) -> Option<f64> {
        self.0.get(&Input::Points)?.indexed()?.memory.points.range()
    }
}
