//! The fastest speeds that one curve allows, at nodes a fraction of a span apart.

use super::ramp::Passage;
use super::{DrivingStyle, HEADROOM, SHORTEST_RAMP};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Curve;
use crate::model::vehicle::Gear;
use crate::planning::problem::Problem;

/// Each has a speed limit of its own.
const CELLS_PER_SPAN: usize = 3;

/// The speeds before smoothing. Between two nodes the acceleration is constant.
pub(super) struct SpeedEnvelope {
    pub style: DrivingStyle,
    /// The speed and acceleration at which the smoothed motion enters the curve.
    pub entry: [f64; 2],
    /// m along the curve. Smoothing delays the motion by half a ramp, so the first node is where
    /// the car is by then.
    pub distances: Vec<f64>,
    /// The square of the speed at each.
    pub squares: Vec<f64>,
}

impl SpeedEnvelope {
    pub fn new(
        curve: &Curve,
        gear: Gear,
        entry: [f64; 2],
        style: DrivingStyle,
        problem: &Problem,
    ) -> Result<Self, Refusal> {
        let limits = &problem.request.limits;
        let (top, length) = (limits.top_speed(gear), curve.length());
        let ([speed, acceleration], ramp) = enter(entry, style, top, length, problem);
        let style = DrivingStyle { ramp, ..style };
        let first = speed * ramp / 2.0 + acceleration * ramp * ramp / 12.0;
        let first_square = (speed + acceleration * ramp / 2.0).max(0.0).powi(2);

        let cells = cells(curve, top, problem);
        let mut distances = vec![first];
        distances.extend(
            cells.iter().map(|cell| cell.to).filter(|&to| to > first + 1e-3 * (length - first)),
        );
        if first >= length || first_square > 2.0 * limits.max_deceleration * (length - first) {
            return Err(Refusal::at(Reason::Acceleration, problem.request.start.pose).when(0.0));
        }
        let last = distances.len() - 1;
        let mut caps = node_caps(&cells, &distances, 0.0);
        let mut squares = node_caps(&cells, &distances, ramp / 2.0);
        (caps[last], squares[last], squares[0]) = (0.0, 0.0, first_square);

        let brisk = [style.acceleration, style.deceleration];
        limit_slopes(&mut squares, &distances, |_, _, way| brisk[way]);
        // Picking up a little speed between two turns is not worth a hard push. The best balance of
        // time and jerk gives each hill an acceleration in proportion to its height.
        let hills = squares.clone();
        limit_slopes(&mut squares, &distances, |node, square, way| {
            let reach = top * top / brisk[way];
            let near = |i: &usize| (distances[*i] - distances[node]).abs() <= reach;
            let higher = |peak: f64, i: usize| peak.max(hills[i]);
            let peak = match way {
                0 => (node..=last).take_while(near).fold(square, higher),
                _ => (0..=node).rev().take_while(near).fold(square, higher),
            };
            let height = if square > 0.0 { 1.0 - (square / peak).sqrt() } else { 1.0 };
            brisk[way] * (height.clamp(0.05, 1.0) * style.ease + 1.0 - style.ease)
        });
        // A moving start may have to brake harder than is comfortable.
        let needed = (1..=last).map(|i| (first_square - caps[i]) / (2.0 * (distances[i] - first)));
        let braking = needed.fold(style.deceleration, f64::max).min(limits.max_deceleration);
        for i in 1..last {
            squares[i] =
                squares[i].max(squares[i - 1] - 2.0 * braking * (distances[i] - distances[i - 1]));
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
    style: DrivingStyle,
    top: f64,
    length: f64,
    problem: &Problem,
) -> ([f64; 2], f64) {
    let limits = &problem.request.limits;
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

/// Lowers the inner `squares` until they rise no faster than an acceleration allows, forwards (way
/// 0) and backwards (way 1). `rate` picks it at the foot of each rise, from the node and its square.
fn limit_slopes(squares: &mut [f64], distances: &[f64], rate: impl Fn(usize, f64, usize) -> f64) {
    let last = squares.len() - 1;
    for way in [1, 0] {
        let mut slope = None;
        for step in 1..last {
            let (from, to) =
                if way == 0 { (step - 1, step) } else { (last + 1 - step, last - step) };
            if squares[to] <= squares[from] {
                slope = None;
                continue;
            }
            let slope = *slope.get_or_insert_with(|| rate(from, squares[from], way));
            squares[to] = squares[to]
                .min(squares[from] + 2.0 * slope * (distances[to] - distances[from]).abs());
        }
    }
}

/// A stretch of the curve with the square of its speed limit.
struct SpeedCell {
    from: f64,
    to: f64,
    square: f64,
}

fn cells(curve: &Curve, top: f64, problem: &Problem) -> Vec<SpeedCell> {
    let (wheelbase, limits) = (problem.request.vehicle.wheelbase, &problem.request.limits);
    let parts = CELLS_PER_SPAN;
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
            let square = if problem.settings.refinement { square } else { top * top };
            // A curve with no bound at all fails the proof; it only must not stall the timing.
            cells.push(SpeedCell { from, to, square: square.max(1e-8 * top * top) });
            from = to;
        }
    }
    cells
}

/// The square of the speed limit at each node, when every cell's limit also holds for `lead`
/// seconds before and after it. Averaging over twice that time then cannot break a limit.
fn node_caps(cells: &[SpeedCell], distances: &[f64], lead: f64) -> Vec<f64> {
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
