//! The `ame` command: a thin layer over `amethyst` and `amethyst_logs`.

#![forbid(unsafe_code)]
// These macros panic on a closed pipe or a full disk. Write through `console` instead.
#![deny(clippy::print_stdout, clippy::print_stderr)]

mod commands;
mod console;
mod input;
mod json;
mod lines;
mod options;
mod output;
mod status;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::status::{Failure, Status};

const AFTER_HELP: &str = "\
Examples:
  ame parse -f access access.log
  ame parse --regex '(?<level>[A-Z]+): (?<message>.*)' app.log
  ame run calculator.ame --text '2*(3+4)'
  ame replace -e \"int:n ' kB' -> n * 1000\" sizes.txt
  ame dump bytecode -f access

Exit status: 0 done, 1 no match, 2 an error.";

/// Turns logs into typed rows, by bundled formats, regexes or Amethyst grammars
#[derive(Parser)]
#[command(name = "ame", version, max_term_width = 100, after_help = AFTER_HELP)]
struct Ame {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let outcome = match Ame::try_parse() {
        Ok(ame) => ame.command.run(),
        Err(usage) if usage.use_stderr() => Err(Failure::Usage(usage)),
        Err(help) => help.print().map(|()| Status::Done).map_err(Failure::Output),
    };
    outcome.unwrap_or_else(Failure::report).into()
}
