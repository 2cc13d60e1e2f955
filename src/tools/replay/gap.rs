//! How far two points of trajectories are apart, and how far they may be.

use std::fmt;

use crate::model::geometry::wrap;
use crate::model::vehicle::State;

/// How far two runs may differ and still count as the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub(crate) struct Tolerances {
    /// m
    pub position: f64,
    /// rad
    pub heading: f64,
    /// m/s
    pub speed: f64,
    /// m/s²
    pub acceleration: f64,
    /// 1/m
    pub curvature: f64,
    /// rad
    pub steering: f64,
    /// s by which one run may be early or late. A vehicle takes time to plan, and a replay none.
    pub time: f64,
}

impl Tolerances {
    pub const DEFAULT: Self = Self {
        position: 0.05,
        heading: 0.02,
        speed: 0.1,
        acceleration: 0.3,
        curvature: 0.01,
        steering: 0.03,
        time: 0.2,
    };
}

impl fmt::Display for Tolerances {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { position, heading, speed, acceleration, curvature, steering, time } = self;
        write!(
            f,
            "{position} m, {heading} rad, {speed} m/s, {acceleration} m/s², {curvature} 1/m, \
             {steering} rad of steering and {time} s"
        )
    }
}

/// All that a trajectory tells the controller about one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Setpoint {
    pub state: State,
    pub steering: f64,
    pub gear: i8,
}

impl Setpoint {
    /// What holds after the end of a trajectory, whose last point may still be braking.
    pub fn at_rest(self) -> Self {
        Self { state: State { acceleration: 0.0, ..self.state }, ..self }
    }
}

/// The difference between a point and another trajectory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gap {
    pub position: f64,
    pub heading: f64,
    pub speed: f64,
    pub acceleration: f64,
    pub curvature: f64,
    pub steering: f64,
    pub gear: bool,
    /// The greatest of them as a share of its tolerance: over 1 is a difference.
    pub(super) excess: f64,
}

impl Gap {
    /// In pose and speed alone.
    pub(super) fn between(a: &State, b: &State, tolerances: &Tolerances) -> Self {
        let (position, speed) = (a.pose.distance(&b.pose), (a.speed - b.speed).abs());
        let heading = wrap(a.pose.yaw - b.pose.yaw).abs();
        let excess = share(position, tolerances.position)
            .max(share(heading, tolerances.heading))
            .max(share(speed, tolerances.speed));
        Self { position, heading, speed, excess, ..Self::default() }
    }

    /// The greater of the two in each quantity. One that is not a number stays.
    pub(super) fn widened(self, other: Self) -> Self {
        let greater = |of: fn(&Self) -> f64| {
            if of(&self) >= of(&other) || of(&self).is_nan() { of(&self) } else { of(&other) }
        };
        Self {
            position: greater(|gap| gap.position),
            heading: greater(|gap| gap.heading),
            speed: greater(|gap| gap.speed),
            acceleration: greater(|gap| gap.acceleration),
            curvature: greater(|gap| gap.curvature),
            steering: greater(|gap| gap.steering),
            gear: self.gear || other.gear,
            excess: greater(|gap| gap.excess),
        }
    }

    /// Adds how far the feed-forward of `point` is outside the range that `others` span. These
    /// values may jump, so what lies between two samples is not known more closely.
    pub(super) fn with_feed_forward(
        self,
        point: &Setpoint,
        others: impl Iterator<Item = Setpoint> + Clone,
        tolerances: &Tolerances,
    ) -> Self {
        let outside = |value: fn(&Setpoint) -> f64| {
            let widen =
                |(low, high): (f64, f64), other| (low.min(value(&other)), high.max(value(&other)));
            let (low, high) = others.clone().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
            (value(point) - value(point).max(low).min(high)).abs()
        };
        let acceleration = outside(|point| point.state.acceleration);
        let curvature = outside(|point| point.state.curvature);
        let steering = outside(|point| point.steering);
        let is_moving = point.state.speed.abs() > tolerances.speed;
        let gear = is_moving && others.clone().all(|other| other.gear != point.gear);
        let excess = (if gear { f64::INFINITY } else { self.excess })
            .max(share(acceleration, tolerances.acceleration))
            .max(share(curvature, tolerances.curvature))
            .max(share(steering, tolerances.steering));
        Self { acceleration, curvature, steering, gear, excess, ..self }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let gaps = [
            (self.position, "m in position"),
            (self.heading, "rad in heading"),
            (self.speed, "m/s in speed"),
            (self.acceleration, "m/s² in acceleration"),
            (self.curvature, "1/m in curvature"),
            (self.steering, "rad in steering"),
        ];
        let shown = gaps.iter().filter(|(gap, _)| *gap >= 5e-4 || gap.is_nan());
        let mut parts: Vec<_> = shown.map(|(gap, what)| format!("{gap:.3} {what}")).collect();
        parts.extend(self.gear.then(|| "the gear".to_owned()));
        f.write_str(&if parts.is_empty() { "under 0.001".into() } else { parts.join(", ") })
    }
}

fn share(gap: f64, tolerance: f64) -> f64 {
    match gap {
        0.0 => 0.0,
        _ if gap.is_nan() => f64::INFINITY,
        _ => gap / tolerance,
    }
}
