//! `ame formats`: the bundled formats, or the source of one, whose header documents its fields.

use amethyst::Grammar;
use amethyst::internals::FORMATS;
use clap::Args;

use crate::console;
use crate::status::{Failure, Status};

const AFTER_HELP: &str = "Examples:
  ame formats
  ame formats syslog

  A copy to edit:
    ame formats java > mine.ame
    ame parse -g mine.ame app.log";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Formats {
    /// The format whose fields and grammar to print
    name: Option<String>,
}

impl Formats {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        match self.name {
            None => console::result(&table())?,
            Some(name) => {
                // An unknown name gets the same error and suggestion as it does from --format.
                Grammar::format(&name)?;
                FORMATS.iter().filter(|format| format.name == name).try_for_each(|it| console::result(it.source))?;
            }
        }
        Ok(Status::Done)
    }
}

fn table() -> String {
    let mut rows: Vec<_> = FORMATS.iter().map(|format| [format.name, format.grammar, format.summary]).collect();
    rows.sort_unstable();
    rows.insert(0, ["NAME", "GRAMMAR", "READS"]);
    let [names, grammars] = [0, 1].map(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    rows.iter().map(|[name, grammar, summary]| format!("{name:names$}  {grammar:grammars$}  {summary}\n")).collect()
}
