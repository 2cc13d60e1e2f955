//! The control points of every leg, as functions of the solver's variables.
//!
//! Boundary conditions are built into these functions, so they hold exactly at every iterate.
//! Variables are numbered along the route, which keeps the normal equations banded.

use std::ops::Range;

use crate::model::geometry::{Pose, Vec2, direction, left_of};
use crate::model::spline::{Span, window};
use crate::model::vehicle::Gear;

/// No span depends on more consecutive variables than this.
pub(crate) const BAND: usize = 16;

/// Away from the ends of legs, a span depends on this many. Loops of this fixed length are unrolled.
pub(crate) const NARROW: usize = 8;

/// A number that is either given or solved for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scalar {
    Fixed(f64),
    Variable(usize),
}

impl Scalar {
    fn value(self, variables: &[f64]) -> f64 {
        match self {
            Self::Fixed(value) => value,
            Self::Variable(index) => variables[index],
        }
    }
}

/// A leg's end, which sets the three control points there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End {
    /// The body's x, y and yaw. Two legs share them at a cusp.
    pub pose: [Scalar; 3],
    /// Looking into the leg: |r′|, a third of the tangential r″, and the curvature.
    pub shape: [Scalar; 3],
    /// 1 if the body's heading points into the leg, else −1.
    pub facing: f64,
}

impl End {
    /// The control points from the outermost in, each with its derivatives by `pose` and `shape`.
    fn points(&self, variables: &[f64]) -> [(Vec2, [Vec2; 6]); 3] {
        let [x, y, yaw] = self.pose.map(|scalar| scalar.value(variables));
        let [parameter_speed, gain, curvature] = self.shape.map(|scalar| scalar.value(variables));
        let tangent = direction(yaw) * self.facing;
        let normal = left_of(tangent);
        let third = tangent * gain + normal * (curvature * parameter_speed * parameter_speed / 3.0);
        [(-1.0, 1.0), (0.0, -0.5), (1.0, 1.0)].map(|(side, share)| {
            let offset = tangent * (side * parameter_speed) + third * share;
            let by_parameter_speed =
                tangent * side + normal * (share * curvature * parameter_speed * 2.0 / 3.0);
            let by_curvature = normal * (share * parameter_speed * parameter_speed / 3.0);
            let gradient = [
                Vec2::x(),
                Vec2::y(),
                left_of(offset),
                by_parameter_speed,
                tangent * share,
                by_curvature,
            ];
            (Vec2::new(x, y) + offset, gradient)
        })
    }
}

/// What sets one control point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    Fixed(Vec2),
    /// This variable and the next are its x and y.
    Free(usize),
    /// It lies `variable` along a line.
    Along {
        origin: Vec2,
        axis: Vec2,
        variable: usize,
    },
    /// It is point `rank` of an end, from the outermost in.
    End {
        end: usize,
        rank: usize,
    },
}

/// Where a leg's control points are. Its spans are named by their first control point.
#[derive(Clone, Debug)]
pub(crate) struct LegSpans {
    pub gear: Gear,
    pub spans: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ControlPoints {
    pub legs: Vec<LegSpans>,
    pub points: Vec<Vec2>,
    variables: Vec<f64>,
    rules: Vec<Rule>,
    /// For the span that starts at each point, the variables that it depends on.
    span_variables: Vec<Range<usize>>,
    /// Each with the derivatives of its points at the current variables.
    ends: Vec<(End, [[Vec2; 6]; 3])>,
}

impl ControlPoints {
    /// A new variable, by its number.
    pub fn variable(&mut self, value: f64) -> usize {
        self.variables.push(value);
        self.variables.len() - 1
    }

    pub fn free_pose(&mut self, pose: &Pose) -> [Scalar; 3] {
        [pose.x, pose.y, pose.yaw].map(|value| Scalar::Variable(self.variable(value)))
    }

    pub fn free_point(&mut self, point: Vec2) -> Rule {
        self.variables.extend([point.x, point.y]);
        Rule::Free(self.variables.len() - 2)
    }

    /// The rules for the three points of a new end, from the outermost in.
    pub fn end(&mut self, end: End) -> [Rule; 3] {
        self.ends.push((end, Default::default()));
        [0, 1, 2].map(|rank| Rule::End { end: self.ends.len() - 1, rank })
    }

    pub fn add_leg(&mut self, gear: Gear, rules: impl IntoIterator<Item = Rule>) {
        let first = self.rules.len();
        self.rules.extend(rules);
        self.points.resize(self.rules.len(), Vec2::zeros());
        self.legs.push(LegSpans { gear, spans: first..self.rules.len() - 3 });
        self.place(first);
        for span in first..self.rules.len() {
            let (mut start, mut end) = (usize::MAX, 0);
            for index in span..self.rules.len().min(span + 4) {
                self.dependence(index, |variable, _| {
                    (start, end) = (start.min(variable), end.max(variable + 1))
                });
            }
            self.span_variables.push(start.min(end)..end);
        }
    }

    /// Moves a point that no variable sets.
    pub fn pin(&mut self, index: usize, point: Vec2) {
        (self.rules[index], self.points[index]) = (Rule::Fixed(point), point);
    }

    pub fn variables(&self) -> &[f64] {
        &self.variables
    }

    pub fn set(&mut self, variables: impl IntoIterator<Item = f64>) {
        self.variables.iter_mut().zip(variables).for_each(|(old, new)| *old = new);
        self.place(0);
    }

    fn place(&mut self, from: usize) {
        let x = &self.variables;
        for (point, rule) in self.points.iter_mut().zip(&self.rules).skip(from) {
            *point = match *rule {
                Rule::Fixed(point) => point,
                Rule::Free(first) => Vec2::new(x[first], x[first + 1]),
                Rule::Along { origin, axis, variable } => origin + axis * x[variable],
                Rule::End { end, rank } => {
                    let (end, gradient) = &mut self.ends[end];
                    let placed;
                    (placed, gradient[rank]) = end.points(x)[rank];
                    placed
                }
            };
        }
    }

    pub fn span(&self, index: usize) -> Span {
        Span::of_bspline(&window(&self.points, index))
    }

    /// Shows `visit` each variable that moves point `index`, with the derivative.
    #[inline(always)]
    fn dependence(&self, index: usize, mut visit: impl FnMut(usize, Vec2)) {
        match self.rules[index] {
            Rule::Fixed(_) => {}
            Rule::Free(first) => {
                visit(first, Vec2::x());
                visit(first + 1, Vec2::y());
            }
            Rule::Along { axis, variable, .. } => visit(variable, axis),
            Rule::End { end, rank } => {
                let (end, gradient) = &self.ends[end];
                for (scalar, slope) in end.pose.iter().chain(&end.shape).zip(gradient[rank]) {
                    if let Scalar::Variable(variable) = scalar {
                        visit(*variable, slope);
                    }
                }
            }
        }
    }

    /// The chain rule: shows `take` a gradient by the points of `span`, as one by consecutive variables.
    #[inline(always)]
    pub fn chain(&self, span: usize, by_points: &[Vec2; 4], take: impl FnOnce(SparseGradient)) {
        if let [Rule::Free(first), _, _, Rule::Free(_)] = self.rules[span..span + 4] {
            let [a, b, c, d] = by_points;
            take(SparseGradient { first, values: &[a.x, a.y, b.x, b.y, c.x, c.y, d.x, d.y] });
        } else {
            let (Range { start: first, end }, values) =
                (self.span_variables[span].clone(), self.chain_near_end(span, by_points));
            let width = if end - first <= NARROW { NARROW } else { BAND };
            take(SparseGradient { first, values: &values[..width] });
        }
    }

    fn chain_near_end(&self, span: usize, by_points: &[Vec2; 4]) -> [f64; BAND] {
        let (first, mut values) = (self.span_variables[span].start, [0.0; BAND]);
        for (index, by_point) in (span..).zip(by_points) {
            self.dependence(index, |variable, slope| {
                values[variable - first] += by_point.dot(&slope)
            });
        }
        values
    }

    /// For each variable, the summed squares of how fast it moves the points.
    pub fn leverage(&self, out: &mut [f64]) {
        out.fill(0.0);
        for index in 0..self.rules.len() {
            self.dependence(index, |variable, slope| out[variable] += slope.norm_squared());
        }
    }
}

/// A gradient that is zero but for a few variables from `first` on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SparseGradient<'a> {
    pub first: usize,
    /// Padded with zeros to [`NARROW`] or [`BAND`] of them, which may reach past the last variable.
    pub values: &'a [f64],
}
