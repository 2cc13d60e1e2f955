//! The fastest speeds that one curve allows, at nodes a fraction of a span apart.

use super::ramp::Passage;
use super::{HEADROOM, SHORTEST_RAMP, Style};
use crate::optimize::{Task, knob};
use crate::refusal::{Reason, Refusal};
use crate::trajectory::Curve;
use crate::vehicle::Gear;

/// The speeds before smoothing. Between two nodes the acceleration is constant.
pub(super) struct Envelope {
    pub style: Style,
    /// The speed and acceleration at which the smoothed motion enters the curve.
    pub entry: [f64; 2],
    /// m along the curve. Smoothing delays the motion by half a ramp, so the first node is where
    /// the car is by then.
    pub distances: Vec<f64>,
    /// The square of the speed at each.
    pub squares: Vec<f64>,
}

impl Envelope {
    pub fn new(
        curve: &Curve,
        gear: Gear,
        entry: [f64; 2],
        style: Style,
        task: &Task,
    ) -> Result<Self, Refusal> {
        let limits = &task.request.limits;
        let (top, length) = (limits.top_speed(gear), curve.length());
        let ([speed, acceleration], ramp) = enter(entry, style, top, length, task);
        let style = Style { ramp, ..style };
        let first = speed * ramp / 2.0 + acceleration * ramp * ramp / 12.0;
        let first_square = (speed + acceleration * ramp / 2.0).max(0.0).powi(2);

        let cells = cells(curve, top, task);
        let mut distances = vec![first];
        distances.extend(
            cells.iter().map(|cell| cell.to).filter(|&to| to > first + 1e-3 * (length - first)),
        );
        if first >= length || first_square > 2.0 * limits.max_deceleration * (length - first) {
            return Err(Refusal::at(Reason::Acceleration, task.request.start.pose).when(0.0));
        }
        let last = distances.len() - 1;
        let mut caps = node_caps(&cells, &distances, 0.0);
        let mut squares = node_caps(&cells, &distances, ramp / 2.0 * knob!("ERODE", 1.0));
        (caps[last], squares[last], squares[0]) = (0.0, 0.0, first_square);

        // Speed is gained and lost more gently near the top, where it buys the least time.
        let taper = |square: f64| 1.0 - knob!("TAPER", 0.5) * square / (top * top);
        for i in (1..last).rev() {
            let room = 2.0
                * style.deceleration
                * taper(squares[i + 1])
                * (distances[i + 1] - distances[i]);
            squares[i] = squares[i].min(squares[i + 1] + room);
        }
        // A moving start may have to brake harder than is comfortable.
        let needed = (1..=last).map(|i| (first_square - caps[i]) / (2.0 * (distances[i] - first)));
        let braking = needed.fold(style.deceleration, f64::max).min(limits.max_deceleration);
        for i in 1..last {
            let step = 2.0 * (distances[i] - distances[i - 1]);
            let reachable =
                squares[i - 1] + style.acceleration * taper(squares[i - 1].min(top * top)) * step;
            squares[i] = squares[i].min(reachable).max(squares[i - 1] - braking * step);
        }
        Ok(Self { style, entry: [speed, acceleration], distances, squares })
    }

    pub fn flat_out(&self) -> Vec<Passage> {
        self.squares.iter().map(|square| Passage { speed: square.sqrt(), wait: 0.0 }).collect()
    }
}

/// The entry state and the ramp that a leg can be driven with. A ramp carries the entry's
/// acceleration on for half its length, which must pass neither a speed limit nor the leg's end.
fn enter(
    [speed, acceleration]: [f64; 2],
    style: Style,
    top: f64,
    length: f64,
    task: &Task,
) -> ([f64; 2], f64) {
    let limits = &task.request.limits;
    let acceleration = acceleration.clamp(-limits.max_deceleration, limits.max_acceleration);
    let room = if acceleration > 0.0 { top - speed } else { -speed };
    let until_limit = if acceleration == 0.0 { f64::INFINITY } else { 2.0 * room / acceleration };
    let ramp =
        style.ramp.min((length / style.acceleration).sqrt()).min(length / speed).max(SHORTEST_RAMP);
    if until_limit < SHORTEST_RAMP {
        ([speed, 0.0], ramp)
    } else {
        ([speed, acceleration], ramp.min(until_limit))
    }
}

/// A stretch of the curve with the square of its speed limit.
struct Cell {
    from: f64,
    to: f64,
    square: f64,
}

fn cells(curve: &Curve, top: f64, task: &Task) -> Vec<Cell> {
    let (wheelbase, limits) = (task.request.vehicle.wheelbase, &task.request.limits);
    let parts = knob!("CELLS", 2.0) as usize;
    let mut cells = Vec::with_capacity(parts * curve.spans().len());
    for (index, span) in curve.spans().iter().enumerate() {
        let mut from = curve.distance_to(index);
        for part in 1..=parts {
            let u = part as f64 / parts as f64;
            let to = if part == parts {
                curve.distance_to(index + 1)
            } else {
                curve.distance_to(index) + span.length_to(u)
            };
            let bend = span.part(u - 1.0 / parts as f64, u).bend();
            let steering = limits.max_steering_rate
                * (1.0 + (wheelbase * bend.least_curvature).powi(2))
                / (wheelbase * bend.sharpness.abs());
            let turning = limits.max_lateral_acceleration / bend.curvature.abs();
            let square = (top * top).min(HEADROOM * turning).min((HEADROOM * steering).powi(2));
            // A curve with no bound at all fails the proof; it only must not stall the timing.
            cells.push(Cell { from, to, square: square.max(1e-8 * top * top) });
            from = to;
        }
    }
    cells
}

/// The square of the speed limit at each node, when every cell's limit also holds for `lead`
/// seconds before and after it. Averaging over twice that time then cannot break a limit.
fn node_caps(cells: &[Cell], distances: &[f64], lead: f64) -> Vec<f64> {
    let mut caps = vec![f64::INFINITY; distances.len()];
    let mut node = 0;
    for cell in cells {
        let reach = cell.square.sqrt() * lead;
        while node > 0 && distances[node] > cell.from - reach {
            node -= 1;
        }
        while node + 1 < distances.len() && distances[node + 1] <= cell.from - reach {
            node += 1;
        }
        for (cap, &distance) in caps[node..].iter_mut().zip(&distances[node..]) {
            *cap = cap.min(cell.square);
            if distance >= cell.to + reach {
                break;
            }
        }
    }
    caps
}
