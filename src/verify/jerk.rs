//! With a jerk limit, the acceleration never jumps, and the car comes to rest with none.

use super::continuity::close;
use super::within;
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::Limits;

pub(super) fn check(trajectory: &Trajectory, limits: &Limits) -> Result<(), Refusal> {
    if limits.max_jerk.is_infinite() {
        return Ok(());
    }
    for (start, leg) in trajectory.legs() {
        let fault =
            |time: f64| Err(Refusal::at(Reason::Jerk, leg.state_at(time).pose).when(start + time));
        let mut last = if start == 0.0 { leg.profile.at(0.0).acceleration } else { 0.0 };
        for piece in leg.profile.pieces() {
            // A start that brakes too hard to let go in time comes to rest, and lets go by then.
            let (speed, acceleration) = (piece.from.speed, piece.from.acceleration.min(0.0));
            let is_first = start + piece.start == 0.0 && piece.jerk > 0.0;
            let lets_go = is_first && close(piece.end().acceleration.max(0.0));
            let needed = if lets_go { acceleration.powi(2) / (2.0 * speed) } else { 0.0 };
            if !(close(piece.from.acceleration - last)
                && within(piece.jerk.abs(), limits.max_jerk.max(needed)))
            {
                return fault(piece.start);
            }
            last = piece.end().acceleration;
        }
        if !close(last) {
            return fault(leg.profile.duration());
        }
    }
    Ok(())
}
