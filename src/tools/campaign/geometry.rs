//! Distances the plain way. Nothing here is shared with the verifier.

use crate::model::geometry::Pose;
use crate::model::vehicle::Vehicle;

pub(super) type Point = [f64; 2];

/// `local`, which is given relative to `pose`, in the frame of the pose.
pub(super) fn place(pose: &Pose, [x, y]: Point) -> Point {
    let (sin, cos) = pose.yaw.sin_cos();
    [pose.x + cos * x - sin * y, pose.y + sin * x + cos * y]
}

pub(super) fn body(vehicle: &Vehicle, pose: &Pose) -> [Point; 4] {
    let (front, rear, side) =
        (vehicle.wheelbase + vehicle.front_overhang, -vehicle.rear_overhang, vehicle.width / 2.0);
    [[front, side], [rear, side], [rear, -side], [front, -side]].map(|corner| place(pose, corner))
}

pub(super) fn between(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// The middle and the radius of a circle round `points`.
pub(super) fn circle(points: &[Point]) -> (Point, f64) {
    let middle = [0, 1]
        .map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
    (middle, points.iter().map(|&point| between(point, middle)).fold(0.0, f64::max))
}

pub(super) fn sides(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> + '_ {
    (0..polygon.len()).map(|index| (polygon[index], polygon[(index + 1) % polygon.len()]))
}

/// Positive if `p` is to the left of the line from `a` to `b`.
fn turn(a: Point, b: Point, p: Point) -> f64 {
    (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])
}

fn to_side(p: Point, (a, b): (Point, Point)) -> f64 {
    let along =
        ((p[0] - a[0]) * (b[0] - a[0]) + (p[1] - a[1]) * (b[1] - a[1])) / between(a, b).powi(2);
    let share = if along > 0.0 { along.min(1.0) } else { 0.0 };
    between(p, [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share])
}

/// The distance between two convex polygons that run anticlockwise; zero if they overlap.
pub(super) fn distance(one: &[Point], other: &[Point]) -> f64 {
    let holds = |polygon: &[Point], p: Point| {
        polygon.len() > 2 && sides(polygon).all(|(a, b)| turn(a, b, p) >= 0.0)
    };
    let splits = |(a, b), (c, d)| turn(a, b, c) * turn(a, b, d) < 0.0;
    if holds(one, other[0])
        || holds(other, one[0])
        || sides(one).any(|s| sides(other).any(|t| splits(s, t) && splits(t, s)))
    {
        return 0.0;
    }
    let one_way = |points: &[Point], polygon: &[Point]| {
        points
            .iter()
            .flat_map(|&point| sides(polygon).map(move |side| to_side(point, side)))
            .fold(f64::INFINITY, f64::min)
    };
    one_way(one, other).min(one_way(other, one))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_those_of_a_drawing() {
        let square = [[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]];
        assert_eq!(distance(&square, &[[5.0, 6.0]]), 5.0);
        assert_eq!(distance(&square, &[[-3.0, 3.0], [9.0, 3.0]]), 1.0);
        assert_eq!(distance(&square, &[[-3.0, 1.0], [9.0, 1.0]]), 0.0);
        assert_eq!(distance(&square, &[[1.0, 1.0]]), 0.0);
    }
}
