//! `ame convert`: a regex, a grok pattern or a log format as a grammar.

use std::path::PathBuf;

use amethyst::Grammar;
use amethyst::internals::GrammarExt;
use clap::{ArgGroup, Args};

use crate::console;
use crate::options::grok_builder;
use crate::status::{Failure, Status};

const AFTER_HELP: &str = r#"Examples:
  ame convert --regex '^(?<level>[A-Z]+): (?<message>.*)$' > app.ame
  ame convert --grok '%{IP:client} %{NUMBER:ms:float}' > app.ame
  ame convert --log-format '$remote_addr "$request" $status' > app.ame
  ame parse -g app.ame app.log"#;

#[derive(Args)]
#[command(after_help = AFTER_HELP, group = ArgGroup::new("pattern").required(true))]
pub(crate) struct Convert {
    /// A regex, as `ame parse` takes it
    #[arg(long, value_name = "RE", allow_hyphen_values = true, group = "pattern")]
    regex: Option<String>,

    /// A grok pattern; each pattern that it names becomes a rule, unless it has fields
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true, group = "pattern")]
    grok: Option<String>,

    /// A Logstash pattern file, or a directory of them
    #[arg(long, value_name = "FILE_OR_DIR", conflicts_with_all = ["regex", "log_format"])]
    grok_patterns: Vec<PathBuf>,

    /// An Apache LogFormat or nginx log_format
    #[arg(long, value_name = "STRING", allow_hyphen_values = true, group = "pattern")]
    log_format: Option<String>,
}

impl Convert {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        let source =
            [&self.regex, &self.grok, &self.log_format].into_iter().find_map(Option::as_deref).unwrap_or_default();
        let (notation, grammar) = match self {
            Self { regex: Some(_), .. } => ("regex", Grammar::regex(source)),
            Self { grok: Some(_), .. } => ("grok pattern", grok_builder(&self.grok_patterns)?.grok(source)),
            _ => ("log format", Grammar::log_format(source)),
        };
        let grammar = grammar?.to_amethyst()?;
        let origin = String::from_iter(source.lines().map(|line| format!("#   {}\n", console::one_line(line))));
        console::result(&format!("# Gives the same rows as the {notation}\n{origin}{grammar}"))?;
        Ok(Status::Done)
    }
}
