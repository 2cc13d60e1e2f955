//! Damped Gauss-Newton for costs with hinges.
//!
//! A plain step sees only the hinges that are already active, and so runs into the others. Here
//! every hinge is linearised, and the piecewise quadratic model is minimised before the control points move.

use std::cell::RefCell;
use std::ops::Range;

use super::band::{Normal, dot};
use super::{Cost, PointGradient, Terms};
use crate::model::geometry::Vec2;
use crate::model::refusal::Reason;
use crate::planning::budget::Budget;
use crate::planning::solver::control_points::{BAND, ControlPoints, NARROW, SparseGradient};

/// How often the set of active hinges may change in one step.
const MAX_SETS: usize = 12;

/// A fall in the model, for each variable, that is not worth another change of set.
const NEGLIGIBLE: f64 = 3e-3;

/// How often a step may be halved.
const MAX_HALVINGS: usize = 10;

/// A gradient that one or more hinges share.
#[derive(Debug)]
struct HingeRow {
    first: u32,
    /// Among the solver's slopes, and among its hinges.
    slopes: Range<u32>,
    hinges: Range<u32>,
    /// Its product with the best step so far, and with the candidate.
    now: f64,
    next: f64,
}

impl HingeRow {
    fn gradient<'a>(&self, slopes: &'a [f64]) -> SparseGradient<'a> {
        let values = &slopes[self.slopes.start as usize..self.slopes.end as usize];
        SparseGradient { first: self.first as usize, values }
    }

    fn hinges(&self) -> Range<usize> {
        self.hinges.start as usize..self.hinges.end as usize
    }
}

/// A linearised hinge: `weight · (excess + row · step)²`, where that sum is positive.
#[derive(Debug)]
struct Hinge {
    weight: f64,
    excess: f64,
}

impl Hinge {
    fn is_active(&self, change: f64) -> bool {
        self.excess + change > 0.0
    }
}

thread_local! {
    /// Nothing carries over but the capacity. On a long route, fresh pages for every plan would
    /// cost a third of its time.
    static WORKSPACE: RefCell<GaussNewton> = RefCell::default();
}

/// The solver's memory.
#[derive(Debug, Default)]
pub(crate) struct GaussNewton {
    normal: Normal,
    slopes: Vec<f64>,
    rows: Vec<HingeRow>,
    hinges: Vec<Hinge>,
    /// The hinges that the way to the candidate turns on or off, each with its row.
    switching: Vec<(usize, usize)>,
    step: Vec<f64>,
    candidate: Vec<f64>,
    variables: Vec<f64>,
    points: Vec<Vec2>,
}

/// What one step did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    /// The fall in cost.
    pub gain: f64,
    /// Whether the cost rose where the model said it would fall, so that the step was cut.
    pub halved: bool,
    /// Whether it went all the way to the model's minimum.
    pub is_whole: bool,
}

impl GaussNewton {
    /// Lends out this thread's solver.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        WORKSPACE.with_borrow_mut(work)
    }

    /// Takes one step that lowers `cost`, whose hinges have about so many `rows`. Moving a control
    /// point d costs `damping(value of the cost) · d²` in the model, and none moves farther than `reach`.
    pub fn step(
        &mut self,
        cost: &impl Cost,
        rows: usize,
        controls: &mut ControlPoints,
        (damping, reach): (impl FnOnce(f64) -> f64, f64),
        budget: &Budget,
    ) -> Result<Step, Reason> {
        controls.variables().clone_into(&mut self.variables);
        self.points.clone_from(&controls.points);
        self.step.resize(self.variables.len(), 0.0);
        controls.leverage(&mut self.step);
        self.normal.reset(self.variables.len());
        empty_with_room(&mut self.slopes, NARROW * rows);
        empty_with_room(&mut self.rows, rows);
        empty_with_room(&mut self.hinges, 2 * rows);
        let mut model = Model {
            controls,
            normal: &mut self.normal,
            slopes: &mut self.slopes,
            rows: &mut self.rows,
            hinges: &mut self.hinges,
            value: 0.0,
        };
        cost.emit(&controls.points, &mut model);
        let before = model.value;
        let damping = damping(before);
        self.normal.add_diagonal(self.step.iter().map(|leverage| damping * leverage));
        self.minimise_model();

        let (mut share, mut halved) = (1.0, false);
        for _ in 0..MAX_HALVINGS {
            controls.set(self.variables.iter().zip(&self.step).map(|(x, step)| x + share * step));
            let moves = controls
                .points
                .iter()
                .zip(&self.points)
                .map(|(new, old)| (new - old).norm_squared());
            let farthest = moves.fold(0.0, f64::max).sqrt();
            if farthest > reach {
                share *= 0.95 * reach / farthest;
                continue;
            }
            let gain = before - cost.value(&controls.points);
            if gain > 0.0 {
                return Ok(Step { gain, halved, is_whole: share == 1.0 });
            }
            (share, halved) = (share / 2.0, true);
            if budget.check().is_err() {
                break;
            }
        }
        controls.set(self.variables.iter().copied());
        budget.check().map(|()| Step { gain: 0.0, halved: true, is_whole: false })
    }

    /// Newton's method with an exact line search, which ends on a convex piecewise quadratic.
    fn minimise_model(&mut self) {
        self.step.clear();
        self.step.resize(self.variables.len() + BAND, 0.0);
        for _ in 0..MAX_SETS {
            if !self.normal.solve(&mut self.candidate) {
                return;
            }
            self.switching.clear();
            for (number, row) in self.rows.iter_mut().enumerate() {
                row.next = dot(row.gradient(&self.slopes), &self.candidate);
                for (index, hinge) in row.hinges().zip(&self.hinges[row.hinges()]) {
                    if hinge.is_active(row.next) != hinge.is_active(row.now) {
                        self.switching.push((index, number));
                    }
                }
            }
            if self.switching.is_empty() {
                return self.step.clone_from(&self.candidate);
            }
            self.candidate.iter_mut().zip(&self.step).for_each(|(to, from)| *to -= from);
            // With the present set the model is `predicted_decrease · (1 − share)²` plus a constant.
            let predicted_decrease = self.normal.energy(&self.candidate);
            let share = self.best_share(predicted_decrease);
            self.step.iter_mut().zip(&self.candidate).for_each(|(step, way)| *step += share * way);
            if predicted_decrease < NEGLIGIBLE * self.variables.len() as f64 {
                return;
            }
            let reached = |row: &HingeRow| row.now + share * (row.next - row.now);
            for (hinge, row) in
                self.switching.iter().map(|&(h, r)| (&self.hinges[h], &self.rows[r]))
            {
                if hinge.is_active(reached(row)) != hinge.is_active(row.now) {
                    let weight =
                        if hinge.is_active(row.now) { -hinge.weight } else { hinge.weight };
                    self.normal.add(row.gradient(&self.slopes), hinge.excess, weight);
                }
            }
            self.rows.iter_mut().for_each(|row| row.now = reached(row));
        }
    }

    /// How much of the way to the candidate brings the model lowest.
    fn best_share(&self, predicted_decrease: f64) -> f64 {
        let mut share: f64 = 1.0;
        for _ in 0..8 {
            let (mut slope, mut curvature) =
                (predicted_decrease * (share - 1.0), predicted_decrease);
            for (hinge, row) in
                self.switching.iter().map(|&(h, r)| (&self.hinges[h], &self.rows[r]))
            {
                let change = row.next - row.now;
                let value = hinge.excess + row.now + share * change;
                let switched = i8::from(value > 0.0) - i8::from(hinge.is_active(row.now));
                let weight = hinge.weight * f64::from(switched);
                slope += weight * value * change;
                curvature += weight * change * change;
            }
            let better = (share - slope / curvature.max(1e-3 * predicted_decrease)).clamp(0.0, 1.0);
            if (better - std::mem::replace(&mut share, better)).abs() < 1e-3 * better {
                break;
            }
        }
        share
    }
}

/// Unlike `reserve`, this never copies the old capacity, which would touch pages that are never used.
fn empty_with_room<T>(list: &mut Vec<T>, room: usize) {
    list.clear();
    if list.capacity() < room {
        *list = Vec::with_capacity(room + room / 4);
    }
}

/// Linearises a cost into the solver's memory.
struct Model<'a> {
    controls: &'a ControlPoints,
    normal: &'a mut Normal,
    slopes: &'a mut Vec<f64>,
    rows: &'a mut Vec<HingeRow>,
    hinges: &'a mut Vec<Hinge>,
    value: f64,
}

impl Terms for Model<'_> {
    #[inline]
    fn square(
        &mut self,
        span: usize,
        scale: f64,
        value: f64,
        gradient: impl FnOnce() -> PointGradient,
    ) {
        self.value += (scale * value).powi(2);
        self.controls.chain(span, &gradient(), |row| self.normal.add(row, value, scale * scale));
    }

    #[inline]
    fn hinge(
        &mut self,
        span: usize,
        scale: f64,
        excess: f64,
        gradient: impl FnOnce() -> PointGradient,
    ) {
        self.add_hinges(span, &[(scale, excess)], &gradient());
    }

    #[inline]
    fn hinges(&mut self, span: usize, hinges: &[(f64, f64)], gradient: impl Fn() -> PointGradient) {
        self.add_hinges(span, hinges, &gradient());
    }
}

impl Model<'_> {
    fn add_hinges(&mut self, span: usize, hinges: &[(f64, f64)], gradient: &PointGradient) {
        let (first_hinge, mut weight, mut pull) = (self.hinges.len() as u32, 0.0, 0.0);
        for &(scale, excess) in hinges.iter().filter(|(scale, _)| *scale != 0.0) {
            let hinge = Hinge { weight: scale * scale, excess };
            if hinge.is_active(0.0) {
                self.value += (scale * excess).powi(2);
                (weight, pull) = (weight + hinge.weight, pull + hinge.weight * excess);
            }
            self.hinges.push(hinge);
        }
        self.controls.chain(span, gradient, |row| {
            let first_slope = self.slopes.len() as u32;
            self.slopes.extend_from_slice(row.values);
            self.rows.push(HingeRow {
                first: row.first as u32,
                slopes: first_slope..self.slopes.len() as u32,
                hinges: first_hinge..self.hinges.len() as u32,
                now: 0.0,
                next: 0.0,
            });
            if weight > 0.0 {
                self.normal.add(row, pull / weight, weight);
            }
        });
    }
}
