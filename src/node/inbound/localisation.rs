//! Where the odometry and the transforms disagree about the vehicle's pose, the transforms win.
//!
//! They place the map and the sensors, and usually come from a filter that knows more than the wheels.

use std::collections::VecDeque;

use super::space::Rigid;
use super::tf::Frames;
use crate::node::config::InputSettings;

/// ns of odometry that are kept to compare with transforms that come late.
const HISTORY: i64 = 1_000_000_000;

/// m and rad from which the two disagree.
const DISAGREEMENT: (f64, f64) = (0.03, 0.01);

#[derive(Debug, Default)]
pub(super) struct Localisation {
    /// The base frame's poses in the odometry's frame, newest first.
    history: VecDeque<(i64, Rigid)>,
    /// What takes those to the transforms' poses, once the two have disagreed.
    correction: Option<Rigid>,
}

impl Localisation {
    /// Takes the base frame's `pose` in the odometry's `frame`, and returns the pose to go by.
    pub fn correct(
        &mut self,
        stamp: i64,
        pose: Rigid,
        frame: &str,
        frames: &Frames,
        settings: &InputSettings,
    ) -> Rigid {
        self.history.retain(|(then, _)| (1..HISTORY).contains(&(stamp - then)));
        self.history.push_front((stamp, pose));
        let (frame, base) = (frame.trim_start_matches('/'), &settings.base_frame);
        let both = |&(then, by_odometry): &(i64, Rigid)| {
            Some((frames.lookup(frame, base, then, 0.0).ok()?, by_odometry))
        };
        let latest =
            frames.moves_in(base, frame).then(|| self.history.iter().find_map(both)).flatten();
        if let Some((by_transforms, by_odometry)) = latest {
            let error = by_odometry.inv_mul(&by_transforms);
            let heading = error.rotation.euler_angles().2;
            if self.correction.is_some()
                || error.translation.vector.xy().norm() > DISAGREEMENT.0
                || heading.abs() > DISAGREEMENT.1
            {
                self.correction = Some(by_transforms * by_odometry.inverse());
            }
        }
        self.correction.map_or(pose, |correction| correction * pose)
    }

    pub fn is_correcting(&self) -> bool {
        self.correction.is_some()
    }
}
