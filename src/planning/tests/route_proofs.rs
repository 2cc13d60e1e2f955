//! The proofs that a trajectory keeps to its route, tried on planned curves.

use super::*;
use crate::model::geometry::{Corridor, Segment, Vec2};
use crate::model::trajectory::Trajectory;
use crate::verify::{check_corridor, check_route};

/// A smoothed drive round a corner, and the points of the corner itself.
fn corner(rng: &mut fastrand::Rng) -> (Trajectory, Vec<Vec2>) {
    let turn = Pose::new(20.0, 0.0, 0.3 + rng.f64());
    let path = vec![Pose::default(), Pose::new(10.0, 0.0, 0.0), turn, turn.driven(20.0, 0.0)];
    let request = Request::new(Default::default(), Default::default(), Default::default(), path[3]);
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
        check_route(&trajectory, &route, 4.0).map_err(|r| (r.reason, r.pose.unwrap().position()))
    };
    assert_eq!(check(&points), Ok(()));
    for missed in [Vec2::new(10.0, -9.0), points[0]] {
        let route = [points[0], points[2], missed, points[3]];
        assert_eq!(check(&route), Err((Reason::RouteNotFollowed, missed)));
    }
}
