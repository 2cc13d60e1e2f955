//! The rear axle stays in the corridor round the path.
//!
//! A cubic lies in the hull of its four Bézier points, and a capsule is convex. So a stretch is
//! proved by one capsule that holds all four, and a stretch that no capsule holds is halved.

use crate::model::geometry::Corridor;
use crate::model::refusal::{Reason, Refusal};
use crate::model::spline::Span;
use crate::model::trajectory::Trajectory;

/// How often a span may be halved.
const MAX_DEPTH: u32 = 14;

/// A car that starts outside may get no farther out, and once it is in it must stay in.
pub(crate) fn check_corridor(trajectory: &Trajectory, corridor: &Corridor) -> Result<(), Refusal> {
    let (cursor, excess) = corridor.enter(trajectory.state_at(0.0).pose.position());
    let mut proof = Proof { corridor, cursor, excess };
    for (time, leg) in trajectory.legs() {
        for (index, span) in leg.curve.spans().iter().enumerate() {
            let span = span.shifted(leg.body_frame(index, 0.0).origin - span.position(0.0));
            proof.check(&span, [0.0, 1.0], MAX_DEPTH).map_err(|u| {
                let distance = leg.curve.distance_to(index) + span.length_to(u);
                Refusal::at(Reason::PathDeviation, leg.body_frame(index, u).pose())
                    .when(time + leg.profile.time_at(distance))
            })?;
            if proof.excess > 0.0 {
                let end = span.position(1.0);
                proof.excess =
                    corridor.around(end, &mut proof.cursor).excess_after(end, proof.excess);
            }
        }
    }
    Ok(())
}

struct Proof<'a> {
    corridor: &'a Corridor,
    cursor: usize,
    /// m that the car may still be outside
    excess: f64,
}

impl Proof<'_> {
    /// Fails with the `u` of the first stretch that is not proved.
    fn check(&mut self, span: &Span, [from, to]: [f64; 2], depth: u32) -> Result<(), f64> {
        let middle = (from + to) / 2.0;
        let centre = span.position(middle);
        if depth == 0 {
            self.cursor = self.corridor.roomiest(centre);
        }
        let capsule = self.corridor.around(centre, &mut self.cursor);
        if span.part(from, to).bezier().iter().all(|&point| capsule.room(point) >= -self.excess) {
            return Ok(());
        }
        let depth = depth.checked_sub(1).ok_or(from)?;
        self.check(span, [from, middle], depth)?;
        self.check(span, [middle, to], depth)
    }
}
