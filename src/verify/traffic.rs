//! The exact body keeps its distance from everything that moves, standstills included.
//!
//! The gap to an obstacle shrinks no faster than its speed and the car's top speed together, so the exact gap at
//! one instant proves a known time after it. Nothing is too fast or too thin for that.

use super::Conditions;
use super::clearance::RESOLUTION;
use crate::refusal::{Reason, Refusal};
use crate::trajectory::{Phase, Trajectory};
use crate::world::Mover;

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    let hits = conditions.world.movers().filter_map(|mover| {
        trajectory
            .phases()
            .iter()
            .find_map(|(start, phase)| first_hit(*start, phase, &mover, conditions))
    });
    match hits.min_by(f64::total_cmp) {
        Some(time) => {
            Err(Refusal::at(Reason::MovingObstacle, trajectory.state_at(time).pose).when(time))
        }
        None => Ok(()),
    }
}

/// The first time in `phase` at which there is no room to spare.
fn first_hit(start: f64, phase: &Phase, mover: &Mover, conditions: &Conditions) -> Option<f64> {
    let Conditions { vehicle, limits, .. } = conditions;
    let body = vehicle.body();
    let body_speed = match phase {
        Phase::Drive(leg) => limits.top_speed(leg.gear) * body.sweep_rate(limits.max_curvature),
        Phase::Stand(_) => 0.0,
    };
    let closing = body_speed + limits.clearance_growth;
    let mut elapsed = 0.0;
    while elapsed <= phase.duration() {
        let time = start + elapsed;
        let required = mover.clearance(time, limits);
        let spare = mover.gap(time, &phase.state_at(elapsed).pose.frame(), &body) - required;
        if spare.is_nan() || spare < RESOLUTION {
            return Some(time);
        }
        elapsed += mover.time_to_close(time, spare, closing);
    }
    None
}
