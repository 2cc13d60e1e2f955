//! Nav2 must plan for the vehicle that drives its paths.

use crate::model::geometry::{Body, Frame, Vec2, convex_hull, edges, left_of};
use crate::model::invalid::Invalid;

/// The share by which the length or the width may differ. Nav2 pads its outline.
const TOLERANCE: f64 = 0.1;

/// m by which they may differ in any case.
const PADDING: f64 = 0.05;

/// Fails unless a costmap's `outline`, which may lie anywhere, has about the size of `body`.
pub(in crate::node) fn check_costmap_footprint(
    outline: Vec<Vec2>,
    body: &Body,
) -> Result<(), Invalid> {
    Invalid::unless_within("the number of its corners", outline.len() as f64, 3.0, 256.0)?;
    outline
        .iter()
        .try_for_each(|corner| Invalid::unless_coordinates("a corner", corner.as_slice()))?;
    let [theirs, ours] = [outline, body.corners_at(&Frame::IDENTITY)].map(size);
    let agrees =
        |axis: usize| (theirs[axis] - ours[axis]).abs() <= TOLERANCE * ours[axis] + PADDING;
    if agrees(0) && agrees(1) {
        return Ok(());
    }
    Err(Invalid::new(format!(
        "the costmap's footprint is {:.2} by {:.2} m, and the vehicle {:.2} by {:.2} m; set \
         `footprint` in Nav2's costmaps to the vehicle's outline",
        theirs[0], theirs[1], ours[0], ours[1]
    )))
}

/// The length and the width of the narrowest rectangle round `corners`.
fn size(corners: Vec<Vec2>) -> [f64; 2] {
    let hull = convex_hull(corners);
    let extent = |axis: Vec2| {
        let along = hull.iter().map(|corner| corner.dot(&axis));
        along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min)
    };
    let axes = edges(&hull).filter_map(|edge| (edge.b - edge.a).try_normalize(1e-9));
    let sizes = axes.map(|axis| [extent(axis), extent(left_of(axis))]);
    sizes.min_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::Pose;
    use crate::model::vehicle::Vehicle;

    #[test]
    fn a_padded_outline_agrees_wherever_it_is_and_a_small_robots_does_not() {
        let check = |x: f64, y: f64| {
            let frame = Pose::new(40.0, -7.0, 1.1).frame();
            let corners = [[x, y], [-x, y], [-x, -y], [x, -y]].map(|it| frame.to_world(it.into()));
            check_costmap_footprint(corners.into(), &Vehicle::default().body_with(None))
        };
        assert!(check(2.46, 0.94).is_ok());
        let cause = check(0.23, 0.22).unwrap_err().to_string();
        assert!(cause.contains("0.46 by 0.44 m, and the vehicle 4.90 by 1.86 m"), "{cause}");
    }
}
