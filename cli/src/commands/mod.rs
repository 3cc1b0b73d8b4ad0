//! The subcommands, one a file.

mod dump;
mod parse;
mod run;

use clap::Subcommand;

use crate::status::{Failure, Status};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Parse logs into rows of JSON
    ///
    /// Each line that is not empty is a record, and gives one row. Patterns can be repeated and mixed: the
    /// first that matches a record, in the order given, wins. A record that matches none comes out in its place
    /// as {"_unmatched":"the text"}, and standard error ends with their count and what was expected in the first.
    Parse(parse::Parse),

    /// Match one whole input with a grammar, and print the result as JSON
    ///
    /// What the actions print comes first, then the result on one line. An input that does not match prints
    /// nothing, and standard error says where it failed and what was expected there.
    Run(run::Run),

    /// Print a stage of a pattern's compilation
    ///
    /// The stages are for reading, and their layout can change from one version to the next.
    Dump(dump::Dump),
}

impl Command {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        match self {
            Command::Parse(parse) => parse.run(),
            Command::Run(run) => run.run(),
            Command::Dump(dump) => dump.run(),
        }
    }
}
