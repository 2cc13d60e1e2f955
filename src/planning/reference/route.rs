//! The drive that was meant, from beside the start to beside the goal.

use std::ops::RangeInclusive;

use super::reader::{SAME_PLACE, SPIN, read_path};
use super::{ReferenceLeg, gear_of, swerve_length, trim};
use crate::model::geometry::{Pose, wrap};
use crate::model::invalid::Invalid;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::route::{Route, Waypoint};
use crate::model::trajectory::AT_REST;
use crate::model::vehicle::{Gear, Limits, Vehicle};

/// The longest route, in wheelbases or turning radii, whichever is less, and the most legs. They
/// bound the optimiser's memory.
const MAX_LENGTH: f64 = 10_000.0;
const MAX_LEGS: f64 = 1000.0;

/// Consecutive waypoints in one gear: at least two. A cusp belongs to the runs on both sides of it.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub gear: Gear,
    pub waypoints: Vec<Waypoint>,
}

impl Run {
    pub fn last(&self) -> Pose {
        self.waypoints[self.waypoints.len() - 1].pose
    }
}

impl Route {
    /// All of a `path` that has a speed for each pose, or none. None if it has no poses. `car` is
    /// where the car is, if that is known.
    pub fn of(
        path: &[Pose],
        speeds: &[f64],
        car: Option<&Pose>,
        vehicle: &Vehicle,
        limits: &Limits,
    ) -> Option<Self> {
        let (read, speeds) = (read_path(path, car, vehicle, limits), without_zeros(speeds, limits));
        // Each pose that is read stands for those that were given up to the next.
        let nexts = read.iter().skip(1).map(|next| next.1).chain([path.len()]);
        let waypoint = |(&(pose, source), next): (&(Pose, usize), usize)| {
            let speeds = speeds.get(source..next.max(source + 1)).unwrap_or_default();
            Waypoint {
                pose,
                source: Some(source),
                speed: speeds.iter().copied().fold(f64::INFINITY, f64::min),
            }
        };
        let goal = Pose::at(path.last()?.position(), read.last()?.0.yaw);
        Some(Self { waypoints: read.iter().zip(nexts).map(waypoint).collect(), goal })
    }

    /// The request's path, which is not empty, from beside its start to beside its goal.
    pub fn read(request: &Request) -> Result<Self, Refusal> {
        let Request { start, goal, vehicle, limits, path, path_speeds, .. } = request;
        let (whole, count) = match &request.route {
            Some(route) => (route.waypoints.clone(), route.waypoints.len()),
            None => {
                let route = Self::of(path, path_speeds, Some(&start.pose), vehicle, limits);
                (route.ok_or(Reason::NoRoute)?.waypoints, path.len())
            }
        };
        let speed =
            whole[..(whole.len() - 1).max(1)].iter().map(|w| w.speed).fold(f64::INFINITY, f64::min);
        let direct = [(whole[0], start.pose), (whole[whole.len() - 1], *goal)]
            .map(|(end, pose)| Waypoint { pose, speed, ..end });
        // Two places say nothing about the way between them that the start and the goal do not.
        let trimmed = (whole.len() > 2 && count > 2).then(|| trim::trim(whole, request));
        let waypoints = trimmed.filter(|trimmed| trimmed.len() > 1).unwrap_or(direct.into());
        let spins = |pair: &&[Waypoint]| {
            let (a, b) = (&pair[0].pose, &pair[1].pose);
            is_repeat(a, b, request) && wrap(b.yaw - a.yaw).abs() > SPIN
        };
        match waypoints.windows(2).find(spins) {
            Some(pair) => Err(Refusal::at(Reason::TurnOnTheSpot, pair[0].pose)),
            None => Self::new(waypoints, *goal, request),
        }
    }

    /// A `path` that the search found. It is not empty, and its end is the goal.
    pub fn searched(path: &[Pose], request: &Request) -> Result<Self, Refusal> {
        Self::new(path.iter().copied().map(Waypoint::own).collect(), path[path.len() - 1], request)
    }

    fn new(mut waypoints: Vec<Waypoint>, goal: Pose, request: &Request) -> Result<Self, Refusal> {
        let driven = waypoints[0].pose.distance(&request.start.pose)
            + trim::length(&waypoints)
            + waypoints[waypoints.len() - 1].pose.distance(&goal);
        let scale = request.vehicle.wheelbase.min(1.0 / request.limits.max_curvature);
        Invalid::unless_within("the route's length in m", driven, 0.0, MAX_LENGTH * scale)?;
        drop_repeats(&mut waypoints, request);
        Ok(Self { waypoints, goal })
    }

    /// What is left of the route from the request's start on.
    pub fn rest(&self, request: &Request) -> Result<Self, Refusal> {
        Self::new(trim::from_start(self.waypoints.clone(), request), self.goal, request)
    }

    /// The poses that a trajectory must pass near: those that were given, but for the stretches in
    /// which a start or a goal that is over `max_detour` widths off the route is got from or to.
    pub fn to_pass(&self, request: &Request, max_detour: f64) -> Vec<Pose> {
        let (first, last) = (self.waypoints[0].pose, self.waypoints[self.waypoints.len() - 1].pose);
        let [joining, leaving] =
            [(first, request.start.pose), (last, self.goal)].map(|(on, off)| {
                let error = Pose { yaw: 0.0, ..on.relative(&off) };
                let is_off = error.y.abs() > max_detour * request.vehicle.width;
                if is_off { error.y.abs() + swerve_length(&error, request) } else { 0.0 }
            });
        let distances = self.distances();
        let between = joining..=distances[distances.len() - 1] - leaving;
        let passed = self
            .waypoints
            .iter()
            .zip(&distances)
            .filter(|(w, at)| w.is_given() && between.contains(at));
        passed.map(|(waypoint, _)| waypoint.pose).collect()
    }

    /// The gear of the step after waypoint `index`, if there is such a step.
    pub fn gear(&self, index: usize) -> Option<Gear> {
        let (from, to) = (self.waypoints.get(index)?, self.waypoints.get(index + 1)?);
        Some(gear_of(&from.pose, &to.pose))
    }

    /// The same route with no step much longer than `step`.
    pub fn densified(&self, step: f64) -> Self {
        let mut waypoints = vec![self.waypoints[0]];
        for pair in self.waypoints.windows(2) {
            let parts = (pair[0].pose.distance(&pair[1].pose) / step).round().max(1.0);
            waypoints.extend((1..parts as usize).map(|part| Waypoint {
                pose: pair[0].pose.along_arc(&pair[1].pose, part as f64 / parts),
                source: pair[1].source,
                speed: pair[0].speed,
            }));
            waypoints.push(pair[1]);
        }
        Self { waypoints, goal: self.goal }
    }

    /// Puts a `path` that the search found in the place of a `stretch` of waypoints.
    pub fn splice(&mut self, stretch: RangeInclusive<usize>, path: &[Pose], request: &Request) {
        if stretch.end() + 1 == self.waypoints.len() {
            self.goal = path[path.len() - 1];
        }
        let old = &self.waypoints[stretch.clone()];
        let new = Self::with_speeds_of(old, path, request);
        self.waypoints.splice(stretch, new);
        drop_repeats(&mut self.waypoints, request);
    }

    /// The waypoints of a `path` that stands in for `old` ones. Each takes the lowest speed of
    /// those that are about as near to it as any.
    pub fn with_speeds_of(old: &[Waypoint], path: &[Pose], request: &Request) -> Vec<Waypoint> {
        let limited: &[Waypoint] = if old.iter().any(|w| w.speed.is_finite()) { old } else { &[] };
        let waypoint = |pose: &Pose| {
            let gaps = limited.iter().map(|old| (old.pose.distance(pose), old.speed));
            let reach = gaps.clone().map(|(gap, _)| gap).fold(f64::INFINITY, f64::min)
                + request.vehicle.wheelbase;
            let speeds = gaps.filter(|(gap, _)| *gap <= reach).map(|(_, speed)| speed);
            Waypoint { speed: speeds.fold(f64::INFINITY, f64::min), ..Waypoint::own(*pose) }
        };
        path.iter().map(waypoint).collect()
    }

    /// The route by gears. A car that moves the other way first gets a run to stop in.
    pub fn runs(&self, request: &Request) -> Result<Vec<Run>, Refusal> {
        let mut runs: Vec<Run> = Vec::new();
        for pair in self.waypoints.windows(2) {
            let gear = gear_of(&pair[0].pose, &pair[1].pose);
            match runs.last_mut() {
                Some(run) if run.gear == gear => run.waypoints.push(pair[1]),
                _ => runs.push(Run { gear, waypoints: pair.to_vec() }),
            }
        }
        Invalid::unless_within("the number of the path's legs", runs.len() as f64, 0.0, MAX_LEGS)?;
        let (start, gear) = (&request.start, Gear::of(request.start.speed));
        if start.speed.abs() > AT_REST && runs.first().is_none_or(|run| run.gear != gear) {
            let distance = gear.sign() * request.braking_distance(0.0);
            let poses = [start.pose, start.pose.driven(distance, start.curvature)];
            let waypoints = poses.map(Waypoint::own).to_vec();
            runs.insert(0, Run { gear, waypoints });
        }
        match runs.iter().find(|run| request.limits.top_speed(run.gear) == 0.0) {
            Some(run) => Err(Refusal::at(Reason::ReverseNotAllowed, run.waypoints[0].pose)),
            None => Ok(runs),
        }
    }
}

/// A zero is where a recording stood, so the speed that it went on with holds there.
fn without_zeros(speeds: &[f64], limits: &Limits) -> Vec<f64> {
    let mut onward = speeds.iter().copied().rfind(|speed| *speed > 0.0).unwrap_or(0.0);
    let mut filled = speeds.to_vec();
    for speed in filled.iter_mut().rev() {
        onward = if *speed > 0.0 { *speed } else { onward };
        *speed = onward.max(limits.least_path_speed());
    }
    filled
}

fn drop_repeats(waypoints: &mut Vec<Waypoint>, request: &Request) {
    waypoints.dedup_by(|later, kept| {
        let is_repeat = is_repeat(&later.pose, &kept.pose, request);
        if is_repeat {
            kept.speed = later.speed;
        }
        is_repeat
    });
}

fn is_repeat(a: &Pose, b: &Pose, request: &Request) -> bool {
    a.distance(b) <= SAME_PLACE * request.vehicle.wheelbase
}

/// Ties `runs` to the request's start and goal, and puts the start at the origin.
pub(crate) fn legs(runs: &[Run], request: &Request) -> Result<Vec<ReferenceLeg>, Refusal> {
    let origin = request.start.pose.position();
    let local = |pose: &Pose| Pose::at(pose.position() - origin, pose.yaw);
    let mut from = local(&request.start.pose);
    let leg = |(index, run): (usize, &Run)| {
        let to = local(&if index + 1 == runs.len() { request.goal } else { run.last() });
        let waypoints = run.waypoints.iter().map(|w| Waypoint { pose: local(&w.pose), ..*w });
        let ends = [std::mem::replace(&mut from, to), to];
        ReferenceLeg::new(run.gear, waypoints.collect(), ends, request)
    };
    runs.iter().enumerate().map(leg).collect()
}
