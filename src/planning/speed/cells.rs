//! The fastest that each short stretch of a curve may be driven.

use super::HEADROOM;
use crate::model::spline::Span;
use crate::model::trajectory::{Curve, SpeedLimit};
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;

/// Each has a speed limit of its own.
const CELLS_PER_SPAN: usize = 5;

/// vehicle widths: the longest cell where speed zones or moving obstacles are looked up by the cell.
const LONGEST_CELL: f64 = 0.5;

/// The share of the top speed that a curve with no bound at all gets. It fails the proof, and only
/// must not stall the timing.
const SLOWEST: f64 = 1e-4;

/// Cells from end to end of `curve`, each with the speed that its bend, the zones round it, the
/// curve's own limits and the `extra` ones allow.
pub(super) fn cells(
    curve: &Curve,
    gear: Gear,
    extra: &[SpeedLimit],
    problem: &Problem,
) -> Vec<SpeedLimit> {
    let (vehicle, limits, world) =
        (&problem.request.vehicle, &problem.request.limits, problem.world);
    let (top, body, has_zones) =
        (limits.top_speed(gear), problem.request.body().bounds, world.has_speed_zones());
    let looks_up = has_zones || world.movers().next().is_some();
    let longest = if looks_up { LONGEST_CELL * vehicle.width } else { f64::INFINITY };
    let speed_on = |span: &Span| {
        if !problem.settings.refinement {
            return top;
        }
        let bend = span.bend();
        let steering = limits.max_steering_rate
            * (1.0 + (vehicle.wheelbase * bend.least_curvature).powi(2))
            / (vehicle.wheelbase * bend.sharpness.abs());
        let turning = limits.max_lateral_acceleration / bend.curvature.abs();
        top.min((HEADROOM * turning).sqrt()).min(HEADROOM * steering)
    };
    let mut cells: Vec<SpeedLimit> = Vec::with_capacity(CELLS_PER_SPAN * curve.spans().len());
    for (index, span) in curve.spans().iter().enumerate() {
        let (start, end) = (curve.distance_to(index), curve.distance_to(index + 1));
        // Where the top speed has been allowed so far, one look mostly shows that it still is.
        let is_gentle = cells.last().is_some_and(|cell| cell.speed == top) && speed_on(span) == top;
        let least = if is_gentle && !looks_up { 1 } else { CELLS_PER_SPAN };
        let parts = least.max(((end - start) / longest).ceil().min(1e4) as usize);
        let (mut from, step) = (start, 1.0 / parts as f64);
        for part in 1..=parts {
            let u = part as f64 * step;
            let to = if part == parts { end } else { start + span.length_to(u) };
            let mut speed = if is_gentle { top } else { speed_on(&span.part(u - step, u)) };
            if has_zones {
                // From the middle of the cell, with a little to spare for the proof.
                let reach = 0.55 * (to - from) * body.sweep_rate(limits.max_curvature);
                let middle = curve.frame_at((from + to) / 2.0, gear);
                speed = speed.min(world.speed_limit(&middle, &body, reach));
            }
            cells.push(SpeedLimit { from, to, speed: speed.max(SLOWEST * top) });
            from = to;
        }
    }
    overlay(cells, curve.speed_limits().iter().chain(extra))
}

/// Splits the cells at the ends of `limits`, and lowers those within.
fn overlay<'a>(
    cells: Vec<SpeedLimit>,
    limits: impl Iterator<Item = &'a SpeedLimit> + Clone,
) -> Vec<SpeedLimit> {
    let mut ends: Vec<f64> = limits.clone().flat_map(|limit| [limit.from, limit.to]).collect();
    if ends.is_empty() {
        return cells;
    }
    ends.sort_by(f64::total_cmp);
    let mut ends = ends.into_iter().peekable();
    let mut split = Vec::with_capacity(cells.len() + ends.len());
    for mut cell in cells {
        while let Some(end) = ends.next_if(|&end| end < cell.to) {
            if end > cell.from {
                split.push(SpeedLimit { to: end, ..cell });
                cell.from = end;
            }
        }
        split.push(cell);
    }
    for limit in limits {
        let first = split.partition_point(|cell| cell.to <= limit.from);
        for cell in split[first..].iter_mut().take_while(|cell| cell.from < limit.to) {
            cell.speed = cell.speed.min(limit.speed);
        }
    }
    split
}
