//! Everything that limits the car along its line: each a speed or a stop, with its cause.

mod binding;
mod reach;
mod standing;
mod still;
mod traffic;

use super::guard::Guard;
use super::trouble::Trouble;
use crate::model::geometry::Frame;
use crate::model::trajectory::SpeedLimit;

/// vehicle widths between the places that are looked at.
const STEP: f64 = 0.25;

/// The most places that are looked at for one kind of restriction.
const MAX_PLACES: f64 = 2000.0;

/// A speed limit on a stretch of the line. Distances count from the car.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Restriction {
    /// For a stop: where the car is to stand, which may be behind it.
    pub from: f64,
    /// For a stop: the farthest that it can drive.
    pub to: f64,
    /// m/s; 0 for a stop.
    pub speed: f64,
    pub cause: Trouble,
}

impl Restriction {
    pub(super) fn stop(at: f64, before: f64, cause: Trouble) -> Self {
        Self { from: at, to: before, speed: 0.0, cause }
    }

    pub(super) fn shifted(&self, by: f64) -> Self {
        Self { from: self.from + by, to: self.to + by, ..self.clone() }
    }

    pub(super) fn limit(&self) -> SpeedLimit {
        SpeedLimit { from: self.from, to: self.to, speed: self.speed }
    }
}

#[derive(Debug, Default)]
pub(super) struct Restrictions {
    /// m that are to be driven if nothing is in the way: to the line's end, or to the horizon.
    pub length: f64,
    /// The nearest stop.
    pub stop: Option<Restriction>,
    /// On the line's first leg.
    pub speeds: Vec<Restriction>,
}

impl Restrictions {
    pub fn add(&mut self, new: Restriction) {
        if new.speed > 0.0 {
            return self.speeds.push(new);
        }
        let to = new.to.min(self.room());
        let nearest = self.stop.take().filter(|old| old.from <= new.from).unwrap_or(new);
        self.stop = Some(Restriction { to, ..nearest });
    }

    /// m that the car can drive; infinite if there is no stop.
    pub fn room(&self) -> f64 {
        self.stop.as_ref().map_or(f64::INFINITY, |stop| stop.to)
    }

    /// m to where the car is to stand.
    pub fn reach(&self) -> f64 {
        self.stop.as_ref().map_or(self.length, |stop| stop.from.min(self.length))
    }
}

impl Extend<Restriction> for Restrictions {
    fn extend<T: IntoIterator<Item = Restriction>>(&mut self, all: T) {
        all.into_iter().for_each(|restriction| self.add(restriction));
    }
}

/// Evenly spaced places on the line's first leg. They keep their places as the car drives on.
struct Places {
    step: f64,
    /// m from the car to the first, which is not ahead of it.
    first: f64,
    sign: f64,
    frames: Vec<Frame>,
}

impl Places {
    fn distance(&self, number: usize) -> f64 {
        self.first + number as f64 * self.step
    }

    /// The number of the last place that is no farther than `distance`.
    fn number(&self, distance: f64) -> usize {
        (((distance - self.first) / self.step) as usize).min(self.frames.len() - 1)
    }

    /// The body's frame at `distance`, or at the last place if that is nearer.
    fn frame_at(&self, distance: f64) -> Frame {
        let number = self.number(distance);
        let (frame, rest) =
            (self.frames[number], (distance - self.distance(number)).min(self.step));
        if number + 1 == self.frames.len() {
            frame
        } else {
            frame.shifted(frame.axis * rest * self.sign)
        }
    }

    /// The distance and the frame of each place out to `length`.
    fn within(&self, length: f64) -> impl Iterator<Item = (f64, &Frame)> {
        let frames = self.frames[..=self.number(length + self.step)].iter().enumerate();
        frames.map(|(number, frame)| (self.distance(number), frame))
    }

    /// A restriction to `speed` round the place at `distance`.
    fn around(&self, distance: f64, speed: f64, cause: Trouble) -> Restriction {
        Restriction {
            from: distance - self.step / 2.0,
            to: distance + self.step / 2.0,
            speed,
            cause,
        }
    }
}

impl Guard<'_> {
    /// All that restricts the car, given the nearest `obstruction` that stands still.
    pub fn restrictions(&self, obstruction: Option<Restriction>) -> Restrictions {
        let length = self.line.left().min(self.setup.horizon_distance());
        let mut restrictions = Restrictions { length, ..Restrictions::default() };
        let braking = self.setup.stopping_distance(self.top_speed());
        let near = braking + self.setup.stop_margin();
        let is_quiet = self.tracks.is_empty() && self.hiding_places.places.is_empty();
        let places = self
            .places(STEP * self.setup.vehicle.width, if is_quiet { near } else { near + braking });

        restrictions.extend(obstruction);
        restrictions.extend(self.within_sight());
        for (speed, cause) in &self.control_limits {
            restrictions.add(self.limit_from_here(*speed, cause.clone()));
        }
        restrictions.extend(self.through_gaps(&places, near));
        restrictions.extend(self.off_forbidden_ground());
        restrictions.extend(self.for_poor_localisation(&places, near));
        restrictions.extend(self.behind_or_before_traffic());
        if !is_quiet && !self.is_committed() {
            restrictions.extend(self.out_of_reach(&places, near));
        }
        restrictions.extend(self.before_doubtful_gaps(&restrictions));
        restrictions.extend(self.standing_place(&restrictions));
        restrictions
    }

    fn places(&self, step: f64, length: f64) -> Places {
        let (first, sign) = (-(self.line.travelled % step), self.line.gear().sign());
        let count =
            ((length.min(self.line.left_of_leg()) - first) / step).ceil().min(MAX_PLACES) as u32;
        let frames =
            (0..=count).map(|number| self.line.frame_ahead(first + f64::from(number) * step));
        Places { step, first, sign, frames: frames.collect() }
    }
}
