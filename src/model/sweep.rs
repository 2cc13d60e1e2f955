//! The paper's swept volume: discs that cover the body at a knot and between two knots.
//!
//! They steer the paper preset and are drawn in RViz. They prove nothing.

use crate::model::geometry::{Frame, Vec2, left_of};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::Vehicle;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Disc {
    pub centre: Vec2,
    pub radius: f64,
}

/// A part of the area that the body sweeps between two knots and covers at neither.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Zone {
    /// Z₁, swept by the outer front corner A.
    OuterFront,
    /// Z₂, swept by the outer rear corner D.
    OuterRear,
    /// Z₃, swept by the inner end E of the rear axle.
    Inner,
}

impl Zone {
    const ALL: [Self; 3] = [Self::OuterFront, Self::OuterRear, Self::Inner];
}

/// The disc model of one vehicle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SweptDiscs {
    vehicle: Vehicle,
    count: u32,
    zones: &'static [Zone],
    /// R_DISC,O
    pub radius: f64,
}

impl SweptDiscs {
    /// With `count` discs on the body. Like the paper's experiments it keeps only Z₁, unless
    /// `all_zones` is set.
    pub fn new(vehicle: &Vehicle, count: u32, all_zones: bool) -> Self {
        let radius = (vehicle.length() / f64::from(2 * count)).hypot(vehicle.width / 2.0);
        let zones = if all_zones { &Zone::ALL[..] } else { &[Zone::OuterFront] };
        Self { vehicle: *vehicle, count, zones, radius }
    }

    /// D-SV: the discs that cover the body at `frame`.
    pub fn discrete(&self, frame: Frame) -> impl Iterator<Item = Disc> + use<> {
        let Self { vehicle, count, radius, .. } = *self;
        let rear = frame.origin - frame.axis * vehicle.rear_overhang;
        centres(rear, frame.axis * vehicle.length(), count)
            .map(move |centre| Disc { centre, radius })
    }

    /// C-SV: the discs that cover the zones while the body goes from `from` to `to` at `curvature`.
    pub fn continuous(&self, from: Frame, to: Frame, curvature: f64) -> impl Iterator<Item = Disc> {
        self.zones.iter().flat_map(move |&zone| self.cover(&from, &to, curvature, zone))
    }

    fn cover(
        &self,
        from: &Frame,
        to: &Frame,
        curvature: f64,
        zone: Zone,
    ) -> impl Iterator<Item = Disc> + use<> {
        let (half_width, inward) = (self.vehicle.width / 2.0, curvature.signum());
        let vertex = match zone {
            Zone::OuterFront => {
                Vec2::new(self.vehicle.length() - self.vehicle.rear_overhang, -inward * half_width)
            }
            Zone::OuterRear => Vec2::new(-self.vehicle.rear_overhang, -inward * half_width),
            Zone::Inner => Vec2::new(0.0, inward * half_width),
        };
        let (first, chord) = (from.to_world(vertex), to.to_world(vertex) - from.to_world(vertex));
        let count = (chord.norm() / self.radius).ceil().min(100.0) as u32;
        // The centres lie half a width inside the chord, on the far side of the paper's rectangle.
        let across = left_of(chord).try_normalize(0.0).unwrap_or_default();
        let across = across * across.dot(&from.rotate(Vec2::new(0.0, -vertex.y))).signum();
        let half_step = chord.norm() / f64::from(2 * count.max(1));
        // R^a reaches the chord's ends. R^b reaches T, the crown of the arc; Z₃ has none.
        let arc_radius = (vertex - Vec2::new(0.0, 1.0 / curvature)).norm();
        let crown = match zone {
            Zone::Inner => 0.0,
            _ => {
                chord.norm_squared()
                    / 4.0
                    / (arc_radius
                        + (arc_radius.powi(2) - chord.norm_squared() / 4.0).max(0.0).sqrt())
            }
        };
        let from_middle = if count.is_multiple_of(2) { half_step } else { 0.0 };
        let radius = half_step.hypot(half_width).max((half_width + crown).hypot(from_middle));
        centres(first + across * half_width, chord, count)
            .map(move |centre| Disc { centre, radius })
    }

    /// Both kinds of disc along a trajectory: (discrete, continuous).
    pub fn along(&self, trajectory: &Trajectory) -> (Vec<Disc>, Vec<Disc>) {
        let (mut discrete, mut continuous) = (Vec::new(), Vec::new());
        for (_, leg) in trajectory.legs() {
            discrete.extend(self.discrete(leg.body_frame(0, 0.0)));
            for (index, span) in leg.curve.spans().iter().enumerate() {
                // The knots are the curve's own. The discs hold only for knots closer than a
                // vehicle's length, so a span of over a wheelbase is divided.
                let parts = (span.length_to(1.0) / self.vehicle.wheelbase).ceil().max(1.0);
                for part in (0..parts as u32).map(f64::from) {
                    let places = [0.0, 0.5, 1.0].map(|share| (part + share) / parts);
                    let [from, _, to] = places.map(|u| leg.body_frame(index, u));
                    let curvature = sharpest(places.map(|u| leg.gear.sign() * span.curvature(u)));
                    discrete.extend(self.discrete(to));
                    continuous.extend(self.continuous(from, to, curvature));
                }
            }
        }
        (discrete, continuous)
    }
}

/// The curvature of the greatest size, with its sign.
pub(crate) fn sharpest(curvatures: impl IntoIterator<Item = f64>) -> f64 {
    curvatures.into_iter().fold(0.0, |most, next| if next.abs() > most.abs() { next } else { most })
}

/// The middles of `count` equal parts of a line.
fn centres(from: Vec2, along: Vec2, count: u32) -> impl Iterator<Item = Vec2> {
    (0..count).map(move |k| from + along * ((f64::from(k) + 0.5) / f64::from(count)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::geometry::{Pose, edges};

    #[test]
    fn the_radius_is_the_papers() {
        assert!((SweptDiscs::new(&Vehicle::default(), 5, false).radius - 1.0512).abs() < 1e-4);
    }

    #[test]
    fn the_discs_cover_the_outline_between_knots_and_need_the_zones_for_it() {
        let vehicle = Vehicle::default();
        let sweep = SweptDiscs::new(&vehicle, 5, true);
        for curvature in [0.2, -0.2] {
            let pose = |s: f64| {
                let turn = s * curvature;
                Pose::new(turn.sin() / curvature, (1.0 - turn.cos()) / curvature, turn)
            };
            let (from, to) = (pose(0.0).frame(), pose(1.435).frame());
            let mut discs: Vec<Disc> = sweep.discrete(from).chain(sweep.discrete(to)).collect();
            let uncovered = |discs: &[Disc]| {
                let mut worst = f64::NEG_INFINITY;
                for step in 0..=20 {
                    for edge in edges(
                        &vehicle
                            .body_with(None)
                            .corners_at(&pose(1.435 * f64::from(step) / 20.0).frame()),
                    ) {
                        for p in (0..20).map(|i| edge.a.lerp(&edge.b, f64::from(i) / 20.0)) {
                            let gaps =
                                discs.iter().map(|disc| (p - disc.centre).norm() - disc.radius);
                            worst = worst.max(gaps.fold(f64::INFINITY, f64::min));
                        }
                    }
                }
                worst
            };
            assert!(uncovered(&discs) > 0.05);
            discs.extend(sweep.continuous(from, to, curvature));
            assert!(uncovered(&discs) < 0.01, "{}", uncovered(&discs));
        }
    }
}
