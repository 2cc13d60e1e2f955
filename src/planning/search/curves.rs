//! Dubins and Reeds-Shepp paths.
//!
//! Every word is a first arc, a middle with one free length, and a last arc. The distance between
//! the centres of the first and the last circle fixes that length, the bearing from one centre to
//! the other fixes the first arc, and the goal's heading fixes the last.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::model::geometry::{Arc, Pose, Vec2, angle_of, wrap};

/// Up to five arcs. Those not needed have no length.
pub(super) type Word = [Arc; 5];

/// A length of this many radii is rounding error, not a move and not a full circle short of one.
const NOISE: f64 = 1e-6;

const LEFT: f64 = 1.0;
const STRAIGHT: f64 = 0.0;
const RIGHT: f64 = -1.0;

/// Shows `visit` paths at full `curvature` from one pose to another, the shortest among them.
pub(super) fn words(
    from: &Pose,
    to: &Pose,
    curvature: f64,
    reverses: bool,
    mut visit: impl FnMut(Word),
) {
    for backwards in [false, true].into_iter().take(1 + usize::from(reverses)) {
        let goal = if backwards { to.relative(from) } else { from.relative(to) };
        for mirror in [1.0, -1.0] {
            let unit =
                Pose::new(goal.x * curvature, mirror * goal.y * curvature, mirror * goal.yaw);
            let visit = |word: Word| {
                let mut word = word.map(|arc| Arc {
                    distance: arc.distance / curvature,
                    curvature: arc.curvature * mirror * curvature,
                });
                if backwards {
                    word.reverse();
                    word = word.map(Arc::undone);
                }
                visit(word);
            };
            let mut family = Family::new(&unit, reverses, visit);
            match (reverses, backwards) {
                (false, _) => family.dubins(),
                (true, false) => family.symmetric_reeds_shepp(),
                (true, true) => {}
            }
            if reverses {
                family.lopsided_reeds_shepp();
            }
        }
    }
}

/// The words of radius 1 that start with a left arc.
struct Family<V> {
    yaw: f64,
    /// From the first circle's centre to that of a last left or right arc: distance and bearing.
    left: (f64, f64),
    right: (f64, f64),
    reverses: bool,
    visit: V,
}

impl<V: FnMut(Word)> Family<V> {
    fn new(goal: &Pose, reverses: bool, visit: V) -> Self {
        let frame = goal.frame();
        let [left, right] = [LEFT, RIGHT].map(|side| {
            let between = frame.to_world(Vec2::y() * side) - Vec2::y();
            (between.norm(), angle_of(between))
        });
        Self { yaw: goal.yaw, left, right, reverses, visit }
    }

    /// Completes a `middle` of (side, length) pairs that, with no first arc, would put the last
    /// centre at bearing `bearing`. A length that is NaN means that the word does not exist.
    fn word(&mut self, middle: &[(f64, f64)], last: f64, bearing: f64) {
        if bearing.is_nan() {
            return;
        }
        let turn = |angle: f64| match wrap(angle) {
            angle if angle < -NOISE && !self.reverses => angle + TAU,
            angle => angle,
        };
        let first = turn(if last == LEFT { self.left.1 } else { self.right.1 } - bearing);
        let turned: f64 = middle.iter().map(|(side, length)| side * length).sum();
        let ends = [(LEFT, first), (last, turn(last * (self.yaw - first - turned)))];
        let mut word = Word::default();
        for (arc, &(curvature, distance)) in
            word.iter_mut().zip(ends[..1].iter().chain(middle).chain(&ends[1..]))
        {
            *arc =
                Arc { distance: if distance.abs() <= NOISE { 0.0 } else { distance }, curvature };
        }
        (self.visit)(word);
    }

    /// CSC, with the straight driven in the direction of `sign`.
    fn straight(&mut self, sign: f64) {
        self.word(&[(STRAIGHT, sign * self.left.0)], LEFT, FRAC_PI_2 * (1.0 - sign));
        let u = sign * (self.right.0.powi(2) - 4.0 + NOISE * NOISE / 10.0).sqrt();
        self.word(&[(STRAIGHT, u)], RIGHT, (-2.0_f64).atan2(u));
    }

    fn dubins(&mut self) {
        self.straight(1.0);
        let u = TAU - 2.0 * (self.left.0 / 4.0).asin();
        self.word(&[(RIGHT, u)], LEFT, -u / 2.0);
    }

    /// The words that read the same from both ends: CSC, CCC, CCCC and CCSCC.
    fn symmetric_reeds_shepp(&mut self) {
        let (left, right) = (self.left.0, self.right.0);
        for sign in [1.0, -1.0] {
            self.straight(sign);
            let u = sign * 2.0 * (left / 4.0).asin();
            self.word(&[(RIGHT, u)], LEFT, FRAC_PI_2 * (1.0 - sign) - u / 2.0);
            let u = sign * ((2.0 + right) / 4.0).acos();
            self.word(&[(RIGHT, u), (LEFT, -u)], RIGHT, -FRAC_PI_2 - u);
            let u = sign * ((20.0 - right * right) / 16.0).acos();
            self.word(&[(RIGHT, u), (LEFT, u)], RIGHT, (u.cos() - 2.0).atan2(u.sin()));
            let (quarter, span) = (sign * FRAC_PI_2, (right * right - 4.0).sqrt());
            let middle = [(RIGHT, quarter), (STRAIGHT, sign * (span - 4.0)), (LEFT, quarter)];
            self.word(&middle, RIGHT, (-span).atan2(2.0 * sign));
        }
    }

    /// CCSC. Solving from the goal to the start gives CSCC.
    fn lopsided_reeds_shepp(&mut self) {
        for sign in [1.0, -1.0] {
            let (quarter, span) = ((RIGHT, sign * FRAC_PI_2), (self.left.0.powi(2) - 4.0).sqrt());
            self.word(&[quarter, (STRAIGHT, sign * (span - 2.0))], LEFT, (-span).atan2(2.0 * sign));
            self.word(&[quarter, (STRAIGHT, sign * (self.right.0 - 2.0))], RIGHT, -FRAC_PI_2);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shortest(from: &Pose, to: &Pose, reverses: bool) -> f64 {
        let mut least = f64::INFINITY;
        words(from, to, 0.2, reverses, |word| {
            let end = word.iter().fold(*from, |pose, arc| arc.end(&pose));
            assert!(end.distance(to) < 1e-4 && wrap(end.yaw - to.yaw).abs() < 1e-5, "{word:?}");
            assert!(reverses || word.iter().all(|arc| arc.distance >= 0.0));
            least = least.min(word.iter().map(|arc| arc.distance.abs()).sum());
        });
        least
    }

    #[test]
    fn every_word_arrives_and_no_random_drive_is_shorter() {
        let mut rng = fastrand::Rng::with_seed(5);
        for case in 0..4000 {
            let (from, reverses) = (Pose::new(3.0, -1.0, rng.f64() * 9.0), case % 2 == 0);
            let (mut to, mut length) = (from, 0.0);
            for _ in 0..rng.usize(1..6) {
                let distance = 9.0 * (rng.f64() - if reverses { 0.5 } else { 0.0 });
                (to, length) =
                    (to.driven(distance, 0.2 * f64::from(rng.i8(-1..=1))), length + distance.abs());
            }
            assert!(shortest(&from, &to, reverses) < length + 1e-4, "case {case}");
        }
    }
}
