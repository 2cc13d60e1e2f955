//! What people care about in a drive. Every tool takes these figures from here.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::model::geometry::Pose;
use crate::model::vehicle::State;
use crate::model::world::{Role, World};
use crate::node::Node;
use crate::node::config::VehicleSettings;
use crate::node::messages::PlanReport;
use crate::supervisor::Activity;

/// s between the samples that jerk and steering are taken from. Closer ones measure the noise.
const SMOOTHING: f64 = 0.2;

/// m/s above which the car is moving.
const MOVING: f64 = 0.1;

/// m beyond which nobody is near.
const FAR: f64 = 10.0;

/// m from the body at `pose` to the nearest thing, up to a vehicle length; zero is contact.
pub(crate) fn clearance(vehicle: &VehicleSettings, pose: &Pose, world: &World) -> f64 {
    let (frame, body) = (pose.frame(), vehicle.body());
    let still =
        world.filtered(|layer| layer.role() != Role::Forbidden).gap(&frame, body, vehicle.length());
    world.movers().map(|mover| mover.gap(0.0, &frame, body)).fold(still, f64::min)
}

/// The figures of one drive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Measures {
    /// How many goals were reached.
    pub arrived: u32,
    /// m from the body to anything, up to a vehicle length.
    pub least_clearance: f64,
    /// m from the moving car to anyone who moves or may move, up to 10 m.
    pub least_gap: f64,
    /// s for which the car had somewhere to go.
    pub duration: f64,
    /// Standstills after which the car went on in the same gear.
    pub stops: u32,
    pub emergency_stops: u32,
    /// m/s³
    pub peak_jerk: f64,
    /// rad that the front wheels turned through, in both directions.
    pub steering_effort: f64,
    /// ms of wall time for the mean plan.
    pub planning_time: f64,
}

/// How one of the [`Measures`] is named and shown.
pub(crate) struct Measure {
    /// In JSON and in threshold files.
    pub key: &'static str,
    unit: &'static str,
    decimals: usize,
    pub value: fn(&Measures) -> f64,
}

impl Measure {
    pub const ALL: [Self; 9] = [
        Self::new("arrived", "", 0, |all| all.arrived.into()),
        Self::new("least_clearance", " m", 2, |all| all.least_clearance),
        Self::new("least_gap", " m", 2, |all| all.least_gap),
        Self::new("duration", " s", 1, |all| all.duration),
        Self::new("stops", "", 0, |all| all.stops.into()),
        Self::new("emergency_stops", "", 0, |all| all.emergency_stops.into()),
        Self::new("peak_jerk", " m/s³", 1, |all| all.peak_jerk),
        Self::new("steering_effort", " rad", 2, |all| all.steering_effort),
        Self::new("planning_time", " ms", 2, |all| all.planning_time),
    ];

    const fn new(
        key: &'static str,
        unit: &'static str,
        decimals: usize,
        value: fn(&Measures) -> f64,
    ) -> Self {
        Self { key, unit, decimals, value }
    }

    pub fn name(&self) -> String {
        self.key.replace('_', " ")
    }

    /// The value with its unit.
    pub fn show(&self, measures: &Measures) -> String {
        format!("{:.*}{}", self.decimals, (self.value)(measures), self.unit)
    }
}

impl fmt::Display for Measures {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let parts =
            Measure::ALL.map(|measure| format!("{} {}", measure.name(), measure.show(self)));
        f.write_str(&parts.join(", "))
    }
}

/// Takes the measures as a drive goes on, in constant memory.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    measures: Measures,
    plans: u32,
    /// The time of the last sample, and what the node was doing then.
    last: Option<(f64, Activity)>,
    was_emergency: bool,
    /// The sign of the speed that the car last moved at, and whether it has stood since.
    last_motion: (f64, bool),
    smoothed: Option<Smoothed>,
}

/// The last of the samples that are [`SMOOTHING`] apart.
#[derive(Clone, Copy, Debug)]
struct Smoothed {
    time: f64,
    speed: f64,
    acceleration: Option<f64>,
    steering: f64,
}

impl Default for Meter {
    fn default() -> Self {
        Self {
            measures: Measures { least_clearance: FAR, least_gap: FAR, ..Measures::default() },
            plans: 0,
            last: None,
            was_emergency: false,
            last_motion: (0.0, false),
            smoothed: None,
        }
    }
}

impl Meter {
    pub fn measures(&self) -> Measures {
        self.measures
    }

    /// True if the car had somewhere to go at the last sample.
    pub fn is_on_its_way(&self) -> bool {
        self.last.is_some_and(|(_, activity)| activity.is_on_its_way())
    }

    pub fn note_plans(&mut self, reports: &[PlanReport]) {
        for report in reports.iter().filter(|report| report.is_of_a_plan()) {
            self.plans += 1;
            let mean = &mut self.measures.planning_time;
            *mean += (report.total_ms - *mean) / f64::from(self.plans);
        }
    }

    /// Takes the `car` that `node` drives, in the `world` whose time 0 is `now` by the node's clock.
    pub fn note(&mut self, node: &Node, now: i64, car: &State, world: &World) {
        let (vehicle, status) = (&node.config().vehicle, node.status());
        let time = now as f64 / 1e9;
        self.note_motion(time, vehicle, car, world);
        if car.speed.abs() > MOVING {
            let (frame, body) = (car.pose.frame(), vehicle.body());
            let gaps = node.tracks(now).into_iter().map(|thing| thing.gap(&frame, &body));
            self.measures.least_gap = gaps.fold(self.measures.least_gap, f64::min);
        }
        if let Some((then, activity)) = self.last {
            self.measures.duration +=
                if self.is_on_its_way() { (time - then).max(0.0) } else { 0.0 };
            if status.activity == Activity::Arrived && activity != Activity::Arrived {
                self.measures.arrived += 1;
            }
        }
        if status.activity == Activity::Arrived {
            self.last_motion = (0.0, false);
        }
        let is_new_emergency = status.emergency && !self.was_emergency;
        self.measures.emergency_stops += u32::from(is_new_emergency && car.speed.abs() > MOVING);
        self.was_emergency = status.emergency;
        self.last = Some((time, status.activity));
    }

    /// Takes a plan that no car drives as if one had: its `points`, in the `world` at its start.
    #[cfg(feature = "tools")]
    pub fn note_plan(&mut self, vehicle: &VehicleSettings, points: &[(f64, State)], world: &World) {
        (self.smoothed, self.last_motion) = (None, (0.0, false));
        for (time, state) in points {
            self.note_motion(*time, vehicle, state, &world.after(*time));
        }
        self.measures.arrived += 1;
        self.measures.duration += points.last().map_or(0.0, |(time, _)| *time);
    }

    fn note_motion(&mut self, time: f64, vehicle: &VehicleSettings, car: &State, world: &World) {
        let measures = &mut self.measures;
        measures.least_clearance =
            measures.least_clearance.min(clearance(vehicle, &car.pose, world));
        if car.speed.abs() > MOVING {
            let (frame, body) = (car.pose.frame(), vehicle.body());
            let gaps = world.movers().map(|mover| mover.gap(0.0, &frame, body));
            measures.least_gap = gaps.fold(measures.least_gap, f64::min);
            measures.stops += u32::from(self.last_motion == (car.speed.signum(), true));
            self.last_motion = (car.speed.signum(), false);
        } else if car.speed.abs() < MOVING / 10.0 {
            self.last_motion.1 = true;
        }

        let steering = vehicle.steering_angle(car.curvature);
        let mut sample = Smoothed { time, speed: car.speed, acceleration: None, steering };
        if let Some(last) = self.smoothed.filter(|last| time >= last.time) {
            let elapsed = time - last.time;
            if elapsed < SMOOTHING - 1e-6 {
                return;
            }
            let acceleration = *sample.acceleration.insert((car.speed - last.speed) / elapsed);
            let jerk = (acceleration - last.acceleration.unwrap_or(acceleration)) / elapsed;
            measures.peak_jerk = measures.peak_jerk.max(jerk.abs());
            if car.speed != 0.0 {
                measures.steering_effort += (steering - last.steering).abs();
            } else {
                sample.steering = last.steering;
            }
        }
        self.smoothed = Some(sample);
    }
}

#[cfg(all(test, feature = "tools"))]
mod tests {
    use super::*;
    use crate::model::world::{Layer, Motion, Obstacle};

    #[test]
    fn a_known_motion_has_the_measures_that_follow_from_its_formula() {
        // Two humps of speed, 1 - cos(πt/2), with a weave of the wheels by ±0.1 rad.
        let (vehicle, rate) = (VehicleSettings::default(), std::f64::consts::FRAC_PI_2);
        let point = |step: u32| {
            let time = f64::from(step) / 100.0;
            let pose = Pose::new(time - (rate * time).sin() / rate, 0.0, 0.0);
            let curvature = (0.1 * (rate * time).sin()).tan() / vehicle.wheelbase;
            (time, State { pose, speed: 1.0 - (rate * time).cos(), acceleration: 0.0, curvature })
        };
        let side = vehicle.width / 2.0;
        let post = Obstacle::still(vec![[6.0, side + 0.4]]);
        let walker =
            Obstacle { polygon: vec![[5.0, -side - 1.5]], motion: Motion::Velocity([0.1, 0.0]) };
        let world = World::new([Layer::obstacles(vec![post, walker]).unwrap()]);
        let mut meter = Meter::default();
        meter.note_plan(&vehicle, &Vec::from_iter((0..=800).map(point)), &world);

        let found = meter.measures();
        assert_eq!((found.arrived, found.stops, found.duration), (1, 1, 8.0));
        assert!((found.least_clearance - 0.4).abs() + (found.least_gap - 1.5).abs() < 1e-9);
        assert!((found.peak_jerk - rate * rate).abs() < 0.05, "{found}");
        assert!((found.steering_effort - 0.8).abs() < 0.05, "{found}");
    }
}
