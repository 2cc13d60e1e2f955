//! The tree of frames, with a short history of each moving link.

use std::collections::{BTreeMap, VecDeque};

use super::space::{Rigid, rigid};
use crate::model::invalid::Invalid;
use crate::node::messages::{TFMessage, TransformStamped, Vector3};

/// ns of history, as in tf2.
const HISTORY: i64 = 10_000_000_000;
const MAX_SAMPLES: usize = 10_000;
const MAX_FRAMES: usize = 10_000;

/// Why a frame cannot be resolved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(in crate::node) enum Unresolved {
    #[error("no transform leads from frame `{0}` to `{1}`")]
    Unconnected(String, String),
    #[error("the stamp is {1:.2} s before the oldest transform of frame `{0}`")]
    TooOld(String, f64),
    #[error("the stamp is {1:.2} s after the newest transform of frame `{0}`")]
    TooNew(String, f64),
}

#[derive(Debug)]
struct TfLink {
    parent: String,
    is_static: bool,
    /// By rising stamp. Never empty.
    samples: VecDeque<(i64, Rigid)>,
}

/// Each frame's link to its parent.
#[derive(Debug, Default)]
pub(super) struct Frames(BTreeMap<String, TfLink>);

impl Frames {
    /// Takes every valid transform of `message`, and returns the first fault among the others.
    pub fn insert(&mut self, message: &TFMessage, is_static: bool) -> Result<(), Invalid> {
        let mut outcome = Ok(());
        for link in &message.transforms {
            let named =
                |cause| Invalid::new(format!("frame `{:.80}`: {cause}", link.child_frame_id));
            outcome = outcome.and(self.insert_link(link, is_static).map_err(named));
        }
        outcome
    }

    fn insert_link(&mut self, message: &TransformStamped, is_static: bool) -> Result<(), Invalid> {
        let (parent, child) = (bare(&message.header.frame_id), bare(&message.child_frame_id));
        if parent.is_empty() || child.is_empty() || parent == child {
            return Err(Invalid::new("a transform must join two named frames"));
        }
        if self.0.len() >= MAX_FRAMES && !self.0.contains_key(child) {
            return Err(Invalid::new(format!("there are more than {MAX_FRAMES} frames")));
        }
        let Vector3 { x, y, z } = message.transform.translation;
        let sample = (message.header.stamp.nanos(), rigid([x, y, z], message.transform.rotation)?);
        match self.0.get_mut(child) {
            Some(link) if link.parent == parent && !link.is_static && !is_static => {
                link.add(sample)
            }
            _ => {
                let link = TfLink { parent: parent.into(), is_static, samples: [sample].into() };
                self.0.insert(child.into(), link);
            }
        }
        Ok(())
    }

    /// Whether any transform has named `frame`.
    pub fn has(&self, frame: &str) -> bool {
        self.0.contains_key(frame) || self.0.values().any(|link| link.parent == frame)
    }

    /// Whether a link that is not static lies between `frame` and its `ancestor`.
    pub fn moves_in(&self, frame: &str, ancestor: &str) -> bool {
        let mut below = self.ancestry(frame).into_iter().take_while(|&step| step != bare(ancestor));
        below.any(|step| self.0.get(step).is_some_and(|link| !link.is_static))
    }

    /// Forgets all but the static links, which are not sent again.
    pub fn forget_history(&mut self) {
        self.0.retain(|_, link| link.is_static);
    }

    /// What takes coordinates in `source` to `target` at `stamp`; as in tf2, stamp 0 asks for the
    /// latest time that all links have. A link is held for `tolerance` seconds beyond either end of its history.
    pub fn lookup(
        &self,
        target: &str,
        source: &str,
        stamp: i64,
        tolerance: f64,
    ) -> Result<Rigid, Unresolved> {
        let (up, down) = (self.ancestry(bare(source)), self.ancestry(target));
        let common = up.iter().rev().zip(down.iter().rev()).take_while(|(a, b)| a == b).count();
        if common == 0 {
            return Err(Unresolved::Unconnected(format!("{source:.80}"), format!("{target:.80}")));
        }
        let (up, down) = (&up[..up.len() - common], &down[..down.len() - common]);
        let moving =
            up.iter().chain(down).map(|&frame| &self.0[frame]).filter(|link| !link.is_static);
        let (stamp, tolerance) = match stamp {
            0 => (
                moving.map(|link| link.samples[link.samples.len() - 1].0).min().unwrap_or(0),
                f64::INFINITY,
            ),
            _ => (stamp, tolerance),
        };
        let climb = |frames: &[&str]| {
            frames.iter().try_fold(Rigid::identity(), |below, &frame| {
                Ok(self.0[frame].at(frame, stamp, tolerance)? * below)
            })
        };
        Ok(climb(down)?.inv_mul(&climb(up)?))
    }

    /// `frame`, its parent and so on to the root. Of a loop, only `frame` itself.
    fn ancestry<'a>(&'a self, frame: &'a str) -> Vec<&'a str> {
        let parent = |frame: &&str| self.0.get(*frame).map(|link| link.parent.as_str());
        let frames: Vec<_> =
            std::iter::successors(Some(frame), parent).take(self.0.len() + 2).collect();
        if frames.len() > self.0.len() + 1 { vec![frame] } else { frames }
    }
}

impl TfLink {
    fn add(&mut self, sample: (i64, Rigid)) {
        let samples = &mut self.samples;
        match samples.binary_search_by_key(&sample.0, |(stamp, _)| *stamp) {
            Ok(index) => samples[index] = sample,
            Err(index) => samples.insert(index, sample),
        }
        // Counted from this sample, so that one stamped far in the future does not evict the rest.
        while samples.len() > MAX_SAMPLES || samples[0].0 < sample.0 - HISTORY {
            samples.pop_front();
        }
    }

    fn at(&self, frame: &str, stamp: i64, tolerance: f64) -> Result<Rigid, Unresolved> {
        let (oldest, newest) = (self.samples[0], self.samples[self.samples.len() - 1]);
        if self.is_static {
            return Ok(newest.1);
        }
        let (early, late) = ((oldest.0 - stamp) as f64 / 1e9, (stamp - newest.0) as f64 / 1e9);
        match self.samples.partition_point(|(time, _)| *time <= stamp) {
            _ if early > tolerance => Err(Unresolved::TooOld(frame.into(), early)),
            _ if late > tolerance => Err(Unresolved::TooNew(frame.into(), late)),
            0 => Ok(oldest.1),
            next if next == self.samples.len() => Ok(newest.1),
            next => {
                let ((from, a), (to, b)) = (self.samples[next - 1], self.samples[next]);
                let share = (stamp - from) as f64 / (to - from) as f64;
                Ok(a.try_lerp_slerp(&b, share, 1e-12).unwrap_or(a))
            }
        }
    }
}

/// A frame's name without the leading slash of ROS 1.
fn bare(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::super::space::from_above;
    use super::*;
    use crate::model::geometry::Pose;
    use crate::node::testing::{SECOND, transform};

    fn assert_near(found: Result<Rigid, Unresolved>, wanted: Pose) {
        let found = from_above(&found.unwrap());
        assert!(found.distance(&wanted) + (found.yaw - wanted.yaw).abs() < 1e-9, "{found:?}");
    }

    fn moving_car() -> Frames {
        let mut frames = Frames::default();
        frames.insert(&transform("map", "odom", 0, Pose::new(10.0, 0.0, FRAC_PI_2)), true).unwrap();
        for (stamp, x) in [(3 * SECOND, 4.0), (SECOND, 0.0)] {
            frames
                .insert(&transform("/odom", "base", stamp, Pose::new(x, 0.0, 0.0)), false)
                .unwrap();
        }
        frames
    }

    #[test]
    fn interpolates_up_and_down_the_tree() {
        let frames = moving_car();
        assert_near(
            frames.lookup("map", "/base", 2 * SECOND, 0.0),
            Pose::new(10.0, 2.0, FRAC_PI_2),
        );
        assert_near(
            frames.lookup("base", "map", 2 * SECOND, 0.0),
            Pose::new(-2.0, 10.0, -FRAC_PI_2),
        );
        assert_near(frames.lookup("odom", "base", 0, 0.0), Pose::new(4.0, 0.0, 0.0));
    }

    #[test]
    fn a_stamp_of_zero_is_the_latest_time_that_all_links_have() {
        let mut frames = moving_car();
        frames.insert(&transform("base", "turret", 2 * SECOND, Pose::default()), false).unwrap();
        assert_near(frames.lookup("odom", "turret", 0, 0.0), Pose::new(2.0, 0.0, 0.0));
    }

    #[test]
    fn holds_a_link_only_within_the_tolerance() {
        let frames = moving_car();
        assert_near(frames.lookup("odom", "base", 4 * SECOND, 1.0), Pose::new(4.0, 0.0, 0.0));
        assert!(matches!(
            frames.lookup("odom", "base", 4 * SECOND, 0.9),
            Err(Unresolved::TooNew(..))
        ));
        assert!(matches!(frames.lookup("odom", "base", 1, 0.9), Err(Unresolved::TooOld(..))));
        assert!(frames.lookup("map", "odom", 99 * SECOND, 0.0).is_ok());
    }

    #[test]
    fn unknown_frames_and_loops_do_not_resolve() {
        let mut frames = moving_car();
        assert!(frames.lookup("map", "", 0, 0.0).is_err());
        assert!(frames.lookup("map", "lidar", 0, 0.0).is_err());
        frames.insert(&transform("base", "map", 0, Pose::default()), true).unwrap();
        assert!(frames.lookup("map", "odom", 0, 0.0).is_err());
    }

    #[test]
    fn one_bad_transform_does_not_lose_the_others() {
        let mut message = transform("map", "a", 0, Pose::new(f64::NAN, 0.0, 0.0));
        message.transforms.extend(transform("map", "b", 0, Pose::default()).transforms);
        let mut frames = Frames::default();
        assert!(frames.insert(&message, true).unwrap_err().to_string().contains("`a`"));
        assert!(frames.lookup("map", "b", 0, 0.0).is_ok());
    }
}
