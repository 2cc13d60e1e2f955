//! Single fixes that lie metres off an otherwise steady path.

use std::borrow::Cow;

use crate::model::geometry::Pose;
use crate::model::vehicle::Vehicle;

/// The cosine of the angle within which the steps on either side carry straight on.
const CARRIES_ON: f64 = 0.8;

/// How many usual steps long a step along the path must be, to be a jump.
const JUMP: f64 = 2.5;

/// The numbers of the poses that a car could not have been at, given the two on either side.
pub(crate) fn outliers(path: &[Pose], vehicle: &Vehicle) -> Vec<usize> {
    let is_outlier = |near: &[Pose]| {
        let [a, b, odd, c, d] = [0, 1, 2, 3, 4].map(|index| near[index].position());
        let (there, back) = (odd - b, c - odd);
        if there.dot(&back) > 0.5 * (there.norm_squared() * back.norm_squared()).sqrt() {
            return false;
        }
        let (usual, bridge) = ((b - a).norm().max((d - c).norm()), c - b);
        let is_steady = usual < vehicle.length()
            && bridge.norm() < 3.0 * usual
            && [b - a, d - c].iter().all(|step| step.angle(&bridge).cos() > CARRIES_ON);
        let aside = bridge.perp(&there).abs() / bridge.norm();
        let farthest = there.norm().max(back.norm());
        is_steady
            && (aside > usual.max(vehicle.width / 2.0)
                || farthest > (JUMP * usual).max(vehicle.width))
    };
    (2..)
        .zip(path.windows(5))
        .filter(|(_, near)| is_outlier(near))
        .map(|(index, _)| index)
        .collect()
}

/// The path with each outlier put half way between its neighbours.
pub(super) fn without_outliers<'a>(path: &'a [Pose], vehicle: &Vehicle) -> Cow<'a, [Pose]> {
    let mut mended = Cow::Borrowed(path);
    for index in outliers(path, vehicle) {
        mended.to_mut()[index] = path[index - 1].towards(&path[index + 1], 0.5);
    }
    mended
}
