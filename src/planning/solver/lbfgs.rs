//! The paper's TrajectoryOptimize(): argmin's L-BFGS with the Lewis-Overton line search.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::quasinewton::LBFGS;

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

/// Moves `controls` to the best point found, and returns the number of iterations. The budget is checked
/// at every evaluation, so it holds inside the line search.
pub(crate) fn lbfgs(
    cost: &impl Cost,
    controls: &mut ControlPoints,
    stops: StopCriteria,
    budget: &Budget,
) -> Result<u32, Reason> {
    let start = controls.variables().to_vec();
    let mut gradient = start.clone();
    let value = cost.value_and_gradient(controls, &mut gradient);
    let last = RefCell::new(Evaluation { controls, gradient, value });
    let run = || {
        let solver = LBFGS::new(LewisOverton::default(), MEMORY)
            .with_tolerance_grad(stops.gradient)?
            .with_tolerance_cost(stops.cost_change)?;
        Executor::new(Objective { cost, last: &last, budget }, solver)
            .configure(|state| state.param(start.clone()).max_iters(stops.iterations.into()))
            .ctrlc(false)
            .run()
    };
    // A failed line search ends the run with its best point, which is as good an answer as any.
    let state = run().ok().map(|result| result.state);
    let best = state.as_ref().and_then(State::get_best_param).unwrap_or(&start);
    last.into_inner().controls.set(best.iter().copied());
    budget.check().map(|()| state.map_or(0, |state| state.get_iter() as u32))
}

/// The cost at the control points' present variables. argmin asks for value and gradient separately.
struct Evaluation<'a> {
    controls: &'a mut ControlPoints,
    gradient: Vec<f64>,
    value: f64,
}

struct Objective<'a, 'b, C> {
    cost: &'a C,
    last: &'a RefCell<Evaluation<'b>>,
    budget: &'a Budget<'a>,
}

impl<C: Cost> CostFunction for Objective<'_, '_, C> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, variables: &Vec<f64>) -> Result<f64, Error> {
        self.budget.check().map_err(|reason| Error::msg(reason.name()))?;
        let Evaluation { controls, gradient, value } = &mut *self.last.borrow_mut();
        if controls.variables() != variables {
            controls.set(variables.iter().copied());
            *value = self.cost.value_and_gradient(controls, gradient);
        }
        Ok(*value)
    }
}

impl<C: Cost> Gradient for Objective<'_, '_, C> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, variables: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.cost(variables)?;
        Ok(self.last.borrow().gradient.clone())
    }
}
