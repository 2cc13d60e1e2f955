//! The node, fed from a bag and ticked by the bag's time.

use std::path::Path;

use super::names::Names;
use crate::model::world::World;
use crate::node::config::Config;
use crate::node::messages::{self as msg, Clock, Message as _};
use crate::node::{Effects, Node};
use crate::tools::bag::{Message, Reader, Topic};
use crate::tools::files::Error;

/// After this many ns without input the node has long since stopped the car, and ticks pause. A
/// clock that was set during a recording can leave a gap of decades.
const MAX_SILENCE: i64 = 60_000_000_000;

/// Plans take no time here: each is finished at the instant that it was asked for.
pub(super) struct Player<'a> {
    names: &'a Names,
    reader: Reader<'a>,
    upcoming: Option<Message>,
    node: Node,
    /// The last time on `/clock`, if the bag has that topic. The node then lives by it, as it does
    /// with `use_sim_time`.
    clock: Option<i64>,
    /// When the last message was recorded.
    recorded: i64,
    /// By the node's time. None once the last tick, which follows the last message, is done.
    next_tick: Option<i64>,
    /// The tick that the last step left out, because the input had paused or ended.
    left_out: Option<i64>,
    delivered: u64,
}

impl<'a> Player<'a> {
    pub fn open(bag: &Path, names: &'a Names, config: &Config) -> Result<Self, Error> {
        let is_clock = |topic: &Topic| names.matches(topic, "/clock", Clock::TYPE);
        let mut reader =
            Reader::open(bag, move |topic| is_clock(topic) || names.input(topic).is_some())?;
        let upcoming = reader.next()?;
        // Latched messages are recorded before the clock's first, and must not arrive at time 0.
        let has_clock = reader.holds(|topic, count| count > 0 && is_clock(topic));
        let first_clock = if has_clock { Reader::open(bag, is_clock)?.next()? } else { None };
        let clock = first_clock.as_ref().and_then(time_on);
        let recorded = upcoming.as_ref().map_or(0, |first| first.time);
        let next_tick = upcoming.is_some().then_some(clock.unwrap_or(recorded));
        let node = Node::reproducible(config.clone());
        Ok(Self {
            names,
            reader,
            upcoming,
            node,
            clock,
            recorded,
            next_tick,
            left_out: None,
            delivered: 0,
        })
    }

    /// Ticks or delivers a message, whichever is due. Gives what came of it, and when by the
    /// recorder's time, which never runs back.
    pub fn step(&mut self) -> Result<Option<(i64, Effects)>, Error> {
        let Some(tick) = self.next_tick else { return Ok(None) };
        self.left_out = None;
        let is_due = |next: &mut Message| match self.clock {
            Some(clock) => clock < tick,
            None => next.time <= tick,
        };
        let (time, now, effects) = match self.upcoming.take_if(is_due) {
            Some(message) => {
                self.upcoming = self.reader.next()?;
                let effects = self.deliver(&message);
                (self.recorded, self.now(), effects)
            }
            None => {
                let (time, now) = self.clock.map_or((tick, tick), |clock| (self.recorded, clock));
                let following =
                    now.saturating_add(self.node.period() - (now - tick) % self.node.period());
                let is_silent = self.is_silent(time);
                self.next_tick = self
                    .upcoming
                    .as_ref()
                    .map(|next| if is_silent { next.time } else { following });
                let is_left_out = self.clock.is_none() && self.next_tick != Some(following);
                self.left_out = is_left_out.then_some(following);
                (time, now, self.node.tick(now))
            }
        };
        Ok(Some((time, self.node.settle(now, effects))))
    }

    /// Has the node tick on towards `time` even without input, since the other run publishes then.
    /// A node that lives by `/clock` cannot.
    pub fn stay_until(&mut self, time: i64) {
        if let Some(tick) = self.left_out.take() {
            let tick = if self.is_silent(tick) { tick.max(time) } else { tick };
            self.next_tick = Some(self.next_tick.map_or(tick, |next| next.min(tick)));
        }
    }

    pub fn world(&self) -> World {
        self.node.world(self.now())
    }

    pub fn reader(&self) -> &Reader<'a> {
        &self.reader
    }

    /// How many messages the node has been given.
    pub fn delivered(&self) -> u64 {
        self.delivered
    }

    fn is_silent(&self, time: i64) -> bool {
        time.saturating_sub(self.recorded) > MAX_SILENCE
    }

    fn now(&self) -> i64 {
        self.clock.unwrap_or(self.recorded)
    }

    fn deliver(&mut self, message: &Message) -> Effects {
        self.recorded = self.recorded.max(message.time);
        if let Some(input) = self.names.input(&message.topic) {
            self.delivered += 1;
            return self.node.receive(self.now(), input, &message.data);
        }
        if let Some((old, new)) = self.clock.zip(time_on(message)) {
            self.clock = Some(new);
            if new < old {
                self.next_tick = Some(new);
            }
        }
        Effects::default()
    }
}

fn time_on(clock: &Message) -> Option<i64> {
    msg::decode::<Clock>(&clock.data).ok().map(|message| message.clock.nanos())
}
