use super::*;
use crate::model::geometry::wrap;
use crate::planning::solver::assert_gradient;
use crate::planning::testing::{shake, with_problem};

#[test]
fn each_term_has_the_gradient_of_its_value() {
    with_problem(|problem, route| {
        let mut shape = Shape::new(problem, route).unwrap();
        shake(&mut shape.controls, 0.1);
        shape
            .check_constraints(2.0, true)
            .expect("the shaken spline should fail, so that its hinges are active");
        let (full, controls) =
            (ShapeCost { chord_damping: 1.0, ..shape.cost.clone() }, &shape.controls);
        assert!(!full.anchors.is_empty() && !full.deviation_limits.is_empty());
        assert_gradient(&full, controls);

        // Each kind alone too, so that a large term cannot hide a wrong small one.
        let mut smooth =
            ShapeCost { anchors: Vec::new(), deviation_limits: Vec::new(), ..full.clone() };
        for span in &mut smooth.spans {
            (span.curvature_cap, span.sharpness_cap) = (f64::INFINITY, f64::INFINITY);
        }
        assert_gradient(&smooth, controls);
        assert_gradient(&ShapeCost { anchors: full.anchors.clone(), ..smooth.clone() }, controls);
        assert_gradient(
            &ShapeCost { deviation_limits: full.deviation_limits.clone(), ..smooth },
            controls,
        );
    });
}

#[test]
fn the_ends_and_the_cusp_hold_for_any_variables() {
    with_problem(|problem, route| {
        let mut shape = Shape::new(problem, route).unwrap();
        shake(&mut shape.controls, 0.3);
        let curves = shape.curves();
        let pose = |leg: usize, distance| {
            curves[leg].1.body_frame(curves[leg].1.locate(distance), curves[leg].0).pose()
        };
        let pairs = [
            (pose(0, 0.0), problem.request.start.pose),
            (pose(0, 99.0), pose(1, 0.0)),
            (pose(1, 99.0), problem.request.goal),
        ];
        for (a, b) in pairs {
            assert!(a.distance(&b) < 1e-9 && wrap(a.yaw - b.yaw).abs() < 1e-9);
        }
        assert!(
            (curves[0].1.spans()[0].curvature(0.0) - problem.request.start.curvature).abs() < 1e-12
        );
    });
}
