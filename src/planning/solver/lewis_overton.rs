//! Lewis and Overton's line search: bisection on the weak Wolfe conditions, which needs no
//! smoothness from the cost.

use argmin::core::{
    CostFunction, Error, Gradient, IterState, KV, LineSearch, Problem, Solver, TerminationReason,
};
use argmin_math::{ArgminDot, ArgminScaledAdd};

/// The share of the promised fall in cost that a step must deliver (Armijo).
const SUFFICIENT_FALL: f64 = 1e-4;

/// The share of the first slope that a step must have flattened out to (weak Wolfe).
const SUFFICIENT_FLATTENING: f64 = 0.9;

const MAX_TRIALS: usize = 64;

pub(super) type Iterate = IterState<Vec<f64>, Vec<f64>, (), (), (), f64>;

#[derive(Clone, Debug)]
pub(super) struct LewisOverton {
    direction: Vec<f64>,
    first_step: f64,
}

impl Default for LewisOverton {
    fn default() -> Self {
        Self { direction: Vec::new(), first_step: 1.0 }
    }
}

impl LineSearch<Vec<f64>, f64> for LewisOverton {
    fn search_direction(&mut self, direction: Vec<f64>) {
        self.direction = direction;
    }

    fn initial_step_length(&mut self, step: f64) -> Result<(), Error> {
        self.first_step = step;
        Ok(())
    }
}

impl<O> Solver<O, Iterate> for LewisOverton
where
    O: CostFunction<Param = Vec<f64>, Output = f64>
        + Gradient<Param = Vec<f64>, Gradient = Vec<f64>>,
{
    fn name(&self) -> &str {
        "Lewis-Overton"
    }

    /// The whole search. It accepts only steps that meet both conditions, so L-BFGS never gets an
    /// update with bad curvature.
    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let (Some(from), Some(gradient)) = (state.take_param(), state.take_gradient()) else {
            return Err(Error::msg("no starting point"));
        };
        let slope: f64 = gradient.dot(&self.direction);
        let (mut short, mut long, mut step) = (0.0, f64::INFINITY, self.first_step);
        for _ in (0..MAX_TRIALS).take_while(|_| slope < 0.0) {
            let trial = from.scaled_add(&step, &self.direction);
            let cost = problem.cost(&trial)?;
            if cost.is_nan() || cost > state.get_cost() + SUFFICIENT_FALL * step * slope {
                long = step;
            } else if ArgminDot::<_, f64>::dot(&problem.gradient(&trial)?, &self.direction)
                < SUFFICIENT_FLATTENING * slope
            {
                short = step;
            } else {
                let found = state.param(trial).cost(cost);
                return Ok((
                    argmin::core::State::terminate_with(found, TerminationReason::SolverConverged),
                    None,
                ));
            }
            step = if long.is_finite() { (short + long) / 2.0 } else { 2.0 * step };
        }
        Err(Error::msg("no step meets the Wolfe conditions"))
    }
}
