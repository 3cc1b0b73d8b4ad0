//! Converts the engine's values to Python's: `None`, `bool`, `int`, `float`, `str`, `datetime`, `list` and `dict`.

use std::collections::HashMap;

use amethyst::internals::ValueExt;
use amethyst::{Kind, Timestamp, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDateTime, PyDelta, PyDict, PyList, PyString, PyTzInfo};

/// A part of at least this many values is converted once, however often it is shared. Without that, a value that
/// takes a few bytes in the engine could take all memory here.
const SHARED_VALUES: u64 = 1000;
const VALUES_BETWEEN_SIGNALS: u64 = 1 << 16;

type Object<'py> = Bound<'py, PyAny>;

enum Container<'py> {
    List(Bound<'py, PyList>),
    Dict(Bound<'py, PyDict>),
}

/// A container that is being filled.
struct Open<'py> {
    value: Value,
    container: Container<'py>,
    /// The children that are still to come, with their keys.
    rest: std::vec::IntoIter<(Option<Value>, Value)>,
    /// How many values came before it.
    since: u64,
}

impl<'py> Open<'py> {
    fn new(py: Python<'py>, value: &Value, since: u64) -> Option<Open<'py>> {
        let entries = || value.entries().map(|(key, child)| (Some(key), child));
        let (container, children): (_, Vec<_>) = match value.kind() {
            Kind::Array => (Container::List(PyList::empty(py)), value.items().map(|item| (None, item)).collect()),
            Kind::Map => (Container::Dict(PyDict::new(py)), entries().collect()),
            Kind::Object => {
                let class = (Some("_type".into()), value.class_name().into());
                let items = has_items(value).then(|| (Some("_items".into()), Vec::from_iter(value.items()).into()));
                (Container::Dict(PyDict::new(py)), [class].into_iter().chain(entries()).chain(items).collect())
            }
            _ => return None,
        };
        Some(Open { value: value.clone(), container, rest: children.into_iter(), since })
    }

    fn object(&self) -> Object<'py> {
        match &self.container {
            Container::List(list) => list.clone().into_any(),
            Container::Dict(dict) => dict.clone().into_any(),
        }
    }

    fn add(&self, key: Option<Value>, child: Object<'py>) -> PyResult<()> {
        match (&self.container, key.unwrap_or_default()) {
            (Container::List(list), _) => list.append(child),
            (Container::Dict(dict), key) if key.kind() == Kind::Integer => dict.set_item(key.as_i64(), child),
            (Container::Dict(dict), key) => dict.set_item(text(dict.py(), &key), child),
        }
    }
}

/// Whether an object has a list of items, even an empty one.
fn has_items(object: &Value) -> bool {
    match (object.items().len(), object.entries().next()) {
        (1.., _) => true,
        (0, Some(_)) => object.len() == Some(0),
        (0, None) => object.to_json().is_ok_and(|json| json.ends_with("[]}")),
    }
}

/// Takes no native stack, whatever the depth of `root`.
pub(crate) fn to_python<'py>(py: Python<'py>, root: &Value) -> PyResult<Object<'py>> {
    let Some(first) = Open::new(py, root, 0) else { return scalar(py, root) };
    let (result, mut path, mut count, mut steps) = (first.object(), vec![first], 0, 0_u64);
    // A value's identity is unique only while the value lives, so the value is kept too.
    let mut large: HashMap<_, (Value, Object<'py>)> = HashMap::new();
    while let Some(parent) = path.last_mut() {
        let Some((key, child)) = parent.rest.next() else {
            if count - parent.since >= SHARED_VALUES {
                large.insert(parent.value.identity(), (parent.value.clone(), parent.object()));
            }
            path.pop();
            continue;
        };
        (count, steps) = (count + 1, steps + 1);
        if steps.is_multiple_of(VALUES_BETWEEN_SIGNALS) {
            py.check_signals()?;
        }
        let is_container = matches!(child.kind(), Kind::Array | Kind::Map | Kind::Object);
        if let Some((_, known)) = is_container.then(|| large.get(&child.identity())).flatten() {
            count += SHARED_VALUES;
            parent.add(key, known.clone())?;
        } else if let Some(open) = Open::new(py, &child, count) {
            parent.add(key, open.object())?;
            path.push(open);
        } else {
            parent.add(key, scalar(py, &child)?)?;
        }
    }
    Ok(result)
}

fn scalar<'py>(py: Python<'py>, value: &Value) -> PyResult<Object<'py>> {
    match value.kind() {
        Kind::Nil => Ok(py.None().into_bound(py)),
        Kind::Bool => value.as_bool().into_bound_py_any(py),
        Kind::Integer => value.as_i64().into_bound_py_any(py),
        Kind::Float => value.as_f64().into_bound_py_any(py),
        // A year that `datetime` lacks stays text.
        _ => Ok(value.as_time().and_then(|time| datetime(py, time).ok()).unwrap_or_else(|| text(py, value))),
    }
}

fn text<'py>(py: Python<'py>, value: &Value) -> Object<'py> {
    match value.as_bytes() {
        Some(bytes) => PyString::new(py, &String::from_utf8_lossy(bytes)).into_any(),
        None => PyString::new(py, &value.to_string()).into_any(),
    }
}

/// With the offset that was written, to the microsecond.
fn datetime(py: Python<'_>, time: Timestamp) -> PyResult<Object<'_>> {
    let offset = time.offset_seconds();
    let zone = offset.map(|seconds| PyTzInfo::fixed_offset(py, PyDelta::new(py, 0, seconds, 0, true)?)).transpose()?;
    let micros = time.unix_nanos().div_euclid(1000) + i128::from(offset.unwrap_or(0)) * 1_000_000;
    let (seconds, day) = (micros.div_euclid(1_000_000), 86_400);
    let [days, seconds, micros] =
        [seconds.div_euclid(day), seconds.rem_euclid(day), micros.rem_euclid(1_000_000)].map(i32::try_from);
    let epoch = PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, zone.as_ref())?;
    epoch.add(PyDelta::new(py, days?, seconds?, micros?, false)?)
}
