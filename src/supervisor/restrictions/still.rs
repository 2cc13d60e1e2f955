//! What stands still: obstructions, tight gaps, forbidden ground, and the limits of what is known.

use super::{Places, Restriction};
use crate::model::geometry::Frame;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::bisect;
use crate::model::vehicle::Limits;
use crate::model::world::{Role, World};
use crate::supervisor::guard::Guard;
use crate::supervisor::line::LineEnd;
use crate::supervisor::trouble::{Place, Trouble};
use crate::verify::{Conditions, Escape, first_obstruction, least_clearance};

/// vehicle widths a second at which the car drives out of an obstacle's clearance.
const ESCAPE_SPEED: f64 = 0.27;

/// The share of the top speed at which a gap with nothing to spare is passed.
const TIGHTEST_SHARE: f64 = 0.25;

/// vehicle widths to spare, at most, below which a gap is tight.
const TIGHT: f64 = 0.25;

/// vehicle lengths within which a line must lead off forbidden ground.
const WAY_BACK: f64 = 5.0;

/// The standard deviations of its position that the car keeps from what is fixed on the map.
const DEVIATIONS: f64 = 2.0;

impl Guard<'_> {
    /// The stop for the nearest thing that blocks the line.
    pub fn obstruction(&self) -> Option<Restriction> {
        let (line, margin) = (self.line, self.setup.stop_margin());
        let blocked = |pose| {
            Refusal::blocked(pose, &self.setup.body(), line.limits.min_clearance, &self.world)
        };
        let (distance, refusal) =
            match (self.first_contact(&self.conditions(&line.limits, &self.world)), &line.end) {
                (Some((distance, frame)), _) => (distance, blocked(frame.pose())),
                (None, LineEnd::Blocked { room, cause, .. })
                    if line.left() <= self.setup.horizon_distance() + margin =>
                {
                    let seen =
                        cause.pose.filter(|_| cause.reason == Reason::PathBlocked).map(blocked);
                    (
                        line.left() + room,
                        seen.filter(|seen| seen.obstacle().is_some())
                            .unwrap_or_else(|| cause.clone()),
                    )
                }
                _ => return None,
            };
        Some(Restriction::stop(distance - margin, distance, Trouble::Refused(refusal)))
    }

    /// True if the body would touch something on the line, and not merely lose its clearance.
    pub fn would_touch(&self) -> bool {
        let limits = Limits { min_clearance: 0.0, ..self.line.limits };
        self.first_contact(&self.conditions(&limits, &self.world)).is_some()
    }

    /// How far along the line the body first comes too near to something, and its frame there.
    fn first_contact(&self, conditions: &Conditions) -> Option<(f64, Frame)> {
        let curves = self.line.ahead(self.setup.horizon_distance() + self.setup.stop_margin());
        let (number, distance) =
            first_obstruction(curves.iter().map(|(gear, curve)| (*gear, curve)), conditions)?;
        let before: f64 = curves[..number].iter().map(|(_, curve)| curve.length()).sum();
        Some((before + distance, curves[number].1.frame_at(distance, curves[number].0)))
    }

    /// The car can always stop within what its sensors reach.
    pub(super) fn within_sight(&self) -> Option<Restriction> {
        let (sight, top) = (self.sight?, self.top_speed());
        let room = sight - self.setup.body().bounds.reach() - self.limits.min_clearance;
        let can_stop = |speed: f64| self.setup.stopping_distance(speed) <= room;
        (!can_stop(top)).then(|| {
            self.limit_from_here(bisect(0.0, top, 0.01, can_stop), Trouble::SensorRange(sight))
        })
    }

    /// The speed falls as a tracking error comes to matter.
    pub(super) fn through_gaps(&self, places: &Places, length: f64) -> Vec<Restriction> {
        let clearance = self.limits.min_clearance;
        let restriction = |(distance, frame): (f64, &Frame)| {
            let speed = self.speed_in_gap(frame, &self.world, clearance)?;
            let reach = clearance + self.setup.vehicle.width;
            let cause = match speed > self.escape_speed() || distance > places.step {
                true => Trouble::TightGap(Place(self.world.nearest_point(
                    frame,
                    &self.setup.body(),
                    reach,
                )?)),
                false => Trouble::Escaping,
            };
            Some(places.around(distance, speed, cause))
        };
        places.within(length).filter_map(restriction).collect()
    }

    fn speed_in_gap(&self, frame: &Frame, world: &World, clearance: f64) -> Option<f64> {
        let wanted = self.setup.supervisor.max_lateral_error.min(TIGHT) * self.setup.vehicle.width;
        let share =
            (world.clearance(frame, self.setup.body(), clearance + wanted) - clearance) / wanted;
        let (top, escape) = (self.top_speed(), self.escape_speed());
        let least = (TIGHTEST_SHARE * top).max(2.0 * escape);
        let speed = if share < 0.0 { escape } else { least + (top - least) * share * share };
        (share < 0.999 && speed < top).then_some(speed)
    }

    fn escape_speed(&self) -> f64 {
        ESCAPE_SPEED * self.setup.vehicle.width
    }

    /// A car on forbidden ground crawls if its line soon leads off it, and stands if not.
    pub(super) fn off_forbidden_ground(&self) -> Option<Restriction> {
        self.trespassed.layers().first()?;
        let (width, body) = (self.setup.vehicle.width, self.setup.body());
        let curves = self.line.ahead(WAY_BACK * self.setup.vehicle.length());
        let leads_off = curves.iter().any(|(gear, curve)| {
            let distances =
                (0..=(curve.length() / width).ceil() as u32).map(|step| f64::from(step) * width);
            distances
                .map(|distance| curve.frame_at(distance, *gear))
                .any(|frame| self.trespassed.gap(&frame, body, width) > 0.0)
        });
        Some(self.limit_from_here(
            if leads_off { 2.0 * self.escape_speed() } else { 0.0 },
            Trouble::OutsideArea,
        ))
    }

    /// What is fixed on the map gets more clearance while the car may not be where it thinks it is.
    pub(super) fn for_poor_localisation(&self, places: &Places, length: f64) -> Vec<Restriction> {
        let min_clearance = DEVIATIONS * self.position_error + self.limits.min_clearance / 2.0;
        if min_clearance <= self.limits.min_clearance {
            return Vec::new();
        }
        let cause = Trouble::PoorLocalisation(self.position_error);
        let (limits, mapped) = (
            Limits { min_clearance, ..self.line.limits },
            self.world.filtered(|layer| layer.role() != Role::Sensed),
        );
        let conditions = Conditions { escape: Escape::Never, ..self.conditions(&limits, &mapped) };
        if least_clearance(&self.line.frame_ahead(0.0), &conditions).is_none() {
            return vec![self.limit_from_here(0.0, cause)];
        }
        let stop = self.first_contact(&conditions);
        let stop = stop.map(|(distance, _)| {
            Restriction::stop(distance - self.setup.vehicle.width, distance, cause.clone())
        });
        let slow = places.within(length).filter_map(|(distance, frame)| {
            Some(places.around(
                distance,
                self.speed_in_gap(frame, &mapped, min_clearance)?,
                cause.clone(),
            ))
        });
        slow.chain(stop).collect()
    }

    /// A limit that is reached in comfort, and holds for the whole leg. At 0 it is a stop.
    pub(super) fn limit_from_here(&self, speed: f64, cause: Trouble) -> Restriction {
        match speed > 0.0 {
            true => Restriction { from: 0.0, to: self.line.left_of_leg() + 1.0, speed, cause },
            false => {
                Restriction::stop(0.0, self.comfortable_stop() + self.lateness() + 1e-3, cause)
            }
        }
    }
}
