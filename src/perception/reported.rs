//! Objects from a tracker upstream. They keep their own velocities and predictions, less the noise.

use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cells::seconds_between;
use super::steadiness::Steadiness;
use crate::model::geometry::{Pose, Vec2, middle_of};
use crate::model::world::{Mobility, Motion, Obstacle, TimedPose, Track};

/// m from where it was expected at which an object is still the same one, besides half its radius.
const SAME: f64 = 1.0;

/// m: the greatest radius of a person, or of an animal or a cart.
const PERSON: f64 = 1.0;

/// m from the vehicle within which a person who appears has walked there, and not come into range.
const NEAR: f64 = 30.0;

/// m/s below which an object stands, since its box wanders. Its reach allows for that much.
const STANDING: f64 = 0.15;

/// m/s by which a velocity's change must waver from message to message, for it to be smoothed.
const NOISY: f64 = 0.1;

/// The weight of a new noisy velocity: of a walker, and of a vehicle.
const WEIGHTS: [f64; 2] = [0.35, 0.2];

/// s for which an object is taken to go on after its prediction ends.
const GOING_ON: f64 = 60.0;

#[derive(Clone, Debug, Default)]
struct Object {
    centre: Vec2,
    /// Its velocity as it was reported, and the rate at which that changed since the message before.
    reported: Vec2,
    acceleration: Option<Vec2>,
    /// m/s by which a reported velocity typically differs from what that rate led to expect.
    noise: f64,
    velocity: Vec2,
    may_move: bool,
    steadiness: Steadiness,
}

impl Object {
    /// The same object in a message `elapsed` s later. A new velocity that is noisy gets this `weight`.
    fn followed(&self, centre: Vec2, reported: Vec2, elapsed: f64, weight: f64) -> Self {
        let change = reported - self.reported;
        // One sharp turn is no noise, so a single message counts for little.
        let surprise = |acceleration: Vec2| (change - acceleration * elapsed).norm();
        let waver = self.acceleration.map_or(0.0, surprise).min(2.0 * NOISY);
        let noise = self.noise + (waver - self.noise) / 4.0;
        let is_smoothed = noise > NOISY && (reported - self.velocity).norm() < 8.0 * NOISY;
        let velocity = if is_smoothed { self.velocity.lerp(&reported, weight) } else { reported };
        let acceleration = (elapsed > 0.0).then(|| change / elapsed);
        Self { centre, reported, acceleration, noise, velocity, ..self.clone() }
    }

    fn stands(&self) -> bool {
        self.velocity.norm() < STANDING + if self.noise > NOISY { NOISY } else { 0.0 }
    }
}

/// The last message's objects, with its stamp.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReportedObjects(Option<(i64, Arc<Vec<Object>>)>);

impl ReportedObjects {
    /// Takes valid obstacles, and returns those to plan with and the tracks of those that may move.
    pub fn take(
        &mut self,
        obstacles: Vec<Obstacle>,
        car: Option<Vec2>,
        stamp: i64,
        waver: f64,
    ) -> (Vec<Obstacle>, Vec<Track>) {
        let (elapsed, old) = self
            .0
            .as_ref()
            .map_or((0.0, &[][..]), |(last, old)| (seconds_between(*last, stamp), &old[..]));
        let mut expected = None;
        let (mut objects, mut solids, mut tracks) = (Vec::new(), Vec::new(), Vec::new());
        for (number, mut obstacle) in obstacles.into_iter().enumerate() {
            let (outline, reported) = obstacle.at(0.0);
            let centre = middle_of(&outline);
            let radius = outline.iter().map(|vertex| (vertex - centre).norm()).fold(0.0, f64::max);
            let is_person = radius <= PERSON;
            let before = old.get(number).filter(|old| old.centre == centre).or_else(|| {
                let nearest = expected
                    .get_or_insert_with(|| places(old, elapsed))
                    .nearest_neighbor(centre.into())?;
                ((Vec2::from(*nearest.geom()) - centre).norm() < SAME + radius / 2.0)
                    .then(|| &old[nearest.data])
            });
            let mut object = match before {
                Some(before) => {
                    before.followed(centre, reported, elapsed, WEIGHTS[usize::from(!is_person)])
                }
                None => Object { centre, reported, velocity: reported, ..Object::default() },
            };
            let is_near = car.is_some_and(|car| (centre - car).norm() < NEAR);
            if before.is_none() && self.0.is_some() && is_person && is_near {
                object.steadiness.disturb(stamp);
                object.may_move = true;
            }
            object.may_move |= !obstacle.is_still();
            let mut velocity = reported;
            if matches!(obstacle.motion, Motion::Velocity(_)) {
                velocity =
                    if car.is_some() && object.stands() { Vec2::zeros() } else { object.velocity };
                obstacle.motion = if velocity == Vec2::zeros() {
                    Motion::Still
                } else {
                    Motion::Velocity(velocity.into())
                };
            }
            object.steadiness.note(velocity, stamp, waver);
            if object.may_move && (is_person || velocity != Vec2::zeros()) {
                let mobility = if is_person { Mobility::Walker } else { Mobility::Vehicle };
                tracks.push(object.steadiness.track(outline, velocity, mobility));
            }
            let further = going_on(&obstacle);
            solids.extend([obstacle].into_iter().chain(further));
            objects.push(object);
        }
        self.0 = Some((stamp, Arc::new(objects)));
        (solids, tracks)
    }
}

/// Where each object was predicted to be after `elapsed` seconds.
fn places(objects: &[Object], elapsed: f64) -> RTree<GeomWithData<[f64; 2], usize>> {
    let place = |(number, object): (usize, &Object)| {
        GeomWithData::new((object.centre + object.velocity * elapsed).into(), number)
    };
    RTree::bulk_load(objects.iter().enumerate().map(place).collect())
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
