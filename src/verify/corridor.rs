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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::{Pose, Segment, Vec2};
    use crate::model::request::Request;
    use crate::model::world::World;
    use crate::planning::{PlanSettings, plan};
    use crate::verify::check_route;

    /// A smoothed drive round a corner, and the points of the corner itself.
    fn corner(rng: &mut fastrand::Rng) -> (Trajectory, Vec<Vec2>) {
        let turn = Pose::new(20.0, 0.0, 0.3 + rng.f64());
        let path = vec![Pose::default(), Pose::new(10.0, 0.0, 0.0), turn, turn.driven(20.0, 0.0)];
        let request =
            Request::new(Default::default(), Default::default(), Default::default(), path[3]);
        let (points, request) =
            (path.iter().map(Pose::position).collect(), Request { path, ..request });
        let settings = PlanSettings::default().without_deadlines();
        let verified = plan(&request, &World::default(), &settings, &Default::default()).result;
        (Trajectory::clone(&verified.unwrap()), points)
    }

    #[test]
    fn a_corridor_a_hair_narrower_than_the_true_deviation_fails_and_a_wider_one_passes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            let (trajectory, points) = corner(&mut rng);
            let off = |p: Vec2| {
                let lines = points.windows(2).map(|pair| Segment { a: pair[0], b: pair[1] });
                lines.map(|line| (line.nearest(p) - p).norm()).fold(f64::INFINITY, f64::min)
            };
            let samples = trajectory.samples(1e-3).map(|(_, state)| off(state.pose.position()));
            let deviation = samples.fold(0.0, f64::max);
            let check = |radius: f64| {
                let points: Vec<_> = points.iter().map(|&point| (point, radius)).collect();
                check_corridor(&trajectory, &Corridor::new(&points).unwrap()).map_err(|r| r.reason)
            };
            assert_eq!(check(deviation - 1e-4), Err(Reason::PathDeviation));
            assert_eq!(check(deviation + 0.01), Ok(()));
        }
    }

    #[test]
    fn a_route_is_not_followed_if_a_part_is_left_out_or_passed_out_of_order() {
        let (trajectory, points) = corner(&mut fastrand::Rng::with_seed(2));
        let check = |points: &[Vec2]| {
            let route: Vec<Pose> = points.iter().map(|&point| Pose::at(point, 0.0)).collect();
            check_route(&trajectory, &route, 4.0)
                .map_err(|r| (r.reason, r.pose.unwrap().position()))
        };
        assert_eq!(check(&points), Ok(()));
        for missed in [Vec2::new(10.0, -9.0), points[0]] {
            let route = [points[0], points[2], missed, points[3]];
            assert_eq!(check(&route), Err((Reason::RouteNotFollowed, missed)));
        }
    }
}
