//! The paper's TrajectoryOptimize(): argmin's L-BFGS with the Lewis-Overton line search.

mod preconditioner;

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::quasinewton::LBFGS;

use preconditioner::Preconditioner;

use super::Cost;
use super::lewis_overton::LewisOverton;
use crate::model::refusal::Reason;
use crate::planning::budget::Budget;
use crate::planning::solver::control_points::ControlPoints;

/// Corrections that L-BFGS keeps.
const MEMORY: usize = 16;

/// The paper's three terminal conditions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StopCriteria {
    /// ε_g
    pub gradient: f64,
    /// ε_c
    pub cost_change: f64,
    /// α
    pub iterations: u32,
}

/// Moves `controls` to the best point found, and returns the number of iterations. The budget is
/// checked at every evaluation, so it holds inside the line search.
pub(crate) fn lbfgs(
    cost: &impl Cost,
    controls: &mut ControlPoints,
    stops: StopCriteria,
    preconditioned: bool,
    budget: &Budget,
) -> Result<u32, Reason> {
    let start = controls.variables().to_vec();
    let preconditioner = if preconditioned {
        Preconditioner::of(cost, controls)
    } else {
        Preconditioner::identity(start.len())
    };
    let no_step = vec![0.0; start.len()];
    let (step, gradient) = (Vec::new(), no_step.clone());
    let last =
        RefCell::new(Evaluation { controls, preconditioner, start, step, gradient, value: 0.0 });
    let run = || {
        let solver = LBFGS::new(LewisOverton::default(), MEMORY)
            .with_tolerance_grad(stops.gradient)?
            .with_tolerance_cost(stops.cost_change)?;
        Executor::new(Objective { cost, last: &last, budget }, solver)
            .configure(|state| state.param(no_step.clone()).max_iters(stops.iterations.into()))
            .ctrlc(false)
            .run()
    };
    // A failed line search ends the run with its best point, which is as good an answer as any.
    let state = run().ok().map(|result| result.state);
    last.into_inner().move_to(state.as_ref().and_then(State::get_best_param).unwrap_or(&no_step));
    budget.check().map(|()| state.map_or(0, |state| state.get_iter() as u32))
}

/// The cost after the solver's last `step` from `start`. argmin asks for value and gradient
/// separately.
struct Evaluation<'a> {
    controls: &'a mut ControlPoints,
    preconditioner: Preconditioner,
    start: Vec<f64>,
    step: Vec<f64>,
    gradient: Vec<f64>,
    value: f64,
}

impl Evaluation<'_> {
    fn move_to(&mut self, step: &[f64]) {
        step.clone_into(&mut self.step);
        let mut moves = step.to_vec();
        self.preconditioner.unscale_step(&mut moves);
        self.controls.set(self.start.iter().zip(moves).map(|(from, by)| from + by));
    }
}

struct Objective<'a, 'b, C> {
    cost: &'a C,
    last: &'a RefCell<Evaluation<'b>>,
    budget: &'a Budget<'a>,
}

impl<C: Cost> CostFunction for Objective<'_, '_, C> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, step: &Vec<f64>) -> Result<f64, Error> {
        self.budget.check().map_err(|reason| Error::msg(reason.name()))?;
        let last = &mut *self.last.borrow_mut();
        if last.step != *step {
            last.move_to(step);
            last.value = self.cost.value_and_gradient(last.controls, &mut last.gradient);
            last.preconditioner.scale_gradient(&mut last.gradient);
        }
        Ok(last.value)
    }
}

impl<C: Cost> Gradient for Objective<'_, '_, C> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, step: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.cost(step)?;
        Ok(self.last.borrow().gradient.clone())
    }
}
