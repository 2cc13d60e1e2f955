//! Dubins and Reeds-Shepp paths.
//!
//! Every word is a first arc, a middle with one free length, and a last arc. The distance between
//! the centres of the first and the last circle fixes that length, the bearing from one centre to
//! the other fixes the first arc, and the goal's heading fixes the last.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::Prices;
use crate::model::geometry::{Arc, Frame, Pose, Vec2, angle_of, wrap};

/// Up to five arcs. Those not needed have no length.
pub(super) type Word = [Arc; 5];

/// A length of this many radii is rounding error, not a move and not a full circle short of one.
const NOISE: f64 = 1e-6;

const LEFT: f64 = 1.0;
const STRAIGHT: f64 = 0.0;
const RIGHT: f64 = -1.0;

/// One of those three, and a signed length in radii.
type UnitArc = (f64, f64);

/// Shows `visit` paths at full `curvature` from one pose to another, the shortest among them. It
/// leaves out those that surely cost `most` or more, and `visit` returns the next value for that.
/// Each pose comes with the signed distance that is driven before it or after it.
pub(super) fn words(
    [(from, before), (to, after)]: [(&Pose, f64); 2],
    curvature: f64,
    reverses: bool,
    prices: &Prices,
    most: f64,
    visit: impl FnMut(&Word) -> f64,
) {
    let (goal, yaw) = (from.frame().relative(&to.frame()), wrap(to.yaw - from.yaw));
    let start = goal.relative(&Frame::IDENTITY);
    let mut solver =
        Solver { curvature, reverses, adjoining: [before, after], prices, most, visit };
    let ahead = [1.0, -1.0].map(|mirror| Family::new(&goal, yaw, curvature, mirror, false));
    if !reverses {
        return ahead.iter().for_each(|family| solver.dubins(family));
    }
    let back = [1.0, -1.0].map(|mirror| Family::new(&start, -yaw, curvature, mirror, true));
    // The simplest words come first, since they are the likeliest to rule the others out.
    for sign in [1.0, -1.0] {
        ahead.iter().for_each(|family| solver.straight(family, sign));
    }
    ahead.iter().for_each(|family| solver.symmetric_reeds_shepp(family));
    ahead.iter().chain(&back).for_each(|family| solver.lopsided_reeds_shepp(family));
}

/// The words of radius 1 that start with a left arc, once the goal is mirrored or swapped with the
/// start.
struct Family {
    mirror: f64,
    is_backwards: bool,
    yaw: f64,
    /// From the first circle's centre to that of a last left or right arc, with the distance.
    left: (Vec2, f64),
    right: (Vec2, f64),
}

impl Family {
    fn new(goal: &Frame, yaw: f64, curvature: f64, mirror: f64, is_backwards: bool) -> Self {
        let mirrored = |v: Vec2| Vec2::new(v.x, mirror * v.y);
        let unit = Frame { origin: mirrored(goal.origin) * curvature, axis: mirrored(goal.axis) };
        let [left, right] = [LEFT, RIGHT].map(|side| {
            let between = unit.to_world(Vec2::y() * side) - Vec2::y();
            (between, between.norm())
        });
        Self { mirror, is_backwards, yaw: mirror * yaw, left, right }
    }
}

/// Counts the changes of sign in a row of lengths.
#[derive(Clone, Copy, Default)]
struct GearChanges {
    count: f64,
    last: f64,
}

impl GearChanges {
    fn then(self, length: f64) -> Self {
        if length.abs() <= NOISE {
            return self;
        }
        Self { count: self.count + f64::from(length * self.last < 0.0), last: length }
    }
}

struct Solver<'a, V> {
    curvature: f64,
    reverses: bool,
    adjoining: [f64; 2],
    prices: &'a Prices,
    most: f64,
    visit: V,
}

impl<V: FnMut(&Word) -> f64> Solver<'_, V> {
    /// Completes a `middle` that, with no first arc, would put the last
    /// centre in the direction `bearing`. A length that is NaN means that the word does not exist.
    #[inline]
    fn word<const N: usize>(
        &mut self,
        family: &Family,
        middle: [UnitArc; N],
        last: f64,
        bearing: Vec2,
    ) {
        let radius = if family.is_backwards { -1.0 } else { 1.0 } / self.curvature;
        let left_to_turn =
            family.yaw - middle.iter().map(|(side, length)| side * length).sum::<f64>();
        let price = |(side, length): UnitArc| {
            self.prices
                .of_driving(&Arc { distance: length * radius, curvature: side * self.curvature })
        };
        let of_middle = middle.into_iter().map(price).sum::<f64>();
        // The first and the last arc must turn the rest, at best forwards.
        let driving = of_middle + price((LEFT, wrap(left_to_turn).copysign(radius)));
        if driving >= self.most || driving.is_nan() {
            return;
        }
        // The gear of the first arc is known before its length, which takes longer to find.
        let (between, _) = if last == LEFT { family.left } else { family.right };
        let aim = Vec2::new(bearing.dot(&between), bearing.perp(&between));
        let [before, after] = self.adjoining;
        let [before, after] = if family.is_backwards { [-after, -before] } else { [before, after] };
        let mut gears = GearChanges::default().then(before);
        if self.reverses && aim.y.abs() > 2.0 * NOISE * aim.x.abs() {
            gears = gears.then(aim.y.signum());
        }
        let gears = middle.iter().fold(gears, |gears, (_, length)| gears.then(*length));
        if driving + gears.then(after).count * self.prices.gear_change >= self.most {
            return;
        }
        let turn = |angle: f64| match wrap(angle) {
            angle if angle.abs() <= NOISE => 0.0,
            angle if angle < 0.0 && !self.reverses => angle + TAU,
            angle => angle,
        };
        let first = (LEFT, turn(angle_of(aim)));
        let last = (last, turn(last * (left_to_turn - first.1)));
        let changing = gears.then(last.1).then(after).count * self.prices.gear_change;
        if price(first) + of_middle + price(last) + changing < self.most {
            self.show(family, first, &middle, last);
        }
    }

    /// Shows a word of the `family` to the visitor, in the order and the units of the request.
    fn show(&mut self, family: &Family, first: UnitArc, middle: &[UnitArc], last: UnitArc) {
        let (mut word, count) = (Word::default(), middle.len() + 2);
        let radius = if family.is_backwards { -1.0 } else { 1.0 } / self.curvature;
        let mut put = |index: usize, (side, length): UnitArc| {
            word[if family.is_backwards { count - 1 - index } else { index }] = Arc {
                distance: if length.abs() <= NOISE { 0.0 } else { length * radius },
                curvature: side * family.mirror * self.curvature,
            };
        };
        put(0, first);
        middle.iter().enumerate().for_each(|(index, part)| put(index + 1, *part));
        put(count - 1, last);
        self.most = (self.visit)(&word);
    }

    /// CSC, with the straight driven in the direction of `sign`.
    fn straight(&mut self, family: &Family, sign: f64) {
        self.word(family, [(STRAIGHT, sign * family.left.1)], LEFT, Vec2::x() * sign);
        let u = sign * (family.right.1.powi(2) - 4.0 + NOISE * NOISE / 10.0).sqrt();
        self.word(family, [(STRAIGHT, u)], RIGHT, Vec2::new(u, -2.0));
    }

    fn dubins(&mut self, family: &Family) {
        self.straight(family, 1.0);
        let (half, axis) = asin(family.left.1 / 4.0);
        self.word(family, [(RIGHT, TAU - 2.0 * half)], LEFT, -axis);
    }

    /// The other words that read the same from both ends: CCC, CCCC and CCSCC.
    fn symmetric_reeds_shepp(&mut self, family: &Family) {
        let (left, right) = (family.left.1, family.right.1);
        let (half, half_axis) = asin(left / 4.0);
        let (cusp, cusp_axis) = acos((2.0 + right) / 4.0);
        let (swerve, swerve_axis) = acos((20.0 - right * right) / 16.0);
        let span = (right * right - 4.0).sqrt();
        for sign in [1.0, -1.0] {
            let bearing = Vec2::new(sign * half_axis.x, -half_axis.y);
            self.word(family, [(RIGHT, sign * 2.0 * half)], LEFT, bearing);
            let bearing = Vec2::new(-sign * cusp_axis.y, -cusp_axis.x);
            self.word(family, [(RIGHT, sign * cusp), (LEFT, -sign * cusp)], RIGHT, bearing);
            let bearing = Vec2::new(sign * swerve_axis.y, swerve_axis.x - 2.0);
            self.word(family, [(RIGHT, sign * swerve), (LEFT, sign * swerve)], RIGHT, bearing);
            let quarter = sign * FRAC_PI_2;
            let middle = [(RIGHT, quarter), (STRAIGHT, sign * (span - 4.0)), (LEFT, quarter)];
            self.word(family, middle, RIGHT, Vec2::new(2.0 * sign, -span));
        }
    }

    /// CCSC. Solving from the goal to the start gives CSCC.
    fn lopsided_reeds_shepp(&mut self, family: &Family) {
        let span = (family.left.1.powi(2) - 4.0).sqrt();
        for sign in [1.0, -1.0] {
            let quarter = (RIGHT, sign * FRAC_PI_2);
            let middle = |length: f64| [quarter, (STRAIGHT, sign * (length - 2.0))];
            self.word(family, middle(span), LEFT, Vec2::new(2.0 * sign, -span));
            self.word(family, middle(family.right.1), RIGHT, -Vec2::y());
        }
    }
}

/// The angle with that sine, and its unit vector. NaN if there is none.
fn asin(sine: f64) -> (f64, Vec2) {
    let cosine = (1.0 - sine * sine).sqrt();
    (if cosine.is_nan() { cosine } else { sine.asin() }, Vec2::new(cosine, sine))
}

/// The same for a cosine.
fn acos(cosine: f64) -> (f64, Vec2) {
    let (angle, axis) = asin(cosine);
    (FRAC_PI_2 - angle, axis.yx())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::request::Request;
    use crate::model::vehicle::Limits;

    fn shortest(from: &Pose, to: &Pose, reverses: bool) -> f64 {
        let mut least = f64::INFINITY;
        let limits = Limits { max_reverse_speed: 2.0 * f64::from(reverses), ..Limits::default() };
        let request = Request::new(Default::default(), limits, Default::default(), *to);
        let prices = Prices::new(&request, &Default::default());
        words([(from, 0.0), (to, 0.0)], 0.2, reverses, &prices, f64::INFINITY, |word| {
            let end = word.iter().fold(*from, |pose, arc| arc.end(&pose));
            assert!(end.distance(to) < 1e-4 && wrap(end.yaw - to.yaw).abs() < 1e-5, "{word:?}");
            assert!(reverses || word.iter().all(|arc| arc.distance >= 0.0));
            least = least.min(word.iter().map(|arc| arc.distance.abs()).sum());
            f64::INFINITY
        });
        least
    }

    #[test]
    fn no_word_is_left_out_that_costs_less_than_is_asked() {
        let mut rng = fastrand::Rng::with_seed(6);
        for case in 0..3000 {
            let (from, reverses) = (Pose::new(3.0, -1.0, rng.f64() * 9.0), case % 2 == 0);
            let mut arc = || Arc {
                distance: 9.0 * (rng.f64() - if reverses { 0.5 } else { 0.0 }),
                curvature: 0.2 * f64::from(rng.i8(-1..=1)),
            };
            let to = (0..=case % 3).fold(from, |pose, _| arc().end(&pose));
            let (before, after) = (arc(), arc());
            let limits =
                Limits { max_reverse_speed: 2.0 * f64::from(reverses), ..Limits::default() };
            let request = Request::new(Default::default(), limits, Default::default(), to);
            let prices = Prices::new(&request, &Default::default());
            let costs_under = |most: f64| {
                let (ends, mut costs) = ([(&from, before.distance), (&to, after.distance)], vec![]);
                words(ends, 0.2, reverses, &prices, most, |word| {
                    let arcs: Vec<_> = word.iter().filter(|arc| arc.distance != 0.0).collect();
                    let gears = [&[&before], &arcs[..], &[&after]].concat();
                    let changes = gears.windows(2).filter(|g| g[0].distance * g[1].distance < 0.0);
                    let driving: f64 = arcs.iter().map(|arc| prices.of_driving(arc)).sum();
                    costs.push(driving + changes.count() as f64 * prices.gear_change);
                    most
                });
                costs
            };
            let all = costs_under(f64::INFINITY);
            let wanted = all[rng.usize(..all.len())];
            assert!(costs_under(wanted + 1e-3).contains(&wanted), "case {case}");
        }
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
