//! Arrow's C data interface, in capsules. Buffers cross it in both directions without a copy.

#![allow(unsafe_code)]

use std::ffi::CStr;

use amethyst_logs::internals::binding::Texts;
use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::{Array, LargeBinaryArray, RecordBatch, StructArray, make_array};
use arrow_schema::{ArrowError, SchemaRef};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

const SCHEMA: &CStr = c"arrow_schema";
const ARRAY: &CStr = c"arrow_array";

type Capsule<'py> = Bound<'py, PyCapsule>;

fn invalid(error: ArrowError) -> PyErr {
    PyValueError::new_err(error.to_string())
}

#[pyclass(frozen, module = "amethyst._native")]
pub(crate) struct Schema(pub(crate) SchemaRef);

#[pymethods]
impl Schema {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        PyCapsule::new_with_value(py, FFI_ArrowSchema::try_from(&*self.0).map_err(invalid)?, SCHEMA)
    }
}

#[pyclass(frozen, module = "amethyst._native")]
pub(crate) struct Batch(pub(crate) RecordBatch);

#[pymethods]
impl Batch {
    /// The protocol lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
        drop(requested_schema);
        let array = FFI_ArrowArray::new(&StructArray::from(self.0.clone()).into_data());
        Ok((Schema(self.0.schema()).__arrow_c_schema__(py)?, PyCapsule::new_with_value(py, array, ARRAY)?))
    }
}

fn schema_in<'c>(capsule: &'c Capsule<'_>) -> PyResult<&'c FFI_ArrowSchema> {
    let pointer = capsule.pointer_checked(Some(SCHEMA))?;
    // SAFETY: by the protocol, a capsule of this name holds an `ArrowSchema` for as long as it lives.
    Ok(unsafe { pointer.cast().as_ref() })
}

pub(crate) fn import_schema(schema: &Bound<'_, PyAny>) -> PyResult<arrow_schema::Schema> {
    let capsule: Capsule<'_> = schema.call_method0("__arrow_c_schema__")?.extract()?;
    arrow_schema::Schema::try_from(schema_in(&capsule)?).map_err(invalid)
}

fn import_chunk(chunk: &Bound<'_, PyAny>) -> PyResult<LargeBinaryArray> {
    let (schema, array): (Capsule<'_>, Capsule<'_>) = chunk.call_method0("__arrow_c_array__")?.extract()?;
    let (schema, pointer) = (schema_in(&schema)?, array.pointer_checked(Some(ARRAY))?);
    // SAFETY: by the protocol, the capsule holds an `ArrowArray` that `schema` describes. Moving it out leaves a
    // released one behind, which the capsule's destructor skips.
    let data = unsafe { from_ffi(FFI_ArrowArray::from_raw(pointer.cast().as_ptr()), schema) }.map_err(invalid)?;
    // pyarrow lets its users build an array from any buffers.
    data.validate_full().map_err(invalid)?;
    make_array(data).as_binary_opt().cloned().ok_or_else(|| PyTypeError::new_err("a chunk must be large_binary"))
}

/// The items of a chunked array, in order.
pub(crate) struct Chunks {
    chunks: Vec<LargeBinaryArray>,
    chunk: usize,
    item: usize,
}

impl Chunks {
    pub(crate) fn import(chunks: &[Bound<'_, PyAny>]) -> PyResult<Chunks> {
        Ok(Chunks { chunks: chunks.iter().map(import_chunk).collect::<PyResult<_>>()?, chunk: 0, item: 0 })
    }
}

impl Texts for Chunks {
    fn next(&mut self) -> Option<&[u8]> {
        while self.item == self.chunks.get(self.chunk)?.len() {
            (self.chunk, self.item) = (self.chunk + 1, 0);
        }
        let (chunk, item) = (&self.chunks[self.chunk], self.item);
        self.item += 1;
        Some(if chunk.is_null(item) { &[] } else { chunk.value(item) })
    }

    fn bytes(&self) -> u64 {
        let size = |chunk: &LargeBinaryArray| chunk.value_offsets()[chunk.len()].abs_diff(chunk.value_offsets()[0]);
        self.chunks.iter().map(size).sum()
    }
}
