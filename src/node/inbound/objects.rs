//! Autoware's predicted objects as obstacles.

use std::f64::consts::PI;

use nalgebra::{Point3, Vector3};

use super::space::maybe_oriented;
use crate::model::invalid::Invalid;
use crate::node::messages as msg;
use crate::node::messages::autoware::{
    ObjectClassification, PredictedObject, PredictedObjects, PredictedPath, Shape,
};

/// The sides of the polygon that is drawn round a cylinder.
const SIDES: u8 = 12;

/// The most vertices that the paths of one object may repeat.
const MAX_REPEATED_VERTICES: usize = 10_000;

/// m within which a predicted path must stay, for its object to be standing.
const STANDING: f64 = 0.05;

/// Each path of each object is an obstacle of its own, however unlikely it is.
pub(super) fn obstacles(message: PredictedObjects) -> Result<msg::ObstacleArray, Invalid> {
    let mut obstacles = Vec::new();
    for (number, object) in
        message.objects.iter().enumerate().filter(|(_, object)| is_solid(object))
    {
        obstacles.extend(
            futures(object).map_err(|cause| Invalid::new(format!("object {number}: {cause}")))?,
        );
    }
    Ok(msg::ObstacleArray { header: message.header, obstacles })
}

fn is_solid(object: &PredictedObject) -> bool {
    let is_drivable = |class: &ObjectClassification| {
        matches!(
            class.label,
            ObjectClassification::OVER_DRIVABLE | ObjectClassification::UNDER_DRIVABLE
        )
    };
    !object
        .classification
        .iter()
        .max_by(|a, b| a.probability.total_cmp(&b.probability))
        .is_some_and(is_drivable)
}

fn futures(object: &PredictedObject) -> Result<Vec<msg::Obstacle>, Invalid> {
    let kinematics = &object.kinematics;
    let place = maybe_oriented(&kinematics.initial_pose_with_covariance.pose)?;
    let vertex = |[x, y]: [f64; 2]| {
        let placed = place * Point3::new(x, y, 0.0);
        msg::Point { x: placed.x, y: placed.y, z: placed.z }
    };
    let polygon: Vec<_> = outline(&object.shape)?.into_iter().map(vertex).collect();
    let paths: Vec<_> =
        kinematics.predicted_paths.iter().filter(|path| path.path.len() > 1).collect();
    if paths.is_empty() {
        // The twist is in the object's own frame.
        let msg::Vector3 { x, y, z } = kinematics.initial_twist_with_covariance.twist.linear;
        let [x, y, z] = (place * Vector3::new(x, y, z)).into();
        return Ok(vec![msg::Obstacle {
            polygon,
            velocity: msg::Vector3 { x, y, z },
            ..Default::default()
        }]);
    }
    if (paths.len() - 1) * polygon.len() > MAX_REPEATED_VERTICES {
        return Err(Invalid::new("its footprint has too many vertices for so many paths"));
    }
    let along = |path| msg::Obstacle {
        polygon: polygon.clone(),
        predicted_path: timed(path),
        ..Default::default()
    };
    Ok(paths.into_iter().map(along).collect())
}

/// No poses for a path that goes nowhere.
fn timed(PredictedPath { path, time_step, .. }: &PredictedPath) -> Vec<msg::TimedPose> {
    let stands = |pose: &msg::Pose| {
        let (a, b) = (path[0].position, pose.position);
        (a.x - b.x).hypot(a.y - b.y) < STANDING && pose.orientation == path[0].orientation
    };
    if path.iter().all(stands) {
        return Vec::new();
    }
    let timed = |(step, &pose): (usize, &msg::Pose)| msg::TimedPose {
        time_from_start: msg::Duration::from_seconds(step as f64 * time_step.seconds()),
        pose,
    };
    path.iter().enumerate().map(timed).collect()
}

/// In the object's own frame.
fn outline(Shape { kind, footprint, dimensions }: &Shape) -> Result<Vec<[f64; 2]>, Invalid> {
    let (x, y) = (dimensions.x / 2.0, dimensions.y / 2.0);
    let corner = |number: u8| {
        let half_side = PI / f64::from(SIDES);
        let (sin, cos) = (2.0 * half_side * f64::from(number)).sin_cos();
        [cos, sin].map(|share| share * x / half_side.cos())
    };
    match *kind {
        Shape::BOUNDING_BOX => Ok(vec![[x, y], [-x, y], [-x, -y], [x, -y]]),
        Shape::CYLINDER => Ok((0..SIDES).map(corner).collect()),
        Shape::POLYGON => {
            Ok(footprint.points.iter().map(|point| [point.x.into(), point.y.into()]).collect())
        }
        other => Err(Invalid::new(format!("there is no shape {other}"))),
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    /// A box of 4 m by 2 m at (10, 0), heading north.
    fn read(adjust: impl FnOnce(&mut PredictedObject)) -> Result<Vec<msg::Obstacle>, Invalid> {
        let mut object = PredictedObject::default();
        object.kinematics.initial_pose_with_covariance.pose =
            msg::Pose::planar(10.0, 0.0, FRAC_PI_2);
        object.shape.dimensions = msg::Vector3 { x: 4.0, y: 2.0, z: 1.5 };
        adjust(&mut object);
        Ok(obstacles(PredictedObjects { objects: vec![object], ..Default::default() })?.obstacles)
    }

    #[test]
    fn the_shape_and_the_twist_are_in_the_objects_frame() {
        let car =
            &read(|object| object.kinematics.initial_twist_with_covariance.twist.linear.x = 3.0)
                .unwrap()[0];
        let corner = car.polygon[0];
        assert!((corner.x - 9.0).abs() + (corner.y - 2.0).abs() < 1e-9);
        assert!(car.velocity.x.abs() + (car.velocity.y - 3.0).abs() < 1e-9);
    }

    #[test]
    fn a_cylinder_lies_within_its_polygon() {
        let polygon = &read(|object| object.shape.kind = Shape::CYLINDER).unwrap()[0].polygon;
        for pair in polygon.windows(2) {
            let middle =
                ((pair[0].x + pair[1].x) / 2.0 - 10.0).hypot((pair[0].y + pair[1].y) / 2.0);
            assert!((middle - 2.0).abs() < 1e-9);
        }
    }

    #[test]
    fn every_path_counts_and_one_that_goes_nowhere_stands() {
        let path = |y| PredictedPath {
            path: [0.0, y].map(|y| msg::Pose::planar(10.0, y, FRAC_PI_2)).into(),
            time_step: msg::Duration::from_seconds(0.5),
            confidence: 0.1,
        };
        let both =
            read(|object| object.kinematics.predicted_paths = vec![path(1.0), path(0.0)]).unwrap();
        assert_eq!(both[0].predicted_path[1].time_from_start.seconds(), 0.5);
        assert!(both[1].predicted_path.is_empty());
    }

    #[test]
    fn a_bridge_is_no_obstacle_and_an_unknown_shape_is_an_error() {
        let class = |label, probability| ObjectClassification { label, probability };
        assert!(
            read(|object| object.classification = vec![class(1, 0.2), class(11, 0.8)])
                .unwrap()
                .is_empty()
        );
        assert_eq!(
            read(|object| object.classification = vec![class(1, 0.8), class(11, 0.2)])
                .unwrap()
                .len(),
            1
        );
        assert!(read(|object| object.shape.kind = 3).unwrap_err().to_string().contains("object 0"));
    }
}
