//! The node, fed from a bag and ticked by the bag's time.

use super::check::BagCheck;
use super::clock::BagClock;
use super::closed_loop::ClosedLoop;
use super::{Replay, settings};
use crate::model::geometry::Pose;
use crate::model::vehicle::State;
use crate::node::{Effects, Input, Node};
use crate::tools::bag::{BagMessage, Reader};
use crate::tools::files::Error;

/// After this many ns without input the node has long since stopped the car, and ticks pause. A
/// clock that was set during a recording can leave a gap of decades.
const MAX_SILENCE: i64 = 60_000_000_000;

/// ns between the repeats of the last readings, after the end of the bag.
const REPEAT_PERIOD: i64 = 100_000_000;

/// One tick or one message, and what came of it.
pub(super) struct ReplayStep {
    /// By the recorder's time, which never runs back.
    pub time: i64,
    /// By the node's time.
    pub now: i64,
    /// The message that the node was given on an input, or else on `/clock`.
    pub received: Option<(Option<Input>, Vec<u8>)>,
    pub effects: Effects,
}

/// Plans take no time here: each is finished at the instant that it was asked for.
pub(super) struct Player<'a> {
    replay: &'a Replay<'a>,
    reader: Reader<'a>,
    upcoming: Option<BagMessage>,
    node: Node,
    clock: BagClock,
    /// When the last message was recorded.
    recorded: i64,
    /// The times of the last step: the recorder's and the node's.
    last_step: (i64, i64),
    /// By the node's time. None once the last tick, which follows the last message, is done.
    next_tick: Option<i64>,
    /// The tick that the last step left out, because the input had paused or ended.
    left_out: Option<i64>,
    closed_loop: Option<ClosedLoop>,
    /// The node's time when the bag ended, and when its last readings were last repeated.
    overtime: Option<(i64, i64)>,
    /// For the next tick to follow, if the node has no route of its own.
    borrowed_route: Option<Vec<Pose>>,
    delivered: u64,
    warnings: Vec<String>,
}

impl<'a> Player<'a> {
    pub fn open(replay: &'a Replay<'a>, check: &BagCheck) -> Result<Self, Error> {
        let mut reader = replay.reader()?;
        let upcoming = reader.next()?;
        let recorded = upcoming.as_ref().map_or(0, |first| first.time);
        Ok(Self {
            replay,
            reader,
            next_tick: upcoming.is_some().then_some(check.clock.time.unwrap_or(recorded)),
            upcoming,
            node: Node::reproducible(check.config.clone()),
            clock: check.clock.clone(),
            recorded,
            last_step: (recorded, recorded),
            left_out: None,
            closed_loop: replay.closed_loop.then(ClosedLoop::default),
            overtime: None,
            borrowed_route: None,
            delivered: 0,
            warnings: check.warnings.clone(),
        })
    }

    /// Ticks or delivers a message, whichever is due.
    pub fn step(&mut self) -> Result<Option<ReplayStep>, Error> {
        let Some(mut step) = self.step_of_bag()?.or_else(|| self.step_of_overtime()) else {
            return Ok(None);
        };
        let ReplayStep { time, now, .. } = step;
        self.last_step = (time, now);
        if let Some(poses) = self.borrowed_route.take_if(|_| self.node.odometry().is_some()) {
            step.effects.append(self.node.borrow_route(now, poses));
        }
        step.effects = self.node.settle(now, step.effects);
        if let Some(closed_loop) = &mut self.closed_loop {
            closed_loop.obey(&self.node, now, &step.effects);
        }
        Ok(Some(step))
    }

    /// Moves the simulated car on, if there is one, before the node does `work` at that time.
    fn at(&mut self, time: i64, now: i64, work: impl FnOnce(&mut Node) -> Effects) -> ReplayStep {
        let advance = |closed_loop: &mut ClosedLoop| closed_loop.advance(&mut self.node, time, now);
        let mut effects = self.closed_loop.as_mut().map(advance).unwrap_or_default();
        effects.append(work(&mut self.node));
        ReplayStep { time, now, received: None, effects }
    }

    /// A simulated car that is slower than the recorded one drives on in the world as last seen.
    fn step_of_overtime(&mut self) -> Option<ReplayStep> {
        let [time, now] = [self.last_step.0, self.last_step.1].map(|at| at + self.node.period());
        let (ended, repeated) = self.overtime.get_or_insert((now, now));
        if !self.closed_loop.as_ref()?.needs_overtime(*ended, now) {
            return None;
        }
        if now - *repeated >= REPEAT_PERIOD {
            *repeated = now;
            self.node.repeat_readings(now);
        }
        Some(self.at(time, now, |node| node.tick(now)))
    }

    fn step_of_bag(&mut self) -> Result<Option<ReplayStep>, Error> {
        let Some(tick) = self.next_tick else { return Ok(None) };
        self.left_out = None;
        let is_due = |next: &mut BagMessage| match self.clock.time {
            Some(clock) => clock < tick,
            None => next.time <= tick,
        };
        let step = match self.upcoming.take_if(is_due) {
            Some(message) => {
                self.upcoming = self.reader.next()?;
                self.deliver(message)
            }
            None => {
                let (time, now) =
                    self.clock.time.map_or((tick, tick), |clock| (self.recorded, clock));
                let following =
                    now.saturating_add(self.node.period() - (now - tick) % self.node.period());
                let is_silent = self.is_silent(time);
                self.next_tick = self
                    .upcoming
                    .as_ref()
                    .map(|next| if is_silent { next.time } else { following });
                let is_left_out = self.clock.time.is_none() && self.next_tick != Some(following);
                self.left_out = is_left_out.then_some(following);
                self.at(time, now, |node| node.tick(now))
            }
        };
        Ok(Some(step))
    }

    /// Has the node tick on towards `time` even without input, since the other run publishes then.
    /// A node that lives by `/clock` or by the stamps cannot.
    pub fn stay_until(&mut self, time: i64) {
        if let Some(tick) = self.left_out.take() {
            let tick = if self.is_silent(tick) { tick.max(time) } else { tick };
            self.next_tick = Some(self.next_tick.map_or(tick, |next| next.min(tick)));
        }
    }

    /// Has the node follow `poses`, unless it is given a route of its own.
    pub fn borrow_route(&mut self, poses: Option<Vec<Pose>>) {
        self.borrowed_route = poses.or(self.borrowed_route.take());
    }

    pub fn closed_loop(&self) -> Option<&ClosedLoop> {
        self.closed_loop.as_ref()
    }

    pub fn simulated_state(&self) -> Option<State> {
        self.closed_loop.as_ref()?.state()
    }

    pub fn node(&self) -> &Node {
        &self.node
    }

    /// How much of the bag has been played, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.reader.progress()
    }

    /// The warnings of the check, and those since.
    pub fn warnings(&self) -> Vec<String> {
        let new = self.reader.warnings().iter().filter(|warning| !self.warnings.contains(warning));
        self.warnings.iter().chain(new).cloned().collect()
    }

    /// How many messages the node has been given.
    pub fn delivered(&self) -> u64 {
        self.delivered
    }

    fn is_silent(&self, time: i64) -> bool {
        time.saturating_sub(self.recorded) > MAX_SILENCE
    }

    fn deliver(&mut self, BagMessage { topic, time, data }: BagMessage) -> ReplayStep {
        self.recorded = self.recorded.max(time);
        let input = self.replay.names.input(&topic);
        let is_settings = input.is_none() && !self.replay.names.is_clock(&topic);
        if is_settings {
            self.reconfigure(&data);
        } else if self.clock.hear(input, &data) {
            self.next_tick = self.clock.time;
        }
        let (time, now) = (self.recorded, self.clock.time.unwrap_or(self.recorded));
        self.delivered += u64::from(input.is_some());
        let receive = |node: &mut Node| input.map(|input| node.receive(now, input, &data));
        let step = self.at(time, now, |node| receive(node).unwrap_or_default());
        ReplayStep { received: (!is_settings).then_some((input, data)), ..step }
    }

    /// Makes the change of settings that the recorded node made.
    fn reconfigure(&mut self, message: &[u8]) {
        let outcome = match settings::read(message, self.replay.settings, &mut self.warnings) {
            Ok(config) if config == *self.node.config() => Ok(()),
            Ok(config) => self.node.configure(config).map_err(|invalid| invalid.to_string()),
            Err(cause) => Err(cause),
        };
        let warning =
            outcome.err().map(|cause| format!("skipped a recorded change of settings: {cause}"));
        self.warnings.extend(warning.filter(|warning| !self.warnings.contains(warning)));
    }
}
