//! `to_s`, `inspect`, `join` and `flatten`.

use std::fmt;
use std::io::Write;

use super::limits::check_bytes;
use super::text::{TextBuilder, push_scalar};
use super::walk::{Purpose, Step, Walk};
use super::{Repr, Value};

impl Value {
    /// Appends what `to_s` gives: text as it is, nothing for nil, a container as `inspect` shows it.
    #[inline]
    pub(crate) fn write_text(&self, out: &mut Vec<u8>) -> Result<(), String> {
        match self.as_bytes() {
            Some(bytes) => {
                check_bytes(out.len() + bytes.len())?;
                out.extend_from_slice(bytes);
                Ok(())
            }
            None if self.is_nil() => Ok(()),
            None => self.write_inspected(out),
        }
    }

    /// Appends what `inspect` gives. A host shows only its class, so its cycles do no harm.
    pub(crate) fn write_inspected(&self, out: &mut Vec<u8>) -> Result<(), String> {
        let mut walk = Walk::new(self, Purpose::Print);
        while let Some(step) = walk.step()? {
            match step {
                Step::Visit(value, parent) => {
                    out.extend_from_slice(parent.map_or("", |(parent, index)| separator(parent, index)).as_bytes());
                    match (parent.map(|(parent, index)| (&parent.0, index)), value.as_bytes()) {
                        (Some((Repr::Object(_), index)), Some(name)) if index.is_multiple_of(2) => {
                            out.extend_from_slice(name);
                        }
                        (Some((Repr::Range(_), _)), _) if value.is_nil() => {}
                        _ => write_opening(value, out),
                    }
                    if value.is_container() {
                        walk.descend(value);
                    }
                }
                Step::Leave(value) => out.extend_from_slice(closing(value).as_bytes()),
            }
            check_bytes(out.len())?;
        }
        Ok(())
    }

    /// The texts of the leaves of nested arrays, with `separator` between them. Nil is skipped.
    pub(crate) fn join(&self, separator: &Value, steps: &mut u64) -> Result<Value, String> {
        let (mut text, mut first) = (TextBuilder::default(), true);
        let separated = separator.as_bytes().is_some_and(|bytes| !bytes.is_empty());
        self.each_leaf(Purpose::Join, steps, |leaf| {
            if leaf.is_nil() {
                return Ok(());
            }
            if separated && !std::mem::take(&mut first) {
                text.push(separator)?;
            }
            text.push(leaf)
        })?;
        Ok(text.finish())
    }

    /// What `[self].join` gives.
    pub(crate) fn joined(&self) -> Result<Vec<u8>, String> {
        let mut out = Vec::new();
        self.each_leaf(Purpose::Join, &mut 0, |leaf| leaf.write_text(&mut out)).map(|()| out)
    }

    /// The leaves of nested arrays.
    pub(crate) fn flatten(&self, steps: &mut u64) -> Result<Vec<Value>, String> {
        let mut leaves = Vec::new();
        self.each_leaf(Purpose::Flatten, steps, |leaf| {
            leaves.push(leaf.clone());
            Ok(())
        })?;
        Ok(leaves)
    }

    fn each_leaf(
        &self,
        purpose: Purpose,
        steps: &mut u64,
        mut take: impl FnMut(&Value) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut walk = Walk::new(self, purpose);
        while let Some(step) = walk.step()? {
            match step {
                Step::Visit(array @ Value(Repr::Array(_)), _) => walk.descend(array),
                Step::Visit(leaf, _) => take(leaf)?,
                Step::Leave(_) => {}
            }
        }
        *steps += walk.visited();
        Ok(())
    }

    /// `inspect`, cut short for an error message.
    pub(crate) fn excerpt(&self) -> String {
        const MAX_CHARS: usize = 60;
        let shown = match self.as_bytes() {
            Some(bytes) => format!("{:?}", self.subtext(0..bytes.len().min(4 * MAX_CHARS))),
            None => format!("{self:?}"),
        };
        match shown.char_indices().nth(MAX_CHARS) {
            Some((end, _)) => format!("{}...", &shown[..end]),
            None => shown,
        }
    }
}

/// What stands before the child of `parent` at `index`.
fn separator(parent: &Value, index: usize) -> &'static str {
    match &parent.0 {
        _ if index == 0 => "",
        Repr::Map(_) if index % 2 == 1 => " => ",
        Repr::Object(_) if index % 2 == 1 => ": ",
        Repr::Object(object) if index == 2 * object.fields.len() => ")",
        Repr::Range(range) if range.exclusive => "...",
        Repr::Range(_) => "..",
        _ => ", ",
    }
}

/// Writes all of a scalar, or what stands before the children of a container.
fn write_opening(value: &Value, out: &mut Vec<u8>) {
    let mut write = |parts: &[&str]| parts.iter().for_each(|part| out.extend_from_slice(part.as_bytes()));
    match &value.0 {
        Repr::Nil => write(&["nil"]),
        Repr::Bool(value) => write(&[if *value { "true" } else { "false" }]),
        Repr::Integer(value) => write(&[itoa::Buffer::new().format(*value)]),
        Repr::Float(value) if value.is_infinite() => write(&[if *value < 0.0 { "-" } else { "" }, "Infinity"]),
        Repr::Float(value) => write(&[ryu::Buffer::new().format(*value)]),
        Repr::ShortText { .. } | Repr::LongText { .. } => write_quoted(value.as_bytes().unwrap_or_default(), out),
        Repr::Time(time) => time.write(out),
        Repr::Lambda(_) => write(&["#<Proc>"]),
        Repr::Array(_) => write(&["["]),
        Repr::Map(_) => write(&["{"]),
        Repr::Object(object) if object.fields.len() == 0 && !object.items.is_nil() => write(&[value.class_name()]),
        Repr::Object(_) => write(&[value.class_name(), "("]),
        Repr::Range(_) => {}
        Repr::Host(node) => write(&["#<", node.class_name(), ">"]),
        Repr::Class(name) => write(&[name]),
        Repr::Poison(error) => write(&["#<error: ", &error.message, ">"]),
    }
}

fn closing(value: &Value) -> &'static str {
    match &value.0 {
        Repr::Array(_) => "]",
        Repr::Map(_) => "}",
        Repr::Object(object) if object.items.is_nil() => ")",
        _ => "",
    }
}

/// Writes a string literal that reads back as `bytes` and holds no control character.
fn write_quoted(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for chunk in bytes.utf8_chunks() {
        for (index, scalar) in chunk.valid().char_indices() {
            match scalar {
                '"' | '\\' => out.extend([b'\\', scalar as u8]),
                '\n' => out.extend(b"\\n"),
                '\r' => out.extend(b"\\r"),
                '\t' => out.extend(b"\\t"),
                '#' if chunk.valid()[index..].starts_with("#{") => out.extend(b"\\#"),
                _ if scalar.is_control() => _ = write!(out, "\\u{{{:x}}}", u32::from(scalar)),
                _ => push_scalar(scalar, out),
            }
        }
        for byte in chunk.invalid() {
            _ = write!(out, "\\x{byte:02X}");
        }
    }
    out.push(b'"');
}

/// Formats what `write` produces. A formatter has no way to report a limit, so the output ends in `...` instead.
fn show(formatter: &mut fmt::Formatter<'_>, write: impl FnOnce(&mut Vec<u8>) -> Result<(), String>) -> fmt::Result {
    let mut out = Vec::new();
    if write(&mut out).is_err() {
        out.extend_from_slice(b"...");
    }
    formatter.pad(&String::from_utf8_lossy(&out))
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(formatter, |out| self.write_text(out))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        show(formatter, |out| self.write_inspected(out))
    }
}
