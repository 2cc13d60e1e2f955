//! A simulated drive as a bag, and as a journal for its page.

use super::Simulation;
use crate::node::Input;
use crate::node::messages::{self as msg, decode, encode};
use crate::tools::files::Error;
use crate::tools::replay::OutputBag;
use crate::tools::replay::report::Journal;

/// Keeps what was asked for.
pub(crate) struct Recorder<'a> {
    pub bag: Option<OutputBag<'a>>,
    pub journal: Option<Journal>,
}

impl Recorder<'_> {
    /// Takes the step that `simulation` has just made at `stamp`.
    pub fn note(&mut self, simulation: &Simulation, stamp: i64) -> Result<(), Error> {
        if let Some(bag) = &mut self.bag {
            for (input, data) in &simulation.received {
                if let Some(transform) =
                    (*input == Input::Odom).then(|| transform_of(data)).flatten()
                {
                    bag.received(stamp, Some(Input::Tf), &transform)?;
                }
                bag.received(stamp, Some(*input), data)?;
            }
            bag.published(stamp, &simulation.published, simulation.config())?;
        }
        if let Some(journal) = &mut self.journal {
            let truth = simulation.log.moments().last().map(|moment| moment.state);
            journal.note(stamp, stamp, &simulation.node, &simulation.published, truth);
        }
        Ok(())
    }
}

/// The transform that says what an odometry message says. Viewers know frames only from these.
fn transform_of(odometry: &[u8]) -> Option<Vec<u8>> {
    let msg::Odometry { header, child_frame_id, pose, .. } = decode(odometry).ok()?;
    let msg::Pose { position: msg::Point { x, y, z }, orientation } = pose.pose;
    let transform = msg::Transform { translation: msg::Vector3 { x, y, z }, rotation: orientation };
    let transforms = vec![msg::TransformStamped { header, child_frame_id, transform }];
    Some(encode(&msg::TFMessage { transforms }))
}
