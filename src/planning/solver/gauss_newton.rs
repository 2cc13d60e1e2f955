//! Damped Gauss-Newton for costs with hinges.
//!
//! A plain step sees only the hinges that are already active, and so runs into the others. Here
//! every hinge is linearised, and the piecewise quadratic model is minimised before the control points move.

use std::cell::RefCell;

use super::band::{Normal, dot};
use super::{Cost, PointGradient, Terms};
use crate::model::geometry::Vec2;
use crate::model::refusal::Reason;
use crate::planning::budget::Budget;
use crate::planning::solver::control_points::{BAND, ControlPoints, SparseGradient};

/// How often the set of active hinges may change in one step.
const MAX_SETS: usize = 12;

/// A fall in the model, for each variable, that is not worth another change of set.
const NEGLIGIBLE: f64 = 3e-3;

/// How often a step may be halved.
const MAX_HALVINGS: usize = 10;

/// A linearised hinge.
#[derive(Debug)]
struct Hinge {
    /// Its gradient is this one of the solver's rows, times `scale`.
    row: u32,
    scale: f64,
    /// At no step.
    value: f64,
    /// At the best step so far, and at the candidate.
    now: f64,
    next: f64,
    active: bool,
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
    rows: Vec<SparseGradient>,
    hinges: Vec<Hinge>,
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
}

impl GaussNewton {
    /// Lends out this thread's solver.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        WORKSPACE.with_borrow_mut(work)
    }
    /// Takes one step that lowers `cost`, which has at most `hinges` of them. Moving a control
    /// point d costs `damping · d²` in the model, and none moves farther than `reach`.
    pub fn step(
        &mut self,
        cost: &impl Cost,
        hinges: usize,
        controls: &mut ControlPoints,
        (damping, reach): (f64, f64),
        budget: &Budget,
    ) -> Result<Step, Reason> {
        controls.variables().clone_into(&mut self.variables);
        self.points.clone_from(&controls.points);
        self.step.resize(self.variables.len(), 0.0);
        controls.leverage(&mut self.step);
        self.normal.reset(self.step.iter().map(|leverage| damping * leverage));
        empty_with_room(&mut self.hinges, hinges);
        empty_with_room(&mut self.rows, hinges);
        let mut model = Model {
            controls,
            normal: &mut self.normal,
            rows: &mut self.rows,
            hinges: &mut self.hinges,
            value: 0.0,
        };
        cost.emit(&controls.points, &mut model);
        let before = model.value;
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
                return Ok(Step { gain, halved });
            }
            (share, halved) = (share / 2.0, true);
            if budget.check().is_err() {
                break;
            }
        }
        controls.set(self.variables.iter().copied());
        budget.check().map(|()| Step { gain: 0.0, halved: true })
    }

    /// Newton's method with an exact line search, which ends on a convex piecewise quadratic.
    fn minimise_model(&mut self) {
        self.step.clear();
        self.step.resize(self.variables.len() + BAND, 0.0);
        for _ in 0..MAX_SETS {
            if !self.normal.solve(&mut self.candidate) {
                return;
            }
            let mut settled = true;
            let (mut row, mut change) = (u32::MAX, 0.0);
            for hinge in &mut self.hinges {
                if hinge.row != row {
                    (row, change) =
                        (hinge.row, dot(&self.rows[hinge.row as usize], &self.candidate));
                }
                hinge.next = hinge.value + hinge.scale * change;
                settled &= (hinge.next > 0.0) == hinge.active;
            }
            if settled {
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
            for hinge in &mut self.hinges {
                hinge.now += share * (hinge.next - hinge.now);
                if (hinge.now > 0.0) != hinge.active {
                    hinge.active ^= true;
                    let weight = if hinge.active { 1.0 } else { -1.0 } * hinge.scale.powi(2);
                    self.normal.add(
                        &self.rows[hinge.row as usize],
                        hinge.value / hinge.scale,
                        weight,
                    );
                }
            }
        }
    }

    /// How much of the way to the candidate brings the model lowest.
    fn best_share(&self, predicted_decrease: f64) -> f64 {
        let mut share: f64 = 1.0;
        for _ in 0..8 {
            let (mut slope, mut curvature) =
                (predicted_decrease * (share - 1.0), predicted_decrease);
            for hinge in self.hinges.iter().filter(|hinge| (hinge.next > 0.0) != hinge.active) {
                let change = hinge.next - hinge.now;
                let value = hinge.now + share * change;
                let sign = f64::from(i8::from(value > 0.0) - i8::from(hinge.active));
                slope += sign * value * change;
                curvature += sign * change * change;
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
        *list = Vec::with_capacity(2 * room);
    }
}

/// Linearises a cost into the solver's memory.
struct Model<'a> {
    controls: &'a ControlPoints,
    normal: &'a mut Normal,
    rows: &'a mut Vec<SparseGradient>,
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
        self.normal.add(&self.controls.chain(span, &gradient()), value, scale * scale);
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
        debug_assert!(
            self.hinges.len() + hinges.len() <= self.hinges.capacity(),
            "a cost evaluation would allocate"
        );
        let (row, mut weight, mut pull) = (self.rows.len(), 0.0, 0.0);
        self.rows.push(self.controls.chain(span, gradient));
        for &(scale, excess) in hinges {
            let (value, active) = (scale * excess, scale * excess > 0.0);
            if active {
                self.value += value * value;
                (weight, pull) = (weight + scale * scale, pull + scale * value);
            }
            self.hinges.push(Hinge {
                row: row as u32,
                scale,
                value,
                now: value,
                next: value,
                active,
            });
        }
        if weight > 0.0 {
            self.normal.add(&self.rows[row], pull / weight, weight);
        }
    }
}
