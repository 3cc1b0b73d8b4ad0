//! The options that `find` and `replace` share: one pattern, and the inputs to look for it in.

use std::path::PathBuf;

use amethyst::{Builder, Grammar};
use clap::{ArgGroup, Args};

use crate::status::Failure;

#[derive(Args)]
#[command(group = ArgGroup::new("pattern").required(true))]
pub(crate) struct SearchOptions {
    /// The files to read, in order; standard input if there is none, and for `-`
    #[arg(value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,

    /// An Amethyst expression to search for
    #[arg(short, long, group = "pattern", allow_hyphen_values = true, help_heading = "Pattern")]
    expr: Option<String>,

    /// A regex to search for, in the syntax of Rust's regex crate with look-around and atomic groups
    #[arg(long, value_name = "RE", group = "pattern", allow_hyphen_values = true, help_heading = "Pattern")]
    regex: Option<String>,

    /// A file of Amethyst grammars, of which one rule is searched for
    #[arg(short, long, value_name = "FILE", group = "pattern", help_heading = "Pattern")]
    grammar: Option<PathBuf>,

    /// The rule of --grammar, as RULE or GRAMMAR.RULE [default: `start`, else the first]
    #[arg(short, long, conflicts_with_all = ["expr", "regex"], help_heading = "Pattern")]
    rule: Option<String>,

    /// Let the letters of --expr or --regex match in any case
    #[arg(short, long, help_heading = "Pattern")]
    ignore_case: bool,

    /// Search each input as one text, so that a match can span lines
    #[arg(short = 'U', long, help_heading = "Pattern")]
    pub(crate) whole: bool,
}

impl SearchOptions {
    pub(crate) fn is_regex(&self) -> bool {
        self.regex.is_some()
    }

    pub(crate) fn compile(&self, builder: Builder) -> Result<Grammar, Failure> {
        Ok(match (&self.grammar, &self.expr) {
            (Some(_), _) if self.ignore_case => {
                let text = "--ignore-case does not apply to --grammar";
                return Err(Failure::with_help(text, "write `ignore_case(| pattern |)` in the grammar"));
            }
            (Some(file), _) => self.rule.iter().fold(builder, |builder, rule| builder.rule(rule)).file(file)?,
            (None, Some(source)) if self.ignore_case => {
                // An error should point into the text that the user wrote.
                builder.expression(source)?;
                builder.expression(&format!("ignore_case(|\n{source}\n|)"))?
            }
            (None, Some(source)) => builder.expression(source)?,
            (None, None) => {
                builder.case_insensitive(self.ignore_case).regex(self.regex.as_deref().unwrap_or_default())?
            }
        })
    }
}
