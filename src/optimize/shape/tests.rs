use super::*;
use crate::geometry::wrap;
use crate::optimize::solve::assert_gradient;
use crate::optimize::testing::{shake, with_task};

#[test]
fn each_term_has_the_gradient_of_its_value() {
    with_task(|task, route| {
        let mut shape = Shape::new(task, route).unwrap();
        shake(&mut shape.net, 0.1);
        shape.survey(2.0).expect("the shaken spline should fail, so that its hinges are active");
        let (full, net) = (ShapeCost { strain: 1.0, ..shape.cost.clone() }, &shape.net);
        assert!(!full.anchors.is_empty() && !full.leashes.is_empty());
        assert_gradient(&full, net);

        // Each kind alone too, so that a large term cannot hide a wrong small one.
        let mut smooth = ShapeCost { anchors: Vec::new(), leashes: Vec::new(), ..full.clone() };
        for span in &mut smooth.spans {
            (span.curvature_cap, span.sharpness_cap) = (f64::INFINITY, f64::INFINITY);
        }
        assert_gradient(&smooth, net);
        assert_gradient(&ShapeCost { anchors: full.anchors.clone(), ..smooth.clone() }, net);
        assert_gradient(&ShapeCost { leashes: full.leashes.clone(), ..smooth }, net);
    });
}

#[test]
fn the_ends_and_the_cusp_hold_for_any_variables() {
    with_task(|task, route| {
        let mut shape = Shape::new(task, route).unwrap();
        shake(&mut shape.net, 0.3);
        let curves = shape.curves();
        let pose = |leg: usize, distance| {
            curves[leg].1.body_frame(curves[leg].1.locate(distance), curves[leg].0).pose()
        };
        let pairs = [
            (pose(0, 0.0), task.request.start.pose),
            (pose(0, 99.0), pose(1, 0.0)),
            (pose(1, 99.0), task.request.goal),
        ];
        for (a, b) in pairs {
            assert!(a.distance(&b) < 1e-9 && wrap(a.yaw - b.yaw).abs() < 1e-9);
        }
        assert!(
            (curves[0].1.spans()[0].curvature(0.0) - task.request.start.curvature).abs() < 1e-12
        );
    });
}
