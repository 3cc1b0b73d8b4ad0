//! The few structures of the Language Server Protocol 3.17 that the server reads and writes.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

/// Both count from 0, and `character` counts UTF-16 units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Position {
    pub(super) line: u32,
    pub(super) character: u32,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Range {
    pub(super) start: Position,
    pub(super) end: Position,
}

#[derive(Serialize)]
pub(super) struct Location {
    pub(super) uri: String,
    pub(super) range: Range,
}

#[derive(Clone, Copy)]
pub(super) enum Severity {
    Error = 1,
    Warning = 2,
    Information = 3,
}

#[derive(Serialize)]
pub(super) struct Diagnostic {
    pub(super) range: Range,
    severity: u8,
    source: &'static str,
    message: String,
}

impl Diagnostic {
    pub(super) fn new(severity: Severity, range: Range, message: String) -> Self {
        Self { range, severity: severity as u8, source: "ame", message }
    }
}

pub(super) fn with_help(message: String, help: Option<String>) -> String {
    help.iter().fold(message, |message, help| format!("{message}\nhelp: {help}"))
}

/// The parameters of a message about one file: `D` is what it says of the file, and `R` is the rest.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct About<D, R> {
    pub(super) text_document: D,
    #[serde(flatten)]
    pub(super) rest: R,
}

#[derive(Deserialize)]
pub(super) struct Identifier {
    pub(super) uri: String,
    pub(super) version: Option<i64>,
}

#[derive(Deserialize)]
pub(super) struct Item {
    pub(super) uri: String,
    pub(super) version: Option<i64>,
    pub(super) text: String,
}

#[derive(Deserialize)]
pub(super) struct Nothing {}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Changes {
    pub(super) content_changes: Vec<Change>,
}

/// Without a range it replaces the whole text.
#[derive(Deserialize)]
pub(super) struct Change {
    pub(super) range: Option<Range>,
    pub(super) text: String,
}

#[derive(Deserialize)]
pub(super) struct Within {
    pub(super) range: Range,
}

#[derive(Deserialize)]
pub(super) struct At {
    pub(super) position: Position,
}

/// The local file that a URI names.
pub(super) fn path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let rest = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).unwrap_or(rest);
    let rooted = percent_decode_str(rest).decode_utf8().ok()?;
    let relative = rooted.strip_prefix('/')?;
    Some(if cfg!(windows) { relative } else { &rooted }.into())
}

pub(super) fn uri(path: &Path) -> Option<String> {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    let path = path.canonicalize().ok()?;
    let path = path.to_str()?.trim_start_matches(r"\\?\").replace(std::path::MAIN_SEPARATOR, "/");
    Some(format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)))
}
