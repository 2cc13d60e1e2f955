//! Picks a side for each obstacle that lies on the reference itself.
//!
//! A gradient cannot tell which way round an obstacle in the middle of the bumper to go. This is
//! the collision-free guiding path of the method, found on a small lattice beside the reference.

use super::Guide;
use crate::geometry::{Frame, Pose, Rect, Vec2, left_of};
use crate::optimize::Task;

/// Lanes in one vehicle width.
const LANES_PER_WIDTH: f64 = 4.0;

/// The cheapest line beside `guide` along which the car's core is clear, or the pose at which all
/// are blocked. With a `schedule`, from distance to time, moving obstacles count too.
pub(crate) fn detour(
    guide: &Guide,
    task: &Task,
    schedule: Option<&dyn Fn(f64) -> f64>,
) -> Result<Guide, Pose> {
    let vehicle = &task.request.vehicle;
    let steps = (2.0 * guide.length() / vehicle.wheelbase).ceil().max(2.0) as usize;
    let (stations, step) = (guide.stations(steps), guide.length() / steps as f64);
    let side = (task.settings.max_detour * LANES_PER_WIDTH) as usize;
    let lanes = 2 * side + 1;
    let offset = |lane: usize| (lane as f64 - side as f64) * vehicle.width / LANES_PER_WIDTH;
    // Cores at neighbouring stations overlap, so not even a thin wall fits between them.
    let core = Rect { centre: Vec2::zeros(), half: Vec2::new(0.6 * step, 0.4 * vehicle.width) };
    let room = |index: usize, lane: usize| {
        let station = &stations[index];
        let frame = station.shifted(task.origin + left_of(station.axis) * offset(lane));
        let still = task.world.clearance(&frame, &core, vehicle.width / 2.0);
        let moving = schedule.map(|time_at| {
            let times = [-0.5, 0.0, 0.5].map(|shift| time_at((index as f64 + shift) * step));
            room_in_traffic(&frame, times, task)
        });
        still.min(moving.unwrap_or(still)) / (vehicle.width / 2.0)
    };

    let mut costs = vec![f64::INFINITY; lanes];
    costs[side] = 0.0;
    let mut parents = Vec::with_capacity(steps * lanes);
    for (index, station) in stations.iter().enumerate().skip(1) {
        let before = costs.clone();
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
                _ => match room(index, lane) {
                    ..=0.0 => f64::INFINITY,
                    room => {
                        arriving + 0.05 * lane.abs_diff(side) as f64 + 8.0 * (1.0 - room).powi(2)
                    }
                },
            };
        }
        if costs.iter().all(|cost| cost.is_infinite()) {
            return Err(station.pose());
        }
    }
    let (mut lane, mut offsets) = (side, vec![0.0; steps + 1]);
    for index in (1..steps).rev() {
        lane = parents[index * lanes + lane];
        offsets[index] = offset(lane);
    }
    Ok(guide.offset(&stations, &offsets))
}

/// The least room to spare between the body at `frame` and any moving obstacle at `times`.
fn room_in_traffic(frame: &Frame, times: [f64; 3], task: &Task) -> f64 {
    let (body, limits) = (task.request.vehicle.body(), &task.request.limits);
    let room = task.world.movers().flat_map(|mover| {
        times.map(|time| mover.gap(time, frame, &body) - mover.clearance(time, limits))
    });
    room.fold(f64::INFINITY, f64::min)
}
