//! Following a tracker's obstacles from one message to the next, since they have no names.

use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::{NEAR, seconds};
use crate::model::geometry::{Pose, Vec2};
use crate::model::world::{Motion, Movable, Obstacle, TimedPose};
use crate::node::config::Config;

/// m from where it was expected at which an obstacle is still the same one, besides half its radius.
const SAME: f64 = 1.0;

/// m: the greatest radius of a person, or of an animal or a cart.
const PERSON: f64 = 0.75;

/// The multiple of `prediction_doubt` by which a velocity must be off to be a surprise.
const SURPRISE: f64 = 1.5;

/// How many messages the mean velocity is taken over.
const AVERAGED: f64 = 10.0;

/// s for which an obstacle is taken to go on after its prediction ends.
const GOING_ON: f64 = 60.0;

#[derive(Clone, Debug)]
struct Track {
    obstacle: Obstacle,
    /// Over `count` messages: the mean velocity, and how far from it the velocity has been.
    mean: Vec2,
    waver: f64,
    count: f64,
    may_move: bool,
    /// When it appeared, or last did something that was not predicted.
    surprised: Option<i64>,
}

/// The last message's obstacles, with its stamp.
#[derive(Clone, Debug, Default)]
pub(in crate::node) struct Tracks(Option<(i64, Arc<Vec<Track>>)>);

impl Tracks {
    /// Takes valid obstacles, and returns those to plan with and those that may move.
    pub fn take(
        &mut self,
        obstacles: Vec<Obstacle>,
        car: Option<Vec2>,
        stamp: i64,
        config: &Config,
    ) -> (Vec<Obstacle>, Vec<Movable>) {
        let supervisor = &config.supervisor;
        let (elapsed, old) =
            self.0.as_ref().map_or((0.0, &[][..]), |(last, old)| (seconds(stamp - last), &old[..]));
        let mut expected = None;
        let (mut tracks, mut solids, mut movables) = (Vec::new(), Vec::new(), Vec::new());
        for (number, obstacle) in obstacles.into_iter().enumerate() {
            let (outline, velocity) = obstacle.at(0.0);
            let centre = middle(&outline);
            let radius = outline.iter().map(|vertex| (vertex - centre).norm()).fold(0.0, f64::max);
            let before = old
                .get(number)
                .filter(|old| old.obstacle == obstacle && obstacle.is_still())
                .or_else(|| {
                    let nearest = expected
                        .get_or_insert_with(|| places(old, elapsed))
                        .nearest_neighbor(centre.into())?;
                    ((Vec2::from(*nearest.geom()) - centre).norm() < SAME + radius / 2.0)
                        .then(|| &old[nearest.data])
                });
            let mut track = Track {
                obstacle,
                mean: velocity,
                waver: 0.0,
                count: 1.0,
                may_move: false,
                surprised: None,
            };
            let threshold = SURPRISE * supervisor.prediction_doubt;
            match before {
                Some(before) => track.follow(before, elapsed, stamp, threshold),
                None if self.0.is_some()
                    && car.is_some_and(|car| (centre - car).norm() < NEAR + radius) =>
                {
                    (track.surprised, track.may_move) = (Some(stamp), radius <= PERSON);
                }
                None => {}
            }
            track.may_move |= !track.obstacle.is_still();
            // A velocity that is small, and wavers by more than its mean, is the tracker's noise.
            let is_noise = matches!(track.obstacle.motion, Motion::Velocity(_))
                && track.mean.norm() < track.waver
                && velocity.norm() < threshold;
            let settling =
                if radius <= PERSON { supervisor.patience } else { supervisor.resume_delay };
            let unsettled_for =
                track.surprised.map_or(0.0, |then| settling - seconds(stamp - then));
            if track.may_move || unsettled_for > 0.0 {
                movables.push(Movable {
                    outline,
                    age: 0.0,
                    unsettled_for,
                    velocity: if is_noise { Vec2::zeros() } else { velocity },
                });
            }
            solids.push(if is_noise {
                Obstacle::still(track.obstacle.polygon.clone())
            } else {
                track.obstacle.clone()
            });
            solids.extend(going_on(&track.obstacle));
            tracks.push(track);
        }
        self.0 = Some((stamp, Arc::new(tracks)));
        (solids, movables)
    }
}

impl Track {
    /// Carries on from the same obstacle as it was `elapsed` seconds ago.
    fn follow(&mut self, before: &Self, elapsed: f64, stamp: i64, threshold: f64) {
        let velocity = self.mean;
        let predicted = match before.obstacle.motion {
            Motion::Path(_) => before.obstacle.at(elapsed).1,
            _ => before.mean,
        };
        (self.may_move, self.surprised) = (before.may_move, before.surprised);
        if (velocity - predicted).norm() > threshold {
            self.surprised = Some(stamp);
        } else if !matches!(self.obstacle.motion, Motion::Path(_)) {
            self.count = (before.count + 1.0).min(AVERAGED);
            self.mean = before.mean + (velocity - before.mean) / self.count;
            self.waver = before.waver
                + ((velocity - before.mean).norm() - before.waver) / (self.count - 1.0);
        }
    }
}

fn middle(outline: &[Vec2]) -> Vec2 {
    outline.iter().sum::<Vec2>() / outline.len() as f64
}

/// Where each track was predicted to be after `elapsed` seconds.
fn places(tracks: &[Track], elapsed: f64) -> RTree<GeomWithData<[f64; 2], usize>> {
    let place = |(number, track): (usize, &Track)| {
        GeomWithData::new(middle(&track.obstacle.at(elapsed).0).into(), number)
    };
    RTree::bulk_load(tracks.iter().enumerate().map(place).collect())
}

/// The same obstacle, if it does not stop where its prediction ends but goes straight on. None for
/// a prediction that ends at rest, or has ended.
fn going_on(obstacle: &Obstacle) -> Option<Obstacle> {
    let Motion::Path(path) = &obstacle.motion else { return None };
    let [.., before, last] = path[..] else { return None };
    let velocity = (last.pose.position() - before.pose.position()) / (last.time - before.time);
    let pose = Pose::at(last.pose.position() + velocity * GOING_ON, last.pose.yaw);
    let path =
        path.iter().copied().chain([TimedPose { time: last.time + GOING_ON, pose }]).collect();
    let further = Obstacle { polygon: obstacle.polygon.clone(), motion: Motion::Path(path) };
    (last.time > 0.0 && velocity != Vec2::zeros() && further.validate().is_ok()).then_some(further)
}
