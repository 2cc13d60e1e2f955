//! From a path as users send it to legs that can be fitted.

mod detour;
mod leg;
mod reader;
mod trim;

pub(super) use detour::{core_collides, detour};
pub(super) use leg::ReferenceLeg;
pub(crate) use reader::{gear_of, head_forwards, read_path};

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

/// Consecutive poses in one gear: at least two. A cusp belongs to the runs on both sides of it.
#[derive(Clone, Debug)]
struct Run {
    gear: Gear,
    poses: Vec<Pose>,
}

impl Run {
    fn last(&self) -> Pose {
        self.poses[self.poses.len() - 1]
    }
}

/// The legs of `path`, which is not empty, with the request's start at the origin.
pub(super) fn legs(path: &[Pose], request: &Request) -> Result<Vec<ReferenceLeg>, Refusal> {
    route(runs(path, request)?, request)
}

fn runs(path: &[Pose], request: &Request) -> Result<Vec<Run>, Refusal> {
    let driven = length(path)
        + path[0].distance(&request.start.pose)
        + path[path.len() - 1].distance(&request.goal);
    let scale = request.vehicle.wheelbase.min(1.0 / request.limits.max_curvature);
    Invalid::unless_within("the route's length in m", driven, 0.0, MAX_LENGTH * scale)?;
    let Request { start, goal, vehicle, limits, .. } = request;
    let read = |path: &[Pose]| -> Vec<Pose> {
        let read = read_path(path, Some(&start.pose), vehicle, limits);
        read.into_iter().map(|(pose, _)| pose).collect()
    };
    // Two places say nothing about the way between them that the start and the goal do not.
    let poses = Some(read(path)).filter(|poses| poses.len() > 2 && path.len() > 2);
    let poses = poses.map(|poses| trim::trim(poses, request)).filter(|poses| poses.len() > 1);
    let mut poses = poses.unwrap_or_else(|| vec![start.pose, *goal]);
    let is_repeat = |a: &Pose, b: &Pose| a.distance(b) <= reader::SAME_PLACE * vehicle.wheelbase;
    let spins = |pair: &&[Pose]| {
        is_repeat(&pair[0], &pair[1]) && wrap(pair[1].yaw - pair[0].yaw).abs() > reader::SPIN
    };
    if let Some(pair) = poses.windows(2).find(spins) {
        return Err(Refusal::at(Reason::TurnOnTheSpot, pair[0]));
    }
    poses.dedup_by(|a, b| is_repeat(a, b));
    let runs = split(&poses);
    Invalid::unless_within("the number of the path's legs", runs.len() as f64, 0.0, MAX_LEGS)?;
    Ok(runs)
}

fn split(poses: &[Pose]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for pair in poses.windows(2) {
        let gear = gear_of(&pair[0], &pair[1]);
        match runs.last_mut() {
            Some(run) if run.gear == gear => run.poses.push(pair[1]),
            _ => runs.push(Run { gear, poses: pair.to_vec() }),
        }
    }
    runs
}

/// Ties the runs to the request's start and goal.
fn route(mut runs: Vec<Run>, request: &Request) -> Result<Vec<ReferenceLeg>, Refusal> {
    let Request { start, goal, limits, .. } = request;
    let origin = start.pose.position();
    let local = |pose: &Pose| Pose::at(pose.position() - origin, pose.yaw);
    let gear = Gear::of(start.speed);
    if start.speed.abs() > AT_REST && runs.first().is_none_or(|run| run.gear != gear) {
        let stop = start.pose.driven(gear.sign() * request.braking_distance(0.0), start.curvature);
        runs.insert(0, Run { gear, poses: vec![start.pose, stop] });
    }
    if let Some(run) = runs.iter().find(|run| limits.top_speed(run.gear) == 0.0) {
        return Err(Refusal::at(Reason::ReverseNotAllowed, run.poses[0]));
    }
    let mut from = local(&start.pose);
    let reference_leg = |(index, run): (usize, &Run)| {
        let to = local(&if index + 1 == runs.len() { *goal } else { run.last() });
        let poses: Vec<Pose> = run.poses.iter().map(local).collect();
        ReferenceLeg::new(run.gear, &poses, [std::mem::replace(&mut from, to), to], request)
    };
    runs.iter().enumerate().map(reference_leg).collect()
}
