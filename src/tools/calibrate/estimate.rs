//! The response that explains a drive best, and how sure each of its figures is.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;

use crate::control::Response;
use crate::control::fit::{History, LineFit};

/// The parts of a drive that are left out in turn, to see how much each figure changes.
const PARTS: usize = 6;

/// The least measurements of a moving car, and how many of them count as one, since neighbours err alike.
const LEAST_MEASUREMENTS: usize = 100;
const ALIKE: f64 = 20.0;

/// The tyres' figures are drawn towards those of a usual car, as firmly as cars differ in them.
const YAW_LAG: (f64, f64) = (0.005, 0.004);
const UNDERSTEER: (f64, f64) = (0.002, 0.003);

/// rad and m/s by which the commands must vary, to show anything.
const LEAST_SPREADS: [f64; 2] = [0.005, 0.1];

/// A figure with its standard error.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub value: f64,
    pub error: f64,
}

/// The steering's delay, lag, their sum, yaw lag, understeer, gain and offset.
pub(super) fn steering(
    history: &History,
    usual: &Response,
    wheelbase: f64,
) -> Option<[Estimate; 7]> {
    with_errors(history, |history| {
        let fit = |figures: &[f64]| {
            let &[delay, steering_lag, yaw_lag, understeer] = figures else { return None };
            let response = Response { delay, steering_lag, yaw_lag, understeer, ..*usual };
            history.steering(&response, wheelbase)
        };
        let (best, fit) = best_fit(fit, &[YAW_LAG, UNDERSTEER], LEAST_SPREADS[0])?;
        Some([best[0], best[1], best[0] + best[1], best[2], best[3], fit.gain, fit.offset])
    })
}

/// The drive's delay and lag together.
pub(super) fn drive(history: &History, usual: &Response) -> Option<Estimate> {
    let [sum] = with_errors(history, |history| {
        let fit =
            |it: &[f64]| history.drive(&Response { delay: it[0], drive_lag: it[1], ..*usual });
        best_fit(fit, &[], LEAST_SPREADS[1]).map(|(best, _)| [best[0] + best[1]])
    })?;
    Some(sum)
}

/// The jackknife's errors for the figures that `estimate` gives.
fn with_errors<const N: usize>(
    history: &History,
    estimate: impl Fn(&History) -> Option<[f64; N]>,
) -> Option<[Estimate; N]> {
    let (whole, count) = (estimate(history)?, history.measurements.len());
    let without = |part: usize| {
        let mut rest = history.clone();
        rest.measurements.drain(part * count / PARTS..(part + 1) * count / PARTS);
        estimate(&rest).unwrap_or([f64::INFINITY; N])
    };
    let partial: Vec<_> = (0..PARTS).map(without).collect();
    Some(std::array::from_fn(|index| {
        let squares: f64 = partial.iter().map(|it| (it[index] - whole[index]).powi(2)).sum();
        Estimate {
            value: whole[index],
            error: (squares * (PARTS - 1) as f64 / PARTS as f64).sqrt(),
        }
    }))
}

/// The delay, the lag and further figures that `fit` best. Each of those has a usual value and a spread.
fn best_fit(
    fit: impl Fn(&[f64]) -> Option<LineFit>,
    priors: &[(f64, f64)],
    least_spread: f64,
) -> Option<(Vec<f64>, LineFit)> {
    let unsigned = |figures: &[f64]| figures.iter().map(|it| it.abs()).collect::<Vec<_>>();
    let cost = |figures: &[f64]| {
        let figures = unsigned(figures);
        let Some(fit) = fit(&figures).filter(|fit| fit.gain > 0.0) else { return f64::MAX };
        let unusual =
            figures[2..].iter().zip(priors).map(|(it, (usual, spread))| (it - usual) / spread);
        fit.count as f64 / ALIKE * fit.error.ln() + unusual.map(|it| it * it).sum::<f64>()
    };
    let start =
        |(delay, lag)| [delay, lag].into_iter().chain(priors.iter().map(|it| it.0)).collect();
    let grid = (0..10).flat_map(|step| [0.1, 0.3, 1.0].map(|lag| (f64::from(step) / 10.0, lag)));
    let starts = grid.map(start).map(|start: Vec<f64>| (cost(&start), start));
    let (_, first) = starts.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let steps = [0.05, 0.05].into_iter().chain(priors.iter().map(|it| it.1));
    let stepped = steps.enumerate().map(|(index, step)| {
        let mut corner = first.clone();
        corner[index] += step;
        corner
    });
    let solver =
        NelderMead::new(stepped.chain([first.clone()]).collect()).with_sd_tolerance(1e-3).ok()?;
    let run =
        Executor::new(FitError(cost), solver).configure(|state| state.max_iters(300)).run().ok()?;
    let best = unsigned(run.state.get_best_param()?);
    let fit = fit(&best)?;
    (fit.count >= LEAST_MEASUREMENTS && fit.spread >= least_spread && fit.gain > 0.0)
        .then_some((best, fit))
}

struct FitError<F>(F);

impl<F: Fn(&[f64]) -> f64> CostFunction for FitError<F> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, figures: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.0(figures))
    }
}
