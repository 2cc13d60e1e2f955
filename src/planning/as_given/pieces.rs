//! Finds the arcs that a path was drawn with.
//!
//! On an arc the heading is linear in the distance, so the corners of that graph are the places
//! where the steering changes.

use std::ops::RangeInclusive;

use crate::model::geometry::{Arc, Pose, wrap};
use crate::model::request::Request;
use crate::model::route::Waypoint;
use crate::planning::reference::Run;

/// rad by which a heading may be off, as after rounding to three decimals.
const YAW_ROUNDING: f64 = 1.2e-3;

/// Wheelbases by which a position may be off.
const POSITION_ROUNDING: f64 = 1e-3;

/// From this share of the curvature limit on, an arc leaves a spline no room to smooth it.
const FULL_LOCK: f64 = 0.97;

/// A stretch of a run over which the heading changes evenly.
#[derive(Clone, Debug)]
pub(super) struct ArcPiece {
    pub run: Run,
    /// The arc that its poses lie on, if they do and the car can drive it.
    pub arc: Option<Arc>,
    pub is_full_lock: bool,
}

pub(super) fn pieces(run: &Run, request: &Request) -> Vec<ArcPiece> {
    let waypoints = with_junctions(run);
    let mut graph = vec![(0.0, 0.0)];
    for (index, pair) in waypoints.windows(2).enumerate() {
        let (length, turn) = step(pair);
        graph.push((graph[index].0 + length, graph[index].1 + turn));
    }
    let piece = |range: RangeInclusive<usize>| {
        let (first, last) = (*range.start(), *range.end());
        let (length, turn) = (graph[last].0 - graph[first].0, graph[last].1 - graph[first].1);
        let (distance, limit) = (run.gear.sign() * length, request.limits.max_curvature);
        let is_at_limit = turn.abs() > YAW_ROUNDING && limit * length - turn.abs() <= YAW_ROUNDING;
        let curvature = if is_at_limit { limit.copysign(turn / distance) } else { turn / distance };
        let arc = Arc { distance, curvature };
        let miss = arc.end(&waypoints[first].pose).distance(&waypoints[last].pose);
        let is_exact = miss
            <= POSITION_ROUNDING * request.vehicle.wheelbase + YAW_ROUNDING * length / 2.0
            && turn.abs() <= limit * length + YAW_ROUNDING;
        ArcPiece {
            run: Run { gear: run.gear, waypoints: waypoints[range].to_vec() },
            arc: is_exact.then_some(arc),
            is_full_lock: is_exact && turn.abs() >= FULL_LOCK * limit * length,
        }
    };
    let (mut pieces, mut from) = (Vec::new(), 0);
    while from + 1 < graph.len() {
        let corner = from + first_corner(&graph[from..]);
        pieces.push(piece(from..=corner));
        from = corner;
    }
    pieces
}

/// The length and the turn of the arc between two waypoints.
fn step(pair: &[Waypoint]) -> (f64, f64) {
    let (chord, turn) =
        (pair[0].pose.distance(&pair[1].pose), wrap(pair[1].pose.yaw - pair[0].pose.yaw));
    (if turn.abs() < 1e-6 { chord } else { chord * turn / 2.0 / (turn / 2.0).sin() }, turn)
}

/// Where a `graph` of two or more points stops being a straight line.
fn first_corner(graph: &[(f64, f64)]) -> usize {
    let from_first = |i: usize| (graph[i].0 - graph[0].0, graph[i].1 - graph[0].1);
    // The slopes of the lines that pass near enough to every point so far.
    let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
    for end in 1..graph.len() {
        let (length, turn) = from_first(end);
        let slope = turn / length;
        if end > 1 && !(least..=most).contains(&slope) {
            let off = |i: &usize| (from_first(*i).1 - slope * from_first(*i).0).abs();
            return (1..end).max_by(|a, b| off(a).total_cmp(&off(b))).unwrap_or(1);
        }
        least = least.max(slope - YAW_ROUNDING / length);
        most = most.min(slope + YAW_ROUNDING / length);
    }
    graph.len() - 1
}

/// A path that was sampled evenly has steps in which one arc ends and the next begins. This adds a
/// waypoint there.
fn with_junctions(run: &Run) -> Vec<Waypoint> {
    let steps: Vec<(f64, f64)> = run.waypoints.windows(2).map(step).collect();
    let curvature = |i: usize| steps[i].1 / steps[i].0;
    let agree = |a: usize, b: usize| {
        a.max(b) >= steps.len()
            || (curvature(a) * steps[b].0 - steps[b].1).abs() <= 2.0 * YAW_ROUNDING
    };
    let junction = |i: usize| -> Option<Pose> {
        let (before, after) = (i.checked_sub(1)?, Some(i + 1).filter(|i| *i < steps.len())?);
        let share = (curvature(i) - curvature(after)) / (curvature(before) - curvature(after));
        let is_junction = agree(before.wrapping_sub(1), before)
            && agree(after + 1, after)
            && !(agree(before, i) || agree(after, i))
            && (0.0..1.0).contains(&share);
        let sign = run.gear.sign();
        is_junction.then(|| {
            run.waypoints[i].pose.driven(sign * share * steps[i].0, sign * curvature(before))
        })
    };
    let mut waypoints = Vec::with_capacity(run.waypoints.len());
    for (index, waypoint) in run.waypoints.iter().enumerate() {
        waypoints.push(*waypoint);
        waypoints.extend(junction(index).map(|pose| Waypoint { pose, ..*waypoint }));
    }
    waypoints
}
