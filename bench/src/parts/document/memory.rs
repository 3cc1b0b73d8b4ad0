//! The resident set of a process that holds one engine's text and tree, and nothing else.

use std::fs;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use amethyst::Document;

use super::editors::{Editor, TreeSitter};
use super::edits::Edit;
use crate::Result;

/// The edits between two readings.
pub(super) const BATCH: usize = 1000;

/// Megabytes after the first parse, and after each [`BATCH`] of the edits.
pub(super) fn resident<E: Editor>(text: &str, edits: impl Iterator<Item = Edit>) -> Result<Vec<f64>> {
    let (file, mut script) = (tempfile::NamedTempFile::new()?, io::BufWriter::new(tempfile::tempfile()?));
    fs::write(&file, text)?;
    for edit in edits {
        writeln!(script, "{}", serde_json::to_string(&edit)?)?;
    }
    script.rewind()?;
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["--hold", E::NAME]).arg(file.path()).stdin(script.into_inner()?).stderr(Stdio::inherit());
    let output = command.output()?;
    if !output.status.success() {
        return Err(format!("the process that holds {} ended with {}", E::NAME, output.status).into());
    }
    String::from_utf8(output.stdout)?.lines().map(|line| Ok(line.parse()?)).collect()
}

/// The child process of the part `document`. It parses a file, makes the edits on its standard input, and prints its
/// resident set as it goes.
pub fn hold(engine: &str, file: &Path) -> Result<()> {
    match engine {
        Document::NAME => hold_in::<Document>(file),
        TreeSitter::NAME => hold_in::<TreeSitter>(file),
        _ => Err(format!("there is no engine named {engine}").into()),
    }
}

fn hold_in<E: Editor>(file: &Path) -> Result<()> {
    let mut editor = E::open(&fs::read_to_string(file)?)?;
    print_resident()?;
    for (count, line) in (1..).zip(io::stdin().lines()) {
        if !editor.edit(&serde_json::from_str(&line?)?)? {
            return Err(format!("{} refuses the text after edit {count}", E::NAME).into());
        }
        if count % BATCH == 0 {
            print_resident()?;
        }
    }
    Ok(())
}

fn print_resident() -> Result<()> {
    const STATUS: &str = "/proc/self/status";
    let status = fs::read_to_string(STATUS).map_err(|error| format!("{STATUS}: {error}"))?;
    let field = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.strip_suffix("kB"));
    let kibibytes: f64 = field.ok_or_else(|| format!("{STATUS} has no VmRSS"))?.trim().parse()?;
    Ok(writeln!(io::stdout(), "{}", kibibytes * 1024.0 / 1e6)?)
}
