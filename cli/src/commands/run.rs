//! `ame run`: one whole input in, the rule's result out.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use amethyst::internals::GrammarExt;
use amethyst::{Document, Error, ErrorKind, Grammar, Parser, Value};
use clap::Args;

use crate::input::{FileOrStdin, decode, without_mark};
use crate::options::MatchOptions;
use crate::output::{self, Output};
use crate::status::{Failure, Status};
use crate::{console, json};

const AFTER_HELP: &str = r#"Examples:
  A file, and a text from the command line:
    ame run json.ame settings.json
    ame run calculator.ame --text '2*(3+4)'

  Another rule than the first, with an argument:
    ame run numbers.ame -r digits --arg 16 --text ff

  A tree, and the tree that another run printed:
    ame run evaluator.ame --json '{"_type":"Add","_items":[1,2]}'
    ame run parser.ame program.txt | ame run evaluator.ame --json -

Exit status: 0 the input matched, 1 it did not, 2 an error."#;

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Run {
    /// The file of grammars
    grammar: PathBuf,

    /// The text to match; standard input if there is none, and for `-`
    #[arg(group = "input")]
    file: Option<PathBuf>,

    /// Match this text
    #[arg(long, group = "input", allow_hyphen_values = true)]
    text: Option<OsString>,

    /// Match this value as one item; `-` reads it from standard input, and @FILE from a file
    ///
    /// A JSON object with a "_type" is an object of that class, and its "_items" are its items.
    #[arg(long, group = "input", value_name = "VALUE", allow_hyphen_values = true)]
    json: Option<String>,

    /// The rule to start in, as RULE or GRAMMAR.RULE
    ///
    /// By default `start` if the file's last grammar has or inherits it, else that grammar's first rule.
    #[arg(short, long)]
    rule: Option<String>,

    /// An argument for the rule's next parameter; a text needs its JSON quotes
    #[arg(long = "arg", value_name = "JSON", allow_hyphen_values = true)]
    arguments: Vec<String>,

    /// Say on standard error which rules ran as native code
    #[arg(long)]
    stats: bool,

    #[command(flatten)]
    matching: MatchOptions,
}

/// An input, and what came of matching it.
struct Attempt {
    name: String,
    bytes: Vec<u8>,
    outcome: Result<Value, Error>,
}

impl Run {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        let builder = self.rule.iter().fold(Grammar::builder(), |builder, rule| builder.rule(rule));
        let mut parser = self.matching.parser(&builder.file(&self.grammar)?);
        let Attempt { name, bytes, outcome } = self.match_input(&mut parser)?;
        if self.stats {
            console::remark(&format!("{}\n", console::native_rules(&parser.grammar().native_rules())));
        }
        let result = match outcome {
            Ok(result) => output::json(&result)?,
            Err(error) => {
                let report = |error: &Error| console::diagnostic(|colour| error.render(Some(&name), colour));
                let is_mismatch = error.kind() == ErrorKind::NoMatch;
                match is_mismatch.then(|| self.with_several_mistakes(&parser, &bytes)).flatten() {
                    Some(mut document) => document.errors().for_each(|error| report(&error)),
                    None => report(&error),
                }
                return Ok(if is_mismatch { Status::NoMatch } else { Status::Error });
            }
        };
        let (mut output, printed) = (Output::new(), parser.output());
        if !printed.is_empty() {
            output.line(printed.strip_suffix(b"\n").unwrap_or(printed))?;
        }
        output.json_line(&result)?;
        output.flush().map(|()| Status::Done)
    }

    /// The input as a document, if the grammar recovers from more than one mistake in it. A lone mistake is better
    /// told by the failed match itself, whose message has advice.
    fn with_several_mistakes(&self, parser: &Parser, bytes: &[u8]) -> Option<Document> {
        if self.json.is_some() || !self.arguments.is_empty() || !parser.grammar().recovers() {
            return None;
        }
        let mut document = Document::new(parser, &decode(&without_mark(bytes)));
        let has_several = document.errors().nth(1).is_some();
        has_several.then_some(document)
    }

    fn match_input(&self, parser: &mut Parser) -> Result<Attempt, Failure> {
        let arguments = self.arguments.iter().map(|argument| json::read(argument.as_bytes(), "<arg>"));
        let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
        let read = |source: FileOrStdin<'_>| source.read().map(|bytes| (source.to_string(), bytes));
        let (name, bytes) = match (self.json.as_deref(), &self.text) {
            (Some("-"), _) => read(FileOrStdin::Stdin)?,
            (Some(value), _) => match value.strip_prefix('@') {
                Some(path) => read(FileOrStdin::new(Path::new(path)))?,
                None => ("<json>".to_owned(), value.into()),
            },
            (None, Some(text)) => ("<text>".to_owned(), text.as_encoded_bytes().into()),
            (None, None) => read(self.file.as_deref().map_or(FileOrStdin::Stdin, FileOrStdin::new))?,
        };
        let outcome = match self.json {
            Some(_) => parser.parse_value(&json::read(&bytes, &name)?, &arguments),
            None => parser.parse_with(without_mark(&bytes), &arguments),
        };
        Ok(Attempt { name, bytes, outcome })
    }
}
