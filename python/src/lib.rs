//! The module `ipf._native`. It converts arguments and results, and `ipf_planner::run` does the rest.

mod value;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use ipf_planner::run::{
    self, COLUMNS, Cells, DriveOptions, Failure, MapArray, ScenarioSource, Task,
};
use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use value::convert;

/// How often a drive looks for a Ctrl-C.
const SIGNAL_PERIOD: Duration = Duration::from_millis(100);

fn value_error(failure: Failure) -> PyErr {
    PyValueError::new_err(failure.to_string())
}

/// A map's cells, whether they are a mask, and its other keys.
#[derive(FromPyObject)]
struct Map<'py>(PyReadonlyArray2<'py, u8>, bool, Bound<'py, PyAny>);

/// A scenario, its map, the parameter files, the settings and the table's period.
#[derive(FromPyObject)]
struct Given<'py>(Bound<'py, PyAny>, Option<Map<'py>>, Vec<PathBuf>, Bound<'py, PyAny>, f64);

impl Map<'_> {
    fn array(&self) -> PyResult<MapArray<'_>> {
        let Self(cells, is_mask, place) = self;
        let cells = Cells { values: cells.as_slice()?, width: cells.shape()[1], is_mask: *is_mask };
        Ok(MapArray { cells, place: convert("scenario: map", place)? })
    }
}

impl Given<'_> {
    fn task(&self) -> PyResult<Task<'_>> {
        let Self(scenario, map, config, settings, dt) = self;
        let source = if scenario.is_instance_of::<PyDict>() {
            ScenarioSource::Tree(
                convert("scenario", scenario)?,
                map.as_ref().map(Map::array).transpose()?,
            )
        } else {
            ScenarioSource::File(scenario.extract()?)
        };
        Ok(Task {
            source,
            config: config.clone(),
            settings: convert("settings", settings)?,
            dt: *dt,
        })
    }
}

#[pyclass(frozen, module = "ipf._native")]
struct Finished(run::Finished);

#[pymethods]
impl Finished {
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn report(&self) -> String {
        self.0.report()
    }

    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (rows, columns) = (py.detach(|| self.0.rows()).map_err(value_error)?, PyDict::new(py));
        for (index, name) in COLUMNS.into_iter().enumerate() {
            columns.set_item(name, PyArray1::from_iter(py, rows.iter().map(|row| row[index])))?;
        }
        Ok(columns)
    }

    fn svg(&self, py: Python) -> PyResult<String> {
        py.detach(|| self.0.svg()).map_err(value_error)
    }
}

#[pyfunction]
fn plan(py: Python, given: Given) -> PyResult<Finished> {
    let task = given.task()?;
    py.detach(|| task.plan()).map(Finished).map_err(value_error)
}

#[pyfunction]
fn sim(
    py: Python,
    given: Given,
    follower: String,
    lidar: Option<f64>,
    shift_time: Option<f64>,
    seed: &Bound<PyAny>,
    time_limit: f64,
) -> PyResult<Finished> {
    let unfit = |_| PyValueError::new_err("seed: expected a whole number from 0 to 2**64 - 1");
    let seed = seed.extract::<u64>().map_err(unfit)?;
    let options = DriveOptions { follower, lidar, shift_time, seed, time_limit };
    let (task, mut signals, mut checked) = (given.task()?, Ok(()), Instant::now());
    let goes_on = || {
        if checked.elapsed() > SIGNAL_PERIOD {
            signals = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
            checked = Instant::now();
        }
        signals.is_ok()
    };
    let result = py.detach(|| task.drive(&options, goes_on));
    signals?;
    result.map(Finished).map_err(value_error)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Finished>()?;
    module.add_function(wrap_pyfunction!(plan, module)?)?;
    module.add_function(wrap_pyfunction!(sim, module)?)
}
