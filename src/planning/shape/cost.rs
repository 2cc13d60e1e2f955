//! The default preset's rebound cost.
//!
//! Lengths count in turning radii and clearances in vehicle widths, so one set of weights serves
//! every vehicle. Driving one turning radius straight ahead costs 1.

use super::local::Local;
use super::tuning::{
    BEND_STIFFNESS, BENDING, COMFORT, CURVATURE_ROW_RANGE, EVENNESS, FINEST_SHARPNESS,
    INNER_COMFORT, LEAST_SPACING_SHARE, LEAST_SPAN_SHARE, LEAST_SPEED_RATIO, LINE_PULL,
    MOST_SPEED_RATIO, SHARPNESS, SHARPNESS_SOFTENING, SHORT_SPAN, STEERING, WALL_STIFFNESS,
};
use crate::model::geometry::{Vec2, left_of};
use crate::model::request::Request;
use crate::model::spline::{Basis, blend, window};
use crate::planning::reference::ReferenceLeg;
use crate::planning::solver::control_points::LegSpans;
use crate::planning::solver::{Cost, Terms, added, scaled, spread};

const KNOTS: [Basis; 2] = [Basis::at(0.0), Basis::at(1.0)];
const QUARTERS: [Basis; 3] = [Basis::at(0.25), Basis::at(0.5), Basis::at(0.75)];

/// What the cost knows of one span.
#[derive(Clone, Debug)]
pub(super) struct SpanCost {
    /// Its first control point.
    pub index: usize,
    /// Whether it ends its leg, so that no next span covers its end.
    pub is_last: bool,
    /// m: the mean of its leg's spans before this step
    pub length: f64,
    /// Its chord before this step.
    pub chord: Vec2,
    /// m: how short it may get
    pub least_length: f64,
    /// Its leg's top speed over the speed of a full-lock turn: how much time bending costs there.
    pub speed_ratio: f64,
    /// m that the car drives on this leg while the wheels turn to full lock
    pub steering_run: f64,
    /// The |κ| and |dκ/ds| to stay under.
    pub curvature_cap: f64,
    pub sharpness_cap: f64,
    /// If the car stands at its start or its end: the curvature there that saves turning the wheels.
    pub wheels: [Option<f64>; 2],
    /// The roots of the local weights that a failed check raises.
    pub bend_stiffness: f64,
    pub wall_stiffness: f64,
    pub corridor_stiffness: f64,
    /// Whether the corridor's edge has pushed on it.
    pub is_hemmed_in: bool,
}

impl SpanCost {
    /// The spans of a leg along `reference`, before any check.
    pub fn of_leg(
        leg: &LegSpans,
        reference: &ReferenceLeg,
        ends_at_cusp: bool,
        spacing: f64,
        request: &Request,
    ) -> impl Iterator<Item = Self> {
        let (limits, length) = (&request.limits, reference.length());
        let speed = limits.top_speed(leg.gear).min((limits.max_acceleration * length).sqrt());
        let turning_speed = (limits.max_lateral_acceleration / limits.max_curvature).sqrt();
        let span_length = length / leg.spans.len() as f64;
        // The first cusp may move, but not to where a moving start could not stop.
        let to_stop =
            request.braking_distance(0.0).min(length).max(request.hard_braking_distance());
        let to_stop = if leg.spans.start == 0 && ends_at_cusp { to_stop } else { 0.0 };
        leg.spans.clone().map(move |index| Self {
            index,
            is_last: index + 1 == leg.spans.end,
            length: span_length,
            chord: Vec2::zeros(),
            least_length: (LEAST_SPAN_SHARE * span_length)
                .min(LEAST_SPACING_SHARE * spacing)
                .max(to_stop.max(reference.shortest.min(length)) / leg.spans.len() as f64),
            speed_ratio: (speed / turning_speed).clamp(LEAST_SPEED_RATIO, MOST_SPEED_RATIO),
            steering_run: (speed * request.time_to_full_lock()).min(length),
            curvature_cap: f64::INFINITY,
            sharpness_cap: f64::INFINITY,
            wheels: [None; 2],
            bend_stiffness: BEND_STIFFNESS,
            wall_stiffness: WALL_STIFFNESS,
            corridor_stiffness: WALL_STIFFNESS,
            is_hemmed_in: false,
        })
    }

    pub fn is_raised(&self) -> bool {
        self.bend_stiffness > BEND_STIFFNESS || self.wall_stiffness > WALL_STIFFNESS
    }
}

/// The paper's {p, v} pair, for any point of the body: it should stay on the free side of a line.
#[derive(Clone, Debug)]
pub(super) struct Anchor {
    /// Which of [`ShapeCost::spans`], and where in it.
    pub span: usize,
    pub u: f64,
    /// The body's point, in the frame of travel.
    pub arm: Vec2,
    /// p and v
    pub point: Vec2,
    pub normal: Vec2,
    /// The gap that must be kept, and the wider one that would be comfortable.
    pub needed: f64,
    pub wanted: f64,
    /// From a moving obstacle the whole margin is soft, or a late swerve would not be found.
    pub is_still: bool,
}

impl Anchor {
    /// Where the body's point is, and the derivative of its gap by r′, which swings the arm.
    #[inline]
    pub fn body_point(&self, q: &[Vec2; 4]) -> (Vec2, Vec2) {
        let basis = Basis::at(self.u);
        let first = blend(&basis.first, q);
        let inverse = 1.0 / first.norm();
        let arm = (first * self.arm.x + left_of(first) * self.arm.y) * inverse;
        let by_first = left_of(first) * (arm.perp(&self.normal) * inverse * inverse);
        (blend(&basis.position, q) + arm, by_first)
    }
}

/// Keeps a point of the spline from going more than `slack` `outward` from `point`.
#[derive(Clone, Debug)]
pub(super) struct DeviationLimit {
    pub span: usize,
    /// The blend of the span's control points that gives that point.
    pub weights: [f64; 4],
    pub point: Vec2,
    pub outward: Vec2,
    pub slack: f64,
    /// The root of the cost of a metre too far.
    pub scale: f64,
}

#[derive(Clone, Debug)]
pub(super) struct ShapeCost {
    /// m: the least turning radius
    pub radius: f64,
    /// m: the vehicle's
    pub width: f64,
    /// The root of what it costs to turn the wheels at rest by a curvature of 1.
    pub wheel_weight: f64,
    /// What it costs to change a chord by its own length in one step. Curvature is far from linear in
    /// that, so this damping is what keeps short legs from folding.
    pub chord_damping: f64,
    /// [`INNER_COMFORT`], or 0 once the shape has been stuck.
    pub inner_comfort: f64,
    /// [`LINE_PULL`], and less each time that the shape has been stuck.
    pub line_pull: f64,
    pub spans: Vec<SpanCost>,
    pub anchors: Vec<Anchor>,
    pub deviation_limits: Vec<DeviationLimit>,
}

impl ShapeCost {
    pub fn new(request: &Request) -> Self {
        let radius = 1.0 / request.limits.max_curvature;
        // Turning the wheels at rest takes time in which the car could have driven.
        let wheel_weight = (request.time_to_full_lock() * request.limits.max_speed * radius).sqrt();
        let (spans, anchors, deviation_limits) = Default::default();
        Self {
            radius,
            width: request.vehicle.width,
            wheel_weight,
            chord_damping: 0.0,
            inner_comfort: INNER_COMFORT,
            line_pull: LINE_PULL,
            spans,
            anchors,
            deviation_limits,
        }
    }

    /// About how many different gradients its hinges have.
    pub fn hinge_rows(&self) -> usize {
        2 * self.spans.len() + self.anchors.len() + self.deviation_limits.len()
    }

    /// Length, bending, change of bending, even spacing, and the limits on curvature.
    fn smoothness_and_feasibility(&self, span: &SpanCost, q: &[Vec2; 4], terms: &mut impl Terms) {
        let (index, length, radius) = (span.index, span.length, self.radius);
        let share = (length / radius).sqrt();
        let chord = q[2] - q[1];
        let along = |direction| spread(&[0.0, -1.0, 1.0, 0.0], direction);
        // Near |chord| = length the tension grows like |chord| / radius. It shares two squares with
        // the chord damping, since both are quadratic in the chord.
        let (tension, chord_damping) =
            (0.5 / (length * radius), self.chord_damping / (length * length));
        let slack = chord - span.chord * (chord_damping / (chord_damping + tension));
        terms.square(index, (chord_damping + tension).sqrt(), slack.x, || along(Vec2::x()));
        terms.square(index, (chord_damping + tension).sqrt(), slack.y, || along(Vec2::y()));
        if length < SHORT_SPAN * span.least_length {
            terms.hinge(
                index,
                span.bend_stiffness / length,
                span.least_length - chord.norm(),
                || along(-chord.normalize()),
            );
        }

        let (from, to) = (Local::at(&KNOTS[0], q), Local::at(&KNOTS[1], q));
        for knot in [&from, &to].into_iter().take(1 + usize::from(span.is_last)) {
            terms.square(
                index,
                BENDING * span.speed_ratio * share * radius,
                knot.curvature,
                || knot.curvature_gradient(),
            );
            terms.square(
                index,
                EVENNESS * span.bend_stiffness / BEND_STIFFNESS / length,
                knot.gain(),
                || knot.gain_gradient(),
            );
        }
        let sharpness = (to.curvature - from.curvature) / length;
        let sharpness_gradient = |sign: f64| {
            scaled(
                &added(&to.curvature_gradient(), &scaled(&from.curvature_gradient(), -1.0)),
                sign / length,
            )
        };
        let smooth = (SHARPNESS * span.speed_ratio * radius).powi(2)
            * (radius / length).min(FINEST_SHARPNESS);
        let steering = STEERING * self.wheel_weight.powi(2) * span.steering_run / length;
        terms.square(index, length * (smooth + steering).sqrt(), sharpness, || {
            sharpness_gradient(1.0)
        });
        if span.sharpness_cap.is_finite() {
            let (scale, excess) = (
                span.bend_stiffness / span.sharpness_cap / SHARPNESS_SOFTENING,
                sharpness.abs() - span.sharpness_cap,
            );
            terms.hinge(index, scale, excess, || sharpness_gradient(sharpness.signum()));
        }
        let mut cap = |local: &Local| {
            let excess = local.curvature.abs() - span.curvature_cap;
            // One far under its cap is not worth a row; if it gets there, the next step has one.
            if excess > -CURVATURE_ROW_RANGE * span.curvature_cap {
                let gradient = || scaled(&local.curvature_gradient(), local.curvature.signum());
                terms.hinge(index, span.bend_stiffness / span.curvature_cap, excess, gradient);
            }
        };
        cap(&from);
        if span.is_last {
            cap(&to);
        }
        // Curvature is nearly linear on a span, but one that is pressed hard bulges in between.
        let between = if span.bend_stiffness > BEND_STIFFNESS { &QUARTERS[..] } else { &[] };
        between.iter().for_each(|basis| cap(&Local::at(basis, q)));
        for (knot, wheels) in [&from, &to].into_iter().zip(span.wheels) {
            if let Some(curvature) = wheels {
                terms.square(index, self.wheel_weight, knot.curvature - curvature, || {
                    knot.curvature_gradient()
                });
            }
        }
    }

    fn collision(&self, anchor: &Anchor, points: &[Vec2], terms: &mut impl Terms) {
        let span = &self.spans[anchor.span];
        let (point, by_first) = anchor.body_point(&window(points, span.index));
        let gap = (point - anchor.point).dot(&anchor.normal);
        let gradient = || {
            let basis = Basis::at(anchor.u);
            added(&spread(&basis.position, -anchor.normal), &spread(&basis.first, -by_first))
        };
        let scale = COMFORT * (span.length / self.radius).sqrt() / self.width;
        let hinges = [
            (span.wall_stiffness / self.width, anchor.needed - gap),
            (scale, anchor.wanted - gap),
            (self.inner_comfort * scale, (anchor.needed + anchor.wanted) / 2.0 - gap),
        ];
        let count = match anchor.wanted > anchor.needed {
            false => 1,
            true => 2 + usize::from(anchor.is_still),
        };
        terms.hinges(span.index, &hinges[..count], gradient);
    }
}

impl Cost for ShapeCost {
    fn emit(&self, points: &[Vec2], terms: &mut impl Terms) {
        for span in &self.spans {
            self.smoothness_and_feasibility(span, &window(points, span.index), terms);
        }
        for anchor in &self.anchors {
            self.collision(anchor, points, terms);
        }
        for limit in &self.deviation_limits {
            let (index, basis) = (self.spans[limit.span].index, &limit.weights);
            let strayed = (blend(basis, &window(points, index)) - limit.point).dot(&limit.outward);
            terms.hinge(index, limit.scale, strayed - limit.slack, || spread(basis, limit.outward));
        }
    }
}
