//! The speeds from which the car is at rest before anyone, seen or hidden, can reach it.
//!
//! They allow a longer reaction than the proof of the [`WorstStop`](crate::verify::WorstStop)
//! does, so that the proof holds with no hard braking.

use super::{Places, Restriction};
use crate::model::geometry::{Frame, Vec2};
use crate::model::trajectory::bisect;
use crate::model::world::{HidingPlaces, Mobility, Track};
use crate::supervisor::guard::Guard;
use crate::supervisor::trouble::{Place, Trouble};
use crate::verify::AT_REST_SPEED;

/// s until the next sighting, and s more for the controller's errors.
const SIGHTING_PERIOD: f64 = 0.1;
const LEEWAY: f64 = 0.12;

/// m beyond the clearance within which a car that stands or creeps waits for someone who is on the move.
const AT_HAND: f64 = 0.4;

/// In how many steps a stop is followed.
const STEPS: u32 = 5;

impl Guard<'_> {
    /// The limits on the first `length` m of `places`. Each allows for where the tracks will be by
    /// the time that the car gets there.
    pub(super) fn out_of_reach(&self, places: &Places, length: f64) -> Vec<Restriction> {
        let (top, acceleration) = (self.top_speed(), self.acceleration());
        let discs: Vec<_> = self.tracks.iter().map(Track::disc).collect();
        let hiding = self.nearest_hiding_places(places);
        let (mut restrictions, mut speed, mut arrival) =
            (Vec::new(), self.starts[0].speed.abs(), 0.0);
        for (distance, _) in places.within(length) {
            let (distance, mut lowest) = (distance.max(0.0), (top, None));
            for (track, &disc) in self.tracks.iter().zip(&discs) {
                let is_clear = |driven: f64, time: f64| {
                    let frame =
                        places.frame_at(distance + driven).shifted(-track.velocity * arrival);
                    self.is_out_of_reach_at(&frame, track, disc, track.age + SIGHTING_PERIOD + time)
                };
                if let Some(speed) = self.slowed(lowest.0, is_clear) {
                    lowest = (speed, Some(near(track)));
                }
            }
            let is_clear = |driven: f64, time: f64| {
                let walked = self.setup.supervisor.walking_pace
                    * (self.hiding_places.age + SIGHTING_PERIOD + time);
                let mut either_side = hiding.iter().skip(places.number(distance + driven)).take(2);
                either_side.all(|(gap, _)| *gap > walked)
            };
            if let Some(speed) = self.slowed(lowest.0, is_clear) {
                let ahead = &hiding[places.number(distance)
                    ..=places.number(distance + self.setup.stopping_distance(speed) + places.step)];
                let nearest = ahead.iter().min_by(|a, b| a.0.total_cmp(&b.0));
                lowest = (speed, nearest.map(|(_, place)| Trouble::HidingPlace(Place(*place))));
            }
            if let (limit, Some(cause)) = lowest {
                // It holds up to the next place, and a car that then gained speed at once would be
                // faster by the time that it could react.
                let around = places.around(distance, limit, cause);
                restrictions.push(Restriction {
                    to: distance + places.step + limit * self.setup.supervisor.reaction_time,
                    ..around
                });
            }
            speed = (speed * speed + 2.0 * acceleration * places.step).sqrt().min(lowest.0);
            arrival += places.step / speed.max(top / 4.0);
        }
        let is_creeping = self.starts[0].speed.abs() <= AT_REST_SPEED
            || restrictions
                .first()
                .is_some_and(|first| first.from <= 0.0 && first.speed <= self.setup.creep);
        restrictions.extend(
            self.someone_at_hand()
                .filter(|_| is_creeping)
                .map(|track| self.limit_from_here(0.0, near(track))),
        );
        restrictions
    }

    /// The speed below `most` from which every `is_clear(m driven, s)` of a stop holds, unless they
    /// hold from `most` itself.
    fn slowed(&self, most: f64, is_clear: impl Fn(f64, f64) -> bool) -> Option<f64> {
        let (delay, deceleration) =
            (self.setup.supervisor.reaction_time + LEEWAY, self.limits.max_deceleration);
        let is_safe = |speed: f64| {
            let duration = delay + (speed - AT_REST_SPEED).max(0.0) / deceleration;
            let mut times =
                (1..=STEPS).rev().map(|step| duration * f64::from(step) / f64::from(STEPS));
            times.all(|time| {
                is_clear(speed * time - deceleration * (time - delay).max(0.0).powi(2) / 2.0, time)
            })
        };
        if most <= self.setup.creep {
            return None;
        }
        // A car that is fast enough outruns someone beside it, but it must be safe on the way there too.
        let third = |number: u32| most * f64::from(number) / 3.0;
        let first_unsafe = (1..=3).find(|&number| !is_safe(third(number)))?;
        let speed = bisect(third(first_unsafe - 1), third(first_unsafe), 0.02, is_safe);
        Some(speed.max(self.setup.creep))
    }

    /// Whether `track`, with its `disc`, cannot touch the body at `frame` `elapsed` s after it was seen.
    fn is_out_of_reach_at(
        &self,
        frame: &Frame,
        track: &Track,
        (centre, radius): (Vec2, f64),
        elapsed: f64,
    ) -> bool {
        let (body, pace) = (self.setup.body(), self.setup.supervisor.walking_pace);
        let [least, most] = track.progress(elapsed);
        let middle = frame.to_local(centre + (least + most) / 2.0);
        let farthest = radius + (most - least).norm() / 2.0 + track.spread(elapsed, pace);
        body.bounds.point_contact(middle).gap > farthest
            || track.room(elapsed, pace, frame, &body) > 0.0
    }

    /// For each place, the gap from the leading half of the body to the nearest hiding place, and that place.
    fn nearest_hiding_places(&self, places: &Places) -> Vec<(f64, Vec2)> {
        let (leading, top) = (self.leading_half(), self.top_speed());
        let walked = self.setup.supervisor.walking_pace
            * (self.hiding_places.age + self.setup.stopping_time(top));
        let reach = walked + leading.reach() + 2.0 * places.step;
        let is_near = |place: &&Vec2| {
            places
                .frames
                .iter()
                .step_by(4)
                .any(|frame| (frame.origin - *place).norm_squared() < reach * reach)
        };
        let near: Vec<Vec2> = self.hiding_places.places.iter().filter(is_near).copied().collect();
        let nearest = |frame: &Frame| {
            let beyond = |place: Vec2| {
                ((frame.to_local(place) - leading.centre).abs() - leading.half).sup(&Vec2::zeros())
            };
            let gaps = near.iter().map(|&place| (beyond(place).norm_squared(), place));
            gaps.min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(square, place)| (square.sqrt() - HidingPlaces::RADIUS, place))
        };
        places.frames.iter().filter_map(nearest).collect()
    }

    fn someone_at_hand(&self) -> Option<&Track> {
        let (frame, body) = (self.line.frame_ahead(0.0), self.setup.body());
        self.tracks.iter().find(|track| {
            track.velocity != Vec2::zeros()
                && track.gap(&frame, &body) < self.limits.min_clearance + AT_HAND
        })
    }

    /// The first that could touch the car before its worst stop is over.
    pub fn within_reach(&self) -> Option<Trouble> {
        let (body, pace) = (self.setup.body(), self.setup.supervisor.walking_pace);
        let seen =
            self.tracks.iter().find(|track| !self.worst_stop.is_out_of_reach(&body, track, pace));
        seen.map(near).or_else(|| {
            let HidingPlaces { places, age } = &self.hiding_places;
            let head_start = age + HidingPlaces::RADIUS / pace;
            let place = self.worst_stop.first_within_reach(
                &self.leading_half(),
                places,
                head_start,
                pace,
            )?;
            Some(Trouble::HidingPlace(Place(place)))
        })
    }
}

fn near(track: &Track) -> Trouble {
    let place = Place(track.disc().0);
    if track.mobility == Mobility::Vehicle {
        Trouble::VehicleNear(place)
    } else {
        Trouble::PersonNear(place)
    }
}
