//! The subcommands, one a file.

mod check;
mod convert;
mod dump;
mod find;
mod parse;
mod replace;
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

    /// Print each match of a pattern, as `grep -o` does
    ///
    /// Each line is searched by itself, without its line end. An empty match is neither printed nor counted,
    /// except by --json.
    Find(find::Find),

    /// Copy the input with each match replaced, as `sed` does
    ///
    /// Each line is searched by itself, without its line end. Every byte outside the matches is copied exactly.
    Replace(replace::Replace),

    /// Find a grammar's errors, and say which rules are linear and have a record shape
    ///
    /// Every rule without parameters is compiled, called or not. A linear rule takes time in proportion to its
    /// input, whatever that is. A rule with a record shape gives its rows without allocating.
    Check(check::Check),

    /// Print a regex as an Amethyst grammar
    ///
    /// With `ame parse -g` the grammar gives the same rows as the regex does with --regex.
    Convert(convert::Convert),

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
            Command::Find(find) => find.run(),
            Command::Replace(replace) => replace.run(),
            Command::Check(check) => check.run(),
            Command::Convert(convert) => convert.run(),
            Command::Dump(dump) => dump.run(),
        }
    }
}
