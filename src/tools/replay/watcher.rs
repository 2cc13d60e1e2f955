//! What is kept of a run while it goes on: a bag, a comparison with another run, and a journal.

use std::path::Path;

use super::recording::{OtherRun, Recording};
use super::report::Journal;
use super::{Contents, Names, OutputBag, Tolerances};
use crate::model::vehicle::State;
use crate::node::config::{Config, differences};
use crate::node::messages::{self as msg, decode, encode};
use crate::node::{Input, Node, Output};
use crate::tools::files::Error;
use crate::tools::sim::{Ending, Simulation};

/// What to keep.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watch<'a> {
    /// A new bag for the output.
    pub out: Option<(&'a Path, Contents)>,
    /// A bag with the output of another run.
    pub against: Option<(&'a Path, Tolerances)>,
    /// Whether to keep what a page shows.
    pub keeps_journal: bool,
}

/// What was kept, apart from the bag.
#[derive(Default)]
pub(crate) struct Watched {
    pub other: Option<OtherRun>,
    pub(super) journal: Option<Journal>,
    /// The first and the last instant, in the bag's nanoseconds.
    span: Option<(i64, i64)>,
}

impl Watched {
    /// s
    pub fn duration(&self) -> f64 {
        self.span.map_or(0.0, |(_, last)| self.seconds_in(last))
    }

    /// How long after the first instant `time` is.
    pub fn seconds_in(&self, time: i64) -> f64 {
        time.saturating_sub(self.span.map_or(0, |(first, _)| first)) as f64 / 1e9
    }

    /// s into the run at which its trajectories first differ from the other's.
    pub fn parts_at(&self) -> Option<f64> {
        Some(self.seconds_in(self.other.as_ref()?.comparison.differences.first()?.time))
    }

    /// Each setting of `config` that the other run began with another value for, with both values.
    pub fn changed_settings(&self, config: &Config) -> Vec<(String, [String; 2])> {
        let other = self.other.as_ref().and_then(|other| other.config.as_ref());
        other.map(|other| differences(config, other)).unwrap_or_default()
    }
}

pub(super) struct Watcher<'a> {
    out: Option<OutputBag<'a>>,
    pub recording: Option<Recording<'a>>,
    watched: Watched,
}

impl<'a> Watcher<'a> {
    pub fn new(watch: Watch, names: &'a Names) -> Result<Self, Error> {
        let create = |(bag, contents)| OutputBag::create(bag, names, contents);
        let open = |(bag, tolerances)| Recording::open(bag, names, tolerances);
        Ok(Self {
            out: watch.out.map(create).transpose()?,
            recording: watch.against.map(open).transpose()?,
            watched: Watched {
                journal: watch.keeps_journal.then(Journal::default),
                ..Watched::default()
            },
        })
    }

    /// Takes a message that the node was given on `input`, or else on `/clock`.
    pub fn received(&mut self, time: i64, input: Option<Input>, data: &[u8]) -> Result<(), Error> {
        self.out.as_mut().map_or(Ok(()), |out| out.received(time, input, data))
    }

    /// Takes what `node` published at `time`, which is `now` by its own clock.
    pub fn published(
        &mut self,
        (time, now): (i64, i64),
        node: &Node,
        messages: &[(Output, Vec<u8>)],
        true_state: Option<State>,
    ) -> Result<(), Error> {
        let Watched { journal, span, .. } = &mut self.watched;
        *span = Some((span.map_or(time, |(first, _)| first), time));
        if let Some(out) = &mut self.out {
            out.published(time, messages, node.config())?;
        }
        if let Some(recording) = &mut self.recording {
            recording.compare(time, messages, node, journal.as_mut())?;
        }
        if let Some(journal) = journal {
            journal.note(time, now, node, messages, true_state);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Watched, Error> {
        let finish = |recording: Recording| recording.finish(self.watched.journal.as_mut());
        self.watched.other = self.recording.map(finish).transpose()?;
        self.out.map(OutputBag::finish).transpose()?;
        Ok(self.watched)
    }
}

impl Watch<'_> {
    /// Drives `simulation` for at most `time_limit` seconds, telling `progress` what share is done.
    pub fn simulate(
        self,
        simulation: &mut Simulation,
        time_limit: f64,
        progress: impl Fn(f64),
    ) -> Result<(Ending, Watched), Error> {
        let names = Names::default();
        let mut watcher = Watcher::new(self, &names)?;
        let is_viewed = self.out.is_some_and(|(_, contents)| contents == Contents::Everything);
        let ending = simulation.run_watched(time_limit, |simulation, stamp| {
            progress(simulation.progress());
            for (input, data) in simulation.received.iter().filter(|_| is_viewed) {
                if let Some(transform) = transform_of(*input, data) {
                    watcher.received(stamp, Some(Input::Tf), &transform)?;
                }
                watcher.received(stamp, Some(*input), data)?;
            }
            let truth = simulation.log.moments().last().map(|moment| moment.state);
            watcher.published((stamp, stamp), &simulation.node, &simulation.published, truth)
        })?;
        Ok((ending, watcher.finish()?))
    }
}

/// The transform that says what an odometry message says. Viewers know frames only from these.
fn transform_of(input: Input, data: &[u8]) -> Option<Vec<u8>> {
    let odometry = (input == Input::Odom).then(|| decode(data).ok())?;
    let msg::Odometry { header, child_frame_id, pose, .. } = odometry?;
    let msg::Pose { position: msg::Point { x, y, z }, orientation } = pose.pose;
    let transform = msg::Transform { translation: msg::Vector3 { x, y, z }, rotation: orientation };
    let transforms = vec![msg::TransformStamped { header, child_frame_id, transform }];
    Some(encode(&msg::TFMessage { transforms }))
}
