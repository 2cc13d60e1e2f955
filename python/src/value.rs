//! Python's objects as the values of a YAML file.

use std::path::PathBuf;

use ipf_planner::run::Value;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyMapping, PyString, PyTuple};

/// How deep lists may nest. It ends the walk through one that holds itself.
const MAX_DEPTH: usize = 32;
/// How many values there may be, counting each time that one is repeated.
const MAX_VALUES: usize = 4_000_000;

/// Converts `object`. An error names it as `name`.
pub fn convert(name: &str, object: &Bound<PyAny>) -> PyResult<Value> {
    Converter { name, left: MAX_VALUES }.value(object, 0)
}

struct Converter<'a> {
    name: &'a str,
    /// How many more values there may be.
    left: usize,
}

impl Converter<'_> {
    fn refusal(&self, cause: String) -> PyErr {
        PyValueError::new_err(format!("{}: {cause}", self.name))
    }

    /// What is left after `count` more values.
    fn room_after(&self, count: usize) -> PyResult<usize> {
        let full = || self.refusal(format!("holds more than the limit of {MAX_VALUES} values"));
        self.left.checked_sub(count).ok_or_else(full)
    }

    fn value(&mut self, object: &Bound<PyAny>, depth: usize) -> PyResult<Value> {
        self.left = self.room_after(1)?;
        if depth > MAX_DEPTH {
            return Err(self.refusal(format!("nested deeper than the limit of {MAX_DEPTH}")));
        }
        let (py, depth) = (object.py(), depth + 1);
        if let Ok(number) = object.cast::<PyFloat>() {
            Ok(number.value().into())
        } else if let Ok(list) = object.cast::<PyList>() {
            self.sequence(list.iter(), depth)
        } else if let Ok(tuple) = object.cast::<PyTuple>() {
            self.sequence(tuple.iter(), depth)
        } else if let Ok(text) = object.cast::<PyString>() {
            Ok(text.to_str()?.into())
        } else if let Ok(truth) = object.cast::<PyBool>() {
            Ok(truth.is_true().into())
        } else if object.is_instance_of::<PyInt>() {
            let whole = object.extract::<i64>().map(Value::from);
            let any = whole.or_else(|_| object.extract::<f64>().map(Value::from));
            any.map_err(|_| self.refusal("holds a number that is too large".into()))
        } else if object.is_none() {
            Ok(Value::Null)
        } else if let Ok(dict) = object.cast::<PyDict>() {
            // A copy, since converting a value may run code that changes the original.
            self.mapping(&dict.copy()?, depth)
        } else if object.hasattr(intern!(py, "tolist"))? {
            if let Ok(array) = object.cast::<PyUntypedArray>() {
                let sizes = array.shape().iter();
                self.room_after(sizes.fold(1, |all, &size| size.max(1).saturating_mul(all)))?;
            }
            self.value(&object.call_method0(intern!(py, "tolist"))?, depth)
        } else if let Ok(mapping) = object.cast::<PyMapping>() {
            let dict = PyDict::new(py);
            dict.update(mapping)?;
            self.mapping(&dict, depth)
        } else if let Ok(file) = object.extract::<PathBuf>() {
            Ok(file.to_string_lossy().into())
        } else {
            let kind = object.get_type().name()?;
            Err(self
                .refusal(format!("expected numbers, text, lists, arrays or dicts, found {kind}")))
        }
    }

    fn sequence<'py>(
        &mut self,
        items: impl ExactSizeIterator<Item = Bound<'py, PyAny>>,
        depth: usize,
    ) -> PyResult<Value> {
        self.room_after(items.len())?;
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            values.push(self.value(&item, depth)?);
        }
        Ok(Value::Sequence(values))
    }

    fn mapping(&mut self, dict: &Bound<PyDict>, depth: usize) -> PyResult<Value> {
        let entry = |(key, value)| Ok((self.value(&key, depth)?, self.value(&value, depth)?));
        dict.iter().map(entry).collect::<PyResult<_>>().map(Value::Mapping)
    }
}
