//! From a path as users send it to legs that can be fitted.

mod detour;
mod headings;
mod leg;
mod trim;

pub(super) use detour::{core_collides, detour};
pub(crate) use headings::head_forwards;
pub(super) use leg::ReferenceLeg;

use crate::model::geometry::{Pose, direction, length, wrap};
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

    /// The turn of the body, in rad.
    fn turn(&self) -> f64 {
        self.poses.windows(2).map(|pair| wrap(pair[1].yaw - pair[0].yaw)).sum()
    }
}

/// One reading of a path: its legs, with the request's start at the origin.
type PathReading = Result<Vec<ReferenceLeg>, Refusal>;

/// The ways to read `path`, which is not empty, the likelier first.
///
/// A short run against the direction of its neighbours may be a glitch or a real shuffle, and
/// nothing in the path tells for sure. So the first reading leaves out those that may be glitches,
/// and the second, if it differs, takes the path at its word.
pub(super) fn readings(path: &[Pose], request: &Request) -> (PathReading, Option<PathReading>) {
    let runs = match runs(path, request) {
        Ok(runs) => runs,
        Err(refusal) => return (Err(refusal), None),
    };
    let cleaned = without_glitches(&runs, request);
    let literal = (cleaned.len() != runs.len()).then_some(runs);
    (route(cleaned, request), literal.map(|runs| route(runs, request)))
}

fn runs(path: &[Pose], request: &Request) -> Result<Vec<Run>, Refusal> {
    let driven = length(path)
        + path[0].distance(&request.start.pose)
        + path[path.len() - 1].distance(&request.goal);
    let scale = request.vehicle.wheelbase.min(1.0 / request.limits.max_curvature);
    Invalid::unless_within("the route's length in m", driven, 0.0, MAX_LENGTH * scale)?;
    let runs = split(&trim::trim(headings::resolve(path, request)?, request));
    Invalid::unless_within("the number of the path's legs", runs.len() as f64, 0.0, MAX_LEGS)?;
    Ok(runs)
}

fn split(poses: &[Pose]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for pair in poses.windows(2) {
        let heading = direction(pair[0].yaw) + direction(pair[1].yaw);
        // A step straight across the heading is a U-turn, and is driven forwards.
        let gear =
            Gear::of((pair[1].position() - pair[0].position()).normalize().dot(&heading) + 0.05);
        match runs.last_mut() {
            Some(run) if run.gear == gear => run.poses.push(pair[1]),
            _ => runs.push(Run { gear, poses: pair.to_vec() }),
        }
    }
    runs
}

fn without_glitches(runs: &[Run], Request { vehicle, limits, .. }: &Request) -> Vec<Run> {
    let lengths: Vec<f64> = runs.iter().map(|run| length(&run.poses)).collect();
    let is_glitch = |index: usize| {
        let (run, length) = (&runs[index], lengths[index]);
        let sides = [index.wrapping_sub(1), index + 1].map(|side| lengths.get(side).copied());
        let ratio = if limits.max_reverse_speed > 0.0 { 3.0 } else { 1.0 };
        let dwarfed =
            sides.iter().flatten().all(|side| *side > ratio * length) && sides != [None; 2];
        // A real shuffle turns the body the same way as the run before or after it, in the other
        // gear. A step back along the same line undoes their turn, or does not turn at all.
        let turns_on =
            |side: usize| runs.get(side).is_some_and(|other| other.turn() * run.turn() > 0.0);
        let is_shuffle = run.turn().abs() > 0.5 * limits.max_curvature * length
            && (turns_on(index.wrapping_sub(1)) || turns_on(index + 1))
            && limits.max_reverse_speed > 0.0;
        length < vehicle.wheelbase / 2.0 && dwarfed && !is_shuffle
    };
    let mut kept: Vec<Run> = Vec::new();
    for run in (0..runs.len()).filter(|&index| !is_glitch(index)).map(|index| &runs[index]) {
        match kept.last_mut() {
            Some(before) if before.gear == run.gear => {
                let end = before.last();
                let behind = |pose: &&Pose| end.relative(pose).x * run.gear.sign() <= 0.0;
                before.poses.extend(run.poses.iter().skip_while(behind));
            }
            _ => kept.push(run.clone()),
        }
    }
    kept
}

/// Ties the runs to the request's start and goal.
fn route(mut runs: Vec<Run>, request: &Request) -> PathReading {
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
