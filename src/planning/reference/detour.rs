//! Picks a side for each obstacle that lies on the reference itself.
//!
//! A gradient cannot tell which way round an obstacle in the middle of the bumper to go. This is
//! the collision-free guiding path of the method, found on a small lattice beside the reference.

use super::ReferenceLeg;
use crate::model::geometry::{Frame, Rect, Vec2, left_of};
use crate::model::refusal::{Reason, Refusal};
use crate::model::world::Mover;
use crate::planning::problem::Problem;
use crate::planning::speed::Schedule;

/// Lanes in one vehicle width.
const LANES_PER_WIDTH: f64 = 6.0;

/// Half the size of the car's core: steps along, and widths across.
const CORE: [f64; 2] = [0.6, 0.4];

/// The cost of a cell for each lane that it lies beside the reference. A change of lane costs 1.
const OFFSET_COST: f64 = 0.03;

/// The cost of a cell in which the body has no room to spare.
const TIGHTNESS_COST: f64 = 8.0;

/// The middle of the car, round its rear axle. Cores `step` apart overlap, so not even a thin wall
/// fits between them.
fn core(step: f64, problem: &Problem) -> Rect {
    Rect {
        centre: Vec2::zeros(),
        half: Vec2::new(CORE[0] * step, CORE[1] * problem.request.vehicle.width),
    }
}

/// The paper's isCircleCollision(): whether the core hits something at evenly spaced `stations`.
pub(crate) fn core_collides(stations: &[Frame], problem: &Problem) -> bool {
    let core = core((stations[1].origin - stations[0].origin).norm(), problem);
    let inner = &stations[1..stations.len() - 1];
    inner
        .iter()
        .any(|frame| problem.world.clearance(&frame.shifted(problem.origin), &core, 1e-9) <= 0.0)
}

/// The cheapest line beside `reference_leg` along which the car's core is clear, or the pose at which all
/// are blocked. With a `schedule` and the leg's number in it, moving obstacles count too.
pub(crate) fn detour(
    reference_leg: &ReferenceLeg,
    problem: &Problem,
    schedule: Option<(&Schedule, usize)>,
) -> Result<ReferenceLeg, Refusal> {
    let vehicle = &problem.request.vehicle;
    let steps = (2.0 * reference_leg.length() / vehicle.wheelbase).ceil().max(2.0) as usize;
    let (stations, step) = (reference_leg.stations(steps), reference_leg.length() / steps as f64);
    let widest = problem.corridor.map_or(f64::INFINITY, |corridor| corridor.radii().1);
    let side = (problem.settings.max_detour.min(widest / vehicle.width) * LANES_PER_WIDTH) as usize;
    let lanes = 2 * side + 1;
    let offset = |lane: usize| (lane as f64 - side as f64) * vehicle.width / LANES_PER_WIDTH;
    let (core, body) = (core(step, problem), problem.request.body());
    let traffic_at = |index: usize| {
        let Some((schedule, leg)) = schedule else { return Vec::new() };
        let time = |shift: f64| schedule.time_at(leg, (index as f64 + shift) / steps as f64);
        let reach = offset(lanes - 1) + vehicle.width / 2.0;
        traffic_near(
            &stations[index].shifted(problem.origin),
            reach,
            [-0.5, 0.0, 0.5].map(time),
            problem,
        )
    };
    let cell_cost = |index: usize, lane: usize, traffic: &[MoverAtTime]| {
        let station = &stations[index];
        let frame = station.shifted(problem.origin + left_of(station.axis) * offset(lane));
        let mut room = problem.world.clearance(&frame, body, vehicle.width / 2.0);
        if room <= 0.0 && problem.world.clearance(&frame, &core, 1e-9) <= 0.0 {
            return f64::INFINITY;
        }
        for MoverAtTime { mover, frame: place, clearance } in traffic {
            let seen = frame.relative(place);
            if body.bounds.point_contact(seen.origin).gap - mover.radius() - clearance
                < room.max(1e-9)
            {
                match mover.gap_seen_at(&seen, body) - clearance {
                    ..=0.0 => return f64::INFINITY,
                    spare => room = room.min(spare),
                }
            }
        }
        OFFSET_COST * lane.abs_diff(side) as f64
            + TIGHTNESS_COST * (1.0 - 2.0 * room / vehicle.width).powi(2)
    };

    let mut costs = vec![f64::INFINITY; lanes];
    costs[side] = 0.0;
    let mut parents = Vec::with_capacity(steps * lanes);
    for (index, station) in stations.iter().enumerate().skip(1) {
        let (before, traffic) = (costs.clone(), traffic_at(index));
        for (lane, cost) in costs.iter_mut().enumerate() {
            let changes = (lane.saturating_sub(1)..lanes.min(lane + 2))
                .map(|from| (from, before[from] + from.abs_diff(lane) as f64));
            let (from, arriving) =
                changes.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((lane, f64::INFINITY));
            parents.push(from);
            *cost = match index {
                _ if arriving.is_infinite() => arriving,
                _ if index == steps && lane == side => arriving,
                _ if index == steps => f64::INFINITY,
                _ => arriving + cell_cost(index, lane, &traffic),
            };
        }
        if costs.iter().all(|cost| cost.is_infinite()) {
            return Err(Refusal::at(
                Reason::PathBlocked,
                problem.request.to_world(&station.pose()),
            ));
        }
    }
    let (mut lane, mut offsets) = (side, vec![0.0; steps + 1]);
    for index in (1..steps).rev() {
        lane = parents[index * lanes + lane];
        offsets[index] = offset(lane);
    }
    Ok(reference_leg.offset(&stations, &offsets))
}

/// A moving obstacle at one time.
struct MoverAtTime<'a> {
    mover: Mover<'a>,
    frame: Frame,
    clearance: f64,
}

/// The moving obstacles at `times`, where they may leave the body at `frame` less than `reach` to spare.
fn traffic_near<'a>(
    frame: &Frame,
    reach: f64,
    times: [f64; 3],
    problem: &Problem<'a>,
) -> Vec<MoverAtTime<'a>> {
    let (body, limits) = (problem.request.body().bounds, &problem.request.limits);
    let sightings = problem.world.movers().flat_map(|mover| {
        times.map(|time| MoverAtTime {
            mover,
            frame: mover.frame_at(time),
            clearance: mover.clearance(time, limits),
        })
    });
    let is_near = |other: &MoverAtTime| {
        let gap = body.point_contact(frame.to_local(other.frame.origin)).gap;
        gap - other.mover.radius() - other.clearance < reach
    };
    sightings.filter(is_near).collect()
}
