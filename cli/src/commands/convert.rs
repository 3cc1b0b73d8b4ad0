//! `ame convert`: a regex as a grammar.

use amethyst::Grammar;
use clap::Args;

use crate::console;
use crate::status::{Failure, Status};

const AFTER_HELP: &str = r"Examples:
  ame convert --regex '^(?<level>[A-Z]+): (?<message>.*)$' > app.ame
  ame parse -g app.ame app.log";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Convert {
    /// The regex, as `ame parse` takes it
    #[arg(long, value_name = "RE", allow_hyphen_values = true)]
    regex: String,
}

impl Convert {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        let grammar = Grammar::regex(&self.regex)?.to_amethyst()?;
        let origin = String::from_iter(self.regex.lines().map(|line| format!("#   {}\n", console::one_line(line))));
        console::result(&format!("# Gives the same rows as the regex\n{origin}{grammar}"))?;
        Ok(Status::Done)
    }
}
