//! What the node has been told to keep to, which every `DRIVE` must.

use std::collections::BTreeMap;

use super::geometry::{Point, between, distance};
use crate::model::vehicle::{Limits, State};
use crate::node::Input;

/// s for which the old route may still be driven after a new one has come.
const GRACE: f64 = 1.3;

/// The share of its width within which a car that starts outside its corridor is back in it.
const BACK_IN: f64 = 0.5;

/// m, and s at its speed, that it may first drive on along its old line.
const JOINING: (f64, f64) = (0.1, 0.5);

/// m by which a point may be outside all the same. The route's points are half a metre apart.
const ROUNDING: f64 = 0.01;

#[derive(Debug, Default)]
pub(super) struct Orders {
    /// What forbids driving, by the topic on which that is lifted.
    forbidden: BTreeMap<Input, &'static str>,
    /// An outline and its speed.
    pub zone: Option<(Vec<Point>, f64)>,
    /// The route's line, the m by which it may be left, and when it was sent.
    corridor: Option<(Vec<Point>, f64, f64)>,
}

impl Orders {
    pub fn forbid(&mut self, topic: Input, cause: Option<&'static str>) {
        self.forbidden.remove(&topic);
        self.forbidden.extend(cause.map(|cause| (topic, cause)));
    }

    pub fn keep_to(&mut self, line: Vec<Point>, deviation: f64, now: f64) {
        self.corridor = deviation.is_finite().then_some((line, deviation, now));
    }

    /// The first order that a drive along `points` breaks.
    pub fn broken_by(&self, points: &[(f64, State)], now: f64, limits: &Limits) -> Option<String> {
        if let Some(cause) = self.forbidden.values().next() {
            return Some(format!("ignores {cause}"));
        }
        let place = |state: &State| [state.pose.x, state.pose.y];
        let (first, mut states) = (points.first()?.1, points.iter().map(|(_, state)| state));
        let beyond =
            |length: f64| move |state: &&State| between(place(state), place(&first)) >= length;
        if let Some((outline, speed)) = &self.zone {
            // A car that is too fast for a new zone is given the room to slow down in.
            let ramp = (limits.max_acceleration + limits.max_deceleration) / limits.max_jerk;
            let room =
                first.speed.abs() * (0.6 + ramp) + first.speed.powi(2) / limits.max_deceleration;
            let is_over = |state: &&State| {
                state.speed.abs() > 1.001 * speed && distance(outline, &[place(state)]) == 0.0
            };
            if let Some(state) = states.clone().filter(beyond(room)).find(is_over) {
                return Some(format!("is over the {speed:.2} m/s of a zone: {state:.2?}"));
            }
        }
        let (line, deviation, _) = self.corridor.as_ref().filter(|it| now > it.2 + GRACE)?;
        let aside = |state: &State| {
            line.windows(2)
                .map(|piece| distance(piece, &[place(state)]))
                .fold(f64::INFINITY, f64::min)
        };
        // A car that starts outside may get no farther away, and must stay inside once it is in.
        let joining = if aside(&first) > *deviation {
            JOINING.0 + JOINING.1 * first.speed.abs()
        } else {
            0.0
        };
        let mut allowed = deviation.max(aside(&first) + joining);
        let outside = states.find(|state| {
            if aside(state) < BACK_IN * deviation {
                allowed = *deviation;
            }
            aside(state) > allowed + ROUNDING
        })?;
        Some(format!(
            "leaves a corridor of {deviation:.2} m by {:.2} m: {outside:.2?}",
            aside(outside) - deviation
        ))
    }
}
