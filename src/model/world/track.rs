//! Things that may move, and where they can be: the one model of reach.
//!
//! A thing is within some distance of where its measured velocity takes it. That distance grows with
//! bounded acceleration up to a bounded speed.

use crate::model::geometry::{Body, Frame, Segment, Vec2, middle_of};

/// m/s² at which a walker may change their velocity.
const WALKER_ACCELERATION: f64 = 1.5;

/// m/s² at which they may come to a stop on top of that. Together, the two let them turn about.
const WALKER_DECELERATION: f64 = 1.5;

/// m/s that a walker who has paused may reach with their first step, before that can be seen.
const FIRST_STEP: f64 = 0.9;

/// s that a figure takes to get going.
const FIGURE_DELAY: f64 = 0.3;

/// m/s² at which another vehicle may gain speed, and lose it.
const VEHICLE_ACCELERATION: f64 = 2.0;
const VEHICLE_DECELERATION: f64 = 4.0;

/// How a thing can move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mobility {
    /// It has a person's size, and has never been seen to move.
    Figure,
    /// The same, but it has only just come into view, and may be walking already.
    NewFigure,
    /// It can turn any way.
    Walker,
    /// It keeps to its course, but may brake or speed up.
    Vehicle,
}

/// Something that may move, as it was last seen. It is also in the [`World`](super::World).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Track {
    /// Never empty.
    pub outline: Vec<Vec2>,
    pub velocity: Vec2,
    /// m/s by which the velocity may be wrong, in any direction.
    pub uncertainty: f64,
    pub mobility: Mobility,
    /// s since it was seen
    pub age: f64,
    /// s for which it had then kept its velocity; infinite if it has ever since it came into range.
    pub steady_for: f64,
    /// The age from which the silence of its source says that nothing has changed.
    pub max_age: f64,
}

/// The edge of the space in which someone may be whom no sensor sees.
#[derive(Clone, Debug, Default)]
pub(crate) struct HidingPlaces {
    /// Where their middle may be.
    pub places: std::sync::Arc<[Vec2]>,
    /// s since that was so
    pub age: f64,
}

impl HidingPlaces {
    /// m: the radius of someone who hides.
    pub const RADIUS: f64 = 0.2;
}

impl Track {
    /// m/s: the uncertainty of a velocity that has been measured over half a second.
    const USUAL_UNCERTAINTY: f64 = 0.2;

    /// Something that is seen now.
    pub fn new(outline: Vec<Vec2>, velocity: Vec2, mobility: Mobility, steady_for: f64) -> Self {
        let uncertainty = Self::USUAL_UNCERTAINTY;
        Self {
            outline,
            velocity,
            uncertainty,
            mobility,
            age: 0.0,
            steady_for,
            max_age: f64::INFINITY,
        }
    }

    /// The same sighting, `seconds` later.
    pub fn after(&self, seconds: f64) -> Self {
        let unchanged_for = (self.age + seconds - self.max_age).max(0.0);
        Self {
            outline: self
                .outline
                .iter()
                .map(|vertex| vertex + self.velocity * unchanged_for)
                .collect(),
            age: self.age + seconds - unchanged_for,
            steady_for: self.steady_for + unchanged_for,
            ..*self
        }
    }

    /// Whether it has kept its velocity for `seconds`.
    pub fn is_steady(&self, seconds: f64) -> bool {
        self.steady_for + self.age >= seconds
    }

    /// The centre and the radius of a disc round it.
    pub fn disc(&self) -> (Vec2, f64) {
        let centre = middle_of(&self.outline);
        (centre, self.outline.iter().map(|vertex| (vertex - centre).norm()).fold(0.0, f64::max))
    }

    /// The distance from `body` at `frame` to where it was seen; zero if they overlap.
    pub fn gap(&self, frame: &Frame, body: &Body) -> f64 {
        body.polygon_distance(&self.outline, &frame.relative(&Frame::IDENTITY))
    }

    /// m by which it can be off its course `elapsed` s after it was seen. A walker's velocity
    /// changes by `pace` at most.
    pub fn spread(&self, elapsed: f64, pace: f64) -> f64 {
        let (time, initial) = match self.mobility {
            Mobility::Vehicle => return self.uncertainty * elapsed,
            Mobility::Figure => ((elapsed - FIGURE_DELAY).max(0.0), 0.0),
            Mobility::Walker if self.velocity.norm() < FIRST_STEP => {
                (elapsed, self.uncertainty.max(FIRST_STEP - self.velocity.norm()).min(pace))
            }
            Mobility::NewFigure | Mobility::Walker => (elapsed, self.uncertainty.min(pace)),
        };
        let gaining = time.min((pace - initial) / WALKER_ACCELERATION);
        gaining * (initial + WALKER_ACCELERATION * gaining / 2.0) + pace * (time - gaining)
    }

    /// The least and the most that it can have moved along its course by then.
    pub fn progress(&self, elapsed: f64) -> [Vec2; 2] {
        let speed = self.velocity.norm();
        if speed == 0.0 {
            return [Vec2::zeros(); 2];
        }
        let (deceleration, acceleration) = match self.mobility {
            Mobility::Vehicle => (VEHICLE_DECELERATION, VEHICLE_ACCELERATION),
            _ => (WALKER_DECELERATION, 0.0),
        };
        let braking = elapsed.min(speed / deceleration);
        let least = braking * (speed - deceleration * braking / 2.0);
        let most = elapsed * (speed + acceleration * elapsed / 2.0);
        [least, most].map(|distance| self.velocity * (distance / speed))
    }

    /// m/s that no point of its reach passes until then.
    pub fn top_speed(&self, elapsed: f64, pace: f64) -> f64 {
        let more = match self.mobility {
            Mobility::Vehicle => self.uncertainty + VEHICLE_ACCELERATION * elapsed,
            _ => pace,
        };
        self.velocity.norm() + more
    }

    /// The distance from `body` at `frame` to all that it can have reached `elapsed` s after it was
    /// seen. It is not positive if it can touch the body then.
    pub fn room(&self, elapsed: f64, pace: f64, frame: &Frame, body: &Body) -> f64 {
        let [least, most] = self.progress(elapsed);
        let mut gap = self.gap(&frame.shifted(-least), body);
        if least != most {
            let trails =
                self.outline.iter().map(|vertex| Segment { a: vertex + least, b: vertex + most });
            let at_most = self.gap(&frame.shifted(-most), body);
            gap = trails.fold(gap.min(at_most), |gap, trail| {
                body.distance_up_to(&trail.seen_from(frame), gap)
            });
        }
        gap - self.spread(elapsed, pace)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::Rect;

    /// The room at the origin after `elapsed` s, for a point at (10, 0).
    fn room(mobility: Mobility, velocity: [f64; 2], elapsed: f64) -> f64 {
        let (outline, velocity) = (vec![Vec2::new(10.0, 0.0)], velocity.into());
        let track = Track { uncertainty: 0.0, ..Track::new(outline, velocity, mobility, 0.0) };
        (track.room(elapsed, 1.5, &Frame::IDENTITY, &Body::from(&Rect::POINT)) * 1e6).round() / 1e6
    }

    #[test]
    fn someone_who_stands_needs_time_and_someone_who_runs_is_allowed_for() {
        // From 0.9 m/s they reach their pace in 0.4 s, and 0.48 m.
        assert_eq!(room(Mobility::Walker, [0.0; 2], 1.0), 8.62);
        assert_eq!(room(Mobility::Walker, [0.0; 2], 2.0), 7.12);
        assert_eq!(room(Mobility::Figure, [0.0; 2], 1.3), 10.0 - 0.75);
        assert_eq!(room(Mobility::Walker, [-3.0, 0.0], 2.0), 10.0 - 6.0 - 2.25);
    }

    #[test]
    fn someone_who_walks_away_may_turn_about() {
        // They stop within 1 s and 0.75 m, and come back by the 2.25 m that anyone may stray in 2 s.
        assert_eq!(room(Mobility::Walker, [1.5, 0.0], 2.0), 10.0 + 0.75 - 2.25);
    }

    #[test]
    fn a_vehicle_may_brake_or_speed_up_but_cannot_step_aside() {
        assert_eq!(room(Mobility::Vehicle, [4.0, 0.0], 2.0), 10.0 + 2.0);
        assert_eq!(room(Mobility::Vehicle, [-2.0, 0.0], 2.0), 10.0 - 4.0 - 4.0);
        assert_eq!(room(Mobility::Vehicle, [0.0, 1e-6], 2.0), 10.0);
    }
}
