//! The car: its shape, its limits and its state.

use serde::{Deserialize, Serialize};

use crate::model::geometry::{Body, Footprint, Pose, Rect, Vec2};
use crate::model::invalid::Invalid;

/// rad/s at which the wheels of a car with power steering turn.
pub(crate) const USUAL_STEERING_RATE: f64 = 0.7;

/// A rectangular car with front-wheel steering. The default is the paper's sedan.
///
/// ```
/// # use ipf_planner::*;
/// let van = Vehicle { wheelbase: 3.0, front_overhang: 0.9, rear_overhang: 1.1, width: 2.2 };
/// assert!((van.steering_angle(1.0 / 3.0).to_degrees() - 45.0).abs() < 1e-9);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Vehicle {
    /// m between the axles
    pub wheelbase: f64,
    /// m from the front axle to the front bumper
    pub front_overhang: f64,
    /// m from the rear axle to the rear bumper
    pub rear_overhang: f64,
    /// m, mirrors included
    pub width: f64,
}

impl Default for Vehicle {
    fn default() -> Self {
        Self { wheelbase: 2.87, front_overhang: 1.015, rear_overhang: 1.015, width: 1.86 }
    }
}

impl Vehicle {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("vehicle.wheelbase", self.wheelbase, 0.01, 100.0)?;
        Invalid::unless_within("vehicle.front_overhang", self.front_overhang, 0.0, 100.0)?;
        Invalid::unless_within("vehicle.rear_overhang", self.rear_overhang, 0.0, 100.0)?;
        Invalid::unless_within("vehicle.width", self.width, 0.01, 100.0)
    }

    pub(crate) fn length(&self) -> f64 {
        self.rear_overhang + self.wheelbase + self.front_overhang
    }

    /// Its rectangle, in the frame of the rear axle.
    pub(crate) fn rectangle(&self) -> Rect {
        let (front, side) = (self.wheelbase + self.front_overhang, self.width / 2.0);
        Rect::between(Vec2::new(-self.rear_overhang, -side), Vec2::new(front, side))
    }

    /// The `footprint` if there is one, and else the rectangle.
    pub(crate) fn body_with<'a>(&self, footprint: Option<&'a Footprint>) -> Body<'a> {
        footprint.map_or_else(|| Body::from(&self.rectangle()), Body::from)
    }

    /// The same vehicle with the least rectangle that holds the `footprint`, if there is one.
    pub(crate) fn enclosing(&self, footprint: Option<&Footprint>) -> Self {
        footprint.map_or(*self, |footprint| {
            let Rect { centre, half } = Body::from(footprint).bounds;
            Self {
                wheelbase: self.wheelbase,
                front_overhang: centre.x + half.x - self.wheelbase,
                rear_overhang: half.x - centre.x,
                width: 2.0 * (centre.y.abs() + half.y),
            }
        })
    }

    /// The front wheel's angle, in rad, that gives `curvature`.
    pub fn steering_angle(&self, curvature: f64) -> f64 {
        (self.wheelbase * curvature).atan()
    }
}

/// What a trajectory must keep to at every instant. The default is the paper's.
///
/// ```
/// # use ipf_planner::*;
/// let mut limits = Limits::default();
/// limits.max_reverse_speed = 1.0;
/// limits.max_steering_rate = 0.5;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Limits {
    /// m/s
    pub max_speed: f64,
    /// m/s; 0 allows forward driving only
    pub max_reverse_speed: f64,
    /// m/s² while gaining speed, in either gear
    pub max_acceleration: f64,
    /// m/s² while losing speed, in either gear
    pub max_deceleration: f64,
    /// m/s²
    pub max_lateral_acceleration: f64,
    /// 1/m
    pub max_curvature: f64,
    /// rad/s at the front wheel; infinite for no limit
    pub max_steering_rate: f64,
    /// m from the body to anything
    pub min_clearance: f64,
    /// m added to the clearance from a moving obstacle for each second of its prediction
    pub clearance_growth: f64,
    /// m/s³ along the path; infinite for no limit. With one, a plan starts with the start's
    /// acceleration and ends with none
    pub max_jerk: f64,
    /// s at rest between two gears, at least
    pub gear_change_time: f64,
    /// m that the rear axle may be from the path; infinite for no limit
    pub max_path_deviation: f64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_speed: 5.55,
            max_reverse_speed: 0.0,
            max_acceleration: 4.0,
            max_deceleration: 4.0,
            max_lateral_acceleration: 2.0,
            max_curvature: 0.2,
            max_steering_rate: f64::INFINITY,
            min_clearance: 0.1,
            clearance_growth: 0.0,
            max_jerk: f64::INFINITY,
            gear_change_time: 0.0,
            max_path_deviation: f64::INFINITY,
        }
    }
}

impl Limits {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_all_within(&[
            ("limits.max_speed", self.max_speed, 0.01, 200.0),
            ("limits.max_reverse_speed", self.max_reverse_speed, 0.0, 200.0),
            ("limits.max_acceleration", self.max_acceleration, 0.01, 100.0),
            ("limits.max_deceleration", self.max_deceleration, 0.01, 100.0),
            ("limits.max_lateral_acceleration", self.max_lateral_acceleration, 0.01, 100.0),
            ("limits.max_curvature", self.max_curvature, 0.001, 100.0),
            ("limits.max_steering_rate", self.max_steering_rate, 0.001, f64::INFINITY),
            ("limits.min_clearance", self.min_clearance, 0.0, 100.0),
            ("limits.clearance_growth", self.clearance_growth, 0.0, 100.0),
            ("limits.max_jerk", self.max_jerk, 0.01, f64::INFINITY),
            ("limits.gear_change_time", self.gear_change_time, 0.0, 60.0),
            ("limits.max_path_deviation", self.max_path_deviation, 0.001, f64::INFINITY),
        ])
    }

    /// rad/s to drive a vehicle with. Only on paper do wheels steer at once.
    pub(crate) fn real_steering_rate(&self) -> f64 {
        if self.max_steering_rate.is_finite() {
            self.max_steering_rate
        } else {
            USUAL_STEERING_RATE
        }
    }

    /// m/s: the lowest speed that a path can ask for. Less is the noise of a recording at rest.
    pub(crate) fn least_path_speed(&self) -> f64 {
        (0.02 * self.max_speed).min(0.1)
    }

    pub(crate) fn top_speed(&self, gear: Gear) -> f64 {
        match gear {
            Gear::Forward => self.max_speed,
            Gear::Reverse => self.max_reverse_speed,
        }
    }
}

/// The direction of travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gear {
    /// Nose first.
    Forward,
    /// Tail first.
    Reverse,
}

impl Gear {
    /// The gear that a signed speed or distance is driven in.
    pub(crate) fn of(signed: f64) -> Self {
        if signed < 0.0 { Self::Reverse } else { Self::Forward }
    }

    /// The sign of the speed.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Forward => 1.0,
            Self::Reverse => -1.0,
        }
    }
}

/// The car at one instant.
///
/// ```
/// # use ipf_planner::*;
/// let reversing = State { speed: -1.0, ..State::at_rest(Pose::new(4.0, 2.0, 0.0)) };
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct State {
    /// The middle of the rear axle, and the body's heading in either gear.
    pub pose: Pose,
    /// m/s, negative in reverse
    pub speed: f64,
    /// m/s², the derivative of `speed`
    pub acceleration: f64,
    /// 1/m: tan(steering angle) / wheelbase in either gear
    pub curvature: f64,
}

impl State {
    /// Standing at `pose` with straight wheels.
    pub fn at_rest(pose: Pose) -> Self {
        Self { pose, ..Self::default() }
    }
}
