//! The options of a parser. `amethyst/_options.py` has checked their types and ranges.

use std::time::SystemTime;

use amethyst::{Engine, Grammar, Parser, TimeZone};
use amethyst_logs::{Encoding, Pipeline, Unmatched};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::from_engine;

/// How one text is matched.
#[derive(FromPyObject)]
pub(crate) struct Matching {
    engine: String,
    tz: Option<String>,
    now: Option<SystemTime>,
    max_depth: Option<u32>,
    max_steps: Option<u64>,
    max_memory: Option<usize>,
}

impl Matching {
    /// What makes the parser of each pattern.
    pub(crate) fn parser(self) -> PyResult<impl Fn(&Grammar) -> Parser + Send + Sync + 'static> {
        let engine = match self.engine.as_str() {
            "auto" => Engine::Auto,
            "vm" => Engine::Vm,
            "jit" => Engine::Jit,
            other => return Err(unknown("engine", other, "'auto', 'vm' or 'jit'")),
        };
        let zone = self.tz.as_deref().map(TimeZone::new).transpose().map_err(from_engine)?;
        Ok(move |grammar: &Grammar| {
            let mut parser = grammar.parser();
            parser.set_engine(engine);
            if let Some(zone) = &zone {
                parser.set_time_zone(zone.clone());
            }
            if let Some(now) = self.now {
                parser.set_reference_time(now);
            }
            if let Some(depth) = self.max_depth {
                parser.set_max_depth(depth);
            }
            if let Some(steps) = self.max_steps {
                parser.set_max_steps(steps);
            }
            if let Some(bytes) = self.max_memory {
                parser.set_max_memory(bytes);
            }
            parser
        })
    }
}

/// How a log is read.
#[derive(FromPyObject)]
pub(crate) struct Reading {
    pub(crate) fields: Option<Vec<String>>,
    encoding: Option<String>,
    strip_ansi: bool,
    unmatched: String,
    threads: Option<usize>,
    max_record_bytes: Option<usize>,
}

impl Reading {
    pub(crate) fn unmatched(&self) -> PyResult<Unmatched> {
        match self.unmatched.as_str() {
            "keep" => Ok(Unmatched::Keep),
            "skip" => Ok(Unmatched::Skip),
            "fail" => Ok(Unmatched::Fail),
            other => Err(unknown("unmatched", other, "'keep', 'skip' or 'fail'")),
        }
    }

    pub(crate) fn max_record_bytes(&self) -> usize {
        self.max_record_bytes.unwrap_or(Pipeline::DEFAULT_MAX_RECORD_BYTES)
    }

    pub(crate) fn apply(&self, mut pipeline: Pipeline) -> PyResult<Pipeline> {
        if let Some(label) = &self.encoding {
            // Python spells them `latin-1`, `utf_8` and `utf-16-le` too.
            let spellings = [label.clone(), label.replace('_', "-"), label.replace(['-', '_'], "")];
            let joined = label.rsplit_once(['-', '_']).map(|(head, tail)| head.replace('_', "-") + tail);
            let encoding = spellings.iter().chain(&joined).find_map(|label| Encoding::new(label));
            let examples = "a name such as 'utf-16le', 'latin1', 'windows-1251' or 'shift_jis'";
            pipeline = pipeline.encoding(encoding.ok_or_else(|| unknown("encoding", label, examples))?);
        }
        let pipeline = pipeline.strip_ansi(self.strip_ansi).unmatched(self.unmatched()?);
        Ok(pipeline.threads(self.threads.unwrap_or(0)).max_record_bytes(self.max_record_bytes()))
    }
}

fn unknown(option: &str, given: &str, wanted: &str) -> PyErr {
    PyValueError::new_err(format!("{option} must be {wanted}, not '{given}'"))
}
