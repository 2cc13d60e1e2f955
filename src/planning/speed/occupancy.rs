//! When each stretch of a curve is taken by a moving obstacle.

use super::SpeedEnvelope;
use crate::model::geometry::{Frame, Rect};
use crate::model::trajectory::Curve;
use crate::model::vehicle::Gear;
use crate::model::world::Mover;
use crate::planning::problem::Problem;
use crate::verify::eased;

/// s: how finely the ends of a taken time are found
const TICK: f64 = 0.05;

/// For each cell between two nodes of an envelope, the times at which the body may not be in it.
pub(super) struct Occupancy {
    taken: Vec<Vec<[f64; 2]>>,
    /// The same for standing at the first node, where the car already is.
    at_start: Vec<[f64; 2]>,
}

impl Occupancy {
    /// Looks at the times from `window[0]` to `window[1]`.
    pub fn new(
        envelope: &SpeedEnvelope,
        curve: &Curve,
        gear: Gear,
        window: [f64; 2],
        problem: &Problem,
    ) -> Self {
        let frame = |distance: &f64| curve.body_frame(curve.locate(*distance), gear);
        let frames: Vec<Frame> = envelope.distances.iter().map(frame).collect();
        let (body, style) = (problem.request.vehicle.body(), envelope.style);
        // Smoothing moves the car along its curve by up to a · ramp² / 24.
        let blur = style.acceleration.max(style.deceleration) * style.ramp.powi(2) / 24.0;
        let start = problem.request.start.pose.frame();
        // The start cannot move, so near it only half the room that it has is asked for.
        let room_at_start = |mover: &Mover| {
            let (usual, gap) =
                (mover.clearance(0.0, &problem.request.limits), mover.gap(0.0, &start, &body));
            let escapes = eased(usual, gap, problem.request.may_escape) < usual;
            if escapes { gap / 2.0 - usual } else { (gap - usual).max(0.0) / 2.0 }
        };
        let movers: Vec<_> =
            problem.world.movers().map(|mover| (mover, room_at_start(&mover))).collect();
        let times = |frame: &Frame, rect: &Rect, margin: f64| {
            let is_near_start =
                (frame.origin - start.origin).norm() < problem.request.vehicle.length();
            let mut times = Vec::new();
            for (mover, room) in &movers {
                let margin = if is_near_start { margin.min(*room) } else { margin };
                add_taken_times(mover, frame, rect, margin, window, problem, &mut times);
            }
            times
        };
        let cell = |pair: &[Frame]| {
            let next = pair[0].relative(&pair[1]);
            times(
                &pair[0],
                &body.swept(&next, &next),
                style.margin + blur + 0.01 * problem.request.vehicle.width,
            )
        };
        Self {
            taken: frames.windows(2).map(cell).collect(),
            at_start: times(&frames[0], &body, 1e-3),
        }
    }

    /// Whether the body may be in `cell` from `from` to `to`.
    pub fn is_free(&self, cell: usize, from: f64, to: f64) -> bool {
        misses(&self.taken[cell], from, to)
    }

    /// Whether the body may stand at `node` from `from` to `to`.
    pub fn may_stand(&self, node: usize, from: f64, to: f64) -> bool {
        misses(node.checked_sub(1).map_or(&self.at_start, |cell| &self.taken[cell]), from, to)
    }
}

fn misses(taken: &[[f64; 2]], from: f64, to: f64) -> bool {
    taken.iter().all(|&[first, last]| to < first || last < from)
}

fn add_taken_times(
    mover: &Mover,
    frame: &Frame,
    rect: &Rect,
    margin: f64,
    [from, to]: [f64; 2],
    problem: &Problem,
    times: &mut Vec<[f64; 2]>,
) {
    let limits = &problem.request.limits;
    let (closing, around) = (limits.clearance_growth, rect.half.norm() + mover.radius());
    let (mut time, mut free_at, mut since) = (from, from, None);
    while time < to {
        let seen = frame.relative(&mover.frame_at(time));
        let required = mover.clearance(time, limits) + margin;
        let mut spare = (seen.origin - rect.centre).norm() - around - required;
        if spare < around {
            spare = mover.gap_seen_at(&seen, rect) - required;
        }
        if spare <= 0.0 {
            since = since.or(Some(free_at));
            // Overlap shows no depth, so the steps through it grow with the time already taken.
            let taken = since.map_or(0.0, |since| time - since);
            time += mover.time_to_close(time, -spare, closing).max(TICK).max(0.03 * taken);
        } else {
            times.extend(since.take().map(|since| [since, time]));
            free_at = time + mover.time_to_close(time, spare, closing);
            time = free_at.max(time + TICK);
        }
    }
    times.extend(since.map(|since| [since, f64::INFINITY]));
}
