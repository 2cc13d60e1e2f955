//! The drive that was meant, from beside the start to beside the goal.

use std::ops::RangeInclusive;

use super::reader::{SAME_PLACE, SPIN};
use super::{ReferenceLeg, gear_of, read_path, trim};
use crate::model::geometry::{Pose, length, wrap};
use crate::model::invalid::Invalid;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::AT_REST;
use crate::model::vehicle::Gear;

/// The longest route, in wheelbases or turning radii, whichever is less, and the most legs. They
/// bound the optimiser's memory.
const MAX_LENGTH: f64 = 10_000.0;
const MAX_LEGS: f64 = 1000.0;

/// A pose of a route.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waypoint {
    pub pose: Pose,
    /// Whether the caller gave it. If the search found it, there is no reason to keep to it.
    pub is_given: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Route {
    /// Never empty, and no two in a row at one place.
    pub waypoints: Vec<Waypoint>,
    /// Where to come to rest: the request's goal, or a pose within its tolerance.
    pub goal: Pose,
}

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
    /// The request's path, which is not empty.
    pub fn read(request: &Request) -> Result<Self, Refusal> {
        let Request { start, goal, vehicle, limits, path, .. } = request;
        let read = read_path(path, Some(&start.pose), vehicle, limits);
        let poses: Vec<Pose> = read.into_iter().map(|(pose, _)| pose).collect();
        // Two places say nothing about the way between them that the start and the goal do not.
        let poses = (poses.len() > 2 && path.len() > 2).then(|| trim::trim(poses, request));
        let poses = poses.filter(|poses| poses.len() > 1).unwrap_or(vec![start.pose, *goal]);
        let spins = |pair: &&[Pose]| {
            is_repeat(&pair[0], &pair[1], request) && wrap(pair[1].yaw - pair[0].yaw).abs() > SPIN
        };
        match poses.windows(2).find(spins) {
            Some(pair) => Err(Refusal::at(Reason::TurnOnTheSpot, pair[0])),
            None => Self::new(&poses, true, *goal, request),
        }
    }

    /// A `path` that the search found. It is not empty, and its end is the goal.
    pub fn searched(path: &[Pose], request: &Request) -> Result<Self, Refusal> {
        Self::new(path, false, path[path.len() - 1], request)
    }

    fn new(poses: &[Pose], is_given: bool, goal: Pose, request: &Request) -> Result<Self, Refusal> {
        let driven = poses[0].distance(&request.start.pose)
            + length(poses)
            + poses[poses.len() - 1].distance(&goal);
        let scale = request.vehicle.wheelbase.min(1.0 / request.limits.max_curvature);
        Invalid::unless_within("the route's length in m", driven, 0.0, MAX_LENGTH * scale)?;
        let mut waypoints: Vec<_> = poses.iter().map(|&pose| Waypoint { pose, is_given }).collect();
        waypoints.dedup_by(|a, b| is_repeat(&a.pose, &b.pose, request));
        Ok(Self { waypoints, goal })
    }

    /// What is left of the route from the request's start on.
    pub fn rest(&self, request: &Request) -> Result<Self, Refusal> {
        let poses = trim::from_start(self.poses(), request);
        Self::new(&poses, self.waypoints[0].is_given, self.goal, request)
    }

    pub fn poses(&self) -> Vec<Pose> {
        self.waypoints.iter().map(|waypoint| waypoint.pose).collect()
    }

    /// m along the route to each waypoint.
    pub fn distances(&self) -> Vec<f64> {
        let steps = self.waypoints.windows(2).map(|pair| pair[0].pose.distance(&pair[1].pose));
        let sums = steps.scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        });
        [0.0].into_iter().chain(sums).collect()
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
                ..pair[1]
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
        self.waypoints.splice(stretch, path.iter().map(|&pose| Waypoint { pose, is_given: false }));
        self.waypoints.dedup_by(|a, b| is_repeat(&a.pose, &b.pose, request));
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
            let waypoints = poses.map(|pose| Waypoint { pose, is_given: false }).to_vec();
            runs.insert(0, Run { gear, waypoints });
        }
        match runs.iter().find(|run| request.limits.top_speed(run.gear) == 0.0) {
            Some(run) => Err(Refusal::at(Reason::ReverseNotAllowed, run.waypoints[0].pose)),
            None => Ok(runs),
        }
    }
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
