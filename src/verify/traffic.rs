//! The exact body keeps its distance from everything that moves, standstills included.
//!
//! The gap to an obstacle shrinks no faster than its speed and the car's top speed together, so the
//! exact gap at one instant proves a known time after it. Nothing is too fast or too thin.

use super::Conditions;
use super::clearance::RESOLUTION;
use super::escape::ESCAPED;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::{Phase, Trajectory};
use crate::model::world::Mover;

pub(super) fn check(trajectory: &Trajectory, conditions: &Conditions) -> Result<(), Refusal> {
    keeps_clear_of(conditions.world.movers(), trajectory, conditions)
}

/// The same check for some of the world's moving obstacles. It is no proof of the trajectory.
pub(crate) fn keeps_clear_of<'a>(
    movers: impl Iterator<Item = Mover<'a>>,
    trajectory: &Trajectory,
    conditions: &Conditions,
) -> Result<(), Refusal> {
    let start = trajectory.state_at(0.0).pose.frame();
    let hits = movers.filter_map(|mover| {
        let usual = mover.clearance(0.0, conditions.limits);
        let gap = mover.gap(0.0, &start, conditions.body);
        let mut relief = usual - conditions.escape.eased(usual, gap);
        (trajectory.phases().iter())
            .find_map(|(start, phase)| first_hit(*start, phase, &mover, &mut relief, conditions))
    });
    match hits.min_by(f64::total_cmp) {
        Some(time) => {
            Err(Refusal::at(Reason::MovingObstacle, trajectory.state_at(time).pose).when(time))
        }
        None => Ok(()),
    }
}

/// The first time in `phase` at which there is no room to spare. `relief` is what an escaping car
/// may lack of its clearance, until it is out.
fn first_hit(
    start: f64,
    phase: &Phase,
    mover: &Mover,
    relief: &mut f64,
    conditions: &Conditions,
) -> Option<f64> {
    let Conditions { body, limits, .. } = conditions;
    let body_speed = match phase {
        Phase::Drive(leg) => leg.profile.top_speed() * body.bounds.sweep_rate(limits.max_curvature),
        Phase::Stand(_) => 0.0,
    };
    let closing = body_speed + limits.clearance_growth;
    let mut elapsed = 0.0;
    while elapsed <= phase.duration() {
        let time = start + elapsed;
        let gap = mover.gap(time, &phase.state_at(elapsed).pose.frame(), body);
        let beyond = gap - mover.clearance(time, limits);
        if beyond > ESCAPED {
            *relief = 0.0;
        }
        let spare = beyond + *relief;
        let next = elapsed + mover.time_to_close(time, spare, closing);
        // A step that gets nowhere proves nothing, and no NaN passes.
        if !(spare >= RESOLUTION && next > elapsed) {
            return Some(time);
        }
        elapsed = next;
    }
    None
}
