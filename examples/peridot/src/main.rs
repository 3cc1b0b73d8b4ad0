//! Peridot, a small dynamic language that shows Amethyst at work in language design.
//!
//! A file becomes text in [`source`], a folded tree in [`grammars`] and a list of nodes in [`program`], which the
//! [`machine`] runs. `docs/peridot.md` describes the language.

#![forbid(unsafe_code)]

mod arithmetic;
mod classes;
mod dispatch;
mod fault;
mod grammars;
mod inspect;
mod machine;
mod primitives;
mod program;
mod scope;
mod shared;
mod source;
mod value;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use amethyst::{Engine, Position};

use crate::fault::Fault;
use crate::grammars::Grammars;
use crate::machine::Machine;
use crate::program::Program;

const USAGE: &str = "usage: peridot FILE";
const PRELUDE: &str = include_str!("prelude.pd");

/// The status when the program fails as it runs.
const FAILED: u8 = 1;
/// The status when it cannot be started.
const REFUSED: u8 = 2;

fn main() -> ExitCode {
    let arguments = Vec::from_iter(std::env::args_os().skip(1));
    // A message that cannot be written has nowhere else to go.
    match &arguments[..] {
        [flag] if flag == "-h" || flag == "--help" => _ = writeln!(io::stdout(), "{USAGE}"),
        [file] => return run_file(Path::new(file)),
        _ => {
            _ = writeln!(io::stderr(), "{USAGE}");
            return REFUSED.into();
        }
    }
    ExitCode::SUCCESS
}

fn run_file(path: &Path) -> ExitCode {
    let mut text = String::new();
    let (fault, status) = match source::read(path, &mut text).and_then(|()| compile(&text)) {
        Err(fault) => (fault, REFUSED),
        Ok(program) => match Machine::new(&program).run() {
            Ok(()) => return ExitCode::SUCCESS,
            Err(fault) => (fault, FAILED),
        },
    };
    let Fault::Error { message, at } = fault else { return ExitCode::SUCCESS };
    let place = at.map(|offset| format!(":{}", Position::new(text.as_bytes(), offset))).unwrap_or_default();
    _ = io::stdout().flush();
    _ = writeln!(io::stderr(), "{}{place}: error: {message}", path.display());
    status.into()
}

fn compile(text: &str) -> Result<Program, Fault> {
    let mut grammars = Grammars::new(Engine::Auto)?;
    let prelude = grammars.parse(PRELUDE)?;
    let tree = grammars.parse(text)?;
    Ok(Program::new(prelude, grammars.fold(&tree)?))
}
