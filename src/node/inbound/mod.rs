//! From bytes on a topic to poses and obstacles in the planning frame.
//!
//! A message whose frame cannot be resolved yet is held, one a topic, and tried again as transforms
//! arrive. So the order of arrival does not matter, and no frame is ever guessed.

mod cloud;
mod map;
mod place;
mod space;
mod surroundings;
mod tf;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use cloud::Cloud;
use place::Fix;
pub(super) use place::Received;
use place::{Framed, Placer};
pub(super) use surroundings::{Content, IndexJob, Indexed, Surroundings};
use tf::{Frames, Unresolved};

use super::Input;
use super::messages::{self as msg, DecodeError, decode};
use crate::model::invalid::Invalid;
use crate::node::config::InputSettings;

/// So many unusable messages of a topic that has given nothing else are a broken source, not a slip.
const BROKEN_AFTER: u32 = 3;
/// ns after its last message for which a broken source is still waited for.
const BROKEN_FOR: i64 = 2_000_000_000;

/// ns of age at which a measurement has older ones ignored. Beyond it, the last to come wins, so a
/// publisher whose clock has been set is not ignored for long.
const CURRENT: Range<i64> = -200_000_000..1_000_000_000;

/// Why a message was not used.
#[derive(Debug, thiserror::Error)]
pub(super) enum InputError {
    #[error(transparent)]
    Undecodable(#[from] DecodeError),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Unresolved(#[from] Unresolved),
}

impl InputError {
    /// The name in reports.
    pub fn reason(&self) -> &'static str {
        if matches!(self, Self::Unresolved(_)) { "unresolved_frame" } else { "malformed_message" }
    }
}

/// What came of one message. A reading gives no event: it goes to the [`Surroundings`].
pub(super) type Arrival = (Input, Result<Option<Received>, InputError>);

#[derive(Debug)]
struct Held {
    message: Framed,
    since: i64,
    reported: bool,
    /// The newest reading since, which waits its turn.
    next: Option<Box<Held>>,
}

/// All that has been received.
#[derive(Debug, Default)]
pub(super) struct Inbound {
    pub surroundings: Surroundings,
    frames: Frames,
    held: BTreeMap<Input, Held>,
    fix: Option<Fix>,
    /// By topic: the stamp of the last measurement that was placed.
    newest: BTreeMap<Input, i64>,
    /// By topic: how many messages were skipped, and when the last was.
    skipped: BTreeMap<Input, (u32, i64)>,
}

impl Inbound {
    /// Takes one message. A transform may release several that were held.
    pub fn receive(
        &mut self,
        topic: Input,
        bytes: &[u8],
        now: i64,
        settings: &InputSettings,
    ) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        match self.read(topic, bytes, now) {
            Ok(None) => {}
            Ok(Some(message)) => {
                // A path and a goal replace each other.
                match topic {
                    Input::Plan => drop(self.held.remove(&Input::GoalPose)),
                    Input::GoalPose => drop(self.held.remove(&Input::Plan)),
                    _ => {}
                }
                let mut held = Held { message, since: now, reported: false, next: None };
                match self.held.remove(&topic) {
                    // A reading keeps its place, or with transforms that lag by more than the
                    // sensor's period, none would ever meet its own.
                    Some(old) if matches!(topic, Input::Obstacles | Input::Points) => {
                        held = Held { next: Some(Box::new(held)), ..old };
                    }
                    Some(old) => arrivals.push((topic, self.place(topic, &old, false, settings))),
                    None => {}
                }
                self.held.insert(topic, held);
            }
            Err(fault) => arrivals.push((topic, Err(fault))),
        }
        arrivals.extend(self.release(now, settings));
        arrivals
    }

    /// Places each held message that can be, and reports once those that have waited too long.
    pub fn release(&mut self, now: i64, settings: &InputSettings) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        let mut queue = std::mem::take(&mut self.held);
        while let Some((topic, mut held)) = queue.pop_first() {
            let patient = ((now - held.since) as f64) < settings.transform_tolerance.min(1.0) * 1e9;
            match self.place(topic, &held, patient, settings) {
                Err(fault @ InputError::Unresolved(_)) => {
                    if !patient && !std::mem::replace(&mut held.reported, true) {
                        arrivals.push((topic, Err(fault)));
                    }
                    if patient || held.next.is_none() {
                        self.held.insert(topic, held);
                        continue;
                    }
                }
                outcome => arrivals.push((topic, outcome)),
            }
            queue.extend(held.next.map(|next| (topic, *next)));
        }
        arrivals
    }

    /// Counts a message of `topic` that could not be used.
    pub fn note_skipped(&mut self, topic: Input, now: i64) {
        let (count, last) = self.skipped.entry(topic).or_default();
        (*count, *last) = (count.saturating_add(1), now);
    }

    /// The inputs that planning must wait for, in words. Beside those that are required, it is any
    /// that is being sent but has given nothing yet: what it would say may be a wall. Indexing is
    /// waited for only until there has been a world.
    pub fn missing(
        &self,
        now: i64,
        settings: &InputSettings,
        has_had_world: bool,
    ) -> Option<String> {
        let sources = [
            (Input::Map, settings.require_map),
            (Input::Obstacles, settings.require_obstacles),
            (Input::Points, settings.require_points),
        ];
        let content = |topic| self.surroundings.content(topic);
        let is_sent = |topic| {
            let is_broken =
                |&(count, last): &(u32, i64)| count >= BROKEN_AFTER && now - last < BROKEN_FOR;
            self.held.contains_key(&topic) || self.skipped.get(&topic).is_some_and(is_broken)
        };
        let lacks = |&&(topic, required): &&(Input, bool)| match content(topic) {
            Content::Nothing => {
                required || is_sent(topic) || !has_had_world && self.surroundings.is_coming(topic)
            }
            Content::Layer(..) => false,
            Content::Lost => true,
        };
        let mut names: Vec<_> =
            sources.iter().filter(lacks).map(|(topic, _)| topic.name()).collect();
        if names.is_empty()
            && sources.iter().all(|&(topic, _)| matches!(content(topic), Content::Nothing))
        {
            names.push("map, obstacles or points");
        }
        if let Content::Layer(_, heard) = content(Input::Map)
            && (now - heard) as f64 > settings.map_timeout * 1e9
        {
            names.push("a newer map");
        }
        if self.fix.is_none() && (settings.require_odometry || is_sent(Input::Odom)) {
            names.push(Input::Odom.name());
        }
        (!names.is_empty()).then(|| names.join(" and "))
    }

    /// After a jump back in time, forgets all but what was latched and will not be sent again.
    pub fn rewind(&mut self, now: i64) {
        self.frames.forget_history();
        self.surroundings.keep_only_the_map(now);
        self.held.retain(|&topic, _| topic == Input::Map);
        self.held.values_mut().for_each(|held| held.since = now);
        self.skipped.clear();
        self.newest.clear();
        self.fix = None;
    }

    /// Decodes and checks a message, and returns it if it has a frame to resolve.
    fn read(&mut self, topic: Input, bytes: &[u8], now: i64) -> Result<Option<Framed>, InputError> {
        Ok(Some(match topic {
            Input::Tf | Input::TfStatic => {
                self.frames.insert(&decode(bytes)?, topic == Input::TfStatic)?;
                return Ok(None);
            }
            Input::MapUpdates => {
                let update = decode(bytes)?;
                match self.held.get_mut(&Input::Map) {
                    Some(Held { message: Framed::Map(map), .. }) => {
                        map::patch(Arc::make_mut(map), &update)?
                    }
                    _ => self.surroundings.patch_map(&update, now)?,
                }
                return Ok(None);
            }
            Input::Map => {
                let message = decode(bytes)?;
                map::check(&message)?;
                Framed::Map(Arc::new(message))
            }
            Input::Plan => {
                let message: msg::Path = decode(bytes)?;
                if message.poses.is_empty() {
                    return Err(Invalid::new("the path has no poses").into());
                }
                Framed::Plan(message)
            }
            Input::Obstacles => Framed::Obstacles(Arc::new(decode(bytes)?)),
            Input::Points => Framed::Points(Arc::new(Cloud::new(decode(bytes)?)?)),
            Input::GoalPose => Framed::Goal(decode(bytes)?),
            Input::Odom => Framed::Odom(Box::new(decode(bytes)?)),
        }))
    }

    fn place(
        &mut self,
        topic: Input,
        held: &Held,
        patient: bool,
        settings: &InputSettings,
    ) -> Result<Option<Received>, InputError> {
        // A message that had to be resent may come after a newer one.
        let (stamp, newest) = (held.message.measured_at(), self.newest.get(&topic));
        if let (Some(stamp), Some(&newest)) = (stamp, newest)
            && stamp < newest
            && CURRENT.contains(&(held.since - newest))
        {
            return Ok(None);
        }
        let placer =
            Placer { frames: &self.frames, settings, fix: self.fix, received: held.since, patient };
        let event = placer.place(&held.message, |placed| self.surroundings.offer(topic, placed))?;
        self.newest.extend(stamp.map(|stamp| (topic, stamp)));
        if let Some(Received::Odometry(fix)) = event {
            self.fix = Some(fix);
        }
        Ok(event)
    }
}
