//! The map, the obstacles, the points and the zones: each indexed apart, and only when it has changed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::index::{IndexJob, Indexed, Memory, Placed, Reading};
use super::map::{self, Region};
use super::speeds::MaskScale;
use crate::model::invalid::Invalid;
use crate::model::world::{Grid, HidingPlaces, Mobility, Track, World};
use crate::node::config::Config;
use crate::node::{Input, messages as msg};
use crate::supervisor::TimedSource;

/// m by which a sensor and the map may disagree about where something stands.
const MAP_ERROR: f64 = 0.1;

/// ns for which a map must not have changed to count as static. A live costmap shows people too.
const STATIC_AFTER: i64 = 60_000_000_000;

/// s of age from which the silence of a source that need not repeat itself says that nothing has changed.
const LATCHED_AGE: f64 = 1.0;

#[derive(Debug, Default)]
struct Slot {
    /// By sensor: the newest reading, and whether it has yet to be handed to a job.
    newest: BTreeMap<String, (Placed, bool)>,
    /// A job is under way. Until it is back, a sensor's newer readings replace each other.
    busy: bool,
    /// The next job is to make nothing of earlier readings.
    forgets: bool,
    /// Of a map: all that has changed since the last job began, unless it must be read whole.
    patched: Option<Region>,
    content: Content,
    stream: Cadence,
}

/// Tells a topic that is published again and again from one that was latched.
#[derive(Debug, Default)]
struct Cadence {
    /// How many readings have come with no long gap.
    length: u32,
    last: i64,
}

impl Cadence {
    const MIN_LENGTH: u32 = 3;
    /// ns: twice the period of Nav2's global costmap.
    const MAX_GAP: i64 = 2_000_000_000;

    fn note(&mut self, now: i64) {
        let goes_on = (0..=Self::MAX_GAP).contains(&(now - self.last));
        self.length =
            if goes_on { self.length.saturating_add((now > self.last).into()) } else { 1 };
        self.last = now;
    }

    fn is_running(&self, now: i64) -> bool {
        self.length >= Self::MIN_LENGTH && (0..=Self::MAX_GAP).contains(&(now - self.last))
    }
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
        self.patched = None;
        self.newest.values_mut().for_each(|(_, is_new)| *is_new = true);
    }
}

/// The newest readings of each topic, and their index. Scans count as points.
#[derive(Debug, Default)]
pub(in crate::node) struct Surroundings {
    slots: BTreeMap<Input, Slot>,
    mask_scale: Option<MaskScale>,
}

impl Surroundings {
    /// Takes a reading that was `received` at that time.
    pub(super) fn offer(&mut self, placed: Placed, received: i64) {
        let slot = self.slots.entry(placed.reading.layer()).or_default();
        slot.stream.note(received);
        slot.patched = None;
        slot.newest.insert(placed.reading.sensor().into(), (placed, true));
    }

    /// Patches the map of `topic`, which then counts as having come `now`, with the base frame at `base`.
    pub(super) fn patch_map(
        &mut self,
        topic: Input,
        update: &msg::OccupancyGridUpdate,
        now: i64,
        base: Option<super::space::Rigid>,
    ) -> Result<(), Invalid> {
        let no_map = || Invalid::new("there is no map to patch yet");
        let slot = self.slots.get_mut(&topic).ok_or_else(no_map)?;
        let Some((
            Placed { reading: Reading::Map(_, map), stamp, base: seen_from, motion, .. },
            is_new,
        )) = slot.newest.get_mut("")
        else {
            return Err(no_map());
        };
        let changed = map::patch(Arc::make_mut(map), update)?;
        slot.stream.note(now);
        slot.patched = slot.patched.take().map(|earlier| earlier.with(changed));
        (*stamp, *seen_from, *motion, *is_new) = (now, base, None, true);
        Ok(())
    }

    /// Takes the last readings of all that is not latched as if they had come again `now`.
    #[cfg(feature = "tools")]
    pub fn repeat(&mut self, now: i64) {
        let is_live = |(topic, slot): &(&Input, &mut Slot)| {
            !topic.is_latched() || slot.stream.is_running(now)
        };
        for (_, slot) in self.slots.iter_mut().filter(is_live) {
            slot.stream.note(now);
            slot.renew();
            slot.newest.values_mut().for_each(|(placed, _)| placed.stamp = now);
        }
    }

    /// Has everything read afresh, as new settings for the inputs require.
    pub fn reconsider(&mut self) {
        for slot in self.slots.values_mut() {
            slot.renew();
            slot.forgets = true;
        }
    }

    /// Takes what the speed mask's values mean.
    pub(super) fn scale_mask(&mut self, scale: MaskScale) {
        self.mask_scale = Some(scale);
        self.reconsider_mask();
    }

    /// Whether a speed mask has come, and no word of what its values mean.
    pub(super) fn lacks_mask_scale(&self) -> bool {
        self.mask_scale.is_none() && self.slots.contains_key(&Input::SpeedMask)
    }

    /// Has the speed mask read again, as a new top speed requires.
    pub fn reconsider_mask(&mut self) {
        self.slots.get_mut(&Input::SpeedMask).into_iter().for_each(Slot::renew);
    }

    /// Forgets the jobs under way, and all but what is latched, which then counts as having come `now`.
    pub(super) fn keep_only_latched(&mut self, now: i64) {
        self.slots.retain(|&topic, _| topic.is_latched());
        self.reconsider();
        for slot in self.slots.values_mut() {
            slot.busy = false;
            slot.newest
                .values_mut()
                .for_each(|(placed, _)| (placed.stamp, placed.base) = (now, None));
            if let Content::Layer(indexed) = &mut slot.content {
                (indexed.stamp, indexed.tracks) = (now, Vec::new());
                indexed.changed = indexed.changed.map(|_| now);
            }
        }
    }

    /// The indexing that can start now.
    pub fn jobs(&mut self, config: &Arc<Config>) -> impl Iterator<Item = IndexJob> {
        let mask_scale = self.mask_scale;
        self.slots.iter_mut().filter(|(_, slot)| slot.has_news() && !slot.busy).map(
            move |(&topic, slot)| {
                let new = slot
                    .newest
                    .values_mut()
                    .filter_map(|(placed, is_new)| std::mem::take(is_new).then(|| placed.clone()));
                let (readings, forgets) = (new.collect(), std::mem::take(&mut slot.forgets));
                slot.busy = true;
                let previous =
                    slot.indexed().map_or_else(Vec::new, |indexed| indexed.layers.clone());
                let changed = slot.indexed().and_then(|indexed| indexed.changed);
                let memory = slot
                    .indexed()
                    .filter(|_| !forgets)
                    .map_or_else(Memory::default, |indexed| indexed.memory.clone());
                let (patched, config) = (slot.patched.replace(Region::default()), config.clone());
                IndexJob { topic, readings, previous, changed, patched, memory, mask_scale, config }
            },
        )
    }

    /// Ends the job for `topic`. With no new `content`, the old stays.
    pub fn finish(&mut self, topic: Input, content: Option<Content>) {
        if let Some(slot) = self.slots.get_mut(&topic) {
            slot.busy = false;
            if !matches!(content, Some(Content::Layer(_))) {
                slot.patched = None;
            }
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
        self.slots.get(&topic).is_some_and(|slot| slot.busy || slot.has_news())
    }

    pub(super) fn content(&self, topic: Input) -> &Content {
        self.slots.get(&topic).map_or(&Content::Nothing, |slot| &slot.content)
    }

    fn indexed(&self, topic: Input) -> Option<&Indexed> {
        self.slots.get(&topic)?.indexed()
    }

    fn grid(&self, topic: Input) -> Option<&Grid> {
        self.indexed(topic)?.layers[0].as_grid()
    }

    /// Each topic's index, with its age in seconds.
    fn aged(&self, now: i64) -> impl Iterator<Item = (Input, &Indexed, f64)> {
        let all = self.slots.iter().filter_map(|(&topic, slot)| Some((topic, slot.indexed()?)));
        all.map(move |(topic, indexed)| (topic, indexed, (now - indexed.stamp) as f64 / 1e9))
    }

    /// All that is indexed, with its time 0 at `now`.
    pub fn world(&self, now: i64) -> World {
        World::new(
            self.aged(now).flat_map(|(_, indexed, age)| {
                indexed.layers.iter().map(move |layer| layer.after(age))
            }),
        )
    }

    /// What may move, as of `now`. What only looks like a person is a pillar if a static map has it.
    pub fn tracks(&self, now: i64, config: &Config) -> Vec<Track> {
        let is_static = self
            .indexed(Input::Map)
            .is_some_and(|map| map.changed.is_none_or(|then| now - then > STATIC_AFTER));
        let map = self.grid(Input::Map).filter(|_| is_static);
        let is_on_map = |track: &Track| {
            map.is_some_and(|grid| {
                grid.occupied_within(grid.cells_near(&track.outline, MAP_ERROR)).next().is_some()
            })
        };
        let tracks = self.aged(now).flat_map(|(topic, indexed, age)| {
            let is_latched = topic == Input::Map
                || topic == Input::Obstacles && config.supervisor.obstacle_timeout.is_infinite();
            let max_age = if is_latched { LATCHED_AGE } else { f64::INFINITY };
            let is_real = move |track: &&Track| topic != Input::LocalMap || !self.is_wall(track);
            indexed
                .tracks
                .iter()
                .filter(is_real)
                .map(move |track| Track { max_age, ..track.clone() }.after(age.max(0.0)))
        });
        let is_figure = |it: &Track| matches!(it.mobility, Mobility::Figure | Mobility::NewFigure);
        tracks.filter(|track| !(is_figure(track) && is_on_map(track))).collect()
    }

    /// True if all of `track` lies where the map has always been occupied. A local costmap calls free
    /// what it has not seen, so the pieces of a wall seem to move in as they come into view.
    fn is_wall(&self, track: &Track) -> bool {
        self.indexed(Input::Map).and_then(|map| map.memory.walls.as_ref()).is_some_and(|walls| {
            let cells = |&vertex| walls.cells_near(&[vertex], 2.0 * MAP_ERROR);
            track.outline.iter().all(|vertex| walls.occupied_within(cells(vertex)).next().is_some())
        })
    }

    pub fn hiding_places(&self, now: i64) -> HidingPlaces {
        let points = self.aged(now).find(|(topic, ..)| *topic == Input::Points);
        points
            .map(|(_, indexed, age)| HidingPlaces {
                places: indexed.hiding_places.clone(),
                age: age.max(0.0),
            })
            .unwrap_or_default()
    }

    /// The source, the name and the stamp of each sensor's last reading. `map` is none of them.
    pub fn sensed(&self) -> impl Iterator<Item = (TimedSource, &str, i64)> {
        let indexed = |topic| self.indexed(topic);
        let others =
            [(TimedSource::Obstacles, Input::Obstacles), (TimedSource::LocalMap, Input::LocalMap)]
                .into_iter()
                .filter_map(move |(source, topic)| {
                    Some((source, topic.name(), indexed(topic)?.stamp))
                });
        let sensors =
            indexed(Input::Points).into_iter().flat_map(|indexed| indexed.memory.points.stamps());
        sensors.map(|(name, stamp)| (TimedSource::Points, name, stamp)).chain(others)
    }

    /// Whether readings of `topic` come one after another, and still do.
    pub(super) fn keeps_coming(&self, topic: Input, now: i64) -> bool {
        self.slots.get(&topic).is_some_and(|slot| slot.stream.is_running(now))
    }

    /// Whether `point` lies on the map, or there is none.
    #[cfg(feature = "nav2")]
    pub fn is_on_map(&self, point: crate::model::geometry::Vec2) -> bool {
        let Some(grid) = self.grid(Input::Map) else { return true };
        let (cell, (width, height)) =
            (grid.origin().frame().to_local(point) / grid.resolution(), grid.size());
        (0.0..width as f64).contains(&cell.x) && (0.0..height as f64).contains(&cell.y)
    }

    /// m that the clouds, the scans or a rolling costmap reach, if the vehicle relies on any.
    pub fn sight(&self, now: i64) -> Option<f64> {
        let reach = |grid: &Grid| grid.size().0.min(grid.size().1) as f64 * grid.resolution() / 2.0;
        let points = self.indexed(Input::Points).and_then(|indexed| indexed.memory.points.range());
        let live_map = self
            .grid(Input::Map)
            .filter(|grid| !grid.blocked_outside() && self.keeps_coming(Input::Map, now));
        let sensed =
            points.into_iter().chain(self.grid(Input::LocalMap).map(reach)).reduce(f64::max);
        sensed.or(live_map.map(reach))
    }
}
