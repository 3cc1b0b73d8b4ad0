//! `ame replace`: the input with its matches replaced, and every other byte as it was.

use std::borrow::Cow;

use amethyst::internals::BuilderExt;
use amethyst::{Grammar, Template};
use clap::Args;

use crate::console;
use crate::input::FileOrStdin;
use crate::lines::{Lines, each_input};
use crate::options::{MatchOptions, SearchOptions};
use crate::status::{Failure, Status};

const AFTER_HELP: &str = r#"Examples:
  By a template:
    ame replace --regex '(?<user>\w+)@(\w+)' --with '${user} at $2' mail.txt

  By the expression's own result:
    ame replace -e "int:n ' kB' -> n * 1000" sizes.txt

  Remove comments, also across lines:
    ame replace --whole -e "'/*' .*? '*/'" --with '' main.c

Exit status: 0 something matched, 1 nothing did and the input was copied, 2 an error."#;

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Replace {
    #[command(flatten)]
    search: SearchOptions,

    /// What takes each match's place [default: the result of --expr or --grammar]
    ///
    /// $1, $name and ${name} are groups or variables, $0 is the whole match, and $$ is a dollar sign.
    #[arg(short = 't', long = "with", value_name = "TEMPLATE", allow_hyphen_values = true, help_heading = "Output")]
    template: Option<String>,

    /// Replace only the first match of each line, or with --whole of each input
    #[arg(long, help_heading = "Output")]
    first: bool,

    #[command(flatten)]
    matching: MatchOptions,
}

impl Replace {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        let grammar = self.search.compile(Grammar::builder().capture_all(true))?;
        let template = match &self.template {
            Some(template) => Template::new(&grammar, template)?,
            None if self.search.is_regex() => {
                let help = "give one, as in --with '[$0]', or --with '' to remove the matches";
                return Err(Failure::with_help("a regex needs a template for its replacement", help));
            }
            None => Template::result(),
        };
        let (mut parser, most) = (self.matching.parser(&grammar), if self.first { 1 } else { usize::MAX });
        each_input(&FileOrStdin::all(&self.search.files)?, |source, output| {
            let (mut lines, mut status) = (Lines::open(source, self.search.whole)?, Status::NoMatch);
            while let Some(line) = lines.next(output)? {
                let text = match parser.replacen(line.text, most, &template) {
                    Ok(Cow::Owned(text)) => {
                        status = status.merged(Status::Done);
                        console::printed(parser.output());
                        Cow::Owned(text)
                    }
                    Ok(unchanged) => unchanged,
                    Err(error) => {
                        status = line.report(error)?;
                        Cow::Borrowed(line.text)
                    }
                };
                [line.bom, &text, line.end].into_iter().try_for_each(|part| output.write(part))?;
            }
            Ok(status)
        })
    }
}
