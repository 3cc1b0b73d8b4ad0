//! The options that say which language a text is in.

use std::path::PathBuf;

use amethyst::{Grammar, Parser};
use clap::Args;

use super::MatchOptions;
use crate::status::Failure;

#[derive(Args)]
pub(crate) struct LanguageOptions {
    /// The grammar of the language [default: that of .ame files]
    #[arg(short, long, value_name = "FILE")]
    grammar: Option<PathBuf>,

    /// The rule that matches a whole file, as RULE or GRAMMAR.RULE
    ///
    /// By default `start` if the file's last grammar has or inherits it, else that grammar's first rule.
    #[arg(short, long, requires = "grammar")]
    rule: Option<String>,

    #[command(flatten)]
    matching: MatchOptions,
}

pub(crate) struct Language {
    pub(crate) parser: Parser,
    /// Whether it is the language of `.ame` files.
    pub(crate) is_amethyst: bool,
}

impl LanguageOptions {
    pub(crate) fn language(&self) -> Result<Language, Failure> {
        let builder = self.rule.iter().fold(Grammar::builder(), |builder, rule| builder.rule(rule));
        let grammar = match &self.grammar {
            Some(path) => builder.file(path)?,
            None => builder.name("<amethyst>").grammar(amethyst::internals::prologue::SYNTAX)?,
        };
        Ok(Language { parser: self.matching.parser(&grammar), is_amethyst: self.grammar.is_none() })
    }
}

impl Language {
    /// Whether each CR of `text` must become LF for the grammar. That is how the compiler reads a file that has no LF.
    pub(crate) fn reads_cr_as_lf(&self, text: &str) -> bool {
        self.is_amethyst && !text.contains('\n') && text.contains('\r')
    }
}
